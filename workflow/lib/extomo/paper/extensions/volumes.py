"""How much of the prior the extensions cover, and how often they are wrong."""

from typing import NamedTuple, Self

import numpy as np

from extomo.forward.dictionary import RayDictionary
from extomo.paper.extensions.boxes import Boxes
from extomo.paper.priors import UniformPrior
from extomo.support.arrays import Floats
from extomo.support.randomness import batch_sizes

# Above the rounding of single-precision times, as a share of the time.
_ROUNDING = 1e-6


class Estimate(NamedTuple):
    """A Monte Carlo mean."""

    value: float
    standard_error: float

    @classmethod
    def mean_of(cls, values: Floats) -> Self:
        """From independent `values[draw]`, in their unit."""
        return cls(float(values.mean()), float(values.std() / np.sqrt(values.size)))


def audit_boxes(
    boxes: Boxes, dictionary: RayDictionary, draws: int, rng: np.random.Generator
) -> dict[str, Estimate]:
    """The volume of the union, and the failures of the on-ray extension (the appendix).

    The volume is a share of the prior, the rate a share of the draws, and the errors are times.
    """
    weights, errors = [], []
    for count in batch_sizes(draws):
        models, claimed = boxes.draw(count, rng)
        late = claimed - dictionary.times(models)[:, 0]
        weights.append(boxes.union_weights(models))
        errors.append(np.where(late > _ROUNDING * claimed, late, 0))
    error = np.concatenate(errors)
    return {
        "union_volume": Estimate.mean_of(boxes.volumes.sum() * np.concatenate(weights)),
        "failure_rate": Estimate.mean_of((error > 0).astype(float)),
        "mean_time_error": Estimate.mean_of(error),
        "mean_time_error_of_failures": Estimate.mean_of(error[error > 0] if error.any() else error),
    }


def random_volume_plain(
    dictionary: RayDictionary,
    lengths: Floats,
    prior: UniformPrior,
    draws: int,
    rng: np.random.Generator,
) -> Estimate:
    """The paper's way: average the volumes of prior draws. Rare huge ones dominate the mean.

    A volume is a share of the prior. `lengths[ray, cell]` are the dictionary's rays.
    """
    volumes = []
    for count in batch_sizes(draws):
        models = prior.draw(dictionary.grid, count, rng)
        rays = lengths[dictionary.fastest(models)[:, 0]]
        volumes.append(Boxes.extending(models, rays, prior).volumes)
    return Estimate.mean_of(np.concatenate(volumes))


def random_volume_exact(
    dictionary: RayDictionary,
    lengths: Floats,
    prior: UniformPrior,
    draws: int,
    rng: np.random.Generator,
) -> Estimate:
    """The same mean through an identity with no heavy tail.

    It is 2^-cells times the sum over rays of the chance that the ray is fastest when its cells
    follow Beta(2, 1) and the others Beta(1, 2). Only those chances are sampled.
    """
    wins = []
    for count in batch_sizes(draws):
        ray = rng.integers(len(lengths), size=count)
        rising = np.sqrt(rng.random((count, lengths.shape[1])))
        models = prior.min + (prior.max - prior.min) * np.where(
            lengths[ray] > 0, rising, 1 - rising
        )
        wins.append(dictionary.fastest(models)[:, 0] == ray)
    return Estimate.mean_of(np.concatenate(wins) * len(lengths) / 2.0 ** lengths.shape[1])
