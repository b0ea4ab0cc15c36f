"""What the user knows of the ground, placed on the grid."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from itertools import groupby
from typing import NamedTuple, Self

import numpy as np

from extomo.geometry.grid import Grid
from extomo.geometry.polygon import distance_inside
from extomo.io.table.file import File, Remarks
from extomo.problem.known import KnownData
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.support.words import counted, position_in_words
from extomo.survey.options import Settings
from extomo.survey.picks.known import Hole, Item, Log, Position, Zone, read_known
from extomo.survey.picks.picks import Picks
from extomo.survey.site.layout import Layout

_DEEPEST = 0.95  # of the grid, for a hole
_HOLES_SHOWN = 8
_POINTS_ON_SIDE = 8  # a straight side is bent in a draped grid


class KnownRegion(NamedTuple):
    """Its `slowness` has this `spread` in its log.

    `inside` takes `Grid.places`, and gives the distance inside its rim, in cells.
    """

    inside: Callable[..., Floats]
    slowness: float
    spread: float


@dataclass(frozen=True, eq=False)
class Knowledge:
    """In the survey's units. The last coordinate points `up` if that is 1."""

    grid: Grid
    up: int = 1
    holes: tuple[Hole, ...] = ()
    logs: tuple[Log, ...] = ()
    regions: tuple[Zone, ...] = ()  # their corners are in the plane
    flat_ground: float | None = None  # its y, if it is not the grid's top
    remarks: Remarks = field(default_factory=Remarks)

    @classmethod
    def read(cls, picks: Picks, settings: Settings, layout: Layout) -> Self:
        """From the files of `--known`. What lies outside the grid is refused, or noted."""
        frame = picks.frame
        flat_ground = None if layout.follows_ground else 0.0 if frame.up < 0 else np.nan
        bare = cls(layout.grid, frame.up, flat_ground=flat_ground)
        items: list[Item] = []
        for path in dict.fromkeys(settings.known):
            items += read_known(File(path, bare.remarks, settings.dialect), picks, bare.surface)
        settings.dialect.refuse_unfound(picks.remarks, bare.remarks)  # every table is now read
        bare.remarks.doubts = list(dict.fromkeys(bare.remarks.doubts))
        holes = tuple(bare._placed(each) for each in items if isinstance(each, Hole))
        logs = tuple(bare._by_cell([each for each in items if isinstance(each, Log)]))
        zones = (each for each in items if isinstance(each, Zone))
        regions = tuple(zone._replace(corners=frame.to_plane(zone.corners)) for zone in zones)
        whole = replace(bare, holes=holes, logs=logs, regions=regions)
        for region, prior in zip(regions, whole.known_regions, strict=True):
            if prior.inside(*whole._places).max() < -1:
                raise InputError(f"{region.place}: the region lies outside the grid")
        return whole

    def __bool__(self) -> bool:
        return bool(self.holes or self.logs or self.regions)

    def __str__(self) -> str:
        kinds = {"hole": self.holes, "logged interval": self.logs, "region": self.regions}
        counts = ", ".join(counted(len(items), noun) for noun, items in kinds.items() if items)
        holes = [
            f"bedrock {'at' if hole.reached else 'below'} {hole.depth:.4g} "
            f"at {position_in_words(hole.at)}"
            for hole in self.holes[:_HOLES_SHOWN]
        ]
        return "; ".join([counts, *holes])

    @property
    def has_bedrock(self) -> bool:
        """Whether some hole reached it."""
        return any(hole.reached for hole in self.holes)

    @property
    def velocities(self) -> Floats:
        """Those of the logs, then those of the regions."""
        return np.array([log.velocity for log in self.logs] + [r.velocity for r in self.regions])

    def surface(self, at: Floats) -> Floats:
        """The ground's last coordinate at `at[point, position]`, or NaN if nothing shows it."""
        top = self.grid.edges[0][-1 if self.up > 0 else 0]
        return self.grid.relief_at(*at.T) + (top if self.flat_ground is None else self.flat_ground)

    @cached_property
    def data(self) -> KnownData:
        """The logs and the holes, as data terms. Regions enter through the prior."""
        if not (self.logs or self.holes):
            return KnownData.nothing()
        of_logs = [
            (-np.log(log.velocity), log.error, cells, 0.0, 0.0, False)
            for log, cells in zip(self.logs, self.log_cells, strict=True)
        ]
        return KnownData(*map(np.array, zip(*of_logs, *map(self._term, self.holes), strict=True)))

    @cached_property
    def log_cells(self) -> Floats:
        """The share of each log's length in each cell: shape (log, cell)."""
        lengths = [np.outer(self._in_rows(log), self.in_columns(log.at)) for log in self.logs]
        return np.reshape([each / each.sum() for each in lengths], (-1, self.grid.size))

    @cached_property
    def known_regions(self) -> tuple[KnownRegion, ...]:
        """As the prior takes them."""
        return tuple(
            KnownRegion(partial(self._inside, region), 1 / region.velocity, region.error)
            for region in self.regions
        )

    @cached_property
    def region_cells(self) -> Bools:
        """Those whose centres each region holds, or else the nearest: shape (region, cell)."""
        inside = [region.inside(*self._places).ravel() for region in self.known_regions]
        return np.reshape([each >= min(each.max(), 0) for each in inside], (-1, self.grid.size)) > 0

    @property
    def touched(self) -> Bools:
        """The cells of which a log or a region speaks: shape (cell,)."""
        return np.asarray(np.vstack([self.region_cells, self.log_cells > 0.1]).any(axis=0))

    @property
    def _places(self) -> tuple[Floats, ...]:
        """Of every cell, as a prior has them."""
        return np.meshgrid(*self.grid.places(self.up), indexing="ij")

    def _inside(self, region: Zone, *places: Floats) -> Floats:
        """The distance inside a region's rim, in cells."""
        within = self._inside_prism if region.depths else self._inside_polygon
        return within(region, *np.broadcast_arrays(*places))

    def _inside_prism(self, region: Zone, level: Floats, y: Floats, x: Floats) -> Floats:
        layers, rows, columns = self.grid.shape
        rim = self.grid.in_cells(np.column_stack([region.corners, 0 * region.corners[:, 0]]))[:, :2]
        points = np.column_stack([columns * x[0].ravel(), rows * y[0].ravel()])
        depths = np.sort(self._edge_depths(tuple(region.corners.mean(axis=0))))
        # A face along the grid's border is no edge, and must not be blurred.
        faces = np.interp(region.depths or (), depths, np.arange(layers + 1), -2, layers + 2)
        top, bottom = faces.tolist()
        top = -2 if top < 0.05 else top
        upright = np.minimum(layers * level - top, bottom - layers * level)
        return np.minimum(distance_inside(rim, points).reshape(x[0].shape), upright)

    def _inside_polygon(self, region: Zone, level: Floats, x: Floats) -> Floats:
        (rows, columns), x_edges, corners = self.grid.shape, self.grid.x_edges, region.corners
        shares = np.arange(_POINTS_ON_SIDE)[:, None] / _POINTS_ON_SIDE
        sides = np.roll(corners, -1, axis=0) - corners
        rim = np.concatenate(corners[:, None] + shares * sides[:, None])
        row = self.grid.in_cells(rim)[:, 1]
        down = row if self.up < 0 else rows - row
        # A rim along the grid's border is no edge, and must not be blurred.
        down = np.where(down < 0.05, down - 2, np.where(down > rows - 0.05, down + 2, down))
        rim = np.column_stack([columns * (rim[:, 0] - x_edges[0]) / np.ptp(x_edges), down])
        points = np.column_stack([columns * x.ravel(), rows * level.ravel()])
        return distance_inside(rim, points).reshape(level.shape)

    def _edge_depths(self, position: Position) -> Floats:
        """Of the rows' edges below the ground, in the grid's order: shape (row + 1,)."""
        at = np.array([position])
        return self.up * (self.surface(at) - self.grid.relief_at(*at.T) - self.grid.edges[0])

    def _in_rows(self, log: Log) -> Floats:
        return np.abs(np.diff(np.clip(self._edge_depths(log.at), log.top, log.bottom)))

    def in_columns(self, position: Position) -> Floats:
        """Weights, shape (column,), that interpolate to a position on the ground."""
        along = (
            _interpolating(np.interp(at, middles, np.arange(middles.size)), middles.size)
            for at, middles in zip(position[::-1], self.grid.middles[1:], strict=True)
        )
        return reduce(np.multiply.outer, along).ravel()

    def _term(self, hole: Hole) -> tuple[float, float, Floats, float, float, bool]:
        """In the order of `KnownData`."""
        rows, depths = self.grid.shape[0], np.sort(self._edge_depths(hole.at))
        level = np.interp(hole.depth, depths, np.arange(rows + 1))
        thickness = np.diff(depths)[min(int(level), rows - 1)]
        centre = np.clip(level - 0.5, 0, rows - 1)
        cells = np.outer(_interpolating(centre, rows)[:: -self.up], self.in_columns(hole.at))
        offset = thickness * (level - 0.5 - centre)
        return 0.0, hole.error, cells.ravel(), thickness, offset, not hole.reached

    def _placed(self, hole: Hole) -> Hole:
        self._need_column(hole)
        deepest = _DEEPEST * self._edge_depths(hole.at).max()
        if hole.depth > deepest and hole.reached:
            raise InputError(
                f"{hole.place}: bedrock at {hole.depth:.4g} is beyond the grid, which reaches "
                f"{deepest / _DEEPEST:.4g} below ground; check its unit, or deepen --depth"
            )
        return hole._replace(depth=min(hole.depth, deepest))

    def _by_cell(self, logs: list[Log]) -> Iterator[Log]:
        """Short intervals in one cell become one. Their errors are not taken as independent."""

        def cell(log: Log) -> tuple[Position, int, str]:
            lengths = self._in_rows(log)
            is_short = log.bottom - log.top < np.diff(self.grid.edges[0])[lengths.argmax()] / 2
            return log.at, int(lengths.argmax()), "" if is_short else log.place

        for log in logs:
            self._need_column(log)
        within = [log for log in logs if self._in_rows(log).sum() > (log.bottom - log.top) / 2]
        if beyond := [log for log in logs if log not in within]:
            words = f"{beyond[0].place}: {counted(len(beyond), 'interval')} of the log"
            if not within:
                raise InputError(f"{words} beyond the grid; check the unit, or deepen --depth")
            self.remarks.notes.append(f"{words} beyond the grid, and so not used.")
        for _, group in groupby(within, cell):
            first, *_ = same = list(group)
            _, _, tops, bottoms, velocities, errors = map(np.array, zip(*same, strict=True))
            velocity = 1 / np.average(1 / velocities, weights=bottoms - tops)
            yield Log(first.place, first.at, tops.min(), bottoms.max(), velocity, errors.mean())

    def _need_column(self, item: Hole | Log) -> None:
        whole = "section" if len(item.at) == 1 else "volume"
        for axis, at, edges in zip("xy", item.at, self.grid.edges[::-1], strict=False):
            if not edges[0] - 0.05 * np.ptp(edges) <= at <= edges[-1] + 0.05 * np.ptp(edges):
                raise InputError(
                    f"{item.place}: {axis} {at:.8g} is outside the {whole}, which runs from "
                    f"{edges[0]:.8g} to {edges[-1]:.8g}"
                )


def _interpolating(position: float, count: int) -> Floats:
    """Weights for so many values, which give that at a fractional index."""
    return np.maximum(1 - np.abs(np.arange(count) - position), 0)
