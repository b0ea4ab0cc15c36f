"""A picture of which rule feeds which, drawn without Graphviz.

Each rule has a row. One that others read also has a lane, which runs down from its box, left of
every later box. So no line can pass through a box.
"""

from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import cycle
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from extomo.io.figures import BLUE, GREEN, ORANGE, PURPLE, RED
from extomo.support.atomic import atomic_path

Needs = Mapping[str, Sequence[str]]  # for each rule, the rules whose results it reads
_SET_UP, _POSTERIOR = "#EEEEEE", "#FCE5B3"
_LANE, _ROW, _LONGEST_BOX = 0.36, 0.29, 2.0  # inches


def rows_of(needs: Needs) -> tuple[list[str], list[str]]:
    """The rules that others read, each after those that it reads; and then the rest."""
    read = {name for sources in needs.values() for name in sources}
    sources = [name for name in TopologicalSorter(needs).static_order() if name in read]
    return sources, [name for name in needs if name not in read]


def draw_rule_graph(needs: Needs, posteriors: Sequence[str], path: str | Path) -> None:
    """Save the picture. The rules of `posteriors` get a colour of their own."""
    sources, others = rows_of(needs)
    row = {name: index for index, name in enumerate(sources + others)}
    lane = {name: min(index, len(sources)) for name, index in row.items()}
    colours = dict(zip(sources, cycle((BLUE, RED, GREEN, PURPLE, ORANGE)), strict=False))
    lanes, rows = len(sources) + _LONGEST_BOX / _LANE, len(row) + 1.5
    figure = Figure(figsize=(_LANE * (lanes + 0.7), _ROW * (rows + 0.8)))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.7, lanes), ylim=(rows, -0.8))
    axes.set_axis_off()
    for name in row:
        box = {"boxstyle": "round,pad=0.3", "edgecolor": colours.get(name, "0.4")}
        box["facecolor"] = _POSTERIOR if name in posteriors else _SET_UP
        left = lane[name] - 0.2
        axes.text(left, row[name], name, va="center", size=8, bbox=box, family="monospace")
        if needs[name]:
            start = min(lane[each] for each in needs[name]), row[name]
            arrow = {"arrowstyle": "-|>", "color": "0.3", "linewidth": 0.7, "shrinkA": 0}
            axes.annotate("", (left - 0.05, row[name]), start, arrowprops=arrow, zorder=1)
    for name, colour in colours.items():
        readers = sorted(row[each] for each in row if name in needs[each])
        axes.plot([lane[name]] * 2, [row[name], readers[-1]], color=colour, zorder=2)
        axes.plot([lane[name]] * len(readers), readers, "o", color=colour, markersize=5)
    keys = [
        Line2D([], [], color=BLUE, marker="o", markersize=5, label="Reads the rule above the dot"),
        Patch(facecolor=_POSTERIOR, edgecolor="0.4", label="A posterior"),
    ]
    figure.legend(handles=keys, loc="lower center", ncols=2, frameon=False, fontsize=8)
    with atomic_path(path) as partial:
        figure.savefig(partial, dpi=130)
