"""An inverse problem: the map from coefficients to predicted data, and the data themselves."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from extomo.geometry.stations import Survey
from extomo.problem.effects import Effects
from extomo.problem.expansion import Expansion, Variances
from extomo.problem.ground import fill_ground
from extomo.problem.jacobian import Jacobian
from extomo.problem.known import KnownData, KnownTerms
from extomo.problem.noise import NoiseLaw
from extomo.problem.times import TravelTimes
from extomo.support.arrays import Floats


class Prediction(NamedTuple):
    """`data[datum]`, and ways to their Jacobian and to the solver's rays (pick, cell).

    Those must first be asked for before the thread predicts again.
    """

    data: Floats
    jacobian: Callable[[], Jacobian]
    rays: Callable[[], sparse.csr_array]


@dataclass(frozen=True, eq=False)
class Problem:
    """The data are a `survey`'s picks, and then what is `known`. Any units serve, if they agree.

    A point u holds the coefficients of the `prior`, then those of the `effects`. A pick is

        t(u) = forward(slowness(u)) × stretch(u) + delay(u) + lag + correction.

    `lag[pick]` is a true part of the time that no solver gives, as on a crooked line.
    `correction[pick]` takes the fast solver's times to the accurate solver's.
    """

    survey: Survey
    prior: Expansion
    forward: TravelTimes
    effects: Effects = field(default_factory=lambda: Effects(delay_spread=1.0))
    noise_law: NoiseLaw = field(default_factory=lambda: NoiseLaw(robust=False, scaling="never"))
    known: KnownData = field(default_factory=KnownData.nothing)
    lag: Floats | float = 0.0
    correction: Floats | float = 0.0

    @cached_property
    def observed(self) -> Floats:
        """Every datum, shape (datum,)."""
        return np.append(self.survey.times, self.known.values)

    @property
    def picks(self) -> slice:
        """Where the picks are among the data."""
        return slice(self.survey.times.size)

    @cached_property
    def variances(self) -> Variances:
        """The prior variances of a point's coefficients."""
        own = self.prior.variances
        return Variances(np.append(own.fixed, self.effects.variances), own.spectra)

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
        ground, scale = self.prior.ground, self.forward.scale
        ground = ground._replace(blur=blur) if blur else ground
        slowness, slopes = np.empty(self.prior.grid.size), np.empty_like(ground.mean)
        fill_ground(ground, point, slowness, slopes)
        known, known_slopes = self._known_terms.predict(slowness, point)
        arrivals, stretch = self.forward.solve(slowness / scale, rays), self._stretch(point)

        def jacobian() -> Jacobian:
            rows, by_field = arrivals.derivatives(), np.divide(slopes, scale, dtype=np.float32)
            if self.effects.names:
                by_stretch = _times_rows(self._stretches, stretch * arrivals.times)
                rows = sparse.hstack([_times_rows(rows, stretch), by_stretch, self._delays], "csr")
            if not known.size:
                return Jacobian.of(ground, by_field, rows)
            of_known = sparse.csr_array(known_slopes[:, None] * self._known_terms.by_cell * scale)
            of_known.resize(known.size, rows.shape[1])
            direct = known_slopes[:, None] * self._known_terms.by_coefficient
            return Jacobian.of(ground, by_field, sparse.vstack([rows, of_known], "csr"), direct)

        times = stretch * arrivals.times + self._delay(point) + self.correction
        return Prediction(np.append(times, known), cache(jacobian), arrivals.rays)

    def times(self, point: Floats) -> Floats:
        """Of the picks, shape (pick,)."""
        return self.predict(point).data[self.picks]

    def accurate_times(self, points: Floats) -> Floats:
        """Shape (point, pick), on the prior's finer cells."""
        times = self.forward.accurate(self.prior, points, self.effects.of("anisotropy", points))
        return times * self._stretch(points, self.effects.anisotropy_terms) + self._delay(points)

    def solver_errors(self, points: Floats) -> Floats:
        """The accurate times less the fast solver's, uncorrected: shape (point, pick)."""
        solved = [self.times(point) - self.correction for point in points]
        return self.accurate_times(points) - solved

    def _stretch(self, points: Floats, first: int = 0) -> Floats:
        """The factor on each time, by the effects from the `first` on: shape (..., pick)."""
        start = self.prior.ground.size
        coefficients = points[..., start : start + self._stretches.shape[1]].copy()
        coefficients[..., :first] = 0
        return np.exp(self._stretches @ coefficients.T).T

    def _delay(self, points: Floats) -> Floats:
        """What the effects and the lag add to each time: shape (..., pick)."""
        coefficients = points[..., points.shape[-1] - self._delays.shape[1] :]
        return (self._delays @ coefficients.T).T + self.effects.means.sum() + self.lag

    @cached_property
    def _known_terms(self) -> KnownTerms:
        return self.known.terms(self.prior)

    @cached_property
    def _stretches(self) -> sparse.csr_array:
        """Shape (pick, coefficient), as `_delays` has."""
        return self.effects.stretches(self.survey.geometry).T.tocsr()

    @cached_property
    def _delays(self) -> sparse.csr_array:
        return self.effects.delays(self.survey.geometry).T.tocsr()


def _times_rows(matrix: sparse.csr_array, factors: Floats) -> sparse.csr_array:
    """With each row times its factor."""
    values = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)
