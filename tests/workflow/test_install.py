"""The package, installed into a new environment away from the checkout."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import PathDistribution, distribution
from zipfile import Path as ZipPath

import pytest
from packaging.requirements import Requirement

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(
        not os.getenv("EXTOMO_TEST_INSTALL"),
        reason="downloads the build backend; set EXTOMO_TEST_INSTALL=1, as .ci/run does",
    ),
]


def link_requirements(package, site, extras=()):
    """Put in `site` what a package requires and nothing else, as links to this environment."""
    for need in map(Requirement, package.requires or ()):
        if need.marker and not any(need.marker.evaluate({"extra": e}) for e in ("", *extras)):
            continue
        found = distribution(need.name)
        tops = {file.parts[0] for file in found.files} - {"..", "__pycache__"}
        tops.add(found._path.name)  # an old-style install does not list its own metadata
        new = [n for n in tops if found.locate_file(n).exists() and not (site / n).exists()]
        for name in new:
            (site / name).symlink_to(found.locate_file(name))
        if new or need.extras:
            link_requirements(found, site, need.extras)


def call(*command, cwd):
    # Without saved bytecode, every job would compile every library again.
    environment = os.environ | {"PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": ""}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_reproduce_runs_from_a_wheel_and_from_git(checkout, empty, quick, tmp_path):
    venv = tmp_path / "an environment"
    call(sys.executable, "-m", "venv", "--without-pip", venv, cwd=tmp_path)
    pip = [sys.executable, "-m", "pip", "--python", venv / "bin/python"]
    reproduce = [venv / "bin/extomo", "reproduce", "--cores", "2"]

    call(sys.executable, "-m", "pip", "wheel", "--no-deps", checkout, cwd=tmp_path)
    (wheel,) = tmp_path.glob("extomo-*.whl")
    source = checkout.rename(tmp_path / "source")
    [metadata] = (each for each in ZipPath(wheel).iterdir() if each.name.endswith(".dist-info"))
    link_requirements(PathDistribution(metadata), next(venv.glob("lib/*/site-packages")))
    call(*pip, "install", "--no-compile", "--no-index", wheel, cwd=tmp_path)
    call(*reproduce, "extension_only", "--config", "scenario=quick", cwd=empty.folder)
    empty.assert_same_results(quick)
    assert (empty.folder / "results/quick/posteriors/extension_only.nc").exists()

    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Test"]):
        call("git", *step, cwd=source)
    call(*pip, "uninstall", "--yes", "extomo", cwd=tmp_path)
    call(*pip, "install", "--no-compile", f"git+{source.as_uri()}", cwd=tmp_path)
    shutil.rmtree(source)
    (folder := tmp_path / "from git").mkdir()
    assert "compute_fmm_chain" in call(*reproduce, "--dry-run", cwd=folder)
    call(*reproduce, "synthetic", "--config", "scenario=wide_anomaly", cwd=folder)
    assert (folder / "results/wide_anomaly/synthetic.nc").exists()
