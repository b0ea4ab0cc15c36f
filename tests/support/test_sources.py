"""Fingerprints of code follow every import, and see only the code."""

import shutil

import pytest

from extomo.support import sources


@pytest.fixture
def digests(tmp_path, monkeypatch):
    """The fingerprints of a module with some text, as what it may import is rewritten in turn."""
    package = tmp_path / "extomo"
    (package / "geometry").mkdir(parents=True)
    (package / "geometry/__init__.py").touch()
    shutil.copy(sources._ROOT / "extomo/__init__.py", package)
    monkeypatch.setattr(sources, "_ROOT", tmp_path)

    def forget():
        for function in (sources.source_digest, sources._read, sources._is_ours):
            function.cache_clear()

    def digests(text, *versions, changing="grid.py"):
        (package / "geometry/user.py").write_text(text)
        for version in versions:
            (package / "geometry" / changing).write_text(version)
            forget()
            yield sources.source_digest("extomo.geometry.user")

    yield digests
    forget()


@pytest.mark.parametrize(
    "text",
    [
        "from extomo.geometry.grid import Grid",
        "from extomo.geometry import grid as cells",
        "import os, extomo.geometry.grid",
        "from .grid import Grid",
        "from . import grid",
        "from ..geometry.grid import *",
        "from extomo import Grid",
        "import extomo",
        "def late():\n    if True: from .grid import Grid",
        "import importlib\nimportlib.import_module('extomo.geometry.grid')",
    ],
)
def test_every_form_of_import_is_followed_and_only_code_counts(digests, text):
    reworded = '"""Cells."""\n# A remark.\ndef Grid():\n    """One."""\n    return (1)\n'
    first, same, other = digests(text, "def Grid(): return 1", reworded, "def Grid(): return 1.0")
    assert first == same != other


def test_a_modules_package_counts(digests):
    assert len(set(digests("", "a = 1", "a = 2", changing="__init__.py"))) == 2


def test_what_is_not_imported_does_not_count(digests):
    assert len(set(digests("from extomo import __version__", "a = 1", "a = 2"))) == 1


def test_texts_that_differ_only_in_their_nesting_differ(digests):
    versions = "f(g(a), b)", "f(g(a, b))", "if a:\n    b()\n    c()", "if a:\n    b()\nc()"
    assert len(set(digests("from . import grid", *versions))) == len(versions)
