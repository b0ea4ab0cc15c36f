"""The least-squares fit that every method uses: Levenberg-Marquardt, with cooling.

It minimises |(data + errors - predicted) / σ|² / 2 + |u - anchor|² / 2, over the standard normal
coefficients u. With random errors and a random anchor, that is randomised maximum likelihood
(Oliver, He & Reynolds 1996, doi:10.3997/2214-4609.201406884), whose result is a draw from the
posterior if the problem is linear. With none, it is the most probable point.

At first the errors are taken as large and the edges as blurred. Broad features are then fitted
before fine ones, which avoids most local minima.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from extomo.inference.linear import damped_step
from extomo.inference.scales import Linearisation, Scales
from extomo.problem.jacobian import Jacobian
from extomo.problem.problem import Prediction, Problem
from extomo.support.arrays import Floats

_STEPS_PER_SCALE_UPDATE = 3
_MOST_INFLATION_FOR_SCALES = 6.0  # with errors larger than this, the picks say little of the scales
_HALVINGS = 4
_SLIGHT = 0.004  # a gain, as a share of the number of data


@dataclass(frozen=True)
class Schedule:
    """How a fit goes from large errors and blurred edges to the true ones. All is set by trial."""

    steps: int = 28
    cooling_share: float = 0.6  # of the steps
    first_noise: float = 20.0  # times σ
    first_blur: float = 2.0  # in cells, to either side of an edge
    last_blur: float = 0.6
    cg_tolerance: float = 0.02  # the share of its gain that a step may forgo
    worst_misfit: float = 1.25  # a member is dropped beyond this many times the usual rms
    trust_in_evidence: float = 1.0  # its power, where it chooses the prior's scales


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted `point[coefficient]`, and the `data[datum]` that it predicts.

    `problem` has the edges as they were at the end. A fit has `stalled` if it ended while its
    linearisation still promised to gain as much as noise alone leaves. The problem's correction
    is that of the point `corrected_at`, if there is one.
    """

    problem: Problem
    point: Floats
    data: Floats
    scales: Scales
    solves: int
    stalled: bool
    corrected_at: Floats | None = None

    @property
    def slowness(self) -> Floats:
        """Shape (cell,)."""
        return self.problem.prior.ground.slowness(self.point[None])[0]

    @property
    def residuals(self) -> Floats:
        """Of the picks, shape (pick,)."""
        return (self.problem.observed - self.data)[self.problem.picks]

    @property
    def misfit(self) -> float:
        """The rms residual of the data that are not wild, in σ."""
        residuals = self.residuals / self.scales.sigma(self.problem)
        return float(np.sqrt(np.average(residuals**2, weights=1 - self.scales.wild + 1e-12)))

    @property
    def known_chi2(self) -> float:
        """Σ ((predicted − given) / σ)² over the depths and logs that are known."""
        known = self.problem.known
        return float(np.sum(((self.data[self.residuals.size :] - known.values) / known.sigma) ** 2))

    @property
    def noise(self) -> tuple[float, float]:
        """The factor on σ, and the likeliest share of wild picks."""
        return self.scales.factor, self.problem.noise_law.likely_share(self.scales.wild)

    @property
    def unscaled_sigma(self) -> Floats:
        """Shape (datum,): as given, or with the fitted law of distance, but without the factor."""
        return self.scales.sigma(self.problem) / self.scales.factor

    def corrected(self, schedule: Schedule) -> "Fit":
        """Fitted again, once the solver's times are corrected by the accurate solver's.

        Its `solves` are only those of this second fit. Where rays run in a sliver that only the
        finer cells have, that fit may go astray and need a still larger correction. It is then
        given up, and the first stands uncorrected.
        """
        [correction] = self.problem.solver_errors(self.point[None])
        sigma = self.scales.sigma(self.problem)
        problem = replace(self.problem, correction=correction)
        again = fit_problem(problem, self.scales, schedule, learn=True, start=self.point)
        if (before := np.mean((correction / sigma) ** 2)) > 1:
            left = problem.solver_errors(again.point[None])[0] - correction
            if np.mean((left / sigma) ** 2) > before:
                return replace(self, solves=again.solves + 4)
        return replace(again, solves=again.solves + 2, corrected_at=self.point)

    def linearised(self) -> Linearisation:
        """The linear problem about this fit. It takes a solve and a factorisation."""
        here = self.problem.predict(self.point)
        return Linearisation(self.problem, self.scales, self.point, here, inflation=1.0)


