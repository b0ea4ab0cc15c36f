"""How many solves a posterior may take, and the sizes that set its cost. Planning imports this."""

import math

# Beyond this many independent cells, no surrogate learns enough of their rays.
MOST_SURROGATE_CELLS = 64
_SOLVES_A_CELL, _SOLVES_A_NODE = 20_000, 1000
LEAST_MEMBERS = 64  # for a 90 % interval to mean much, however loose the goal
ROWS_PER_ROUND = 4  # of an ensemble, each with a member for every chain
# By chance alone, the worst R-hat of some thousand cells is about 1 + this / members.
_RHAT_BY_CHANCE = 12.0


class _Unset(int):
    """A number that the user did not choose, so that a large problem may raise it."""


UNSET = _Unset(50_000)


def budget_for(asked: int, rough_cells: int = 0, nodes: int = 0) -> int:
    """For so many independent cells, or else `nodes` of a spline."""
    if asked is not UNSET:
        return asked
    cells = rough_cells * (rough_cells > MOST_SURROGATE_CELLS)
    return max(int(asked), _SOLVES_A_CELL * cells, _SOLVES_A_NODE * nodes, 200_000 * (nodes > 0))


def members_for(rhat: float, ess: float, chains: int = 4) -> int:
    """How many an ensemble takes to meet this goal: a whole number of rounds."""
    each, least = chains * ROWS_PER_ROUND, max(LEAST_MEMBERS, ess, _RHAT_BY_CHANCE / (rhat - 1))
    return each * math.ceil(least / each - 1e-9)
