"""One method's answers to the ring test, for each of several budgets of solves.

All methods work in the latent field where the prior is standard normal, and on one solver, whose
mean error has been corrected.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count, islice
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from extomo.inference.ensemble import Ensemble
from extomo.inference.fit import Schedule, fit_problem
from extomo.inference.scales import Scales
from extomo.io.variables import DENSITY, by_cell, grid_dataset, on_grid, variable
from extomo.paper.ring.methods import BUDGET_SHARES
from extomo.paper.ring.posterior import GRID, PRIOR, ring_problem, ring_survey
from extomo.paper.samplers.boosting import WEIGHING_DRAWS, boost
from extomo.paper.samplers.diagnostics import Goal
from extomo.paper.samplers.given import sample_given
from extomo.paper.samplers.stein import stein_particles
from extomo.paper.samplers.variational import fit_gaussian
from extomo.problem.noise import Noise
from extomo.problem.problem import Problem
from extomo.support.arrays import Bools, Floats, evenly
from extomo.support.randomness import stream

SUMMARY = ("mean", "std", "lower", "upper")
_DESCRIBED = ("mean velocity", "std of velocity", "5 % quantile", "95 % quantile")
_AS_GIVEN = Noise(factor=1.0, wild=0.0)
_DRAWS, _BOUNDING_DRAWS, _CORRECTING_DRAWS = 4000, 1000, 32
_LEAST_SOLVES = 600  # for four chains to start

# Each rival's settings are the best of several by its error, which favours the rival.
_GAUSSIAN_RATE = 0.03
_WINDOW = 2  # in nodes, to each side: those with which a node of the structured Gaussian covaries
_BOOSTING_RATE, _BOOSTING_BATCH, _SOLVES_PER_COMPONENT = 0.1, 2, 2200
_STEIN_RATE, _STEIN_STEPS = 0.1, 100


class Answer(NamedTuple):
    """`slowness[draw, node]`. Only a variational density has an `elbo`."""

    slowness: Floats
    solves: int
    elbo: float = np.nan


def ring_rival(
    exact: xr.Dataset, *, method: str, repeat: int, solves: int, seed: int
) -> xr.Dataset:
    """Maps of velocity, in km/s, for each share of `solves`. Each `repeat` has its own draws."""
    budgets = [max(round(share * solves), _LEAST_SOLVES) for share in BUDGET_SHARES]
    rng = stream(seed, "ring", method, repeat)
    answers = list(_METHODS[method](corrected_problem(exact, seed), budgets, rng))
    maps = np.array([on_grid(GRID, summary_of(1 / each.slowness)) for each in answers])
    velocities = {
        f"velocity_{name}": variable("budget y x", maps[:, index], words, DENSITY)
        for index, (name, words) in enumerate(zip(SUMMARY, _DESCRIBED, strict=True))
    }
    bounds, missing = [each.elbo for each in answers], "only a variational density has one"
    dataset = grid_dataset(GRID).assign(
        solves=variable("budget", [each.solves for each in answers], "forward solves"),
        elbo=variable("budget", bounds, "lower bound on the log evidence", missing=missing),
    )
    return dataset.assign(velocities).assign_attrs(method=method)


def summary_of(velocities: Floats) -> Floats:
    """From shape (draw, node) to (4, node), as `SUMMARY` names the rows."""
    ends = np.quantile(velocities, (0.05, 0.95), axis=0)
    return np.array([velocities.mean(axis=0), velocities.std(axis=0), *ends])


def corrected_problem(exact: xr.Dataset, seed: int) -> Problem:
    """With the solver's mean error over the exact draws added. The rivals get this for nothing."""
    problem, draws = ring_problem(seed), np.concatenate(by_cell(exact["draws"]))
    velocities = 1 / draws[evenly(len(draws), _CORRECTING_DRAWS)].astype(float)
    levels = (1 / PRIOR.min - velocities) / (1 / PRIOR.min - 1 / PRIOR.max)
    errors = problem.solver_errors(ndtri(levels.clip(1e-6, 1 - 1e-6)))
    return replace(problem, correction=errors.mean(axis=0))


