"""Make or mend .venv for scripts/run. Uses the standard library alone."""

import fcntl
import hashlib
import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / "bin/python"
PINS = ROOT / "workflow/envs/constraints.txt"
# Emptied before an install and filled after it, so that an interrupted one shows.
RECEIPT = VENV / "receipt.json"


def wanted() -> str:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return hashlib.sha256(json.dumps(project).encode() + PINS.read_bytes()).hexdigest()


def installed() -> list[str]:
    return sorted(path.name for path in VENV.glob("lib/*/site-packages/*.dist-info"))


def succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def fault() -> tuple[str, bool] | None:
    """What is wrong with the environment, and whether it must be emptied first."""
    if not VENV.exists():
        return "does not exist yet", False
    if not succeeds(PYTHON, "-Ic", "import pip, sys; sys.exit(sys.version_info < (3, 11))"):
        return "has no working Python", True
    try:
        receipt = json.loads(RECEIPT.read_text(encoding="utf-8"))
    except FileNotFoundError:
        return "is half-made, or was not made by scripts/run", False
    except ValueError:
        return "is half-made", True
    if receipt["root"] != str(ROOT):
        return "was made in another folder", True
    if receipt["wanted"] != wanted():
        return "is outdated", False
    if not set(receipt["installed"]) <= set(installed()):
        return "has lost a pinned package", False
    return None


def install(from_scratch: bool) -> None:
    if from_scratch or not PYTHON.exists():
        # By its real path, since this very Python may be the link that is about to go.
        venv = [os.path.realpath(sys.executable), "-m", "venv", "--clear", VENV]
        if subprocess.run(venv, stdout=sys.stderr).returncode:
            sys.exit(
                "scripts/run: could not make .venv. On Debian or Ubuntu, install python3-venv."
            )
    RECEIPT.write_text("")
    pip = [PYTHON, "-Im", "pip", "install", "--quiet", "--disable-pip-version-check"]
    packages = ["--constraint", PINS, "--editable", ".[dev]"]
    if subprocess.run([*pip, *packages], cwd=ROOT, stdout=sys.stderr).returncode:
        sys.exit("scripts/run: the install failed, as pip says above. Run again to retry.")
    receipt = {"root": str(ROOT), "wanted": wanted(), "installed": installed()}
    RECEIPT.write_text(json.dumps(receipt), encoding="utf-8")


def main() -> None:
    with (ROOT / ".venv.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)
        except OSError as error:
            print(f"scripts/run: going on without a lock: {error.strerror}", file=sys.stderr)
        if found := fault():
            reason, from_scratch = found
            print(f"scripts/run: .venv {reason}; installing (a minute or two).", file=sys.stderr)
            install(from_scratch)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("scripts/run: interrupted. Run again to finish the install.")
