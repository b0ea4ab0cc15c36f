"""What a method returns: points of one or more structures of ground, mixed by their weights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from extomo.inference.fit import Fit
from extomo.problem.effects import Name
from extomo.support.arrays import Floats, Ints, evenly
from extomo.support.randomness import stream

_DRAWS_AT_ONCE = 50


class StructureDraws(NamedTuple):
    """The draws of one structure, whose problem is that of its best `fit`."""

    fit: Fit
    points: Floats  # (draw, coefficient)
    hypers: Floats  # (draw, hyper)
    noise: Floats  # (draw, 2): as `Noise`, with the factor on `Fit.unscaled_sigma`

    def some(self, most: int) -> tuple[Floats, Floats]:
        """The points and the noise of so many draws, spread evenly."""
        chosen = evenly(len(self.points), most)
        return self.points[chosen], self.noise[chosen]


@dataclass(frozen=True, eq=False)
class Draws:
    """Independent draws of equal weight. Draw i is the next of `parts[structure[i]]`.

    `counts` says what they cost, under the names of a result's attributes.
    """

    parts: Sequence[StructureDraws]
    structure: Ints  # (draw,)
    counts: dict[str, int] = field(default_factory=dict)

    @property
    def shares(self) -> Floats:
        """Of the draws, for each part."""
        return np.bincount(self.structure, minlength=len(self.parts)) / self.structure.size

    def collect(self, of: Callable[[StructureDraws], Floats]) -> Floats:
        """Shape (draw, ...), from a function that gives the same for one part."""
        order = np.argsort(np.argsort(self.structure, kind="stable"))
        return np.concatenate([of(part) for part in self.parts])[order]

    @cached_property
    def slowness(self) -> Floats:
        """Shape (draw, cell)."""
        return self.collect(lambda part: part.fit.problem.prior.ground.slowness(part.points))

    @property
    def noise_factors(self) -> Floats | None:
        """On σ, shape (draw,), unless most draws keep the errors as they were given."""
        factors = self.collect(lambda part: part.noise[:, 0])
        is_free = self.parts[0].fit.problem.noise_law.scaling == "any"
        return factors if is_free or np.median(factors) > 1 else None

    @cached_property
    def effect_shares(self) -> dict[Name, float]:
        """The share of the draws that has each effect."""
        each = [part.fit.problem.effects.names for part in self.parts]
        names = dict.fromkeys(name for names in each for name in names)
        return {name: float(self.shares @ [name in own for own in each]) for name in names}

    def effect(self, name: Name) -> Floats:
        """Its values, shape (draw, coefficient). They are zero in a structure without it."""
        count = max(part.fit.problem.effects.names.count(name) for part in self.parts)

        def of(part: StructureDraws) -> Floats:
            if name in (effects := part.fit.problem.effects).names:
                return effects.of(name, part.points)
            return np.zeros((len(part.points), count))

        return self.collect(of)


def sample_linearised(fit: Fit, seed: int, count: int) -> Draws:
    """Draws from N(û, (I + JᵀJ)⁻¹), for the best fit û and its whitened Jacobian J.

    The scales stay as the fit has them.
    """
    linear, rng = fit.linearised(), stream(seed, "draws")
    batch = (linear.posterior.errors(_DRAWS_AT_ONCE, rng) for _ in range(0, count, _DRAWS_AT_ONCE))
    errors = np.vstack(list(batch))[:count]
    points = fit.point + linear.jacobian.spreads * (errors - errors.mean(axis=0))
    hypers, noise = (np.tile(each, (count, 1)) for each in (fit.scales.hypers, fit.noise))
    part = StructureDraws(fit, points, hypers, noise)
    return Draws([part], np.zeros(count, int), {"forward_solves": fit.solves})
