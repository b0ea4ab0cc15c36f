"""The examples of docs/workflow.md are accepted as printed."""

import re
import shlex

import pytest

from extomo.io.shipped import workflow_root
from extomo.paper.extensions.ray_file import read_ray_file

pytestmark = pytest.mark.long

ROOT = workflow_root()


def blocks(language):
    text = (ROOT / "docs/workflow.md").read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


COMMANDS = [
    shlex.split(line, comments=True)[2:]
    for line in "".join(blocks("sh")).splitlines()
    if "slurm" not in line  # see test_slurm.py
]


@pytest.mark.parametrize("arguments", COMMANDS, ids=" ".join)
def test_a_command_plans_its_jobs(arguments, empty):
    (empty.folder / "mine.yaml").write_text(blocks("yaml")[0])
    planning = "--snakefile", ROOT / "Snakefile", "--dry-run"
    assert "rule compute_" in empty.snakemake(*planning, *arguments)


def test_the_ray_file_is_valid(tmp_path):
    (path := tmp_path / "rays.yaml").write_text(blocks("yaml")[1])
    assert read_ray_file(path) == {"a": [[], [(1, 1), (1, 3)]]}
