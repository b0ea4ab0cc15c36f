"""`--method linearised` as a user meets it, on truths that its prior did not draw."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import extomo
from extomo.cli import main
from extomo.survey.assess.verdict import cautions
from extomo.survey.result import misfit

CASES = Path(__file__).parent / "cases"


def inverted(name, **options):
    picks = extomo.read_picks(CASES / f"{name}.csv")
    return extomo.invert(picks, **{"method": "linearised", "threads": 1} | options)


def velocity(lon, lat):
    return 3 + 0.05 * np.sin(lon / 5) * np.cos(lat / 4)


@pytest.mark.long
def test_a_continent_gets_true_velocities_and_intervals_that_hold(tmp_path):
    """Mercator's scale doubles across it. Times are along geodesics, which hardly bend here."""
    rng, ellipsoid = np.random.default_rng(1), Geod(ellps="WGS84")
    stations, pairs = rng.uniform([0, 35], [40, 65], (45, 2)), np.triu_indices(45, 1)
    start, end = stations[pairs[0]], stations[pairs[1]]
    azimuth, _, metres = ellipsoid.inv(*start.T, *end.T)
    shares = (np.arange(100)[:, None] + 0.5) / 100
    lon, lat, _ = ellipsoid.fwd(*np.broadcast_arrays(*start.T, azimuth, shares * metres))
    sigma = 0.8 * (metres / 1e6) ** 0.5
    times = np.mean(metres / 1000 / velocity(lon, lat), axis=0) + rng.normal(0, sigma)
    path, heads = tmp_path / "paths.csv", "source_lon,source_lat,receiver_lon,receiver_lat,time_s"
    np.savetxt(path, np.column_stack([start, end, times]), "%.5f", ",", header=heads, comments="")
    flags = ["--method", "linearised", "--hold-out", "0.3", "--cells", "30", "30"]
    assert main(["invert", str(path), "--out", str(tmp_path), *flags]) == 0
    assert main(["export", str(tmp_path)]) == 0

    result = extomo.read_result(tmp_path / "posterior.nc")
    seen = result.where(result["constrained"])
    truth = velocity(seen["lon"], seen["lat"])
    assert ((seen["velocity_mean"] - truth) ** 2).mean() ** 0.5 < 0.015
    holds = (seen["velocity_lower"] < truth) & (truth < seen["velocity_upper"])
    assert holds.sum() > 0.85 * result["constrained"].sum() > 300
    assert 0.85 < misfit(result, held_out=True).inside < 0.98
    assert np.median(result["sigma"] / sigma) == pytest.approx(1, abs=0.2)
    assert result.verdict.startswith("APPROXIMATE") and not result.trusted
    assert pd.read_csv(tmp_path / "posterior.csv")["warning"].str.startswith("APPROXIMATE").all()
    figure = extomo.plot_inversion(result)
    assert "approximation" in figure.get_suptitle() and "Latitude" in figure.axes[0].get_ylabel()


def test_the_few_long_rays_of_a_dense_array_are_not_wild_for_being_noisier(tmp_path):
    rng, pairs = np.random.default_rng(1), np.triu_indices(63, 1)
    stations = np.vstack([rng.uniform(-5, 5, (60, 2)), [[-200, 30], [150, 120], [60, -180]]])
    start, end = stations[pairs[0]], stations[pairs[1]]
    distances = np.linalg.norm(end - start, axis=1)
    is_long = distances > 100
    times = distances / 3 + rng.normal(0, sigma := 0.01 * np.where(is_long, distances, 1))
    path, heads = (
        tmp_path / "paths.csv",
        "source_x_km,source_y_km,receiver_x_km,receiver_y_km,time_s",
    )
    np.savetxt(path, np.column_stack([start, end, times]), "%.6f", ",", header=heads, comments="")
    result = extomo.invert(extomo.read_picks(path), method="linearised", cells=(12, 12), threads=1)
    assert (result["wild_probability"][is_long] > 0.5).mean() < 0.05
    assert np.median((result["sigma"] / sigma)[is_long]) == pytest.approx(1, abs=0.4)


def test_wild_picks_are_named_and_threads_change_nothing():
    result = inverted("outliers")
    assert result["line"][result["wild_probability"] > 0.5].values.tolist() == [19, 60, 93, 128]
    assert result["draws"].equals(inverted("outliers", threads=2)["draws"])
    assert not cautions(result)


@pytest.mark.parametrize(
    ("case", "found", "value"),
    [
        ("anisotropy", "anisotropy_ratio", 1.1),
        ("late_shot", "shot_delay", 0.4),
        ("delayed_line", "delay", 4),
        ("two_epochs", "noise_scale", 5),
    ],
)
def test_each_fault_is_found_and_no_other(case, found, value):
    result = inverted(case)
    assert set(result) & {"anisotropy_ratio", "shot_delay", "delay"} == {found} - {"noise_scale"}
    assert float(result[found].median()) == pytest.approx(value, rel=0.1 if value != 1.1 else 0.01)


def test_a_sharp_interface_gets_a_caution():
    assert "rays bend too much" in inverted("off_end").verdict
