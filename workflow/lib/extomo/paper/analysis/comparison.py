"""The same posterior in several scenarios."""

from collections.abc import Mapping
from dataclasses import asdict
from itertools import combinations

from extomo.io.warning import warning_of
from extomo.paper.analysis.cells import on_common_cells
from extomo.paper.analysis.digits import with_noise
from extomo.paper.analysis.distances import measure_effect, prior_std
from extomo.paper.analysis.error_sources import DEFINITION
from extomo.paper.analysis.verdicts import Scale
from extomo.paper.panels import PANELS, Results
from extomo.paper.tables.writing import Record, Report, Table, flagged, footnotes

_NOTE = (
    "Where grids differ, the average is over the ground that both cover. The share is of the "
    "first scenario's prior. Scenarios with one seed share random numbers, so the noise "
    "overstates how much they would differ by chance."
)


def scenario_warnings(by_scenario: Results) -> list[str]:
    return [f"{name}: {warning_of(each)}" for name, each in by_scenario.items() if warning_of(each)]


def compare_scenarios(posteriors: Mapping[str, Results], scale: Scale) -> Report:
    """Every pair of scenarios, from `posteriors[name][scenario]`."""
    records: list[Record] = []
    tables = []
    for name, by_scenario in posteriors.items():
        rows = [
            {"posterior": name} | _measure_pair(dict(pair), scale)
            for pair in combinations(by_scenario.items(), 2)
        ]
        records += rows
        notes = footnotes(scenario_warnings(by_scenario))
        if name == list(posteriors)[-1]:
            notes += [DEFINITION.replace("panels'", "scenarios'"), scale.explanation, _NOTE]
        tables.append(Table(PANELS[name].label, list(map(_row, rows)), notes))
    return Report(records, tables)


def _measure_pair(pair: Results, scale: Scale) -> dict[str, object]:
    first, second = on_common_cells(*pair.values())
    effect, unit = measure_effect(first, second), prior_std(first)
    return {
        **dict(zip(("first", "second"), pair, strict=True)),
        **asdict(effect),
        "share": effect.distance / unit,
        "verdict": scale.verdict(effect.distance / unit, effect.noise / unit),
        "warning": "; ".join(scenario_warnings(pair)),
    }


def _row(record: Record) -> dict[str, str]:
    return {
        "Scenarios": f"{record['first']}, {record['second']}",
        "Effect": with_noise(record["distance"], record["noise"]),
        "Rms change of mean, std": f"{record['rms_mean']:.2f}, {record['rms_std']:.2f}",
        "Share": f"{100 * record['share']:.0f} %",
        "Verdict": flagged(record["verdict"], record["warning"]),
    }
