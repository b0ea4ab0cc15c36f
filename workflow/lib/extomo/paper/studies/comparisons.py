"""Scenarios side by side.

`against_prior` sets each panel beside the bare prior in many scenarios, and `compare` sets one
scenario's posteriors against another's.
"""

import textwrap
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from extomo.paper.distances import cell_distances, measure_effect, on_common_cells, prior_std
from extomo.paper.figures.page import FigureLook, Page, label_map, label_maps, title_panel
from extomo.paper.figures.synthetic import moment_rows
from extomo.paper.panels import PANELS, PRIOR, captions_of, label_of, warnings_of
from extomo.paper.studies.choices import Gathered, Settings, describe_variant
from extomo.paper.tables import errors, writing
from extomo.paper.tables.writing import Report, TextTable, flagged, footnotes, with_noise

_SIDE, _GAP = 1.35, 0.14  # of the compared maps, in inches
_LEAST_RANGE = 0.01  # s/km: equal posteriors still need a colour scale


# The study `against_prior`


def against_prior(results: Gathered, settings: Settings) -> Report:
    """In each scenario, the distance of the bare prior and of each panel from the exact one."""
    records, rows = [], []
    for scenario, each in results.items():
        panels = {name: panel for name, panel in each.items() if name != "exact"}
        measured = errors.measure_against(panels, each["exact"])
        row = {"Setting": describe_variant(settings, scenario).label}
        for name, found in measured.items():
            warning = "; ".join(warnings_of(each, [name, "exact"] if name in each else ["exact"]))
            records.append({"scenario": scenario, "posterior": name, **found, "warning": warning})
            heading = f"({PANELS[name].letter})" if name in PANELS else "Prior"
            row[heading] = flagged(with_noise(found["distance"], found["noise"]), warning)
        gap = measured["extension_only"]["distance"] - measured[PRIOR]["distance"]
        word = "further" if gap > 0 else "nearer"
        row["(a) against the prior"] = word if abs(gap) > measured[PRIOR]["noise"] else "as far"
        rows.append(row)
    note = (
        "Each cell is a mean distance from that setting's exact posterior, in s/km, with its noise "
        "in brackets. Panel (a) is called further or nearer if it differs from the prior by more "
        f"than that noise. {errors.BASELINE}"
    )
    notes = [note, *writing.unconverged(records)]
    return Report(records, [TextTable("Each panel beside the bare prior", rows, notes)])


# The study `compare`, whose results are the other way round: `results[name][scenario]`


def compare_scenarios(results: Gathered, scale: errors.VerdictScale) -> Report:
    """For each posterior, the effect between every pair of scenarios."""
    records, tables = [], []
    for name, by_scenario in results.items():
        rows = []
        for first, second in combinations(by_scenario, 2):
            pair = on_common_cells(by_scenario[first], by_scenario[second])
            effect, unit = measure_effect(*pair), prior_std(pair[0])
            share = effect.distance / unit
            verdict = scale.verdict(share, effect.noise / unit)
            warning = "; ".join(warnings_of(by_scenario, [first, second]))
            record = {"posterior": name, "first": first, "second": second, **effect._asdict()}
            records.append(record | {"share": share, "verdict": verdict, "warning": warning})
            row = {
                "Scenarios": f"{first}, {second}",
                "Effect": with_noise(effect.distance, effect.noise),
                "Rms change of mean, std": f"{effect.rms_mean:.2f}, {effect.rms_std:.2f}",
                "Share": f"{100 * share:.0f} %",
                "Verdict": flagged(verdict, warning),
            }
            rows.append(row)
        tables.append(TextTable(label_of(name), rows, footnotes(warnings_of(by_scenario))))
    note = (
        "Where grids differ, the average is over the ground that both cover. The share is of the "
        "first scenario's prior. Scenarios with one seed share random numbers, so the noise "
        "overstates how much they would differ by chance."
    )
    definition = errors.DEFINITION.replace("panels'", "scenarios'")
    notes = [*tables[-1].notes, definition, scale.explanation, note]
    return Report(records, [*tables[:-1], tables[-1]._replace(notes=notes)])


def posterior_over_sweep(results: Gathered, look: FigureLook) -> Figure:
    """`scenario_maps` of the one posterior that there is."""
    return scenario_maps(results, next(iter(results)), look)


def scenario_maps(results: Gathered, name: str, look: FigureLook) -> Figure:
    """The posterior `name` in each scenario, and below it how each differs from the first."""
    by_scenario = results[name]
    (baseline, *others), step = by_scenario, _SIDE + _GAP
    count, size, gap = len(by_scenario), (_SIDE, _SIDE), (_GAP, _GAP)
    page = Page(count * step + 1.35, 5 * step + 0.95, footnotes(captions_of(by_scenario)))
    page.text(0.1, 0.14, label_of(name), ha="left", size=9)
    own = page.grid((2, count), (0.5, 0.65), size, gap)
    moment_rows(page, own, by_scenario, by_scenario, look)
    for axes, (scenario, posterior) in zip(own[0], by_scenario.items(), strict=True):
        title_panel(axes, textwrap.fill(scenario, 22, max_lines=3), posterior)

    changes = page.grid((3, count - 1), (0.5 + step, 0.65 + 2 * step), size, gap)
    pairs = [on_common_cells(by_scenario[baseline], by_scenario[other]) for other in others]
    for row, key in zip(changes, ("mean", "std"), strict=False):
        maps = [(after, after[key].values - before[key].values) for before, after in pairs]
        limit = max(_LEAST_RANGE, *(np.abs(change).max() for _, change in maps))
        colours = {"cmap": "RdBu_r", "clim": (-limit, limit)}
        page.map_row(row, maps, f"Change of {key} (s/km)", colours)
    maps = [(after, cell_distances(before, after)) for before, after in pairs]
    limit = max(_LEAST_RANGE, *(distance.max() for _, distance in maps))
    page.map_row(changes[2], maps, "Distance (s/km)", {"cmap": "Blues", "clim": (0, limit)})
    page.text(0.85, 0.65 + 3.5 * step, textwrap.fill(f"Against {baseline}", 16))

    label_maps(changes)
    for (row, column), axes in np.ndenumerate(own):
        label_map(axes, left=column == 0, bottom=(row, column) == (1, 0))
    # One frame for all, so that grids of different widths are to scale.
    reach = max(np.abs(each["x_edge"].values).max() for each in by_scenario.values())
    for axes in (*own.flat, *changes.flat):
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    return page.figure
