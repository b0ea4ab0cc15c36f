"""What a schema cannot see: settings that contradict one another."""

import math
from itertools import combinations, pairwise

from extomo.paper.extensions.ray_file import Polylines
from extomo.suite.settings import Settings
from extomo.support.errors import InputError

# The samplers' own limits, repeated because their modules are slow to load.
LEAST_DRAWS, START_SOLVES = 4, 120
_MOST_STATIONS = 200
# Selected rays stay in the template, and the straight one is among them.
_STRAIGHT: Polylines = {"a": [[]]}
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
    for key in ("exact", "fmm_converged", "ring"):
        if (budget := settings[key]["max_solves"]) == "auto":
            continue
        if isinstance(budget, str):
            raise InputError(
                f"{key}.max_solves: must be a whole number or auto, got {budget!r:.60}"
            )
        if budget < (least := START_SOLVES * (settings[key]["chains"] + 1)):
            raise InputError(f"{key}.max_solves: starting the chains needs at least {least}")
    if not verdicts["negligible"] < verdicts["small"] < verdicts["medium"]:
        raise InputError("verdicts: must rise from negligible to small to medium")
    for key, polylines in settings["polylines"].items():
        _check_bends(key, polylines or _STRAIGHT, settings["template"]["station_inset"])
    _check_colormaps(settings["plots"])
    _check_single_datum(settings)
    _check_stations(settings["synthetic"])
    _check_truth(settings["synthetic"], prior)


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
    paths = _paths(
        settings["polylines"]["dictionary"] or _STRAIGHT, settings["template"]["station_inset"]
    )
    shortest = min(sum(math.dist(*leg) for leg in pairwise(path)) for path in paths)
    earliest, latest = (shortest * settings["prior"][bound] for bound in ("min", "max"))
    if not earliest < (time := settings["single_datum"]["time"]) < latest:
        raise InputError(
            f"single_datum.time: no model in the prior gives {time:g} s; "
            f"it must lie between {earliest:g} and {latest:g} s"
        )


def _check_stations(synthetic: Settings) -> None:
    stations, half = synthetic["stations"], synthetic["width"] / 2
    grid = f"grid, whose synthetic.width is {synthetic['width']:g} km"
    if isinstance(stations, int):
        if synthetic["ring_radius"] > half:
            raise InputError(
                f"synthetic.ring_radius: {synthetic['ring_radius']:g} km puts a station outside "
                f"the {grid}"
            )
        return
    if not 2 <= len(stations) <= _MOST_STATIONS:
        raise InputError(f"synthetic.stations: need 2 to {_MOST_STATIONS}, got {len(stations)}")
    for index, (x, y) in enumerate(stations):
        station = f"synthetic.stations: station {index + 1}, at ({x:g}, {y:g}) km,"
        if max(abs(x), abs(y)) > half:
            raise InputError(f"{station} is outside the {grid} about the origin")
        if (first := stations.index([x, y])) < index:
            raise InputError(f"{station} repeats station {first + 1}")


def _check_truth(synthetic: Settings, prior: Settings) -> None:
    """A file was checked as it was read."""
    plain = {key: [synthetic[key]] for key in ("background_slowness", "anomaly_slowness")}
    in_discs = {"discs": [disc[3] for disc in synthetic["discs"]]}
    values = {
        "checkerboard": plain,
        "layers": {"layer_slowness": synthetic["layer_slowness"]},
        "discs": in_discs | {"background_slowness": plain["background_slowness"]},
    }
    for key, slownesses in values.get(synthetic["model"], {}).items():
        for slowness in slownesses:
            if not prior["min"] <= slowness <= prior["max"]:
                raise InputError(
                    f"synthetic.{key}: {slowness:g} s/km is outside the prior, "
                    f"{prior['min']:g} to {prior['max']:g}"
                )
    if synthetic["model"] == "disc":
        _check_disc(synthetic, prior)
    if (
        synthetic["model"] == "checkerboard"
        and synthetic["checker_size"] < synthetic["width"] / 500
    ):
        raise InputError("synthetic.checker_size: gives over 500 squares along a side")
    for (i, one), (j, other) in combinations(enumerate(synthetic["discs"], 1), 2):
        if math.dist(one[:2], other[:2]) < one[2] + other[2]:
            raise InputError(f"synthetic.discs: discs {i} and {j} overlap")


def _check_disc(synthetic: Settings, prior: Settings) -> None:
    """It may lie outside the prior, if some model inside gives each of its times."""
    keys = ("background_slowness", "anomaly_slowness")
    if not (outside := [key for key in keys if not prior["min"] <= synthetic[key] <= prior["max"]]):
        return
    # Imported late: a true model inside the prior needs no solve, and scipy is slow to load.
    import numpy as np

    from extomo.geometry.stations import Geometry
    from extomo.paper.solvers.disc import several_disc_times

    if isinstance(stations := synthetic["stations"], int):
        geometry = Geometry.ring(stations, synthetic["ring_radius"], synthetic["ring_angle"])
    else:
        geometry = Geometry.all_pairs(stations)
    disc = [
        *synthetic["anomaly_centre"],
        synthetic["anomaly_radius"],
        synthetic["anomaly_slowness"],
    ]
    times = several_disc_times(geometry, np.array([disc]), synthetic["background_slowness"])
    for time, offset in zip(times, geometry.offsets, strict=True):
        if not prior["min"] - 1e-9 <= time / offset <= prior["max"] + 1e-9:
            raise InputError(
                f"synthetic.{outside[0]}: gives {time:.3g} s over {offset:.3g} km, which no model "
                f"between prior.min and prior.max ({prior['min']:g} to {prior['max']:g} s/km) can"
            )
