"""The result, in the survey's own coordinates and units.

It says where it lies on the Earth in the CF conventions, which GDAL reads too.
"""

import json
import shlex
import warnings
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from extomo.forward.graph import shortest_paths
from extomo.geometry.stations import Geometry
from extomo.inference.ensemble import Draws
from extomo.io.netcdf import stamp
from extomo.io.variables import geometry_variables, grid_dataset, on_grid, variable
from extomo.support.arrays import Floats, Map
from extomo.support.randomness import stream
from extomo.support.words import as_text
from extomo.survey.assess.cells import bedrock_constrained, cell_findings
from extomo.survey.assess.faults import fault_findings
from extomo.survey.assess.findings import known_findings, structure_findings
from extomo.survey.assess.predictions import pick_findings
from extomo.survey.assess.refractors import refractor_findings
from extomo.survey.assess.summary import ground_found, supporting_facts
from extomo.survey.assess.verdict import cautions, judge
from extomo.survey.model.plan import Plan, describe_plan
from extomo.survey.options import Reading
from extomo.survey.picks.doubts import site_cautions
from extomo.survey.picks.picks import describe_picks

_RAYS_KEPT, _MOST_ROWS = 20_000, 1000
_PLACED = ("station", "ray", "outline", "region")
_VERTICAL = ("depth", "elevation")


def result_dataset(plan: Plan, draws: Draws, alone: Draws | None, map_: Map) -> xr.Dataset:
    """All that is known of each cell and pick, with its verdict. `long_name` says what each is.

    If the plan has knowledge, `alone` are draws from the picks alone.
    """
    picks, frame = plan.picks, plan.picks.frame
    cells = cell_findings(plan, draws, map_)
    reach = float(np.quantile(cells.get("investigation_depth", 0.0), 0.75))
    parts = [
        grid_dataset(plan.grid).assign(geometry_variables(Geometry(picks.stations, picks.pairs))),
        cells,
        pick_findings(plan, draws, map_),
        fault_findings(plan, draws),
        structure_findings(plan, draws),
        refractor_findings(plan, draws, reach),
        known_findings(plan, draws, alone, reach) if alone else xr.Dataset(),
    ]
    dataset = xr.merge(parts, compat="no_conflicts", combine_attrs="no_conflicts")
    dataset = dataset.assign(_ray_variables(plan, dataset["mean"].values.ravel()))
    if "bedrock_depth" in dataset:
        dataset["bedrock_constrained"] = bedrock_constrained(plan, dataset)
    dataset = _with_site(_in_own_coordinates(_within_outline(dataset, plan), plan), plan)
    name = f"./{picks.path}" if str(picks.path).startswith("-") else str(picks.path)
    dataset = dataset.assign_attrs(
        draws.counts,
        title=f"Travel-time tomography of {picks.path.name}",
        history=f"extomo invert {shlex.join([name, *plan.settings.as_flags()])} --out repeated",
        source_file=picks.path.name,
        method=plan.method,
        length_unit=frame.length_unit,
        time_unit=frame.time_unit,
        second_axis=frame.second,
        surface_line=int(plan.layout.is_surface),
        noise_inferred=int(picks.errors is None and not plan.settings.sigma),
        constant_slowness=plan.moveout.constant_slowness,
        prior_class=type(plan.prior).__name__,
        prior_min=plan.prior.min,
        prior_max=plan.prior.max,
        tuned=json.dumps(asdict(plan.tuned)),
    )
    dataset = stamp(_georeferenced(dataset, plan.crs), _parameters(plan), plan.settings.seed)
    return dataset.assign_attrs(_in_words(plan, dataset))


