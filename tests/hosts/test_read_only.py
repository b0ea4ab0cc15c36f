"""An install that cannot be written to."""

import os
import shutil
import subprocess
import sys

import pytest

from extomo.io.shipped import workflow_root

pytestmark = pytest.mark.long

ROOT = workflow_root()
KERNEL = """
import extomo
from extomo.forward.rays import path_lengths
print(path_lengths(extomo.Grid.square(2, 2), [(-1, -0.5), (1, -0.5)]))
"""


@pytest.fixture
def run(tmp_path):
    """Run Python on a read-only copy of the checkout. Only `work` and `home` can be written."""
    # Root writes anywhere, unless it gives that power up.
    humbly = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    if os.getuid() == 0 and not shutil.which("setpriv"):
        pytest.skip("as root, needs setpriv")
    install = tmp_path / "install"
    for name in ("benchmarks", "config", "profiles", "scripts", "workflow"):
        shutil.copytree(ROOT / name, install / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, install)
    for name in ("home", "work"):
        (tmp_path / name).mkdir()
    subprocess.run(["chmod", "-R", "a-w", install], check=True)
    variables = {
        "PATH": os.environ["PATH"],
        "HOME": str(tmp_path / "home"),
        "PYTHONPATH": str(install / "workflow/lib"),
    }

    def run(*arguments):
        command = [*(humbly if os.getuid() == 0 else []), sys.executable, *arguments]
        done = subprocess.run(
            command, cwd=tmp_path / "work", env=variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    yield run
    subprocess.run(["chmod", "-R", "u+w", tmp_path], check=True)


def test_kernels_are_kept_in_a_private_folder_of_the_users_cache(run, tmp_path):
    assert run("-c", KERNEL) == "[1. 1. 0. 0.]\n"
    [private] = tmp_path.glob("home/**/extomo/kernels")
    assert private.stat().st_mode & 0o777 == 0o700
    assert list(private.rglob("*.nbc"))


def test_the_workflow_is_planned(run):
    assert "synthetic" in run("-m", "extomo", "reproduce", "--dry-run", "synthetic")
