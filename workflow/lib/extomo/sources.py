"""Fingerprints of source code, so that nothing compiled or computed outlives the code it used."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^\s*from (extomo[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def source_digest(*modules: str) -> str:
    """Hash the named modules and every extomo module that they import, however indirectly."""
    seen: set[str] = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in seen:
            seen.add(module)
            waiting += _imports(module)
    return hashlib.sha256("".join(map(_source, sorted(seen))).encode()).hexdigest()[:16]


def _path(module: str) -> Path:
    stem = _ROOT.joinpath(*module.split("."))
    return stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")


@cache
def _source(module: str) -> str:
    return _path(module).read_text(encoding="utf-8")


@cache
def _imports(module: str) -> list[str]:
    found = []
    for parent, names in _IMPORT.findall(_source(module)):
        for name in re.findall(r"\w+", names):
            found.append(f"{parent}.{name}" if _path(f"{parent}.{name}").is_file() else parent)
    # The top package only re-exports: following it would tie every module to every other.
    return [name for name in found if name != "extomo"]
