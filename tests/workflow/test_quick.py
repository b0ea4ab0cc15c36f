"""The quick scenario's files and numbers. Expected values are from an independent prototype."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from extomo.paper.panels import DEFAULT_PANELS


def test_a_result_says_how_it_was_made(quick):
    files = list(quick.folder.glob("results/quick/**/*.nc"))
    assert len(files) > len(DEFAULT_PANELS)
    for file in files:
        check_provenance(quick.result(file))


def check_provenance(result):
    assert {"extomo_version", "format_version"} <= set(result.attrs)
    assert result.seed == json.loads(result.parameters).get("seed", -1)
    for variable in result.data_vars.values():
        assert {"long_name", "units"} <= set(variable.attrs), variable.name


@pytest.mark.parametrize(
    ("prefix", "feasible", "extensions", "total", "union"),
    [("", 51, 703, 3.43121e-2, 1.54e-2), ("control_", 61, 1437, 9.93193e-2, 1.73e-2)],
)
def test_extensions_and_their_volumes(quick, prefix, feasible, extensions, total, union):
    found = quick.result(f"{prefix}extensions.nc")
    assert (found.feasible.sum(), found.sizes["extension"]) == (feasible, extensions)
    assert found.volume.sum() == pytest.approx(total, rel=1e-3)
    assert quick.result(f"{prefix}volumes.nc").union_volume == pytest.approx(union, rel=0.05)


def test_single_datum_means(quick):
    result = quick.result("single_datum.nc")
    means = (result.replaced * result.slowness).sum("slowness") / result.replaced.sum("slowness")
    expected = [[2.083, 2.109, 1.090], [1.889, 2.158, 1.510], [1.819, 2.115, 1.950]]
    np.testing.assert_allclose(means[:3, :3], expected, atol=0.01)


def test_synthetic_times(quick):
    times = np.unique(quick.result("synthetic.nc").time.round(3))
    np.testing.assert_allclose(times, [4.592, 7.890, 8.700, 9.000], atol=1e-3)


@pytest.mark.parametrize("name", DEFAULT_PANELS)
def test_a_posterior_is_a_density_narrower_than_the_prior(quick, name):
    posterior = quick.result(f"posteriors/{name}.nc")
    width = float(posterior.slowness.diff("slowness")[0])
    np.testing.assert_allclose(posterior.pdf.sum("slowness") * width, 1, rtol=1e-5)
    assert posterior.forward_solves > 0
    binned_mean = (posterior.pdf * posterior.slowness).sum("slowness") * width
    np.testing.assert_allclose(binned_mean, posterior["mean"], atol=width / 2)
    assert posterior["std"].mean() < (4.0 - 0.2) / np.sqrt(12)


def test_the_papers_algorithm_is_sure_that_the_stations_are_slow(quick):
    posterior = quick.result("posteriors/extension_only.nc")
    stations = ([3, 3, 0, 6], [0, 6, 3, 3])
    np.testing.assert_allclose(posterior["mean"].values[stations], 3.76, atol=0.05)
    np.testing.assert_allclose(posterior["std"].values[stations], 0.22, atol=0.05)


def test_short_chains_are_flagged_as_they_end_and_as_the_run_ends(quick):
    assert quick.result("posteriors/fmm_mcmc.nc").converged == 0
    assert re.search(r"\[fmm_mcmc \w+\] WARNING: NOT CONVERGED", quick.output)
    last_lines = quick.output.rpartition("(100%) done")[2]
    assert "results/quick/posteriors/fmm_mcmc.nc: NOT CONVERGED" in last_lines


def test_long_jobs_show_progress(quick):
    for stage in ("fmm_chain", "joint_posterior", "exact"):
        assert re.search(rf"\[{stage} \w+\] \d+%", quick.output)


def test_every_computation_leaves_a_log_and_a_benchmark(quick):
    shared = list(quick.folder.glob("results/shared/*/*.nc"))
    assert (
        len(shared) == len(list(quick.folder.glob("results/quick/**/*.nc"))) + 2
    )  # and the two chains
    for path in shared:
        assert path.with_suffix(".log").exists()
        assert pd.read_table(path.with_suffix(".benchmark.tsv")).s[0] > 0
    assert not list(quick.folder.glob("results/**/*checkpoint*"))
