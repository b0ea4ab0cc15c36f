"""What every job of the workflow does around its work: threads, log, messages and record."""

import os
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TextIO

from threadpoolctl import threadpool_limits

from extomo.suite.records import SHARED, checksums, write_record
from extomo.support.errors import InputError

_BLAS_VARIABLES = ("OMP", "OPENBLAS", "MKL", "BLIS", "GOTO")
_SECONDS_BETWEEN_REPORTS = 10


@dataclass
class Reporter:
    """Whole lines, since jobs share the terminal and a cluster has none."""

    label: str
    log: TextIO
    _due: float = field(default=0.0, init=False)

    def say(self, message: str) -> None:
        for stream in (sys.stderr, self.log):
            stream.write(f"[{self.label}] {message}\n")
            stream.flush()

    def progress(self, done: int, total: int, note: str) -> None:
        if (now := time.monotonic()) >= self._due:
            self._due = now + _SECONDS_BETWEEN_REPORTS
            self.say(f"{done / max(total, 1):.0%}, {done:,} of {total:,} {note}".strip())


@contextmanager
def job(snakemake: Any, label: str = "") -> Iterator[Reporter]:
    """The frame of a script. One that ends well leaves a record of what its files came from."""
    log, recipe = snakemake.log[0], snakemake.params.get("recipe")
    # A shared result needs no checksum: its name stands for its content.
    inputs = checksums(path for path in snakemake.input if recipe and not path.startswith(SHARED))
    with _framed(label or snakemake.rule, log, snakemake.threads) as reporter:
        yield reporter
    if recipe:
        write_record(log, recipe, inputs | checksums(snakemake.output))


@contextmanager
def _framed(label: str, log: str, threads: int) -> Iterator[Reporter]:
    """Hold the job to its threads, and send its messages and errors to terminal and log."""
    # BLAS gets one thread even in a larger job: its sums would change with their number.
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _BLAS_VARIABLES})
    os.environ.update(VECLIB_MAXIMUM_THREADS="1", NUMBA_NUM_THREADS=str(max(threads, 1)))
    with open(log, "w", encoding="utf-8") as file, threadpool_limits(1):  # noqa: PTH123
        reporter = Reporter(label, file)
        try:
            yield reporter
        except InputError as error:
            reporter.say(f"ERROR: {error}")
            raise SystemExit(2) from None
        except KeyboardInterrupt:
            reporter.say("interrupted; the same command goes on from here")
            raise SystemExit(130) from None
        except Exception:
            traceback.print_exc(file=file)
            raise
