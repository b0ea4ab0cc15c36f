"""The patches in suite/quirks.py are still needed. If Snakemake mends a fault, its test fails."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
from extomo.suite.quirks import allow_spaces_in_pythons_path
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
from extomo.suite.quirks import stop_polling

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
