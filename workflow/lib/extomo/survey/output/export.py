"""`extomo export`: a result's cells, times and rays as tables, meshes, a raster and a drawing."""

from collections.abc import Hashable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from extomo.geometry.frame import coordinate_system, name_of
from extomo.io.exports import write_geotiff, write_vtk
from extomo.io.netcdf import read_result
from extomo.io.text import inert_in_csv
from extomo.io.variables import cell_corners, geometry_from, grid_from, plain_unit, up_of
from extomo.io.warning import warning_of
from extomo.support.arrays import Floats
from extomo.support.atomic import write_text
from extomo.support.errors import InputError
from extomo.support.words import Facts
from extomo.survey.output.on_map import OnMap
from extomo.survey.result import ENDS, result_file, time_unit_of, velocity_unit_of, wild_picks

ENDINGS = (
    ".csv",
    ".vtk",
    "_section.vtk",
    ".tif",
    ".dxf",
    "_bedrock.csv",
    "_times.csv",
    "_rays.csv",
)
# A file does not keep its variables' order, so these set that of the columns and the bands.
_FIRST = (
    *("velocity_mean", "velocity_std", "velocity_lower", "velocity_upper"),
    *("mean", "std", "slowness_lower", "slowness_upper"),
    *("bedrock_depth", "bedrock_depth_lower", "bedrock_depth_upper"),
)


def export(source: Path, crs_name: str | None = None, overwrite: bool = False) -> Facts:
    """Write beside a result file, or beside the `posterior.nc` of a folder, and say what."""
    result = read_result(path := result_file(source))
    if any(name not in result.variables for name in ("mean", "std", "x_edge", "y_edge")):
        raise InputError(f"{path}: not a posterior, since it has no maps of mean and std")
    second, length_unit = _second_and_unit(result)
    stored = result["crs"].attrs["crs_wkt"] if "crs" in result else None
    crs = coordinate_system(crs_name or stored, _map_axes(result) or second, length_unit)
    outputs = [path.with_name(path.stem + end) for end in ENDINGS]
    table, mesh, section, raster, drawing, bedrock, times, rays = outputs
    if not overwrite and (earlier := [each for each in outputs if each.exists()]):
        raise InputError(f"{earlier[0]} exists; give --overwrite to replace it")

    fields, warning = _fields(result, result["mean"].dims), warning_of(result)
    inside = result["mean"].notnull().values
    columns = cell_positions(result) | fields
    write_table(table, {name: values[inside] for name, values in columns.items()}, warning)
    x, *y, last = cell_corners(result)
    # Viewers draw the last coordinate upward.
    upward = 0 - last if second == "depth" else last
    corners, facts = np.stack([x, *y, upward, 0 * x][:3], axis=-1), [("Table", str(table))]
    system = ""
    if "track_y" in result:
        write_vtk(section, corners, fields, f"extomo posterior. {warning}", inside)
        facts.append(("Flat VTK section", str(section)))
        on_map, points = OnMap.of(result), np.column_stack([x.ravel(), last.ravel()])
        corners, system = on_map.place(points).reshape(corners.shape), on_map.system
    write_vtk(mesh, corners, fields, f"extomo posterior. {system} {warning}", inside)
    facts.append(("VTK mesh", f"{mesh}. {system}" if system else str(mesh)))
    if "constrained" in result:  # it is from a file of picks
        from extomo.survey.output.drawing import write_dxf  # ezdxf is slow to load

        write_dxf(drawing, result)
        write_table(times, _time_columns(result), warning)
        facts += [
            ("Drawing", str(drawing)),
            ("Times", str(times)),
            ("Rays", _write_rays(rays, result)),
        ]
    if "bedrock_depth" in result:
        write_table(bedrock, depth_columns(result, result, "bedrock_depth"), warning)
        facts.append(("Bedrock", str(bedrock)))
    if "z" in result.dims:
        fields = _fields(result, ("y", "x"))
    if "z" in result.dims and "bedrock_depth" not in result:
        facts.append(("GeoTIFF", "none: this volume has no depth to bedrock"))
    elif (second in ("y", "lat") or "z" in result.dims) and _has_equal_cells(result):
        write_geotiff(raster, fields, grid_from(result).plane, crs, warning)
        system = f"in {name_of(crs)}" if crs else "with no coordinate system; --crs names one"
        facts.append(("GeoTIFF", f"{raster}, {system}"))
    else:
        facts.append(("GeoTIFF", "none: it is only for maps of equal cells"))
    return [*facts, ("Warning", warning)] if warning else facts