def _ray_variables(plan: Plan, mean: Floats) -> dict[str, xr.Variable]:
    """The rays through the `mean[cell]` of slowness, end to end as in CF's ragged arrays."""
    if plan.grid.dim == 3:
        return {}
    some = np.sort(stream(plan.settings.seed, "rays").permutation(plan.held_out.size)[:_RAYS_KEPT])
    geometry = Geometry(plan.layout.stations, plan.picks.pairs[some])
    paths = shortest_paths(plan.layout.ray_grid, geometry, plan.layout.for_rays(mean))
    x, y = plan.picks.frame.from_plane(np.concatenate(paths)).T
    counts = [len(path) for path in paths]
    return {
        "ray_datum": variable("ray", some, "index of the ray's pick"),
        "ray_points": variable("ray", counts, "points of the ray", sample_dimension="ray_point"),
        "ray_x": variable("ray_point", x, "x of a ray through the mean model"),
        "ray_y": variable("ray_point", y, "y of a ray through the mean model"),
    }


def _within_outline(dataset: xr.Dataset, plan: Plan) -> xr.Dataset:
    """With no numbers outside any outline, and with its corners."""
    grid, layout = plan.grid, plan.layout
    if layout.outline is None:
        return dataset
    inside = variable(grid.dims, on_grid(grid, layout.inside), "whether within the outline")
    for name, each in dataset.data_vars.items():
        if set(inside.dims) <= set(each.dims) and each.dtype.kind == "f":
            masked = each.variable.where(inside)
            masked.attrs = {"missing": "outside the outline"} | each.attrs
            dataset = dataset.assign({name: masked})
    x, y = plan.picks.frame.from_plane(layout.outline).T
    return dataset.assign(
        inside=inside,
        outline_x=variable("corner", x, "x of a corner of the outline"),
        outline_y=variable("corner", y, "y of a corner of the outline"),
    )


def _in_own_coordinates(dataset: xr.Dataset, plan: Plan) -> xr.Dataset:
    """Replace the plane's coordinates by the file's: x and its second axis, or degrees."""
    frame, grid = plan.picks.frame, plan.grid
    units = ["degrees_east", "degrees_north"] if frame.is_geographic else [frame.length_unit] * 3
    for axis, name, unit, edges in zip(grid.axes, frame.axes, units, plan.edges(), strict=False):
        extra = {"positive": "up" if frame.up > 0 else "down"} if name in _VERTICAL else {}
        draped = " from the ground" if axis == grid.axes[-1] and grid.relief is not None else ""
        dataset[axis] = variable(axis, (edges[:-1] + edges[1:]) / 2, name + draped, unit, **extra)
        dim = f"{axis}_edge"
        dataset[dim] = variable(dim, edges, f"{name} of the edge{draped}", unit)
        for placed in {f"{kind}_{axis}" for kind in _PLACED} & set(dataset):
            attributes = dataset[placed].attrs
            attributes.update(units=unit, long_name=name + attributes["long_name"][1:])
    if grid.relief is not None:
        for name, what in (("ground", "ground"), ("elevation", "cell")):
            dataset[name].attrs.update(long_name=f"{frame.second} of the {what}", units=unit)
        dataset = dataset.rename(elevation=frame.second)
    return dataset.rename(x="lon", y="lat") if frame.is_geographic else dataset


def _with_site(dataset: xr.Dataset, plan: Plan) -> xr.Dataset:
    """The layout, any water and boreholes, and where a section lies on the map."""
    site, water, frame = plan.picks.site, plan.layout.water, plan.picks.frame
    attrs: dict[str, Any] = {"layout": site.layout}
    if doubts := site_cautions(plan.picks):
        attrs["site_cautions"] = json.dumps(doubts)
    if water.rows:
        attrs |= {"water_velocity": 1 / water.slowness, "water_level": water.level}
    if plan.flattening.lag.any():
        attrs["flattening_error"] = plan.flattening.in_sigmas(dataset["sigma"].values)[1]
    if site.holes and plan.layout.outline is None:
        hole = np.full(len(plan.picks.stations), -1)
        for number, stations in enumerate(site.holes):
            hole[stations] = number
        dataset["borehole"] = variable("station", hole, "index of the station's borehole, or -1")
    if site.track:
        names = ("longitude", "latitude") if site.track.chart else ("x", "y")
        unit = "degrees" if site.track.chart else frame.length_unit
        for dim, x in (("x", plan.grid.x), ("x_edge", plan.grid.x_edges)):
            for axis, name, values in zip("xy", names, site.track.at(x).T, strict=True):
                label = f"{name} of the section on the map"
                dataset[f"track_{axis}{dim[1:]}"] = variable(dim, values, label, unit)
    return dataset.assign_attrs(attrs)


