"""A benchmark's files are saved with the commit that they measure, for `snakemake publish`."""

from pathlib import Path

from extomo.suite.job import write_record
from extomo.suite.snapshot import benchmark_log
from extomo.support.atomic import write_text


def save(path: Path, text: str) -> None:
    write_text(path, text)
    note_origin(path)


def note_origin(path: Path) -> None:
    write_record(benchmark_log(path), recipe="measured", checksums={})
