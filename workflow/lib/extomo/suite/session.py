"""The start and the end of a run of the workflow, and the two places where Snakemake is patched.

tests/workflow/test_session.py shows that each patch is still needed.
"""

import atexit
import os
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from extomo.support.locks import Busy, locked


def clear_up_after_killed_run(locks: Path, results: Path) -> None:
    """Remove Snakemake's locks and the partial files of a killed run, never those of a live one.

    Every run holds a lock of its own, from before it makes any such file until it ends.
    """
    own, until_exit = locks.with_name("runs") / f"{uuid4().hex}.run", ExitStack()
    atexit.register(until_exit.close)
    # A folder that is read-only can still be planned in.
    with suppress(OSError, Busy):
        until_exit.enter_context(locked(own))
        if stale := list(locks.glob("*.lock")):
            stale += filter(Path.is_file, results.rglob(".*.partial*"))
            for run in set(own.parent.glob("*.run")) - {own}:
                with locked(run, wait=False):  # a live run ends the clearing here
                    pass
            for path in stale:
                path.unlink()


def allow_spaces_in_pythons_path() -> None:
    """Snakemake does not quote the path of Python, so have its jobs find it by name."""
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ.update(PATH=os.pathsep.join([folder, os.getenv("PATH", "")]))


def stop_polling(workflow: Any) -> None:
    """Lift Snakemake's usual limit of 100 jobs a second, which only a cluster needs.

    Under a limit, each finished job adds a timer that wakes the scheduler every second, for good.
    After a few hundred jobs that takes a whole core.
    """
    limit = getattr(getattr(workflow, "scheduler", None), "job_rate_limiter", None)
    if limit and workflow.local_exec and (limit.max_jobs, limit.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


def warnings_in(paths: Iterable[str]) -> Iterator[str]:
    """What the result files flag, whichever run made them."""
    from netCDF4 import Dataset

    for path in sorted(paths):
        with suppress(OSError), Dataset(path) as dataset:
            if warning := getattr(dataset, "warning", None):
                yield f"WARNING: {path}: {warning}"
