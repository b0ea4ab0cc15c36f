"""One posterior in several scenarios, side by side."""

import textwrap

import numpy as np
from matplotlib.figure import Figure

from extomo.paper.analysis.cells import on_common_cells
from extomo.paper.analysis.comparison import scenario_warnings
from extomo.paper.analysis.distances import cell_distances
from extomo.paper.figures.look import Look
from extomo.paper.figures.maps import map_row, posterior_rows, title_panel
from extomo.paper.figures.marks import label_map
from extomo.paper.figures.page import Page
from extomo.paper.panels import PANELS, Results
from extomo.paper.tables.writing import footnotes

_SIDE, _GAP = 1.35, 0.14
_LEAST_RANGE = 0.01  # s/km: equal posteriors still need a colour scale


def scenario_maps(name: str, by_scenario: Results, look: Look) -> Figure:
    first, *others = by_scenario.values()
    count, step = len(by_scenario), _SIDE + _GAP
    page = Page(count * step + 1.35, 5 * step + 0.95, footnotes(scenario_warnings(by_scenario)))
    page.text(0.1, 0.14, PANELS[name].label, ha="left", size=9)
    own = page.grid((2, count), (0.5, 0.65), (_SIDE, _SIDE), (_GAP, _GAP))
    posterior_rows(page, own, list(by_scenario.values()), look)
    for axes, (scenario, posterior) in zip(own[0], by_scenario.items(), strict=True):
        title_panel(axes, textwrap.fill(scenario, 22, max_lines=3), posterior)

    changes = page.grid((3, count - 1), (0.5 + step, 0.65 + 2 * step), (_SIDE, _SIDE), (_GAP, _GAP))
    pairs = [on_common_cells(first, other) for other in others]
    shared = [other for _, other in pairs]
    for row, statistic in zip(changes, ("mean", "std"), strict=False):
        maps = [after[statistic].values - before[statistic].values for before, after in pairs]
        limit = max(_LEAST_RANGE, *(np.abs(each).max() for each in maps))
        label = f"Change of {statistic} (s/km)"
        map_row(page, row, shared, maps, label, cmap="RdBu_r", vmin=-limit, vmax=limit)
    maps = [cell_distances(*pair) for pair in pairs]
    limit = max(_LEAST_RANGE, *map(np.max, maps))
    map_row(page, changes[2], shared, maps, "Distance (s/km)", cmap="Blues", vmin=0, vmax=limit)
    reference = textwrap.fill(f"Against {next(iter(by_scenario))}", 16)
    page.text(0.85, 0.65 + 3.5 * step, reference)

    # One frame for all, so that grids of different widths are to scale.
    reach = max(np.abs(each["x_edge"].values).max() for each in by_scenario.values())
    for panels in (own, changes):
        for (row, column), axes in np.ndenumerate(panels):
            lowest = (panels is changes and row == 2) or axes is own[1, 0]
            label_map(axes, left=column == 0, bottom=lowest)
            axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    return page.figure
