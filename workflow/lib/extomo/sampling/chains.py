"""Draws from independent Markov chains, and whether to believe them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from arviz_stats.base import array_stats

from extomo.arrays import Floats
from extomo.errors import InputError
from extomo.sampling.budget import UNSET

LEAST_DRAWS = 4  # of a chain, for R-hat to exist
SOLVER_ERROR = 1 / 3  # in σ: a solver that errs by more gets a warning
_STUCK_RHAT = 1e6


@dataclass(frozen=True)
class Goal:
    """What counts as converged (Vehtari et al. 2021), and the most true solves to spend.

    Unless it is given, `max_solves` is 50,000 for a small problem, and more for a large one.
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
    """

    draws: Floats
    acceptance: Floats
    solves_by_draw: Floats
    forward_solves: int
    goal: Goal = field(default_factory=Goal)
    noise: Floats | None = None
    others: Floats | None = None  # (chain, draw, unknown): more that must converge
    details: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def rhat(self) -> Floats:
        """Shape (cell,)."""
        return rhat(self.draws)

    @cached_property
    def ess_bulk(self) -> Floats:
        """Shape (cell,)."""
        return ess_bulk(self.draws)

    @cached_property
    def worst_rhat(self) -> float:
        """Over the cells, the noise level and the others."""
        return float(max([self.rhat.max(), *(rhat(each).max() for each in self._besides_cells)]))

    @cached_property
    def least_ess(self) -> float:
        """Over the same."""
        besides = (ess_bulk(each).min() for each in self._besides_cells)
        return float(min([self.ess_bulk.min(), *besides]))

    @property
    def _besides_cells(self) -> list[Floats]:
        return [each for each in (self.noise, self.others) if each is not None]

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


def rhat(draws: Floats) -> Floats:
    """Rank-normalised, split and folded R-hat of `draws[chain, draw, ...]`: shape (...).

    Chains that never moved get a huge value, not NaN.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        values = array_stats.rhat(draws, chain_axis=0, draw_axis=1)
    return np.fmin(values, _STUCK_RHAT)


def ess_bulk(draws: Floats) -> Floats:
    """The bulk effective sample size of `draws[chain, draw, ...]`: shape (...), at least 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        values = array_stats.ess(draws, chain_axis=0, draw_axis=1, method="bulk")
    return np.where(np.ptp(draws, axis=(0, 1)) > 0, np.fmax(values, 1), 1.0)
