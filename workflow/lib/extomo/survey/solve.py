"""A plan's posterior by any method, with its velocities and times."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtri

from extomo.forward.graph import ShortestPath
from extomo.geometry.stations import Survey
from extomo.inference.draws import Draws, sample_linearised
from extomo.inference.ensemble import Member, sample_ensemble
from extomo.inference.marginals import Marginals
from extomo.paper.inversion import Given, estimate_posterior
from extomo.paper.posteriors import chains_dataset, draws_dataset
from extomo.paper.samplers.chains.driver import sample_chains
from extomo.paper.samplers.diagnostics import Chains, Goal
from extomo.support.arrays import Floats, Map, evenly
from extomo.support.checkpoint import restore
from extomo.support.randomness import stream
from extomo.support.running import Progress, Running, Store, cores
from extomo.survey.assess.conflicts import known_findings
from extomo.survey.assess.findings import effect_findings, fit_findings, solver_findings
from extomo.survey.assess.layers import structure_findings
from extomo.survey.assess.predictions import INTERVAL, predict_picks
from extomo.survey.model.defaults import noise_law
from extomo.survey.model.plan import Plan
from extomo.survey.model.saved_structures import as_arrays, from_arrays
from extomo.survey.model.structures import Structures, weigh_structures

_APPROXIMATE = "APPROXIMATE: a Gaussian about the best fit, whose rays are held fixed"
_TRACING_DRAWS = {"exact": 80, "ensemble": 48, "linearised": 4, "volume": 16}
_DRAWS_FOR_INTERVALS, _DRAWS_FROM_MARGINALS = 2000, 200
_ALONE = Goal(rhat=2, ess=16, max_solves=2000)
BINS = 200  # of the marginal densities


@dataclass(frozen=True, eq=False)
class Solution:
    """In the survey's units. Times and `sigma` are true ones, of every pick, held out or not."""

    summary: xr.Dataset  # in the plane
    draws: Floats  # (chain, draw, cell), of slowness
    slowness_interval: Floats  # (2, cell)
    velocity_mean: Floats  # (cell,)
    velocity_std: Floats  # (cell,)
    traced: Floats  # (model, cell): those whose rays stand for the posterior's
    predicted: Floats  # (pick,)
    time_interval: Floats  # (2, pick), noise included
    sigma: Floats  # (pick,)
    findings: xr.Dataset = field(default_factory=xr.Dataset)


class Watcher(NamedTuple):
    """Told of progress, of the first fit's slowness, and of how to get a provisional result."""

    progress: Progress = Running().progress
    on_first_fit: Callable[[Floats], None] = lambda slowness: None
    on_round: Callable[[Callable[[], Solution]], None] = lambda solution: None


class Earlier(NamedTuple):
    """Where an ensemble keeps its `structures`, and any shares of its `members` from other jobs."""

    structures: Store | None = None
    members: Sequence[Store] = ()


def solve(
    plan: Plan,
    threads: int | None,
    store: Store | None,
    watcher: Watcher,
    earlier: Earlier = Earlier(),  # noqa: B008
) -> Solution:
    """A sampler goes on until the plan's goal is met, or its budget ends."""
    if plan.method == "extensions":
        return _solve_extensions(plan, watcher.progress)
    goal, seed, tuned, progress = plan.goal, plan.settings.seed, plan.tuned, watcher.progress
    with ThreadPoolExecutor(threads or cores()) as pool:
        if plan.method == "ensemble":
            found = structures_for_ensemble(plan, pool.map, earlier.structures, watcher)
        else:
            found = weigh_structures(plan, pool.map, watcher.on_first_fit)
        _, fits, weights, solves, _ = found
        alone = _from_picks_alone(plan, pool.map) if plan.knowledge else None
        solution = partial(_solution, plan, pool.map, alone)
        running = Running(pool.map, store, progress)
        if plan.method == "linearised":
            return solution(sample_linearised(fits[0], seed), None)
        if plan.method == "exact":
            return solution(*sample_chains(fits, weights, goal, seed, solves, running))

        def on_round(draws: Draws, chains: Chains) -> None:
            watcher.on_round(partial(solution, draws, chains))

        saved = takewhile(bool, (each.load() for each in earlier.members))
        shares = [restore(state or {}, Member) for state in saved]
        return solution(
            *sample_ensemble(fits, weights, goal, seed, tuned, solves, running, on_round, shares)
        )


def structures_for_ensemble(
    plan: Plan, map_: Map, store: Store | None, watcher: Watcher
) -> Structures:
    """Weighed, and fitted again with the solver's correction, unless the `store` has them."""
    if state := store.load() if store else None:
        found = from_arrays(plan, state)
        watcher.on_first_fit(found.first_fit)
        return found
    found = weigh_structures(plan, map_, watcher.on_first_fit)
    fits = list(map_(lambda fit: fit.corrected(plan.tuned), found.fits))
    found = found._replace(fits=fits, solves=found.solves + sum(fit.solves for fit in fits))
    if store:
        store.save(partial(as_arrays, found))
    return found


