"""Run a script with what Windows lacks taken away, and what it forbids refused.

Usage: like_windows.py SCRIPT
"""

import os
import runpy
import sys
import warnings
from pathlib import Path

LONGEST_PATH = 259


def open_here():
    return {path.resolve() for path in Path("/proc/self/fd").iterdir() if path.exists()}


def refuse_as_windows(event, arguments):
    if event == "open" and isinstance(arguments[0], str) and len(arguments[0]) > LONGEST_PATH:
        raise FileNotFoundError(2, "path too long", arguments[0])
    if event in ("os.remove", "os.rename"):
        for path in arguments[: 1 + (event == "os.rename")]:
            if Path(path).exists() and Path(path).resolve() in open_here():
                raise PermissionError(13, "used by another process", str(path))
    # Signal 0 is Ctrl-C there. Others end a process, as they do here.
    if event == "os.kill" and arguments[1] == 0:
        raise KeyboardInterrupt


if __name__ == "__main__":
    for module in ("fcntl", "grp", "pwd", "resource", "snakemake", "termios"):
        sys.modules[module] = None
    for name in ("fork", "getgid", "getuid", "killpg", "sched_getaffinity", "setsid", "wait4"):
        delattr(os, name)
    # filelock says this of a Unix without fcntl, and not of Windows.
    warnings.filterwarnings("ignore", "only soft file lock is available")
    sys.addaudithook(refuse_as_windows)
    runpy.run_path(sys.argv[1], run_name="__main__")
