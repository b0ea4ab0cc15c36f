"""Our cure, and the symmetries that it and the samplers take for nothing."""

from itertools import islice

import numpy as np
import pytest

from extomo import Geometry, Grid, ShortestPath, Survey, UniformPrior
from extomo.forward.interface import misfit_gradient
from extomo.paper.ablations.converged import exact
from extomo.paper.ablations.learned_rays import LearningChains, learned_rays
from extomo.paper.distances import bare_prior, measure_effect
from extomo.paper.posteriors import Cost
from extomo.paper.samplers.hamiltonian import Space
from extomo.paper.samplers.surrogate import RayPool
from extomo.paper.samplers.symmetry import images_of, mirrored_rays
from extomo.paper.solvers.fmm import FastMarching
from extomo.paper.solvers.spline import Spline
from extomo.paper.solvers.spline_rays import RaysOnSpline
from extomo.support.randomness import stream

GRID, RING, PRIOR = Grid.square(5, 5), Geometry.ring(8, 2.2), UniformPrior(0.2, 4.0)
EVEN = Survey(RING, 1.5 * RING.offsets, 0.1)


def test_a_test_has_only_the_symmetries_of_its_times():
    assert len(images_of(GRID, EVEN)) == 8
    late = Survey(RING, EVEN.times + np.all(RING.pairs == [0, 4], axis=1), 0.1)
    assert len(images_of(GRID, late)) == 4
    assert len(images_of(GRID, Survey(RING, EVEN.times + stream(1).random(28), 0.1))) == 1


@pytest.mark.parametrize("solver", [ShortestPath(GRID, RING), FastMarching(GRID, RING)], ids=type)
def test_the_images_of_a_model_have_its_times_in_another_order(solver):
    [model] = PRIOR.draw(GRID, 1, stream(1))
    times = np.sort(solver.times(model[images_of(GRID, EVEN)]))
    np.testing.assert_allclose(times, np.tile(times[0], (8, 1)), rtol=1e-5)


def test_mirrored_rays_are_the_rays_of_the_mirrored_models():
    [model], solver = PRIOR.draw(GRID, 1, stream(1)), ShortestPath(GRID, RING)
    models = model[images_of(GRID, EVEN)]
    rays = mirrored_rays(solver.trace(model)[1], GRID, EVEN)
    np.testing.assert_allclose(np.einsum("idc,ic->id", rays, models), solver.times(models), 1e-5)


def test_learned_rays_bound_the_first_arrival_ever_more_closely():
    solver, rng = ShortestPath(GRID, RING), stream(1)
    chains = LearningChains(EVEN, Space.of(PRIOR, GRID), rng)
    lessons = chains.lessons(
        lambda m: solver.trace(m[None])[1], lambda rays: rays.dictionary(solver)
    )
    first, *_, last = islice(lessons, 30)
    models = chains.advance(last)
    early, late = (each.times(models) - solver.times(models) for each in (first, last))
    assert late.min() > -1e-4
    assert late.mean() < early.mean() / 3


def test_the_gradient_through_a_spline_is_its_finite_difference():
    solver, spline = ShortestPath(GRID.split(2, 2), RING), Spline.of(GRID, (2, 2))
    models = UniformPrior(1, 2).draw(GRID, 8, stream(1))
    rays = RayPool.of(list(solver.trace(spline.slowness(models[:1]))[1].swapaxes(0, 1)))
    forward, step = RaysOnSpline(GRID, spline, rays.dictionary(solver)), 0.01 * models[::-1]
    times, gradient = np.empty((8, 28)), np.zeros_like(models)
    misfit_gradient(forward.arrays, models, EVEN.times, np.ones(28), times, gradient)
    more, less = (np.sum((forward.times(models + s) - EVEN.times) ** 2, 1) for s in (step, -step))
    np.testing.assert_allclose(np.sum(gradient * step, 1), (more - less) / 4, atol=2e-3, rtol=0.01)


@pytest.mark.long
def test_51_solves_give_the_exact_posterior_and_one_does_not(gaussian):
    test = gaussian(2.0, cells=5, width=5.0)
    test["time"].values[:] = 1.5 * Geometry.ring(8, 15 / 7).offsets
    shared = {"prior": {"min": 0.2, "max": 4.0}, "bins": 38, "seed": 1, "services": {}}
    shared["goal"] = {"rhat": 1.03, "ess": 200}
    truth = exact(test, intervals=4, **shared)
    few, many = (
        learned_rays(test, solves=solves, tracer="graph", mesh={"intervals": 4}, **shared)
        for solves in (1, 51)
    )
    assert Cost.of(many)[:2] == (51, 28)
    assert Cost.of(many).ray_products > 100_000
    errors = [measure_effect(each, truth).distance for each in (many, few, bare_prior(truth))]
    assert errors[0] < min(0.1, errors[1] / 1.5, errors[2] / 3)
