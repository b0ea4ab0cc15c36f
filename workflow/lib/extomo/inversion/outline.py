"""`--inside`: the outline of a trunk, pillar or core, and the cells within it."""

import numpy as np

from extomo.arrays import Bools, Floats
from extomo.errors import InputError
from extomo.inversion.settings import Settings
from extomo.model.grid import Grid
from extomo.model.polygon import encloses
from extomo.picks.model_file import read_outline
from extomo.picks.picks import Picks
from extomo.picks.site_doubts import LARGEST_OBJECT
from extomo.picks.surface import as_ring
from extomo.picks.units import METRES

_SAMPLES = 5  # points across a cell


def choose_outline(picks: Picks, settings: Settings) -> Floats | None:
    """Its corners in order, shape (corner, 2), in the survey's own coordinates."""
    frame, inside = picks.frame, settings.inside
    if settings.outline_file:
        return read_outline(settings.outline_file, frame)
    if inside == "none":
        return None
    ring = as_ring(picks.stations)
    if inside and ring is None:
        raise InputError(
            "--inside: the stations do not go round an object; give a file of its outline"
        )
    width = np.ptp(picks.geometry.stations, axis=0).max() * METRES[frame.length_unit]
    is_object = width <= LARGEST_OBJECT and not frame.is_section
    is_open = settings.is_adaptive and not settings.extent
    return ring if inside or (is_object and is_open) else None


def cells_within(grid: Grid, outline: Floats, stations: Floats) -> tuple[Bools, Bools]:
    """The cells whose centres are in an outline, and those that it touches: each shape (cell,).

    `outline` and `stations` are (point, 2) in the plane. A station's own cell counts as touched.
    """
    rows, columns = grid.shape
    samples = encloses(outline, grid.split(_SAMPLES, _SAMPLES).centres)
    touched = samples.reshape(rows, _SAMPLES, columns, _SAMPLES).any(axis=(1, 3)).ravel()
    touched[grid.cell_of(stations)] = True
    return encloses(outline, grid.centres), touched
