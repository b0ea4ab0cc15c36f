"""Stein variational gradient descent (SVGD: Liu & Wang 2016, arXiv:1608.04471).

Each particle x moves along the mean, over all particles y, of k(x, y) ∇ log p(y) + ∇ k(x, y).
The first term draws it to high density, and the second keeps the particles apart.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import pdist, squareform

from extomo.paper.samplers.adam import Adam
from extomo.support.arrays import Floats


def stein_particles(
    misfit_gradient: Callable[[Floats], Floats], starts: Floats, *, steps: int, rate: float
) -> Floats:
    """From `starts[particle, unknown]`, under a standard normal prior, for a solve each a step.

    The kernel is exp(-|x - y|² / h), where h is the median squared distance over log(particles).
    """
    particles = starts.copy()
    optimiser = Adam(particles)
    for step in range(steps):
        downhill = particles + np.array([misfit_gradient(each) for each in particles])
        squares = pdist(particles, "sqeuclidean")
        width = np.median(squares) / np.log(len(particles))
        kernel = np.exp(-squareform(squares) / width)
        apart = 2 / width * (kernel.sum(axis=1, keepdims=True) * particles - kernel @ particles)
        optimiser.descend(kernel @ downhill - apart, rate * (1 - step / steps))
    return particles
