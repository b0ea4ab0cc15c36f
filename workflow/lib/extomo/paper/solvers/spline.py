"""Velocity on nodes at the cells' centres, joined by cubic B-splines.

The outer nodes repeat outward. The spline smooths its nodes' values, and never overshoots.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from extomo.geometry.grid import Grid
from extomo.problem.expansion import Expansion
from extomo.problem.times import TravelTimes
from extomo.support.arrays import Floats, Ints
from extomo.support.jit import inner

FIELDS = ("cells", "spline")


def spline_terms(position: Floats) -> tuple[Floats, Floats]:
    """The four nodes about each position along an axis, in cells, and their weights: (..., 4)."""
    node, u = np.divmod(position - 0.5, 1)
    pieces = [(1 - u) ** 3, 3 * u**3 - 6 * u**2 + 4, -3 * u**3 + 3 * u**2 + 3 * u + 1, u**3]
    return node[..., None] + np.arange(-1, 3), np.stack(pieces, axis=-1) / 6


class Spline(NamedTuple):
    """Velocity in the parts of cells is `down @ nodes @ across`. Empty, it joins nothing."""

    down: Floats = np.empty((0, 0))  # (row of parts, row)
    across: Floats = np.empty((0, 0))  # (column, column of parts)

    @classmethod
    def of(cls, grid: Grid, split: tuple[int, int]) -> Self:
        """For cells that are `split` into so many columns and rows."""
        (rows, columns), (across, down) = grid.shape, split
        return cls(_along_axis(rows, down), np.ascontiguousarray(_along_axis(columns, across).T))

    def slowness(self, models: Floats) -> Floats:
        """Shape (model, part), from the slowness of the nodes, `models[model, node]`."""
        velocity = (1 / models).reshape(len(models), -1, len(self.across))
        return 1 / (self.down @ velocity @ self.across).reshape(len(models), -1)

    def derivatives(self, nodes: Floats, parts: Floats) -> sparse.csr_array:
        """Of the slowness `parts[part]` by that of `nodes[node]`: shape (part, node)."""
        weights = sparse.kron(sparse.csr_array(self.down), sparse.csr_array(self.across.T))
        return sparse.csr_array(weights * parts[:, None] ** 2 / nodes**2)


def _along_axis(nodes: int, parts: int) -> Floats:
    """Shape (nodes × parts, nodes)."""
    node, weight = spline_terms((np.arange(nodes * parts) + 0.5) / parts)
    index: Ints = np.clip(node, 0, nodes - 1).astype(int)
    return np.einsum("pt,ptn->pn", weight, np.eye(nodes)[index])


@inner
def join(spline: Spline, nodes: Floats, parts: Floats) -> None:
    """Fill the slowness `parts[part]`, from that of `nodes[node]`."""
    velocity = np.empty(nodes.size)
    for node in range(nodes.size):
        velocity[node] = 1 / nodes[node]
    joined = (spline.down @ (velocity.reshape(-1, len(spline.across)) @ spline.across)).reshape(-1)
    for part in range(parts.size):
        parts[part] = 1 / joined[part]


@inner
def pull_to_nodes(spline: Spline, nodes: Floats, parts: Floats, by_part: Floats) -> Floats:
    """The adjoint of `join`, for gradients by log slowness. It overwrites `by_part[part]`."""
    for part in range(parts.size):
        by_part[part] *= parts[part]
    by_column = spline.down.T @ by_part.reshape(len(spline.down), -1)
    by_node = (by_column @ spline.across.T).reshape(-1)
    for node in range(nodes.size):
        by_node[node] /= nodes[node]
    return by_node


@dataclass(frozen=True, eq=False)
class SplineTimes(TravelTimes):
    """Times where the grid's cells stand for nodes. The solver's are each `parts` times as fine."""

    parts: int = 2

    @cached_property
    def spline(self) -> Spline:
        """From the nodes to the solver's cells."""
        return Spline.of(self.grid, (self.parts, self.parts))

    def _for_solver(self, slowness: Floats) -> Floats:
        return self.spline.slowness(slowness[None])[0]

    def _by_cell(
        self, rays: sparse.csr_array, slowness: Floats, solved: Floats
    ) -> sparse.csr_array:
        return rays @ self.spline.derivatives(slowness, solved)

    def _fine_models(self, prior: Expansion, points: Floats) -> tuple[Floats, tuple[int, ...]]:
        split = (2 * self.parts, 2 * self.parts)
        return Spline.of(self.grid, split).slowness(prior.ground.slowness(points)), split
