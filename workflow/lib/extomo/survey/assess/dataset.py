"""The result, in the survey's own coordinates and units."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import maximum_filter, minimum_filter

from extomo.forward.graph_paths import shortest_paths
from extomo.geometry.stations import Geometry
from extomo.io.netcdf import stamp
from extomo.io.variables import (
    DENSITY,
    LENGTH,
    SLOWNESS,
    geometry_variables,
    grid_dataset,
    on_grid,
    variable,
)
from extomo.support.arrays import Floats
from extomo.support.randomness import stream
from extomo.survey.assess.coverage import MOSTLY, Coverage, judge_cells, under_spread
from extomo.survey.assess.georeference import georeferenced
from extomo.survey.assess.predictions import INTERVAL
from extomo.survey.model.plan import Plan
from extomo.survey.picks.site_doubts import site_cautions
from extomo.survey.solve import Solution

_RAYS_KEPT = 400
_PLACED = ("station", "ray", "outline", "region")
_VERTICAL = ("depth", "elevation")


def result_dataset(plan: Plan, solution: Solution) -> xr.Dataset:
    """Everything that is known of each cell and pick. Each variable's `long_name` says what."""
    frame = plan.picks.frame
    length, time = frame.length_unit, frame.time_unit
    units = {LENGTH: length, SLOWNESS: f"{time} {length}-1", DENSITY: f"{length} {time}-1"}
    dataset = solution.summary.drop_dims(["datum", "station", "batch"], errors="ignore")
    dataset = dataset.assign(_cell_variables(plan, solution)).copy(deep=True)
    for each in dataset.variables.values():
        each.attrs["units"] = units.get(each.attrs["units"], each.attrs["units"])
    dataset = dataset.assign(_pick_variables(plan, solution) | _ray_variables(plan, dataset))
    dataset = dataset.assign(solution.findings.data_vars).assign_attrs(solution.findings.attrs)
    if "bedrock_depth" in dataset:
        dataset["bedrock_constrained"] = _bedrock_constrained(plan, dataset)
    dataset = _placed(dataset, plan).assign_attrs(
        title=f"Travel-time tomography of {plan.picks.path.name}",
        method=plan.method,
        field=plan.settings.field,
        source_file=plan.picks.path.name,
        surface_line=int(plan.layout.is_surface),
        noise_inferred=int(plan.infers_noise),
        constant_slowness=plan.moveout.constant_slowness,
    )
    dataset = _with_site(dataset, plan, solution.sigma)
    if plan.method != "extensions":
        dataset.attrs["tuned"] = json.dumps(asdict(plan.tuned))
    return stamp(georeferenced(dataset, plan.crs), parameters(plan), plan.settings.seed)


def _with_site(dataset: xr.Dataset, plan: Plan, sigma: Floats) -> xr.Dataset:
    """The layout, any water and boreholes, and where a section lies on the map."""
    site, water, frame = plan.picks.site, plan.layout.water, plan.picks.frame
    attrs: dict[str, Any] = {"layout": site.layout}
    if cautions := site_cautions(plan.picks):
        attrs["site_cautions"] = json.dumps(cautions)
    if water.rows:
        attrs |= {"water_velocity": 1 / water.slowness, "water_level": water.level}
    if plan.flattening.lag.any():
        attrs["flattening_error"] = plan.flattening.in_sigmas(sigma)[1]
    if site.holes and plan.layout.outline is None:
        hole = np.full(len(plan.picks.stations), -1)
        for number, stations in enumerate(site.holes):
            hole[stations] = number
        dataset["borehole"] = variable("station", hole, "index of the station's borehole, or -1")
    if site.track:
        names, units = ("x", "y"), (frame.length_unit,) * 2
        if site.track.chart:
            names, units = ("longitude", "latitude"), ("degrees", "degrees")
        for dim, x in (("x", plan.grid.x), ("x_edge", plan.grid.x_edges)):
            for axis, name, unit, values in zip(
                "xy", names, units, site.track.at(x).T, strict=True
            ):
                label = f"{name} of the section on the map"
                dataset[f"track_{axis}{dim[1:]}"] = variable(dim, values, label, unit)
    return dataset.assign_attrs(attrs)


