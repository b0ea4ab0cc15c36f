"""The one place where Snakemake is patched. tests/workflow/test_quirks.py shows why."""

import os
import shlex
import sys
from typing import Any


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
