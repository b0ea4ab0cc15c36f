"""How far each forward model is from the first arrivals of the cells that it is given."""

import numpy as np
import xarray as xr

from extomo.forward.graph import ShortestPath
from extomo.forward.interface import ForwardModel
from extomo.io.variables import TIME, by_cell, variable
from extomo.paper.results import prior_from
from extomo.paper.settings import Section
from extomo.paper.setup.dictionary import dictionary_from, grid_dictionaries
from extomo.paper.solvers.fmm import FastMarching
from extomo.support.arrays import Floats, evenly
from extomo.support.randomness import stream

_MODELS = 64
_REFERENCE_INTERVALS = 32


def measure_mesh_error(
    template_rays: xr.Dataset,
    grid_rays: xr.Dataset,
    joint_posterior: xr.Dataset,
    fmm_converged: xr.Dataset,
    *,
    fmm: Section,
    graph: Section,
    seed: int,
) -> xr.Dataset:
    """Errors against shortest paths on a much finer graph, in s.

    They are on draws from the prior, or where a name ends in `_own`, from that model's posterior.
    """
    on_template, on_grid = dictionary_from(template_rays), grid_dictionaries(grid_rays)[0]
    grid, geometry = on_grid.grid, on_grid.geometry
    marching, fine = FastMarching(grid, geometry, **fmm), _REFERENCE_INTERVALS
    fine = max(fine, 2 * graph["intervals"])

    def errors(solver: ForwardModel, posterior: xr.Dataset | None = None) -> Floats:
        if posterior is None:
            models = prior_from(grid_rays).draw(solver.grid, _MODELS, stream(seed, "mesh"))
        else:
            models = np.concatenate(by_cell(posterior["draws"]))
            models = models[evenly(len(models), _MODELS)]
        return solver.times(models) - ShortestPath(solver.grid, solver.geometry, fine).times(models)

    measured = {
        "fmm": ("fast marching", errors(marching)),
        "fmm_own": ("fast marching", errors(marching, fmm_converged)),
        "template_rays": ("the template's traced rays", errors(on_template)),
        "grid_rays": ("the grid's traced rays", errors(on_grid)),
        "grid_rays_own": ("the grid's traced rays", errors(on_grid, joint_posterior)),
        "graph": ("shortest paths", errors(ShortestPath(grid, geometry, graph["intervals"]))),
        "reference": ("the reference, halved", errors(ShortestPath(grid, geometry, fine // 2))),
    }
    dataset = xr.Dataset(attrs={"models": _MODELS, "reference_intervals": fine})
    for name, (words, error) in measured.items():
        rms = np.sqrt(np.mean(error**2))
        dataset[f"{name}_rms"] = variable("", rms, f"rms error of {words}", TIME)
        dataset[f"{name}_bias"] = variable("", error.mean(), f"mean lateness of {words}", TIME)
    return dataset.assign_attrs(
        fmm_field=fmm["field"], fmm_intervals=fmm["intervals"], graph_intervals=graph["intervals"]
    )
