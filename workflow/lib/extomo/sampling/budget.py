"""How many solves a posterior may take, and the sizes that set its cost. Planning imports this."""

# Beyond this many independent cells, no surrogate learns enough of their rays.
MOST_SURROGATE_CELLS = 64
MOST_DENSE_CELLS = 14_000  # for the linearised method to factorise a dense precision
_SOLVES_A_CELL, _SOLVES_A_NODE = 20_000, 1000


class _Unset(int):
    """A number that the user did not choose, so that a large problem may raise it."""


UNSET = _Unset(50_000)


def budget_for(asked: int, rough_cells: int = 0, nodes: int = 0) -> int:
    """For so many independent cells, or else `nodes` of a spline."""
    if asked is not UNSET:
        return asked
    cells = rough_cells * (rough_cells > MOST_SURROGATE_CELLS)
    return max(int(asked), _SOLVES_A_CELL * cells, _SOLVES_A_NODE * nodes, 200_000 * (nodes > 0))
