import numpy as np
import pytest
import xarray as xr

from extomo import InputError
from extomo.io.model_file import read_model, read_stations

X, Y = np.array([-1, 0, 1]) / 3, np.array([0.5, 1.5])
SLOWNESS = np.array([[1, 2, 4], [0.5, 1.25, 2.5]])
CELLS = [(x, y, SLOWNESS[j, i]) for i, x in enumerate(X) for j, y in enumerate(Y)]


def check(path):
    model = read_model(path)
    np.testing.assert_allclose(model.slowness, SLOWNESS)
    np.testing.assert_allclose(model.grid.x_edges, [-0.5, -1 / 6, 1 / 6, 0.5], atol=1e-3)
    np.testing.assert_allclose(model.grid.y_edges, [0, 1, 2])


@pytest.mark.parametrize(
    ("header", "row", "encoding"),
    [
        ("x,y,slowness", lambda x, y, s: f"{x:.3f},{y},{s}", "utf-8"),
        (
            "A title\nY (m)\tX (m)\tVp (m/s)",
            lambda x, y, s: f"{1e3 * y}\t{1e3 * x}\t{1e3 / s}",
            "utf-16",
        ),
        ("# x y velocity_km_s", lambda x, y, s: f"{x} {y} {1 / s}", "utf-8-sig"),
        ("x;y;Slowness [µs/m]", lambda x, y, s: f"{x};{y};{1e3 * s}".replace(".", ","), "cp1252"),
        ("x,y,velocity\nkm,km,m/s", lambda x, y, s: f"{x},{y},{1e3 / s}", "utf-8"),
    ],
)
def test_a_table_is_read_however_it_was_written(tmp_path, header, row, encoding):
    (path := tmp_path / "model.csv").write_text(
        "\n".join([header, *(row(*cell) for cell in CELLS)]), encoding
    )
    check(path)


def test_netcdf_is_read_in_any_order_and_units(tmp_path):
    velocity = xr.DataArray(1e3 / SLOWNESS, {"y": Y, "x": 1e3 * X}, attrs={"units": "m s-1"})
    velocity.x.attrs["units"] = "metres"
    velocity[::-1].T.to_dataset(name="Velocity").to_netcdf(path := tmp_path / "model.nc")
    check(path)
    velocity.where(velocity > 300).to_dataset(name="velocity").to_netcdf(path)
    with pytest.raises(InputError, match=r"a hole at \(0.33+, 0.5\) km"):
        read_model(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,density\n0,0,1", "line 1: needs a header that names slowness"),
        ("x,y,slowness\n0,0,1\n1,0,\n0,1,1\n1,1,1", "line 3, column 3 .*: no value"),
        ("x,y,slowness\n0,0,1\n1,1,1\n0,0,2", "line 4: .* another value on line 2"),
        ("x,y,slowness\n0,0,1\n1,1,1\n2.4,0,1", "is not the centre of a regular cell"),
        ("x,y,velocity (knots)\n0,0,1", "unknown unit 'knots'"),
        ("x,y,velocity (s/km)\n0,0,1", "unknown unit 's/km'"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (path := tmp_path / "model.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_model(path)


@pytest.mark.parametrize(
    "text", ["x,y\n1,2\n-3,0.5", "Station;Easting (m);Northing (m)\nA;1000;2000\nB;-3000;500"]
)
def test_stations_need_no_names(tmp_path, text):
    (path := tmp_path / "stations.csv").write_text(text)
    np.testing.assert_allclose(read_stations(path), [[1, 2], [-3, 0.5]])
