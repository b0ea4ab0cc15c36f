"""The least-squares fit that every method uses: Levenberg-Marquardt, with cooling.

It minimises |(data + errors - predicted) / σ|² / 2 + |u - anchor|² / 2, over the standard normal
coefficients u. With random errors and a random anchor, that is randomised maximum likelihood
(Oliver, He & Reynolds 1996, doi:10.3997/2214-4609.201406884), whose result is a draw from the
posterior if the problem is linear. With none, it is the most probable point.

At first the errors are taken as large and the edges as blurred. Broad features are then fitted
before fine ones, which avoids most local minima.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from extomo.inference.linear import curvatures, damped_step
from extomo.inference.scales import Scales
from extomo.problem.ground import Blur
from extomo.problem.jacobian import Jacobian
from extomo.problem.noise import WILD_WIDTH, log_densities, robust_weights
from extomo.problem.problem import Prediction, Problem, Structure
from extomo.support.arrays import Floats

_HALVINGS = 4
_STEPS_PER_DIAGONAL = 5
_SLIGHT = 0.004  # a gain, as a share of the number of data


@dataclass(frozen=True)
class Schedule:
    """How a fit goes from large errors and blurred edges to the true ones. All is set by trial."""

    cooling_steps: int = 17
    settling_steps: int = 11  # at most
    first_noise: float = 20.0  # times σ
    first_blur: Blur = Blur(layers=2.0, bodies=2.5)  # noqa: RUF009 (in cells, to either side)
    last_blur: float = 0.6
    cg_tolerance: float = 0.02  # the share of its gain that a step may forgo

    def from_step(self, step: int) -> Self:
        """The rest of it, for a fit that begins near its end."""
        left = self.annealing(step)
        blur, steps = self.blur(left), max(self.cooling_steps - step, 0)
        return replace(
            self, cooling_steps=steps, first_noise=self.first_noise**left, first_blur=blur
        )

    def annealing(self, step: int) -> float:
        """The fraction of the cooling that is left."""
        return 1 - step / self.cooling_steps if step < self.cooling_steps else 0.0

    def blur(self, annealing: float) -> Blur:
        """When that fraction is left."""
        return Blur(*(self.last_blur * (x / self.last_blur) ** annealing for x in self.first_blur))


class Chance(NamedTuple):
    """What makes one fit differ from another. The `anchor` and `errors` are standard normal."""

    structure: Structure
    anchor: Floats  # (coefficient,)
    errors: Floats  # (datum,)

    @classmethod
    def drawn(cls, problem: Problem, structure: Structure, rng: np.random.Generator) -> Self:
        """For a randomised fit."""
        return cls(
            structure, *map(rng.standard_normal, (structure.centre.size, problem.observed.size))
        )

    def anchored(self, problem: Problem, scales: Scales) -> Floats:
        """Its anchor as a point."""
        return self.structure.centre + scales.spreads(problem, self.structure) * self.anchor

    def carried(self, problem: Problem, point: Floats, old: Scales, new: Scales) -> Floats:
        """A fitted `point`, moved as its anchor is by `new` scales. What no pick sees follows."""
        return point + self.anchored(problem, new) - self.anchored(problem, old)

    @classmethod
    def none(cls, problem: Problem, structure: Structure | None = None) -> Self:
        """For the most probable point, under any `structure`."""
        zeros = 0 * problem.variances.fixed
        return cls(structure or Structure(zeros, zeros), zeros, 0 * problem.observed)


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted `point[coefficient]`, and the `data[datum]` that it predicts.

    A fit has `stalled` if it ended while its linearisation still promised to gain as much as noise
    alone leaves.
    """

    problem: Problem
    scales: Scales
    chance: Chance
    point: Floats
    data: Floats
    solves: int
    stalled: bool

    @cached_property
    def spreads(self) -> Floats:
        """The prior's standard deviations, shape (coefficient,)."""
        return self.scales.spreads(self.problem, self.chance.structure)

    @cached_property
    def standard(self) -> Floats:
        """The point as standard normal coefficients u."""
        return (self.point - self.chance.structure.centre) / self.spreads

    @property
    def residuals(self) -> Floats:
        """Of the picks, in σ: shape (pick,)."""
        problem = self.problem
        return (problem.observed - self.data)[problem.picks] / self.scales.sigma(problem)

    @property
    def travel(self) -> float:
        """|u − anchor|², over the ground. It is about twice the number that the picks determine."""
        return float(
            np.sum((self.standard - self.chance.anchor)[: self.problem.prior.ground.size] ** 2)
        )

    @property
    def shared(self) -> float:
        """What the effects add to the surprise, where their scales differ too: 2 a · (a − u)."""
        anchor, ground = self.chance.anchor, self.problem.prior.ground.size
        return float(2 * anchor[ground:] @ (anchor - self.standard)[ground:])

    @cached_property
    def surprise(self) -> float:
        """About −2 log evidence of its structure, up to a constant and with much scatter.

        It is the misfit of the true data, plus the `travel`. The effects are alike in all
        structures, so they add only |u|² − |anchor|², which scatters less.
        """
        problem, scales, ground = self.problem, self.scales, self.problem.prior.ground.size
        densities = log_densities(
            self.residuals, np.ones(1), np.array(WILD_WIDTH), scales.wild_share
        )
        misfit = 2 * np.sum(
            np.log(scales.sigma(problem) / problem.survey.sigma) - np.logaddexp(*densities)
        )
        known = (problem.observed - self.data)[self.residuals.size :] / problem.known.sigma
        of_effects = np.sum((self.standard**2 - self.chance.anchor**2)[ground:])
        return float(misfit + known @ known + self.travel + of_effects)

    def whitened(self) -> Jacobian:
        """The derivatives of the data in σ, by u. It takes a solve."""
        weights = 1 / _errors(self.problem, self.scales, self.data, 1.0)
        jacobian = self.problem.predict(self.point).jacobian()
        return jacobian._replace(weights=weights, spreads=self.spreads)


