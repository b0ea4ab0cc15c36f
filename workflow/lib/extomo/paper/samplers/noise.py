"""The Gibbs step for an unknown noise level, which is a common factor on the survey's σ."""

import numpy as np

from extomo.problem.noise import NOISE_PRIOR
from extomo.support.arrays import Floats


def draw_precision(misfit: Floats, betas: Floats, data: int, rng: np.random.Generator) -> Floats:
    """From its conditional under likelihood^β, for so many `data`. Arrays are by replica."""
    shape, rate = NOISE_PRIOR
    return rng.gamma(shape + betas * data / 2, 1 / (rate + betas * misfit))