def fit_dataset(plan: Plan, slowness: Floats) -> xr.Dataset:
    """Enough to draw one model, `slowness[cell]`, as a result's mean is drawn."""
    picks, grid = plan.picks, plan.grid
    reached = judge_cells(plan, slowness[None], np.array([slowness] * 2), np.ones(grid.size))
    dataset = grid_dataset(grid).assign(
        velocity_mean=variable(plan.grid.dims, on_grid(grid, 1 / slowness), "velocity"),
        constrained=variable(
            plan.grid.dims, on_grid(grid, reached.constrained | reached.avoided), "seen"
        ),
        time=variable("datum", picks.times, "observed travel time"),
        offset=variable("datum", picks.distances, "distance from source to receiver"),
    )
    dataset = dataset.assign(_investigation(plan, reached))
    dataset = dataset.assign(geometry_variables(Geometry(picks.stations, picks.pairs)))
    return _placed(dataset, plan).assign_attrs(surface_line=int(plan.layout.is_surface))


def arviz_groups(dataset: xr.Dataset) -> dict[str, xr.Dataset]:
    """The groups of ArviZ's InferenceData."""
    draws = dataset["draws"].reset_coords(drop=True)
    velocity = (1 / draws).assign_attrs(long_name="velocity", units=dataset["velocity_mean"].units)
    velocity = velocity.assign_attrs(
        {key: draws.attrs[key] for key in {"missing"} & set(draws.attrs)}
    )
    # Not `slowness`: in a DataTree, the root's coordinate of that name would hide it.
    posterior = xr.Dataset({"cell_slowness": draws, "cell_velocity": velocity})
    for name, each in dataset.data_vars.items():
        if each.dims[:2] == ("chain", "draw") and name != "draws":
            posterior[name] = each
    counts = {name: np.arange(posterior.sizes[name]) for name in ("chain", "draw")}
    return {
        "posterior": posterior.assign_coords(counts),
        "observed_data": dataset[["time"]].drop_attrs(deep=False),
    }


def parameters(plan: Plan) -> dict[str, Any]:
    """The settings, with each that was left to the data filled in as it was chosen."""
    prior, (x, y, *_) = plan.prior, plan.edges()
    return asdict(plan.settings) | {
        "method": plan.method,
        "cells": plan.grid.shape[::-1],
        "extent": (x[0], x[-1], y[0], y[-1]),
        **({"depth": float(np.ptp(plan.grid.edges[0]))} if plan.picks.frame.is_volume else {}),
        "prior": plan.prior_kind,
        "velocity": (1 / prior.max, 1 / prior.min),
        "prior_spread": None,
        "infer_noise": plan.infers_noise,
        "rhat": plan.goal.rhat,
        "ess": plan.goal.ess,
        "max_solves": plan.goal.max_solves,
        **prior.parameters(),
    }


