"""How a run behaves: its budget, its honesty, and its repeatability."""

from copy import deepcopy

import numpy as np
import pytest

from extomo import FastMarching, Geometry, Goal, Grid, ShortestPath, Survey, UniformPrior
from extomo.paper.posteriors import chains_dataset
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.exact import sample_exact
from extomo.paper.samplers.hamiltonian import Hamiltonian
from extomo.paper.samplers.kernel import Kernel
from extomo.paper.samplers.metropolis import metropolis
from extomo.paper.samplers.run import Run, Switches
from extomo.paper.samplers.warm_up import start_warm_up, warm_up_round
from extomo.support.checkpoint import Checkpoint, flatten
from extomo.support.randomness import stream

GRID, RING, PRIOR = Grid.square(3, 3), Geometry.ring(5, 1.3), UniformPrior(0.5, 3.0)
FORWARD, SURVEY = ShortestPath(GRID, RING, 2), Survey(RING, 1.6 * RING.offsets, 0.1)
SHORT = Goal(max_solves=3000, ess=1e6)


def exact(forward=FORWARD, **options):
    return sample_exact(forward, SURVEY, PRIOR, **{"seed": 1, "goal": SHORT} | options)


def on_the_solver(**options):
    return exact(
        switches=Switches(surrogate=False),
        infer_noise=True,
        goal=Goal(max_solves=12_000),
        **options,
    )


def walk(**options):
    sizes = {"steps": 9000, "burn_in": 100, "thin": 7, "step_sizes": [0.5]}
    return metropolis(
        FORWARD, SURVEY, (0.5, 3.0), np.ones((2, 9)), seed=1, label="test", **sizes, **options
    )


@pytest.mark.parametrize(
    ("run", "stops"), [(exact, (2, 14)), (on_the_solver, (5, 17)), (walk, (1, 3))]
)
def test_a_resumed_run_equals_an_unbroken_one(run, stops, tmp_path):
    checkpoint, calls = Checkpoint(tmp_path / "state.npz", "key", seconds=0), []

    def interrupt(done, *_):
        calls.append(done)
        if len(calls) in stops:
            raise KeyboardInterrupt

    for _ in stops:
        with pytest.raises(KeyboardInterrupt):
            run(checkpoint=checkpoint, progress=interrupt)
    resumed, unbroken = run(checkpoint=checkpoint, progress=interrupt), run()
    assert calls == sorted(calls)  # it went on, and did not start again
    assert np.array_equal(resumed.draws, unbroken.draws)
    assert resumed.forward_solves == unbroken.forward_solves


def test_a_foreign_or_broken_checkpoint_is_ignored(tmp_path):
    Checkpoint(path := tmp_path / "state.npz", "one").save(lambda: {"done": 3})
    assert Checkpoint(path, "one").load() == {"done": 3}
    assert Checkpoint(path, "another").load() is None
    path.write_bytes(path.read_bytes()[:100])
    assert Checkpoint(path, "one").load() is None


def test_draws_depend_on_the_seed_and_not_on_the_threads():
    draws = exact().draws
    assert np.array_equal(draws, exact(threads=2).draws)
    assert not np.array_equal(draws[:, :9], exact(seed=2).draws[:, :9])


@pytest.mark.parametrize("surrogate", [True, False])
def test_every_true_solve_is_counted_and_the_budget_holds(surrogate, monkeypatch):
    solves, solve, build = [], ShortestPath._solve, Hamiltonian.__init__

    def counted_solve(self, models, *rest):
        solves.append(len(models))
        solve(self, models, *rest)

    def counted_build(self, forward, *rest):
        build(self, forward, *rest)
        leapfrog = self._leapfrog
        if forward is FORWARD:
            self._leapfrog = lambda *given: (
                solves.append(len(given[4]) * given[-1]),
                leapfrog(*given),
            )

    monkeypatch.setattr(ShortestPath, "_solve", counted_solve)
    monkeypatch.setattr(Hamiltonian, "__init__", counted_build)
    # Warm-up and the four draws that R-hat needs may overrun a smaller budget.
    chains = exact(goal=Goal(max_solves=8000, ess=1e6), switches=Switches(surrogate=surrogate))
    assert 7200 < chains.forward_solves == sum(solves) <= 8000
    assert "NOT CONVERGED" in chains_dataset(GRID, SURVEY, PRIOR, chains).warning


def test_it_stops_when_the_goal_is_met():
    chains = exact(goal=Goal())
    assert chains.converged
    assert chains.forward_solves < 20_000
    assert "warning" not in chains_dataset(GRID, SURVEY, PRIOR, chains).attrs


def test_a_useless_surrogate_is_dropped():
    too_short = list(0.5 * FORWARD.trace(np.ones(9))[1][:, None])
    assert exact().details["moves_on"] == "surrogate"
    assert exact(first_rays=too_short).details["moves_on"] == "true solver"


def test_fast_marching_gets_a_fitted_surrogate():
    assert exact(FastMarching(GRID, RING)).details["moves_on"] == "surrogate"


def test_a_round_leaves_the_state_that_it_was_given_as_it_was():
    run = Run(FORWARD, SURVEY, SHORT, True, Switches(), 1, map)
    warm_up = warm_up_round(run, start_warm_up(run, PRIOR, None))
    before = deepcopy(flatten(warm_up))
    warm_up_round(run, warm_up)
    moved, _ = Kernel(run, warm_up.tuning, correct=True).advance(warm_up.state, 8)
    np.testing.assert_equal(flatten(warm_up), before)
    assert not np.array_equal(moved.walkers.points, warm_up.state.walkers.points)


def test_a_surrogate_learns_without_a_ladder_too():
    chains = exact(switches=Switches(temper=False))
    assert chains.details["inverse_temperatures"].tolist() == [1]
    assert chains.details["correction_acceptance"] > 0.5


def test_diagnostics_match_an_autoregressive_series_and_flag_stuck_chains():
    draws = stream(1).standard_normal((4, 5000, 1))
    for step in range(1, 5000):
        draws[:, step] += 0.8 * draws[:, step - 1]
    good, apart, stuck = (
        Chains(each, np.ones(4), np.arange(5000), 1)
        for each in (draws, draws + np.arange(4)[:, None, None], np.ones(draws.shape))
    )
    assert good.least_ess == pytest.approx(20_000 * 0.2 / 1.8, rel=0.15)
    assert (good.converged, apart.converged, stuck.converged) == (True, False, False)
    assert np.isfinite([stuck.worst_rhat, stuck.least_ess]).all()
