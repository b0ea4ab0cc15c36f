"""What a schema cannot see: the files that settings name, and settings that contradict each other.

Lengths are in km, times in s, and slowness in s/km. Libraries are imported where they are needed,
since most plans need none of them.
"""

import hashlib
import math
from collections.abc import Mapping
from functools import cache
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

from extomo.paper.extensions.ray_file import Polylines, read_ray_file
from extomo.paper.panels import Panel
from extomo.paper.setup.model_choice import NAMED_MODELS, ModelFile
from extomo.suite.settings import Settings, lookup, merged, suggestion
from extomo.support.errors import InputError

# The samplers' own limits, repeated because their modules are slow to load.
LEAST_DRAWS, START_SOLVES = 4, 120
_MOST_STATIONS = 200
_USUAL_COLORMAPS = {"viridis", "magma", "cividis", "inferno", "plasma"}
_rays = cache(read_ray_file)


def with_files(settings: Settings, root: Path) -> dict[str, Any]:
    """The settings with what their files hold, so that content decides what runs again.

    Rays go under `polylines`, as None if they are to be selected. Stations and a true model take
    the place of their file's name. A file that is not in the working folder may be under `root`.
    """
    contents: dict[str, Any] = {}
    for key in ("dictionary", "control_dictionary", "synthetic.stations", "synthetic.model"):
        name, prior = lookup(settings, key), settings["prior"]
        path = Path(name if isinstance(name, str) else "").expanduser()
        path = root / path if not path.exists() and (root / path).exists() else path
        try:
            if key.endswith("dictionary"):
                contents[f"polylines.{key}"] = None if name == "selected" else _rays(path)
            elif key.endswith("stations") and isinstance(name, str):
                contents[key] = _stations(path)
            elif key.endswith("model") and name not in NAMED_MODELS:
                half = settings["synthetic"]["width"] / 2
                contents[key] = _true_model(path, half, prior["min"], prior["max"])
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    return merged(settings, contents)


@cache
def _stations(path: Path) -> list[list[float]]:
    from extomo.io.model_file import read_stations

    return (read_stations(path).round(9) + 0.0).tolist()


@cache
def _true_model(path: Path, half: float, least: float, most: float) -> ModelFile:
    """It must cover the grid, from `-half` to `half`, and lie within the prior's bounds."""
    if not path.exists() and not path.suffix:
        hint = suggestion(path.name, NAMED_MODELS)
        raise InputError(f"{str(path)!r} is no file and no named model; {hint}")
    from extomo.io.model_file import read_model

    model = read_model(path)
    grid, slowness = model.grid, model.slowness.ravel()
    for axis, edges in (("x", grid.x_edges), ("y", grid.y_edges)):
        if max(edges[0] + half, half - edges[-1]) > 0.01 * (edges[1] - edges[0]):
            raise InputError(
                f"{path}: its cells cover {axis} = {edges[0]:g} to {edges[-1]:g} km, but the grid "
                f"is {-half:g} to {half:g} km; centre the model on 0, or change synthetic.width"
            )
    if (outside := (slowness < least * (1 - 1e-6)) | (slowness > most * (1 + 1e-6))).any():
        x, y = grid.centres[outside.argmax()]
        raise InputError(
            f"{path}: a slowness of {slowness[outside.argmax()]:.4g} s/km at ({x:g}, {y:g}) km is "
            f"outside the prior, {least:g} to {most:g}; check the units, or widen it"
        )
    # Rounded, so that other units or digits for the same model rerun nothing.
    arrays = ((each.round(7) + 0.0).tobytes() for each in (grid.x_edges, grid.y_edges, slowness))
    return ModelFile(hashlib.sha256(b"".join(arrays)).hexdigest()[:16], path, grid.size)


def check_consistency(settings: Settings) -> None:
    """Refuse settings, from `with_files`, with which some job would fail."""
    prior, mcmc, verdicts = settings["prior"], settings["mcmc"], settings["verdicts"]
    if prior["min"] >= prior["max"]:
        raise InputError(f"prior.min: {prior['min']:g} must be below prior.max, {prior['max']:g}")
    if mcmc["steps"] - mcmc["burn_in"] < LEAST_DRAWS * mcmc["thin"]:
        few = f"fewer than {LEAST_DRAWS} draws after mcmc.burn_in and mcmc.thin"
        raise InputError(f"mcmc.steps: {mcmc['steps']} leaves {few}")
    for key in ("exact", "fmm_converged", "ring"):
        budget, least = settings[key]["max_solves"], START_SOLVES * (settings[key]["chains"] + 1)
        if budget != "auto" and budget < least:
            raise InputError(f"{key}.max_solves: starting the chains needs at least {least}")
    if not verdicts["negligible"] < verdicts["small"] < verdicts["medium"]:
        raise InputError("verdicts: must rise from negligible to small to medium")
    for key in ("mean_colormap", "std_colormap"):
        if (name := settings["plots"][key]) not in _USUAL_COLORMAPS:
            from matplotlib import colormaps

            if name not in colormaps:
                raise InputError(f"plots.{key}: matplotlib has no colour map named {name!r}")
    template, time = settings["template"], settings["single_datum"]["time"]
    if template["station_inset"] > (most := (template["cells"] - 1) / 2):
        raise InputError(f"template.station_inset: must be at most {most:g} on so few cells")
    shortest = {key: _shortest(key, rays, template) for key, rays in settings["polylines"].items()}
    earliest, latest = (shortest["dictionary"] * prior[bound] for bound in ("min", "max"))
    if not earliest < time < latest:
        cure = f"it must lie between {earliest:g} and {latest:g} s"
        raise InputError(f"single_datum.time: no model in the prior gives {time:g} s; {cure}")
    _check_stations(settings["synthetic"])
    _check_truth(settings["synthetic"], prior)


