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
from extomo.forward.volume.solver import Eikonal
from extomo.model.grid import AnyGrid, Volume
from extomo.model.spline import Spline
from extomo.model.survey import Geometry, Survey
from extomo.model.water import Water
from extomo.priors.expansion import Expansion, Variances
from extomo.priors.ground import fill_ground
from extomo.problem.density import Likelihood, Observed, Work
from extomo.problem.effects import Effects, isotropic_frame
from extomo.problem.jacobian import Jacobian
from extomo.problem.known import Known, Terms, predict_terms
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
    `correction[datum]` is added to the solver's times, and `lag[datum]` to any solver's. If the
    prior's cells stand for the nodes of a spline, the solver's are each `spline_parts` times as
    fine. The solver's grid also holds any `water`. The data are the picks, then what is `known`.
    """

    survey: Survey
    prior: Expansion
    solver: Sweeps | Tracer | Eikonal
    inside: Bools | bool = True
    effects: Effects = Effects(delay_spread=1.0)  # noqa: RUF009 (frozen)
    noise_law: NoiseLaw = NoiseLaw(robust=False, scaling="never")  # noqa: RUF009
    scale: Floats = field(default_factory=lambda: np.ones(1))
    correction: Floats | float = 0.0
    spline_parts: int = 0
    accurate_intervals: int = 10
    lag: Floats | float = 0.0
    water: Water = Water()  # noqa: RUF009
    known: Known = field(default_factory=Known.nothing)

    @cached_property
    def observed(self) -> Floats:
        """Every datum."""
        return np.append(self.survey.times, self.known.values)

    @property
    def picks(self) -> slice:
        """Where they are among the data."""
        return slice(self.survey.times.size)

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
        """The data of a `point[coefficient]`, by one solve or along known `rays`.

        `blur` replaces that of the prior's edges, in cells.
        """
        ground = self.prior.ground._replace(blur=blur) if blur else self.prior.ground
        slowness, slopes = np.empty(self.prior.grid.size), np.empty_like(ground.mean)
        fill_ground(ground, point, slowness, slopes)
        known, known_slopes = self._predict_known(slowness, point)
        slowness /= self.scale
        solved = self._spline.slowness(slowness[None])[0] if self.spline_parts else slowness
        solved = self.water.filled(self.prior.grid, solved)
        times, trace = self.solver.solve(solved) if rays is None else (rays @ solved, lambda: rays)
        stretch, trace = self._stretch(point), cache(trace)

        def jacobian() -> Jacobian:
            by_cell, by_slowness = trace(), np.divide(slopes, self.scale, dtype=np.float32)
            if self.water.rows:
                by_cell = by_cell[:, self.water.ground_cells(self.prior.grid)]
            if self.spline_parts:
                by_cell = by_cell @ self._spline.derivatives(slowness, solved)
            if self.effects.names:
                parts = [
                    _times_rows(by_cell, stretch),
                    _times_rows(self._stretches, stretch * times),
                ]
                by_cell = sparse.hstack([*parts, self._delays], format="csr")
            if not known.size:
                return Jacobian.of(ground, by_slowness, by_cell)
            of_known = sparse.csr_array(known_slopes[:, None] * self._terms.by_cell * self.scale)
            of_known.resize(known.size, by_cell.shape[1])
            direct = known_slopes[:, None] * self._terms.by_coefficient
            return Jacobian.of(
                ground, by_slowness, sparse.vstack([by_cell, of_known], "csr"), direct
            )

        data = np.append(stretch * times + self._delay(point) + self.correction, known)
        return Prediction(data, jacobian, trace)

    def times(self, point: Floats) -> Floats:
        """Of the picks, shape (pick,)."""
        return self.predict(point).data[self.picks]

    def likelihood(self, noise_level: float = 1.0, error: Floats | float = 0.0) -> Likelihood:
        """For one thread's kernels. `noise_level` is about the factor on σ.

        It sets how wide wild errors are, and weighs the solver's `error`, which is added to σ.
        """
        assert isinstance(self.solver, Sweeps)
        survey, ground, count = self.survey, self.prior.ground, self.survey.times.size
        grid = self.prior.grid
        observed = Observed(
            times=survey.times,
            sigma=np.hypot(survey.sigma, error / noise_level),
            wild_width=WILD_WIDTH * noise_level * survey.sigma,
            correction=self.correction + self.lag + self.effects.means.sum() + np.zeros(count),
            stretches=self._stretches.T.toarray(order="C"),
            delays=self._delays.T.toarray(order="C"),
            scale=np.full(grid.size, self.scale),
            known=self._terms,
        )
        cells, solved = self.water.ground_cells(grid), self.water.filled(grid, np.empty(grid.size))
        slowness, terms = solved[cells], self.known.values.size
        work = Work(
            fronts=self.solver.fronts(),
            slowness=slowness,
            solved=slowness.repeat(self.spline_parts**2) if self.spline_parts else solved,
            first_cell=cells.start,
            slopes=np.empty_like(ground.mean),
            isotropic=np.empty(count),
            stretch=np.empty(count),
            times=np.empty(count + terms),
            known_slopes=np.empty(terms),
        )
        return Likelihood(self.solver.mesh, self._spline, ground, observed, work)

    def accurate_times(self, points: Floats) -> Floats:
        """Shape (point, datum), on the prior's finer cells."""
        geometry, prior, effects = self.survey.geometry, self.prior, self.effects
        scale = np.full(prior.grid.size, self.scale)
        if self.spline_parts:
            split: tuple[int, ...] = (parts := 2 * self.spline_parts, parts)
            models = Spline.of(prior.grid, (parts, parts)).slowness(
                prior.ground.slowness(points) / scale
            )
        else:
            split = prior.split
            models = prior.fine.slowness(points) / prior.grid.repeated(scale, *split)
        grid = prior.grid.split(*split)
        inside = prior.grid.repeated(np.full(scale.size, self.inside), *split)
        if not isinstance(grid, Volume):
            models = without_air(self.water.filled(grid, models), self.water.passable(grid, inside))
            grid = self.water.over(grid)

        def solver(grid: AnyGrid, geometry: Geometry) -> ShortestPath | Eikonal:
            if isinstance(grid, Volume):
                return Eikonal(grid, geometry, inside, self.water.up)
            return ShortestPath(grid, geometry, self.accurate_intervals)

        if effects.anisotropy:
            frames = (isotropic_frame(grid, geometry, e) for e in effects.of("anisotropy", points))
            times = np.vstack(
                [solver(*f).times(m[None]) for f, m in zip(frames, models, strict=True)]
            )
        else:
            times = solver(grid, geometry).times(models)
        return times * self._stretch(points, first=effects.anisotropy_terms) + self._delay(points)

    def solver_errors(self, points: Floats) -> Floats:
        """The accurate times less the solver's, uncorrected: shape (point, datum)."""
        solved = [self.times(point) - self.correction for point in points]
        return self.accurate_times(points) - solved

    def _stretch(self, points: Floats, first: int = 0) -> Floats:
        """The factor on each time, by the effects from the `first` on: shape (..., pick)."""
        start = self.prior.ground.size
        coefficients = points[..., start : start + self._stretches.shape[1]].copy()
        coefficients[..., :first] = 0
        return np.exp(self._stretches @ coefficients.T).T

    def _delay(self, points: Floats) -> Floats:
        """Shape (..., pick)."""
        coefficients = points[..., points.shape[-1] - self._delays.shape[1] :]
        return (self._delays @ coefficients.T).T + self.effects.means.sum() + self.lag

    def _predict_known(self, slowness: Floats, point: Floats) -> Floats:
        """Shape (2, term), as `predict_terms` fills them."""
        found = np.empty((2, self.known.values.size))
        if found.size:
            predict_terms(self._terms, slowness, point, *found)
        return found

    @cached_property
    def _terms(self) -> Terms:
        return self.known.terms(self.prior)

    @cached_property
    def _stretches(self) -> sparse.csr_array:
        """Shape (pick, coefficient), as `_delays` has."""
        return self.effects.stretches(self.survey.geometry).T.tocsr()

    @cached_property
    def _delays(self) -> sparse.csr_array:
        return self.effects.delays(self.survey.geometry).T.tocsr()

    @cached_property
    def _spline(self) -> Spline:
        parts = self.spline_parts
        return Spline.of(self.prior.grid, (parts, parts)) if parts else Spline()


def _times_rows(matrix: sparse.csr_array, factors: Floats) -> sparse.csr_array:
    """With each row times its factor."""
    values = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)