def _georeferenced(result: xr.Dataset, crs: CRS | None) -> xr.Dataset:
    """Say what each axis of a survey's result is and, with `crs`, add it as the grid mapping."""
    for name, attributes in _axis_attributes(result).items():
        if name in result.variables:
            result[name].attrs.update(attributes)
    if crs is None:
        return result
    for each in result.data_vars.values():
        # A section's cells are not on the map; its track is.
        if set(result["mean"].dims[-2:]) <= set(each.dims) and "track_x" not in result:
            each.attrs["grid_mapping"] = "crs"
    # CF has no name for some parameters, such as a skew. They are kept in `crs_wkt`.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        described = {"long_name": "coordinate system"} | crs.to_cf()
    return result.assign(crs=xr.Variable((), np.int32(0), described))


def _axis_attributes(result: xr.Dataset) -> dict[str, dict[str, str]]:
    """By variable: what tells CF's readers which way each coordinate points."""
    second = result.attrs["second_axis"]
    if second == "lat":
        # Only one variable may have each standard name, so the others name just their axis.
        named = {"lon": {"standard_name": "longitude"}, "lat": {"standard_name": "latitude"}}
        east = ("lon", "x_edge", "station_x", "ray_x", "outline_x")
        north = ("lat", "y_edge", "station_y", "ray_y", "outline_y")
        axes = dict.fromkeys(east, "X") | dict.fromkeys(north, "Y")
        return {name: {"axis": axis} | named.get(name, {}) for name, axis in axes.items()}
    x, y = ({"standard_name": f"projection_{axis}_coordinate"} for axis in "xy")
    if "z" in result.dims:
        return {"x": x, "y": y, "z": {"axis": "Z"}}
    if second == "y":  # with an `axis`, GDAL takes an x in km or ft for a longitude
        return {"x": x, "y": y}
    # No raster can follow the ground, so a draped section must not claim a place in the plane.
    return {"x": x | {"axis": "X"}, "y": ({} if "ground" in result else y) | {"axis": "Z"}}


def _parameters(plan: Plan) -> dict[str, Any]:
    """The settings, with each that was left to the data filled in as it was chosen."""
    x, y, *z = plan.edges()
    chosen = {name: value for name, value in plan.settings if name not in Reading.model_fields}
    return chosen | {
        "method": plan.method,
        "draws": plan.draws,
        "known": list(map(str, plan.settings.known)),
        "cells": plan.grid.shape[::-1],
        "extent": (x[0], x[-1], y[0], y[-1]),
        "depth": float(np.ptp(z)) if z else plan.settings.depth,
        "velocity": (1 / plan.prior.max, 1 / plan.prior.min),
    }


def _in_words(plan: Plan, result: xr.Dataset) -> dict[str, Any]:
    """The verdict and the `summary`. The report is made from `facts`, which has the same parts."""
    remarks, found, doubts = plan.picks.remarks, ground_found(result), cautions(result)
    judged = judge(result, doubts, has_doubts=bool(remarks.doubts + plan.knowledge.remarks.doubts))
    suspects = [("Left out", each) for each in plan.picks.suspects]
    evidence = suspects + supporting_facts(result) + [("Caution", str(each)) for each in doubts]
    choices = [fact for fact in describe_plan(plan) if fact not in suspects]
    reading = describe_picks(plan.picks)
    left_out = [(f"line {line}", why) for line, why in sorted(remarks.left_out.items())]
    if (more := len(left_out) - _MOST_ROWS) > 0:
        left_out[_MOST_ROWS:] = [(f"{more:,} more", "summary.txt lists them")]
    parts = [*found, ("Verdict", judged["verdict"]), *evidence], choices, reading
    facts = {"found": found, "evidence": evidence, "choices": choices, "reading": reading}
    return judged | {
        "summary": "\n\n".join(map(as_text, parts)) + "\n",
        "facts": json.dumps(facts | {"left_out": left_out}),
    }
