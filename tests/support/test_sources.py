"""Fingerprints of code, and the order of the layers, which is read from the same imports."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import extomo
from extomo.support.sources import imports_of

PACKAGE = Path(extomo.__file__).parent
# Each may import those before it. The loose modules beside them come first, but for the API.
LAYERS = [
    *("model", "forward", "priors", "problem", "inference", "extensions", "sampling", "io"),
    *("plots", "picks", "inversion", "answers", "paper", "suite", "cli", "api"),
    *("__main__", "__init__"),
]
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in PACKAGE.rglob("*.py")
]


def rank(module):
    layer = [*module.split("."), "__init__"][1]
    assert layer in LAYERS or not (PACKAGE / layer).is_dir(), f"give {layer} its place in LAYERS"
    return LAYERS.index(layer) if layer in LAYERS else -1


def test_no_layer_imports_a_later_one():
    assert "extomo.geometry.grid" in imports_of("extomo.forward.graph")
    assert not [(m, other) for m in MODULES for other in imports_of(m) if rank(other) > rank(m)]


def test_only_the_suite_imports_snakemake():
    texts = {path: path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
    importers = [
        p for p, text in texts.items() if "from snakemake" in text or "import snakemake" in text
    ]
    assert {path.parent.name for path in importers} == {"suite"}


@pytest.fixture
def digests(tmp_path):
    """The fingerprints of a module with some text, as what it imports is rewritten in turn."""
    package = tmp_path / "extomo"
    (package / "model").mkdir(parents=True)
    (package / "model/__init__.py").touch()
    for name in ("__init__.py", "sources.py"):
        shutil.copy(PACKAGE / name, package)

    def digests(text, *versions):
        (package / "model/user.py").write_text(text)
        code = "from extomo.support.sources import *; print(source_digest('extomo.model.user'))"
        found = []
        for version in versions:
            (package / "model/grid.py").write_text(version)
            found.append(subprocess.check_output([sys.executable, "-SBc", code], cwd=tmp_path))
        return found

    return digests


@pytest.mark.parametrize(
    "text",
    [
        "from extomo.geometry.grid import Grid",
        "from extomo.model import grid as cells",
        "import os, extomo.geometry.grid",
        "from .grid import Grid",
        "from . import grid",
        "from ..model.grid import *",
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


def test_what_is_not_imported_does_not_count(digests):
    assert len(set(digests("from extomo import __version__", "a = 1", "a = 2"))) == 1
