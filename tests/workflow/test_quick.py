"""The quick scenario's files and numbers. Expected values are from an independent prototype."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from extomo.paper.panels import DEFAULT_PANELS

pytestmark = pytest.mark.long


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


def test_the_selected_rays_are_on_time_and_the_control_is_late_with_no_warning(quick):
    selected, control = (quick.result(f"{prefix}dictionary.nc") for prefix in ("", "control_"))
    assert abs(selected.lateness) < 0.1
    assert "warning" not in selected.attrs
    assert control.lateness > 0.15  # of 0.44 s: the 200 rays that `quick` traces are late too
    assert "control_dictionary.nc: LATE RAYS" not in quick.output


def test_the_controls_extensions_and_their_volumes(quick):
    found = quick.result("control_extensions.nc")
    assert (found.feasible.sum(), found.sizes["extension"]) == (61, 1437)
    assert found.volume.sum() == pytest.approx(9.93193e-2, rel=1e-3)
    assert quick.result("control_volumes.nc").union_volume == pytest.approx(1.73e-2, rel=0.05)


def test_the_papers_algorithm_finds_a_fast_centre_in_uniform_ground(quick):
    table = pd.read_csv(quick.folder / "results/quick/controls/controls.csv")
    uniform = table[(table.posterior == "extension_only") & (table.truth == "Uniform")].iloc[0]
    assert uniform.true_centre == 2
    assert uniform.centre < uniform.around - 0.3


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


def test_the_article_is_a_pdf_with_a_page_for_every_two_figures_or_so(quick):
    article = (quick.folder / "results/quick/article.pdf").read_bytes()
    assert article.startswith(b"%PDF")
    assert len(re.findall(rb"/Type ?/Page\b", article)) > 10
