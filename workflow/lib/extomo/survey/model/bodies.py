"""First guesses of sharp bodies, of any shape, from the anomalies of a smoother model."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter, label, map_coordinates

from extomo.problem.ground import FAST
from extomo.support.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Body:
    """`SLOW` or `FAST` by its `kind`, and guessed to fill the `cells`, in the grid's shape."""

    kind: int
    cells: Bools

    @classmethod
    def at_peak(cls, kind: int, anomaly: Floats, rim_level: float) -> Self:
        """Around the peak of an `anomaly` of that kind, down to this share of its height."""
        height = kind * anomaly
        regions, _ = label(height >= min(rim_level * height.max(), height.max()))
        return cls(kind, regions == regions.flat[height.argmax()])

    @property
    def radius(self) -> float:
        """Half the side of a square or a cube of its size, in cells."""
        return max(float(self.cells.sum() ** (1 / self.cells.ndim)) / 2, 1.0)

    @property
    def thickness(self) -> float:
        """The greatest distance inside its rim, in cells."""
        return max(float(self._inside.max()), 1.5)

    def is_like(self, other: "Body") -> bool:
        """Whether both are of a kind, and share most of their cells."""
        shared, either = np.sum(self.cells & other.cells), np.sum(self.cells | other.cells)
        return bool(self.kind == other.kind and shared > 0.6 * either)

    def inside_at(self, places: Sequence[Floats]) -> Floats:
        """The distance inside its rim, in cells, at `places` from 0 to 1 along each axis."""
        indices = [at * count - 0.5 for at, count in zip(places, self.cells.shape, strict=True)]
        return map_coordinates(self._inside, indices, order=1, mode="nearest")

    @cached_property
    def _inside(self) -> Floats:
        inward, outward = distance_transform_edt(self.cells), distance_transform_edt(~self.cells)
        signed = np.where(self.cells, inward - 0.5, 0.5 - outward)
        return gaussian_filter(signed, 0.6, mode="nearest")


def distinct(bodies: Iterable[Body]) -> list[Body]:
    """Without those that are like an earlier one."""
    kept: list[Body] = []
    for body in bodies:
        if not any(map(body.is_like, kept)):
            kept.append(body)
    return kept


def contacts(shape: tuple[int, ...]) -> list[Body]:
    """Fast ground along either end of the last axis, as beyond a steep contact between boreholes.

    It only makes the steep rays early. A smooth fit takes that for a delay, and shows no anomaly.
    """
    side = np.indices(shape)[-1] < shape[-1] / 3
    return [Body(FAST, side), Body(FAST, side[..., ::-1])] if shape[-1] > 1 else []
