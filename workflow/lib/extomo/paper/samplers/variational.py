"""Variational inference: simple densities that are fitted to a posterior by stochastic descent.

The prior is standard normal. The likelihood is known through its misfit, which is minus its log,
and that misfit's gradient. Each point at which they are asked for is one solve.

- `fit_gaussian` is ADVI (Kucukelbir et al. 2017). Its structured form (PSVI: Zhao & Curtis 2024,
  doi:10.1029/2024JB029557) lets only some pairs of unknowns covary directly.
- `stein_particles` is Stein variational gradient descent (Liu & Wang 2016, arXiv:1608.04471).
- `boost` grows a mixture of Gaussians. Each new component climbs the whole mixture's lower bound on
  the evidence, while the earlier ones stay fixed (Miller, Foti & Adams 2017, arXiv:1611.06585). All
  the weights are then fitted again. Zhao & Curtis (2024, doi:10.1029/2023JB027789) brought the
  method to geophysics.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import pdist, squareform
from scipy.special import softmax

from extomo.paper.samplers.hamiltonian import Differentiable
from extomo.paper.samplers.mixtures import MixtureRatio
from extomo.support.arrays import Bools, Floats

_DECAYS = (0.9, 0.999)  # of Adam's two moments
_GAUSSIAN_BATCH = 5
WEIGHING_DRAWS = 100  # of each component
_WEIGHING_STEPS, _WEIGHING_RATE = 30, 0.5
# The rates of a precision's parameters, over that of the mean. They have further to go.
_DIAGONAL_RATE, _NARROW_RATE = 2.0, 8.0


class Adam:
    """Stochastic descent (Kingma & Ba 2015, arXiv:1412.6980). It changes `values` in place."""

    def __init__(self, values: np.ndarray) -> None:
        self.values, self.steps = values, 0
        self.first, self.second = np.zeros_like(values), np.zeros_like(values)

    def descend(self, gradient: np.ndarray, rate: float) -> None:
        """Each value moves by about `rate` at most, whatever the gradient's scale."""
        self.steps += 1
        self.first += (1 - _DECAYS[0]) * (gradient - self.first)
        self.second += (1 - _DECAYS[1]) * (gradient**2 - self.second)
        rate *= (1 - _DECAYS[1] ** self.steps) ** 0.5 / (1 - _DECAYS[0] ** self.steps)
        self.values -= float(rate) * self.first / (np.sqrt(self.second) + 1e-8)


class Approximation(NamedTuple):
    """Its draws are `mean + root @ normal`."""

    mean: Floats  # (unknown,)
    root: Floats  # (unknown, unknown): a lower triangle

    def draw(self, count: int, rng: Generator) -> Floats:
        """Shape (count, unknown)."""
        return self.mean + rng.standard_normal((count, self.mean.size)) @ self.root.T

    @property
    def divergence(self) -> float:
        """Kullback-Leibler, from the prior."""
        squares = np.sum(self.root**2) + self.mean @ self.mean - self.mean.size
        return float(squares / 2 - np.log(np.diag(self.root)).sum())


def fit_gaussian(
    misfit: Differentiable, linked: Bools, rng: Generator, *, solves: int, rate: float
) -> Approximation:
    """Climb the evidence's lower bound from the prior by Adam, whose `rate` falls to zero.

    Below its diagonal, the root has entries only where `linked[unknown, unknown]`: nowhere for a
    mean field, and everywhere for full rank.
    """
    unknowns, batch, (rows, columns) = len(linked), _GAUSSIAN_BATCH, np.nonzero(np.tril(linked, -1))
    mean, log_scale, links = np.zeros(unknowns), np.zeros(unknowns), np.zeros(rows.size, np.float32)
    climbers, steps = [Adam(each) for each in (mean, log_scale, links)], solves // batch
    below, places = np.zeros(linked.shape, np.float32), rows * unknowns + columns
    # The steps of a row's entries add up.
    slower = np.sqrt(max(linked.sum(axis=1).max(), 1))
    for step in range(steps):
        normal, scale = rng.standard_normal((batch, unknowns), np.float32), np.exp(log_scale)
        points = mean + normal * scale + (normal @ below.T if links.size else 0)
        slopes, now = misfit(points)[1], rate * (1 - step / steps)
        climbers[0].descend(slopes.mean(axis=0) + mean, now)
        climbers[1].descend((np.mean(slopes * normal, axis=0) + scale) * scale - 1, now)
        if links.size:
            by_root = (slopes.T / batch).astype(np.float32) @ normal
            climbers[2].descend(by_root.take(places) + links, now / slower)
            below.put(places, links)
    return Approximation(mean, np.diag(np.exp(log_scale)) + below)


