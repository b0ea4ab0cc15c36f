"""The start and the end of a run of the workflow."""

import atexit
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from uuid import uuid4

from extomo.support.leases import Busy
from extomo.support.locks import locked


def clear_up_after_killed_run(locks: Path, results: Path) -> None:
    """Remove Snakemake's locks and the partial files of a killed run, never those of a live one.

    Every run holds a lock of its own for as long as it lives.
    """
    runs, until_exit = locks.with_name("runs"), ExitStack()
    atexit.register(until_exit.close)
    with suppress(OSError):  # a folder that is read-only can still be planned in
        runs.mkdir(parents=True, exist_ok=True)
        with locked(runs / "starting"):
            live = [run for run in runs.glob("*.run") if _is_live(run)]
            until_exit.enter_context(locked(runs / f"{uuid4().hex}.run"))
            if not live and (stale := list(locks.glob("*.lock"))):
                for path in (*results.rglob(".*.partial*"), *stale):
                    if path.is_file():
                        path.unlink()


def _is_live(run: Path) -> bool:
    """The file of a run that has ended is removed."""
    try:
        with locked(run, wait=False):
            pass
    except Busy:
        return True
    run.unlink()
    return False


def warnings_in(paths: Iterable[str]) -> Iterator[str]:
    """What the result files flag, whichever run made them."""
    from netCDF4 import Dataset

    for path in sorted(paths):
        with suppress(OSError), Dataset(path) as dataset:
            if warning := getattr(dataset, "warning", None):
                yield f"WARNING: {path}: {warning}"
