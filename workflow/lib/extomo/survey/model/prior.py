"""The prior of every survey: rough fields, with layers and bodies at the level sets of others.

Its latent value is log slowness over that at the top. Every member has the same coefficients, and
its structure says which layers and bodies are present. docs/error-bars.md gives the reasons.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from extomo.geometry.grid import Grid
from extomo.problem.expansion import Expansion, Scale, Series, Spectrum, Variances, waves_for
from extomo.problem.ground import FAST, LAYER, REGION, ROCK, SLOW, Ground
from extomo.support.arrays import Floats, Ints
from extomo.survey.model.tuned import Tuned
from extomo.survey.site.knowledge import KnownRegion

View = Literal["map", "section", "line"]  # in a volume, an array on the ground is a line too
BODIES = {"slow": SLOW, "fast": FAST}
MIDDLE_LAYERS = ("upper", "lower")
_SOFT_BOUND = 0.01  # of the log range
_UNUSED = 1e-10  # the variance of a coefficient that no part of the prior needs
# Standard deviations of the level, the vertical slope, the bend, and a horizontal slope.
_TRENDS = {"map": (0.7, 0.1, 0.01, 0.1), "section": (0.7, 0.4, 0.03, 0.05)}
_SLOPE_AND_BEND = (lambda level: level - 0.5, lambda level: (2 * level - 1) ** 2)
_RIM_OF_REGION = 0.1  # its standard deviation, in cells
_JAGGED = Scale(1.0)  # the decay of a spectrum whose correlation along one axis is exponential
_SHARE_A_WAVE = {2: 0.07, 3: 0.15}  # of the terms, for each wave down a layer, by the axes
_GRAIN = 0.5  # of the top row: the depth beneath which velocity follows a power of depth


class Field(NamedTuple):
    """`mean` takes the cells' places along each axis, the vertical first, from 0 to 1.

    `trend` has standard deviations for `Series.trend`, if a structure does not give them.
    """

    series: Series
    spectra: Sequence[Spectrum] = ()
    trend: Sequence[float] = (0.0,)
    mean: Callable[..., Floats | float] = lambda *_: 0.0


@dataclass(frozen=True, eq=False)
class AdaptivePrior:
    """Slowness between `min` and `max` on a `grid`, in the survey's unit of time over its length.

    The latent value is zero at the slowness `top`. The grid's last coordinate points `up` if that
    is 1. A field has about `most_terms` coefficients for each length that a ray can `reach`. Only
    an ensemble's prior `has_edges`.
    """

    grid: Grid
    min: float
    max: float
    view: View
    top: float
    up: int = 1
    reach: float = np.inf
    most_terms: int = 1000
    has_edges: bool = True
    regions: tuple[KnownRegion, ...] = ()
    tuned: Tuned = Tuned()  # noqa: RUF009 (immutable)

    def bounded(self, latent: Floats) -> Floats:
        """`top` times exp(latent), eased into the bounds."""
        low, high = np.log([self.min, self.max])
        soft, free = _SOFT_BOUND * (high - low), np.log(self.top) + latent
        above, below = (np.logaddexp(0, (free - bound) / soft) for bound in (low, high))
        return np.exp(low + soft * (above - below))

    @cached_property
    def expansion(self) -> Expansion:
        """The prior as independent Gaussian coefficients, on its grid and on finer cells."""
        grid, fields, kinds = self.grid, self.fields, [kind for kind, _ in self._units]
        fixed, spectra = np.full(self._starts[-1], _UNUSED), []
        for name, each in fields.items():
            fixed[self.trend(name)] += self.trend_variances(name, each.trend)
            # A grid with one cell along an axis has no wave along it.
            own, places = (s for s in each.spectra if s.coefficients.size), self.places(name)
            spectra += [s._replace(coefficients=places[s.coefficients]) for s in own]

        def ground(cells: Grid) -> Ground:
            places = cells.places(self.up)
            mesh = np.meshgrid(*places, indexing="ij", sparse=True)
            means = [
                np.broadcast_to(each.mean(*mesh), cells.shape).ravel() for each in fields.values()
            ]
            bases = [each.series.basis(places) for each in fields.values()]
            return Ground.of(self.bounded, np.array(means), bases, kinds)

        split: tuple[int, ...] = (2, 3) if self.view == "line" else (2, 2) if kinds else (1, 1)
        if grid.dim == 3:  # its solver needs the finer cells even in smooth ground
            split = (2, 2, 4 if self.view == "line" else 2)
        bedrock = list(fields).index("rock top") if "rock top" in fields else 0
        variances = Variances(fixed, spectra)
        return Expansion(grid, ground(grid), variances, ground(grid.split(*split)), split, bedrock)

    @cached_property
    def fields(self) -> dict[str, Field]:
        """By name, in the order of `Ground`."""
        of_units = {name: each for _, own in self._units for name, each in own.items()}
        return {"ground": self._background()} | of_units

    def places(self, name: str) -> Ints:
        """Of a field's coefficients in a point."""
        at = list(self.fields).index(name)
        return np.arange(*self._starts[at : at + 2])

    def field(self, name: str, points: Floats) -> Floats:
        """Its value in each cell, shape (point, cell), from `points[point, coefficient]`."""
        ground, at = self.expansion.ground, list(self.fields).index(name)
        own = ground._replace(products=ground.products[ground.products[:, 0] == at])
        return np.array([own.fields(point)[at] for point in points])

    def nearest(self, name: str, values: Floats) -> Floats:
        """Coefficients with which a field draws about these `values`, in the grid's shape."""
        return self.fields[name].series.nearest(values, self.grid.places(self.up))

    def trend(self, name: str) -> Ints:
        """The same, of its level, its profiles, and its horizontal slopes."""
        return self.places(name)[self.fields[name].series.trend]

    def trend_variances(self, name: str, spreads: Sequence[float]) -> Floats:
        """For those, from their `spreads`, of which the last serves all that are left."""
        return np.take(spreads, np.arange(self.fields[name].series.trend.size), mode="clip") ** 2

    def depth_of(self, levels: Floats) -> Floats:
        """Below the top of the grid, in its unit. A *level* is a share of the rows from the top."""
        depths = self.grid.depth_edges(self.up)
        return np.interp(levels, np.linspace(0, 1, depths.size), depths)

    def level_of(self, depths: Floats) -> Floats:
        """The reverse of `depth_of`."""
        edges = self.grid.depth_edges(self.up)
        return np.interp(depths, edges, np.linspace(0, 1, edges.size))

    @property
    def rows_per_log(self) -> float:
        """The rows thicken downward, so that this many make the depth about e times as great."""
        first, last = np.diff(self.grid.depth_edges(self.up))[[0, -1]]
        return float(self.grid.shape[0] / max(np.log(last / first), 1))

    def log_depth(self, levels: Floats) -> Floats:
        """The profile of a power law, which is zero in the middle of the top row."""
        first = self.grid.depth_edges(self.up)[1]
        return np.log((self.depth_of(levels) / first + _GRAIN) / (0.5 + _GRAIN))

    @cached_property
    def _starts(self) -> Ints:
        return np.cumsum([0, *(np.prod(each.series.shape) for each in self.fields.values())])

    @cached_property
    def _units(self) -> list[tuple[int, dict[str, Field]]]:
        """Each one's kind, and its fields: first its level set, and then its value."""
        units, constant = [], Field(Series([1.0] * self.grid.dim, [1] * self.grid.dim))
        if self.view == "line" and self.has_edges:
            units += [(LAYER, self._layer(name, 1)) for name in MIDDLE_LAYERS]
            units.append((ROCK, self._layer("rock", 5) | {"loss": constant, "fade": constant}))
            units.append((LAYER, self._layer("fresh rock", 1)))
        for name, kind in BODIES.items() if self.has_edges else ():
            rim = Field(Series(self.grid.shape, self._series(self.tuned.body_terms).waves))
            units.append((kind, {f"{name} rim": rim, name: constant}))
        for number, region in enumerate(self.regions):
            rim = constant._replace(trend=(_RIM_OF_REGION, 0), mean=region.inside)
            units.append(
                (REGION, {f"region {number} rim": rim, f"region {number}": self._within(region)})
            )
        return units

    @property
    def _width(self) -> float:
        """The length that those of the fields are shares of, along the ground."""
        width = max(float(np.ptp(edges)) for edges in self.grid.edges[1:])
        return min(width, self.reach) if self.view == "line" else width

    def _series(self, share: float, *profiles: Callable[[Floats], Floats], down: int = 0) -> Series:
        """With this `share` of the most terms. Under a line, so many waves may go `down`."""
        grid, spans = self.grid, [float(np.ptp(edges)) for edges in self.grid.edges]
        most = share * self.most_terms
        if self.view != "line":
            return Series(spans, _waves_within(grid.shape, most), grid.dim == 2, profiles)
        down = min(down or (11 if grid.dim == 2 else 5), waves_for(grid.shape[0]))
        most *= max(spans[1:]) / self._width
        return Series(spans, [down, *_waves_within(grid.shape[1:], most / down)], False, profiles)

    def _rough(self, name: str, series: Series) -> Iterator[Spectrum]:
        """The rough field, and in a section the parts that vary along one axis only."""
        tuned, height, width = self.tuned, series.spans[0], self._width
        usual_stretch = np.sqrt(width / height) if self.view == "line" else 1
        yield Spectrum(
            *(name, *series.terms),
            amplitude=tuned.line_amplitude if self.view == "line" else tuned.field_amplitude,
            length=tuned.field_length.times(np.sqrt(width * height)),
            decay=tuned.field_decay,
            stretch=Scale(usual_stretch, tuned.stretch_spread),
            tilt=Scale(1.0, tuned.stretch_spread if series.tilted else 0.0),
        )
        terms, wavenumbers = series.terms
        length = Scale(tuned.field_length.median)
        if self.view == "line":
            level = wavenumbers[0] == 0
            scales = tuned.lateral, tuned.field_length.times(width)
            yield Spectrum(f"{name} along", terms[level], wavenumbers[:, level], *scales, _JAGGED)
        if self.view == "section":
            flat, upright = ~wavenumbers[1:].any(axis=0), wavenumbers[0] == 0
            scales = tuned.layering, length.times(series.spans[0])
            yield Spectrum("layering", terms[flat], wavenumbers[:, flat], *scales, _JAGGED)
            scales = tuned.slabs, length.times(series.spans[1])
            yield Spectrum("slabs", terms[upright], wavenumbers[:, upright], *scales, _JAGGED)

    def _background(self) -> Field:
        """Under a line it is the cover, whose profiles are the level, its square and log depth."""
        is_line = self.view == "line"
        profiles = (np.positive, np.square, self.log_depth) if is_line else _SLOPE_AND_BEND
        series = self._series(0.6 if is_line else 1.0, *profiles)
        spectra = list(self._rough("field", series))
        return Field(series, spectra, _TRENDS.get(self.view, (0.0,)))

    def _layer(self, name: str, waves_down: int) -> dict[str, Field]:
        """Its top is where the level set, which rises by 1 for each row, is zero."""
        tuned, rows, top = self.tuned, self.grid.shape[0], self._series(1.0, down=1)
        scales = (
            tuned.relief.times(self.rows_per_log),
            tuned.relief_length.times(self._width),
            tuned.relief_decay,
        )
        relief = Spectrum(f"{name} top", *top.terms, *scales)
        series = self._series(
            _SHARE_A_WAVE[self.grid.dim] * waves_down, np.positive, down=waves_down
        )
        return {
            f"{name} top": Field(top, [relief], mean=lambda level, *_: rows * level),
            name: Field(series, list(self._rough(name, series))),
        }

    def _within(self, region: KnownRegion) -> Field:
        """Three quarters of the variance of its latent value are common to the whole region."""
        series, value = self._series(0.1), np.log(region.slowness / self.top)
        length = Scale(
            self.tuned.field_length.median * np.prod(series.spans) ** (1 / self.grid.dim)
        )
        texture = Spectrum("region", *series.terms, Scale(region.spread / 2), length, Scale(1.5))
        return Field(series, [texture], (0.75**0.5 * region.spread, 0), lambda *_: value)


def _waves_within(cells: Sequence[int], most: float) -> list[int]:
    """Along each axis of so many `cells`, coarsened alike to about the `most` in all."""
    coarsening = min((most / np.prod([waves_for(each) for each in cells])) ** (1 / len(cells)), 1)
    return [waves_for(coarsening * each) for each in cells]
