"""Extensions: the boxes of models whose travel time one forward solve is taken to give.

Monte Carlo here says how much of the prior they cover, and how often their time is wrong.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from extomo.forward.dictionary import RayDictionary
from extomo.paper.priors import UniformPrior
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.jit import kernel
from extomo.support.randomness import batch_sizes, stream

# Above the rounding of single-precision times, as a share of the time.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Boxes:
    """Each box's bounds on slowness, and the lengths of its ray: all of shape (box, cell)."""

    prior: UniformPrior
    lower: Floats
    upper: Floats
    lengths: Floats

    @classmethod
    def extending(cls, samples: Floats, lengths: Floats, prior: UniformPrior) -> Self:
        """Slowness may fall in the cells of a sample's ray, and rise in the others.

        `samples` and `lengths` have shape (box, cell).
        """
        on_ray = lengths > 0
        lower, upper = np.where(on_ray, prior.min, samples), np.where(on_ray, samples, prior.max)
        return cls(prior, lower, upper, lengths)

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, chosen: Ints | Bools | slice) -> "Boxes":
        return Boxes(self.prior, self.lower[chosen], self.upper[chosen], self.lengths[chosen])

    @property
    def volumes(self) -> Floats:
        """As shares of the prior, shape (box,)."""
        return np.prod((self.upper - self.lower) / (self.prior.max - self.prior.min), axis=1)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Models (count, cell) from the mixture of boxes by volume, and their boxes' times."""
        volumes = self.volumes
        box = rng.choice(len(self), count, p=volumes / volumes.sum())
        models = rng.uniform(self.lower[box], self.upper[box])
        return models, np.einsum("mc,mc->m", models, self.lengths[box])

    def union_weights(self, models: Floats) -> Floats:
        """Weights that make draws from the mixture uniform on the union (Karp & Luby 1983).

        There is one for each of `models[model, cell]`.
        """
        solid = self[self.volumes > 0]
        return 1 / _count_covering(solid.lower, solid.upper, np.ascontiguousarray(models.T))


def tied_rays(lengths: Floats, samples: Floats, tolerance: float) -> tuple[Ints, Ints]:
    """(sample, ray) for each ray that arrives first in a sample, within a time of `tolerance`.

    `lengths` has shape (ray, cell) and `samples` (sample, cell). A sample of NaN has no ray.
    """
    times = samples @ lengths.T
    sample, ray = np.nonzero(times <= times.min(axis=1, keepdims=True) + tolerance)
    return sample, ray


@kernel
def _count_covering(lower: Floats, upper: Floats, by_cell: Floats) -> Floats:
    """How many boxes hold each of the models `by_cell[cell, model]`."""
    counts = np.zeros(by_cell.shape[1])
    for start in range(0, counts.size, 512):
        block = counts[start : start + 512]
        inside = np.empty(block.size)
        for box in range(len(lower)):
            inside[:] = 1
            for cell in range(len(by_cell)):
                low, high, values = lower[box, cell], upper[box, cell], by_cell[cell, start:]
                for model in range(block.size):
                    inside[model] *= (low <= values[model]) & (values[model] <= high)
            block += inside
    return counts


def audit_boxes(
    boxes: Boxes, dictionary: RayDictionary, draws: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """For each of so many `draws` in the boxes: an estimate of their union, and a lateness.

    The first is a share of the prior. The second is the box's time less the first arrival, and is
    zero unless the on-ray extension has failed (the paper's appendix).
    """
    weights, errors = [], []
    for count in batch_sizes(draws):
        models, claimed = boxes.draw(count, rng)
        late = claimed - dictionary.times(models)[:, 0]
        weights.append(boxes.union_weights(models))
        errors.append(np.where(late > _ROUNDING * claimed, late, 0))
    return boxes.volumes.sum() * np.concatenate(weights), np.concatenate(errors)


def random_volumes(
    dictionary: RayDictionary, lengths: Floats, prior: UniformPrior, draws: int, seed: int
) -> tuple[Floats, Floats]:
    """Two sets of so many `draws`, whose mean is the volume of a prior draw's extension.

    A volume is a share of the prior, and `lengths[ray, cell]` are the dictionary's rays. The first
    set is the paper's: the volumes themselves, of which rare huge ones dominate the mean. The
    second has no heavy tail. The mean is 2^-cells times the sum over rays of the chance that the
    ray is fastest when its cells follow Beta(2, 1) and the others Beta(1, 2), and only those
    chances are sampled.
    """
    (rays, cells), volumes, wins = lengths.shape, [], []
    plain, rng = stream(seed, "plain"), stream(seed, "exact")
    for count in batch_sizes(draws):
        models = prior.draw(dictionary.grid, count, plain)
        fastest = lengths[dictionary.fastest(models)[:, 0]]
        volumes.append(Boxes.extending(models, fastest, prior).volumes)
        ray, rising = rng.integers(rays, size=count), np.sqrt(rng.random((count, cells)))
        levels = np.where(lengths[ray] > 0, rising, 1 - rising)
        wins.append(dictionary.fastest(prior.min + (prior.max - prior.min) * levels)[:, 0] == ray)
    return np.concatenate(volumes), np.where(np.concatenate(wins), rays / 2.0**cells, 0)
