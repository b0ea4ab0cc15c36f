"""SeisImager's `.vs`: two lines of header, a block of picks for each shot, and perhaps elevations.

1996 0 3.0
0 SHOTS SPACING
SHOT_X PICKS 0.0        for each shot, followed by
RECEIVER_X TIME 1       for each pick, in ms
0 0
POINTS                  followed by
X ELEVATION             for each point
"""

import numpy as np

from extomo.io.table.headers import ENDS
from extomo.io.table.numbers import number_in, values_of
from extomo.io.table.table import Row, Table
from extomo.support.words import listed_lines
from extomo.survey.picks.formats.interface import File, Format, Tables
from extomo.survey.picks.formats.records import (
    Layout,
    count_at,
    first_fields,
    found,
    miscounted,
    number_at,
    records,
    table_of,
    whole_number,
)

# The file does not say whether lengths are in m or ft.
_PICK: Layout = {"receiver_x": ("position", None), "time": ("time", "ms"), "code": ("code", None)}


def recognises(file: File) -> bool:
    """By its name, or by its first line."""
    first = first_fields(file)
    return file.path.suffix.lower() == ".vs" or (len(first) == 3 and first[:2] == ["1996", "0"])


def read(file: File) -> Tables:
    """Picks along a line, which is flat unless elevations follow them."""
    rows = records(file)
    if len(rows) < 3 or len(rows[0][1]) != 3 or whole_number(rows[0][1][0]) is None:
        raise file.error(rows[0][0], f"expected '1996 0 3.0' and shots, found {found(rows[0])}")
    shots, rest = _shots(file, rows)
    picks = table_of(file, [pick for _, block in shots for pick in block], _PICK)
    places = [(number_at(file, shot, 0, "a position"), len(block)) for shot, block in shots]
    picks.add_column(
        "source_x", "shot position", None, [x for x, size in places for _ in range(size)]
    )
    if odd := [shot[0] for shot, _ in shots if number_in(shot[1][2]) != 0]:
        file.remarks.doubts.append(
            f"A shot's third field is not 0 on {listed_lines(odd)}. It is not used: "
            "every shot is taken to be on the ground."
        )
    if zeros := [line for _, block in shots for line, words in block if number_in(words[2]) == 0]:
        file.remarks.doubts.append(
            f"A pick's third field is 0 on {listed_lines(zeros)}. Those picks are kept; "
            "remove them if they are switched off."
        )
    _add_elevations(file, picks, rest)
    return Tables(picks, points_up=True)


def _shots(file: File, rows: list[Row]) -> tuple[list[tuple[Row, list[Row]]], list[Row]]:
    """Each shot's line with its picks, and the lines after the last."""
    count = count_at(file, rows[1], 1, "shot")
    end = next((at for at in range(2, len(rows)) if len(rows[at][1]) != 3), len(rows))
    if end < len(rows) and (
        len(rows[end][1]) > 3 or any(len(w) == 3 for _, w in rows[end : end + 2])
    ):
        raise file.error(rows[end][0], f"expected three fields, found {found(rows[end])}")
    shots: list[tuple[Row, list[Row]]] = []
    at = 2
    while at < end:
        if shots and whole_number(rows[at][1][1]) is None:
            raise file.error(
                rows[at][0],
                f"expected a shot's position and number of picks, found {found(rows[at])}; "
                f"is the number of picks on line {shots[-1][0][0]} right?",
            )
        size = count_at(file, rows[at], 1, "pick")
        if at + size >= end:
            raise miscounted(file, rows[at][0], size, "pick", end - at - 1)
        shots.append((rows[at], rows[at + 1 : at + 1 + size]))
        at += 1 + size
    if len(shots) != count:
        raise miscounted(file, rows[1][0], count, "shot", len(shots))
    return shots, rows[end:]


def _add_elevations(file: File, picks: Table, rest: list[Row]) -> None:
    """Put each station on the ground, which runs straight from one given point to the next."""
    start = next((at for at, (_, words) in enumerate(rest) if len(words) == 1), len(rest))
    count = count_at(file, rest[start], 0, "elevation") if start < len(rest) else 0
    block = rest[start + 1 : start + 1 + count]
    if (present := sum(len(words) == 2 for _, words in block)) < count:
        raise miscounted(file, rest[start][0], count, "elevation", present)
    others = rest[:start] + rest[start + 1 + count :]
    if unread := [line for line, words in others if any(number_in(word) != 0 for word in words)]:
        file.remarks.doubts.append(f"What follows the picks on {listed_lines(unread)} is not used.")
    if not block:
        return
    ground: dict[float, float] = {}
    for row in block:
        x, height = number_at(file, row, 0, "a position"), number_at(file, row, 1, "an elevation")
        if ground.setdefault(x, height) != height:
            raise file.error(row[0], f"position {x:g} already has the elevation {ground[x]:g}")
    xs, heights = np.array(sorted(ground.items())).T
    file.remarks.notes.append(
        f"{file.path.name}: lines {block[0][0]} to {block[-1][0]} are read as elevations from "
        f"x = {xs[0]:g} to {xs[-1]:g}. Beyond those the ground is level."
    )
    for end in ENDS:
        at_stations = np.interp(values_of(picks, f"{end}_x", file.options.decimal), xs, heights)
        picks.add_column(f"{end}_elevation", "elevation", None, at_stations)


FORMAT = Format("SeisImager .vs", recognises, read)
