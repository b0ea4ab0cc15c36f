"""Other methods' answers to the ring test. Tuning one does not redo the exact posterior.

All work in the latent field where the prior is standard normal, and on one solver, whose mean error
has been corrected. Each runs on several budgets of solves.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
import xarray as xr
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from extomo.forward.graph import ShortestPath
from extomo.inference.fit import Chance, Schedule, fit_problem
from extomo.inference.scales import Scales
from extomo.io.variables import by_cell, grid_dataset, variable
from extomo.paper.ablations.learned_rays import LearningChains
from extomo.paper.posteriors import VELOCITY, map_variable
from extomo.paper.ring.methods import LABELS
from extomo.paper.ring.posterior import GRID, PRIOR, ring_problem
from extomo.paper.samplers.diagnostics import Goal
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.hamiltonian import Differentiable, Hamiltonian, Space
from extomo.paper.samplers.persistent import PersistentSampler
from extomo.paper.samplers.variational import WEIGHING_DRAWS, boost, fit_gaussian, stein_particles
from extomo.paper.solvers.spline import Spline
from extomo.paper.solvers.spline_rays import RaysOnSpline
from extomo.paper.solvers.swept import SweptSolver
from extomo.problem.problem import Problem
from extomo.support.arrays import Bools, Floats, evenly
from extomo.support.randomness import stream

SUMMARY = ("mean", "std", "lower", "upper")
_DESCRIBED = ("mean velocity", "std of velocity", "5 % quantile", "95 % quantile")
_DRAWS, _BOUNDING_DRAWS, _CORRECTING_DRAWS = 4000, 1000, 32
_LEAST_SOLVES = 600  # for four chains to start

# Each rival's settings are the best of several by its error, which favours the rival.
_GAUSSIAN_RATE = 0.03
_WINDOW = 2  # in nodes, to each side: those with which a node of the structured Gaussian covaries
_BOOSTING_RATE, _BOOSTING_BATCH, _SOLVES_PER_COMPONENT = 0.1, 2, 2200
_STEIN_RATE, _STEIN_STEPS = 0.1, 100
_LEARNING_SHARE, _LEARNED_ROUNDS, _RAY_PARTS = 0.0029, 30, 3  # 51 solves on the middle budget

# For each budget: `slowness[draw, node]`, the solves, and any lower bound on the log evidence.
Answers = Iterator[tuple[Floats, int, float]]
# Each method runs anew on these shares of the budget.
_BUDGET_SHARES = (1 / 16, 1 / 4, 1)


def ring_rival(
    exact: xr.Dataset, *, method: str, repeat: int, solves: int, seed: int
) -> xr.Dataset:
    """Maps of velocity, in km/s, for each share of `solves`. Each `repeat` has its own draws."""
    budgets = [max(round(share * solves), _LEAST_SOLVES) for share in _BUDGET_SHARES]
    rng = stream(seed, "ring", method, repeat)
    answers = _METHODS[method](_corrected_problem(exact, seed), budgets, rng)
    draws, spent, bounds = zip(*answers, strict=True)
    maps = np.array([summary_of(1 / each) for each in draws])
    missing = "only a variational density has one"
    dataset = grid_dataset(GRID).assign(
        solves=variable("budget", list(spent), "forward solves"),
        elbo=variable("budget", list(bounds), "lower bound on the log evidence", missing=missing),
    )
    for row, (name, words) in enumerate(zip(SUMMARY, _DESCRIBED, strict=True)):
        dataset[f"velocity_{name}"] = map_variable(GRID, maps[:, row], words, VELOCITY, "budget")
    return dataset.assign_attrs(method=method)


def ring_variational(rivals: Sequence[xr.Dataset], *, solves: int) -> xr.Dataset:
    """Each `family` at its full budget in its first repeat; and every run, as `NAME_by_run`."""
    by_family = [[each for each in rivals if each.method == name] for name in LABELS]
    runs = xr.concat([xr.concat(each, "repeat") for each in by_family], "family")
    headline = runs.isel(repeat=0, budget=-1)
    dataset = headline.assign({f"{name}_by_run": values for name, values in runs.items()})
    dataset.attrs = {"title": "Approximate answers to the ring test", "forward_solves": solves}
    return dataset.assign_coords(family=variable("family", list(LABELS), "method"))


def summary_of(velocities: Floats) -> Floats:
    """From shape (draw, node) to (4, node), as `SUMMARY` names the rows."""
    ends = np.quantile(velocities, (0.05, 0.95), axis=0)
    return np.array([velocities.mean(axis=0), velocities.std(axis=0), *ends])


def _corrected_problem(exact: xr.Dataset, seed: int) -> Problem:
    """With the solver's mean error over the exact draws added. The rivals get this for nothing."""
    problem, draws = ring_problem(seed), np.concatenate(by_cell(exact["draws"]))
    velocities = 1 / draws[evenly(len(draws), _CORRECTING_DRAWS)].astype(float)
    levels = (1 / PRIOR.min - velocities) / (1 / PRIOR.min - 1 / PRIOR.max)
    errors = problem.solver_errors(ndtri(levels.clip(1e-6, 1 - 1e-6)))
    return replace(problem, correction=errors.mean(axis=0))


