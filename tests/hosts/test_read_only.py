"""An install that cannot be written to, for a user whose home cannot be either."""

import os
import shutil
import subprocess
import sys

import pytest

from extomo.io.shipped import workflow_root

pytestmark = pytest.mark.long

ROOT = workflow_root()
KERNEL = """
import numpy as np
from extomo.paper.extensions.analytic import _add_convolution
total = np.zeros(3)
_add_convolution(np.ones(2), np.ones(2), total)
print(total)
"""
WHERE = "from extomo.support.caches import cache_home; print(cache_home())"


@pytest.fixture
def run(tmp_path):
    """Run Python on a read-only copy of the checkout. Only `work` and `tmp` can be written."""
    # Root writes anywhere, unless it gives that power up.
    humbly = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    if os.getuid() == 0 and not shutil.which("setpriv"):
        pytest.skip("as root, needs setpriv")
    install = tmp_path / "install"
    for name in ("benchmarks", "config", "profiles", "scripts", "workflow"):
        shutil.copytree(ROOT / name, install / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, install)
    for name in ("home", "work", "tmp"):
        (tmp_path / name).mkdir()
    subprocess.run(["chmod", "-R", "a-w", install, tmp_path / "home"], check=True)
    variables = {
        "PATH": os.environ["PATH"],
        "HOME": str(tmp_path / "home"),
        "TMPDIR": str(tmp_path / "tmp"),
        "PYTHONPATH": str(install / "workflow/lib"),
    }

    def run(*arguments):
        command = [*humbly * (os.getuid() == 0), sys.executable, *arguments]
        done = subprocess.run(
            command, cwd=tmp_path / "work", env=variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    yield run
    subprocess.run(["chmod", "-R", "u+w", tmp_path], check=True)


def test_kernels_are_kept_in_a_private_folder(run, tmp_path):
    assert run("-c", KERNEL) == "[1. 2. 1.]\n"
    private = tmp_path / f"tmp/extomo-{os.getuid()}"
    assert private.stat().st_mode & 0o777 == 0o700
    assert list(private.rglob("*.nbc"))


@pytest.mark.parametrize("flaw", ["open to others", "a link"])
def test_a_folder_that_others_could_write_is_not_used(run, tmp_path, flaw):
    usual = tmp_path / f"tmp/extomo-{os.getuid()}"
    if flaw == "a link":
        (tmp_path / "work").chmod(0o700)
        usual.symlink_to(tmp_path / "work")
    else:
        usual.mkdir()
        usual.chmod(0o777)
    assert run("-c", WHERE).startswith(f"{usual}-")
    assert list((tmp_path / "tmp").iterdir()) == [usual]


def test_the_workflow_is_planned(run):
    assert "synthetic" in run("-m", "extomo", "reproduce", "--dry-run", "synthetic")
