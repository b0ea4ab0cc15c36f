"""The patch in suite/quirks.py is still needed. If Snakemake mends the fault, this fails."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
from extomo.suite.quirks import allow_spaces_in_pythons_path
{}

rule first:
    output: "made"
    script: "make.py"
"""


@pytest.mark.parametrize(
    ("patch", "works"), [("allow_spaces_in_pythons_path()", True), ("", False)]
)
def test_a_space_in_the_path_of_python_fails_every_script(tmp_path, patch, works):
    (tmp_path / "an environment").symlink_to(sys.prefix)
    python = tmp_path / "an environment" / Path(sys.executable).relative_to(sys.prefix)
    (tmp_path / "make.py").write_text("open('made', 'w').close()")
    (tmp_path / "Snakefile").write_text(SCRIPT.format(patch))
    subprocess.run([python, "-m", "snakemake", "--cores", "1"], cwd=tmp_path, capture_output=True)
    assert (tmp_path / "made").exists() == works
