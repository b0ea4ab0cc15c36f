"""The survey, the prior and the marginals that a stored result holds, as objects."""

import xarray as xr

from extomo.geometry.stations import Survey
from extomo.inference.marginals import Marginals
from extomo.io.variables import geometry_from
from extomo.paper.priors import UniformPrior
from extomo.support.errors import InputError


def prior_from(dataset: xr.Dataset) -> UniformPrior:
    """The prior of one of the workflow's results. No other kind can be rebuilt from its bounds."""
    if (kind := dataset.attrs.get("prior_class", UniformPrior.__name__)) != UniformPrior.__name__:
        raise InputError(f"this step needs a result under the uniform prior, not {kind}")
    return UniformPrior(float(dataset.attrs["prior_min"]), float(dataset.attrs["prior_max"]))


def survey_from(dataset: xr.Dataset) -> Survey:
    """The survey, in the dataset's own units."""
    return Survey(geometry_from(dataset), dataset["time"].values, dataset["sigma"].values)


def marginals_from(posterior: xr.Dataset) -> Marginals:
    """From its `pdf`, with y and x folded into one axis: the mass has shape (cell, bin)."""
    bins = posterior.sizes["slowness"]
    pdf = posterior["pdf"].values.reshape(-1, bins)
    return Marginals.from_weights(prior_from(posterior).bin_edges(bins), pdf)
