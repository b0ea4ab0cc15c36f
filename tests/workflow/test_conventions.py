"""One ablation at a time, settings that are typed, and the workflow inside another."""

import pandas as pd
import pytest

pytestmark = pytest.mark.long


def test_one_ablation_gives_its_picture_and_its_distance_from_those_that_are_made(rerun):
    assert "rule compute_" not in rerun.run("grid_7x7")
    folder = rerun.folder / "results/quick"
    alone = pd.read_csv(folder / "posteriors/grid_7x7_distances.csv", index_col="against")
    whole = pd.read_csv(folder / "tables/against_exact.csv", index_col="posterior")
    assert alone.distance["exact"] == pytest.approx(whole.distance["grid_7x7"])
    assert (folder / "posteriors/grid_7x7.png").exists()


def test_typed_settings_go_to_a_folder_that_the_run_names_and_leave_the_scenario_alone(
    rerun, quick
):
    output = rerun.run("extension_only", "--config", "synthetic={sigma: 0.2}")
    assert "the results are in results/quick+synthetic.sigma_0.2" in output
    quick.assert_same_results(rerun)
    folder = rerun.folder / "results/quick+synthetic.sigma_0.2/posteriors"
    table = pd.read_csv(folder / "extension_only_distances.csv", index_col="against")
    assert table.distance["results/quick/posteriors/extension_only.nc"] > 0


def test_a_sweep_over_one_ablation_needs_no_other(rerun):
    sweep = {"key": "synthetic.sigma", "values": [0.1, 0.4], "base": "quick"}
    sweeps = {"loud": sweep | {"posteriors": ["extension_only"]}}
    assert rerun.recomputed("loud", sweeps=sweeps) == {"synthetic", "extension_only"}
    rerun.run("loud", sweeps=sweeps)
    assert (rerun.folder / "results/loud/extension_only.png").exists()


@pytest.mark.parametrize(("snakefile", "prefix"), [("Snakefile", ""), ("workflow/Snakefile", "x_")])
def test_another_workflow_can_import_it_as_a_module(empty, snakefile, prefix):
    (empty.folder / "Snakefile").write_text(f"""
module extomo:
    snakefile: {str(empty.root / snakefile)!r}
    config: {{"scenario": "quick", "synthetic": {{"sigma": 0.3}}}}

use rule * from extomo as {prefix}*
""")
    empty.snakemake("--cores", "1", f"{prefix}synthetic")
    assert (empty.result("synthetic.nc").sigma == 0.3).all()
    assert "write_article" in empty.snakemake("--dry-run", f"{prefix}all")
