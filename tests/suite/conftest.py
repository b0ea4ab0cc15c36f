from contextlib import chdir
from copy import deepcopy
from functools import cache

import pytest
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ResourceSettings
from snakemake.utils import update_config

from extomo.io.shipped import workflow_root
from extomo.io.yaml_file import read_yaml
from extomo.suite.scenarios import Scenarios


@cache
def shipped(root):
    return [read_yaml(root / f"config/{name}.yaml") for name in ("config", "scenarios")]


@pytest.fixture(scope="session")
def load():
    """The shipped scenarios, with a --configfile's `overrides` and what was `typed` on top."""

    def load(overrides, typed=None, root=None):
        root, config, given = root or workflow_root(), {}, {}
        for layer in (overrides, typed or {}):
            update_config(given, layer)
        for layer in (*deepcopy(shipped(root)), given):
            update_config(config, layer)
        schema = root / "workflow/schemas/config.schema.yaml"
        return Scenarios(config, schema, root, given, typed or {})

    return load


@pytest.fixture(scope="session")
def suite(tmp_path_factory):
    """The rules as Snakemake reads them."""
    with chdir(tmp_path_factory.mktemp("rules")), SnakemakeApi() as api:
        snakefile = workflow_root() / "Snakefile"
        return api.workflow(ResourceSettings(cores=1), snakefile=snakefile)._workflow.globals[
            "SUITE"
        ]