def _cell_variables(plan: Plan, solution: Solution) -> dict[str, xr.Variable]:
    """On (y, x), labelled in km and s until `result_dataset` names the true units."""
    grid, (lower, upper) = plan.grid, solution.slowness_interval
    rng = stream(plan.settings.seed, "prior")
    prior = plan.prior.summary(grid, INTERVAL, rng)
    # On a log scale, so that it is the same for velocity as for slowness.
    narrowing = 1 - np.log(upper / lower) / np.log(prior.quantiles[1] / prior.quantiles[0])
    coverage = judge_cells(plan, solution.traced, solution.slowness_interval, narrowing)
    fields = {
        "slowness_lower": (lower, "5 % quantile of slowness", SLOWNESS),
        "slowness_upper": (upper, "95 % quantile of slowness", SLOWNESS),
        "velocity_mean": (solution.velocity_mean, "posterior mean velocity", DENSITY),
        "velocity_std": (solution.velocity_std, "posterior std of velocity", DENSITY),
        "velocity_lower": (1 / upper, "5 % quantile of velocity", DENSITY),
        "velocity_upper": (1 / lower, "95 % quantile of velocity", DENSITY),
        "prior_median": (prior.median, "prior median of slowness", SLOWNESS),
        "prior_std": (prior.std, "prior std of slowness", SLOWNESS),
        "narrowing": (narrowing, "share of the prior's 90 % log interval removed by the data", "1"),
        "ray_length": (coverage.ray_length / plan.scale, "summed length of rays", LENGTH),
        "crossed": (coverage.crossed, "share of draws in which a ray crosses the cell", "1"),
        "constrained": (coverage.constrained, "whether the picks decide the cell", "1"),
    }
    variables = {
        name: variable(plan.grid.dims, on_grid(grid, values), *labels)
        for name, (values, *labels) in fields.items()
    }
    variables |= _investigation(plan, coverage)
    if coverage.avoided.any():
        limit = on_grid(grid, np.where(coverage.avoided, 1 / lower, np.nan))
        label = "greatest velocity of a slow cell that rays avoid"
        variables["slower_than"] = variable(
            plan.grid.dims, limit, label, DENSITY, missing="in other cells"
        )
    draws = on_grid(grid, solution.draws).astype(np.float32)
    return variables | {
        "draws": variable(f"chain draw {grid.dims}", draws, "slowness draws", SLOWNESS)
    }


def _investigation(plan: Plan, coverage: Coverage) -> dict[str, xr.Variable]:
    if (depth := coverage.investigation_depth) is None:
        return {}
    label, unit = "depth below ground that enough rays reach", plan.picks.frame.length_unit
    return {"investigation_depth": variable(plan.grid.dims[2:], depth, label, unit)}


def _pick_variables(plan: Plan, solution: Solution) -> dict[str, xr.Variable]:
    """On (datum,), for every pick and in the file's units."""
    picks, time = plan.picks, plan.picks.frame.time_unit
    lower, upper = solution.time_interval
    fields = {
        "time": (picks.times, "observed travel time", time),
        "sigma": (solution.sigma, "standard deviation of the time, given or inferred", time),
        "predicted_time": (solution.predicted, "predicted travel time", time),
        "predicted_lower": (lower, "5 % quantile of a new pick, noise included", time),
        "predicted_upper": (upper, "95 % quantile of a new pick, noise included", time),
        "offset": (picks.distances, "distance from source to receiver", picks.frame.length_unit),
        "line": (picks.lines, "line of the pick in its file", "1"),
        "held_out": (plan.held_out, "whether the pick was kept from the inversion", "1"),
    }
    variables = {name: variable("datum", *parts) for name, parts in fields.items()}
    return geometry_variables(Geometry(picks.stations, picks.pairs)) | variables


def _ray_variables(plan: Plan, dataset: xr.Dataset) -> dict[str, xr.Variable]:
    """Some of the rays through the mean model, end to end as in CF's ragged arrays."""
    if plan.grid.dim == 3:
        return {}
    used = stream(plan.settings.seed, "rays").permutation(np.flatnonzero(~plan.held_out))
    some = np.sort(used[:_RAYS_KEPT])
    geometry = Geometry(plan.layout.stations, plan.picks.pairs[some])
    model = plan.layout.for_rays(dataset["mean"].values.ravel())
    paths = shortest_paths(plan.layout.water.over(plan.grid), geometry, model)
    x, y = plan.picks.frame.from_plane(np.concatenate(paths)).T
    counts = [len(path) for path in paths]
    return {
        "ray_datum": variable("ray", some, "index of the ray's pick"),
        "ray_points": variable("ray", counts, "points of the ray", sample_dimension="ray_point"),
        "ray_x": variable("ray_point", x, "x of a ray through the mean model"),
        "ray_y": variable("ray_point", y, "y of a ray through the mean model"),
    }


