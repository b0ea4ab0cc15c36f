"""The stopping rule: how many more draws the budget allows, and when to test for convergence."""

from collections.abc import Callable

import numpy as np

from extomo.paper.samplers.diagnostics import LEAST_DRAWS, Goal
from extomo.paper.samplers.fit import MOST_SOLVES
from extomo.support.errors import InputError

_DRAWS_PER_ROUND = 48
_SOLVES_PER_ROUND = 1000  # of a chain, which bounds what an interruption loses


def check_budget(goal: Goal) -> None:
    """Refuse a budget that the starting fits alone could take half of."""
    if goal.max_solves < (least := 2 * MOST_SOLVES * (goal.chains + 1)):
        raise InputError(f"max_solves: {goal.chains} chains need at least {least}")


def affordable_draws(goal: Goal, spent: int, drawn: int, cost: Callable[[int], int]) -> int:
    """How many draws the next round may add to each chain: none once the budget has ended.

    `spent` counts the solves of all chains, `drawn` the draws of one, and `cost(draws)` bounds
    one chain's solves in a round. Whatever the budget, a chain gets enough draws for R-hat.
    """
    left = (goal.max_solves - spent) // goal.chains
    costs = [cost(draws) for draws in range(1, _DRAWS_PER_ROUND + 1)]
    if not any(costs):  # uncorrected draws are free, but the run must end
        return _DRAWS_PER_ROUND * (drawn < left)
    affordable = np.searchsorted(costs, min(max(_SOLVES_PER_ROUND, costs[1]), left), "right")
    return max(int(affordable), LEAST_DRAWS - drawn)
