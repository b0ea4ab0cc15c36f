"""Draws from the uniform prior times a product of mixtures, which has too many terms to list.

Its density is cheap to evaluate all the same: a product over data of a sum over components. So it
is sampled by Hamiltonian moves, in the prior's latent field, which keeps every draw in bounds.
"""

import numpy as np

from extomo.geometry.grid import Grid
from extomo.paper.priors import UniformPrior
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.hamiltonian import Hamiltonian
from extomo.paper.samplers.mixtures import MixtureRatio
from extomo.paper.samplers.space import Space
from extomo.support.arrays import Floats
from extomo.support.randomness import stream
from extomo.support.running import Progress

_CHAINS, _LEAPFROG_STEPS, _ACCEPTANCE = 16, 24, 0.7
_WARM_UP, _FIRST_WEIGHT = 0.25, 0.01


def sample_product(
    ratios: MixtureRatio,
    grid: Grid,
    prior: UniformPrior,
    *,
    moves: int,
    seed: int,
    progress: Progress | None = None,
) -> Chains:
    """`ratios` are stacked by datum. Chains start in the prior, and cool during warm-up."""
    rng, space, step_size = stream(seed, "product"), Space.of(prior, grid), 0.2
    points, warm_up = rng.standard_normal((_CHAINS, grid.size)), int(_WARM_UP * moves)
    hessian, draws, accepted = np.zeros((grid.size, grid.size)), [], np.zeros(_CHAINS)
    for move in range(moves):
        if move <= warm_up:
            share = max(0.05, 1 / (1 + move))
            hessian += share * (ratios.curvature(points @ space.basis) - hessian)
            space, rotation = space.aligned_with(hessian)
            kernel = _OnProduct(ratios, space)
            replicas = kernel.replicas_at(points @ rotation)
        weights = np.full(_CHAINS, _FIRST_WEIGHT ** max(1 - 2 * move / warm_up, 0))
        sizes = step_size * rng.uniform(0.5, 1.3, _CHAINS)
        replicas, chance = kernel.move(replicas, weights, sizes, _LEAPFROG_STEPS, rng)
        points = replicas.points
        if move < warm_up:
            step_size *= np.exp(0.2 * (chance.mean() - _ACCEPTANCE))
        else:
            draws.append(space.slowness(points))
            accepted += chance
        if progress:
            progress(move + 1, moves, "moves on the product")
    return Chains(np.swapaxes(draws, 0, 1), accepted / len(draws), np.zeros(len(draws)), 0)


class _OnProduct(Hamiltonian):
    """The same moves, with minus the log of the product in place of the misfit."""

    def __init__(self, ratios: MixtureRatio, space: Space) -> None:
        self.space, self._problem, self._leapfrog = space, (ratios, space), _leapfrog  # type: ignore[assignment]


def _leapfrog(
    ratios: MixtureRatio,
    space: Space,
    points: Floats,
    misfit: Floats,
    gradient: Floats,
    momentum: Floats,
    step_size: Floats,
    weights: Floats,
    steps: int,
) -> None:
    """Integrate in place, as `hamiltonian._leapfrog` does for a solver."""
    for _ in range(steps):
        momentum -= step_size / 2 * (points + weights[:, None] * gradient)
        points += step_size * momentum
        logs, by_cell = ratios.log_product(points @ space.basis)
        misfit[:], gradient[:] = -logs, -by_cell @ space.basis.T
        momentum -= step_size / 2 * (points + weights[:, None] * gradient)
