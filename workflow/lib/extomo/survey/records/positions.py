"""Place each record's shot and geophones, from the user's tables or else from the headers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np

from extomo.io.table.file import Remarks
from extomo.io.table.headings import Kind, is_taped, plain
from extomo.io.table.read import read_table
from extomo.io.table.table import Table
from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.support.units import METRES
from extomo.support.words import Facts, quoted
from extomo.survey.options import Picking
from extomo.survey.picks.formats.companions import GEO
from extomo.survey.picks.formats.records import RecordFile
from extomo.survey.records.read import Record

GIVE_TABLES = "give the positions with --shots FILE and --geophones FILE"
# What a row of the shots' table may be named after. The first that names every record is used.
_SHOT_KEYS: dict[str, Callable[[Record], object]] = {
    "file's name": lambda record: record.name,
    "file's name alone": lambda record: PurePath(record.name).name,
    "file's name without its suffix": lambda record: PurePath(record.name).stem,
    "header's source station": lambda record: record.station,
    "header's record number": lambda record: record.number,
    "number in the file's name": lambda record: re.sub(r"\D", "", PurePath(record.file).stem),
}


def place(records: Sequence[Record], options: Picking) -> tuple[list[Record], Facts]:
    """The records with their positions, and where those came from. Zeros are refused."""
    remarks, placed, firsts = Remarks(), list(records), np.ones(len(records))
    shots_from = geophones_from = "the headers"
    if options.shots:
        table = _table(options.shots, "shots", options, remarks)
        key, rows = _shot_rows(table, records)
        firsts = table.values("first")[rows] if table.has("first") else firsts
        placed = [replace(r, source=at) for r, at in zip(placed, _points(table)[rows], strict=True)]
        shots_from = f"{options.shots.name}, by the {key}"
    if options.geophones:
        table = _table(options.geophones, "geophones", options, remarks)
        points, named = _points(table), _rows_by_name(table)
        for index, (record, first) in enumerate(zip(placed, firsts, strict=True)):
            names = [f"{first - 1 + channel:.0f}" for channel in record.channels]
            if missing := [name for name in names if name not in named]:
                raise table.file.error(f"has no geophone {missing[0]}, which {record.name} needs")
            placed[index] = replace(record, receivers=points[[named[name] for name in names]])
        geophones_from = options.geophones.name
    options.dialect.refuse_unfound(remarks)
    for record in placed:
        if not np.isfinite(record.offsets).all():
            raise InputError(f"{record.name}: its positions are not lengths; {GIVE_TABLES}")
        if 2 * len(np.unique(record.receivers, axis=0)) <= len(record.receivers):
            fault = f"most of its geophones share a position in {geophones_from}, as zeros do"
            raise InputError(f"{record.name}: {fault}; {GIVE_TABLES}")
    if not options.geophones and all(map(has_counters, placed)):
        remarks.doubts.append(
            "The headers' geophones are 1 apart, so their positions may only be counters. If that "
            f"is not their spacing in m, {GIVE_TABLES}."
        )
    placed = _on_one_datum(placed, remarks)
    facts = [("Geometry", f"shots from {shots_from}; geophones from {geophones_from}")]
    notes = [("Note", text) for text in remarks.notes]
    return placed, facts + notes + [("Doubt", text) for text in remarks.doubts]


def has_counters(record: Record) -> bool:
    """Whether its geophones' x goes up or down by one with each channel."""
    return bool(np.allclose(np.abs(np.diff(record.receivers[:, 0])), np.diff(record.channels)))


def _table(path: Path, kind: Kind, options: Picking, remarks: Remarks) -> Table:
    file = RecordFile(path, remarks, options.dialect)
    if path.suffix.lower() == ".geo":
        return file.table(kind, file.cut(file.records(), len(GEO)), GEO)
    return read_table(file, kind)


def _points(table: Table) -> Floats:
    """x, y and elevation in m, shape (row, 3). A depth counts down from the elevation."""
    roles = ("x", "y", "z" if not table.has("elevation") else "elevation", "depth")
    numbers, metres = table.numbers(list(filter(table.has, roles))), np.zeros((4, len(table.lines)))
    table.refuse_faults()
    for role, column in numbers.items():
        column.check_unit()
        metres[roles.index(role)] = column.values * METRES[column.unit or numbers["x"].unit or "m"]
    if not numbers["x"].unit:
        table.file.note("its headings give no unit, so it is taken to be in m.")
    if is_taped(table.column("x").heading):
        table.file.remarks.doubts.append("Positions are taped, so invert with --positions taped.")
    return np.column_stack([metres[0], metres[1], metres[2] - metres[3]])


def _label(name: object) -> str:
    """So that 007, 7 and 7.0 are the same, and so are A and a."""
    return re.sub(r"^0*(\d+)([.,]0*)?$", r"\1", plain(str(name)))


def _rows_by_name(table: Table) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, name in enumerate(table.cells("file" if table.has("file") else "name")):
        if rows.setdefault(_label(name), row) != row:
            raise table.error(f"{quoted(name)} is listed twice", row)
    return rows


def _shot_rows(table: Table, records: Sequence[Record]) -> tuple[str, list[int]]:
    """What the table's rows are named after, and each record's row."""
    named, unplaced = _rows_by_name(table), records
    for key, name_of in _SHOT_KEYS.items():
        names = [_label(name_of(record)) for record in records]
        missing = [record for record, name in zip(records, names, strict=True) if name not in named]
        if len(set(names)) > 1 or len(records) == 1:  # a number that never changes was never set
            if not missing:
                return key, [named[name] for name in names]
            unplaced = min(unplaced, missing, key=len)
    raise table.file.error(f"has no row for {unplaced[0].name}; add one, or leave that record out")


def _on_one_datum(records: list[Record], remarks: Remarks) -> list[Record]:
    """Shots that have no elevations, but at most depths, take those of the geophones round them."""
    shots = np.array([record.source for record in records])
    geophones = np.unique(np.concatenate([record.receivers for record in records]), axis=0)
    if shots[:, 2].min() > 0 and not geophones[:, 2].any():
        raise InputError(f"the shots have elevations, but the geophones have none; {GIVE_TABLES}")
    if shots[:, 2].any() and not shots[:, 2].max() <= 0 < geophones[:, 2].min():
        return records
    if geophones[:, 2].any():
        remarks.doubts.append("The shots have no elevations, and take the nearest geophones'.")
    for shot in shots:
        distances = np.linalg.norm(geophones[:, :2] - shot[:2], axis=1) + 1e-9
        nearest = np.argsort(distances)[:2]
        shot[2] += np.average(geophones[nearest, 2], weights=1 / distances[nearest])
    return [replace(record, source=shot) for record, shot in zip(records, shots, strict=True)]
