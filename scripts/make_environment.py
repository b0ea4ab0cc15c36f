"""Make or mend the environment of scripts/run, and print its path.

Uses the standard library alone.
"""

import fcntl
import hashlib
import json
import os
import re
import subprocess
import sys
import tomllib
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PINS = ROOT / "workflow/envs/constraints.txt"
# Emptied before an install and filled after it, so that an interrupted one shows.
RECEIPT = "receipt.json"


def wanted() -> str:
    """A digest of what an install depends on. Extras that it leaves out do not count."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    dev = project.get("optional-dependencies", {}).get("dev")
    parts = [project.get("dependencies"), dev, project.get("scripts"), pins()]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def pins() -> list[str]:
    lines = PINS.read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def normal(name: str) -> str:
    return re.sub(r"[-_.]+", "_", name).lower()


def installed(venv: Path) -> list[str]:
    return sorted(path.name for path in venv.glob("lib/*/site-packages/*.dist-info"))


def ours(venv: Path) -> list[str]:
    """The project and its pins, without what the user has added and may upgrade or remove."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    names = {normal(pin.partition("==")[0]) for pin in (project["name"], *pins())}
    return [each for each in installed(venv) if normal(each.partition("-")[0]) in names]


def succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def fault(venv: Path) -> tuple[str, bool] | None:
    """What is wrong with the environment, and whether it must be emptied first."""
    if not venv.exists():
        return "does not exist yet", False
    works = "import pip, sys; sys.exit(sys.version_info < (3, 11))"
    if not succeeds(venv / "bin/python", "-Ic", works):
        return "has no working Python", True
    try:
        receipt = json.loads((venv / RECEIPT).read_text(encoding="utf-8"))
    except FileNotFoundError:
        return "is half-made, or was not made by scripts/run", False
    except ValueError:
        return "is half-made", True
    if receipt["root"] != str(ROOT):
        return "was made in another folder", True
    if receipt["wanted"] != wanted():
        return "is outdated", False
    if not set(receipt["installed"]) <= set(installed(venv)):
        return "has lost a pinned package", False
    return None


def install(venv: Path, from_scratch: bool) -> None:
    python = venv / "bin/python"
    if from_scratch or not python.exists():
        # By its real path, since this very Python may be the link that is about to go.
        make = [os.path.realpath(sys.executable), "-m", "venv", "--clear", venv]
        if subprocess.run(make, stdout=sys.stderr).returncode:
            sys.exit(
                f"scripts/run: could not make {venv}. On Debian or Ubuntu, install python3-venv."
            )
    (venv / RECEIPT).write_text("")
    pip = [python, "-Im", "pip", "install", "--quiet", "--disable-pip-version-check"]
    packages = ["--constraint", PINS, "--editable", ".[dev]"]
    if subprocess.run([*pip, *packages], cwd=ROOT, stdout=sys.stderr).returncode:
        sys.exit("scripts/run: the install failed, as pip says above. Run again to retry.")
    receipt = {"root": str(ROOT), "wanted": wanted(), "installed": ours(venv)}
    (venv / RECEIPT).write_text(json.dumps(receipt), encoding="utf-8")


def working_environment() -> Path:
    """.venv, or one in the user's cache if .venv needs mending and cannot be written."""
    venv, name = ROOT / ".venv", ".venv"
    if not fault(venv):
        return venv
    if not all(os.access(each, os.W_OK) for each in (ROOT, venv) if each.exists()):
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        venv = cache / "extomo" / f"venv-{hashlib.sha256(os.fsencode(ROOT)).hexdigest()[:12]}"
        venv.parent.mkdir(parents=True, exist_ok=True)
        name = f"the checkout is read-only, and {venv}"
    with venv.with_name(f"{venv.name}.lock").open("w") as lock:
        with suppress(OSError):  # some mounts have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        if found := fault(venv):
            reason, from_scratch = found
            print(f"scripts/run: {name} {reason}; installing (a minute or two).", file=sys.stderr)
            install(venv, from_scratch)
    return venv


if __name__ == "__main__":
    try:
        print(working_environment())
    except KeyboardInterrupt:
        sys.exit("scripts/run: interrupted. Run again to finish the install.")
    except OSError as error:
        sys.exit(f"scripts/run: {error}")