def stein_particles(misfit: Differentiable, starts: Floats, *, steps: int, rate: float) -> Floats:
    """From `starts[particle, unknown]`, for a solve each a step.

    Each particle x moves along the mean, over all particles y, of k(x, y) ∇ log p(y) + ∇ k(x, y).
    The first term draws it to high density, and the second keeps the particles apart.
    The kernel is exp(-|x - y|² / h), where h is the median squared distance over log(particles).
    """
    particles = starts.copy()
    optimiser = Adam(particles)
    for step in range(steps):
        downhill = particles + misfit(particles)[1]
        squares = pdist(particles, "sqeuclidean")
        width = np.median(squares) / np.log(len(particles))
        kernel = np.exp(-squareform(squares) / width)
        apart = 2 / width * (kernel.sum(axis=1, keepdims=True) * particles - kernel @ particles)
        optimiser.descend(kernel @ downhill - apart, rate * (1 - step / steps))
    return particles


class Component(NamedTuple):
    """A Gaussian of precision P = diag(1 + exp(log_excess)) + narrowᵀ narrow.

    It is nowhere wider than the prior, so any product of such Gaussians over the prior is proper.
    """

    mean: Floats  # (problem, unknown)
    log_excess: Floats  # (problem, unknown)
    narrow: Floats  # (problem, direction, unknown)

    @property
    def diagonal(self) -> Floats:
        """Shape (problem, 1, unknown)."""
        return 1 + np.exp(self.log_excess)[:, None]

    def times_covariance(self, vectors: Floats) -> Floats:
        """Of shape (problem, draw, unknown), by Woodbury's identity."""
        scaled = self.narrow / self.diagonal
        along = np.linalg.solve(self._capacitance, scaled @ vectors.mT)
        return vectors / self.diagonal - along.mT @ scaled

    def departures(self, count: int, rng: Generator) -> Floats:
        """Draws less the mean, shape (problem, draw, unknown)."""
        problems, directions, unknowns = self.narrow.shape
        with_precision = np.sqrt(self.diagonal) * rng.standard_normal((problems, count, unknowns))
        with_precision += rng.standard_normal((problems, count, directions)) @ self.narrow
        return self.times_covariance(with_precision)

    @property
    def ratio(self) -> MixtureRatio:
        """Its density over the prior's, as a mixture of one."""
        mean = self.mean[:, None]
        slope = self.diagonal * mean + (mean @ self.narrow.mT) @ self.narrow
        log_determinant = np.log(self.diagonal).sum(axis=-1)
        log_determinant += np.linalg.slogdet(self._capacitance)[1][:, None]
        offset = (log_determinant - np.sum(mean * slope, axis=-1)) / 2
        return MixtureRatio(offset, slope, self.diagonal - 1, self.narrow[:, None])

    @property
    def _capacitance(self) -> Floats:
        return np.eye(self.narrow.shape[1]) + (self.narrow / self.diagonal) @ self.narrow.mT


class Mixture(NamedTuple):
    """`elbo[problem]` is its lower bound on the log evidence, and `solves` are of one problem."""

    components: list[Component]
    weights: Floats  # (problem, component)
    elbo: Floats
    solves: int

    @property
    def ratio(self) -> MixtureRatio:
        """Its density over the prior's."""
        return _weighted([each.ratio for each in self.components], self.weights)

    def draw(self, count: int, rng: Generator) -> Floats:
        """Shape (problem, draw, unknown)."""
        chosen = np.array([rng.choice(len(each), count, p=each) for each in self.weights])
        draws = [each.mean[:, None] + each.departures(count, rng) for each in self.components]
        return np.take_along_axis(np.array(draws), chosen[None, ..., None], axis=0)[0]


