"""Fingerprints of source code, so that nothing compiled or computed outlives the code it used.

Code counts by its syntax tree, so comments, docstrings and layout change no fingerprint. The code
is read and never imported, which keeps the planning of a workflow light.
"""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[2]


@cache
def source_digest(*modules: str, script: Path | None = None) -> str:
    """Hash modules and a script, with all of extomo that they import, however indirectly."""
    own, imported = _read(script, module="") if script else ("", set())
    digests, waiting = {"": own}, {*modules, *imported}
    while waiting:
        module = waiting.pop()
        digests[module], imported = _read(_file_of(module), module)
        waiting |= imported - digests.keys()
    return _hashed(repr(sorted(digests.items())))


@cache
def _read(path: Path, module: str) -> tuple[str, set[str]]:
    """The digest of one file, and the modules of extomo that importing it runs."""
    imports: list[ast.AST] = []
    digest = _hashed(_spelled(ast.parse(path.read_bytes(), path), imports))
    parent = module.rpartition(".")[0]
    package = module if path.stem == "__init__" else parent
    names = {name for node in imports for name in _imported(node, package)}
    if "." in parent:  # the top package imports nothing until a name is asked of it
        names.add(parent)
    return digest, {name for name in names if _is_ours(name)}


def _imported(node: ast.AST, package: str) -> Iterator[str]:
    """The modules that an import names, or a call of `import_module` with a literal name."""
    match node:
        case ast.Import(names):
            yield from (alias.name for alias in names)
        case ast.ImportFrom(module, names, level):
            parent = resolve_name("." * level + (module or ""), package)
            # The version labels results, and changes no number.
            for name in (f"{parent}.{each.name}" for each in names if each.name != "__version__"):
                yield name if _is_ours(name) else parent
        case ast.Call(
            ast.Name("import_module") | ast.Attribute(attr="import_module"),
            [ast.Constant(str(name)), *_],
        ):
            yield resolve_name(name, package)


def _spelled(node: Any, imports: list[ast.AST]) -> str:
    """Like `ast.dump`, but without docstrings, and the same under every Python.

    On the way it adds to `imports` each node that may import something.
    """
    if isinstance(node, list):
        return ",".join(filter(None, [_spelled(each, imports) for each in node]))
    if not isinstance(node, ast.AST):
        return repr(node)
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return ""
    if isinstance(node, (ast.Import, ast.ImportFrom, ast.Call)):
        imports.append(node)
    if isinstance(node, ast.JoinedStr):  # some Pythons pad an f-string with empty text
        node.values = [part for part in node.values if getattr(part, "value", 0) != ""]
    text = type(node).__name__
    for name in node._fields:
        if (value := getattr(node, name, None)) is not None and value != []:
            text += f" {name}({_spelled(value, imports)})"
    return text


@cache
def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == "extomo" and _file_of(module).is_file()


def _file_of(module: str) -> Path:
    stem = _ROOT.joinpath(*module.split("."))
    return stem / "__init__.py" if (stem / "__init__.py").is_file() else stem.with_suffix(".py")


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
