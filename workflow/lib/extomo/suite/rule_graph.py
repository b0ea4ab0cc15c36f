"""A picture of which rule feeds which, drawn without Graphviz."""

from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Patch

from extomo.io.atomic import atomic_path
from extomo.plots.marks import GREEN, GREY, ORANGE, SKY

Needs = Mapping[str, Sequence[str]]  # for each rule, the rules whose results it reads
_KINDS = {"Set-up and checks": SKY, "Posterior": ORANGE, "Figures and tables": GREEN}


def columns_of(needs: Needs) -> list[list[str]]:
    """Each rule in the last column that precedes all its readers, near what it reads."""
    order = list(TopologicalSorter(needs).static_order())
    from_end: dict[str, int] = {}
    for name in reversed(order):
        readers = [from_end[other] for other in from_end if name in needs[other]]
        from_end[name] = 1 + max(readers, default=-1)
    columns = [
        [name for name in needs if from_end[name] == steps]
        for steps in range(max(from_end.values()), -1, -1)
    ]
    for index in range(len(columns) - 3, -1, -1):
        heights = _heights(columns[index + 1 :])
        columns[index].sort(
            key=lambda name: -np.mean([y for other, y in heights.items() if name in needs[other]])
        )
    return columns


def draw_rule_graph(needs: Needs, posteriors: Sequence[str], path: str | Path) -> None:
    """Rules that nothing reads are the figures and tables."""
    columns = columns_of(needs)
    heights = _heights(columns)
    figure = Figure(figsize=(2.3 * len(columns), 0.42 * max(map(len, columns)) + 0.8))
    axes = figure.add_axes((0, 0.06, 1, 0.94), xlim=(-0.5, len(columns) - 0.5), ylim=(-0.53, 0.53))
    axes.set_axis_off()
    set_up, posterior, product = _KINDS.values()
    at = {name: (x, heights[name]) for x, column in enumerate(columns) for name in column}
    for name, place in at.items():
        kind = posterior if name in posteriors else product if name in columns[-1] else set_up
        box = {"boxstyle": "round,pad=0.3", "facecolor": "white", "edgecolor": kind, "linewidth": 2}
        axes.text(*place, name, ha="center", va="center", size=8, bbox=box, family="monospace")
        for source in needs[name]:
            ends = (
                (at[source][0] + _reach(source), at[source][1]),
                (place[0] - _reach(name), place[1]),
            )
            axes.add_patch(
                FancyArrowPatch(
                    *ends, arrowstyle="-|>", mutation_scale=7, color=GREY, linewidth=0.7
                )
            )
    keys = [
        Patch(fill=False, edgecolor=ink, linewidth=2, label=kind) for kind, ink in _KINDS.items()
    ]
    figure.legend(handles=keys, loc="lower center", ncols=3, frameon=False, fontsize=8)
    with atomic_path(path) as partial:
        figure.savefig(partial, dpi=130)


def _reach(name: str) -> float:
    """Half the width of a rule's box, in columns."""
    return 0.015 + 0.0146 * len(name)


def _heights(columns: list[list[str]]) -> dict[str, float]:
    return {
        name: 0.5 - (row + 0.5) / len(column)
        for column in columns
        for row, name in enumerate(column)
    }