def _bedrock_constrained(plan: Plan, dataset: xr.Dataset) -> xr.Variable:
    """Where rays from above reach the interface in most draws."""
    up, edges, bedrock = plan.picks.frame.up, plan.grid.edges[0], dataset["bedrock_depth"]
    depths = np.max(up * edges) - up * plan.grid.middles[0]
    row = np.abs(depths[:, None] - bedrock.values.ravel()).argmin(axis=0)
    crossed = dataset["crossed"].values.reshape(depths.size, -1) >= MOSTLY
    columns = np.arange(row.size)
    nearby = [crossed[np.clip(row - up * step, 0, depths.size - 1), columns] for step in (0, 1)]
    # Beyond the spread, rays only run along the refractor, which does not tell its depth.
    seen = np.any(nearby, axis=0) & under_spread(plan.grid, plan.layout.stations)
    seen = seen.reshape(bedrock.shape)
    seen = minimum_filter(maximum_filter(seen, 3), 3)  # rays miss a single column by chance
    seen &= dataset["bedrock_depth_upper"].values < np.ptp(edges)
    return variable(plan.grid.dims[2:], seen, "whether the picks decide the depth to bedrock")


def _placed(dataset: xr.Dataset, plan: Plan) -> xr.Dataset:
    """In the file's coordinates and units, and with nothing outside any outline."""
    frame, layout = plan.picks.frame, plan.layout
    if layout.outline is not None:
        inside = variable(
            plan.grid.dims, on_grid(plan.grid, layout.inside), "whether within the outline"
        )
        for name, each in dataset.data_vars.items():
            if set(inside.dims) <= set(each.dims) and each.dtype.kind == "f":
                masked = each.variable.where(inside)
                masked.attrs = {"missing": "outside the outline"} | each.attrs
                dataset = dataset.assign({name: masked})
        x, y = frame.from_plane(layout.outline).T
        dataset = dataset.assign(
            inside=inside,
            outline_x=variable("corner", x, "x of a corner of the outline"),
            outline_y=variable("corner", y, "y of a corner of the outline"),
        )
    return _in_own_coordinates(dataset, plan).assign_attrs(
        length_unit=frame.length_unit, time_unit=frame.time_unit, second_axis=frame.second
    )


def _in_own_coordinates(dataset: xr.Dataset, plan: Plan) -> xr.Dataset:
    """Replace the plane's coordinates by the file's: x and its second axis, or degrees."""
    frame, grid = plan.picks.frame, plan.grid
    unit = frame.length_unit
    units = ("degrees_east", "degrees_north") if frame.is_geographic else [unit] * len(grid.axes)
    for axis, name, unit, edges in zip(grid.axes, frame.axes, units, plan.edges(), strict=True):
        extra = {"positive": "up" if frame.up > 0 else "down"} if name in _VERTICAL else {}
        draped = " from the ground" * (axis == grid.axes[-1] and grid.relief is not None)
        centres = (edges[:-1] + edges[1:]) / 2
        dataset = dataset.assign_coords(
            {
                axis: variable(axis, centres, name + draped, unit, **extra),
                f"{axis}_edge": variable(
                    f"{axis}_edge", edges, f"{name} of the edge{draped}", unit
                ),
            }
        )
        for placed in {f"{kind}_{axis}" for kind in _PLACED} & set(dataset):
            attributes = dataset[placed].attrs
            attributes.update(units=unit, long_name=name + attributes["long_name"][1:])
    if grid.relief is not None:
        dataset["ground"].attrs["long_name"] = f"{frame.second} of the ground"
        dataset["elevation"].attrs["long_name"] = f"{frame.second} of the cell"
        dataset = dataset.rename(elevation=frame.second)
    return dataset.rename(x="lon", y="lat") if frame.is_geographic else dataset
