import re
import shutil

import pytest

from extomo.io.shipped import workflow_root
from extomo.paper.samplers import budget, diagnostics
from extomo.suite import checks
from extomo.support.errors import InputError

ROOT = workflow_root()


def sweep(key, *values):
    return {"sweeps": {"s": {"key": key, "values": list(values)}}}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"sead": 2}, "sead: unknown key; did you mean seed?"),
        ({"synthetic": {"Sigma": 2}}, "synthetic.Sigma: unknown key; did you mean sigma?"),
        ({"synthetic": {"sigma": -0.1}}, "synthetic.sigma: must be greater than 0, got -0.1"),
        ({"synthetic": {"sigma": float("nan")}}, "synthetic.sigma: must be a number"),
        ({"synthetic": {"sigma": "0,1"}}, "synthetic.sigma: must be a number, got '0,1'"),
        ({"synthetic": {"sigma": True}}, "synthetic.sigma: must be a number"),
        ({"synthetic": None}, "synthetic: must be a section of keys, got nothing"),
        ({"bins": 7.5}, "bins: must be a whole number"),
        ({"rays": {"tracer": "bent"}}, "rays.tracer: must be fmm or graph"),
        ({"plots": {"std_colormap": "magna"}}, "plots.std_colormap: matplotlib has no"),
        ({"prior": {"min": 4, "max": 0.2}}, "prior.min: 4 must be below prior.max"),
        ({"mcmc": {"burn_in": 250000}}, "mcmc.steps: 250000 leaves fewer than 4 draws"),
        ({"exact": {"max_solves": 100}}, "exact.max_solves: starting the chains needs at least"),
        ({"exact": {"max_solves": "many"}}, "exact.max_solves: must be a whole number or auto"),
        ({"sweeps": {"s": {"base": "quick"}}}, "sweeps.s: must be key and values, or vary, or"),
        ({"sweeps": {"s": {"vary": {}}}}, "sweeps.s.vary: must be one or more keys"),
        ({"surveys": {"mine": "picks.csv"}}, "surveys.mine: must be a section of keys"),
        ({"verdicts": {"small": 0.5}}, "verdicts: must rise"),
        ({"synthetic": {"ring_radius": 3.6}}, "synthetic.ring_radius: 3.6 km puts a station out"),
        ({"six_data": {"offsets": [3]}}, "six_data.offsets.0: must be at most 2.5"),
        ({"single_datum": {"time": 0.7}}, "single_datum.time: no model in the prior gives 0.7"),
        ({"single_datum": {"time": 16.1}}, "single_datum.time: no model in the prior"),
        (
            {"synthetic": {"background_slowness": 5}},
            "synthetic.background_slowness: 5 s/km is outside",
        ),
        ({"dictionary": "absent.yaml"}, "dictionary: absent.yaml: No such file"),
        (
            {"scenario": "quik"},
            "scenario: no scenario or sweep is named 'quik'; did you mean quick",
        ),
        (
            {"scenarios": {"a": {"prior": {"mn": 1}}}},
            "prior.mn: unknown key; did you mean min? (sc",
        ),
        ({"scenarios": {"a": {"sweeps": {}}}}, "sweeps: unknown key"),
        ({"scenarios": {"a": 3}}, "scenarios.a: must be a section of keys"),
        ({"scenarios": {"a": {"base": "b"}}}, "base: no scenario is named 'b'"),
        ({"scenarios": {"a": {"base": "b"}, "b": {"base": "a"}}}, "base: a is based on itself"),
        ({"scenarios": {"../up": {}}}, "scenarios.../up: a name is a folder's name"),
        ({"scenarios": {"two words": {}}}, "scenarios.two words: a name is"),
        ({"scenarios": {"published": {}}}, "scenarios.published: results/published is kept"),
        ({"scenarios": {"Paper": {}}}, "scenarios.paper: there is already a scenario"),
        (sweep("synthetic.sgima", 1), "sweeps.s.key: unknown key 'synthetic.sgima'; did you mean"),
        ({"sweeps": {"s": {"key": "seed"}}}, "sweeps.s: must be key and values, or vary, or seeds"),
        ({"sweeps": {"s": {"vary": {"seed": [1]}, "seeds": [2]}}}, "sweeps.s: varies seed twice"),
        (
            {"synthetic": {"model": "checkers"}},
            "synthetic.model: 'checkers' is no file and no named",
        ),
        (
            {"synthetic": {"stations": [[0, 0], [4, 0]]}},
            "synthetic.stations: station 2, at (4, 0) km, is out",
        ),
        (
            {"synthetic": {"stations": [[0, 1], [0, 1]]}},
            "synthetic.stations: station 2, at (0, 1) km, repeats",
        ),
        (
            {"synthetic": {"stations": [[0, 1, 2], [0, 1]]}},
            "synthetic.stations.0: must be a list of 2 or",
        ),
        (
            {"synthetic": {"discs": [[0, 0, 1, 1], [1, 0, 1, 3]]}},
            "synthetic.discs: discs 1 and 2 overlap",
        ),
        (
            {"synthetic": {"model": "layers", "layer_slowness": [1, 9]}},
            "synthetic.layer_slowness: 9 s/km is outside",
        ),
        (sweep("seed"), "sweeps.s.values: must be a list of 1 or more"),
        (sweep("seed", 2, 2), "sweeps.s: there is already a scenario named s_2"),
        (sweep("seed", -2), "seed: must be at least 0, got -2 (scenario s_-2)"),
    ],
)
def test_a_mistake_gets_one_line_that_names_the_key(load, overrides, message):
    with pytest.raises(InputError, match=f"^{re.escape(message)}[^\n]*$"):
        load(overrides)


