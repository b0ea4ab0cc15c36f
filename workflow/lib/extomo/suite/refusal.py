"""How bad input ends a run of the workflow."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from extomo.errors import InputError


@contextmanager
def refusing_bad_input() -> Iterator[None]:
    """Print its one line and exit with status 2. Snakemake itself would add a traceback."""
    try:
        yield
    except InputError as error:
        print(f"Config error: {' '.join(str(error).splitlines())}", file=sys.stderr)
        raise SystemExit(2) from None
