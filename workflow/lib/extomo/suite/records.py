"""What a job's files were made from, kept beside its log so that it travels with the results.

Snakemake remembers as much in .snakemake/, but that is seldom copied, and can be switched off.
"""

import hashlib
import json
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from extomo.io.atomic import write_text

SHARED = "results/shared/"


def recipe_digest(code: str, params: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps([code, params], default=repr).encode()).hexdigest()[:16]


def record_path(log: str) -> Path:
    return Path(log).with_suffix(".record.json")


def write_record(log: str, recipe: str, checksums: Mapping[str, str | None]) -> None:
    write_text(record_path(log), json.dumps({"recipe": recipe, "files": checksums}, indent=1))


def is_current(log: str, recipe: str) -> bool:
    """Whether the job last ran with this recipe, and its inputs and outputs are as it left them."""
    try:
        record = json.loads(record_path(log).read_bytes())
        return record["recipe"] == recipe and checksums(record["files"]) == record["files"]
    except (OSError, ValueError, LookupError, TypeError):
        return False


def checksums(paths: Iterable[str]) -> dict[str, str | None]:
    """None for a file that is missing."""
    return {str(path): _checksum(Path(path)) for path in paths}


def _checksum(path: Path) -> str | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    return f"{len(content)}:{zlib.crc32(content):08x}"
