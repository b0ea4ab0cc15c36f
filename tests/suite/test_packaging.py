"""pyproject.toml is the source of truth; the files that repeat it must keep in step."""

import re
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from extomo import __version__
from extomo.io.shipped import workflow_root

ROOT = workflow_root()
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PINS = (ROOT / "workflow/envs/constraints.txt").read_text().splitlines()[1:]


def test_pins_are_names_and_versions_only():
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", pin) for pin in PINS)


@pytest.mark.parametrize("text", PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"])
def test_each_dependency_is_pinned_within_its_range(text):
    versions = {canonicalize_name(pin.split("==")[0]): pin.split("==")[1] for pin in PINS}
    requirement = Requirement(text)
    assert versions[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_conda_environment_has_the_same_dependencies():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    python, *from_conda, _, from_pip = environment["dependencies"]
    listed = [
        text.replace("matplotlib-base", "matplotlib") for text in from_conda + from_pip["pip"]
    ]
    assert python.startswith(f"python{PROJECT['requires-python']}")
    assert sorted(listed) == sorted(text.partition(";")[0] for text in PROJECT["dependencies"])


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__
