from functools import cache

import pytest

from extomo import UniformPrior
from extomo.io.shipped import workflow_root
from extomo.paper.extensions.ray_file import read_ray_file
from extomo.paper.extensions.template import Template
from extomo.paper.setup.dictionary import dictionary_dataset, find_extensions


@pytest.fixture(scope="session")
def extensions_of():
    @cache
    def extensions(name):
        polylines = read_ray_file(workflow_root() / f"config/rays/{name}.yaml")
        dictionary = dictionary_dataset(Template(0.5), polylines, UniformPrior(0.2, 4.0))
        return find_extensions(dictionary, tie_tolerance=3e-4)

    return extensions
