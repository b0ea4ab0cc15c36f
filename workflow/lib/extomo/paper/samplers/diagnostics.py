"""Draws from independent Markov chains, and whether to believe them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from extomo.paper.samplers.budget import UNSET
from extomo.support.arrays import Floats
from extomo.support.errors import InputError

LEAST_DRAWS = 4  # of a chain, for R-hat to exist
SOLVER_ERROR = 1 / 3  # in σ: a solver that errs by more gets a warning
_STUCK_RHAT = 1e6
_SLOWEST_CELLS = 8


@dataclass(frozen=True)
class Goal:
    """What counts as converged (Vehtari et al. 2021), and the most true solves to spend.

    Parameters
    ----------
    chains : int
        Independent chains.
    rhat, ess : float
        Sampling stops once the worst R-hat and the least effective sample size meet these. That
        size is the lesser of those in the bulk and in the tails.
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
    `surrogate_steps` are evaluations of any stand-in for the forward model.
    """

    draws: Floats
    acceptance: Floats
    solves_by_draw: Floats
    forward_solves: int
    goal: Goal = field(default_factory=Goal)
    noise: Floats | None = None
    details: dict[str, Any] = field(default_factory=dict)
    surrogate_steps: int = 0

    @cached_property
    def rhat(self) -> Floats:
        """The rank-normalised split R-hat. Shape (cell,)."""
        return rhat(self.draws)

    @cached_property
    def ess_bulk(self) -> Floats:
        """The bulk effective sample size. Shape (cell,)."""
        return ess_bulk(self.draws)

    @cached_property
    def ess_tail(self) -> Floats:
        """The effective sample size of the 5 % and 95 % quantiles. Shape (cell,)."""
        return ess_tail(self.draws)

    @cached_property
    def worst_rhat(self) -> float:
        """The greatest R-hat, over the cells and any noise level."""
        return float(max(self.rhat.max(), 0 if self.noise is None else rhat(self.noise).max()))

    @cached_property
    def least_ess(self) -> float:
        """The least effective sample size, in the bulk or a tail, of any cell or noise level."""
        of_noise = [] if self.noise is None else [ess_bulk(self.noise), ess_tail(self.noise)]
        return float(min(self.ess_bulk.min(), self.ess_tail.min(), *of_noise))

    @property
    def converged(self) -> bool:
        """Whether both meet the goal."""
        return self.worst_rhat <= self.goal.rhat and self.least_ess >= self.goal.ess

    def slowest_cells(self) -> "Chains":
        """With only the cells whose batch means differ most. Until these converge, all cannot."""
        chains, draws, cells = self.draws.shape
        departures = self.draws[:, : draws // 4 * 4] - self.draws.mean(axis=(0, 1))
        both = np.array([departures, np.abs(departures)]).reshape(2, 4 * chains, -1, cells)
        between = both.mean(axis=2).var(axis=1) / (both.var(axis=(1, 2)) + 1e-300)
        slowest = np.argsort(-between.max(axis=0))[:_SLOWEST_CELLS]
        return replace(self, draws=self.draws[..., slowest])

    @property
    def verdict(self) -> str:
        """One line, with the cost and both diagnostics."""
        return (
            f"{'converged' if self.converged else 'NOT CONVERGED'} after "
            f"{self.forward_solves:,} evaluations: worst R-hat {self.worst_rhat:.3f} "
            f"(goal {self.goal.rhat:g}), least ESS {self.least_ess:.0f} (goal {self.goal.ess:g})"
        )


def rhat(draws: Floats) -> Floats:
    """Rank-normalised, split and folded R-hat of `draws[chain, draw, ...]`: shape (...).

    Chains that never moved get a huge value, not NaN. It is ArviZ's (Vehtari et al. 2021,
    doi:10.1214/20-BA1221), which takes minutes over the cells of a volume, since it loops.
    """
    from scipy.stats import rankdata  # slow to import, and most jobs have no chains

    half = draws.shape[1] // 2
    if 2 * half < LEAST_DRAWS or len(draws) < 2:
        return np.full(draws.shape[2:], _STUCK_RHAT)
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    halves = halves.reshape(len(halves) * half, -1).T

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
    return _ess(draws, method="bulk")


def ess_tail(draws: Floats) -> Floats:
    """The same for the 5 % and 95 % quantiles, whichever is less."""
    return _ess(draws, method="tail", prob=(0.05, 0.95))


def _ess(draws: Floats, **options: Any) -> Floats:
    from arviz_stats.base import array_stats  # slow to import

    with np.errstate(divide="ignore", invalid="ignore"):
        values = array_stats.ess(draws, chain_axis=0, draw_axis=1, **options)
    return np.where(np.ptp(draws, axis=(0, 1)) > 0, np.fmax(values, 1), 1.0)
