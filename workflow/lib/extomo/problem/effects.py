"""What a time may hold besides the ground: errors that picks share, anisotropy, and drift."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.problem.expansion import Scale
from extomo.support.arrays import Bools, Floats, Ints


class Effect(NamedTuple):
    """Coefficients that add `basis[pick, coefficient]` to each time, or to its log if `stretches`.

    Each has the prior standard deviation `spread`. If it `is_heavy`, that is the scale of a
    Student's t, so that a few may be far larger.
    """

    basis: sparse.csr_array
    spread: Scale
    stretches: bool = False
    is_heavy: bool = False

    @property
    def is_common(self) -> bool:
        """Whether it is one effect of a fixed size, and not many errors whose size is learnt."""
        return not self.spread.log_spread


@dataclass(frozen=True, eq=False)
class Effects:
    """The nuisance parameters of a problem, by name. They are the last coefficients of a point."""

    named: Mapping[str, Effect] = field(default_factory=dict)

    @cached_property
    def size(self) -> int:
        """The number of coefficients."""
        return sum(each.basis.shape[1] for each in self.named.values())

    def places(self, name: str) -> Ints:
        """Of one effect's coefficients in a point, counted back from its end."""
        sizes = [each.basis.shape[1] for each in self.named.values()]
        return np.flatnonzero(np.repeat([each == name for each in self.named], sizes)) - self.size

    def marked(self, flag: str) -> Bools:
        """For each coefficient, whether its effect `stretches`, `is_heavy` or `is_common`."""
        each = self.named.values()
        return np.repeat([getattr(e, flag) for e in each], [e.basis.shape[1] for e in each]) > 0

    def of_picks(self, chosen: Bools) -> "Effects":
        """The same coefficients, for those that are `chosen[pick]`."""
        return Effects(
            {k: each._replace(basis=each.basis[chosen]) for k, each in self.named.items()}
        )


def ellipse(coefficients: Floats) -> tuple[Floats, Floats]:
    """Fast over slow velocity, and the fast axis in radians from level, for (..., term)."""
    slow = coefficients @ [1, 1j][: coefficients.shape[-1]]
    return np.exp(2 * np.abs(slow)), np.angle(-slow) / 2


def isotropic_frame(grid: Grid, geometry: Geometry, coefficients: Floats) -> tuple[Grid, Geometry]:
    """Stretched and sheared, so that the anisotropy of `coefficients` vanishes."""
    if grid.dim == 3:
        wider, taller = np.exp([coefficients[0], -coefficients[0]])
        relief = None if grid.relief is None else taller * grid.relief
        volume = Grid(wider * grid.x_edges, wider * grid.y_edges, relief, taller * grid.edges[0])
        return volume, Geometry(geometry.stations * [wider, wider, taller], geometry.pairs)
    ratio, angle = ellipse(coefficients)
    fast = np.array([np.cos(angle), np.sin(angle)])
    metric = ratio * np.eye(2) + (1 / ratio - ratio) * np.outer(fast, fast)
    taller = np.sqrt(metric[1, 1])
    shear = metric[0, 1] / taller
    # From the grid's corner, or rounding would move a station off a border in UTM coordinates.
    x, y = (geometry.stations - [grid.x_edges[0], 0]).T
    x_edges = grid.x_edges - grid.x_edges[0]
    relief = taller * grid.relief_at(grid.x_edges) + shear * x_edges
    stations = np.column_stack([x / taller, taller * y + shear * x])
    return Grid(x_edges / taller, taller * grid.y_edges, relief), Geometry(stations, geometry.pairs)
