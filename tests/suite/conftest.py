from contextlib import chdir

import pytest
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ResourceSettings
from snakemake.utils import update_config

from extomo.io.shipped import workflow_root
from extomo.io.yaml_file import read_yaml
from extomo.suite.scenarios import Scenarios


@pytest.fixture(scope="session")
def load():
    """The shipped scenarios, with a --configfile's `overrides` and what was `typed` on top."""

    def load(overrides, typed=None, root=None):
        root, config, given = root or workflow_root(), {}, {}
        for layer in (overrides, typed or {}):
            update_config(given, layer)
        for layer in (
            *(read_yaml(root / f"config/{n}.yaml") for n in ("config", "scenarios")),
            given,
        ):
            update_config(config, layer)
        schemas = tuple(root / f"workflow/schemas/{n}.schema.yaml" for n in ("settings", "run"))
        return Scenarios(config, schemas, root, given, typed or {})

    return load


@pytest.fixture(scope="session")
def suite(tmp_path_factory):
    """The rules as Snakemake reads them."""
    with chdir(tmp_path_factory.mktemp("rules")), SnakemakeApi() as api:
        snakefile = workflow_root() / "Snakefile"
        return api.workflow(ResourceSettings(cores=1), snakefile=snakefile)._workflow.globals[
            "SUITE"
        ]
