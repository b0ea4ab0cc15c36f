"""What every method returns: points of one or more structures of ground, mixed by their weights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from extomo.arrays import Floats, Ints
from extomo.inference.fit import Fit
from extomo.problem.effects import Name


class Part(NamedTuple):
    """The draws of one structure, whose problem is that of `fit`."""

    fit: Fit
    points: Floats  # (chain, draw, coefficient)
    hypers: Floats  # (chain, draw, hyper)
    noise: Floats  # (chain, draw, 2): as `Noise`, with the factor on `Fit.unscaled_sigma`
    error: Floats | float = 0.0  # (datum,): the solver's, if it was added to σ

    def some(self, most: int) -> tuple[Floats, Floats]:
        """The points and the noise of so many draws, spread evenly, along one axis."""
        points, noise = np.concatenate(self.points), np.concatenate(self.noise)
        chosen = evenly(len(points), most)
        return points[chosen], noise[chosen]


@dataclass(frozen=True, eq=False)
class Draws:
    """Each chain's draw number i is the next of the part `structure[i]`."""

    parts: Sequence[Part]
    structure: Ints  # (draw,)

    @property
    def shares(self) -> Floats:
        """Of the draws, for each part."""
        return np.bincount(self.structure, minlength=len(self.parts)) / self.structure.size

    def collect(self, of: Callable[[Part], Floats]) -> Floats:
        """Shape (chain, draw, ...), from a function that gives the same for one part."""
        order = np.argsort(np.argsort(self.structure, kind="stable"))
        return np.concatenate([of(part) for part in self.parts], axis=1)[:, order]

    @cached_property
    def slowness(self) -> Floats:
        """Shape (chain, draw, cell)."""

        def of(part: Part) -> Floats:
            models = part.fit.problem.prior.ground.slowness(np.concatenate(part.points))
            return models.reshape(*part.points.shape[:2], -1)

        return self.collect(of)

    @property
    def factors(self) -> Floats | None:
        """On σ, shape (chain, draw), unless most draws keep the errors as they were given."""
        factors = self.collect(lambda part: part.noise[..., 0])
        is_free = self.parts[0].fit.problem.noise_law.scaling == "any"
        return factors if is_free or np.median(factors) > 1 else None

    @cached_property
    def effect_shares(self) -> dict[Name, float]:
        """The share of the draws that has each effect."""
        each = [part.fit.problem.effects.names for part in self.parts]
        names = dict.fromkeys(name for names in each for name in names)
        return {name: float(self.shares @ [name in own for own in each]) for name in names}

    def effect(self, name: Name) -> Floats:
        """Its coefficients, shape (chain, draw, coefficient): zero in a structure without it."""

        count = max(part.fit.problem.effects.names.count(name) for part in self.parts)

        def of(part: Part) -> Floats:
            if name in (effects := part.fit.problem.effects).names:
                return effects.of(name, part.points)
            return np.zeros((*part.points.shape[:2], count))

        return self.collect(of)


def evenly(count: int, most: int) -> Ints:
    """At most so many indices, but at least one, spread evenly over a count."""
    return np.linspace(0, count - 1, min(count, max(most, 1))).astype(int)
