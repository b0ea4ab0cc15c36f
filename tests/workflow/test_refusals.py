"""Bad input stops Snakemake with one line, before any job. tests/suite has the many kinds."""

from dataclasses import replace

import pytest

pytestmark = pytest.mark.long


@pytest.mark.parametrize(
    ("arguments", "config", "line"),
    [
        (["--config", "synthetic={sigma: -1}"], {}, "synthetic.sigma: must be greater than 0"),
        (["results/quik/layout.nc"], {"scenario": "quik"}, "scenario: no scenario or sweep"),
    ],
)
def test_one_line_names_the_key(empty, arguments, config, line):
    output = empty.run(*arguments, status=2, **config)
    assert output.splitlines()[-1].startswith(f"Config error: {line}")
    assert "Traceback" not in output
    assert not (empty.folder / "results").exists()


def test_a_shipped_sweep_is_checked_when_it_is_asked_for(empty, checkout):
    file = checkout / "config/scenarios.yaml"
    far = "\nsweeps:\n  far: {key: synthetic.ring_radius, values: [9]}\n"
    file.write_text(file.read_text().replace("\nsweeps:\n", far))
    project = replace(empty, root=checkout)
    assert project.recomputed("layout") == {"layout"}
    output = project.run("results/far_9/layout.nc", status=2)
    assert output.splitlines()[-1].startswith("Config error: synthetic.ring_radius: 9 km")


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (b"seed: 2\nbins: 50\nseed: 3\n", "bad.yaml, line 3: 'seed' is given twice"),
        (b"prior:\n\tmin: 1\n", "bad.yaml, line 2: holds a tab"),
    ],
)
def test_a_config_file_is_checked_before_snakemake_reads_it(empty, content, line):
    (empty.folder / "bad.yaml").write_bytes(content)
    output = empty.run("--configfile", "bad.yaml", status=2)
    assert output.splitlines()[-1].startswith(f"Config error: {line}")


def test_a_mistyped_target_gets_a_suggestion(empty):
    assert "did you mean rays_5000?" in empty.run("rays_500", status=2)


def test_a_scenario_among_the_targets_selects_itself(empty):
    output = empty.run("--dry-run", "quick", "rays_5000", scenario=None)
    assert "results/quick/posteriors/rays_5000.nc" in output
    assert "results/paper" not in output
    assert "snakemake rays_5000 --config scenario=quick" in output


def test_the_command_line_wins_over_the_scenario(empty):
    typed = ("--config", "synthetic={anomaly_radius: 1.2}")
    assert "--config overrides" in empty.run("synthetic", *typed, scenario="wide_anomaly")
    folder = "wide_anomaly+synthetic.anomaly_radius_1.2"
    assert empty.result("synthetic.nc", folder).anomaly_radius == 1.2
