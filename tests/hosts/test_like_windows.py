"""The commands and the API use nothing that only Unix has. This simulates Windows, on Linux."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from extomo.cli import reproduce
from extomo.io.shipped import workflow_root
from extomo.support.errors import InputError

ROOT = workflow_root()
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the simulation reads /proc")
EVERY_COMMAND = """
import extomo
from extomo.cli import main

picks = "{picks}"
for arguments in (
    ["check", picks],
    ["invert", picks, "--out", "run", "--cells", "5", "6", "--draws", "16"],
    ["ask", "run", "--slower-than", "1900", "m/s"],
    ["plot", "run"],
    ["export", "run"],
):
    assert main(arguments) == 0, arguments
picks = extomo.read_picks(picks)
result = extomo.invert(picks, method="linearised", cells=(5, 6), out="run", overwrite=True)
print(extomo.ask(result, slower_than="1900 m/s").summary)
"""


@pytest.fixture
def run(tmp_path):
    def run(*arguments, status=0):
        command = [sys.executable, Path(__file__).with_name("like_windows.py"), *arguments]
        variables = os.environ | {"PYTHONPATH": str(ROOT / "workflow/lib")}
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


@on_linux
@pytest.mark.parametrize(
    "script",
    [
        "import fcntl",
        "import os; os.getuid()",
        "import os; file = open('a', 'w'); os.remove('a')",
        "import os; open('a', 'w').close(); file = open('b', 'w'); os.replace('a', 'b')",
    ],
)
def test_the_simulation_refuses_what_windows_would(run, tmp_path, script):
    (tmp_path / "script.py").write_text(script)
    assert "Traceback" in run("script.py", status=1)


@on_linux
@pytest.mark.long
def test_every_command_and_the_api_run(run, tmp_path):
    """In one process, so that a file which one of them leaves open stops the next."""
    (tmp_path / "script.py").write_text(EVERY_COMMAND.format(picks=ROOT / "examples/crosshole.csv"))
    assert "Warning:" not in run("script.py")  # Python's own, and not ours of a short run
    assert (tmp_path / "run/report.html").exists()
    assert not (tmp_path / "run/.lock").exists()


def test_the_kernels_paths_leave_room_for_a_deep_cache():
    from extomo.forward.volume.sweep import spread_batch

    folder = Path(spread_batch.stats.cache_path)
    longest = "sweep.spread_batch-.py311.10.nbc.tmp.0123456789abcdef"
    assert folder.parts[-3] == "extomo"
    assert len(str(Path(*folder.parts[-3:], longest))) <= 120


def test_the_workflow_says_at_once_that_it_needs_unix(monkeypatch):
    monkeypatch.setattr(reproduce, "os", SimpleNamespace(name="nt"))
    with pytest.raises(InputError, match="Linux, macOS and WSL"):
        reproduce.main([])