def _gaussian(
    linked: Bools, problem: Problem, budgets: Sequence[int], rng: np.random.Generator
) -> Iterator[Answer]:
    likelihood = problem.likelihood()
    gradient = partial(likelihood.gradient, noise=_AS_GIVEN)
    for solves in budgets:
        fit = fit_gaussian(gradient, linked, rng, solves=solves, rate=_GAUSSIAN_RATE)
        points = fit.draw(_DRAWS, rng)
        times = map(likelihood.times, points[:_BOUNDING_DRAWS])
        misfit = np.mean([likelihood.misfit(each, _AS_GIVEN) for each in times])
        yield Answer(PRIOR.slowness(points), solves, -misfit - fit.divergence)


def _boosting(
    problem: Problem, budgets: Sequence[int], rng: np.random.Generator
) -> Iterator[Answer]:
    """With diagonal components, as its authors use it. One run serves every budget."""
    likelihood = problem.likelihood()

    def misfit(points: Floats) -> tuple[Floats, Floats]:
        misfits, gradients = [], []
        for point in points[0]:
            gradients.append(likelihood.gradient(point, _AS_GIVEN))
            misfits.append(likelihood.misfit(likelihood.work.times, _AS_GIVEN))
        return np.array([misfits]), np.array([gradients])

    each = min(_SOLVES_PER_COMPONENT, budgets[0])
    options = {"steps": (each - WEIGHING_DRAWS) // _BOOSTING_BATCH, "batch": _BOOSTING_BATCH}
    growing = boost(misfit, (1, GRID.size), rng, directions=0, rate=_BOOSTING_RATE, **options)
    sizes = [round(solves / each) for solves in budgets]
    mixtures = list(islice(growing, sizes[-1]))
    for mixture in (mixtures[size - 1] for size in sizes):
        slowness = PRIOR.slowness(mixture.draw(_DRAWS, rng)[0])
        yield Answer(slowness, mixture.solves, float(mixture.elbo[0]))


def _stein(problem: Problem, budgets: Sequence[int], rng: np.random.Generator) -> Iterator[Answer]:
    gradient = partial(problem.likelihood().gradient, noise=_AS_GIVEN)
    for solves in budgets:
        starts = rng.standard_normal((solves // _STEIN_STEPS, GRID.size))
        particles = stein_particles(gradient, starts, steps=_STEIN_STEPS, rate=_STEIN_RATE)
        yield Answer(PRIOR.slowness(particles), len(starts) * _STEIN_STEPS)


def _ensemble(
    problem: Problem, budgets: Sequence[int], rng: np.random.Generator
) -> Iterator[Answer]:
    """As a survey's, with its constants. One run serves every budget."""
    tuned = Schedule()
    best = fit_problem(problem, Scales.usual(problem), tuned)
    ensemble = Ensemble([best], np.ones(1), Goal(chains=2), int(rng.integers(2**32)), tuned)
    points, solves, rows = [], best.solves, count()
    for budget in budgets:
        while solves < budget:
            members = ensemble.members(next(rows), 1, map)
            points += list(members.point[:, 0])
            solves += int(members.solves.sum())
        yield Answer(PRIOR.slowness(np.array(points)), solves)


def _chains(problem: Problem, budgets: Sequence[int], rng: np.random.Generator) -> Iterator[Answer]:
    """The sampler of the exact posterior. It pays for its own warm-up and correction."""
    for solves in budgets:
        goal, seed = Goal(ess=np.inf, max_solves=solves), int(rng.integers(2**32))
        chains = sample_given(ring_survey(), GRID, PRIOR, seed=seed, goal=goal, field="spline")
        yield Answer(np.concatenate(chains.draws), chains.forward_solves)


_NODES_APART = cdist(*[np.indices(GRID.shape).reshape(2, -1).T] * 2, "chebyshev")
_METHODS: dict[str, Callable[[Problem, Sequence[int], np.random.Generator], Iterator[Answer]]] = {
    "mean-field": partial(_gaussian, _NODES_APART == 0),
    "full-rank": partial(_gaussian, _NODES_APART >= 0),
    "structured": partial(_gaussian, _NODES_APART <= _WINDOW),
    "boosting": _boosting,
    "stein": _stein,
    "ensemble": _ensemble,
    "chains": _chains,
}
