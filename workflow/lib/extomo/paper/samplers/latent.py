"""Models of the uniform prior in its latent field, where that prior is a standard normal."""

import numpy as np
from scipy.special import ndtri

from extomo.paper.priors import UniformPrior
from extomo.support.arrays import Floats


def to_latent(models: Floats, prior: UniformPrior) -> Floats:
    """The inverse of `prior.slowness`, in any shape."""
    return ndtri(np.clip((models - prior.min) / (prior.max - prior.min), 1e-6, 1 - 1e-6))
