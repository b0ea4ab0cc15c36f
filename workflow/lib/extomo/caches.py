"""Where to keep what can be made again, when the install or the home folder is read-only.

Standard library only: `scripts/run` asks before anything is installed.
"""

import atexit
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path


def can_write(folder: Path) -> bool:
    """Make the folder if need be, and say whether files can be put in it."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        return os.access(folder, os.W_OK | os.X_OK)
    return False


def cache_home() -> Path:
    """The user's cache folder if it is theirs and writable, and otherwise a private one."""
    usual = _usual("XDG_CACHE_HOME", ".cache")
    return usual if usual and usual.stat().st_uid == os.getuid() else _private_folder()


def cache_variables() -> dict[str, str]:
    """What to add to the environment so that Snakemake and matplotlib have folders to write in."""
    variables = {}
    if not _usual("XDG_CACHE_HOME", ".cache"):
        variables["XDG_CACHE_HOME"] = str(cache_home())
    if not os.environ.get("MPLCONFIGDIR") and not _usual("XDG_CONFIG_HOME", ".config"):
        variables["MPLCONFIGDIR"] = str(cache_home() / "matplotlib")
    return variables


def _usual(variable: str, name: str) -> Path | None:
    # Unlike Path.home, this does not raise for a user who has no home.
    folder = Path(os.environ.get(variable) or os.path.expanduser(f"~/{name}"))  # noqa: PTH111
    return folder if folder.is_absolute() and can_write(folder) else None


@cache
def _private_folder() -> Path:
    """Cached kernels are pickles: whoever can write them can run code as this user."""
    folder = Path(tempfile.gettempdir()) / f"extomo-{os.getuid()}"
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        is_ours = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid()
        if is_ours and found.st_mode & 0o777 == 0o700:
            return folder
    for_this_run = tempfile.mkdtemp(prefix=f"{folder.name}-")
    atexit.register(shutil.rmtree, for_this_run, ignore_errors=True)
    return Path(for_this_run)
