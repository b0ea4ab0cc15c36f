import csv
import io

import numpy as np
import pytest
import xarray as xr

from extomo.io.tables import Report, Table
from extomo.paper.analysis.claims import Claim, read_claims
from extomo.paper.analysis.comparison import compare_scenarios
from extomo.paper.analysis.error_sources import (
    SOURCES,
    error_sources,
    measure_source,
    solver_or_chains,
)
from extomo.paper.analysis.sensitivity import sensitivity

PAPER = dict(zip(SOURCES, ["large", "negligible", "small", "large", "medium"], strict=True))
MESH = xr.Dataset({"fmm_rms": 0.9, "graph_rms": 0.008}, attrs={"fmm_intervals": 4})


def column(report, key):
    return [row[key] for row in report.records]


@pytest.mark.parametrize(
    ("share", "noise", "verdict"),
    [
        (0, 0, "negligible"),
        (0.049, 0.01, "negligible"),
        (0.05, 0, "small"),
        (0.149, 0, "small"),
        (0.15, 0, "medium"),
        (0.3, 0.14, "large"),
        (0.3, 0.16, "unresolved"),
        (0.01, 0.02, "unresolved"),
    ],
)
def test_verdicts(scale, share, noise, verdict):
    assert scale.verdict(share, noise) == verdict


def test_the_error_table_recovers_known_shifts(panels, scale):
    report = error_sources(panels, MESH, scale, PAPER)
    shifts = np.array([0.8, 0.02, 0.1, 0.25, 0.5])
    np.testing.assert_allclose(column(report, "distance"), shifts, atol=1e-6)
    np.testing.assert_allclose(column(report, "share"), shifts / 1.097, rtol=1e-3)
    np.testing.assert_allclose(column(report, "after_to_exact"), [1.17, 1.15, 1.05, 0.8, 0.3])
    assert column(report, "verdict") == ["large", "negligible", "small", "medium", "large"]
    assert column(report, "fmm_mesh_error") == [None] * 4 + [0.9]
    assert "9.0 × σ" in report.render(".md")
    assert "†" not in report.render(".md")


def test_only_the_rays_are_judged_inside_the_array(gaussian, scale):
    border = np.pad(np.full((5, 5), 2.0), 1, constant_values=3.0)
    results = {"extension_only": gaussian(border), "full_space": gaussian(2.0)}
    results["rays_5000"] = results["extension_only"]
    assert measure_source(SOURCES["volume"], results, scale)["verdict"] == "large"
    assert measure_source(SOURCES["rays"], results, scale)["verdict"] == "negligible"


def test_chains_that_disagree_are_flagged_in_every_format_and_resolve_nothing(
    panels, sampled, scale
):
    panels["fmm_mcmc"] = sampled(2.3, spread=0.5, draws=50)
    report = error_sources(panels, MESH, scale, PAPER)
    assert column(report, "verdict")[-1] == "unresolved"
    assert [bool(text) for text in column(report, "warning")] == [False] * 4 + [True]
    for each in (report, solver_or_chains(panels, scale)):
        for suffix in (".csv", ".md", ".tex", ".html"):
            assert "(f) FMM McMC: NOT CONVERGED" in each.render(suffix)


def test_a_reference_that_has_not_converged_is_flagged(panels, sampled, scale):
    report = error_sources(panels | {"exact": sampled(3, spread=0.2, draws=50)}, MESH, scale, PAPER)
    assert all("NOT CONVERGED" in report.render(suffix) for suffix in (".csv", ".md", ".tex"))


def test_the_last_row_is_split_at_the_long_run(panels, scale):
    np.testing.assert_allclose(
        column(solver_or_chains(panels, scale), "distance")[:3], [0.5, 0.4, 0.1]
    )


def test_compare_gives_every_pair(gaussian, scale):
    by_scenario = {"a": gaussian(2.0), "b": gaussian(2.1, cells=3), "c": gaussian(2.5)}
    report = compare_scenarios({"exact": by_scenario}, scale)
    assert [row["first"] + row["second"] for row in report.records] == ["ab", "ac", "bc"]
    np.testing.assert_allclose(column(report, "distance"), [0.1, 0.5, 0.4])


def test_sensitivity_counts_the_variants_in_which_a_verdict_holds(panels, gaussian, scale):
    base = {"seed": 1, "weighting": {"draws": 1000}, "mcmc": {"chains": 4, "steps": 500}}
    posteriors = {"base": panels, "other": panels | {"extension_only": gaussian(1.7)}}
    report = sensitivity(posteriors, {"base": base, "other": base | {"seed": 2}}, scale, PAPER)
    summary, variants = report.tables
    assert [row["Holds in"][0] for row in summary.rows] == list("12200")
    assert summary.rows[0]["Our verdicts"] == "1 small, 1 large"
    assert [row["Variant"] for row in variants.rows] == ["baseline", "seed = 2"]
    assert "4 chains of 500 steps" in report.render(".md")


@pytest.mark.parametrize(
    ("test", "ours", "verdict"),
    [
        ({"value": 709}, 703, "differs"),
        ({"value": 709, "fitted": "rays"}, 703, "fitted"),
        ({"value": 709, "fitted": "stations"}, 709, "agrees"),
        ({"value": 3.3, "within": 0.05}, 3.43, "agrees"),
        ({"value": 3.3, "within": 0.05}, 3.1, "differs"),
        ({"value": "large"}, "unresolved", "differs"),
        ({"value": "h, r"}, "h, r", "agrees"),
        ({"below": 0}, -0.1, "agrees"),
        ({"below": 5}, 31.0, "differs"),
        ({"above": 0}, 0.0, "differs"),
        ({"above": 0}, np.nan, "differs"),
    ],
)
def test_a_claims_verdict(test, ours, verdict):
    assert Claim("key", "where", "claim", **test).verdict(ours, fitted={"rays"}) == verdict


def test_a_word_of_the_scale_becomes_its_distance():
    printed = {"claims": {"3": {"key": {"claim": "", "below": "small"}}}, "table_1": {}}
    assert read_claims(printed, {"small": 0.16})[0].test == "below 0.16 s/km"


def test_text_stays_text():
    text = '=1+1 a_b _c_ 5% |x| <b> $y$ & \\input{z}\n#2, "q"'
    report = Report([{"name": text, "value": -0.5}], [Table("Title", [{"Name": text}])])
    assert list(csv.reader(io.StringIO(report.render(".csv"))))[1] == [f"'{text}", "-0.5"]
    markdown = r'| =1+1 a_b \_c\_ 5% \|x\| \<b\> \$y\$ \& \\input{z} #2, "q" |'
    assert markdown in report.render(".md").splitlines()
    assert "|x| &lt;b&gt; $y$ &amp; " in report.render(".html")
    latex = (
        r"=1+1 a\_b \_c\_ 5\% \textbar{}x\textbar{} \textless{}b\textgreater{} \$y\$ \& "
        r'\textbackslash{}input\{z\} \#2, "q" \\'
    )
    assert latex in report.render(".tex").splitlines()


def test_latex_needs_no_unicode(panels, sampled, scale):
    panels["fmm_mcmc"] = sampled(2.3, spread=0.5, draws=50)
    assert error_sources(panels, MESH, scale, PAPER).render(".tex").isascii()