def fit_problem(
    problem: Problem,
    scales: Scales,
    schedule: Schedule,
    chance: Chance | None = None,
    start: Floats | None = None,
) -> Fit:
    """It begins at the point `start`, or else at its anchor."""
    chance, count = chance or Chance.none(problem), problem.observed.size
    spreads = scales.spreads(problem, chance.structure)
    anchor = chance.structure.centre + spreads * chance.anchor
    point = anchor if start is None else start
    damping, solves, slight_steps, rays = 0.0, 1, 0, None
    for step in range(schedule.cooling_steps + schedule.settling_steps):
        annealing = schedule.annealing(step)
        inflation, blur = schedule.first_noise**annealing, schedule.blur(annealing)
        # To first order a sharper edge moves no ray, so the last solve still serves.
        predicted = problem.predict(point, blur, rays)
        errors = _errors(problem, scales, predicted.data, inflation)
        # Once the picks' errors are small, a fit can hardly travel along the trade-off between
        # depth and velocity. So it must meet what is known first, whose errors are not inflated.
        weights = 1 / errors
        weights[problem.picks] /= inflation
        whitened = predicted.jacobian()._replace(weights=weights, spreads=spreads)
        if step % _STEPS_PER_DIAGONAL == 0:
            diagonal = inflation**2 * curvatures(whitened)
        aim = problem.observed + errors * chance.errors
        objective = _Objective(problem, blur, whitened, diagonal / inflation**2, aim, anchor)
        moved = objective.descend(point, predicted, damping, schedule.cg_tolerance)
        point, damping, solves = moved.point, moved.damping, solves + moved.solves
        rays = moved.predicted.rays()
        slight_steps = slight_steps + 1 if not annealing and moved.gain < _SLIGHT * count else 0
        if slight_steps == 2:
            break
    return Fit(
        problem, scales, chance, point, moved.predicted.data, solves, moved.promise > count / 2
    )


def _errors(problem: Problem, scales: Scales, predicted: Floats, inflation: float) -> Floats:
    """Each datum's σ, which is larger for a pick that seems wild even with errors so inflated."""
    sigma = scales.sigma(problem)
    if problem.noise_law.robust:
        residuals = (problem.observed - predicted)[problem.picks] / (inflation * sigma)
        sigma = sigma / robust_weights(residuals, scales.wild_share)
    return np.append(sigma, problem.known.sigma)


class _Step(NamedTuple):
    point: Floats
    predicted: Prediction
    gain: float
    promise: float  # what the linearisation expected to gain, and the step did not
    damping: float
    solves: int


class _Objective(NamedTuple):
    """|(aim − predicted) / σ|² / 2 + |(point − anchor) / spreads|² / 2, with some `blur`."""

    problem: Problem
    blur: Blur
    jacobian: Jacobian  # whitened
    diagonal: Floats  # of Jᵀ J, roughly
    aim: Floats  # (datum,)
    anchor: Floats  # (coefficient,)

    def at(self, point: Floats, data: Floats) -> float:
        residuals = self.jacobian.weights * (self.aim - data)
        apart = (point - self.anchor) / self.jacobian.spreads
        return float(residuals @ residuals + apart @ apart) / 2

    def descend(self, point: Floats, here: Prediction, damping: float, tolerance: float) -> _Step:
        """One damped step, halved until it gains."""
        jacobian, before = self.jacobian, self.at(point, here.data)
        downhill = jacobian.adjoint(jacobian.weights * (self.aim - here.data))
        downhill += (self.anchor - point) / jacobian.spreads
        step, promise = damped_step(jacobian, self.diagonal, downhill, damping, tolerance)
        for halvings in range(_HALVINGS):
            trial = point + jacobian.spreads * step / 2**halvings
            predicted = self.problem.predict(trial, self.blur)
            if (gain := before - self.at(trial, predicted.data)) > 0:
                if halvings or gain < promise / 4:
                    damping = 2.0 ** max(halvings, 1) * (1 + damping) - 1
                elif gain > promise / 2:
                    damping /= 3
                return _Step(trial, predicted, gain, promise - gain, damping, halvings + 1)
        return _Step(point, here, 0.0, promise, 8 * (1 + damping), _HALVINGS)
