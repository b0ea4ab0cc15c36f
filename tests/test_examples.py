"""The files in examples/, and the tutorials and the notebook that use them."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import extomo
from extomo.cli import main
from extomo.cli.flags import build_parser
from extomo.io.shipped import workflow_root

ROOT = workflow_root()
COMMANDS = [
    shlex.split(line, comments=True)[1:]
    for page in ("README.md", "docs/tutorial-line.md", "docs/tutorial-volume.md")
    for block in re.findall(r"```sh(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    for line in re.findall(r"^extomo .*", block, re.MULTILINE)
]


@pytest.fixture
def examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["examples"]) == 0
    return tmp_path / "examples"


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_a_tutorials_command_is_understood_and_its_files_are_shipped(words, examples):
    assert build_parser().parse_args(words).command == words[0]
    assert [
        word for word in words if word.startswith("examples/") and not Path(word).exists()
    ] == []


@pytest.mark.long
@pytest.mark.skipif("config.getoption('--seed-shift')")
@pytest.mark.parametrize(
    ("name", "noise"), [("line", 0.5), ("crosshole", 0.05), ("array", 0.3), ("trunk", 0.004)]
)
def test_an_example_is_what_simulate_makes_of_its_ground(name, noise):
    ground, layout = (ROOT / f"examples/{name}{end}.csv" for end in ("_ground", ""))
    made = extomo.simulate(ground, layout, noise=noise)
    pd.testing.assert_frame_equal(made, pd.read_csv(layout), check_dtype=False, atol=noise / 20)


@pytest.mark.long
def test_the_notebook_finds_the_rock_that_made_its_picks(examples, monkeypatch):
    monkeypatch.chdir(examples)
    cells = json.loads(Path("line.ipynb").read_text(encoding="utf-8"))["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    exec("\n".join(code), names := {})
    alone, drilled = (
        float((each["bedrock_depth_upper"] - each["bedrock_depth_lower"]).interp(x=52))
        for each in (names["alone"], names["result"])
    )
    assert drilled < alone
    rock = pd.read_csv("line_ground.csv").query("layer == 'rock'")
    depths = names["answers"]["depth_to"].sel(x=slice(10, 80))
    assert np.abs(depths - np.interp(depths.x, rock["x_m"], rock["top_m"])).mean() < 1
