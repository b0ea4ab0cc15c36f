"""The default prior for surveys, whose amplitudes and lengths are sampled with the model.

All of it is in log slowness, so 0.05 is about 5 %. docs/error-bars.md gives the reasons.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from extomo.arrays import Floats, Ints
from extomo.model.expansion import Expansion, Scale, Spectrum, Variances
from extomo.model.grid import Grid
from extomo.model.ground import BODY, Ground, tabulate
from extomo.model.trend import TREND_SPREADS, TrendPrior

_LINE_SPLIT, _BODY_SPLIT = (2, 3), (3, 3)
# More terms than these would cost more in linear algebra than the solver does.
_MOST_TERMS, _MOST_LINE_TERMS, _MOST_ALONG_LINE = 600, 300, 48

_BETWEEN_INTERFACES = (0.7, 0.05, 0.01, 0.01)
_COVER_GRADIENT, _BEDROCK_GRADIENT = (0.5, 0.35), (0.25, 0.3)  # mean and spread
_DECAY = 1.5  # that of ground with sharp edges
_FIELD, _LAYERING = Scale(0.04, 1.2, 0.012), Scale(0.03, 1.2, 0.005)
# Slabs parallel to two boreholes hardly change a time, so the picks cannot rule them out.
_SLABS = Scale(0.012, 0.8, 0.015)
_DIPPING, _BEDS = Scale(0.08, 0.8), 24  # and their terms
_UNDULATION, _CONTRAST = Scale(0.025, 1.0, 0.01), Scale(0.025, 1.2, 0.015)
_LEVEL_SPREAD, _CONTRAST_SPREAD = 0.07, 0.25
_BODY_CONTRAST = np.log(0.5)
_BODY_SPREADS = (0.25, 0.25, 0.4, 0.4, 0.4, 0.6)  # those of its centre are shares of the grid
_UNDER_LINE, _WITHIN_LAYERS = (
    Scale(0.03, 0.4, 0.01),
    Scale(0.02),
)  # layering, without and with interfaces


@dataclass(frozen=True, eq=False)
class AdaptivePrior(TrendPrior):
    """A trend, layering and a rough field, and any interfaces, slow bodies or dipping beds.

    `top` and `bottom` are those above any interface. `interfaces` are first guesses of each one's
    depth and the slowness beneath it, and `bodies` of each one's x, y and radius. `dip` is in
    radians from x toward y. All lengths are in the grid's unit.
    """

    interfaces: tuple[tuple[float, float], ...] = ()
    bodies: tuple[tuple[float, float, float], ...] = ()
    dip: float | None = None

    def expansion(self, grid: Grid) -> Expansion:
        """The prior as Gaussian coefficients."""
        split = _LINE_SPLIT if self.view == "line" else _BODY_SPLIT if self.bodies else (1, 1)
        ground = self._ground(grid, (1, 1))
        fixed = np.full(ground.size, 1e-10)
        fixed[:4] = np.square(_BETWEEN_INTERFACES if self.interfaces else TREND_SPREADS[self.view])
        shapes, field, bodies, series, gradients = _places(ground)
        fixed[gradients] = self._gradients()[:, 1] ** 2
        fixed[bodies] = np.square(_BODY_SPREADS) * [*[grid.size] * 2, 1, 1, 1, 1]
        for level, contrast in zip(series[::2], series[1::2], strict=True):
            fixed[[level[0], level[-1], contrast[0]]] = np.square(
                [_LEVEL_SPREAD, 0.7, _CONTRAST_SPREAD]
            )
        spectra = tuple(self._spectra(grid, shapes[4:], field, series))
        return Expansion(grid, ground, Variances(fixed, spectra), self._ground(grid, split), split)

    def depth_at(self, grid: Grid, levels: Floats) -> Floats:
        """Depth below the top of the grid, in its unit, at levels of `Ground` in any shape."""
        depths = self._depths(grid)
        beyond = np.maximum(levels - 1, 0) * grid.shape[0] * (depths[-1] - depths[-2])
        return np.interp(levels, np.linspace(0, 1, depths.size), depths) + beyond

    def draw(self, grid: Grid, count: int, rng: np.random.Generator) -> Floats:
        return self.expansion(grid).draw(count, rng)

    def in_words(self, velocities: Callable[[Floats], str], length_unit: str) -> str:
        words = super().in_words(velocities, length_unit)
        return words + ", and how many interfaces it has" * (self.view == "line")

    def _gradients(self) -> Floats:
        """The mean and spread of each layer's, if there are interfaces: shape (layer, 2)."""
        layers = [_COVER_GRADIENT] * len(self.interfaces) + [_BEDROCK_GRADIENT]
        return np.reshape(layers if self.interfaces else [], (-1, 2))

    def _depths(self, grid: Grid) -> Floats:
        """Of the edges of rows, from the top down."""
        return np.sort(np.max(self.up * grid.y_edges) - self.up * grid.y_edges)

    def _ground(self, grid: Grid, split: tuple[int, int]) -> Ground:
        (rows, columns), parts = grid.shape, grid.split(*split)
        (x, level), (mean, trend) = self.places(parts), self.trend(parts)
        if self.view == "line":
            across = min(columns, _MOST_ALONG_LINE)
            down = min(rows, _MOST_LINE_TERMS // across)
        else:
            share = min(np.sqrt(_MOST_TERMS / grid.size), 1)
            down, across = (int(np.ceil(share * count)) for count in grid.shape)
        layers = _cosines(level, 1 if self.view == "map" else min(rows, 60))[1:]
        shapes = np.vstack([trend, np.repeat(layers, x.size, axis=1)])
        if self.dip is not None:
            shapes = np.vstack([shapes, dipping_beds(grid, self.dip, parts.centres)])

        depths, steps = self._depths(grid), np.linspace(0, 1, rows + 1)
        guesses = [
            (np.interp(depth, depths, steps), np.log(self.top / slowness))
            for depth, slowness in self.interfaces
        ]
        bodies = np.reshape(self.bodies, (-1, 3)) / _cell_size(grid)
        bodies[:, 2] = np.log(bodies[:, 2])
        # With a coefficient near 1, the last term keeps an interface flat under hills.
        relief = self.up * (grid.relief_at(parts.x) - grid.relief_at(grid.x).mean()) / depths[-1]
        return Ground(
            knots=tabulate(self.bounded),
            mean=mean,
            shapes=shapes,
            down=np.ascontiguousarray(_cosines(level, down).T),
            across=_cosines(x, across),
            body_mean=np.reshape(
                [(x, y, r, r, 0, _BODY_CONTRAST) for x, y, r in bodies], (-1, BODY)
            ),
            centres=np.ascontiguousarray(parts.centres.T / _cell_size(grid)),
            fineness=float(split[0]),
            series_mean=np.ravel(guesses).astype(float),
            gradient_mean=self._gradients()[:, 0].copy(),
            keeps_delay=split == (1, 1),
            along=np.vstack([_cosines(x, min(columns, 100)), relief]),
            level=level,
        )

    def _spectra(self, grid: Grid, layers: Ints, field: Ints, series: Ints) -> Iterator[Spectrum]:
        """Given the places of the coefficients. Lengths are in the grid's unit."""
        width, height = float(np.ptp(grid.x_edges)), float(np.ptp(grid.y_edges))
        size = float(np.sqrt(width * height))
        length = Scale(0.15 * size, 0.8)
        stretch = {
            "map": Scale(1.0, 0.15),
            "section": Scale(1.1, 0.35),
            "line": Scale(float(np.sqrt(width / height))),
        }[self.view]
        if self.lengths:
            across, down = self.lengths
            length, stretch = Scale(np.sqrt(across * down / 2)), Scale(np.sqrt(across / down))
        if field.size > 1:
            waves = np.pi * np.indices(field.shape)[::-1].reshape(2, -1) / [[width], [height]]
            yield Spectrum(
                "field", field.ravel()[1:], waves[:, 1:], _DECAY, _FIELD, length, stretch
            )

        rough_x, rough_y = Scale(0.15 * width), Scale(0.15 * height)
        under_line = _WITHIN_LAYERS if self.interfaces else _UNDER_LINE
        layering = under_line if self.view == "line" else _LAYERING
        flat, dipping = np.split(layers, [layers.size - _BEDS * (self.dip is not None)])
        lines = [("layering", flat, height, 1.0, layering, rough_y)]
        lines.append(("dipping beds", dipping, size, 1.0, _DIPPING, Scale(0.1 * size)))
        if self.view == "section":
            lines.append(("slabs", field[0, 1:], width, 1.0, _SLABS, rough_x))
        for number, (level, contrast) in enumerate(zip(series[::2], series[1::2], strict=True), 1):
            lines.append((f"depth {number}", level[1:-1], width, 1.25, _UNDULATION, rough_x))
            lines.append((f"contrast {number}", contrast[1:-1], width, 1.0, _CONTRAST, rough_x))
        for name, terms, span, *shape in lines:
            if terms.size:
                waves = np.outer([np.pi / span, 0], np.arange(1, terms.size + 1))
                yield Spectrum(name, terms, waves, *shape)  # type: ignore[arg-type]


def dipping_beds(grid: Grid, dip: float, points: Floats) -> Floats:
    """Shapes that vary only across beds of this dip, at `points[point, 2]`: shape (term, point)."""
    across = np.array([-np.sin(dip), np.cos(dip)])
    span = np.abs(across) @ [np.ptp(grid.x_edges), np.ptp(grid.y_edges)]
    return _cosines(0.5 + (points - grid.centres.mean(axis=0)) @ across / span, _BEDS + 1)[1:]


def _cosines(position: Floats, count: int) -> Floats:
    """Orthonormal over positions from 0 to 1: shape (count, position)."""
    order = np.arange(count)[:, None]
    return np.where(order > 0, np.sqrt(2), 1) * np.cos(np.pi * order * position)


def _cell_size(grid: Grid) -> float:
    return float(np.sqrt(np.ptp(grid.x_edges) * np.ptp(grid.y_edges) / grid.size))


def _places(ground: Ground) -> list[Ints]:
    """Where each part's coefficients are: the shapes, field, bodies, series and gradients."""
    shapes: list[tuple[int, ...]] = [
        (len(ground.shapes),),
        (ground.down.shape[1], len(ground.across)),
        ground.body_mean.shape,
        (ground.series_mean.size, len(ground.along)),
        ground.gradient_mean.shape,
    ]
    parts = np.split(np.arange(ground.size), np.cumsum([np.prod(shape) for shape in shapes[:-1]]))
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
