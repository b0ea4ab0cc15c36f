"""Bad input stops Snakemake with one line, before any job. tests/suite has the many kinds."""

from dataclasses import replace

import pytest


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
