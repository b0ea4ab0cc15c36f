"""A user's true model as a result. It is a stage apart, so that no other depends on the readers."""

import xarray as xr

from extomo.io.model_file import read_model
from extomo.io.variables import SLOWNESS, grid_dataset, variable
from extomo.paper.setup.model_choice import ModelFile


def load_model(*, model: ModelFile) -> xr.Dataset:
    """`slowness(y, x)` in s/km, on the model's own cells."""
    cells = read_model(model.path)
    slowness = variable("y x", cells.slowness, "true slowness", SLOWNESS)
    return grid_dataset(cells.grid).assign(true_slowness=slowness)
