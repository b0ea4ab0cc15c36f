"""Files that a release wrote keep opening. Never rewrite them: add a folder for a new format."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest

from extomo import plot_posterior, read_result
from extomo.io.netcdf import FORMAT_VERSION

HERE = Path(__file__).parent


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("name", ["extension_only.nc", "survey.nc"])
def test_a_released_file_opens_whole_and_plots(version, name):
    path = HERE / f"format_{version}" / name
    result = read_result(path)
    with netCDF4.Dataset(path) as raw:
        assert raw.format_version == version
        assert set(raw.ncattrs()) <= set(result.attrs)
        for key, variable in raw.variables.items():
            np.testing.assert_array_equal(result[key], variable[...].data)
    mean_map = plot_posterior(result).axes[0].collections[0].get_array()
    np.testing.assert_array_equal(mean_map, result["mean"])