def _from_picks_alone(plan: Plan, map_: Map) -> Draws:
    """A few draws, to set beside what is known."""
    plan, seed = plan.for_picks_alone(), plan.settings.seed
    if plan.method == "linearised":
        return sample_linearised(weigh_structures(plan, map_, Watcher().on_first_fit).fits[0], seed)
    _, fits, weights, _, _ = structures_for_ensemble(plan, map_, None, Watcher())
    return sample_ensemble(fits, weights, _ALONE, seed, plan.tuned, 0, Running(map_))[0]


def _solution(
    plan: Plan, map_: Map, alone: Draws | None, draws: Draws, chains: Chains | None
) -> Solution:
    """Without `chains`, the draws are those of the linearised method."""
    grid, survey, models = plan.grid, plan.survey(plan.sigma), np.concatenate(draws.slowness)
    is_volume = plan.picks.frame.is_volume
    if chains:
        summary = chains_dataset(grid, survey, plan.prior, chains, 0 if is_volume else BINS)
    else:
        solves = draws.parts[0].fit.solves
        summary = draws_dataset(grid, survey, plan.prior, draws.slowness, solves, BINS)
        summary = summary.assign_attrs(warning=_APPROXIMATE)
    predictions = predict_picks(plan, draws, map_)
    findings = [
        fit_findings(plan, predictions.residuals, predictions.wild),
        solver_findings(plan, draws, map_),
        effect_findings(plan, draws),
        structure_findings(plan, draws),
        known_findings(plan, draws, alone) if alone else xr.Dataset(),
    ]
    return Solution(
        summary=summary,
        draws=draws.slowness,
        slowness_interval=_interval_within_cells(draws),
        velocity_mean=np.mean(1 / models, axis=0),
        velocity_std=np.std(1 / models, axis=0),
        traced=models[evenly(len(models), _TRACING_DRAWS["volume" if is_volume else plan.method])],
        predicted=predictions.mean,
        time_interval=predictions.interval,
        sigma=predictions.sigma,
        findings=xr.merge(findings, combine_attrs="no_conflicts"),
    )


def _interval_within_cells(draws: Draws) -> Floats:
    """Of slowness at any point of a cell, so that one which an edge cuts shows both sides."""
    parts = [
        part.fit.problem.prior.within_cells(part.some(round(share * _DRAWS_FOR_INTERVALS))[0])
        for part, share in zip(draws.parts, draws.shares, strict=True)
    ]
    most = max(each.shape[1] for each in parts)
    values = np.concatenate(
        [np.concatenate(each.repeat(most // each.shape[1], 1)) for each in parts]
    )
    # Between these quantiles of n draws, a further one falls with just the nominal chance.
    count = sum(map(len, parts))
    levels = 0.5 + (np.array(INTERVAL) - 0.5) * min((count + 1) / count, 1.1)
    return np.quantile(values, levels, axis=0, method="hazen", overwrite_input=True).astype(float)


def _solve_extensions(plan: Plan, progress: Progress) -> Solution:
    """Without errors, a first pass takes them from a constant velocity's residuals."""
    picks, used = plan.picks, ~plan.held_out
    forward = ShortestPath(plan.grid, plan.geometry)
    predicted, sigma = plan.moveout.constant_slowness * picks.distances, plan.sigma
    passes = 2 if plan.infers_noise else 1
    for done in range(passes):
        progress(done, passes, "passes")
        if plan.infers_noise:
            residuals, floor = (picks.times - predicted)[used], 1e-3 * picks.times[used]
            sigma = noise_law(picks.distances[used], residuals, floor, picks.distances)
        true, stretch = plan.survey(sigma), picks.stretch[used]
        in_plane = Survey(true.geometry, stretch * true.times, stretch * true.sigma)
        given = Given(in_plane, plan.grid, plan.prior.as_uniform(), plan.settings.seed)
        summary, marginals = estimate_posterior(given)
        predicted = forward.times(marginals.mean) / picks.stretch
    progress(passes, passes, "passes")
    velocity = marginals.mass @ (1 / marginals.centres)
    spread = marginals.mass * (1 / marginals.centres - velocity[:, None]) ** 2
    within_bins = marginals.mass @ (marginals.width / marginals.centres**2) ** 2 / 12
    return Solution(
        summary=summary,
        draws=_independent_draws(marginals, stream(plan.settings.seed, "marginals")),
        slowness_interval=np.array([marginals.quantile(level) for level in INTERVAL]),
        velocity_mean=velocity,
        velocity_std=np.sqrt(spread.sum(axis=1) + within_bins),
        traced=marginals.mean[None],
        predicted=predicted,
        time_interval=predicted + np.outer(ndtri(INTERVAL), sigma),
        sigma=sigma,
    )


def _independent_draws(marginals: Marginals, rng: np.random.Generator) -> Floats:
    """Slowness as one chain, with each cell drawn alone: shape (1, draw, cell)."""
    below = np.pad(np.cumsum(marginals.mass, axis=1), ((0, 0), (1, 0)))
    levels = rng.random((len(below), _DRAWS_FROM_MARGINALS))
    draws = [np.interp(at, cell, marginals.edges) for at, cell in zip(levels, below, strict=True)]
    return np.transpose(draws)[None]
