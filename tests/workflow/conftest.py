"""Throwaway folders in which the workflow runs as a user would run it."""

import fcntl
import json
import multiprocessing
import os
import re
import shutil
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import pytest
import xarray as xr

ROOT = Path(__file__).resolve().parents[2]

# Importing Snakemake takes as long as planning, so each run is forked from a process that has.
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["pytest", "snakemake.cli", "snakemake_executor_plugin_slurm"])
SNAKEMAKE = """
import atexit, os, sys
from snakemake.cli import main

os.chdir(folder)
os.environ.clear()
os.environ.update(variables)
for stream in (1, 2):
    os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), stream)
sys.argv = ["snakemake", *arguments]
try:
    main()
finally:
    atexit._run_exitfuncs()
"""


@dataclass(frozen=True)
class Project:
    """A working folder, and the checkout whose workflow runs in it. `quick` is selected."""

    folder: Path
    root: Path = ROOT
    output: str = ""
    cores: tuple = ("--cores", "2")

    def command(self, *arguments, **config):
        config = {key: v for key, v in ({"scenario": "quick"} | config).items() if v is not None}
        (self.folder / "mine.json").write_text(json.dumps(config))
        options = ["--snakefile", str(self.root / "Snakefile"), "--configfile", "mine.json"]
        return [sys.executable, "-m", "snakemake", *options, *self.cores, *arguments]

    def run(self, *arguments, status=0, **config):
        """Run Snakemake with `config` as the user's config file, and return what it printed."""
        return self.snakemake(*self.command(*arguments, **config)[3:], status=status)

    def snakemake(self, *arguments, status=0):
        """The same, with these arguments and no others."""
        with tempfile.NamedTemporaryFile("r") as output:
            names = {"folder": self.folder, "output": output.name}
            names["arguments"] = list(map(str, arguments))
            names["variables"] = os.environ | {"PYTHONPATH": ""}
            process = FORKS.Process(target=exec, args=(SNAKEMAKE, names))
            process.start()
            process.join(timeout=1800)
            process.kill()
            printed = output.read()
        assert process.exitcode == status, printed
        return printed

    def planned(self, *arguments, **config):
        """How many jobs of each rule would run."""
        output = self.run("--dry-run", *arguments, **config)
        return Counter(re.findall(r"^(?:local)?rule (\S+):$", output, re.MULTILINE))

    def recomputed(self, *arguments, **config):
        """The stages that would run."""
        rules = self.planned(*arguments, **config)
        return {rule.removeprefix("compute_") for rule in rules if rule.startswith("compute_")}

    def result(self, file, scenario="quick"):
        path = self.folder / "results" / scenario / file
        return xr.load_dataset(path, decode_timedelta=False)

    def assert_same_results(self, other, pattern="**/*.nc"):
        results = self.folder / "results/quick"
        files = [path.relative_to(results) for path in results.glob(pattern)]
        assert files
        for file in files:
            xr.testing.assert_equal(other.result(file), self.result(file))

    def forget(self, stage):
        """Delete a stage's results, so that it must be computed again."""
        shutil.rmtree(self.folder / "results/shared" / stage)
        for path in self.folder.glob(f"results/quick/**/{stage}.nc"):
            path.unlink()


@pytest.fixture(scope="session")
def quick(tmp_path_factory):
    """One run of the whole quick scenario, on two cores. Do not change it: use `rerun`."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base  # workers share one run
    project, output = Project(base / "quick"), base / "quick.log"
    with (base / "quick.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not output.exists():
            project.folder.mkdir(exist_ok=True)
            output.write_text(project.run())
    return replace(project, output=output.read_text())


@pytest.fixture
def empty(tmp_path):
    (tmp_path / "empty").mkdir()
    return Project(tmp_path / "empty")


@pytest.fixture
def rerun(quick, tmp_path):
    """A copy of the finished quick run."""
    return Project(shutil.copytree(quick.folder, tmp_path / "rerun"))


@pytest.fixture
def checkout(tmp_path):
    """A copy of the workflow and the package, to edit."""
    copy = tmp_path / "a checkout"
    for name in ("benchmarks", "config", "examples", "profiles", "scripts", "workflow"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "environment.yml", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy2(ROOT / name, copy)
    return copy