def _misfit(problem: Problem) -> Differentiable:
    """Minus the log likelihood, with its constant, and its gradient."""
    moves = Hamiltonian.on_solver(SweptSolver(problem), problem.survey, Space.of(PRIOR, GRID))
    constant = np.log(np.sqrt(2 * np.pi) * problem.survey.sigma).sum()

    def misfit(points: Floats) -> tuple[Floats, Floats]:
        _, misfits, gradients = moves.replicas_at(points.reshape(-1, GRID.size))
        return misfits.reshape(points.shape[:-1]) + constant, gradients.reshape(points.shape)

    return misfit


def _gaussian(linked: Bools, problem: Problem, budgets: list[int], rng: Generator) -> Answers:
    misfit = _misfit(problem)
    for solves in budgets:
        fit = fit_gaussian(misfit, linked, rng, solves=solves, rate=_GAUSSIAN_RATE)
        points = fit.draw(_DRAWS, rng)
        bound = -misfit(points[:_BOUNDING_DRAWS])[0].mean() - fit.divergence
        yield PRIOR.slowness(points), solves, bound


def _boosting(problem: Problem, budgets: list[int], rng: Generator) -> Answers:
    """With diagonal components, as its authors use it. One run serves every budget."""
    each, misfit = min(_SOLVES_PER_COMPONENT, budgets[0]), _misfit(problem)
    options = {"steps": (each - WEIGHING_DRAWS) // _BOOSTING_BATCH, "batch": _BOOSTING_BATCH}
    growing = boost(misfit, (1, GRID.size), rng, directions=0, rate=_BOOSTING_RATE, **options)
    sizes = [round(solves / each) for solves in budgets]
    mixtures = list(islice(growing, sizes[-1]))
    for mixture in (mixtures[size - 1] for size in sizes):
        yield PRIOR.slowness(mixture.draw(_DRAWS, rng)[0]), mixture.solves, float(mixture.elbo[0])


def _stein(problem: Problem, budgets: list[int], rng: Generator) -> Answers:
    for solves in budgets:
        starts = rng.standard_normal((solves // _STEIN_STEPS, GRID.size))
        particles = stein_particles(_misfit(problem), starts, steps=_STEIN_STEPS, rate=_STEIN_RATE)
        yield PRIOR.slowness(particles), len(starts) * _STEIN_STEPS, np.nan


def _ensemble(problem: Problem, budgets: list[int], rng: Generator) -> Answers:
    """Randomised fits, as a survey's members are. One run serves every budget, two at a time."""
    scales, structure = Scales.usual(problem), problem.structure(0, None, rng)
    best, members = fit_problem(problem, scales, Schedule()), list[Floats]()
    solves = best.solves
    for budget in budgets:
        while solves < budget or len(members) % 2:
            fit = fit_problem(
                problem, scales, Schedule(), Chance.drawn(problem, structure, rng), best.point
            )
            members.append(fit.point)
            solves += fit.solves
        yield PRIOR.slowness(np.array(members)), solves, np.nan


def _chains(problem: Problem, budgets: list[int], rng: Generator) -> Answers:
    """The sampler of the exact posterior. It pays for its own warm-up and correction."""
    uncorrected = replace(problem, correction=0.0)
    for solves in budgets:
        goal, seed = Goal(ess=np.inf, max_solves=solves), int(rng.integers(2**32))
        chains = run_chains(PersistentSampler(uncorrected, PRIOR, goal=goal, seed=seed))
        yield np.concatenate(chains.draws), chains.forward_solves, np.nan


def _learned(problem: Problem, budgets: list[int], rng: Generator) -> Answers:
    """Our cure for the paper's method, on a small share of each budget, and with no symmetry."""
    geometry, split = problem.survey.geometry, (_RAY_PARTS, _RAY_PARTS)
    solver, spline = ShortestPath(GRID.split(*split), geometry), Spline.of(GRID, split)
    chains = LearningChains(problem.survey, Space.of(PRIOR, GRID), rng)
    lessons = chains.lessons(
        lambda model: solver.trace(spline.slowness(model[None]))[1],
        lambda rays: RaysOnSpline(GRID, spline, rays.dictionary(solver)),
    )
    spent = 0
    for solves in (math.ceil(budget * _LEARNING_SHARE) for budget in budgets):
        if solves > spent:
            forward, spent = next(islice(lessons, solves - spent - 1, None)), solves
        draws = [chains.advance(forward) for _ in range(min(solves, _LEARNED_ROUNDS))]
        yield np.concatenate(draws), solves, np.nan


_NODES_APART = cdist(*[np.indices(GRID.shape).reshape(2, -1).T] * 2, "chebyshev")
_METHODS: dict[str, Callable[[Problem, list[int], Generator], Answers]] = {
    "mean-field": partial(_gaussian, _NODES_APART == 0),
    "full-rank": partial(_gaussian, _NODES_APART >= 0),
    "structured": partial(_gaussian, _NODES_APART <= _WINDOW),
    "boosting": _boosting,
    "stein": _stein,
    "ensemble": _ensemble,
    "chains": _chains,
    "learned": _learned,
}
