"""scripts/run, on a toy project that installs without the network."""

import os
import shutil
import subprocess
import sys

import pytest

pytestmark = pytest.mark.long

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

    def run(*command, within=()):
        environment = os.environ | {"PYTHON": sys.executable, "PIP_NO_INDEX": "1"}
        command = [*within, checkout / "scripts/run", *command]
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
    bench = '[project.optional-dependencies]\nbench = ["peer"]\n'
    (checkout / "pyproject.toml").write_text(PYPROJECT + bench)
    says("")
    (checkout / "workflow/envs/constraints.txt").write_text("numpy==2.0.0\n")
    (added := next(checkout.glob(".venv/lib/*/site-packages")) / "peer-1.dist-info").mkdir()
    (added / "METADATA").write_text("Metadata-Version: 2.1\nName: peer\nVersion: 1\n")
    says("is outdated")
    shutil.rmtree(added)
    says("")
    shutil.rmtree(next(checkout.glob(".venv/lib/*/site-packages/toy-1.dist-info")))
    says("has lost a pinned package")
    assert run("sh", "-c", "exit 7").returncode == 7


def test_a_read_only_checkout_gets_an_environment_in_the_cache(run, checkout, tmp_path):
    within = ["env", f"XDG_CACHE_HOME={tmp_path}/cache"]
    if os.getuid() == 0:
        if not shutil.which("setpriv"):
            pytest.skip("as root, needs setpriv")
        within += ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    (checkout / "backend.py").write_text(BACKEND)
    checkout.chmod(0o555)
    done = run("sh", "-c", 'python -m toy; echo "$VIRTUAL_ENV"', within=within)
    checkout.chmod(0o755)
    assert done.stdout.startswith(f"toy works\n{tmp_path}/cache/extomo/venv-"), done.stderr
    assert "the checkout is read-only" in done.stderr


@pytest.mark.parametrize("version", [(3, 9, 2), (3, 14, 0)])
def test_a_python_without_wheels_is_named_at_once(checkout, tmp_path, version):
    name = f"Python {'.'.join(map(str, version))}"
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/dirname").symlink_to(shutil.which("dirname"))
    (python := tmp_path / "bin/python3").write_text(
        f'#!/bin/sh\n[ "$1" = --version ] && echo {name} && exit\n'
        f'exec "{sys.executable}" -c "import sys; sys.version_info = {version}; $2"\n'
    )
    python.chmod(0o755)
    for named in ("", str(python)):
        variables = {"PATH": str(python.parent), "PYTHON": named}
        command = [checkout / "scripts/run", "true"]
        done = subprocess.run(command, env=variables, capture_output=True, text=True)
        assert done.returncode == 1
        assert "needs Python 3.11, 3.12 or 3.13" in done.stderr
        assert name in done.stderr
        assert not (checkout / ".venv").exists()
