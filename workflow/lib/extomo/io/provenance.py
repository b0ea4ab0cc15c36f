"""Which code made a result."""

import hashlib
import subprocess
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


@cache
def provenance() -> dict[str, str]:
    """`code_digest` stands for the package's source. `commit` is known only in a git checkout."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_PACKAGE).as_posix() for path in _PACKAGE.rglob("*.py")):
        if not name.startswith("bundle/"):  # a wheel's copy of the workflow
            digest.update(name.encode() + (_PACKAGE / name).read_bytes().replace(b"\r\n", b"\n"))
    return {"code_digest": digest.hexdigest()[:16], "commit": _commit() or "unknown"}


def _commit() -> str:
    root = _PACKAGE.parents[2]
    if not (root / "Snakefile").exists() or not (root / ".git").exists():
        return ""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(root), *arguments]
        return subprocess.run(command, capture_output=True, check=True).stdout.decode().strip()

    try:
        is_edited = git("status", "--porcelain", "Snakefile", "benchmarks", "scripts", "workflow")
        return git("rev-parse", "--short=10", "HEAD") + (" with changes" if is_edited else "")
    except (OSError, subprocess.CalledProcessError):
        return ""