def fit_problem(
    problem: Problem,
    scales: Scales,
    schedule: Schedule,
    rng: np.random.Generator | None = None,
    *,
    learn: bool = False,
    start: Floats | None = None,
) -> Fit:
    """Randomised, if there is an `rng`. To `learn`, it also moves the scales as it goes.

    It begins at the prior's mean, or at the point `start` of a fit that it is near. Only a
    randomised fit then cools again, since it must be free to leave that minimum.
    """
    size, count = problem.variances.fixed.size, problem.observed.size
    anchor, errors = (rng.standard_normal(n) if rng else np.zeros(n) for n in (size, count))
    point = np.zeros(size) if start is None else start
    cooling_steps, first_factor = round(schedule.cooling_share * schedule.steps), scales.factor
    problem = replace(problem, prior=problem.prior.blurred(schedule.last_blur))
    ground = problem.prior.ground
    edges_sharpen = ground.kinds.size and schedule.first_blur != schedule.last_blur
    damping, solves, slight_steps, rays = 0.0, 1, 0, None
    for step in range(0 if start is None or rng else cooling_steps, schedule.steps):
        annealing = max(1 - step / cooling_steps, 0)  # the fraction that is left
        inflation = schedule.first_noise**annealing
        noise_inflation = max(inflation * first_factor / scales.factor, 1) if annealing else 1.0
        blur = schedule.last_blur * (schedule.first_blur / schedule.last_blur) ** annealing
        # To first order a sharper edge moves no ray, so the last solve still serves.
        predicted = problem.predict(point, blur, rays)
        is_due = (schedule.steps - step) % _STEPS_PER_SCALE_UPDATE == 0
        if learn and is_due and inflation < _MOST_INFLATION_FOR_SCALES:
            linear = Linearisation(problem, scales, point, predicted, noise_inflation)
            scales = linear.better_scales(schedule.trust_in_evidence)
            del linear  # its factor may be large
        aim = problem.observed + np.append(scales.sigma(problem), problem.known.sigma) * errors
        whitened = scales.whitened(problem, predicted.jacobian(), noise_inflation)
        objective = _Objective(problem, blur, whitened, aim, anchor)
        moved = objective.descend(point, predicted, damping, schedule.cg_tolerance)
        point, damping, solves = moved.point, moved.damping, solves + moved.solves
        # A volume's times are not quite sums along its rays, so they must be solved for again.
        rays = None if annealing and edges_sharpen and ground.is_volume else moved.predicted.rays()
        slight_steps = slight_steps + 1 if not annealing and moved.gain < _SLIGHT * count else 0
        if slight_steps == 2 and not learn:
            break
    return Fit(problem, point, moved.predicted.data, scales, solves, moved.promise > count / 2)


class _Step(NamedTuple):
    point: Floats
    predicted: Prediction
    gain: float
    promise: float  # what the linearisation expected to gain, and the step did not
    damping: float
    solves: int


class _Objective(NamedTuple):
    """|(aim − predicted) / σ|² / 2 + |u − anchor|² / 2, with the edges blurred by `blur` cells."""

    problem: Problem
    blur: float
    jacobian: Jacobian  # whitened
    aim: Floats  # (datum,)
    anchor: Floats  # (coefficient,)

    def at(self, point: Floats, data: Floats) -> float:
        residuals = self.jacobian.weights * (self.aim - data)
        apart = point / self.jacobian.spreads - self.anchor
        return float(residuals @ residuals + apart @ apart) / 2

    def descend(self, point: Floats, here: Prediction, damping: float, tolerance: float) -> _Step:
        """One damped step, halved until it gains."""
        jacobian, before = self.jacobian, self.at(point, here.data)
        downhill = jacobian.adjoint(jacobian.weights * (self.aim - here.data))
        downhill += self.anchor - point / jacobian.spreads
        step, promise = damped_step(jacobian, downhill, damping, tolerance)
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
