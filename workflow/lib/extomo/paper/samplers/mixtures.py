"""A posterior as a mixture of Gaussians over the prior, and draws from a product of such mixtures.

Models are in the prior's latent field. There it has no bounds, and is a standard normal, so it
divides out of each component in closed form. A component departs from the prior only where its
draws show that it must, since noise would add up in a product of many mixtures.

That product has too many terms to list. Its density is cheap to evaluate all the same, as a product
over data of a sum over components, so Hamiltonian moves sample it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logsumexp

from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.driver import ChainRecord, Sampler
from extomo.paper.samplers.hamiltonian import Hamiltonian, Replicas, Space
from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.randomness import stream

_RANK = 4  # the most directions in which a component is narrower than the prior
_PASSES = 5
_LEAST_DRAWS, _LEAST_SHARE = 30, 0.02  # of a component; of a draw in a component
_STANDARD_ERRORS = 3.0
_CHAINS, _LEAPFROG_STEPS, _ACCEPTANCE = 16, 24, 0.7  # on the product
_WARM_UP, _FIRST_WEIGHT = 0.25, 0.01  # a share of the moves; the power of the product at first


class MixtureRatio(NamedTuple):
    """A mixture over the standard normal.

    It is Σ exp(offset + slope · m - excess · m² / 2 - |narrow m|² / 2), over its components.
    """

    offset: Floats  # (..., component)
    slope: Floats  # (..., component, cell)
    excess: Floats  # (..., component, cell)
    narrow: Floats  # (..., component, direction, cell)

    @classmethod
    def stacked(cls, ratios: Sequence["MixtureRatio"]) -> Self:
        """Along a new first axis, of data. Missing components have no weight."""
        most = max(ratio.offset.size for ratio in ratios)

        def padded(array: Floats, fill: float) -> Floats:
            widths = [(0, most - len(array))] + [(0, 0)] * (array.ndim - 1)
            return np.pad(array, widths, constant_values=fill).astype(np.float32)

        parts = zip(zip(*ratios, strict=True), (-1e30, 0, 0, 0), strict=True)
        return cls(*(np.array([padded(each, fill) for each in part]) for part, fill in parts))

    def terms(self, models: Floats) -> tuple[Floats, Floats]:
        """For `models[..., model, cell]`: the terms' logs (..., component, model); `narrow` m."""
        columns = models.mT.astype(self.slope.dtype)
        along = (self._directions @ columns).reshape(*self.narrow.shape[:-1], columns.shape[-1])
        squares = self.excess @ columns**2 + np.einsum("...dm,...dm->...m", along, along)
        return self.offset[..., None] + self.slope @ columns - squares / 2, along

    def log_ratio(self, models: Floats) -> tuple[Floats, Floats]:
        """The log of the sum, shape (..., model), and its gradient (..., model, cell)."""
        logs, along = self.terms(models)
        peaks = logs.max(axis=-2, keepdims=True)
        weights = np.exp(np.maximum(logs - peaks, -30))  # subnormal numbers would be slow
        totals = weights.sum(axis=-2, keepdims=True)
        weights /= totals
        along = (along * weights[..., None, :]).reshape(*logs.shape[:-2], -1, logs.shape[-1])
        gradient = weights.mT @ self.slope - along.mT @ self._directions
        gradient -= (weights.mT @ self.excess) * models.astype(gradient.dtype)
        return (peaks + np.log(totals))[..., 0, :], gradient

    def log_product(self, models: Floats) -> tuple[Floats, Floats]:
        """Of stacked ratios: the log of their product, and its gradient, (model, cell)."""
        logs, gradients = self.log_ratio(models)
        return logs.sum(axis=0, dtype=float), gradients.sum(axis=0).astype(float)

    @property
    def _directions(self) -> Floats:
        """`narrow`, with those of all components along one axis."""
        *leading, components, directions, cells = self.narrow.shape
        return self.narrow.reshape(*leading, components * directions, cells)

    def curvature(self, models: Floats) -> Floats:
        """Of stacked ratios: the components' precisions, weighted as at `models`. (cell, cell)."""
        logs = self.terms(models)[0]
        weights = np.exp(logs - logsumexp(logs, axis=1, keepdims=True)).mean(axis=-1)
        rows = (np.sqrt(weights)[..., None, None] * self.narrow).reshape(-1, models.shape[1])
        return rows.T @ rows + np.diag(np.tensordot(weights, self.excess, 2).astype(float))


def fit_mixture(draws: Floats, labels: Ints) -> MixtureRatio:
    """Expectation-maximisation on `draws[draw, cell]`, from a first component for each draw."""
    draws = draws.astype(np.float32)
    shares = (labels == np.unique(labels)[:, None]).astype(draws.dtype)
    for _ in range(_PASSES):
        counts = shares.sum(axis=1)
        kept = shares[counts >= min(_LEAST_DRAWS, counts.max())]
        components = [_component(draws, row) for row in kept]
        ratio = MixtureRatio(*map(np.array, zip(*components, strict=True)))
        logs = ratio.terms(draws)[0]
        shares = np.exp(np.maximum(logs - logs.max(axis=0), -30))
        shares /= shares.sum(axis=0)
    return ratio


