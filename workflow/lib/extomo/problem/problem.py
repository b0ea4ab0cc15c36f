"""An inverse problem: the map from coefficients to predicted data, and the data themselves."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from extomo.geometry.stations import Survey
from extomo.problem.effects import Effects
from extomo.problem.expansion import Expansion, Scale, Spectrum, Variances
from extomo.problem.ground import Blur, fill_ground
from extomo.problem.jacobian import Jacobian, Rows
from extomo.problem.known import KnownData, KnownTerms
from extomo.problem.noise import NoiseLaw
from extomo.problem.times import Rays, TravelTimes
from extomo.support.arrays import Bools, Floats


class Prediction(NamedTuple):
    """`data[datum]`, and ways to their Jacobian and to the solver's rays.

    Those must first be asked for before the thread predicts again.
    """

    data: Floats
    jacobian: Callable[[], Jacobian]
    rays: Callable[[], Rays]


class Structure(NamedTuple):
    """One Gaussian of those whose mixture is the prior: its `centre`, and what `variances` it adds.

    Both have shape (coefficient,). So it says which layers and bodies there are, and about where.
    """

    centre: Floats
    variances: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """The data are a `survey`'s picks, and then what is `known`. Any units serve, if they agree.

    A point u holds the coefficients of the `prior`, then those of the `effects`. A pick is

        t(u) = forward(slowness(u)) × stretch(u) + delay(u) + lag + correction.

    `lag[pick]` is a true part of the time that no solver gives, as on a crooked line.
    `correction[pick]` takes the fast solver's times to the accurate solver's.

    `structures` draws one for a member, by its number and a *guide*: a smooth fit, near whose
    anomalies it may put edges. With no guide it has none. Without them, the prior is Gaussian.
    """

    survey: Survey
    prior: Expansion
    forward: TravelTimes
    effects: Effects = field(default_factory=Effects)
    noise_law: NoiseLaw = field(default_factory=NoiseLaw)
    known: KnownData = field(default_factory=KnownData.nothing)
    lag: Floats | float = 0.0
    correction: Floats | float = 0.0
    structures: Callable[[int, Floats | None, np.random.Generator], Structure] | None = None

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
        """The prior variances of a point's coefficients, before its structure's."""
        own, size, spectra = self.prior.variances, self.prior.ground.size + self.effects.size, []
        for name, effect in self.effects.named.items():
            places = size + self.effects.places(name)
            white = np.zeros((self.prior.grid.dim, places.size))
            amplitude = effect.spread.times(np.sqrt(places.size))
            spectra.append(Spectrum(name, places, white, amplitude, Scale(1.0), Scale(1.0)))
        return Variances(
            np.append(own.fixed, np.zeros(self.effects.size)), [*own.spectra, *spectra]
        )

    def structure(self, number: int, guide: Floats | None, rng: np.random.Generator) -> Structure:
        """A draw, for the member that has this `number`."""
        none = 0 * self.variances.fixed
        return self.structures(number, guide, rng) if self.structures else Structure(none, none)

    @cached_property
    def noise_terms(self) -> Floats:
        """See `NoiseLaw.terms`."""
        return self.noise_law.terms(self.survey.geometry.offsets)

    def predict(
        self, point: Floats, blur: Blur | None = None, rays: Rays | None = None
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
            matrix, by_effect, direct = arrivals.derivatives(), self._by_effect, np.zeros((0, 0))
            if known.size:
                of_known = known_slopes[:, None] * self._known_terms.by_cell * scale
                matrix = sparse.vstack([matrix, sparse.csr_array(of_known)], "csr")
                direct = known_slopes[:, None] * self._known_terms.by_coefficient
            by_cell, ones = Rows.of(matrix), np.ones(known.size)
            if self._stretches.any():
                by_cell = by_cell.scaled(np.append(stretch, ones))
                by_time = by_effect.scaled(np.append(stretch * arrivals.times, ones)).values
                values = np.where(self._stretches[by_effect.columns], by_time, by_effect.values)
                by_effect = by_effect._replace(values=values)
            # A layer or a body that is absent then costs nothing.
            felt = ground._replace(
                products=ground.products[np.take(slopes.any(1), ground.products[:, 0])]
            )
            by_field = np.divide(slopes, scale, dtype=np.float32)
            unit = np.ones(self.observed.size), np.ones(point.size)
            return Jacobian(felt, by_field, by_cell, by_effect, *unit, direct)

        times = stretch * arrivals.times + self._delay(point) + self.correction
        return Prediction(np.append(times, known), jacobian, arrivals.rays)

    def times(self, point: Floats) -> Floats:
        """Of the picks, shape (pick,)."""
        return self.predict(point).data[self.picks]

    def accurate_times(self, points: Floats) -> Floats:
        """Shape (point, pick), on the prior's finer cells."""
        others, places = points.copy(), self.effects.places("anisotropy")
        others[:, places] = 0
        times = self.forward.accurate(self.prior, points, points[:, places])
        return times * self._stretch(others) + self._delay(points)

    def solver_errors(self, points: Floats) -> Floats:
        """The accurate times less the fast solver's, uncorrected: shape (point, pick)."""
        solved = [self.times(point) - self.correction for point in points]
        return self.accurate_times(points) - solved

    def _stretch(self, points: Floats) -> Floats | float:
        """The factor that the effects put on each time: shape (..., pick)."""
        if not self._stretches.any():
            return 1.0
        return np.exp(
            self.effect_basis @ (points[..., self.prior.ground.size :] * self._stretches).T
        ).T

    def _delay(self, points: Floats) -> Floats:
        """What the effects and the lag add to each time: shape (..., pick)."""
        coefficients = points[..., self.prior.ground.size :] * ~self._stretches
        return (self.effect_basis @ coefficients.T).T + self.lag

    @cached_property
    def _known_terms(self) -> KnownTerms:
        return self.known.terms(self.prior)

    @cached_property
    def _stretches(self) -> Bools:
        return self.effects.marked("stretches")

    @cached_property
    def effect_basis(self) -> sparse.csr_array:
        """Of all effects, shape (pick, coefficient)."""
        none = sparse.csr_array((self.survey.times.size, 0))
        return sparse.hstack([none, *(each.basis for each in self.effects.named.values())], "csr")

    @cached_property
    def _by_effect(self) -> Rows:
        """The same, with an empty row for each known value."""
        rows = Rows.of(self.effect_basis)
        return rows._replace(first=np.pad(rows.first, (0, self.known.values.size), "edge"))
