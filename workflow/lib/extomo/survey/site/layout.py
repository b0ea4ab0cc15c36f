"""The cells that a survey is inverted on, and where its stations, outline and water lie in them.

`grids.lay_out` chooses it. An *outline* is that of a trunk, a pillar or a core, as `--inside` asks.
With `--outside`, it is that of the ground round a tunnel. Lengths are in the survey's unit.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.ndimage import binary_dilation
from scipy.spatial import ConvexHull

from extomo.forward.graph import without_air
from extomo.geometry.grid import Grid
from extomo.geometry.polygon import distance_inside, encloses
from extomo.geometry.water import Water
from extomo.io.polygon_file import read_outline
from extomo.io.table.file import File
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.support.units import METRES
from extomo.survey.options import Settings
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.surface import LARGEST_OBJECT, as_ring

_STEEP = 0.4  # a slope
_OFF_OUTLINE = 0.03  # a share of its size, by which a station may miss it
_ROUND_CAVITY = 0.35  # a share of a tunnel's width: how much ground is kept on every side
_SAMPLES = 5  # points across a cell


@dataclass(frozen=True, eq=False)
class Layout:
    """A grid, and `stations[station, coordinate]` in its plane, in the survey's unit of length.

    Where the grid cuts a small summit, stations are moved down onto it by at most `lowered`. It
    `is_surface` if rays mostly leave the ground and come back, as under a line.
    """

    grid: Grid
    stations: Floats
    is_surface: bool
    lowered: float = 0.0
    buried_sources: int = 0
    outline: Floats | None = None  # (corner, 2), in the plane
    follows_ground: bool = False
    water: Water = field(default_factory=Water)
    has_cavity: bool = False

    @property
    def slopes(self) -> Floats:
        """Of the ground over each column."""
        return np.diff(self.grid.relief_at(self.grid.x_edges)) / np.diff(self.grid.x_edges)

    @property
    def is_steep(self) -> bool:
        """Whether a head wave, which comes up at right angles to the ground, may turn back."""
        is_line = self.is_surface and self.grid.dim == 2
        return is_line and bool(np.quantile(np.abs(self.slopes), 0.9) > _STEEP)

    @property
    def ray_grid(self) -> Grid:
        """The grid with any water over it."""
        return self.water.over(self.grid)

    @property
    def passable(self) -> Bools:
        """The cells of `ray_grid` that rays may cross."""
        return self.water.passable(self.grid, self.touched)

    def for_rays(self, models: Floats) -> Floats:
        """Slowness `models[..., cell]` on `ray_grid`, and so slow in air that no ray enters."""
        return without_air(self.water.filled(self.grid, models), self.passable)

    @property
    def inside(self) -> Bools:
        """The cells that a result holds, shape (cell,)."""
        return self._within[0]

    @property
    def touched(self) -> Bools:
        """Those and the cells that the outline cuts: rays may cross these."""
        return self._within[1]

    @cached_property
    def _within(self) -> tuple[Bools, Bools]:
        if self.outline is None:
            return np.ones(self.grid.size, bool), np.ones(self.grid.size, bool)
        inside, touched = _cells_within(self.grid, self.outline, self.stations)
        if self.has_cavity:  # rays hug its wall, and would cut corners through every cell on it
            touched = inside | np.isin(np.arange(inside.size), self.grid.cell_of(self.stations))
        return inside, touched


def choose_outline(picks: Picks, settings: Settings) -> Floats | None:
    """Its corners in order, shape (corner, 2), in the survey's own coordinates.

    In a volume it lies on the map, and its sides are upright.
    """
    frame, inside = picks.frame, settings.inside
    if settings.outside:
        if inside or frame.is_volume or (wall := as_ring(picks.stations)) is None:
            raise InputError("--outside: needs a ring of stations in one plane, and no --inside")
        return _round_cavity(wall)
    if settings.outline_file:
        outline = read_outline(File(settings.outline_file, picks.remarks, settings.dialect), frame)
        corners = frame.to_plane(outline)
        gaps = -distance_inside(corners, picks.geometry.stations[:, :2])
        if gaps.max() > _OFF_OUTLINE * np.ptp(corners, axis=0).max():
            x, y = picks.stations[gaps.argmax(), :2]
            raise InputError(
                f"--inside: the station at ({x:.8g}, {y:.8g}) is {gaps.max():.3g} "
                f"{frame.length_unit} outside the outline; check its unit and its origin"
            )
        return outline
    if inside == "none":
        return None
    ring = _round_volume(picks.stations) if frame.is_volume else as_ring(picks.stations)
    if inside and ring is None:
        raise InputError(
            "--inside: the stations do not go round an object; give a file of its outline"
        )
    width = np.ptp(picks.geometry.stations[:, :2], axis=0).max() * METRES[frame.length_unit]
    is_object = width <= LARGEST_OBJECT and not (frame.is_section or picks.site.is_array)
    return ring if inside or (is_object and not settings.extent) else None


def _round_cavity(wall: Floats) -> Floats:
    """A box with a hole, as one outline: round the box, in along a slit, and back round the hole.

    The `wall[corner, 2]` runs anticlockwise from the left.
    """
    margin = _ROUND_CAVITY * np.ptp(wall, axis=0).max()
    (left, low), (right, high) = wall.min(axis=0) - margin, wall.max(axis=0) + margin
    slit = (left, wall[0, 1])
    box = [slit, (left, low), (right, low), (right, high), (left, high), slit]
    return np.vstack([box, wall[:1], wall[::-1]])


def _round_volume(stations: Floats) -> Floats | None:
    """The stations' convex outline on the map, if many of them stand round it and none within."""
    plan = np.unique(stations[:, :2], axis=0)
    spread = np.linalg.svd(plan - plan.mean(axis=0), compute_uv=False)
    if len(plan) < 5 or spread[1] < 0.3 * spread[0]:
        return None
    hull = plan[ConvexHull(plan).vertices]
    return hull if distance_inside(hull, plan).max() < 0.15 * np.ptp(plan, axis=0).min() else None


def _cells_within(grid: Grid, outline: Floats, stations: Floats) -> tuple[Bools, Bools]:
    """The cells whose centres are in an outline, and those that it touches: each shape (cell,).

    `outline` and `stations` are (point, 2) in the plane. A station's own cell counts as touched.
    """
    if grid.dim == 3:
        plan = _cells_within(grid.plane, outline, stations[:, :2])
        # The solver needs a column beyond a ray that runs along the outline.
        touched = binary_dilation(plan[1].reshape(grid.shape[1:]), np.ones((3, 3))).ravel()
        return np.tile(plan[0], grid.shape[0]), np.tile(touched, grid.shape[0])
    rows, columns = grid.shape
    samples = encloses(outline, grid.split(_SAMPLES, _SAMPLES).centres)
    touched = samples.reshape(rows, _SAMPLES, columns, _SAMPLES).any(axis=(1, 3)).ravel()
    touched[grid.cell_of(stations)] = True
    return encloses(outline, grid.centres), touched
