"""A layout: any file of picks, whose times are not needed, or a spread that is given in flags."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from extomo.io.table.file import Remarks
from extomo.io.table.headings import Column, recognise, units_of
from extomo.io.table.table import Table, number_in
from extomo.io.text import inert_in_csv
from extomo.support.arrays import Floats
from extomo.support.units import METRES
from extomo.survey.options import Reading, Settings
from extomo.survey.picks.formats import FORMATS, read_tables
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.read import AT_SHOT, picks_in

_MEASURED = ("time", "sigma", "velocity", "error")
_USUAL_SHOTS = 7
_USUAL_VELOCITY = 1000.0  # m/s


class LayoutFile(NamedTuple):
    """Its `picks` have stand-ins for times, in ms. `table` is there if each pick has a row."""

    picks: Picks
    table: Table | None
    had_errors: bool

    @classmethod
    def read(cls, path: Path, reading: Reading, remarks: Remarks, dives: bool) -> Self:
        """Where the stations leave the view open, it is settled by whether the rays would dive."""
        form, (table, *stations) = read_tables(path, reading, remarks, optional=["time"])
        had_errors = table.has("sigma", "error")
        table.columns = [each for each in table.columns if each.role not in _MEASURED]
        ends = (each.cells for each in table.columns if each.role.startswith("receiver"))
        marks = ["1" * any(row) for row in zip(*ends, strict=True)]
        table.columns.append(Column(len(table.columns), "time_ms", "time", "ms", cells=marks))
        stand_in: Callable[[Floats], Floats] = np.sqrt if dives else np.abs
        picks = picks_in(
            form, [table, *stations], reading.model_copy(update={"time_unit": None}), stand_in
        )
        times = 1000 * picks.distances * METRES[picks.frame.length_unit] / _USUAL_VELOCITY
        has_rows = form in (FORMATS["table"], FORMATS["xlsx"])
        return cls(replace(picks, times=times), table if has_rows else None, had_errors)

    def with_times(self, times: Floats, errors: Floats | None) -> pd.DataFrame:
        """The layout's own columns, with `times[pick]` in ms, and `errors` if it had any."""
        picks, table = self.picks, self.table
        made = pd.DataFrame({"time_ms": times})
        if errors is not None and self.had_errors:
            made["error_ms"] = errors
        if table is None:
            unit = "" if picks.frame.is_geographic else f"_{picks.frame.length_unit}"
            names = [
                f"{e}_{axis}{unit}" for e, axis in product(("source", "receiver"), picks.frame.axes)
            ]
            places = picks.stations[picks.pairs].reshape(len(times), -1)
            return pd.DataFrame(places, columns=names).join(made)
        at_shots = [line for line, why in picks.remarks.left_out.items() if why == AT_SHOT]
        made = made.set_axis(picks.lines).reindex(sorted([*picks.lines, *at_shots]), fill_value=0)
        table = table.only(np.searchsorted(table.lines, made.index).tolist())
        return pd.concat([*_own_columns(table, picks), made.reset_index(drop=True)], axis=1)

    def settings_for_made(self, settings: Settings) -> Settings:
        """Without what described the layout's own file, and with the view that it was read in."""
        spent = {"format", "time_unit", "where", "encoding", "sheet", "phases", "skip_bad_rows"}
        if self.table is None:  # its stations have been placed
            spent |= {"stations", "positions", "source_depth", "receiver_depth"}
        given = {name: each for name, each in settings.changed().items() if name not in spent}
        files = [
            each.name for each in (settings.stations, settings.ground, *settings.known) if each
        ]
        given["columns"] = {
            k: v for k, v in settings.columns.items() if k.partition(":")[0] in files
        }
        return Settings.read(given | {"layout": self.picks.site.layout})


def spread_table(count: int, spacing: float, shots: Sequence[float] | None) -> str:
    """Geophones from x = 0, as CSV. By default, shots lie between them and off the ends."""
    gaps = np.unique(np.linspace(0, count, _USUAL_SHOTS).round())
    pairs = product(shots or spacing * (gaps - 0.5), spacing * np.arange(count))
    return "source_x_m,receiver_x_m\n" + "".join(f"{a:.10g},{b:.10g}\n" for a, b in pairs)


def _own_columns(table: Table, picks: Picks) -> list[pd.Series]:
    """Numbers get decimal points, and a heading that names their role and unit with no flag."""
    columns = [each for each in table.columns[:-1] if each.heading or each.role]
    numbers = table.numbers([each.role for each in columns if units_of(each.role)], optional=True)
    found = []
    for column in columns:
        values: object = [inert_in_csv(c) if number_in(c) is None else c for c in column.cells]
        role, unit = column.role, None
        if role in numbers:
            values, unit = numbers[role].values, numbers[role].unit
            if units_of(role) == list(METRES) and not picks.frame.is_geographic:
                unit = picks.reading.length_unit or unit
        is_plain = not role or recognise(column.heading, "picks") == (role, unit)
        heading = column.heading if is_plain else f"{role}_{unit}" if unit else role
        found.append(pd.Series(values, name=inert_in_csv(heading)))
    return found
