"""Files that a release wrote keep opening. Never rewrite them: add a folder for a new format."""

import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest

from extomo import plot_inversion, plot_posterior, read_result
from extomo.cli import main
from extomo.io.netcdf import FORMAT_VERSION

HERE = Path(__file__).parent


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("name", ["extension_only.nc", "survey.nc"])
def test_a_released_file_opens_whole_and_plots_and_exports(version, name, tmp_path):
    path = HERE / f"format_{version}" / name
    result = read_result(path)
    with netCDF4.Dataset(path) as raw:
        assert raw.format_version == version
        assert set(raw.ncattrs()) <= set(result.attrs)
        for key, variable in raw.variables.items():
            np.testing.assert_array_equal(
                result[key].transpose(*variable.dimensions), variable[...].data
            )
    assert result["pdf"].dims == ("y", "x", "slowness")
    mean_map = plot_posterior(result).axes[0].collections[0].get_array()
    np.testing.assert_array_equal(mean_map, result["mean"])
    if name == "survey.nc":  # in m and ms
        shown = plot_inversion(result).axes[0].collections[0].get_array()
        np.testing.assert_allclose(shown, 1000 * result["velocity_mean"])

    assert main(["export", shutil.copy(path, str(tmp_path))]) == 0
    table = pd.read_csv((tmp_path / name).with_suffix(".csv"))
    np.testing.assert_allclose(table.filter(like="slowness_mean"), mean_map.reshape(-1, 1))
