"""The paper's Table 1, in numbers."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import xarray as xr

from extomo.io.warning import warning_of
from extomo.paper.analysis.cells import asymmetry, inside_array
from extomo.paper.analysis.digits import per_cent, with_noise
from extomo.paper.analysis.distances import cell_noise, measure_effect, prior_std
from extomo.paper.analysis.verdicts import UNRESOLVED, Scale
from extomo.paper.panels import PANELS, Results, warnings_of
from extomo.paper.tables.writing import Record, Report, Table, flagged, footnotes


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
    Source("By the paper's chains", "joint_posterior", "fmm_mcmc"),
    Source("The solver alone: the row of Table 1", "joint_posterior", "fmm_converged"),
    Source("The paper's chains alone", "fmm_converged", "fmm_mcmc"),
    Source("Fast marching against the exact posterior", "fmm_converged", "exact"),
    Source("The traced rays against the exact posterior", "joint_posterior", "exact"),
)
DEFINITION = (
    "An effect is the 1-Wasserstein distance between two panels' marginals, averaged over cells, "
    "in s/km. Its noise, in brackets, is the distance that sampling error alone would give, from "
    "independent chains or batches. Panels (b) and (c) weigh the same draws, so theirs is small."
)

BY_CONSTRUCTION = (
    "Selected rays are chosen to give the traced rays' times, so a negligible effect of the rays "
    "follows largely by construction. It shows that 61 rays can be enough, not that any 61 are."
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
        "effect": judged.distance,
        "effect_noise": judged.noise,
        "share": share,
        "noise_share": noise_share,
        "verdict": scale.verdict(share, noise_share),
        "warning": "; ".join(warnings_of(pair)),
        "within_noise": int(scale.is_within_noise(share, noise_share)),
    }


def verdict_in_words(row: Record) -> str:
    """It says so if a row is negligible only because its noise is too."""
    is_bounded = row["within_noise"] and row["verdict"] != UNRESOLVED
    return row["verdict"] + " (within noise)" * is_bounded


def measure_sources(results: Results, scale: Scale, paper: Mapping[str, str]) -> list[Record]:
    return [
        measure_source(source, results, scale) | {"paper_verdict": paper.get(key, "")}
        for key, source in SOURCES.items()
    ]


def error_sources(
    posteriors: Results,
    mesh_error: xr.Dataset,
    dictionary: xr.Dataset,
    scale: Scale,
    paper: Mapping[str, str],
) -> Report:
    """`posteriors` holds the default panels, and `paper` the words of Table 1."""
    exact, fmm_error = posteriors["exact"], float(mesh_error["fmm_rms"])
    panels = {name: _measure_panel(each, exact) for name, each in posteriors.items()}
    recipe, lateness = measure_source(_SPLIT[0], posteriors, scale), float(dictionary["lateness"])
    last_row = {
        "fmm_mesh_error": fmm_error,
        **{f"paper_chains_{key}": recipe[key] for key in ("distance", "noise", "warning")},
    }
    records = [
        {
            **row,
            **{
                f"{side}_{key}": value
                for side in ("before", "after")
                for key, value in panels[row[side]].items()
            },
            "exact_warning": warning_of(exact),
            **{
                key: value if row["after"] == "fmm_converged" else None
                for key, value in last_row.items()
            },
            "lateness": lateness if row["after"] == "rays_5000" else None,
        }
        for row in measure_sources(posteriors, scale, paper)
    ]
    sigma = float(exact["sigma"].mean())
    rays = f"The template's rays are {lateness:+.2f} s from the traced ones on average."
    rays = warning_of(dictionary) or f"{rays} {BY_CONSTRUCTION * dictionary.attrs['selected']}"
    by_recipe = flagged(with_noise(recipe["distance"], recipe["noise"]), recipe["warning"])
    mesh = (
        f"The forward modellers are compared on panel (h), the posterior that the paper's chains, "
        f"(f), aim at. With {mesh_error.attrs['fmm_intervals']} intervals a cell, fast marching is "
        f"{fmm_error:.2g} s rms from the cells' first arrivals on draws from the prior, "
        f"{fmm_error / sigma:.1f} × σ. The solver of (g) is off by "
        f"{float(mesh_error['graph_rms']):.2g} s."
    )
    ablations = {name: each for name, each in posteriors.items() if name != "exact"}
    effects = Table(
        "Sources of error, and their measured effects",
        [
            _effect_row(row)
            | {"Paper's": row["paper_verdict"]}
            | {"By the paper's chains (e, f)": by_recipe * (row["after"] == "fmm_converged")}
            for row in records
        ],
        [DEFINITION, scale.explanation, rays, mesh, *footnotes(warnings_of(ablations))],
    )
    return Report(records, [effects])


def solver_or_chains(posteriors: Results, scale: Scale) -> Report:
    """Table 1's last row by the paper's chains, split at the converged ones."""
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
        "Share": f"{per_cent(row['share'], row['noise_share'])} %{where}",
        "Our verdict": flagged(verdict_in_words(row), row["warning"]),
    }
