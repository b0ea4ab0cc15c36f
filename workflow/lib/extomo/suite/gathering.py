"""For the scripts of studies, which gather the results of many scenarios."""

from collections.abc import Mapping

import xarray as xr

from extomo.io.netcdf import read_result


def read_results(files: Mapping[str, Mapping[str, str]]) -> dict[str, dict[str, xr.Dataset]]:
    """From `files[scenario][name]`."""
    return {
        scenario: {name: read_result(path) for name, path in paths.items()}
        for scenario, paths in files.items()
    }
