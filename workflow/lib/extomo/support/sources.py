"""Fingerprints of source code, so that nothing compiled or computed outlives the code it used.

Code counts by its syntax tree, so comments, docstrings and layout change no fingerprint.
"""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[2]
_TOP = "extomo"


@cache
def source_digest(*modules: str, script: Path | None = None) -> str:
    """Hash modules and a script, with all of extomo that they import, however indirectly."""
    own = [_tree(script)] if script else []
    imported = (name for tree in own for name in _imports_in(tree, package=""))
    parts = [*map(_digest, own), *map(_module_digest, sorted(reached_from(*modules, *imported)))]
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]


def reached_from(*modules: str) -> set[str]:
    """The modules, and every extomo module that importing them can run."""
    seen: set[str] = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in seen:
            seen.add(module)
            package = module.rpartition(".")[0]
            # The top package imports nothing until a name is asked of it.
            waiting += [*imports_of(module), *([package] if "." in package else [])]
    return seen


@cache
def imports_of(module: str) -> frozenset[str]:
    """The extomo modules that a module names, in any form of import and at any depth."""
    path = module_path(module)
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    return frozenset(_imports_in(_tree(path), package))


def module_path(module: str) -> Path:
    stem = _ROOT.joinpath(*module.split("."))
    return stem / "__init__.py" if (stem / "__init__.py").is_file() else stem.with_suffix(".py")


def _imports_in(tree: ast.Module, package: str) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.Import(names):
                found = [alias.name for alias in names]
            case ast.ImportFrom(module, names, level):
                parent = resolve_name("." * level + (module or ""), package)
                found = [_home(parent, alias.name) for alias in names]
            case ast.Call(
                ast.Name("import_module") | ast.Attribute(attr="import_module"),
                [ast.Constant(str(name)), *_],
            ):
                found = [resolve_name(name, package)]
            case _:
                continue
        yield from filter(_is_ours, found)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == _TOP and module_path(module).is_file()


def _home(parent: str, name: str) -> str:
    """The module that `from parent import name` depends on."""
    if _is_ours(f"{parent}.{name}"):
        return f"{parent}.{name}"
    if parent != _TOP or name == "*":
        return parent
    # The top package only re-exports. Its version labels results, and changes no number.
    for node in ast.walk(_tree(module_path(_TOP))):
        if isinstance(node, ast.ImportFrom) and name in (alias.name for alias in node.names):
            return node.module or ""
    return ""


@cache
def _tree(path: Path) -> ast.Module:
    return ast.parse(path.read_bytes(), path)


@cache
def _module_digest(module: str) -> str:
    return _digest(_tree(module_path(module)))


def _digest(tree: ast.Module) -> str:
    return hashlib.sha256(_spelled(tree).encode()).hexdigest()


def _spelled(node: Any) -> str:
    """Like `ast.dump`, but without docstrings, and the same under every Python."""
    if isinstance(node, list):
        return f"[{','.join(filter(None, map(_spelled, node)))}]"
    if not isinstance(node, ast.AST):
        return repr(node)
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return ""
    fields = {name: value for name, value in ast.iter_fields(node) if value not in (None, [])}
    if isinstance(node, ast.JoinedStr):  # some Pythons pad an f-string with empty text
        fields = {"values": [part for part in node.values if getattr(part, "value", 0) != ""]}
    parts = ",".join(f"{name}={_spelled(value)}" for name, value in fields.items())
    return f"{type(node).__name__}({parts})"
