"""`--seed-shift` stands in for another processor, whose rounding gives other draws."""

import numpy as np
import pytest


def pytest_addoption(parser):
    parser.addoption("--seed-shift", type=int, default=0, help="take every seed's Nth other stream")


def pytest_configure(config):
    if shift := config.getoption("--seed-shift"):
        usual = np.random.default_rng

        def shifted(seed=None):
            if isinstance(seed, np.random.Generator):  # scipy passes one on
                return seed
            return usual(usual(seed).bit_generator.jumped(shift))

        np.random.default_rng = shifted


@pytest.fixture
def save_picks(tmp_path):
    """Write every pair of two lists of stations, with times from a function of their distance.

    The usual one is that of 5 m of 500 m/s over 2,200, in ms.
    """

    def two_layers(distances):
        return np.minimum(distances / 0.5, distances / 2.2 + 10 * np.sqrt(0.5**-2 - 2.2**-2))

    def save(axes, sources, receivers, time_at=two_layers, sigma=0.3, as_written=np.asarray):
        ends = [(s, r) for s in sources for r in receivers if not np.allclose(s, r, rtol=0)]
        starts, ends = np.swapaxes(ends, 0, 1)
        times = time_at(np.linalg.norm(ends - starts, axis=1))
        times += np.random.default_rng(1).normal(0, sigma, times.size)
        header = [f"{end}_{axis}" for end in ("source", "receiver") for axis in axes.split()]
        rows = np.column_stack([as_written(starts), as_written(ends), times, 0 * times + sigma])
        header = ",".join([*header, "time_ms", "sigma_ms"])
        np.savetxt(path := tmp_path / "picks.csv", rows, "%.13g", ",", header=header, comments="")
        return path

    return save


@pytest.fixture
def no_figures(monkeypatch):
    """An inversion then writes its folder with no pictures, which would only take time."""
    monkeypatch.setattr("extomo.survey.output.folder.usual_figures", lambda result: [])
