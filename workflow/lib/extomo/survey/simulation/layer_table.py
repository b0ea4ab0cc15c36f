"""A table of layers: a row for each, or where one varies, a row for each position."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from extomo.io.table.headings import plain
from extomo.io.table.table import Table
from extomo.support.arrays import Floats, Ints
from extomo.support.words import quoted
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.site import along_section
from extomo.survey.picks.surface import ground_through
from extomo.survey.simulation.ground import MS, Field, Ground, Layer

LEVELS = ("top_depth", "top_elevation", "thickness", "bottom_depth", "bottom_elevation")
POSITIONS = ("x", "chainage", "tape", "lon")


def read_layers(table: Table, velocity: Floats, picks: Picks, bare: Ground) -> Iterator[Layer]:
    """From the top down. A layer's values are linear between the rows that give them."""
    role, at = next(filter(table.has, LEVELS), ""), positions_in(table, picks)
    if not (picks.frame.has_depth or velocity.size == 1):
        raise table.error("layers need depth, but the layout is read as a map; give --layout")
    groups = _rows_by_layer(table, at, velocity[_dittos(np.isfinite(velocity))])
    levels, gradient = _levels_and_gradients(table, role, groups, picks)
    for rows in (each for each in groups if np.isnan(velocity[each]).all()):
        raise table.error("this layer has no velocity", rows[0])

    def depth_of(rows: Ints, place: Floats) -> Floats:
        level = _through(at[rows], levels[rows])(place)
        return picks.frame.up * bare.surface(place) - level if "elevation" in role else level

    def mean_depth(rows: Ints) -> float:
        is_given = np.isfinite(levels[rows]).any()
        return depth_of(rows, picks.stations[:, :-1]).mean() if is_given else -np.inf

    if is_top := role.startswith("top"):
        groups.sort(key=mean_depth)
        if picks.site.is_surface and role == "top_depth" and (first := levels[groups[0]].min()) > 0:
            fault = f"the first layer begins {first:g} below the ground, and nothing lies above it"
            raise table.error(f"{fault}; for elevations, say top_elevation", groups[0][0])
    depths = [partial(depth_of, rows) for rows in groups]
    for number, rows in enumerate(groups):
        above = depths[:number] if role == "thickness" else depths[:number][-1:]
        top = depths[number] if is_top and number else partial(_sum, above)
        name = table.cells("name")[rows[0]]
        name = quoted(name) if name and not name.isdigit() else f"layer {number + 1}"
        yield Layer(name, top, *(_through(at[rows], each[rows]) for each in (velocity, gradient)))


def positions_in(table: Table, picks: Picks) -> Floats:
    """Of each row, along the line or on a volume's map. NaN stands for everywhere."""
    frame, role = picks.frame, next(filter(table.has, POSITIONS), "x")
    at = np.full((len(table.lines), len(frame.axes) - 1), np.nan)
    if rows := [row for row, cell in enumerate(table.cells(role)) if cell]:
        if frame.is_volume:
            axes = list(filter(table.has, "xy"))
            at[rows, : len(axes)] = table.only(rows).coordinates(axes, frame)
        else:
            at[rows, 0] = along_section(table.only(rows), frame, picks.site.track)[0]
    return at


def _levels_and_gradients(
    table: Table, role: str, groups: list[Ints], picks: Picks
) -> tuple[Floats, Floats]:
    """For each row. Only the first layer may lack its top, and the last its bottom."""
    numbers = table.numbers(list(filter(table.has, (role, "gradient"))), optional=True)
    levels = gradient = np.full(len(table.lines), np.nan)
    if "gradient" in numbers:
        numbers["gradient"].check_unit()
        gradient = numbers["gradient"].values / MS
    if role:
        levels = numbers[role].in_units_of(picks.frame)
    for rows in groups[1:] if role.startswith("top") else groups[:-1]:
        for row in rows[np.isnan(levels[rows])].tolist():
            table.blame(role, row, "no value")
    for row in np.flatnonzero(levels < 0).tolist() if "elevation" not in role else ():
        table.blame(role, row, "counts down from the ground; for elevations, say top_elevation")
    table.refuse_faults()
    return levels, gradient


def _rows_by_layer(table: Table, at: Floats, velocity: Floats) -> list[Ints]:
    """By name, by their order at each position if all have as many, or else by velocity."""
    names = np.array([plain(each).strip(" .") for each in table.cells("name")])
    places = np.unique(np.nan_to_num(at, nan=np.inf), axis=0, return_inverse=True)[1]
    counts = np.bincount(places)
    labels: np.ndarray = velocity
    if counts.size == 1:
        labels = np.arange(velocity.size)
    elif names[0]:
        labels = names[_dittos(names != "")]
    elif counts.min() == counts.max() > 1 and np.isfinite(at[:, 0]).all():
        labels = np.argsort(np.argsort(places, kind="stable")) % counts[0]
    groups: list[Ints] = [np.flatnonzero(labels == each) for each in dict.fromkeys(labels.tolist())]
    for own in groups:
        # Two rows at one place make a step, if they follow one another.
        is_step = (np.diff(places[own], prepend=-1) == 0) & (np.diff(own, prepend=-1) == 1)
        runs = places[own][~is_step]
        if len(set(runs)) < runs.size or (own.size > 1 and np.isnan(at[own, 0]).any()):
            fault = "two layers seem to have this velocity or name"
            raise table.error(f"{fault}; tell them apart in a column headed layer", own[-1])
    return groups


def _dittos(is_given: np.ndarray) -> Ints:
    """For each row, the last one so far that has a value."""
    return np.maximum.accumulate(np.where(is_given, np.arange(is_given.size), 0))


def _through(at: Floats, values: Floats) -> Field:
    """Those that are given, or else zero. Along x alone, it is level beyond `at[row, :]`."""
    if not (is_given := np.isfinite(values)).any():
        return partial(_sum, [])
    at, values = at[is_given], values[is_given]
    if at.shape[1] == 2 and np.isfinite(at).all():
        return ground_through(np.column_stack([at, values]))
    order = np.argsort(x := np.nan_to_num(at[:, 0]), kind="stable")
    return lambda place: np.interp(place[:, 0], x[order], values[order])


def _sum(fields: Sequence[Field], at: Floats) -> Floats:
    return np.sum([np.zeros(len(at)), *(each(at) for each in fields)], axis=0)
