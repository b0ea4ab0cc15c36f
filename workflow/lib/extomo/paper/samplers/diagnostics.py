"""Draws from independent Markov chains, and whether to believe them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from extomo.paper.samplers.budget import UNSET
from extomo.support.arrays import Floats, Ints
from extomo.support.errors import InputError

LEAST_DRAWS = 4  # of a chain, for R-hat to exist
SOLVER_ERROR = 1 / 3  # in σ: a solver that errs by more gets a warning
_STUCK_RHAT = 1e6
_DRAWS_BEFORE_TESTING = 100  # fewer in a chain are too few to judge it by
_GROWTH_BETWEEN_TESTS = 1.08


@dataclass(frozen=True)
class Goal:
    """What counts as converged (Vehtari et al. 2021), and the most true solves to spend.

    Parameters
    ----------
    chains : int
        Independent chains.
    rhat, ess : float
        Sampling stops once the worst R-hat and the least bulk effective sample size meet these.
    max_solves : int
        Or it stops here. Unless it is given, it is 50,000, and more for a large problem.

    Examples
    --------
    >>> extomo.Goal(ess=1000).rhat
    1.01
    """

    chains: int = 4
    rhat: float = 1.01
    ess: float = 400
    max_solves: int = UNSET

    def __post_init__(self) -> None:
        if self.chains < 2 or not (self.rhat > 1 and self.ess > 0 and self.max_solves > 0):
            raise InputError("goal: need chains ≥ 2, rhat > 1, ess > 0 and max_solves > 0")


@dataclass(frozen=True, eq=False)
class Chains:
    """`draws[chain, draw, cell]` of slowness, all of equal weight.

    `acceptance` has shape (chain,). `noise[chain, draw]` multiplies the survey's σ, if that was
    inferred. `solves_by_draw[draw]` counts the true solves of all chains up to each draw.

    Where the draws mix several structures, each is tested alone, since the others' draws between
    its own would hide that it is stuck. R-hat is then the worst of theirs. The ESS is that of the
    mixture's mean, 1 / Σ (share² / ESS). If the draws are independent, it is just their number.
    """

    draws: Floats
    acceptance: Floats
    solves_by_draw: Floats
    forward_solves: int
    goal: Goal = field(default_factory=Goal)
    noise: Floats | None = None
    structure: Ints | None = None  # (draw,)
    others: Sequence[Floats] = ()  # more to test, for each structure: (chain, its draw, unknown)
    is_independent: bool = False
    details: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def rhat(self) -> Floats:
        """Shape (cell,)."""
        return np.max([rhat(each) for each in self._by_structure(self.draws)], axis=0)

    @cached_property
    def ess_bulk(self) -> Floats:
        """Shape (cell,)."""
        return self._mixed_ess([self._ess(each) for each in self._by_structure(self.draws)])

    @cached_property
    def worst_rhat(self) -> float:
        """Over the cells, the noise level and the others."""
        besides = (rhat(each).max() for own in self._besides_cells for each in own)
        return float(max([self.rhat.max(), *besides]))

    @cached_property
    def least_ess(self) -> float:
        """Over the same."""
        besides = [
            np.min([np.inf, *(self._ess(each).min() for each in own)])
            for own in self._besides_cells
        ]
        return float(min(self.ess_bulk.min(), self._mixed_ess(besides)))

    def _by_structure(self, values: Floats) -> list[Floats]:
        if self.structure is None:
            return [values]
        return [values[:, self.structure == each] for each in np.unique(self.structure)]

    def _ess(self, values: Floats) -> Floats:
        if self.is_independent:
            return np.full(values.shape[2:], float(np.prod(values.shape[:2])))
        return ess_bulk(values)

    def _mixed_ess(self, each: Sequence[Floats]) -> Floats:
        counts = np.ones(1) if self.structure is None else np.bincount(self.structure)
        with np.errstate(divide="ignore"):
            return 1 / ((counts / counts.sum()) ** 2 @ (1 / np.array(each)))

    @cached_property
    def _besides_cells(self) -> list[list[Floats]]:
        """For each structure. One that keeps the errors as given has no noise level to test."""
        noises = self._by_structure(
            np.ones(self.draws.shape[:2]) if self.noise is None else self.noise
        )
        return [
            [noise] * bool(np.median(noise) != 1) + [others] * bool(others.size)
            for noise, others in zip(
                noises, self.others or [np.empty(0)] * len(noises), strict=True
            )
        ]

    @property
    def converged(self) -> bool:
        return self.worst_rhat <= self.goal.rhat and self.least_ess >= self.goal.ess

    def slowest_cells(self, count: int = 16) -> "Chains":
        """With only the cells whose batch means differ most. Until these converge, all cannot."""
        chains, draws, cells = self.draws.shape
        departures = self.draws[:, : draws // 4 * 4] - self.draws.mean(axis=(0, 1))
        both = np.array([departures, np.abs(departures)]).reshape(2, 4 * chains, -1, cells)
        between = both.mean(axis=2).var(axis=1) / (both.var(axis=(1, 2)) + 1e-300)
        return replace(self, draws=self.draws[..., np.argsort(-between.max(axis=0))[:count]])

    @property
    def verdict(self) -> str:
        return (
            f"{'converged' if self.converged else 'NOT CONVERGED'} after "
            f"{self.forward_solves:,} solves: worst R-hat {self.worst_rhat:.3f} "
            f"(goal {self.goal.rhat:g}), least ESS {self.least_ess:.0f} (goal {self.goal.ess:g})"
        )


def is_test_due(drawn: int, last_tested: int) -> bool:
    """R-hat and ESS cost more as the draws grow, so they are computed ever more seldom."""
    return drawn >= max(_DRAWS_BEFORE_TESTING, _GROWTH_BETWEEN_TESTS * last_tested)


def rhat(draws: Floats) -> Floats:
    """Rank-normalised, split and folded R-hat of `draws[chain, draw, ...]`: shape (...).

    Chains that never moved get a huge value, not NaN. It is ArviZ's (Vehtari et al. 2021,
    doi:10.1214/20-BA1221), which takes minutes over the cells of a volume, since it loops.
    """
    from scipy.stats import rankdata  # slow to import, and most jobs have no chains

    half = draws.shape[1] // 2
    if 2 * half < LEAST_DRAWS or len(draws) < 2:
        return np.full(draws.shape[2:], _STUCK_RHAT)
    halves = (
        np.concatenate([draws[:, :half], draws[:, -half:]]).reshape(2 * len(draws) * half, -1).T
    )

    def of(values: Floats) -> Floats:
        scores = ndtri((rankdata(values, axis=1) - 3 / 8) / (values.shape[1] + 1 / 4))
        scores = scores.reshape(len(values), -1, half)
        between, within = scores.mean(axis=2).var(axis=1, ddof=1), scores.var(axis=2, ddof=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.sqrt(between / within.mean(axis=1) + 1 - 1 / half)

    bulk, tails = of(halves), of(np.abs(halves - np.median(halves, axis=1, keepdims=True)))
    return np.fmin(np.where(tails > bulk, tails, bulk), _STUCK_RHAT).reshape(draws.shape[2:])


def ess_bulk(draws: Floats) -> Floats:
    """The bulk effective sample size of `draws[chain, draw, ...]`: shape (...), at least 1."""
    from arviz_stats.base import array_stats  # likewise

    with np.errstate(divide="ignore", invalid="ignore"):
        values = array_stats.ess(draws, chain_axis=0, draw_axis=1, method="bulk")
    return np.where(np.ptp(draws, axis=(0, 1)) > 0, np.fmax(values, 1), 1.0)
