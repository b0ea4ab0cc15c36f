"""The prior of every survey: rough fields, and layers or bodies at the level sets of others.

Its latent value is log slowness over that at the top. docs/error-bars.md gives the reasons.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter, label, map_coordinates

from extomo.geometry.grid import Grid
from extomo.problem.expansion import Expansion, Scale, Series, Spectrum, Variances, waves_for
from extomo.problem.ground import LAYER, REGION, SLOW, Basis, Ground, Product
from extomo.support.arrays import Bools, Floats
from extomo.survey.model.tuned import Normal, Tuned
from extomo.survey.site.knowledge import KnownRegion

View = Literal["map", "section", "line"]  # in a volume, an array on the ground is a line too
_SOFT_BOUND = 0.01  # of the log range
_UNUSED = 1e-10  # the variance of a coefficient that no part of the prior needs
# Standard deviations of the level, the vertical slope, the bend, and a horizontal slope.
_TRENDS = {
    "map": (0.7, 0.1, 0.01, 0.1),
    "section": (0.7, 0.4, 0.03, 0.05),
    "line": (0.7, 0.7, 0.15, 0.05),
}
_BEDROCK_LEVEL = 0.4
# Sediment that is full of water is a little faster than water, and gains little with depth.
BED_OVER_WATER = Scale(median=1.12, log_spread=0.12)
_WET_GRADIENT = Normal(mean=0.15, spread=0.15)
_NO_GRADIENT = Normal(mean=0.0, spread=0.1)
_HIDDEN_CONTRAST = 0.4  # in log slowness, over the layer above
_RIM_OF_REGION = 0.1  # its standard deviation, in cells
_WAVES_DOWN = 5  # beneath a surface array
_JAGGED = Scale(1.0)  # the decay of a spectrum whose correlation along one axis is exponential


@dataclass(frozen=True, eq=False)
class Body:
    """The first guess of a sharp body of any shape, from an anomaly of a smoother model.

    It is `SLOW` or `FAST` by its `kind`, and is guessed to fill the `cells`, in the grid's shape.
    """

    kind: int
    cells: Bools

    @classmethod
    def at_peak(cls, kind: int, anomaly: Floats, rim_level: float) -> Self:
        """Around the peak of an `anomaly` of that kind, down to this share of its height."""
        height = kind * anomaly
        regions, _ = label(height >= min(rim_level * height.max(), height.max()))
        return cls(kind, regions == regions.flat[height.argmax()])

    @property
    def radius(self) -> float:
        """Half the side of a square or a cube of its size, in cells."""
        return max(float(self.cells.sum() ** (1 / self.cells.ndim)) / 2, 1.0)

    @property
    def thickness(self) -> float:
        """The greatest distance inside its rim, in cells."""
        return max(float(self._inside.max()), 1.5)

    def is_like(self, other: "Body") -> bool:
        """Whether both are of a kind, and share most of their cells."""
        shared, either = np.sum(self.cells & other.cells), np.sum(self.cells | other.cells)
        return bool(self.kind == other.kind and shared > 0.6 * either)

    def inside_at(self, places: Sequence[Floats]) -> Floats:
        """The distance inside its rim, in cells, at `places` from 0 to 1 along each axis."""
        indices = [at * count - 0.5 for at, count in zip(places, self.cells.shape, strict=True)]
        return map_coordinates(self._inside, indices, order=1, mode="nearest")

    @cached_property
    def _inside(self) -> Floats:
        inward, outward = distance_transform_edt(self.cells), distance_transform_edt(~self.cells)
        signed = np.where(self.cells, inward - 0.5, 0.5 - outward)
        return gaussian_filter(signed, 0.6, mode="nearest")


class Structure(NamedTuple):
    """What the ground has besides its rough field.

    Bedrock begins at the last interface, unless it has so many layers `in_rock` beneath its top.
    The layer above it may be `hidden`: slower than the one before, so it sends no first arrival.
    The layers above the last interface gain speed with depth, unless they are `uniform`.
    """

    interfaces: int = 0
    bodies: tuple[Body, ...] = ()
    hidden: bool = False
    in_rock: int = 0
    levels: tuple[float, ...] = ()  # where the interfaces are expected, if not as usual
    uniform: bool = False

    def level(self, number: int) -> float:
        """Of an interface, which counts from 1; or of the top, for 0."""
        if self.levels and number:
            return self.levels[number - 1]
        return _BEDROCK_LEVEL * number / self.interfaces


class _Field(NamedTuple):
    """`mean` takes the cells' places along each axis, the vertical first, from 0 to 1."""

    series: Series
    mean: Callable[..., Floats | float]
    trend: Sequence[float]  # for `Series.trend`; the last serves every horizontal axis
    spectra: Sequence[Spectrum]


