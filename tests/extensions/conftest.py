from functools import cache

import pytest

from extomo.io.ray_file import read_ray_file
from extomo.io.shipped import workflow_root
from extomo.paper.setup.extensions import find_extensions


@pytest.fixture(scope="session")
def extensions_of():
    return cache(
        lambda name: find_extensions(
            read_ray_file(workflow_root() / f"config/rays/{name}.yaml"),
            prior={"min": 0.2, "max": 4.0},
            template={"station_inset": 0.5, "tie_tolerance": 3e-4},
        )
    )
