"""Uncertainty in travel-time tomography, after Zhao & Curtis (arXiv:2507.16353).

The names here are the public API. They load on first use, so that the command starts quickly.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from extomo.api import ask as ask
    from extomo.api import invert as invert
    from extomo.api import pick as pick
    from extomo.api import plot_inversion as plot_inversion
    from extomo.api import read_picks as read_picks
    from extomo.api import simulate as simulate
    from extomo.forward.dictionary import RayDictionary as RayDictionary
    from extomo.forward.graph import ShortestPath as ShortestPath
    from extomo.geometry.grid import Grid as Grid
    from extomo.geometry.stations import Geometry as Geometry
    from extomo.geometry.stations import Survey as Survey
    from extomo.io.netcdf import read_result as read_result
    from extomo.paper.figures.posterior import plot_posterior as plot_posterior
    from extomo.paper.priors import CorrelatedPrior as CorrelatedPrior
    from extomo.paper.priors import UniformPrior as UniformPrior
    from extomo.paper.priors import UniformVelocityPrior as UniformVelocityPrior
    from extomo.paper.samplers.diagnostics import Goal as Goal
    from extomo.paper.solvers.fmm import FastMarching as FastMarching
    from extomo.support.errors import InputError as InputError

# HDF5 fails on a file system without flock, and reads this once, as it loads. Results are
# renamed into place when whole, so they need no lock.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

__version__ = "0.1.0"

_NAMES_BY_MODULE = {
    "api": ["ask", "invert", "pick", "plot_inversion", "read_picks", "simulate"],
    "forward.dictionary": ["RayDictionary"],
    "forward.graph": ["ShortestPath"],
    "geometry.grid": ["Grid"],
    "geometry.stations": ["Geometry", "Survey"],
    "io.netcdf": ["read_result"],
    "paper.figures.posterior": ["plot_posterior"],
    "paper.priors": ["CorrelatedPrior", "UniformPrior", "UniformVelocityPrior"],
    "paper.samplers.diagnostics": ["Goal"],
    "paper.solvers.fmm": ["FastMarching"],
    "support.errors": ["InputError"],
}
__all__ = sorted(name for names in _NAMES_BY_MODULE.values() for name in names)


def __getattr__(name: str) -> object:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"extomo.{module}"), name)
    raise AttributeError(f"module 'extomo' has no attribute {name!r}")
