"""The posterior of a survey: its prior, effects and noise, with a fast and an accurate solver."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from extomo.arrays import Bools, Floats
from extomo.forward.graph import ShortestPath
from extomo.forward.sweep_mesh import Mesh
from extomo.forward.sweeps import Sweeps
from extomo.model.expansion import Expansion, Variances
from extomo.model.ground import Ground
from extomo.model.spline import Spline
from extomo.model.survey import Survey
from extomo.sampling.hierarchy.density import (
    Observed,
    Work,
    differentiate,
    fill_jacobian,
    misfit_of,
    predict,
)
from extomo.sampling.hierarchy.effects import Effects, isotropic_frame
from extomo.sampling.hierarchy.noise import WILD_WIDTH, Noise, NoiseLaw, wild_chances

_AIR = 100.0  # times the greatest slowness


class Likelihood(NamedTuple):
    """A target's arrays as the kernels take them, for one thread."""

    mesh: Mesh
    spline: Spline
    ground: Ground
    observed: Observed
    work: Work

    def times(self, point: Floats) -> Floats:
        """Shape (datum,), by the fast solver."""
        predict(*self, point)
        return self.work.times.copy()

    def linearise(self, point: Floats) -> tuple[Floats, Floats]:
        """Times, and their derivatives, shape (datum, coefficient)."""
        times, delays = self.times(point), self.observed.delays
        # The delays' columns are known, and many shots would make them costly to compute.
        jacobian = np.empty((times.size, point.size - len(delays)))
        undelayed = self.observed._replace(delays=delays[:0])
        fill_jacobian(self.mesh, self.spline, self.ground, undelayed, self.work, jacobian)
        return times, np.hstack([jacobian, delays.T])

    def misfit(self, times: Floats, noise: Noise) -> float:
        """Minus the log likelihood."""
        return misfit_of(self.observed, times, *noise, np.empty(times.size))

    def gradient(self, point: Floats, noise: Noise) -> Floats:
        """Of the misfit, shape (coefficient,)."""
        pull, gradient = np.empty(self.work.times.size), np.empty(point.size)
        misfit_of(self.observed, self.times(point), *noise, pull)
        differentiate(*self, pull, gradient)
        return gradient

    def wild_chances(self, times: Floats, noise: Noise) -> Floats:
        """Shape (datum,)."""
        observed, sigma = self.observed, noise.factor * self.observed.sigma
        return wild_chances(observed.times - times, sigma, observed.wild_width, noise.wild)


@dataclass(frozen=True, eq=False)
class Target:
    """In any one unit of length and of time. Rays keep to the cells `inside`, shape (cell,).

    `noise_level` is about the factor on σ, and sets how wide wild errors are. If the prior's
    cells stand for the nodes of a spline, the solver's are each `spline_parts` times as fine.
    """

    survey: Survey
    prior: Expansion
    inside: Bools
    solver: Sweeps
    effects: Effects
    noise_law: NoiseLaw
    noise_level: float = 1.0
    spline_parts: int = 0
    accurate_intervals: int = 10

    @cached_property
    def variances(self) -> Variances:
        """Of the ground's coefficients, then the effects'."""
        return self.prior.variances.followed_by(self.effects.variances)

    def with_effects(self, effects: Effects, point: Floats) -> tuple[Self, Floats]:
        """With some of its effects only, and a point less the coefficients of the others."""
        kept = [name in effects.names for name in self.effects.names]
        return replace(self, effects=effects), point[[True] * self.prior.ground.size + kept]

    def likelihood(
        self, correction: Floats | float = 0.0, error: Floats | float = 0.0
    ) -> Likelihood:
        """`correction` is added to the fast solver's times, and the `error` that is left to σ."""
        survey, ground, count = self.survey, self.prior.ground, self.survey.times.size
        observed = Observed(
            times=survey.times,
            sigma=np.hypot(survey.sigma, error / self.noise_level),
            wild_width=WILD_WIDTH * self.noise_level * survey.sigma,
            correction=np.full(count, correction),
            harmonics=self.effects.harmonics(survey.geometry),
            delays=self.effects.delays(survey.geometry),
        )
        slowness, by_datum = np.empty(ground.mean.size), np.empty((3, count))
        spline, solved = Spline(), slowness
        if parts := self.spline_parts:
            spline, solved = Spline.of(self.prior.grid, (parts, parts)), slowness.repeat(parts**2)
        work = Work(self.solver.fronts(), slowness, solved, ground.empty_slopes(), *by_datum)
        return Likelihood(self.solver.mesh, spline, ground, observed, work)

    def accurate_times(self, points: Floats) -> Floats:
        """Shape (point, datum), by shortest paths on the prior's finer cells."""
        geometry, prior, effects = self.survey.geometry, self.prior, self.effects
        if self.spline_parts:
            split = (2 * self.spline_parts,) * 2
            models = Spline.of(prior.grid, split).slowness(prior.slowness(points))
        else:
            split, models = prior.split, prior.fine.slowness(points)
        grid, intervals = prior.grid.split(*split), self.accurate_intervals
        models = without_air(models, prior.grid.repeated(self.inside, *split))
        if effects.anisotropy:
            frames = (isotropic_frame(grid, geometry, e) for e in effects.of("anisotropy", points))
            solvers = (ShortestPath(*frame, intervals) for frame in frames)
            times = np.array([each.times(m) for each, m in zip(solvers, models, strict=True)])
        else:
            times = ShortestPath(grid, geometry, intervals).times(models)
        delays = effects.delays(geometry)
        return times + points[:, points.shape[1] - len(delays) :] @ delays

    def solver_errors(self, points: Floats) -> Floats:
        """The accurate times less the fast solver's, uncorrected: shape (point, datum)."""
        likelihood = self.likelihood()
        return self.accurate_times(points) - [likelihood.times(point) for point in points]


def without_air(models: Floats, inside: Bools) -> Floats:
    """`models[..., cell]`, so slow outside that no ray goes there."""
    return np.where(inside, models, _AIR * models.max())
