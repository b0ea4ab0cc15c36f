"""What a run clears up; and that each patch is still needed, or its test fails."""

import subprocess
import sys
from pathlib import Path

import pytest

from extomo.suite.session import clear_up_after_killed_run

SCRIPT = """
from extomo.suite.session import allow_spaces_in_pythons_path
{}

rule first:
    output: "made"
    script: "make.py"
"""


@pytest.mark.parametrize(
    ("patch", "works"), [("allow_spaces_in_pythons_path()", True), ("", False)]
)
def test_a_space_in_the_path_of_python_fails_every_script(tmp_path, patch, works):
    (tmp_path / "an environment").symlink_to(sys.prefix)
    python = tmp_path / "an environment" / Path(sys.executable).relative_to(sys.prefix)
    (tmp_path / "make.py").write_text("open('made', 'w').close()")
    (tmp_path / "Snakefile").write_text(SCRIPT.format(patch))
    subprocess.run([python, "-m", "snakemake", "--cores", "1"], cwd=tmp_path, capture_output=True)
    assert (tmp_path / "made").exists() == works


COUNTING_TIMERS = """
import threading
from extomo.suite.session import stop_polling

onstart:
    {}

onsuccess:
    print(sum(isinstance(each, threading.Timer) for each in threading.enumerate()))

rule first:
    output: touch("made")
"""


@pytest.mark.parametrize(("patch", "polls"), [("stop_polling(workflow)", False), ("pass", True)])
def test_the_scheduler_leaves_timers_running(tmp_path, patch, polls):
    (tmp_path / "Snakefile").write_text(COUNTING_TIMERS.format(patch))
    command = [sys.executable, "-m", "snakemake", "--cores", "1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (int(done.stdout.split()[-1]) > 0) == polls


def test_only_a_dead_run_loses_its_locks(tmp_path):
    locks, partial = tmp_path / "locks", tmp_path / ".result.1.partial.nc"
    locks.mkdir()
    files = (locks / "0.output.lock", partial)
    for expected in (False, True):  # the first call makes this process a live run
        for path in files:
            path.touch()
        clear_up_after_killed_run(locks, tmp_path)
        assert [path.exists() for path in files] == [expected, expected]
