"""What the exact method would cost, from sizes alone, so that the choice is the same everywhere."""

from extomo.forward.shots import plan_shots
from extomo.model.survey import Geometry

AFFORDABLE_SECONDS = 1800.0
# The sampler's start needs each ray's length in each cell.
MAX_RAY_ENTRIES = 100_000_000

# Rounded from runs of benchmarks/surveys.py's surveys on one core of a server.
_SECONDS_A_CELL_AND_SHOT = 0.15e-6
_SECONDS_A_CELL_CROSSED = 0.05e-6
_SECONDS_A_PAIR_OF_CELLS = 3e-9
_SOLVES = 150_000


def exact_seconds(geometry: Geometry, cells: int) -> float:
    """Processor time for a run that mixes slowly. One that mixes well takes a tenth of it."""
    spreading = _SECONDS_A_CELL_AND_SHOT * plan_shots(geometry).station.size * cells
    tracing = _SECONDS_A_CELL_CROSSED * len(geometry) * cells**0.5
    return _SOLVES * (spreading + tracing + _SECONDS_A_PAIR_OF_CELLS * cells**2)


def in_words(seconds: float) -> str:
    """A duration to two digits, in the unit that suits it."""
    units = (("days", 86_400), ("hours", 3600), ("minutes", 60))
    name, size = next((unit for unit in units if seconds >= 2 * unit[1]), ("seconds", 1))
    return f"{max(float(f'{seconds / size:.2g}'), 2):,.0f} {name}"


def needs(method: str, geometry: Geometry, cells: int) -> tuple[float, float]:
    """Seconds and megabytes to ask of a cluster, before any margin on the time."""
    picks = len(geometry)
    if method == "extensions":
        return 30 + picks * (3e-4 + 2e-8 * cells), 1000 + 2e-3 * picks + 0.02 * cells
    return 30 + exact_seconds(geometry, cells), 1000 + 0.02 * picks + cells * (1 + 4e-5 * picks)
