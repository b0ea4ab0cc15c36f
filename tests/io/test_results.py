import numpy as np
import pytest
import xarray as xr

from extomo import InputError, read_result
from extomo.io.netcdf import FORMAT_VERSION, stamp, write_result


def test_unexplained_nan_is_refused_and_the_old_file_kept(tmp_path):
    path = tmp_path / "result.nc"
    write_result(stamp(xr.Dataset({"mean": ("x", [1.0])}), {}, 1), path)
    with pytest.raises(ValueError, match="mean holds NaN"):
        write_result(xr.Dataset({"mean": ("x", [np.nan])}), path)
    assert read_result(path)["mean"] == 1
    assert list(tmp_path.iterdir()) == [path]


def test_a_newer_format_or_another_kind_of_file_is_named(tmp_path):
    write_result(xr.Dataset(attrs={"format_version": FORMAT_VERSION + 1}), tmp_path / "new.nc")
    (tmp_path / "text.nc").write_text("not NetCDF")
    with pytest.raises(InputError, match="newer extomo"):
        read_result(tmp_path / "new.nc")
    with pytest.raises(InputError, match=r"text\.nc: cannot be read"):
        read_result(tmp_path / "text.nc")
