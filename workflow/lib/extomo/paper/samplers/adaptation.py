"""Rules that tune the kernel. Each takes what the chains have seen, and returns a new value."""

from collections.abc import Iterable

import numpy as np

from extomo.forward.interface import ForwardModel
from extomo.paper.samplers.diagnostics import LEAST_DRAWS, ess_bulk
from extomo.paper.samplers.kernel import StepRule, Trace
from extomo.paper.samplers.run import Run
from extomo.paper.samplers.space import Space
from extomo.paper.samplers.tempering import Ladder
from extomo.support.arrays import Floats

_SURROGATE_RUNGS, _TRUE_RUNGS = 8, 4
_SWAP_ACCEPTANCE = 0.6
_WIDEST_GAP = 2.0  # in log β
_LONGEST_IN_LADDER, _LONGEST_ALONE = 4.5, 12.0  # a trajectory's duration
_DRAWS_PER_AUTOCORRELATION = 3


def step_rule(solver: ForwardModel) -> StepRule:
    """Robbins-Monro updates of the log step size, toward a target rate of acceptance."""
    # Marched times jump where the stencil changes order. Bolder moves then go further.
    target = 0.65 if solver.least_over_rays else 0.4
    return lambda step_size, chance, iteration: (
        step_size * np.exp((chance - target) / np.sqrt(10 + 4 * iteration))
    )


def first_ladder(run: Run, on_surrogate: bool, curvature: Floats) -> Ladder:
    """Rungs are nearly free on a surrogate. On the true solver they must be worth their solves.

    `curvature` is the misfit's along each axis, at the present noise level.
    """
    # With many constrained directions, a few rungs span too little temperature to matter.
    constrained = np.sum(curvature / (1 + curvature))
    worthwhile = constrained < 60 and run.goal.max_solves >= 4000 * curvature.size
    rungs = _SURROGATE_RUNGS if on_surrogate else _TRUE_RUNGS if worthwhile else 1
    return Ladder.untuned(rungs if run.switches.temper else 1)


def adapt_ladder(ladder: Ladder, space: Space, trace: Trace) -> Ladder:
    """Widen the gaps across which swaps are easy, and pool the chains' step sizes."""
    ease = np.exp(trace.swap_acceptance.mean(axis=0) - _SWAP_ACCEPTANCE)
    gaps = np.minimum(-np.diff(np.log(ladder.betas)) * ease, _WIDEST_GAP)
    # Trajectories are long enough to cross the widest axes, but shorter where swaps help.
    mass = 1 + trace.precision[:, :, 0].mean() * space.curvature
    width = np.sqrt(np.quantile(trace.points[:, :, 0].var(axis=(0, 1)) * mass, 0.9))
    longest = _LONGEST_IN_LADDER if ladder.rungs > 1 else _LONGEST_ALONE
    return Ladder(
        betas=np.exp(-np.cumsum([0, *gaps])),
        step_size=np.exp(np.log(trace.step_size).mean(axis=0)),
        duration=float(np.clip(np.pi / 2 * width, 1.5, longest)),
    )


def average_hessian(
    hessian: Floats, share: float, derivatives: Floats, rays: Iterable[Floats], sigma: Floats
) -> Floats:
    """Give the Gauss-Newton Hessian at some points a `share` in a (cell, cell) running average.

    For each point, `derivatives` has that of slowness by the latent field, shape (cell,), and
    `rays` the lengths, shape (datum, cell).
    """
    hessian = hessian * (1 - share)
    for derivative, lengths in zip(derivatives, rays, strict=True):
        jacobian = lengths * derivative / sigma[:, None]
        hessian += share / len(derivatives) * (jacobian.T @ jacobian)
    return hessian


def thinning(models: Floats, on_surrogate: bool) -> int:
    """Iterations for each draw, from `models[chain, iteration, cell]`.

    A few draws are kept for each autocorrelation time: more would waste solves or memory.
    """
    chains, iterations, _ = models.shape
    ess = ess_bulk(models).min() if iterations >= LEAST_DRAWS else chains * iterations
    thin = max(round(chains * iterations / ess / _DRAWS_PER_AUTOCORRELATION), 1)
    return min(thin, 30 if on_surrogate else 4)
