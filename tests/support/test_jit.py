"""Compiled kernels are never stale, are shared between installs, and are closed to other users."""

import os
import shutil
import subprocess
import sys

import pytest

from extomo.io.shipped import workflow_root

pytestmark = pytest.mark.long

CALLEE = "from extomo.support.jit import kernel\n@kernel\ndef factor():\n    return {}\n"
CALLER = """
from extomo.callee import factor
from extomo.support.jit import kernel
@kernel
def delay():
    return factor()
"""
USE = """
from extomo.caller import delay
from extomo.support.jit import is_cached
print(is_cached(delay), delay(), len(delay.stats.cache_hits))
"""


@pytest.fixture
def run(tmp_path):
    """Call a kernel that calls one in another module, in a new install of that name."""

    def run(install, callee, caller=CALLER):
        package = tmp_path / install / "extomo"
        shutil.copytree(workflow_root() / "workflow/lib/extomo/support", package / "support")
        for name, text in {"__init__": "", "callee": callee, "caller": caller}.items():
            (package / f"{name}.py").write_text(text)
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", USE]
        done = subprocess.run(command, cwd=package.parent, env=variables, capture_output=True)
        return (done.stdout + done.stderr).decode().splitlines()[-1]

    return run


def test_machine_code_is_shared_for_just_as_long_as_all_that_it_calls_is_the_same(run):
    assert run("first", CALLEE.format(0.25)) == "False 0.25 0"
    assert run("reworded", CALLEE.format(0.25), "# A remark.\n" + CALLER) == "True 0.25 1"
    assert run("changed", CALLEE.format(0.5)) == "False 0.5 0"


@pytest.mark.skipif(os.name == "nt", reason="a user's folders are closed to others as they come")
@pytest.mark.parametrize("flaw", ["open to others", "a link"])
def test_a_folder_that_others_could_write_is_refused(run, tmp_path, flaw):
    (folder := tmp_path / "cache/extomo/kernels").parent.mkdir(parents=True)
    if flaw == "a link":
        folder.symlink_to(tmp_path / "cache")
    else:
        folder.mkdir()
        folder.chmod(0o777)
    assert "other users can write here" in run("first", CALLEE.format(1))
    assert not list(tmp_path.glob("cache/**/*.nbi"))