def _component(draws: Floats, shares: Floats) -> tuple[np.float32, Singles, Singles, Singles]:
    """One term of the ratio, from the draws' `shares` in it."""
    own = shares > _LEAST_SHARE
    weights, members = shares[own], draws[own]
    count, cells = weights.sum(), draws.shape[1]
    mean = weights @ members / count
    centred = np.sqrt(weights / count)[:, None] * (members - mean)
    covariance = centred.T @ centred

    # Only cells whose mean or spread the datum has changed take part.
    changed = np.maximum(np.abs(mean), 1 - np.diag(covariance)) > _STANDARD_ERRORS / np.sqrt(count)
    changed |= np.abs(covariance - np.diag(np.diag(covariance))).max(axis=0) > 4 / np.sqrt(count)
    at = np.flatnonzero(changed)
    variances, axes = (part[..., :_RANK] for part in np.linalg.eigh(covariance[np.ix_(at, at)]))
    # Sampling alone would give variances down to this (Marchenko & Pastur 1967).
    real = variances < max(1 - np.sqrt(at.size / count), 0.05) ** 2
    variances = np.where(real, np.maximum(variances, 1e-6), 1)

    mean, narrow = np.where(changed, mean, 0), np.zeros((_RANK, cells))
    narrow[: variances.size, at] = (axes * np.sqrt(1 / variances - 1)).T
    slope = mean + (narrow @ mean) @ narrow
    offset = np.log(shares.sum() / len(draws)) - (np.log(variances).sum() + mean @ slope) / 2
    excess = np.zeros(cells, np.float32)
    return np.float32(offset), slope.astype(np.float32), excess, narrow.astype(np.float32)


class ProductState(NamedTuple):
    """The chains and their tuning. It holds one random stream, so it cannot be a checkpoint."""

    replicas: Replicas
    space: Space
    hessian: Floats  # (cell, cell)
    accepted: Floats  # (chain,): summed since warm-up
    rng: np.random.Generator
    step_size: float = 0.2
    done: int = 0


@dataclass(frozen=True, eq=False)
class ProductSampler(Sampler[ProductState]):
    """So many `moves` on the prior of `space` times the `ratios`, which are stacked by datum.

    Chains start in the prior, and cool during warm-up. `solves` are those behind the mixtures.
    """

    ratios: MixtureRatio
    space: Space
    moves: int
    solves: int = 0

    def start(self) -> ProductState:
        """The first step evaluates these points."""
        rng, cells, none = stream(self.seed, "product"), self.space.mean.size, np.zeros(_CHAINS)
        points = rng.standard_normal((_CHAINS, cells))
        replicas = Replicas(points, none, 0 * points)
        return ProductState(replicas, self.space, np.zeros((cells, cells)), none, rng)

    def step(self, state: ProductState) -> tuple[ProductState, ChainRecord | None] | None:
        """One move of each chain."""
        replicas, space, hessian, accepted, rng, step_size, done = state
        if done == self.moves:
            return None
        if done <= (warm_up := int(_WARM_UP * self.moves)):
            curvature = self.ratios.curvature(replicas.points @ space.basis)
            hessian = hessian + max(0.05, 1 / (1 + done)) * (curvature - hessian)
            space, rotation = space.aligned_with(hessian)
        moves = Hamiltonian.on_density(self.ratios.log_product, space)
        replicas = moves.replicas_at(replicas.points @ rotation) if done <= warm_up else replicas
        weights = np.full(_CHAINS, _FIRST_WEIGHT ** max(1 - 2 * done / warm_up, 0))
        sizes = step_size * rng.uniform(0.5, 1.3, _CHAINS)
        replicas, chance = moves.move(replicas, weights, sizes, _LEAPFROG_STEPS, rng)
        if done < warm_up:
            step_size *= np.exp(0.2 * (chance.mean() - _ACCEPTANCE))
            return ProductState(replicas, space, hessian, accepted, rng, step_size, done + 1), None
        state = ProductState(replicas, space, hessian, accepted + chance, rng, step_size, done + 1)
        return state, ChainRecord(space.slowness(replicas.points)[:, None])

    def work(self, state: ProductState) -> tuple[int, int]:
        """In moves of a chain."""
        return state.done, self.moves

    def chains(self, state: ProductState, record: ChainRecord) -> Chains:
        """The moves themselves take no solve."""
        solves = np.full(record.slowness.shape[1], float(self.solves))
        return Chains(record.slowness, state.accepted / solves.size, solves, self.solves)
