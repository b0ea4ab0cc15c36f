import json

import numpy as np
import pytest
import xarray as xr

from extomo.paper.panels import SOURCES
from extomo.paper.studies.choices import LATE, OPEN, OTHER, Variation
from extomo.paper.studies.comparisons import compare_scenarios
from extomo.paper.studies.sensitivity import mark_claim, sensitivity
from extomo.paper.studies.sweep import sweep_effects

PAPER = dict(zip(SOURCES, ["large", "negligible", "small", "large", "medium"], strict=True))
RAYS = xr.Dataset({"lateness": 0.01}, attrs={"selected": 1})


def test_compare_gives_every_pair(gaussian, scale):
    by_scenario = {"a": gaussian(2.0), "b": gaussian(2.1, cells=3), "c": gaussian(2.5)}
    report = compare_scenarios({"exact": by_scenario}, scale)
    assert [row["first"] + row["second"] for row in report.records] == ["ab", "ac", "bc"]
    np.testing.assert_allclose([row["distance"] for row in report.records], [0.1, 0.5, 0.4])


def test_sensitivity_counts_open_choices_apart_from_the_rest(panels, gaussian, scale):
    base = {"seed": 1, "box_weights": "evidence", "dictionary": "selected"}
    base |= {"weighting": {"draws": 1000}, "mcmc": {"chains": 4, "steps": 500}}
    changes = {
        "base": {},
        "open": {"box_weights": "volume"},
        "seed": {"seed": 2},
        "late": {"dictionary": "a/late.yaml"},
    }
    # Only panel (a) reads the boxes' weights, and only (a) and (b) the rays.
    read = {"extension_only": ["box_weights", "dictionary"], "full_space": ["dictionary"]}
    results = {}
    for name, changed in changes.items():
        own = panels | ({"extension_only": gaussian(1.7)} if name == "open" else {})
        results[name] = {"dictionary": RAYS} | {
            panel: each.assign_attrs(
                parameters=json.dumps({k: (base | changed)[k] for k in read.get(panel, [])})
            )
            for panel, each in own.items()
        }
    results["late"] |= {"dictionary": RAYS.assign_attrs(warning="LATE RAYS")}
    report = sensitivity(
        results, {name: base | each for name, each in changes.items()}, scale, PAPER
    )
    summary, largest, open_choices, late, other = report.tables
    agree = [row["Open choices that agree"] for row in summary.rows]
    assert agree == ["1 of 2", "1 of 1", "1 of 1", "0 of 1", "0 of 1"]
    assert summary.rows[0]["Our verdicts there"] == "1 small, 1 large"
    assert [row["Late rays that agree"] for row in summary.rows] == ["1 of 1"] * 2 + [""] * 3
    assert summary.rows[0]["Others that agree"] == "1 of 1"
    assert [(row["The two largest"], row["In"]) for row in largest.rows[:2]] == [
        ("Volume and solver", "1 of 2"),
        ("Marginals and solver", "1 of 2"),
    ]
    assert [(row["Variant"], bool(row["Grid"])) for row in open_choices.rows] == [
        ("Baseline", True),
        ("Boxes' weights: by volume alone", False),
    ]
    assert [table.rows[0]["Variant"] for table in (late, other)] == [
        "61 rays: late.yaml",
        "Seed: 2",
    ]


@pytest.mark.parametrize(
    ("passes", "of_rays", "mark", "also"),
    [
        ((True, True, False, False), False, "agrees", "late rays, the seed"),
        ((False, False, False, True), False, "differs under every open choice", "the seed"),
        ((False, False, True, False), False, "depends on the 61 rays", "late rays"),
        ((False, True, False, False), False, "depends on the ring", ""),
        ((True, False, True, True), False, "depends on the ring", ""),
        ((False, False, False, False), True, "depends on the 61 rays", ""),
    ],
)
def test_a_claim_is_marked_by_the_open_choices_alone(passes, of_rays, mark, also):
    kinds = [(OPEN, "baseline"), (OPEN, "the ring"), (LATE, "the 61 rays"), (OTHER, "the seed")]
    row = dict.fromkeys(
        ("key", "where", "claim", "measure", "unit", "paper", "test", "verdict", "warning"), ""
    )
    tried = [
        (Variation(*kind, "", ""), row | {"passes": each, "ours": index})
        for index, (kind, each) in enumerate(zip(kinds, passes, strict=True))
    ]
    found = mark_claim(tried, of_rays)
    assert (found["mark"], found["also_changes_with"], found["range"]) == (mark, also, "0 to 1")


def test_an_unresolved_verdict_changes_no_mark():
    row = dict.fromkeys(
        ("key", "where", "claim", "measure", "unit", "paper", "test", "verdict", "warning"), ""
    )
    tried = [
        (Variation(OPEN, "baseline", "", ""), row | {"passes": True, "ours": "negligible"}),
        (Variation(OPEN, "the ring", "", ""), row | {"passes": False, "ours": "unresolved"}),
    ]
    assert mark_claim(tried, of_rays=False)["mark"] == "agrees"


def test_a_sweep_gives_the_spread_over_its_repeats(panels, gaussian, scale):
    values = {f"s{n}": {"synthetic.noise": n // 2 / 10, "seed": n % 2} for n in range(4)}
    results = {f"s{n}": panels | {"extension_only": gaussian(1 + n / 10)} for n in range(4)}
    report = sweep_effects(results, values, scale)
    assert len(report.records) == 4 * len(SOURCES)
    assert [(row["synthetic.noise"], row["Volume"]) for row in report.tables[0].rows] == [
        ("0", "0.750 (0.000), 0.700 to 0.800"),
        ("0.1", "0.550 (0.000), 0.500 to 0.600"),
    ]
