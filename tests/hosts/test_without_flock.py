"""On a mount that cannot lock, runs work, keep out of each other's way, and survive a kill."""

import errno
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from extomo.io.netcdf import read_result
from extomo.io.shipped import workflow_root

pytestmark = pytest.mark.long

ROOT = workflow_root()
EXTOMO = [sys.executable, "-m", "extomo"]
COUNT = """
import pathlib, time
from extomo.support.locks import locked
for _ in range(10):
    with locked(pathlib.Path("lock")):
        count = int(pathlib.Path("count").read_text())
        time.sleep(0.002)
        pathlib.Path("count").write_text(str(count + 1))
"""


@pytest.fixture(scope="module")
def shim(tmp_path_factory):
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")
    library = tmp_path_factory.mktemp("shim") / "no_locks.so"
    source = Path(__file__).with_name("no_locks.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    return library


@pytest.fixture
def start(shim, tmp_path):
    """Start a command in `tmp_path`, with every lock failing."""

    def start(*command):
        variables = os.environ | {"LD_PRELOAD": str(shim), "LOCK_ERRNO": str(errno.ENOLCK)}
        variables["PYTHONPATH"] = str(ROOT / "workflow/lib")
        del variables["HDF5_USE_FILE_LOCKING"]  # which importing extomo has set here
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=tmp_path, env=variables, **output)

    return start


def succeeds(process):
    output = process.communicate(timeout=600)[0]
    assert process.returncode == 0, output


def kill_once_it_has_made(process, folder, pattern):
    while not any(path.stat().st_size for path in folder.glob(pattern)):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.005)
    process.kill()
    process.communicate()
    assert list(folder.glob(pattern))


def test_processes_take_turns(start, tmp_path):
    for call in ("flock", "lockf"):
        probe = f"import fcntl; fcntl.{call}(open('probe', 'w'), fcntl.LOCK_EX)"
        assert f"[Errno {errno.ENOLCK}]" in start(sys.executable, "-c", probe).stdout.read()
    (tmp_path / "count").write_text("0")
    for process in [start(sys.executable, "-c", COUNT) for _ in range(3)]:
        succeeds(process)
    assert (tmp_path / "count").read_text() == "30"


def test_an_inversion_runs_after_a_killed_one(start, tmp_path):
    picks = ROOT / "examples/crosshole.csv"
    command = [*EXTOMO, "invert", picks, "--out", "run", "--cells", "3", "4", "--draws", "16"]
    kill_once_it_has_made(start(*command), tmp_path, "run/.lock")
    succeeds(start(*command))
    assert read_result(tmp_path / "run/posterior.nc")["mean"].shape == (4, 3)
    assert not (tmp_path / "run/.lock").exists()


def test_the_workflow_runs_after_a_killed_one(start, tmp_path):
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "1"]
    command += ["synthetic", "--config", "scenario=quick"]
    kill_once_it_has_made(start(*command), tmp_path, ".snakemake/locks/*.output.lock")
    succeeds(start(*command))
    assert read_result(tmp_path / "results/quick/synthetic.nc").data_vars