def _shortest(key: str, polylines: Polylines | None, template: Settings) -> float:
    """The least length of some rays, which must stay in the template as it stretches them."""
    inset, cells = template["station_inset"], template["cells"]
    stretch = (cells - 2 * inset) / 4
    # Selected rays do stay in it, and the straight one is among them.
    rays = [bends for panel in polylines.values() for bends in panel] if polylines else [[]]
    paths = [[(x, y * stretch) for x, y in [(0, 0), *bends, (0, 4)]] for bends in rays]
    if any(not -inset <= y <= cells - inset for path in paths for _, y in path):
        raise InputError(f"template.station_inset: at {inset:g}, a ray of {key} leaves the cells")
    return min(sum(math.dist(*leg) for leg in pairwise(path)) for path in paths)


def _check_stations(synthetic: Settings) -> None:
    stations, half = synthetic["stations"], synthetic["width"] / 2
    outside = f"outside the grid, whose synthetic.width is {2 * half:g} km about the origin"
    if isinstance(stations, int):
        if (radius := synthetic["ring_radius"]) > half:
            raise InputError(f"synthetic.ring_radius: {radius:g} km puts a station {outside}")
        return
    if not 2 <= len(stations) <= _MOST_STATIONS:
        raise InputError(f"synthetic.stations: need 2 to {_MOST_STATIONS}, got {len(stations)}")
    for index, (x, y) in enumerate(stations):
        station = f"synthetic.stations: station {index + 1}, at ({x:g}, {y:g}) km,"
        if max(abs(x), abs(y)) > half:
            raise InputError(f"{station} is {outside}")
        if (first := stations.index([x, y])) < index:
            raise InputError(f"{station} repeats station {first + 1}")


def _check_truth(synthetic: Settings, prior: Settings) -> None:
    """A named model must lie in the prior, but for a disc whose times the prior can give."""
    model, discs = synthetic["model"], synthetic["discs"]
    for (i, one), (j, other) in combinations(enumerate(discs, 1), 2):
        if math.dist(one[:2], other[:2]) < one[2] + other[2]:
            raise InputError(f"synthetic.discs: discs {i} and {j} overlap")
    if model == "checkerboard" and synthetic["checker_size"] < synthetic["width"] / 500:
        raise InputError("synthetic.checker_size: gives over 500 squares along a side")
    background, anomaly = (
        (key, synthetic[key]) for key in ("background_slowness", "anomaly_slowness")
    )
    used = {
        "disc": [background, anomaly],
        "checkerboard": [background, anomaly],
        "discs": [*(("discs", disc[3]) for disc in discs), background],
        "layers": [("layer_slowness", each) for each in synthetic["layer_slowness"]],
    }
    least, most = prior["min"], prior["max"]
    for key, slowness in used.get(model, []):
        if not (least <= slowness <= most or (model == "disc" and _is_possible(synthetic, prior))):
            bounds = f"the prior, {least:g} to {most:g}"
            raise InputError(f"synthetic.{key}: {slowness:g} s/km is outside {bounds}")


def _is_possible(test: Settings, prior: Settings) -> bool:
    """Whether each time through the disc is that of some uniform ground in the prior."""
    import numpy as np

    from extomo.geometry.stations import Geometry
    from extomo.paper.solvers.disc import several_disc_times

    if isinstance(test["stations"], int):
        geometry = Geometry.ring(test["stations"], test["ring_radius"], test["ring_angle"])
    else:
        geometry = Geometry.all_pairs(test["stations"])
    disc = np.array([[*test["anomaly_centre"], test["anomaly_radius"], test["anomaly_slowness"]]])
    means = several_disc_times(geometry, disc, test["background_slowness"]) / geometry.offsets
    return prior["min"] - 1e-9 <= means.min() and means.max() <= prior["max"] + 1e-9


def check_panels(panels: Mapping[str, Panel]) -> None:
    """Catch the slips that are easily made in adding an ablation."""
    place, owners = "PANELS, in workflow/lib/extomo/paper/panels.py", dict[str, str]()
    for name, panel in panels.items():
        row = [f"row key {panel.change.key!r}"] if panel.change else []
        for mark in (f"letter {panel.letter!r}", *row):
            if (first := owners.setdefault(mark, name)) != name:
                raise InputError(f"{place}: {first} and {name} both have the {mark}")
        if panel.change and (before := panel.change.before) not in panels:
            raise InputError(f"{place}: {name} is compared with {before!r}, which is not a panel")
