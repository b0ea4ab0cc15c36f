"""The one place where Snakemake is patched. tests/workflow/test_quirks.py shows why."""

import os
import shlex
import sys


def allow_spaces_in_pythons_path() -> None:
    """Snakemake does not quote the path of Python, so have its jobs find it by name."""
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ.update(PATH=os.pathsep.join([folder, os.getenv("PATH", "")]))
