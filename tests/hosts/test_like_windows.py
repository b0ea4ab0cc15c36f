"""The commands and the API use nothing that only Unix has. This simulates Windows, on Linux."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from extomo.io.shipped import workflow_root
from extomo.suite import internals
from extomo.support.errors import InputError
from extomo.support.shell import for_shell

ROOT = workflow_root()
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the simulation reads /proc")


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
    picks, small = ROOT / "examples/crosshole.csv", ["--cells", "5", "6", "--max-solves", "1000"]
    (tmp_path / "script.py").write_text(
        "import extomo\n"
        f"picks = extomo.read_picks({str(picks)!r})\n"
        "result = extomo.invert(picks, method='linearised', out='run', overwrite=True)\n"
        "print(extomo.ask(result, slower_than='1900 m/s').summary)\n"
    )
    for arguments in (
        ["-m", "extomo", "check", picks],
        ["-m", "extomo", "invert", picks, "--out", "run", *small],
        ["-m", "extomo", "ask", "run", "--slower-than", "1900", "m/s"],
        ["-m", "extomo", "plot", "run"],
        ["-m", "extomo", "export", "run"],
        ["script.py"],
    ):
        assert "Warning:" not in run(*arguments)  # Python's own, and not ours of a short run
    assert (tmp_path / "run/report.html").exists()
    assert not list(tmp_path.glob("run/*.lease"))


def test_the_kernels_paths_leave_room_for_a_deep_install():
    from extomo.forward.sweeps import spread

    folder = Path(spread.stats.cache_path)
    longest = "sweeps.spread-100.py311.10.nbc.tmp.0123456789abcdef"
    assert len(str(Path(*folder.parts[-2:], longest))) <= 120


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\data\line-1.csv", r"C:\data\line-1.csv"),
        ("my picks.csv", '"my picks.csv"'),
        ("a&b's", '"a&b\'s"'),
        ("C:\\my data\\", '"C:\\my data\\\\"'),
        ('say "time"', '"say ""time"""'),
        ("", '""'),
    ],
)
def test_a_command_is_quoted_for_windows(word, quoted):
    assert for_shell(["extomo", word], for_windows=True) == f"extomo {quoted}"


def test_the_workflow_says_at_once_that_it_needs_unix(monkeypatch):
    monkeypatch.setattr(internals, "os", SimpleNamespace(name="nt"))
    with pytest.raises(InputError, match="Linux, macOS and WSL"):
        internals.check_system()


def test_a_snakemake_that_lacks_an_internal_gets_one_line():
    pytest.importorskip("snakemake")
    settings = SimpleNamespace(config={}, overwrite_config={})
    workflow = SimpleNamespace(basedir="", config_settings=settings, is_main_process=True, rules=[])
    workflow.dag = SimpleNamespace(forcefiles=set(), forcerules=set())
    internals.check_internals(workflow)
    del workflow.dag.forcefiles
    with pytest.raises(InputError, match=r"has no dag\.forcefiles"):
        internals.check_internals(workflow)
