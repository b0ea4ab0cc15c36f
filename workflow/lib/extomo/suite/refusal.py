"""How the workflow speaks to its user, and how bad input ends a run."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from extomo.support.errors import InputError


def tell(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


@contextmanager
def refusing_bad_input() -> Iterator[None]:
    """Print its one line and exit with status 2. Snakemake itself would add a traceback."""
    try:
        yield
    except InputError as error:
        tell(f"Config error: {' '.join(str(error).splitlines())}")
        raise SystemExit(2) from None
