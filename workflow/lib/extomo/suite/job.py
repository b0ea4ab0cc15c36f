"""What every job of the workflow does around its work: threads, log, messages and record.

A record says what a job's files were made from. It lies beside the log, so that it travels with the
results. Snakemake remembers as much in .snakemake/, but that is seldom copied.
"""

import gc
import json
import os
import sys
import time
import traceback
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from threadpoolctl import threadpool_limits

from extomo.io.provenance import provenance
from extomo.support.atomic import write_text
from extomo.support.errors import InputError

SHARED = "results/shared/"
_BLAS_VARIABLES = ("OMP", "OPENBLAS", "MKL", "BLIS", "GOTO")
_SECONDS_BETWEEN_REPORTS = 10


@dataclass
class Reporter:
    """Speaks in whole lines, since jobs share the terminal and a cluster has none."""

    label: str
    log: TextIO
    _due: float = 0.0

    def say(self, message: str) -> None:
        """To the terminal and to the log."""
        for stream in (sys.stderr, self.log):
            print(f"[{self.label}] {message}\n", end="", file=stream, flush=True)

    def progress(self, done: int, total: int, note: str) -> None:
        """Say how far the work is, unless that was said a moment ago."""
        if (now := time.monotonic()) >= self._due:
            self._due = now + _SECONDS_BETWEEN_REPORTS
            self.say(f"{done / max(total, 1):.0%}, {done:,} of {total:,} {note}".strip())


@contextmanager
def job(snakemake: Any, label: str = "") -> Iterator[Reporter]:
    """The frame of a script. It holds the job to its threads, and sends errors to the log too.

    A job with fixed names that ends well leaves a record.
    """
    log, recipe = snakemake.log[0], snakemake.params.get("recipe")
    # A shared result needs no checksum: its name stands for its content.
    inputs = _checksums(path for path in snakemake.input if recipe and not path.startswith(SHARED))
    # BLAS gets one thread even in a larger job: its sums would change with their number.
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _BLAS_VARIABLES})
    os.environ.update(VECLIB_MAXIMUM_THREADS="1", NUMBA_NUM_THREADS=str(max(snakemake.threads, 1)))
    with Path(log).open("w", encoding="utf-8") as file, threadpool_limits(1):
        reporter = Reporter(label or snakemake.rule, file)
        try:
            yield reporter
        except (InputError, OSError) as error:
            reporter.say(f"ERROR: {error}")
            raise SystemExit(2 if isinstance(error, InputError) else 1) from None
        except KeyboardInterrupt:
            reporter.say("interrupted; the same command goes on from here")
            raise SystemExit(130) from None
        except Exception:
            traceback.print_exc(file=file)
            raise
    if recipe:
        write_record(log, recipe, inputs | _checksums(snakemake.output))
    gc.freeze()  # the process ends here, and a last collection would add a sixth to a short job


def write_record(log: str, recipe: str, checksums: Mapping[str, str]) -> None:
    """Note beside a job's `log` its recipe, the code, and the checksums of its files."""
    record = {"recipe": recipe, **provenance(), "files": checksums}
    write_text(Path(log).with_suffix(".record.json"), json.dumps(record, indent=1))


def read_record(log: str) -> dict[str, Any]:
    """Empty if there is none to be read."""
    try:
        return dict(json.loads(Path(log).with_suffix(".record.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def is_current(log: str, recipe: str) -> bool:
    """Whether the job last ran with this recipe, and its inputs and outputs are as it left them."""
    record = read_record(log)
    files = record.get("files")
    return record.get("recipe") == recipe and isinstance(files, dict) and _checksums(files) == files


def _checksums(paths: Iterable[str]) -> dict[str, str]:
    """Of those files that exist."""
    contents = ((str(path), Path(path).read_bytes()) for path in paths if Path(path).is_file())
    return {path: f"{len(content)}:{zlib.crc32(content):08x}" for path, content in contents}
