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


def cache_home(usual: Path | None = None) -> Path:
    """The user's cache folder if it is theirs and writable, and otherwise a private one.

    Unless the `usual` folder is given, it is the one that Snakemake would use.
    """
    usual = usual or _usual("XDG_CACHE_HOME", ".cache")
    is_fit = usual and usual.is_absolute() and can_write(usual) and _is_ours(usual.stat())
    return usual if usual and is_fit else _private_folder()


def cache_variables() -> dict[str, str]:
    """What to add to the environment so that Snakemake and matplotlib have folders to write in."""
    variables: dict[str, str] = {}
    if os.name == "nt":  # which has neither Snakemake nor these variables
        return variables
    if not _usual("XDG_CACHE_HOME", ".cache"):
        variables["XDG_CACHE_HOME"] = str(cache_home())
    if not os.environ.get("MPLCONFIGDIR") and not _usual("XDG_CONFIG_HOME", ".config"):
        variables["MPLCONFIGDIR"] = str(cache_home() / "matplotlib")
    return variables


def _usual(variable: str, name: str) -> Path | None:
    # Unlike Path.home, this does not raise for a user who has no home.
    folder = Path(os.environ.get(variable) or os.path.expanduser(f"~/{name}"))  # noqa: PTH111
    return folder if folder.is_absolute() and can_write(folder) else None


def _user() -> int | None:
    """None on Windows, where a user's folders are closed to others as they come."""
    return os.getuid() if hasattr(os, "getuid") else None


def _is_ours(found: os.stat_result) -> bool:
    return _user() in (None, found.st_uid)


@cache
def _private_folder() -> Path:
    """Cached kernels are pickles: whoever can write them can run code as this user."""
    folder = Path(tempfile.gettempdir()) / f"extomo-{_user()}"
    if _user() is not None:
        with suppress(OSError):
            folder.mkdir(mode=0o700, exist_ok=True)
            found = folder.lstat()
            if stat.S_ISDIR(found.st_mode) and _is_ours(found) and found.st_mode & 0o777 == 0o700:
                return folder
    for_this_run = tempfile.mkdtemp(prefix=f"{folder.name}-")
    atexit.register(shutil.rmtree, for_this_run, ignore_errors=True)
    return Path(for_this_run)