@dataclass(frozen=True, eq=False)
class AdaptivePrior:
    """Slowness between `min` and `max`, in the survey's unit of time over its unit of length.

    `top` and `bottom` are its medians at the ends of the grid, whose last coordinate points `up` if
    that is 1. The rough field has about `most_terms` coefficients at most.
    """

    min: float
    max: float
    view: View
    top: float
    bottom: float
    up: int = 1
    most_terms: int = 1000
    structure: Structure = Structure()  # noqa: RUF009 (immutable)
    tuned: Tuned = Tuned()  # noqa: RUF009
    regions: tuple[KnownRegion, ...] = ()
    under_water: bool = False

    def bounded(self, latent: Floats) -> Floats:
        """`top` times exp(latent), eased into the bounds."""
        low, high = np.log([self.min, self.max])
        soft, free = _SOFT_BOUND * (high - low), np.log(self.top) + latent
        above, below = (np.logaddexp(0, (free - bound) / soft) for bound in (low, high))
        return np.exp(low + soft * (above - below))

    def expansion(self, grid: Grid) -> Expansion:
        """The prior as independent Gaussian coefficients, on a `grid` and on finer cells."""
        units = list(self._units(grid))
        fields = [self._background(grid), *(each for _, *pair in units for each in pair)]
        kinds, starts = [kind for kind, *_ in units], [0]
        fixed, spectra = [], []
        for each in fields:
            fixed.append(np.full(np.prod(each.series.shape), _UNUSED))
            slopes = [each.trend[-1]] * (grid.dim - 2)
            fixed[-1][each.series.trend] += np.square([*each.trend, *slopes])
            # A grid with one cell along an axis has no wave along it.
            own = (s for s in each.spectra if s.coefficients.size)
            spectra += [s._replace(coefficients=starts[-1] + s.coefficients) for s in own]
            starts.append(starts[-1] + fixed[-1].size)

        def ground(cells: Grid) -> Ground:
            places = cells.places(self.up)
            mesh = np.meshgrid(*places, indexing="ij", sparse=True)
            means = [np.broadcast_to(each.mean(*mesh), cells.shape).ravel() for each in fields]
            bases = [each.series.basis(places) for each in fields]
            ties = [
                (2 * above + 1, 2 * above, self._delay_basis(grid, cells, bases[2 * above], above))
                for above in range(self.structure.interfaces)
            ]
            return Ground.of(self.bounded, np.array(means), bases, kinds, ties)

        split: tuple[int, ...] = (2, 3) if self.view == "line" else (2, 2) if units else (1, 1)
        if grid.dim == 3:  # its solver needs the finer cells even in smooth ground
            split = (2, 2, 4 if self.view == "line" else 2)
        variances = Variances(np.concatenate(fixed), spectra)
        bedrock = self.structure.interfaces - self.structure.in_rock
        return Expansion(grid, ground(grid), variances, ground(grid.split(*split)), split, bedrock)

    def interface_depths(self, expansion: Expansion, points: Floats) -> Floats:
        """Below the top of the grid, in its unit: shape (point, interface, column)."""
        grid, levels = expansion.grid, expansion.ground.interface_levels(points)
        # An interface ends where a later one rises above it.
        levels = np.minimum.accumulate(levels[:, ::-1], axis=1)[:, ::-1]
        depths = grid.depth_edges(self.up)
        beyond = np.maximum(levels - 1, 0) * grid.shape[0] * (depths[-1] - depths[-2])
        return np.interp(levels, np.linspace(0, 1, depths.size), depths) + beyond

    def interface_velocities(self, expansion: Expansion, points: Floats) -> Floats:
        """The median a row above each interface, and a row beneath: shape (2, point, interface)."""
        shape, ground = expansion.grid.shape, expansion.ground
        downward = 1 / ground.slowness(points).reshape(len(points), shape[0], -1)[:, :: -self.up]
        rows = np.floor(ground.interface_levels(points) * shape[0]).astype(int)
        nearby = (np.clip(rows + step, 0, shape[0] - 1) for step in (-1, 1))
        return np.median([np.take_along_axis(downward, each, 1) for each in nearby], axis=3)

    def layering_like(self, slowness: Floats, interfaces: int) -> Structure | None:
        """With its interfaces where a smooth `slowness[row, ...]` passes between the layers.

        There is none if they lie so near the usual levels that a fit from those will find them.
        """
        by_row = np.log(slowness[:: -self.up]).reshape(len(slowness), -1)
        logs = np.minimum.accumulate(np.median(by_row, axis=1))
        between = np.linspace(logs[0], logs[-1], 2 * interfaces + 1)[1::2]
        levels = np.mean(logs[:, None] > between, axis=0)
        guess = Structure(interfaces, levels=tuple(levels.tolist()))
        apart = guess.level(interfaces) - _BEDROCK_LEVEL
        return guess if abs(apart) > self.tuned.interface_level_spread else None

    def anomalies(
        self, expansion: Expansion, point: Floats, inside: Bools
    ) -> Iterator[tuple[Floats, float]]:
        """Where a fit may have drawn a body smoothly: log slowness in the grid's shape.

        Each comes with the share of its peak at which to guess the rim. The first is what the rough
        fields add. A body that fills much of the grid has gone into the trend as well.
        """
        ground, shape, smooth = expansion.ground, expansion.grid.shape, point.copy()
        for spectrum in expansion.variances.spectra:
            if spectrum.name.startswith(("field", "layer")):
                smooth[spectrum.coefficients] = 0
        rough, plain = np.log(ground.slowness(np.array([point, smooth])))
        yield (rough - plain).reshape(shape), self.tuned.rim_level
        if self.view != "line":
            background = ground.fields(point)[0].reshape(shape).astype(float)
            yield background - np.median(background[inside]), self.tuned.wide_rim_level

    def _series(self, grid: Grid, share: float) -> Series:
        """With this `share` of the most terms that a field may have."""
        most, is_plane = share * self.most_terms, grid.dim == 2
        counts = _waves_within(grid.shape, most)
        if self.view == "line" and not is_plane:  # the picks tell more along the ground
            counts = [_WAVES_DOWN, *_waves_within(grid.shape[1:], most / _WAVES_DOWN)]
        elif self.view == "line":
            across = waves_for(min(grid.shape[1], np.sqrt(2.5 * share * self.most_terms)))
            counts = [min(counts[0], 2 * int(most / across / 3) + 1), across]
        spans = [float(np.ptp(edges)) for edges in grid.edges]
        return Series(spans, counts, tilted=self.view != "line" and is_plane)

    def _rough(self, name: str, series: Series) -> Iterator[Spectrum]:
        """The rough field, and in a section the parts that vary along one axis only."""
        tuned, height, width = self.tuned, series.spans[0], max(series.spans[1:])
        usual_stretch = np.sqrt(width / height) if self.view == "line" else 1
        yield Spectrum(
            *(name, *series.terms, tuned.field_amplitude),
            length=tuned.field_length.times(np.sqrt(width * height)),
            decay=tuned.field_decay,
            stretch=Scale(usual_stretch, tuned.stretch_spread),
            tilt=Scale(1.0, tuned.stretch_spread if series.tilted else 0.0),
        )
        terms, wavenumbers = series.terms
        length = Scale(tuned.field_length.median)
        if self.view != "map":
            flat = ~wavenumbers[1:].any(axis=0)
            amplitude = tuned.line_layering if self.view == "line" else tuned.layering
            scales = amplitude, length.times(series.spans[0])
            yield Spectrum(f"{name} layering", terms[flat], wavenumbers[:, flat], *scales, _JAGGED)
        if self.view == "section":
            upright = wavenumbers[0] == 0
            scales = tuned.slabs, length.times(series.spans[1])
            yield Spectrum("slabs", terms[upright], wavenumbers[:, upright], *scales, _JAGGED)

    def _background(self, grid: Grid) -> _Field:
        if self.structure.interfaces:
            return self._layer(grid, 0)
        series, fall = self._series(grid, 1.0), np.log(self.bottom / self.top)
        spectra = list(self._rough("field", series))
        return _Field(series, lambda level, *_: fall * level, _TRENDS[self.view], spectra)

    def _layer(self, grid: Grid, number: int) -> _Field:
        """The latent value of the layer beneath so many interfaces."""
        tuned, count = self.tuned, self.structure.interfaces
        gradient = tuned.bedrock_gradient if number == count else tuned.cover_gradient
        value, top = np.log(self.bottom / self.top) * number / count, self.structure.level(number)
        if self.structure.hidden and number < count:  # the picks see one layer fewer
            value = np.log(self.bottom / self.top) * min(number, count - 2) / (count - 1)
            value += _HIDDEN_CONTRAST if number == count - 1 else 0
        if number < count and (self.under_water or self.structure.uniform):
            gradient = _WET_GRADIENT if self.under_water else _NO_GRADIENT
        series, name = self._series(grid, 0.7), f"layer {number + 1}" if number else "field"
        return _Field(
            series,
            lambda level, *_: value - gradient.mean * (level - top),
            (tuned.layer_spread, gradient.spread, 0.01, 0.05),
            list(self._rough(name, series)),
        )

    def _units(self, grid: Grid) -> Iterator[tuple[int, _Field, _Field]]:
        """Each one's kind, its level set, and its value."""
        for number in range(1, self.structure.interfaces + 1):
            yield LAYER, self._interface(grid, number), self._layer(grid, number)
        for number, body in enumerate(self.structure.bodies, 1):
            yield body.kind, self._rim(grid, body, number), self._contrast(grid, body)
        for number, region in enumerate(self.regions, 1):
            rim = _Field(_constant(grid), region.inside, (_RIM_OF_REGION, 0, 0, 0), [])
            yield REGION, rim, self._within(grid, region, number)

    def _within(self, grid: Grid, region: KnownRegion, number: int) -> _Field:
        """Three quarters of the variance of its latent value are common to the whole region."""
        series, value = self._series(grid, 0.1), np.log(region.slowness / self.top)
        length = Scale(self.tuned.field_length.median * np.prod(series.spans) ** (1 / grid.dim))
        scales = Scale(region.spread / 2), length, Scale(1.5)
        texture = [Spectrum(f"region {number}", *series.terms, *scales)]
        return _Field(series, lambda *_: value, (0.75**0.5 * region.spread, 0, 0, 0), texture)

    def _interface(self, grid: Grid, number: int) -> _Field:
        tuned, rows, spans = self.tuned, grid.shape[0], [np.ptp(each) for each in grid.edges[1:]]
        waves = _waves_within(grid.shape[1:], self.most_terms)
        series = Series((1.0, *spans), (1, *waves), vertical_trends=0)
        width = float(max(spans))
        scales = tuned.interface_relief.times(rows), tuned.interface_length.times(width)
        relief = Spectrum(f"interface {number}", *series.terms, *scales, tuned.interface_decay)
        usual = self.structure.level(number)
        trend = rows * tuned.interface_level_spread * np.array([1, 0.5])
        return _Field(series, lambda level, *_: rows * (level - usual), trend, [relief])

    def _delay_basis(self, grid: Grid, cells: Grid, layer: Basis, number: int) -> Basis:
        """By how many rows of `grid` a layer's base rises, if the layer is slower at some depth.

        That keeps the time through it, which is all that head waves tell. Otherwise a fit would
        gain by slowing the layer, which shrinks the relief, and would put bedrock too high.
        """
        [(down, *sideways)], downward = layer, slice(None, None, -self.up)
        level, coarse = cells.places(self.up)[0], grid.places(self.up)[0]
        within = level > self.structure.level(number)
        delays = (down * (within * np.diff(cells.edges[0]))[:, None])[downward]
        row = np.interp(level, coarse[downward], np.diff(grid.edges[0])[downward])
        rise = (np.cumsum(delays, axis=0) - delays / 2)[downward] / row[:, None]
        return [Product(rise, *(each * (np.arange(len(each)) == 0)[:, None] for each in sideways))]

    def _rim(self, grid: Grid, body: Body, number: int) -> _Field:
        """The distance inside the body's guessed rim, plus a field that moves the rim."""
        tuned = self.tuned
        series = Series(grid.shape, self._series(grid, 0.5).waves)
        scales = tuned.rim_shift.times(body.thickness), tuned.rim_length.times(body.radius)
        shift = Spectrum(f"body {number}", *series.terms, *scales, tuned.rim_decay)

        def inside(level: Floats, *others: Floats) -> Floats:
            return body.inside_at(np.broadcast_arrays(level if self.up < 0 else 1 - level, *others))

        return _Field(series, inside, (scales[0].median / 2, 0, 0, 0), [shift])

    def _contrast(self, grid: Grid, body: Body) -> _Field:
        """The log of what the body adds to the latent value, or takes away."""
        contrast = self.tuned.slow_contrast if body.kind == SLOW else self.tuned.fast_contrast
        trend = (contrast.log_spread, 0, 0, 0)
        return _Field(_constant(grid), lambda *_: np.log(contrast.median), trend, [])


def _constant(grid: Grid) -> Series:
    return Series([1.0] * grid.dim, [1] * grid.dim)


def _waves_within(cells: Sequence[int], most: float) -> list[int]:
    """Along each axis of so many `cells`, coarsened alike to about the `most` in all."""
    coarsening = min((most / np.prod([waves_for(each) for each in cells])) ** (1 / len(cells)), 1)
    return [waves_for(coarsening * each) for each in cells]
