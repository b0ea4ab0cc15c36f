"""What a job's files were made from, kept beside its log so that it travels with the results.

Snakemake remembers as much in .snakemake/, but that is seldom copied, and can be switched off.
"""

import hashlib
import json
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from extomo.io.provenance import provenance
from extomo.support.atomic import write_text

SHARED = "results/shared/"


def recipe_digest(code: str, params: Mapping[str, Any], tasks: Iterable[str]) -> str:
    """Of a job's script, its params, and the shared results behind its inputs."""
    return hashlib.sha256(json.dumps([code, params, *tasks], default=repr).encode()).hexdigest()[
        :16
    ]


def record_path(log: str) -> Path:
    return Path(log).with_suffix(".record.json")


def write_record(log: str, recipe: str, checksums: Mapping[str, str | None]) -> None:
    record = {"recipe": recipe, **provenance(), "files": checksums}
    write_text(record_path(log), json.dumps(record, indent=1))


def read_record(log: str) -> dict[str, Any]:
    """Empty if there is none to be read."""
    try:
        return dict(json.loads(record_path(log).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def is_current(log: str, recipe: str) -> bool:
    """Whether the job last ran with this recipe, and its inputs and outputs are as it left them."""
    record = read_record(log)
    files = record.get("files")
    return record.get("recipe") == recipe and isinstance(files, dict) and checksums(files) == files


def checksums(paths: Iterable[str]) -> dict[str, str | None]:
    """None for a file that is missing."""
    return {str(path): _checksum(Path(path)) for path in paths}


def _checksum(path: Path) -> str | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    return f"{len(content)}:{zlib.crc32(content):08x}"
