"""Result files: NetCDF that says how it was made.

The NetCDF library only ever sees bytes in memory. It cannot open every path that Python can, and a
write that fails inside it leaves no usable message.
"""

import json
from collections.abc import Mapping
from os.path import expanduser
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from extomo import __version__
from extomo.io.provenance import provenance
from extomo.support.atomic import atomic_path
from extomo.support.errors import InputError

FORMAT_VERSION = 3


def stamp(dataset: xr.Dataset, parameters: Mapping[str, Any], seed: int) -> xr.Dataset:
    """Record the settings, the seed, the versions and the code."""
    return dataset.assign_attrs(
        Conventions="CF-1.11",
        title=dataset.attrs.get("title", "Travel-time tomography"),
        history=dataset.attrs.get("history", f"written by extomo {__version__}"),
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
    file = netCDF4.Dataset("result", "w", memory=0)
    _fill(file, dataset)
    for group, content in (groups or {}).items():
        _fill(file.createGroup(group), content)
    with atomic_path(path) as partial:
        partial.write_bytes(file.close())


def read_result(path: str | Path) -> xr.Dataset:
    """Load a result of this or any earlier release into memory.

    Parameters
    ----------
    path : str or Path
        A NetCDF file from ``extomo invert`` or from the workflow.

    Returns
    -------
    xarray.Dataset
        Each variable has its ``units``. A density has slowness as its last axis. An earlier
        release's result keeps all that it had, and gains what has been added since.

    Examples
    --------
    >>> picks = extomo.read_picks("examples/crosshole.csv")
    >>> _ = extomo.invert(picks, method="linearised", out="run")
    >>> extomo.read_result("run/posterior.nc")["pdf"].dims
    ('y', 'x', 'slowness')
    """
    try:
        content = Path(expanduser(path)).read_bytes()  # noqa: PTH111 (the method can raise)
        dataset = xr.load_dataset(content, engine="netcdf4", decode_timedelta=False)
    except OSError as error:
        raise InputError(f"{path}: cannot be read as NetCDF: {error.strerror}") from None
    version = dataset.attrs.get("format_version", FORMAT_VERSION)
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: written by a newer extomo; upgrade to read it")
    if "pdf" in dataset and "slowness" in dataset["pdf"].dims[:1]:
        dataset = dataset.transpose(..., "slowness")
    if version == FORMAT_VERSION:
        return dataset
    from extomo.io.upgrade import upgraded  # it loads SciPy, which most jobs do not need

    return upgraded(dataset)


def _fill(group: netCDF4.Dataset, content: xr.Dataset) -> None:
    encoding: dict[Any, dict[str, Any]] = {
        name: {"zlib": True, "complevel": 1}
        for name, variable in content.data_vars.items()
        if variable.ndim and variable.dtype.kind in "fi"
    }
    encoding |= {name: {"_FillValue": None} for name in content.coords}  # CF allows none
    # A file's name need not be Unicode, but an attribute that mentions it must be.
    texts = {name: text for name, text in content.attrs.items() if isinstance(text, str)}
    content = content.assign_attrs(
        {k: v.encode(errors="replace").decode() for k, v in texts.items()}
    )
    content.dump_to_store(xr.backends.NetCDF4DataStore(group), encoding=encoding)
