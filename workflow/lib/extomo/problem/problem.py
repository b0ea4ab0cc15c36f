"""A survey's inverse problem: its prior, its effects and its noise, with a solver."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from extomo.arrays import Bools, Floats
from extomo.forward.graph import ShortestPath
from extomo.forward.sparse_rays import Tracer, without_air
from extomo.forward.sweeps import Sweeps
from extomo.model.spline import Spline
from extomo.model.survey import Survey
from extomo.priors.expansion import Expansion, Variances
from extomo.priors.ground import fill_ground
from extomo.problem.density import Likelihood, Observed, Work
from extomo.problem.effects import Effects, isotropic_frame
from extomo.problem.jacobian import Jacobian
from extomo.problem.noise import WILD_WIDTH, NoiseLaw


class Prediction(NamedTuple):
    """`data[datum]`, and ways to their Jacobian and to the solver's rays (datum, cell).

    Those must first be asked for before the thread predicts again.
    """

    data: Floats
    jacobian: Callable[[], Jacobian]
    rays: Callable[[], sparse.csr_array]


@dataclass(frozen=True, eq=False)
class Problem:
    """In any one unit of length and of time. Rays keep to the cells `inside`, shape (cell,).

    Slowness is per true length, and `scale[cell]` is length in the solver's plane over true length.
    `correction[datum]` is added to the solver's times. If the prior's cells stand for the nodes of
    a spline, the solver's are each `spline_parts` times as fine.
    """

    survey: Survey
    prior: Expansion
    solver: Sweeps | Tracer
    inside: Bools | bool = True
    effects: Effects = Effects(delay_spread=1.0)  # noqa: RUF009 (frozen)
    noise_law: NoiseLaw = NoiseLaw(robust=False, scaling="never")  # noqa: RUF009
    scale: Floats = field(default_factory=lambda: np.ones(1))
    correction: Floats | float = 0.0
    spline_parts: int = 0
    accurate_intervals: int = 10

    @cached_property
    def variances(self) -> Variances:
        """Of the ground's coefficients, then the effects'."""
        return self.prior.variances.followed_by(self.effects.variances)

    @cached_property
    def noise_terms(self) -> Floats:
        """See `NoiseLaw.terms`."""
        return self.noise_law.terms(self.survey.geometry.offsets)

    def predict(
        self, point: Floats, blur: float | None = None, rays: sparse.csr_array | None = None
    ) -> Prediction:
        """The times of a `point[coefficient]`, by one solve or along known `rays`.

        `blur` replaces that of the prior's edges, in cells.
        """
        ground = self.prior.ground._replace(blur=blur) if blur else self.prior.ground
        slowness, slopes = np.empty(self.prior.grid.size), np.empty_like(ground.mean)
        fill_ground(ground, point, slowness, slopes)
        slowness /= self.scale
        solved = self._spline.slowness(slowness[None])[0] if self.spline_parts else slowness
        times, trace = self.solver.solve(solved) if rays is None else (rays @ solved, lambda: rays)
        harmonics, delays, trace = self._harmonics, self._delays, cache(trace)
        stretch = np.exp(self.effects.of("anisotropy", point) @ harmonics)

        def jacobian() -> Jacobian:
            by_cell = trace()
            if self.spline_parts:
                by_cell = by_cell @ self._spline.derivatives(slowness, solved)
            if self.effects.names:
                parts = [by_cell * stretch[:, None], (harmonics * stretch * times).T, delays.T]
                by_cell = sparse.hstack(list(map(sparse.csr_array, parts)), format="csr")
            return Jacobian.of(ground, np.divide(slopes, self.scale, dtype=np.float32), by_cell)

        return Prediction(stretch * times + self._delay(point) + self.correction, jacobian, trace)

    def likelihood(self, noise_level: float = 1.0, error: Floats | float = 0.0) -> Likelihood:
        """For one thread's kernels. `noise_level` is about the factor on σ.

        It sets how wide wild errors are, and weighs the solver's `error`, which is added to σ.
        """
        assert isinstance(self.solver, Sweeps)
        survey, ground, count = self.survey, self.prior.ground, self.survey.times.size
        observed = Observed(
            times=survey.times,
            sigma=np.hypot(survey.sigma, error / noise_level),
            wild_width=WILD_WIDTH * noise_level * survey.sigma,
            correction=self.correction + self.effects.means.sum() + np.zeros(count),
            harmonics=self._harmonics,
            delays=self._delays,
            scale=np.full(self.prior.grid.size, self.scale),
        )
        slowness, by_datum = np.empty(self.prior.grid.size), np.empty((3, count))
        solved = slowness.repeat(self.spline_parts**2) if self.spline_parts else slowness
        work = Work(self.solver.fronts(), slowness, solved, np.empty_like(ground.mean), *by_datum)
        return Likelihood(self.solver.mesh, self._spline, ground, observed, work)

    def accurate_times(self, points: Floats) -> Floats:
        """Shape (point, datum), by shortest paths on the prior's finer cells."""
        geometry, prior, effects = self.survey.geometry, self.prior, self.effects
        scale = np.full(prior.grid.size, self.scale)
        if self.spline_parts:
            split = (2 * self.spline_parts,) * 2
            models = Spline.of(prior.grid, split).slowness(prior.ground.slowness(points) / scale)
        else:
            split = prior.split
            models = prior.fine.slowness(points) / prior.grid.repeated(scale, *split)
        grid, intervals = prior.grid.split(*split), self.accurate_intervals
        models = without_air(models, prior.grid.repeated(np.full(scale.size, self.inside), *split))
        if effects.anisotropy:
            frames = (isotropic_frame(grid, geometry, e) for e in effects.of("anisotropy", points))
            solvers = (ShortestPath(*frame, intervals) for frame in frames)
            times = np.array([each.times(m) for each, m in zip(solvers, models, strict=True)])
        else:
            times = ShortestPath(grid, geometry, intervals).times(models)
        return times + self._delay(points)

    def solver_errors(self, points: Floats) -> Floats:
        """The accurate times less the solver's, uncorrected: shape (point, datum)."""
        solved = [self.predict(point).data - self.correction for point in points]
        return self.accurate_times(points) - solved

    def _delay(self, points: Floats) -> Floats:
        """Shape (..., datum)."""
        coefficients = points[..., points.shape[-1] - len(self._delays) :]
        return coefficients @ self._delays + self.effects.means.sum()

    @cached_property
    def _harmonics(self) -> Floats:
        return self.effects.harmonics(self.survey.geometry)

    @cached_property
    def _delays(self) -> Floats:
        return self.effects.delays(self.survey.geometry)

    @cached_property
    def _spline(self) -> Spline:
        parts = self.spline_parts
        return Spline.of(self.prior.grid, (parts, parts)) if parts else Spline()
