"""PyRefra's `picks.dat`, with `shots.geo` and `receivers.geo` beside it, in m and s.

SHOT RECEIVER TIME EARLIEST LATEST      in picks.dat
NUMBER X Y Z [COMPONENT]                in each .geo file, with z pointing up
"""

import numpy as np

from extomo.io.table.numbers import values_of
from extomo.io.table.table import Table
from extomo.survey.picks.arrivals import later_on_trace
from extomo.survey.picks.formats.interface import File, Format, Tables
from extomo.survey.picks.formats.records import (
    Layout,
    first_fields,
    records,
    table_of,
    without_surplus,
)

_PICK: Layout = {
    "source": ("shot", None),
    "receiver": ("receiver", None),
    "time": ("time", "s"),
    "lower": ("lower bound", "s"),
    "upper": ("upper bound", "s"),
}
_STATION: Layout = {
    "name": ("number", None),
    "x": ("x", "m"),
    "y": ("y", "m"),
    "elevation": ("z", "m"),
}


def recognises(file: File) -> bool:
    """By five numbers on the first line, with its name or a companion."""
    named = file.path.name.lower() == "picks.dat"
    return len(first_fields(file)) == 5 and bool(named or file.beside("shots.geo", "receivers.geo"))


def read(file: File) -> Tables:
    """Each trace's earliest pick. σ is half the width of its bounds, as PyRefra itself takes it."""
    stations = _stations(file.companion("shots.geo")), _stations(file.companion("receivers.geo"))
    picks = table_of(file, records(file), _PICK)
    times, lower, upper = (
        values_of(picks, role, file.options.decimal) for role in ("time", "lower", "upper")
    )
    if np.any(upper != lower):  # otherwise no errors were set
        for row in np.flatnonzero(upper <= lower).tolist():
            picks.blame("upper", row, "must be above the lower bound")
    picks.add_column("sigma", "half the bounds' width", "s", (upper - lower) / 2)
    traces = list(zip(picks.cells("source"), picks.cells("receiver"), strict=True))
    later = np.flatnonzero(later_on_trace(traces, times)).tolist()
    picks.set_aside |= dict.fromkeys(later, "a later arrival")
    return Tables(picks, stations, points_up=True)


def _stations(file: File) -> Table:
    """The stations of a .geo file, without their components."""
    return table_of(file, without_surplus(file, records(file), len(_STATION)), _STATION)


FORMAT = Format("PyRefra picks.dat", recognises, read)
