"""How many solves a posterior may take. It imports nothing, since planning imports it."""

# Beyond this many independent cells, no surrogate learns enough of their rays.
MOST_SURROGATE_CELLS = 64
_SOLVES_A_CELL, _SOLVES_A_NODE, _LEAST_FOR_SPLINE = 20_000, 1000, 200_000
MOST_FIT_SOLVES = 60  # of one fit from which a chain starts


class _Unset(int):
    """A number that the user did not choose, so that a large problem may raise it."""


UNSET = _Unset(50_000)


def budget_for(asked: int, rough_cells: int = 0, nodes: int = 0) -> int:
    """What was `asked`, or the default for so many independent cells or `nodes` of a spline."""
    if asked is not UNSET:
        return asked
    if nodes:
        return max(_SOLVES_A_NODE * nodes, _LEAST_FOR_SPLINE)
    return _SOLVES_A_CELL * rough_cells if rough_cells > MOST_SURROGATE_CELLS else int(asked)
