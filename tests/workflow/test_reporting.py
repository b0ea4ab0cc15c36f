"""Figures, tables, comparisons and the snapshot, as the workflow makes them."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from extomo.paper.figures.catalogue import FIGURES

pytestmark = pytest.mark.long

# It shares all of the quick scenario's work but panels (a) and (b).
CONTROL = {"control": {"base": "quick", "dictionary": "config/rays/paper_fit.yaml"}}


def test_every_figure_is_a_png_and_a_pdf_with_a_caption(quick):
    folder = quick.folder / "results/quick/figures"
    for name in FIGURES:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert f"({name}.png)" in (folder / "README.md").read_text()


def test_the_error_table(quick):
    table = pd.read_csv(quick.folder / "results/quick/tables/error_sources.csv")
    assert list(table.paper_verdict) == ["large", "negligible", "small", "large", "medium"]
    assert table.distance[0] == pytest.approx(0.5, abs=0.2)  # an independent prototype's is 0.45
    assert 51 <= table.before_solves[0] <= 61  # one for each ray with an optimal sample
    assert table.fmm_mesh_error[4] > 0.5
    assert "NOT CONVERGED" in table.warning[4]


def test_the_claims(quick):
    table = pd.read_csv(quick.folder / "results/quick/tables/paper_claims.csv", index_col="key")
    assert set(table.verdict) == {"agrees", "differs", "fitted"}
    assert table.ours.notna().all()
    # The control's, from an independent prototype.
    expected = {"straight_volume": 0.229610, "tied_rays": 17, "own_volume": 0.58647}
    assert table.control[[*expected]].tolist() == pytest.approx([*expected.values()], rel=1e-3)
    assert table.verdict["random_volume"] == "fitted"
    assert set(table.verdict[["feasible_rays", "union_of_sum", "failure_rate"]]) == {"differs"}
    assert set(table.verdict[["updated_cells", "one_box_check", "station_mean"]]) == {"agrees"}
    assert "NOT CONVERGED" in table.warning["table_1_solver"]
    assert pd.isna(table.warning["one_box_check"])


def check_paper_fit(project):
    """The values are from an independent prototype."""
    fit = pd.read_csv(project.folder / "results/ray_sets/ranges.csv", index_col="scenario").loc[
        "control"
    ]
    keys = [
        "feasible_rays",
        "straight_volume",
        "tied_rays",
        "extensions",
        "own_volume",
        "total_volume",
    ]
    assert fit[keys].tolist() == pytest.approx([51, 0.178523, 11, 703, 0.90551, 3.43121], rel=1e-3)
    # The prototype's are against 5,000 traced rays. The 200 of `quick` are late themselves.
    assert 0.25 < fit.lateness < 0.58
    assert 0.35 < fit.rays_effect < 0.68

    one = project.result("single_datum.nc", "control")
    means = (one.replaced * one.slowness).sum("slowness") / one.replaced.sum("slowness")
    expected = [[2.083, 2.109, 1.090], [1.889, 2.158, 1.510], [1.819, 2.115, 1.950]]
    np.testing.assert_allclose(means[:3, :3], expected, atol=0.01)
    panel, stations = (
        project.result("posteriors/extension_only.nc", "control"),
        ([3, 3, 0, 6], [0, 6, 3, 3]),
    )
    np.testing.assert_allclose(panel["mean"].values[stations], 3.76, atol=0.05)
    np.testing.assert_allclose(panel["std"].values[stations], 0.22, atol=0.05)


def test_compare_sensitivity_and_their_snapshot(rerun):
    both = {"compare": "quick,control", "sensitivity": ["quick", "control"], "scenarios": CONTROL}
    both |= {"ray_sets": "quick,control", "compare_posteriors": "extension_only,fmm_mcmc"}
    both |= {"against_prior": "quick,control"}
    rerun.run("compare", "sensitivity", "ray_sets", "against_prior", **both)
    check_paper_fit(rerun)
    results = rerun.folder / "results"
    distances = pd.read_csv(results / "compare/distances.csv", index_col="posterior").distance
    assert distances["extension_only"] > 0.05
    assert distances["fmm_mcmc"] == 0
    varied = pd.read_csv(results / "sensitivity/verdicts.csv")
    assert list(varied.change.unique()) == ["baseline", "dictionary = paper_fit.yaml"]
    assert list(varied.distance[:5].to_numpy() == varied.distance[5:]) == [False] * 2 + [True] * 3

    published = results / "published"
    (published / "benchmarks").mkdir(parents=True)
    (published / "benchmarks/forward.csv").write_text("from an earlier run\n")
    assert "rule compute_" not in rerun.run("publish", **both)
    assert (published / "workflow/rule_graph.png").exists()
    assert len(list(published.glob("figures/*.png"))) == len(FIGURES)
    assert [path.name for path in published.rglob("*.pdf")] == ["article.pdf"]
    assert (published / "sensitivity/effects.png").exists()
    chains = xr.load_dataset(published / "posteriors/fmm_mcmc.nc", decode_timedelta=False)
    assert "draws" not in chains
    assert chains.pdf.equals(rerun.result("posteriors/fmm_mcmc.nc").pdf)
    index = (published / "README.md").read_text()
    assert "fmm_mcmc.nc: NOT CONVERGED" in index
    assert "benchmarks/forward.csv" in index
    origins = pd.read_csv(published / "provenance.csv", index_col="file", dtype=str)
    assert origins.code_digest["tables/against_exact.csv"] == chains.code_digest
    assert origins.code_digest["benchmarks/forward.csv"] == "unknown"

    # The studies were made on other rays, whether they are at hand or only in the snapshot.
    before = (published / "provenance.csv").stat().st_mtime_ns
    other = {"control": {"base": "quick", "dictionary": "config/rays/regular.yaml"}}
    for _ in range(2):
        refusal = rerun.run("publish", status=1, **both | {"scenarios": other})
        assert "First make the targets against_prior ray_sets sensitivity," in refusal
        assert (published / "provenance.csv").stat().st_mtime_ns == before
        for study in ("sensitivity", "against_prior", "ray_sets"):
            shutil.rmtree(results / study, ignore_errors=True)
    rerun.run("publish", **both)
    assert (published / "sensitivity/effects.png").exists()


def test_a_users_own_model_and_stations_give_every_table_and_a_sweep(rerun):
    rows = [f"{x};{y};{500 + 40 * x}" for x in range(-3, 4) for y in range(-3, 4)]
    (rerun.folder / "truth.csv").write_text("\n".join(["X (km);Y (km);Velocity (m/s)", *rows]))
    test = {"model": "truth.csv", "stations": [[-3, -2], [3, -2], [2.5, 3], [-1, 2]], "cells": 4}
    short = {key: {"max_solves": 1000} for key in ("exact", "fmm_converged")}
    config = {"scenarios": {"own": {"base": "quick", "synthetic": test, **short}}}
    config["remedies"] = "mine"
    config["sweeps"] = {"mine": {"base": "own", "key": "synthetic.noise", "values": [0.05]}}
    rerun.run("mine", "remedies", **config)
    results = rerun.folder / "results"
    synthetic = rerun.result("synthetic.nc", "mine_0.05")
    assert 0.01 < (synthetic.time - synthetic.true_time).std() < 0.12
    assert len(pd.read_csv(results / "mine/effects.csv")) == 5
    errors = pd.read_csv(results / "mine_0.05/tables/error_sources.csv")
    assert errors.paper_verdict.isna().all()
    assert errors.before_asymmetry.isna().all()
    assert "Table 1" not in set(pd.read_csv(results / "mine_0.05/tables/paper_claims.csv")["where"])
    assert not (results / "mine_0.05/controls").exists()
    cures = pd.read_csv(results / "remedies/cures.csv").remedy.value_counts()
    kinds = {"prior": 3, "datum_chains": 4, "informed_proposal": 4}
    assert dict(cures) == kinds | {"boosted_mixture": 2, "gaussian_mixture": 2}


def test_one_scenario_is_no_comparison(empty):
    output = empty.run("--dry-run", "compare", compare="quick", status=2)
    assert "compare: name two or more scenarios" in output
