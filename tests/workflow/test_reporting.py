"""Figures, tables, comparisons and the snapshot, as the workflow makes them."""

import pandas as pd
import pytest
import xarray as xr

from extomo.paper.figures.catalogue import FIGURES

# It shares all of the quick scenario's work but panels (a) and (b).
CONTROL = {"control": {"base": "quick", "dictionary": "config/rays/regular.yaml"}}


def test_every_figure_is_a_png_and_a_pdf_with_a_caption(quick):
    folder = quick.folder / "results/quick/figures"
    for name in FIGURES:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert f"({name}.png)" in (folder / "README.md").read_text()


def test_the_error_table(quick):
    table = pd.read_csv(quick.folder / "results/quick/tables/error_sources.csv")
    assert list(table.paper_verdict) == ["large", "negligible", "small", "large", "medium"]
    assert table.distance[0] == pytest.approx(1.0, abs=0.15)  # an independent prototype's
    assert table.before_solves[0] == 51
    assert table.fmm_mesh_error[4] > 0.5
    assert "NOT CONVERGED" in table.warning[4]


def test_the_claims(quick):
    table = pd.read_csv(quick.folder / "results/quick/tables/paper_claims.csv", index_col="key")
    assert set(table.verdict) == {"agrees", "differs", "fitted"}
    assert table.ours.notna().all()
    # Ours and the control's, from an independent prototype.
    fitted = {
        "feasible_rays": (51, 61),
        "straight_volume": (0.178523, 0.229610),
        "tied_rays": (11, 17),
        "extensions": (703, 1437),
        "own_volume": (0.90551, 0.58647),
        "total_volume": (3.43121, 9.93193),
    }
    for key, expected in fitted.items():
        assert (float(table.ours[key]), table.control[key]) == pytest.approx(expected, rel=1e-3)
    assert set(table.verdict[[*fitted, "random_volume"]]) == {"fitted"}
    assert set(table.verdict[["union_volume", "failure_rate", "anomaly_by_extensions"]]) == {
        "differs"
    }
    assert set(table.verdict[["updated_cells", "one_box_check", "station_mean"]]) == {"agrees"}
    assert "NOT CONVERGED" in table.warning["table_1_solver"]
    assert pd.isna(table.warning["one_box_check"])


def test_compare_sensitivity_and_their_snapshot(rerun):
    both = {"compare": "quick,control", "sensitivity": ["quick", "control"], "scenarios": CONTROL}
    rerun.run("compare", "sensitivity", compare_posteriors="extension_only,fmm_mcmc", **both)
    results = rerun.folder / "results"
    distances = pd.read_csv(results / "compare/distances.csv", index_col="posterior").distance
    assert distances["extension_only"] > 0.05
    assert distances["fmm_mcmc"] == 0
    varied = pd.read_csv(results / "sensitivity/verdicts.csv")
    assert list(varied.change.unique()) == ["baseline", "dictionary = regular.yaml"]
    assert list(varied.distance[:5].to_numpy() == varied.distance[5:]) == [False] * 2 + [True] * 3

    published = results / "published"
    (published / "benchmarks").mkdir(parents=True)
    (published / "benchmarks/forward.csv").write_text("from an earlier run\n")
    assert "rule compute_" not in rerun.run("publish")
    assert (published / "workflow/rule_graph.png").exists()
    assert len(list(published.glob("figures/*.png"))) == len(FIGURES)
    assert not list(published.rglob("*.pdf"))
    assert (published / "sensitivity/effects.png").exists()
    chains = xr.load_dataset(published / "posteriors/fmm_mcmc.nc", decode_timedelta=False)
    assert "draws" not in chains
    assert chains.pdf.equals(rerun.result("posteriors/fmm_mcmc.nc").pdf)
    index = (published / "README.md").read_text()
    assert "fmm_mcmc.nc: NOT CONVERGED" in index
    assert "benchmarks/forward.csv" in index


def test_the_supplement_adds_only_the_long_run(rerun):
    rules = {"compute_fmm_converged", "copy_result", "tabulate_solver_or_chains", "supplement"}
    assert set(rerun.planned("supplement")) == rules


def test_one_scenario_is_no_comparison(empty):
    output = empty.run("--dry-run", "compare", compare="quick", status=2)
    assert "compare: name two or more scenarios" in output
