"""What is known of the ground apart from the picks, as further data with Gaussian errors."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from extomo.problem.expansion import Expansion
from extomo.problem.ground import pull_back
from extomo.support.arrays import Bools, Floats
from extomo.support.jit import kernel

_SOFTNESS = 0.5  # in errors: how gently a limit sets in


class KnownTerms(NamedTuple):
    """Each predicts log(`by_cell` · slowness), or else `by_coefficient` · point + `offset`.

    Where `softness` is not zero, the term is a limit: a sum below zero then counts as zero.
    """

    by_cell: Floats  # (term, cell)
    by_coefficient: Floats  # (term, coefficient of the ground)
    offset: Floats  # (term,)
    softness: Floats  # (term,)

    def predict(self, slowness: Floats, point: Floats) -> Floats:
        """Each term's value, and its derivative by its sum: shape (2, term)."""
        found = np.empty((2, self.offset.size))
        if found.size:
            _predict(self, slowness, point, *found)
        return found


@kernel
def _predict(
    terms: KnownTerms, slowness: Floats, point: Floats, values: Floats, slopes: Floats
) -> None:
    """Fill `values[term]`, and `slopes[term]`: their derivatives by the sums."""
    for term in range(values.size):
        total, softness = terms.offset[term], terms.softness[term]
        for index in range(terms.by_coefficient.shape[1]):
            total += terms.by_coefficient[term, index] * point[index]
        values[term], slopes[term], mean = total, 1.0, 0.0
        for cell in range(slowness.size):
            mean += terms.by_cell[term, cell] * slowness[cell]
        if mean > 0:
            values[term], slopes[term] = np.log(mean), 1 / mean
        elif total < 30 * softness and softness > 0:
            rise = np.exp(total / softness)
            values[term], slopes[term] = softness * np.log1p(rise), rise / (1 + rise)


@dataclass(frozen=True, eq=False)
class KnownData:
    """Logs of mean slowness over `cells[term, cell]`, or depths to bedrock, with a `sigma[term]`.

    For a depth, `cells` interpolate to the point where a hole met bedrock, or ended above it if
    it `is_limit`. The datum is how far bedrock rises above that point: its level set, times the
    `thickness` of a row there, plus an `offset`. For a mean, `thickness` is zero.
    """

    values: Floats
    sigma: Floats
    cells: Floats
    thickness: Floats
    offset: Floats
    is_limit: Bools

    @classmethod
    def nothing(cls) -> Self:
        """With no term."""
        none = np.zeros(0)
        return cls(none, none, np.zeros((0, 1)), none, none, np.zeros(0, bool))

    def with_mean(self, cells: Floats, slowness: float, sigma: float) -> Self:
        """With a first term: the mean over `cells[cell]`, whose log has this error."""
        first = (np.log(slowness), sigma, cells, 0.0, 0.0, False)
        rest = vars(self) | {"cells": self.cells.reshape(-1, cells.size)}
        return type(self)(*(np.array([a, *b]) for a, b in zip(first, rest.values(), strict=True)))

    def terms(self, prior: Expansion) -> KnownTerms:
        """Ground with no bedrock meets every limit, and says nothing of a depth."""
        ground, is_depth = prior.ground, self.thickness > 0
        by_cell = np.zeros((self.values.size, prior.grid.size))
        by_cell[~is_depth] = self.cells[~is_depth]
        by_coefficient, offset = np.zeros((self.values.size, ground.size)), 0 * self.offset
        for term in np.flatnonzero(is_depth) if prior.bedrock else ():
            weights, chosen = self.thickness[term] * self.cells[term], np.zeros_like(ground.mean)
            chosen[field := prior.bedrock] = 1
            pull_back(ground, chosen, weights.astype(np.float32), by_coefficient[term])
            offset[term] = self.offset[term] + weights @ ground.mean[field]
        softness = np.where(self.is_limit & (prior.bedrock > 0), _SOFTNESS * self.sigma, 0.0)
        return KnownTerms(by_cell, by_coefficient, offset, softness)
