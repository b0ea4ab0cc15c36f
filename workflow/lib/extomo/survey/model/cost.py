"""What an ensemble would cost, from sizes alone, so that the choice of method is the same anywhere.

The constants are rounded from runs of the benchmarks' surveys, on one core of a server.
"""

from extomo.forward.shots import count_batches, plan_passes, plan_shots
from extomo.support.lanes import LANES
from extomo.survey.picks.picks import Picks
from extomo.survey.site.layout import Layout

_SECONDS_BESIDES = 5.0  # starting, fitting and drawing
# In a plane. A fit follows each solve by a step, of many products with the rays.
_SECONDS_A_CELL_AND_PASS = 0.3e-6
_STEP_SECONDS, _STEP_SECONDS_A_CELL, _STEP_SECONDS_A_CROSSING = 1.5e-3, 1e-6, 0.4e-7
_SOLVES_A_MEMBER, _MEMBERS_FOR_PILOTS = 21, 25
# In a volume.
_SECONDS_A_NODE, _SECONDS_A_LEG = 0.35e-6, 0.12e-6  # for sixteen shots; with its step
_SOLVES_IN_VOLUME = 16
_MOST_DENSE = 6000  # coefficients of the linearised method


def ensemble_seconds(picks: Picks, layout: Layout, members: int, has_known: bool) -> float:
    """On two cores. With what is known, the picks are inverted alone as well."""
    geometry, grid = picks.geometry, layout.grid
    if grid.dim == 3:
        batches = -(-plan_shots(geometry).station.size // LANES)
        nodes = grid.size * (batches + 1) * (1 if grid.relief is None else 1.6)
        seconds = _SECONDS_A_NODE * nodes + _SECONDS_A_LEG * len(geometry) * sum(grid.shape) / 2
        solves = _SOLVES_IN_VOLUME * (members + _MEMBERS_FOR_PILOTS) * (1.7 if has_known else 1)
    else:
        a_cell = _SECONDS_A_CELL_AND_PASS * count_batches(*plan_passes(geometry))
        # A pass keeps to the columns of its own stations.
        a_cell *= min(2 * geometry.offsets.max() / (grid.x_edges[-1] - grid.x_edges[0]), 1)
        seconds = _STEP_SECONDS + (a_cell + _STEP_SECONDS_A_CELL) * grid.size
        seconds += _STEP_SECONDS_A_CROSSING * len(geometry) * grid.size**0.5
        seconds *= 2 if layout.is_steep else 1  # rays may turn back
        solves = _SOLVES_A_MEMBER * (members + _MEMBERS_FOR_PILOTS) * (1.5 if has_known else 1)
    return _SECONDS_BESIDES + solves * seconds / 2


def duration_in_words(seconds: float) -> str:
    """On two cores, to two digits, and in the unit that suits it."""
    units = (("days", 86_400), ("hours", 3600), ("minutes", 60))
    name, size = next((unit for unit in units if seconds >= 2 * unit[1]), ("seconds", 1))
    return f"roughly {max(float(f'{seconds / size:.2g}'), 2):,.0f} {name} of two cores"


def cluster_needs(method: str, seconds: float, picks: int, layout: Layout) -> tuple[float, float]:
    """Seconds and megabytes to ask for, before any margin. An ensemble would take `seconds`."""
    cells = layout.grid.size
    if layout.grid.dim == 3:
        return 120 + 4 * seconds, 1500 + 0.04 * cells + 0.05 * picks
    if method == "linearised":
        dense = min(2 * cells, _MOST_DENSE)
        return 60 + 2e-3 * picks + 4e-10 * dense**3, 1000 + 8e-3 * picks + 2.5e-5 * dense**2
    return 60 + 4 * seconds, 1000 + cells * (0.05 + 4e-5 * picks) + 0.03 * picks
