"""Small problems whose posterior is known without sampling."""

from typing import NamedTuple

import numpy as np

from extomo.forward.dictionary import RayDictionary
from extomo.forward.graph import ShortestPath
from extomo.forward.interface import ForwardModel
from extomo.forward.rays import path_lengths
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry, Survey
from extomo.paper.priors import UniformPrior
from extomo.paper.samplers.validation.checks import Check, Variant, mean_and_error, z_check
from extomo.support.arrays import Floats

_PRIOR = UniformPrior(0.2, 4.0)


class KnownPosterior(NamedTuple):
    """A problem, with the `mean[cell]` and `covariance[cell, cell]` of its slowness."""

    name: str
    forward: ForwardModel
    survey: Survey
    mean: Floats
    covariance: Floats

    def check(self, variant: Variant, solves: int, seed: int) -> Check:
        """Compare every mean and covariance with that of the draws."""
        centred = variant.sample(self.forward, self.survey, _PRIOR, solves, seed).draws - self.mean
        i, j = np.triu_indices(self.mean.size)
        products = centred[..., i] * centred[..., j] - self.covariance[i, j]
        mean, error = mean_and_error(np.concatenate([centred, products], axis=-1))
        return z_check(self.name, variant.name, mean / error, variant.correct)


def competing_rays(points: int) -> KnownPosterior:
    """Four cells, by the midpoint rule with so many `points` along each.

    Two pairs lie along the edges between cells. Their rays may take either side, and the
    posterior has a mode for each choice.
    """
    grid = Grid.square(2, 2)
    stations = np.array([[0, -1], [0, 1], [-1, 0], [1, 0], [-0.7, -0.9]])
    geometry = Geometry(stations, np.array([[0, 1], [2, 3], [4, 1]]))
    forward, survey = (
        ShortestPath(grid, geometry, 2),
        Survey(geometry, np.array([2.6, 3.0, 3.4]), np.array(0.2)),
    )
    edges = _PRIOR.bin_edges(points)
    models = np.stack(np.meshgrid(*[(edges[:-1] + edges[1:]) / 2] * 4), axis=-1).reshape(-1, 4)
    weights = np.exp(-survey.misfit(forward.times(models)))
    mean, covariance = weights @ models / weights.sum(), np.cov(models.T, aweights=weights, ddof=0)
    return KnownPosterior(
        "quadrature, 4 cells with competing rays", forward, survey, mean, covariance
    )


def straight_rays() -> KnownPosterior:
    """One ray for each pair makes the posterior Gaussian: the bounds are over 10 σ away."""
    grid, geometry = Grid.square(2, 2), Geometry.ring(7, 1.0)
    ends = np.stack([geometry.sources, geometry.receivers], axis=1)
    lengths = np.array([path_lengths(grid, pair) for pair in ends])
    truth, sigma = np.array([1.5, 2.0, 2.6, 1.8]), 0.15
    forward = RayDictionary(grid, geometry, list(lengths[:, None]))
    survey = Survey(geometry, lengths @ truth, np.array(sigma))
    covariance = sigma**2 * np.linalg.inv(lengths.T @ lengths)
    return KnownPosterior("closed form, linear problem", forward, survey, truth, covariance)
