"""A result of format 1 or 2, with what later formats added. No other code knows of old files."""

import json

import numpy as np
import xarray as xr

from extomo.geometry.coverage import among_rays, investigation_depth
from extomo.io.variables import geometry_from, grid_from, up_of, variable

_TOPIC_WIDTH = 18  # of the first column of an old summary
_OUTDATED = (
    "An earlier release made this result. Its draws leave out hidden layers and the errors that "
    "picks share, so their intervals are too narrow. Invert the picks again."
)


def upgraded(old: xr.Dataset) -> xr.Dataset:
    """Nothing that it holds is changed or dropped, and its `format_version` stays."""
    added: dict[str, object] = {}
    if not old.attrs.get("converged", 1):
        added["warning"] = "NOT CONVERGED"
    if "constrained" in old:  # it is from a file of picks
        old = _with_seen_ground(old)
        added |= _judgement(old) | {"outdated": _OUTDATED}
        if "wild_probability" not in old:
            label = "chance that an inverted pick is wild"
            old["wild_probability"] = variable("datum", np.zeros(old.sizes["datum"]), label)
    old.attrs = added | old.attrs
    return old


def _judgement(old: xr.Dataset) -> dict[str, object]:
    """The attributes that were once to be read from the summary's text."""
    attrs = old.attrs
    judged, choices, reading = (
        [(line[:_TOPIC_WIDTH].strip(), line[_TOPIC_WIDTH:].strip()) for line in part.splitlines()]
        for part in attrs["summary"].split("\n\n", 2)
    )
    at = [topic for topic, _ in judged].index("Verdict")
    verdict = judged[at][1]
    facts = {"found": judged[:at], "evidence": judged[at + 1 :], "choices": choices}
    facts |= {"reading": reading, "left_out": [("Any such rows", "are listed in summary.txt")]}
    added = {
        "title": f"Travel-time tomography of {attrs['source_file']}",
        "history": "The release that made this result did not record its command.",
        "facts": json.dumps(facts),
        "verdict": verdict,
        "trusted": int("Trust the constrained" in verdict and "warning" not in attrs),
    }
    if attrs["method"] == "extensions":
        added["flaw"] = "BIASED estimate by extensions"
    elif not attrs.get("converged", 1):
        added["flaw"] = "PROVISIONAL" if "provisional" in attrs else "NOT CONVERGED"
    return added if added["trusted"] else added | {"warning": verdict}


def _with_seen_ground(old: xr.Dataset) -> xr.Dataset:
    grid, up = grid_from(old), up_of(old)
    if old.attrs["surface_line"]:
        if "investigation_depth" not in old:
            stations, unit = geometry_from(old).stations, old.attrs["length_unit"]
            depth = investigation_depth(grid, up, old["ray_length"].values, stations)
            label = "depth below ground that enough rays reach"
            old["investigation_depth"] = variable(grid.dims[2:], depth, label, unit)
        seen = grid.above(old["investigation_depth"].values, up)
    else:
        nothing = xr.full_like(old["mean"], np.nan)
        reached = old["constrained"] | old.get("slower_than", nothing).notnull()
        reached |= old.get("crossed", nothing) >= 0.5
        seen = among_rays(reached.values, old["mean"].notnull().values)
    dims = " ".join(map(str, old["mean"].dims))
    return old.assign(seen=variable(dims, seen, "whether the survey sees the cell"))
