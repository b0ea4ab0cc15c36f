"""The manual's examples are accepted as printed."""

import re
import shlex
import subprocess
import sys

import pytest
import yaml

from extomo.io.ray_file import read_ray_file
from extomo.io.shipped import workflow_root

pytestmark = pytest.mark.long

ROOT = workflow_root()


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


COMMANDS = [
    shlex.split(line, comments=True)[2:]
    for page in ("configuration.md", "reruns.md", "experiments.md", "remedies.md")
    for line in "".join(blocks(page, "sh")).splitlines()
    if "--report" not in line  # needs a finished run: see test_report.py
]


@pytest.mark.parametrize("arguments", COMMANDS, ids=" ".join)
def test_a_command_plans_its_jobs(arguments, tmp_path):
    (tmp_path / "mine.yaml").write_text(blocks("reruns.md", "yaml")[0])
    (tmp_path / "experiment.yaml").write_text(blocks("experiments.md", "yaml")[0])
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--dry-run"]
    done = subprocess.run([*snakemake, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "rule compute_" in done.stdout


def test_the_ray_file_is_valid(tmp_path):
    (path := tmp_path / "rays.yaml").write_text(blocks("configuration.md", "yaml")[0])
    assert read_ray_file(path) == {"a": [[], [(1, 1), (1, 3)]]}


def test_every_key_is_explained():
    page = (ROOT / "docs/configuration.md").read_text(encoding="utf-8")
    settings, run = (
        yaml.safe_load((ROOT / "config" / name).read_text())
        for name in ("config.yaml", "scenarios.yaml")
    )
    keys = [
        f"{key}.{part}".rstrip(".")
        for key, value in settings.items()
        for part in (value if isinstance(value, dict) else [""])
    ]
    assert not [key for key in (*keys, *run) if f"`{key}`" not in page]
