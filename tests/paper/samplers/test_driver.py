"""How a run behaves: its budget, its honesty, and its repeatability."""

from copy import deepcopy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from extomo import Geometry, Goal, Grid, InputError, ShortestPath, Survey, UniformPrior
from extomo.paper.posteriors import chains_dataset
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.exact import ExactSampler, best_fit
from extomo.paper.samplers.hamiltonian import Hamiltonian, Space
from extomo.paper.samplers.metropolis import Metropolis
from extomo.paper.samplers.persistent import PersistentSampler
from extomo.paper.solvers.swept import cell_problem
from extomo.paper.validation import straight_rays
from extomo.support.checkpoint import Checkpoint, flatten
from extomo.support.randomness import stream

GRID, RING, PRIOR = Grid.square(3, 3), Geometry.ring(5, 1.3), UniformPrior(0.5, 3.0)
FORWARD, SURVEY = ShortestPath(GRID, RING, 2), Survey(RING, 1.6 * RING.offsets, 0.1)
SHORT = Goal(max_solves=3000, ess=1e6)


EXACT = ExactSampler(FORWARD, SURVEY, PRIOR, goal=SHORT, seed=1)
SAMPLERS = {
    "exact": EXACT,
    "on the solver": replace(
        EXACT, surrogate=False, infer_noise=True, goal=Goal(max_solves=12_000)
    ),
    "persistent": PersistentSampler(
        cell_problem(SURVEY, GRID, PRIOR, 2), PRIOR, goal=SHORT, infer_noise=True, seed=1
    ),
    "metropolis": Metropolis(FORWARD, SURVEY, PRIOR, np.ones((2, 9)), [0.5], 9000, 100, 7, seed=1),
}


@cache
def unbroken(name):
    return run_chains(SAMPLERS[name])


def exact(**changes):
    return run_chains(replace(EXACT, **changes))


@pytest.mark.parametrize(
    ("name", "stops"),
    [
        ("exact", (2, 14)),
        ("on the solver", (5, 17)),
        ("persistent", (3, 7)),
        ("metropolis", (1, 3)),
    ],
)
def test_a_resumed_run_on_two_threads_equals_an_unbroken_one_on_one(name, stops, tmp_path):
    checkpoint, calls = Checkpoint(tmp_path / "state.npz", "key", seconds=0), []

    def interrupt(done, *_):
        calls.append(done)
        if len(calls) in stops:
            raise KeyboardInterrupt

    for _ in stops:
        with pytest.raises(KeyboardInterrupt):
            run_chains(SAMPLERS[name], 2, checkpoint, interrupt)
    resumed = run_chains(SAMPLERS[name], 2, checkpoint, interrupt)
    assert calls == sorted(calls)  # it went on, and did not start again
    assert np.array_equal(resumed.draws, unbroken(name).draws)
    assert resumed.forward_solves == unbroken(name).forward_solves


def test_a_foreign_or_broken_checkpoint_is_ignored(tmp_path):
    Checkpoint(path := tmp_path / "state.npz", "one").save(lambda: {"done": 3})
    assert Checkpoint(path, "one").load() == {"done": 3}
    assert Checkpoint(path, "another").load() is None
    path.write_bytes(path.read_bytes()[:100])
    assert Checkpoint(path, "one").load() is None


def test_draws_depend_on_the_seed():
    assert not np.array_equal(unbroken("exact").draws[:, :9], exact(seed=2).draws[:, :9])


def test_a_budget_that_the_starting_fits_could_exhaust_is_refused():
    with pytest.raises(InputError, match="4 chains need at least 600"):
        replace(EXACT, goal=Goal(max_solves=599))


@pytest.mark.parametrize("surrogate", [True, False])
def test_every_true_solve_is_counted_and_the_budget_holds(surrogate, monkeypatch):
    solves, solve, on_solver = [], ShortestPath._solve, Hamiltonian.on_solver

    def counted_solve(self, models, *rest):
        solves.append(len(models))
        solve(self, models, *rest)

    def counted_moves(forward, *rest):
        moves = on_solver(forward, *rest)

        def leapfrog(at, momentum, step_size, weights, steps):
            solves.append(len(at.points) * steps)
            moves.leapfrog(at, momentum, step_size, weights, steps)

        return moves._replace(leapfrog=leapfrog) if forward is FORWARD else moves

    monkeypatch.setattr(ShortestPath, "_solve", counted_solve)
    monkeypatch.setattr(Hamiltonian, "on_solver", counted_moves)
    # Warm-up and the four draws that R-hat needs may overrun a smaller budget.
    chains = exact(goal=Goal(max_solves=8000, ess=1e6), surrogate=surrogate)
    assert 7200 < chains.forward_solves == sum(solves) <= 8000
    assert "NOT CONVERGED" in chains_dataset(GRID, SURVEY, PRIOR, chains).warning


def test_it_stops_when_the_goal_is_met():
    chains = exact(goal=Goal())
    assert chains.converged
    assert chains.forward_solves < 20_000
    assert "warning" not in chains_dataset(GRID, SURVEY, PRIOR, chains).attrs


def test_a_useless_surrogate_is_dropped():
    too_short = list(0.5 * FORWARD.trace(np.ones(9))[1][:, None])
    assert unbroken("exact").details["moves_on"] == "surrogate"
    assert exact(first_rays=too_short).details["moves_on"] == "true solver"


@pytest.mark.parametrize("name", ["exact", "persistent", "metropolis"])
def test_a_step_leaves_the_state_that_it_was_given_as_it_was(name):
    sampler = SAMPLERS[name]
    state, records = sampler.start(), 0
    while records < 2 and (stepped := _step_and_compare(sampler, state)):
        state, record = stepped
        records += record is not None
    assert records


def _step_and_compare(sampler, state):
    before = deepcopy(flatten(state))
    stepped = sampler.step(state)
    np.testing.assert_equal(flatten(state), before)
    return stepped


def test_a_surrogate_learns_without_a_ladder_too():
    chains = exact(temper=False)
    assert chains.details["inverse_temperatures"].tolist() == [1]
    assert chains.details["correction_acceptance"] > 0.5


def test_the_starting_fit_finds_the_model_and_the_noise():
    _, forward, survey, truth, _ = straight_rays()
    space = Space.of(UniformPrior(0.2, 4.0), forward.grid)
    assert space.slowness(best_fit(forward, survey, space).point) == pytest.approx(truth, abs=0.01)
    noisy = replace(survey, times=survey.times + 0.03 * stream(1).standard_normal(21))
    fit = best_fit(forward, noisy, space, infer_noise=True)
    residuals = forward.times(space.slowness(fit.point)) - noisy.times
    assert fit.noise * 0.15 == pytest.approx(np.std(residuals), rel=0.1)
