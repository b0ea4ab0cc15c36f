"""The start and the end of a run of the workflow."""

import fcntl
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path


def clear_up_after_killed_run(locks: Path, results: Path) -> None:
    """Remove the locks and partial files of a killed run, and never those of a live one.

    Every run holds a shared lock, which the kernel drops however the run ends.
    """
    # Where the file system cannot lock, `snakemake --unlock` is left to the user.
    with suppress(OSError):
        locks.parent.mkdir(exist_ok=True)
        alive = os.open(locks.with_name("alive"), os.O_RDWR | os.O_CREAT, 0o666)
        with suppress(BlockingIOError):
            fcntl.flock(alive, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if stale := list(locks.glob("*.lock")):
                for path in (*results.rglob(".*.partial*"), *stale):
                    if path.is_file():
                        path.unlink()
        fcntl.flock(alive, fcntl.LOCK_SH)


def warnings_in(paths: Iterable[str]) -> Iterator[str]:
    """What the result files flag, whichever run made them."""
    from netCDF4 import Dataset

    for path in sorted(paths):
        with suppress(OSError), Dataset(path) as dataset:
            if warning := getattr(dataset, "warning", None):
                yield f"WARNING: {path}: {warning}"