def boost(
    misfit: Differentiable,
    shape: tuple[int, int],
    rng: Generator,
    *,
    directions: int,
    steps: int,
    batch: int,
    rate: float,
) -> Iterator[Mixture]:
    """The mixtures of one component, of two, and so on without end. `shape` is (problem, unknown).

    Several independent problems are solved at once, along the first axis of `misfit`'s points.
    A component has so many narrow `directions`; with none, it is diagonal. It starts at a draw from
    the prior, and takes `steps` of Adam with a `batch` of draws each.
    """
    mixture = Mixture([], np.empty((shape[0], 0)), np.zeros(shape[0]), 0)
    draws, misfits = [], []
    while True:
        count = len(mixture.components) + 1
        weights = np.column_stack([mixture.weights * (1 - 1 / count), np.full(shape[0], 1 / count)])
        mean = rng.standard_normal(shape)
        narrow = 0.1 * rng.standard_normal((shape[0], directions, shape[1]))
        new = Component(mean, np.zeros(shape), narrow)
        earlier = [mixture._replace(weights=weights[:, :-1]).ratio] if mixture.components else []
        optimisers = list(map(Adam, new))
        for step in range(steps):
            now = rate * (1 - step / steps)
            both = _joined([*earlier, _weighted([new.ratio], weights[:, -1:])])
            gradients = _gradients(misfit, both, new, new.departures(batch, rng))
            rates = now, now * _DIAGONAL_RATE, now * _NARROW_RATE
            for optimiser, gradient, own in zip(optimisers, gradients, rates, strict=True):
                optimiser.descend(gradient, own)
        draws.append(new.mean[:, None] + new.departures(WEIGHING_DRAWS, rng))
        misfits.append(misfit(draws[-1])[0])
        components = [*mixture.components, new]
        weights, elbo = _best_weights(components, draws, np.stack(misfits, axis=1))
        mixture = Mixture(components, weights, elbo, count * (steps * batch + WEIGHING_DRAWS))
        yield mixture


def _gradients(
    misfit: Differentiable, mixture: MixtureRatio, new: Component, departures: Floats
) -> tuple[Floats, Floats, Floats]:
    """Of the mixture's divergence from the posterior, by each parameter of the `new` component.

    With h = ∇ log(mixture / posterior) at a draw, that by the mean is E h. By Stein's identity,
    that by the precision is -E[departure (covariance h)ᵀ] / 2, made symmetric.
    """
    points = new.mean[:, None] + departures
    slopes = misfit(points)[1] + mixture.log_ratio(points)[1]
    spread, count = new.times_covariance(slopes), departures.shape[1]
    by_diagonal = -np.mean(departures * spread, axis=1) / 2
    by_narrow = (new.narrow @ departures.mT) @ spread + (new.narrow @ spread.mT) @ departures
    return slopes.mean(axis=1), by_diagonal * np.exp(new.log_excess), -by_narrow / (2 * count)


def _best_weights(
    components: list[Component], draws: list[Floats], misfits: Floats
) -> tuple[Floats, Floats]:
    """By mirror descent on the divergence, which is convex in them; and the bound that they give.

    Each component has its `draws`, and `misfits` has shape (problem, component, draw).
    """
    unweighted = _joined([each.ratio for each in components])
    logs = np.stack([unweighted.terms(each)[0] for each in draws], axis=1)
    peaks = logs.max(axis=2, keepdims=True)
    terms, log_weights = np.exp(logs - peaks), np.zeros(misfits.shape[:2])
    for _ in range(_WEIGHING_STEPS):
        weights = np.maximum(softmax(log_weights, axis=1), 1e-12)
        log_ratios = np.log(weights[:, None, None] @ terms) + peaks
        costs = np.mean(misfits + log_ratios[:, :, 0], axis=-1)
        log_weights = np.log(weights) - _WEIGHING_RATE * costs
    return weights / weights.sum(axis=1, keepdims=True), -np.sum(weights * costs, axis=1)


def _joined(ratios: list[MixtureRatio]) -> MixtureRatio:
    return MixtureRatio(*(np.concatenate(parts, axis=1) for parts in zip(*ratios, strict=True)))


def _weighted(ratios: list[MixtureRatio], weights: Floats) -> MixtureRatio:
    joined = _joined(ratios)
    return joined._replace(offset=joined.offset + np.log(weights))
