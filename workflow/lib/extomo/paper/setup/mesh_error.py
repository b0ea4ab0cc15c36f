"""How far each solver is from the first arrivals of the cell model that it is given."""

import numpy as np
import xarray as xr

from extomo.forward.graph import ShortestPath
from extomo.io.variables import TIME, geometry_from, grid_from, variable
from extomo.paper.settings import Section, uniform_prior
from extomo.paper.solvers.fmm import FastMarching
from extomo.support.randomness import stream

_MOST_MODELS = 200
_REFERENCE_INTERVALS = 32


def measure_mesh_error(
    layout: xr.Dataset, *, prior: Section, fmm: Section, graph: Section, draws: int, seed: int
) -> xr.Dataset:
    """Errors on draws from the prior, against shortest paths on a much finer graph."""
    grid, geometry = grid_from(layout), geometry_from(layout)
    models = uniform_prior(prior).draw(grid, min(draws, _MOST_MODELS), stream(seed, "mesh"))
    fine = max(_REFERENCE_INTERVALS, 2 * graph["intervals"])
    reference = ShortestPath(grid, geometry, fine).times(models)
    halved = ShortestPath(grid, geometry, fine // 2)
    solvers = {
        "fmm": ("fast marching", FastMarching(grid, geometry, **fmm)),
        "graph": ("shortest paths", ShortestPath(grid, geometry, graph["intervals"])),
        "reference": ("the reference at half its resolution", halved),
    }
    dataset = xr.Dataset(attrs={"models": len(models), "reference_intervals": fine})
    for name, (words, solver) in solvers.items():
        error = solver.times(models) - reference
        rms = np.sqrt(np.mean(error**2))
        dataset[f"{name}_rms"] = variable("", rms, f"rms error of {words}", TIME)
        dataset[f"{name}_bias"] = variable("", error.mean(), f"mean lateness of {words}", TIME)
    return dataset.assign_attrs(
        fmm_field=fmm["field"], fmm_intervals=fmm["intervals"], graph_intervals=graph["intervals"]
    )
