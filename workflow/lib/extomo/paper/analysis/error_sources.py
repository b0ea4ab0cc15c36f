"""The paper's Table 1, in numbers."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import xarray as xr

from extomo.io.tables import Record, Report, Table, flagged, footnotes
from extomo.io.warning import warning_of
from extomo.paper.analysis.cells import asymmetry, inside_array
from extomo.paper.analysis.distances import cell_noise, measure_effect, prior_std
from extomo.paper.analysis.verdicts import Scale
from extomo.paper.panels import PANELS, warnings_of

Results = Mapping[str, xr.Dataset]


class Source(NamedTuple):
    """One change, from the posterior `before` it to the one `after`."""

    title: str
    before: str
    after: str
    judged_inside: bool = False


SOURCES = {
    row.key: Source(row.title, row.before, name, row.judged_inside)
    for name, panel in PANELS.items()
    if (row := panel.change)
}
_SPLIT = (
    Source("The row of Table 1", "joint_posterior", "fmm_mcmc"),
    Source("The solver alone", "joint_posterior", "fmm_converged"),
    Source("The paper's chains alone", "fmm_converged", "fmm_mcmc"),
    Source("Fast marching against the exact posterior", "fmm_converged", "exact"),
    Source("The traced rays against the exact posterior", "joint_posterior", "exact"),
)
DEFINITION = (
    "An effect is the 1-Wasserstein distance between two panels' marginals, averaged over cells, "
    "in s/km. Its noise, in brackets, is the distance that sampling error alone would give, from "
    "independent chains or batches."
)


def measure_source(source: Source, results: Results, scale: Scale) -> dict[str, Any]:
    pair = {name: results[name] for name in (source.before, source.after)}
    before, after = pair.values()
    overall = measure_effect(before, after)
    inside = measure_effect(before, after, inside_array(before))
    judged = inside if source.judged_inside else overall
    share, noise_share = judged.distance / prior_std(before), judged.noise / prior_std(before)
    return {
        "source": source.title,
        "before": source.before,
        "after": source.after,
        **asdict(overall),
        **{f"{key}_inside": value for key, value in asdict(inside).items()},
        "judged_on": "inside" if source.judged_inside else "all",
        "share": share,
        "noise_share": noise_share,
        "verdict": scale.verdict(share, noise_share),
        "warning": "; ".join(warnings_of(pair)),
    }


def measure_sources(results: Results, scale: Scale, paper: Mapping[str, str]) -> list[Record]:
    return [
        measure_source(source, results, scale) | {"paper_verdict": paper.get(key, "")}
        for key, source in SOURCES.items()
    ]


def error_sources(
    posteriors: Results, mesh_error: xr.Dataset, scale: Scale, paper: Mapping[str, str]
) -> Report:
    """`posteriors` holds the default panels, and `paper` the words of Table 1."""
    exact, fmm_error = posteriors["exact"], float(mesh_error["fmm_rms"])
    panels = {name: _measure_panel(each, exact) for name, each in posteriors.items()}
    records = [
        {
            **row,
            **{
                f"{side}_{key}": value
                for side in ("before", "after")
                for key, value in panels[row[side]].items()
            },
            "exact_warning": warning_of(exact),
            "fmm_mesh_error": fmm_error if row["after"] == "fmm_mcmc" else None,
        }
        for row in measure_sources(posteriors, scale, paper)
    ]
    sigma = float(exact["sigma"].mean())
    mesh = (
        f"Last row: with {mesh_error.attrs['fmm_intervals']} intervals a cell, fast marching is "
        f"off by {fmm_error:.2g} s rms on draws from the prior, {fmm_error / sigma:.1f} × σ. The "
        f"solver of (g) is off by {float(mesh_error['graph_rms']):.2g} s."
    )
    ablations = {name: each for name, each in posteriors.items() if name != "exact"}
    effects = Table(
        "Sources of error, and their measured effects",
        [_effect_row(row) | {"Paper's": row["paper_verdict"]} for row in records],
        [DEFINITION, scale.explanation, mesh, *footnotes(warnings_of(ablations))],
    )
    return Report(records, [effects, _panel_table(posteriors, panels)])


def solver_or_chains(posteriors: Results, scale: Scale) -> Report:
    """Table 1's last row, split by a long run on the same fast marching."""
    records = [measure_source(source, posteriors, scale) for source in _SPLIT]
    notes = [
        "(f) and (h) sample one posterior, so all of the distance between them is sampling error, "
        "and a verdict of unresolved there means that the chains' own scatter accounts for it. "
        "Distances do not add: the second and third rows together are at least the first.",
        DEFINITION,
        scale.explanation,
        *footnotes(warnings_of(posteriors)),
    ]
    title = "Different forward modellers: the solver, or the chains?"
    return Report(records, [Table(title, [_effect_row(row) for row in records], notes)])


def with_noise(distance: float, noise: float) -> str:
    return f"{distance:.3f} ({noise:.3f})"


def _measure_panel(posterior: xr.Dataset, exact: xr.Dataset) -> Record:
    effect = measure_effect(posterior, exact)
    return {
        "to_exact": effect.distance,
        "to_exact_noise": effect.noise,
        "noise": float(cell_noise(posterior).mean()),
        "asymmetry": asymmetry(posterior),
        "solves": int(posterior.attrs["forward_solves"]),
    }


def _effect_row(row: Record) -> dict[str, str]:
    where = " inside" if row["judged_on"] == "inside" else ""
    return {
        "Source of error": row["source"],
        "Panels": f"{PANELS[row['before']].letter}, {PANELS[row['after']].letter}",
        "Effect, all cells": with_noise(row["distance"], row["noise"]),
        "Inside the array": with_noise(row["distance_inside"], row["noise_inside"]),
        "Rms change of mean, std": f"{row['rms_mean']:.2f}, {row['rms_std']:.2f}",
        "Share": f"{100 * row['share']:.1f} %{where}",
        "Our verdict": flagged(row["verdict"], row["warning"]),
    }


def _panel_table(posteriors: Results, panels: Mapping[str, Record]) -> Table:
    def diagnostic(name: str, key: str, form: str) -> str:
        return format(posteriors[name].attrs[key], form) if key in posteriors[name].attrs else ""

    rows = [
        {
            "Panel": flagged(PANELS[name].label, warning_of(posteriors[name])),
            "Distance to exact": (
                "" if name == "exact" else with_noise(panel["to_exact"], panel["to_exact_noise"])
            ),
            "Own noise": f"{panel['noise']:.3f}",
            "Asymmetry": f"{panel['asymmetry']:.3f}",
            "Forward solves": f"{panel['solves']:,}",
            "Worst R-hat": diagnostic(name, "rhat_max", ".3f"),
            "Least ESS": diagnostic(name, "ess_min", ",.0f"),
        }
        for name, panel in panels.items()
    ]
    note = (
        "Distances are in s/km, over all cells. Asymmetry is the rms departure of the mean map "
        "from the symmetries of the test. Each method counts solves of its own forward model, and "
        "those differ in cost."
    )
    notes = [note, *footnotes(warnings_of(posteriors))]
    return Table("Each panel against the exact posterior", rows, notes)
