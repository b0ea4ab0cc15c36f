"""Check config files before Snakemake reads them: it names no line, and drops a repeated key."""

import atexit
import json
import tempfile
from contextlib import suppress
from pathlib import Path

from extomo.io.yaml_file import parse_yaml, read_text
from extomo.suite.refusal import refusing_bad_input
from extomo.support.errors import InputError


@refusing_bad_input()
def readable(path: Path) -> str:
    """The path of a checked config file, or of a copy in UTF-8 if it was saved otherwise."""
    _check_content(text := read_text(path), path)
    if _first_line_not_in_utf8(path) is None:
        return str(path)
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=path.name, delete=False) as copy:
        copy.write(text)
    atexit.register(Path(copy.name).unlink, missing_ok=True)
    return copy.name


def check_given_file(path: Path) -> None:
    """A file after --configfile, for which no copy can stand in."""
    if not path.exists():
        raise InputError(f"--configfile {path}: no such file (targets go before --configfile)")
    text = read_text(path)
    if line := _first_line_not_in_utf8(path):
        raise InputError(f"{path}, line {line}: is not UTF-8; save the file as UTF-8")
    # In a template, keys such as `?else` may repeat.
    if "__use_yte__" not in text:
        _check_content(text, path)


def _check_content(text: str, path: Path) -> None:
    with suppress(ValueError):
        json.loads(text)
        text = text.replace("\t", " ")  # JSON, unlike YAML, may be indented with tabs
    content = parse_yaml(text, str(path))
    if not isinstance(content, dict):
        found = "is empty" if content is None else "is not a section of keys"
        raise InputError(f"{path}, line 1: {found}; it must hold lines such as `seed: 2`")


def _first_line_not_in_utf8(path: Path) -> int | None:
    try:
        path.read_bytes().decode("utf-8")
    except UnicodeDecodeError as error:
        return error.object.count(b"\n", 0, error.start) + 1
    return None
