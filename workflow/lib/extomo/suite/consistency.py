"""What a schema cannot see: settings that contradict one another."""

import math
from itertools import pairwise

from extomo.errors import InputError
from extomo.io.ray_file import Polylines
from extomo.suite.settings import Settings

# The samplers' own limits, repeated because their modules are slow to load.
LEAST_DRAWS, START_SOLVES = 4, 120
# Known without loading matplotlib, which would slow every start.
_USUAL_COLORMAPS = {"viridis", "magma", "cividis", "inferno", "plasma"}


def check_consistency(settings: Settings) -> None:
    prior, mcmc, verdicts = settings["prior"], settings["mcmc"], settings["verdicts"]
    if prior["min"] >= prior["max"]:
        raise InputError(f"prior.min: {prior['min']:g} must be below prior.max, {prior['max']:g}")
    if mcmc["steps"] - mcmc["burn_in"] < LEAST_DRAWS * mcmc["thin"]:
        raise InputError(
            f"mcmc.steps: {mcmc['steps']} leaves fewer than {LEAST_DRAWS} draws after "
            f"mcmc.burn_in, {mcmc['burn_in']}, and mcmc.thin, {mcmc['thin']}"
        )
    for key in ("exact", "fmm_converged"):
        if settings[key]["max_solves"] < (least := START_SOLVES * (settings[key]["chains"] + 1)):
            raise InputError(f"{key}.max_solves: starting the chains needs at least {least}")
    if not verdicts["negligible"] < verdicts["small"] < verdicts["medium"]:
        raise InputError("verdicts: must rise from negligible to small to medium")
    for key, polylines in settings["polylines"].items():
        _check_bends(key, polylines, settings["template"]["station_inset"])
    _check_colormaps(settings["plots"])
    _check_single_datum(settings)
    _check_synthetic(settings["synthetic"], prior)


def _check_colormaps(plots: Settings) -> None:
    for key, name in plots.items():
        if key.endswith("colormap") and name not in _USUAL_COLORMAPS:
            from matplotlib import colormaps

            if name not in colormaps:
                raise InputError(f"plots.{key}: matplotlib has no colour map named {name!r}")


def _paths(polylines: Polylines, inset: float) -> list[list[tuple[float, float]]]:
    """Each base ray from source to receiver, stretched as the template stretches it."""
    stretch = (5 - 2 * inset) / 4
    return [
        [(across, along * stretch) for across, along in [(0, 0), *bends, (0, 4)]]
        for rays in polylines.values()
        for bends in rays
    ]


def _check_bends(key: str, polylines: Polylines, inset: float) -> None:
    if any(not -inset <= y <= 5 - inset for path in _paths(polylines, inset) for _, y in path):
        raise InputError(
            f"template.station_inset: at {inset:g}, a ray of {key} leaves the template"
        )


def _check_single_datum(settings: Settings) -> None:
    paths = _paths(settings["polylines"]["dictionary"], settings["template"]["station_inset"])
    shortest = min(sum(math.dist(*leg) for leg in pairwise(path)) for path in paths)
    earliest, latest = (shortest * settings["prior"][bound] for bound in ("min", "max"))
    if not earliest < (time := settings["single_datum"]["time"]) < latest:
        raise InputError(
            f"single_datum.time: no model in the prior gives {time:g} s; "
            f"it must lie between {earliest:g} and {latest:g} s"
        )


def _check_synthetic(synthetic: Settings, prior: Settings) -> None:
    if synthetic["ring_radius"] > synthetic["width"] / 2:
        raise InputError(
            f"synthetic.ring_radius: {synthetic['ring_radius']:g} km puts a station outside the "
            f"grid, whose synthetic.width is {synthetic['width']:g} km"
        )
    keys = ("background_slowness", "anomaly_slowness")
    if not (outside := [key for key in keys if not prior["min"] <= synthetic[key] <= prior["max"]]):
        return
    # Imported late: a true model inside the prior needs no solve, and scipy is slow to load.
    from extomo.model.disc import disc_times
    from extomo.model.survey import Geometry

    ring = Geometry.ring(synthetic["stations"], synthetic["ring_radius"])
    times = disc_times(ring, *(synthetic[key] for key in ("anomaly_radius", *keys[::-1])))
    for time, offset in zip(times, ring.offsets, strict=True):
        if not prior["min"] - 1e-9 <= time / offset <= prior["max"] + 1e-9:
            raise InputError(
                f"synthetic.{outside[0]}: gives {time:.3g} s over {offset:.3g} km, which no model "
                f"between prior.min and prior.max ({prior['min']:g} to {prior['max']:g} s/km) can"
            )
