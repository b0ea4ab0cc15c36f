"""Result files: NetCDF that says how it was made."""

import json
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from extomo import __version__
from extomo.io.provenance import provenance
from extomo.support.atomic import atomic_path
from extomo.support.errors import InputError

FORMAT_VERSION = 2


def stamp(dataset: xr.Dataset, parameters: Mapping[str, Any], seed: int) -> xr.Dataset:
    """Record the settings, the seed, the versions and the code."""
    return dataset.assign_attrs(
        Conventions="CF-1.11",
        title=dataset.attrs.get("title", "Travel-time tomography"),
        history=f"written by extomo {__version__}",
        parameters=json.dumps(parameters, sort_keys=True),
        seed=seed,
        extomo_version=__version__,
        format_version=FORMAT_VERSION,
        **provenance(),
    )


def write_result(
    dataset: xr.Dataset, path: str | Path, groups: Mapping[str, xr.Dataset] | None = None
) -> None:
    """Write atomically. A variable may hold NaN only if its `missing` attribute says why."""
    for name, variable in dataset.variables.items():
        unexplained = variable.dtype.kind == "f" and "missing" not in variable.attrs
        if unexplained and not np.isfinite(variable.values).all():
            raise ValueError(f"{path}: {name} holds NaN or infinity")
    if any("standard_name" in each.attrs for each in dataset.coords.values()):
        # Once the axes of space are named, CF and GDAL want them last. `read_result` undoes this.
        dataset = dataset.transpose("slowness", ..., missing_dims="ignore")
    with atomic_path(path) as partial:
        for group, content in [(None, dataset), *(groups or {}).items()]:
            encoding: dict[Hashable, dict[str, Any]] = {
                name: {"zlib": True, "complevel": 1}
                for name, variable in content.data_vars.items()
                if variable.ndim and variable.dtype.kind in "fi"
            }
            encoding |= {name: {"_FillValue": None} for name in content.coords}  # CF allows none
            mode: Literal["w", "a"] = "w" if group is None else "a"
            content.to_netcdf(partial, mode=mode, group=group, engine="netcdf4", encoding=encoding)


def read_result(path: str | Path) -> xr.Dataset:
    """Load a result of this or any earlier release into memory, and close its file.

    Parameters
    ----------
    path : str or Path
        A NetCDF file from ``extomo invert`` or from the workflow.

    Returns
    -------
    xarray.Dataset
        Each variable has its ``units``. A density has slowness as its last axis.

    Examples
    --------
    >>> picks = extomo.read_picks("examples/crosshole.csv")
    >>> _ = extomo.invert(picks, method="linearised", out="run")
    >>> extomo.read_result("run/posterior.nc")["pdf"].dims
    ('y', 'x', 'slowness')
    """
    try:
        dataset = xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
    except OSError as error:
        raise InputError(f"{path}: cannot be read as NetCDF: {error.strerror}") from None
    if dataset.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(f"{path}: written by a newer extomo; upgrade to read it")
    if "pdf" in dataset and "slowness" in dataset["pdf"].dims[:1]:
        dataset = dataset.transpose(..., "slowness")
    return dataset
