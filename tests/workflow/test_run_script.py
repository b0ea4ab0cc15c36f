"""scripts/run, on a toy project that installs without the network."""

import os
import shutil
import subprocess
import sys

import pytest

PYPROJECT = """
[build-system]
requires = []
build-backend = "backend"
backend-path = ["."]
[project]
name = "toy"
version = "1"
"""
BACKEND = """
from zipfile import ZipFile

def build_editable(folder, *arguments, **options):
    with ZipFile(f"{folder}/toy-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("toy.py", "print('toy works')")
        info = "Metadata-Version: 2.1\\nName: toy\\nVersion: 1\\nProvides-Extra: dev"
        wheel.writestr("toy-1.dist-info/METADATA", info)
        wheel.writestr("toy-1.dist-info/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true")
        wheel.writestr("toy-1.dist-info/RECORD", "toy.py,,\\ntoy-1.dist-info/METADATA,,")
    return "toy-1-py3-none-any.whl"
"""


@pytest.fixture
def run(checkout):
    (checkout / "pyproject.toml").write_text(PYPROJECT)

    def run(*command, python=sys.executable):
        environment = os.environ | {"PYTHON": str(python), "PIP_NO_INDEX": "1"}
        command = [checkout / "scripts/run", *command]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    return run


def test_the_environment_is_made_once_and_mended_when_needed(run, checkout):
    def says(words):
        done = run("python", "-m", "toy")
        assert done.stdout == "toy works\n", done.stderr
        assert words in done.stderr if words else not done.stderr

    failed = run("true")  # the toy cannot be built yet
    assert failed.returncode == 1
    assert "the install failed" in failed.stderr
    (checkout / "backend.py").write_text(BACKEND)
    says("is half-made")
    says("")
    (checkout / "workflow/envs/constraints.txt").write_text("numpy==2.0.0\n")
    says("is outdated")
    shutil.rmtree(next(checkout.glob(".venv/lib/*/site-packages/toy-1.dist-info")))
    says("has lost a pinned package")
    assert run("sh", "-c", "exit 7").returncode == 7


def test_an_old_python_is_named(run, checkout):
    old = checkout / "old python"
    old.write_text('#!/bin/sh\n[ "$1" = --version ] && echo Python 3.9.2\n')
    old.chmod(0o755)
    done = run("true", python=old)
    assert done.returncode == 1
    assert "needs Python 3.11 or newer" in done.stderr
    assert "Python 3.9.2" in done.stderr
    assert not (checkout / ".venv").exists()
