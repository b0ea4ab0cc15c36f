"""Choose 61 rays that stand for all rays, in the mirror families of the paper's Figure 3.

They minimise the rms difference between their least time and that of many traced rays, over draws
from the prior. Nothing else enters: no datum, and none of the paper's results.
"""

from itertools import pairwise, product

import numpy as np

from extomo.forward.rays import path_lengths
from extomo.paper.extensions.template import CELLS, FILE_SPAN, Panels, Template
from extomo.support.arrays import Floats, Ints, Singles

# Where a candidate may cross each edge between rows, in cells from the straight line: through a
# cell's middle, or just to either side of an edge, along which first arrivals run.
_OFFSETS = np.array([-1.52, -1.48, -1, -0.52, -0.48, 0, 0.48, 0.52, 1, 1.48, 1.52])
_BENDS = CELLS - 1
# Besides the straight ray: 13 rays in panel (a), 16 in (b) and 32 in (c).
_PAIRS, _COMMON_FOURS, _FOURS = 6, 4, 12
_FAMILIES_AT_ONCE = 256


def select_rays(template: Template, models: Floats, target: Floats) -> Panels:
    """Base rays, as a ray file holds them, whose least time in `models[draw, cell]` is `target`.

    Families are added one at a time, and then exchanged one at a time until none gains.
    """
    along = _rows(template)
    lengths = _candidate_lengths(template, along)
    images = _families()
    is_pair = (images[:, 0] == images[:, 2]) & (images[:, 0] != images[:, 1])
    is_four = np.array([len(set(family)) == 4 for family in images.tolist()])
    straight = int(np.flatnonzero(np.ptp(images, axis=1) == 0)[0])
    late = np.concatenate(
        [
            ((lengths[part] @ models.T).min(axis=1) - target).astype(np.float32)
            for part in np.array_split(images, len(images) // _FAMILIES_AT_ONCE)
        ]
    )

    chosen: list[int] = []
    while len(chosen) < _PAIRS + _FOURS:
        room = is_pair * (is_pair[chosen].sum() < _PAIRS) | is_four * (
            is_four[chosen].sum() < _FOURS
        )
        chosen.append(_best_addition(late, [straight, *chosen], np.flatnonzero(room)))
    before = None
    while before != chosen:
        before = chosen.copy()
        for place, family in enumerate(before):
            others = [straight, *chosen[:place], *chosen[place + 1 :]]
            kind = np.flatnonzero(is_pair if is_pair[family] else is_four)
            chosen[place] = _best_addition(late, others, kind)

    wins = np.bincount(late[[*chosen, straight]].argmin(axis=0), minlength=len(chosen) + 1)
    ranked = np.array(chosen)[np.argsort(-wins[:-1], kind="stable")]

    def bends(families: Ints) -> list[list[tuple[float, float]]]:
        across = _OFFSETS[
            np.transpose(np.unravel_index(images[families, 0], [_OFFSETS.size] * _BENDS))
        ]
        in_file = (along * FILE_SPAN / template.span).tolist()
        return [list(zip(ray, in_file, strict=True)) for ray in across.tolist()]

    fours = ranked[is_four[ranked]]
    return {
        "a": [[], *bends(ranked[is_pair[ranked]])],
        "b": bends(fours[:_COMMON_FOURS]),
        "c": bends(fours[_COMMON_FOURS:]),
    }


def _rows(template: Template) -> Floats:
    """How far from the source the bends are: on the edges between rows, if all lie between."""
    edges = template.grid.y_edges[1:-1]
    return edges if edges[0] > 0 else np.linspace(0, template.span, _BENDS + 2)[1:-1]


def _candidate_lengths(template: Template, along: Floats) -> Floats:
    """Of every choice of an offset at each bend, last bend fastest: shape (candidate, cell)."""
    grid, ends = template.grid, np.zeros(1)
    stops = [(ends, 0.0), *((_OFFSETS, y) for y in along), (ends, template.span)]
    total = np.zeros((1, 1, grid.size))
    for (starts, y0), (stops_x, y1) in pairwise(stops):
        legs = [
            path_lengths(grid, np.array([(a, y0), (b, y1)])) for a, b in product(starts, stops_x)
        ]
        legs_by_end = np.reshape(legs, (starts.size, stops_x.size, grid.size))
        total = (total[:, :, None] + legs_by_end).reshape(-1, stops_x.size, grid.size)
    return total[:, 0]


def _families() -> Ints:
    """Each family once: a candidate, then its images across, along and both. Shape (family, 4)."""
    index = np.arange(_OFFSETS.size**_BENDS).reshape([_OFFSETS.size] * _BENDS)
    images = np.stack([index, np.flip(index), index.T, np.flip(index).T], axis=-1).reshape(-1, 4)
    return images[images[:, 0] == images.max(axis=1)]


def _best_addition(late: Singles, chosen: list[int], candidates: Ints) -> int:
    """The candidate that leaves the least squared `late[family, draw]`, beside those chosen."""
    candidates = np.setdiff1d(candidates, chosen)
    left = np.minimum(late[candidates], late[chosen].min(axis=0))
    return int(candidates[np.einsum("fd,fd->f", left, left).argmin()])
