"""Our cure: keep the rays of the paper's few solves, and drop the boxes.

By Fermat's principle, a ray that was traced in one model bounds the first arrival in every model.
So the least time over the rays so far gives a posterior, which can be sampled with no solve. Each
new solve is spent on a draw from that posterior, where a missing ray would matter.
"""

from collections.abc import Callable, Iterator
from itertools import count, islice

import numpy as np
import xarray as xr
from numpy.random import Generator

from extomo.forward.interface import ForwardModel
from extomo.geometry.stations import Survey
from extomo.io.variables import grid_from
from extomo.paper.ablations.converged import converged_posterior
from extomo.paper.posteriors import Cost
from extomo.paper.results import survey_from
from extomo.paper.samplers.hamiltonian import Hamiltonian, Space, average_hessian
from extomo.paper.samplers.surrogate import RayPool
from extomo.paper.samplers.symmetry import mirrored_rays
from extomo.paper.settings import Section, Services, uniform_prior
from extomo.paper.setup.traced_rays import TRACERS
from extomo.support.arrays import Floats
from extomo.support.lanes import LANES
from extomo.support.randomness import stream

_MOVES, _LEAPFROG_STEPS, _ACCEPTANCE = 20, 16, 0.65  # between two solves


def learned_rays(
    synthetic: xr.Dataset,
    *,
    prior: Section,
    solves: int,
    tracer: str,
    mesh: Section,
    bins: int,
    goal: Section,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """Panel (m): all data at once, on the rays of so many `solves` by a `tracer` on its `mesh`."""
    grid, survey, bounds = grid_from(synthetic), survey_from(synthetic), uniform_prior(prior)
    solver = TRACERS[tracer](grid, survey.geometry, **mesh)

    def trace(model: Floats) -> Floats:
        # The paper, too, takes the mirror images of its rays for nothing.
        return mirrored_rays(solver.trace(model)[1], grid, survey)

    chains = LearningChains(survey, Space.of(bounds, grid), stream(seed, "learned rays"))
    lessons = chains.lessons(trace, lambda rays: rays.dictionary(solver))
    forward = next(islice(lessons, solves - 1, None))
    arguments = synthetic, forward, bounds, bins, goal, seed, services
    dataset = converged_posterior(*arguments, symmetric=True)
    return Cost(solves, len(survey.geometry), chains.products).added_to(dataset)


class LearningChains:
    """A few Hamiltonian chains that follow the posterior of a `survey` as its forward model grows.

    They start from the prior, and never stop tuning, so their states are only near to draws.
    `products` counts their evaluations of stored rays.
    """

    def __init__(self, survey: Survey, space: Space, rng: Generator) -> None:
        self._survey, self._space, self._rng, cells = survey, space, rng, space.mean.size
        self._points, self._hessian = rng.standard_normal((LANES, cells)), np.zeros((cells, cells))
        self._step_size, self.products = np.full(LANES, 0.05), 0

    def lessons(
        self, trace: Callable[[Floats], Floats], stored: Callable[[RayPool], ForwardModel]
    ) -> Iterator[ForwardModel]:
        """The forward model after each solve, without end.

        `trace(model[cell])` is a solve, and gives `lengths[ray, datum, cell]`. `stored(rays)` is
        the least time over some rays.
        """
        pools, models = [], self._space.slowness(self._points)
        for solve in count():
            pools.append(RayPool.of(list(trace(models[solve % LANES]).swapaxes(0, 1))))
            yield (forward := stored(pools[0].joined(pools[1:])))
            models = self.advance(forward)

    def advance(self, forward: ForwardModel) -> Floats:
        """Tune the mass, and make some moves. Returns the chains' slowness, shape (chain, cell)."""
        models, derivatives = self._space.linearise(self._points)
        lengths, sigma = forward.linearise(models)[1], self._survey.sigma
        self._hessian = average_hessian(self._hessian, 0.3, derivatives, lengths, sigma)
        self._space, rotation = self._space.aligned_with(self._hessian)
        moves = Hamiltonian.on_solver(forward, self._survey, self._space)
        replicas = moves.replicas_at(self._points @ rotation)
        for _ in range(_MOVES):
            sizes = self._step_size * self._rng.uniform(0.6, 1.4, LANES)
            replicas, chance = moves.move(
                replicas, np.ones(LANES), sizes, _LEAPFROG_STEPS, self._rng
            )
            self._step_size *= np.exp((chance - _ACCEPTANCE) / 4)
        self._points = replicas.points
        self.products += LANES * (2 + _MOVES * _LEAPFROG_STEPS)
        return self._space.slowness(self._points)