def test_a_key_deleted_from_the_config_is_named(load, tmp_path):
    for folder in ("config", "workflow/schemas"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    config = tmp_path / "config/config.yaml"
    config.write_text(config.read_text().replace("  ring_radius:", "  # ring_radius:"))
    with pytest.raises(InputError, match=r"^synthetic\.ring_radius: is missing"):
        load({}, root=tmp_path)


def test_the_checks_know_the_limits_of_the_samplers():
    assert checks.LEAST_DRAWS == diagnostics.LEAST_DRAWS
    assert checks.START_SOLVES == 2 * budget.MOST_FIT_SOLVES


def test_every_shipped_scenario_is_valid(load):
    scenarios = load({})
    assert scenarios.selected == ["paper"]
    assert all(scenarios.settings(name)["polylines"] for name in scenarios.names)


def test_a_scenario_overrides_its_base_which_overrides_the_user_and_the_defaults(load):
    mine = {"mine": {"base": "quick", "mcmc.thin": 5}}
    scenarios = load({"mcmc": {"step": 0.3, "chains": 9}, "scenarios": mine})
    quick = scenarios.settings("quick")["mcmc"]
    assert scenarios.settings("mine")["mcmc"] == quick | {"thin": 5}
    assert (quick["step"], quick["chains"]) == (0.3, 2)


def test_numbers_that_yaml_leaves_as_text_are_numbers(load):
    settings = load({"checks": {"draws": "1e5"}, "prior": {"max": 4}}).settings("paper")
    assert repr((settings["checks"]["draws"], settings["prior"]["max"])) == "(100000, 4.0)"


def test_a_true_model_outside_the_prior_is_allowed_if_its_times_are_possible(load):
    settings = load({"synthetic": {"anomaly_slowness": 0.1}}).settings("paper")
    assert settings["synthetic"]["anomaly_slowness"] == 0.1


def test_sweeps_and_scenarios_are_selected_together(load):
    rays = sweep("dictionary", "config/rays/regular.yaml")
    scenarios = load(rays | {"scenario": "quick, noise,s,quick"})
    assert scenarios.selected == ["quick", "noise_0.05", "noise_0.2", "s_regular"]
    assert scenarios.settings("noise_0.2")["synthetic"]["sigma"] == 0.2


def test_the_command_line_wins_over_a_scenario_and_says_so(load):
    scenarios = load({"mcmc": {"thin": 7}}, typed={"synthetic": {"anomaly_radius": "1.2"}})
    assert scenarios.settings("wide_anomaly")["synthetic"]["anomaly_radius"] == 1.2
    assert scenarios.overruled("wide_anomaly") == [
        "Note: --config overrides synthetic.anomaly_radius of the scenario wide_anomaly"
    ]
    assert (
        "the scenario quick overrides mcmc.thin of --configfile" in scenarios.overruled("quick")[0]
    )
    assert not scenarios.overruled("paper")


def test_the_command_line_cannot_flatten_a_sweep(load):
    scenarios = load({}, typed={"synthetic": {"sigma": 0.3}})
    with pytest.raises(InputError, match=r"synthetic\.sigma: is set by --config, and swept"):
        scenarios.settings(scenarios.sweeps["noise"][0])


def test_the_command_line_need_not_suit_a_scenario_that_is_not_used(load):
    scenarios = load({}, typed={"mcmc": {"burn_in": 50000}})
    with pytest.raises(InputError, match=r"mcmc\.steps: 2000 leaves"):
        scenarios.settings("quick")


def test_a_sweep_combines_keys_and_repeats_over_seeds(load):
    vary = {"synthetic.noise": [0, 0.1], "synthetic.anomaly_centre": [[0, 0], [1, -1]]}
    scenarios = load({"sweeps": {"s": {"vary": vary, "seeds": [4, 5]}}})
    assert len(scenarios.sweeps["s"]) == 8
    last = scenarios.settings("s_0.1_1_-1_seed5")
    assert (last["seed"], last["synthetic"]["noise"], last["synthetic"]["anomaly_centre"]) == (
        5,
        0.1,
        [1, -1],
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("-2,-2,1 2,-2,1 -2,2,1", "has a hole at (2, 2) km"),
        ("-2,-2,1 2,-2,1 -2,2,1 2,2,5", "a slowness of 5 s/km at (2, 2) km is outside the prior"),
        ("0,0,1 2,0,1 0,2,1 2,2,1", "its cells cover x = -1 to 3 km"),
    ],
)
def test_a_model_that_does_not_suit_the_test_is_refused(load, tmp_path, rows, message):
    (path := tmp_path / "truth.csv").write_text("\n".join(["x,y,slowness", *rows.split()]))
    with pytest.raises(InputError, match=f"^synthetic.model: .*truth.csv: .*{re.escape(message)}"):
        load({"synthetic": {"model": str(path)}})
