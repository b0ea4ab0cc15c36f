"""What sampling would cost, from sizes alone, so that the choice is the same everywhere."""

from math import prod
from typing import NamedTuple, Self

import numpy as np

from extomo.forward.shots import count_batches, plan_passes, plan_shots
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.lanes import LANES

AFFORDABLE_SECONDS = 240.0
# Tuning needs each pick's derivative by each coefficient.
MAX_RAY_ENTRIES = 100_000_000

# Rounded from runs of the benchmarks' surveys, on one core of a server.
_SECONDS_A_SOLVE = 40e-6
_SECONDS_A_CELL_AND_PASS = 0.1e-6
_SECONDS_A_CELL_CROSSED = 4e-9
_SECONDS_A_PAIR_OF_CELLS = 0.2e-9
_SECONDS_BESIDES = 8.0  # starting, fitting and drawing
_USUAL_SOLVES, _USUAL_SOLVES_ON_A_LINE = 90_000, 130_000
_BUDGET_SECONDS, _BUDGETS = 270.0, (600_000, 2_500_000)
# A fit follows each solve by a step, of many products with the rays.
_STEP_SECONDS, _STEP_SECONDS_A_CELL, _STEP_SECONDS_A_CROSSING = 1e-3, 1e-6, 1e-7
_SOLVES_A_MEMBER, _MEMBERS_FOR_SEARCH = 32, 60
# In a volume.
_SECONDS_A_NODE, _SECONDS_A_LEG = 0.35e-6, 0.12e-6  # for sixteen shots; with its step
_SOLVES_IN_VOLUME, _SEARCH_IN_VOLUME = 25, 40
_MOST_DENSE = 6000  # coefficients of the linearised method


class Cost(NamedTuple):
    """Processor time for a solve and the step that follows it, and how many a run usually takes."""

    method: str
    solve_seconds: float
    usual_solves: int

    @classmethod
    def of(
        cls, method: str, geometry: Geometry, cells: int, is_surface: bool, parts: int, members: int
    ) -> Self:
        """The solver cuts each of the `cells` into so many `parts`. An ensemble has `members`."""
        spreading = _SECONDS_A_CELL_AND_PASS * count_batches(*plan_passes(geometry)) * cells * parts
        crossings = len(geometry) * (cells * parts) ** 0.5
        if method == "ensemble":
            step = (
                _STEP_SECONDS + _STEP_SECONDS_A_CELL * cells + _STEP_SECONDS_A_CROSSING * crossings
            )
            solves = _SOLVES_A_MEMBER * (members + _MEMBERS_FOR_SEARCH)
            return cls(method, 3 * spreading + step, solves)
        algebra = _SECONDS_A_PAIR_OF_CELLS * (min(cells, 500) if is_surface else cells) ** 2
        seconds = _SECONDS_A_SOLVE + spreading + _SECONDS_A_CELL_CROSSED * crossings + algebra
        return cls(method, seconds, _USUAL_SOLVES_ON_A_LINE if is_surface else _USUAL_SOLVES)

    @classmethod
    def of_volume(
        cls, geometry: Geometry, grid: Grid, is_surface: bool, members: int, has_known: bool
    ) -> Self:
        """With what is known, the picks are inverted alone as well."""
        batches = -(-plan_shots(geometry).station.size // LANES)
        legs = len(geometry) * sum(grid.shape) / 2
        slopes = 1 if grid.relief is None else 1.6
        seconds = _SECONDS_A_NODE * slopes * grid.size * (batches + 1) + _SECONDS_A_LEG * legs
        fits = (members + _SEARCH_IN_VOLUME * (1 + is_surface)) * (1 + 0.7 * has_known)
        return cls("ensemble", seconds, round(_SOLVES_IN_VOLUME * fits))

    @property
    def wall_seconds(self) -> float:
        """Of a usual run, on two cores."""
        return _SECONDS_BESIDES + self.usual_solves * self.solve_seconds / 2

    @property
    def budget(self) -> int:
        """The default of --max-solves."""
        if self.method == "ensemble":
            return 5 * self.usual_solves
        return int(np.clip(round(_BUDGET_SECONDS / self.solve_seconds, -5), *_BUDGETS))


def in_words(seconds: float) -> str:
    """A duration on two cores, to two digits, in the unit that suits it."""
    units = (("days", 86_400), ("hours", 3600), ("minutes", 60))
    name, size = next((unit for unit in units if seconds >= 2 * unit[1]), ("seconds", 1))
    return f"roughly {max(float(f'{seconds / size:.2g}'), 2):,.0f} {name} of two cores"


def needs(method: str, cost: Cost, picks: int, shape: tuple[int, ...]) -> tuple[float, float]:
    """Seconds and megabytes to ask of a cluster, before any margin on the time."""
    cells = prod(shape)
    if len(shape) == 3:
        return 120 + 4 * cost.wall_seconds, 1500 + 0.04 * cells + 0.05 * picks
    if method == "extensions":
        return 30 + picks * (3e-4 + 2e-8 * cells), 1000 + 2e-3 * picks + 0.02 * cells
    if method == "linearised":
        dense = min(2 * cells, _MOST_DENSE)
        return 60 + 2e-3 * picks + 4e-10 * dense**3, 1000 + 8e-3 * picks + 2.5e-5 * dense**2
    if method == "ensemble":
        return 60 + 4 * cost.wall_seconds, 1000 + cells * (0.05 + 4e-5 * picks) + 0.03 * picks
    seconds = 60 + cost.budget * cost.solve_seconds
    return seconds, 1000 + 0.02 * picks + cells * (1 + 4e-5 * picks)