def write_table(path: Path, columns: Mapping[str, np.ndarray], warning: str) -> None:
    """As CSV, with any `warning` on every row."""
    table = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
    if warning:
        table["warning"] = inert_in_csv(warning)
    write_text(path, table.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


def depth_columns(result: xr.Dataset, found: xr.Dataset, name: str) -> dict[str, np.ndarray]:
    """The depth `found[name]` under each of a result's columns, with its true coordinates."""
    (second, unit), up = _second_and_unit(result), up_of(result)
    top = {heading: values[::-up][0] for heading, values in cell_positions(result).items()}
    thickness = np.diff(grid_from(result).edges[0])[::-up][0]
    ground = top.pop(f"{second}_{unit}") + up * thickness / 2
    top.pop(f"below_ground_{unit}", None)
    stem = name.removesuffix("_depth")
    return {
        **top,
        f"ground_{second}_{unit}": ground,
        **{f"{name}{end}_{unit}": found[name + end].values for end in sorted(ENDS)},
        f"{second}_{unit}": ground - up * found[name].values,
        "constrained": found[f"{stem}_constrained"].values.astype(int),
    }


def _time_columns(result: xr.Dataset) -> dict[str, np.ndarray]:
    """For each pick. The table can be inverted again, as it is."""
    (unit, factor), geometry = time_unit_of(result), geometry_from(result)
    columns = {"line": result["line"].values}
    for end, points in (("source", geometry.sources), ("receiver", geometry.receivers)):
        columns |= {f"{end}_{name}": each for name, each in _headed(result, points).items()}
    times = {
        "observed_time": result["time"],
        "modelled_time": result["predicted_time"],
        "residual": result["time"] - result["predicted_time"],
        "predicted_lower": result["predicted_lower"],
        "predicted_upper": result["predicted_upper"],
        "error": result["sigma"],
    }
    columns |= {f"{name}_{unit}": factor * each.values for name, each in times.items()}
    return columns | {
        "held_out": result["held_out"].values.astype(int),
        "wild": wild_picks(result).astype(int),
    }


def _write_rays(path: Path, result: xr.Dataset) -> str:
    """A row for each point of each ray, from its source. Returns what was written, in words."""
    if "ray_x" not in result:
        return "none: of a volume's rays, the table has the length in each cell"
    points = np.column_stack([result["ray_x"], result["ray_y"]])
    picks = np.repeat(result["ray_datum"].values, result["ray_points"].values)
    columns = {"pick": picks + 1, "line": result["line"].values[picks], **_headed(result, points)}
    if "track_y" in result:
        east, north, _ = OnMap.of(result).place(points).T
        columns |= {f"easting_{result.length_unit}": east, f"northing_{result.length_unit}": north}
    write_table(path, columns, "")
    return f"{path}, for {result.sizes['ray']:,} of {result.sizes['datum']:,} picks"


def _headed(result: xr.Dataset, points: Floats) -> dict[str, Floats]:
    """Each coordinate of `points[point, coordinate]`, under a column's heading."""
    second, unit = _second_and_unit(result)
    names = [f"{axis}_{unit}" for axis in (*"xy"[: points.shape[1] - 1], second)]
    return dict(zip(["lon", "lat"] if second == "lat" else names, points.T, strict=True))


def cell_positions(result: xr.Dataset) -> dict[str, Floats]:
    """The true position of each cell, in the cells' shape, under a column's heading."""
    second, unit = _second_and_unit(result)
    last, *y, x = np.meshgrid(*(result[dim] for dim in result["mean"].dims), indexing="ij")
    if second == "lat":
        return {"lon": x, "lat": last}
    centres = {f"x_{unit}": x} | {f"y_{unit}": each for each in y} | {f"{second}_{unit}": last}
    if "ground" in result:
        centres[f"{second}_{unit}"] = result[second].values
        centres[f"below_ground_{unit}"] = last if second == "depth" else -last
    if "track_y" in result:
        is_geographic = _map_axes(result) == "lat"
        names = ("lon", "lat") if is_geographic else (f"easting_{unit}", f"northing_{unit}")
        for name, axis in zip(names, "xy", strict=True):
            centres[name] = 0 * x + result[f"track_{axis}"].values
    return centres


def _second_and_unit(result: xr.Dataset) -> tuple[str, str]:
    """The last coordinate's name, and the unit of length, of a survey's result or any other."""
    second = result.attrs.get("second_axis", "elevation" if "ground" in result else "y")
    return second, result.attrs.get("length_unit", "km")


def _fields(result: xr.Dataset, dims: tuple[Hashable, ...]) -> dict[str, Floats]:
    """Every variable of these `dims`, with its unit in its name. Velocity or bedrock is first."""
    maps = [str(name) for name, each in result.items() if each.dims == dims]
    fields = {}
    for name in dict.fromkeys([*(each for each in _FIRST if each in maps), *sorted(maps)]):
        values, unit = result[name].values.astype(float), plain_unit(result[name])
        if name.startswith("velocity") or name == "slower_than":
            shown = velocity_unit_of(result)
            values, unit = shown.factor * values, shown.name
        name = f"slowness_{name}" if name in ("mean", "std") else name
        fields[f"{name}_{unit.replace('/', '_per_')}" if unit else name] = values
    return fields


def _map_axes(result: xr.Dataset) -> str | None:
    """The second coordinate of the map on which a volume lies, or a section, if it was placed."""
    if "track_y" not in result:
        return "y" if "z" in result.dims else None
    return "lat" if result["track_y"].attrs["units"].startswith("degree") else "y"


def _has_equal_cells(result: xr.Dataset) -> bool:
    sizes = (np.diff(result[edges].values) for edges in ("x_edge", "y_edge"))
    return all(np.allclose(each, each[0], rtol=1e-6, atol=0) for each in sizes)
