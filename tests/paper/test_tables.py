import csv
import io

import numpy as np
import pytest
import xarray as xr

from extomo.paper.distances import response
from extomo.paper.panels import SOURCES
from extomo.paper.tables.claims import Claim, read_claims
from extomo.paper.tables.errors import (
    against_exact,
    error_sources,
    measure_source,
    solver_or_chains,
)
from extomo.paper.tables.writing import Report, TextTable

PAPER = dict(zip(SOURCES, ["large", "negligible", "small", "large", "medium"], strict=True))
ERRORS = {"fmm": 0.9, "graph": 0.008, "template_rays": 0.2, "grid_rays": 0.3}
ERRORS |= {"grid_rays_own": 0.4, "fmm_own": 0.7}
MESH = xr.Dataset({f"{k}_rms": v for k, v in ERRORS.items()}, attrs={"fmm_intervals": 4})
RAYS = xr.Dataset({"lateness": 0.01}, attrs={"selected": 1})


def table_1(panels, scale, rays=RAYS):
    return error_sources(panels | {"mesh_error": MESH, "dictionary": rays}, scale, PAPER)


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
        (0.01, 0.02, "negligible"),
        (0.03, 0.03, "unresolved"),
    ],
)
def test_verdicts(scale, share, noise, verdict):
    assert scale.verdict(share, noise) == verdict


def test_the_error_table_recovers_known_shifts(panels, scale):
    report = table_1(panels, scale)
    shifts = np.array([0.8, 0.02, 0.1, 0.25, 0.4])
    np.testing.assert_allclose(column(report, "distance"), shifts, atol=1e-6)
    np.testing.assert_allclose(column(report, "share"), shifts / 1.097, rtol=1e-3)
    np.testing.assert_allclose(column(report, "after_to_exact"), [1.17, 1.15, 1.05, 0.8, 0.4])
    assert column(report, "verdict") == ["large", "negligible", "small", "medium", "large"]
    assert column(report, "fmm_mesh_error") == [None] * 4 + [0.9]
    assert column(report, "paper_chains_distance")[-1] == pytest.approx(0.5)
    assert "by construction" in report.render(".md")
    assert column(report, "forward_error") == [None, *map(pytest.approx, (2, 3, 4, 7))]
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
    panels["fmm_mcmc"] = panels["fmm_converged"] = sampled(2.3, spread=0.5, draws=50)
    report = table_1(panels, scale)
    assert column(report, "verdict")[-1] == "unresolved"
    assert [bool(text) for text in column(report, "warning")] == [False] * 4 + [True]
    for each in (report, solver_or_chains(panels, scale)):
        for suffix in (".csv", ".md", ".tex", ".html"):
            assert "(f) FMM McMC: NOT CONVERGED" in each.render(suffix)


def test_a_reference_that_has_not_converged_is_flagged(panels, sampled, scale):
    panels["exact"] = sampled(3, spread=0.2, draws=50)
    assert "NOT CONVERGED" in table_1(panels, scale).render(".csv")
    report = against_exact(panels)
    assert all("NOT CONVERGED" in report.render(suffix) for suffix in (".csv", ".md", ".tex"))


def test_distances_are_given_by_region(panels, gaussian):
    panels["extension_only"] = gaussian(2.97 - np.pad(np.zeros((3, 3)), 2, constant_values=1))
    [row] = [
        each for each in against_exact(panels).records if each["posterior"] == "extension_only"
    ]
    assert row["distance_centre"] == pytest.approx(0, abs=1e-6)
    assert row["distance_stations"] == pytest.approx(1)
    assert row["distance"] == pytest.approx(40 / 49)


def test_the_last_row_is_split_at_the_long_run(panels, scale):
    np.testing.assert_allclose(
        column(solver_or_chains(panels, scale), "distance")[:3], [0.5, 0.4, 0.1]
    )


def test_late_rays_are_named_under_the_table(panels, scale):
    late = RAYS.assign_attrs(selected=0, warning="LATE RAYS: by far")
    assert "LATE RAYS" in table_1(panels, scale, late).render(".md")


def test_a_fast_centre_that_uniform_ground_has_too_is_no_response(gaussian):
    disc = np.pad(np.ones((3, 3)), 2)
    truth = gaussian(2.0).assign(true_slowness=(("y", "x"), 2 - disc))
    truth = truth.assign_attrs(anomaly_radius=1.5, background_slowness=2.0)
    artefact = gaussian(2 - 0.8 * disc)
    assert response(artefact, artefact, truth) == 0
    assert response(gaussian(2 - 1.05 * disc), artefact, truth) == pytest.approx(25)


@pytest.mark.parametrize(
    ("test", "ours", "verdict"),
    [
        ({"value": 709}, 703, "differs"),
        ({"value": 709, "fitted": "rays"}, 703, "fitted"),
        ({"value": 709, "fitted": "stations"}, 709, "fitted"),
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
    assert Claim("key", "where", "claim", **test).verdict(ours, rays_fitted=True) == verdict


def test_a_claim_that_guided_the_fitted_rays_is_tested_on_any_others():
    claim = Claim("key", "where", "claim", value=709, fitted="rays")
    assert [claim.verdict(ours, rays_fitted=False) for ours in (709, 703)] == ["agrees", "differs"]


def test_a_word_of_the_scale_becomes_its_distance():
    printed = {"claims": {"3": {"key": {"claim": "", "below": "small"}}}, "table_1": {}}
    assert next(read_claims(printed, {"small": 0.16})).test == "below 0.16 s/km"


def test_text_stays_text():
    text = '=1+1 a_b _c_ 5% |x| <b> $y$ & \\input{z}\n#2, "q"'
    report = Report([{"name": text, "value": -0.5}], [TextTable("Title", [{"Name": text}])])
    assert list(csv.reader(io.StringIO(report.render(".csv"))))[1] == [f"'{text}", "-0.5"]
    markdown = r'| =1+1 a_b \_c\_ 5% \|x\| \<b\> \$y\$ \& \\input{z} #2, "q" |'
    assert markdown in report.render(".md").splitlines()
    assert "|x| &lt;b&gt; $y$ &amp; " in report.render(".html")
    latex = (
        r"=1+1 a\_b \_c\_ 5\% \textbar{}x\textbar{} \textless{}b\textgreater{} \$y\$ \& "
        r'\textbackslash{}input\{z\} \#2, "q" \\'
    )
    assert latex in report.render(".tex").splitlines()


def test_numbers_and_text_keep_their_form_and_an_empty_column_is_left_out():
    records = [{"count": 1234567, "share": 1 / 3}, {"count": None, "share": "none"}]
    report = Report(
        records, [TextTable("Title", [{"Share": "0.50", "Empty": "", "Long": "x" * 200}])]
    )
    assert report.render(".csv") == "count,share\n1234567,0.333333\n,none\n"
    assert f"| 0.50 | {'x' * 200} |" in report.render(".md").splitlines()
    for suffix in (".md", ".tex", ".html"):
        text = report.render(suffix)
        assert "0.50" in text and "x" * 200 in text and "Empty" not in text


def test_latex_needs_no_unicode(panels, sampled, scale):
    panels["fmm_mcmc"] = sampled(2.3, spread=0.5, draws=50)
    assert table_1(panels, scale).render(".tex").isascii()
