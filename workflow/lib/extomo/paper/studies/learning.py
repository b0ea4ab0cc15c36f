"""How near the learned rays come to the exact posterior, and what they need to get there."""

import json
import textwrap
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extomo.io.figures import BLUE, GREEN, ORANGE, PURPLE, RED, SKY
from extomo.io.variables import SLOWNESS, variable
from extomo.io.warning import warning_of
from extomo.paper.distances import bare_prior, measure_effect
from extomo.paper.figures.page import FULL, PRIOR_LINE, Page, cost_axes
from extomo.paper.figures.synthetic import error_by_solves
from extomo.paper.panels import Results, label_of
from extomo.paper.posteriors import Cost
from extomo.paper.studies.choices import Gathered, Settings, describe_variant, in_words
from extomo.paper.tables.errors import COSTS
from extomo.paper.tables.writing import Report, TextTable, flagged, unconverged, with_noise

_RIVALS = {
    "extension_only": (ORANGE, "s"),
    "datum_chains": (GREEN, "^"),
    "boosted_mixture": (RED, "P"),
    "gaussian_mixture": (SKY, "X"),
}


def measure_trials(learned: Sequence[xr.Dataset], exact: Sequence[xr.Dataset]) -> xr.Dataset:
    """For each `trial`, its settings, its cost, and its distance from its exact posterior."""
    trials = []
    for posterior, reference in zip(learned, exact, strict=True):
        settings, cost = json.loads(posterior.attrs["parameters"]), Cost.of(posterior)
        tracer, effect = settings["learned_rays"]["tracer"], measure_effect(posterior, reference)
        of_prior = measure_effect(bare_prior(reference), reference).distance
        columns: dict[str, tuple] = {
            "cells": (posterior["mean"].size, "unknowns"),
            "tracer": (tracer, "solver that traced the rays"),
            "intervals": (settings[tracer]["intervals"], "of its mesh, along a cell's edge"),
            "seed": (settings["seed"], "seed"),
            "solves": (cost.forward_solves, "solves that trace rays"),
            "distance": (effect.distance, "mean distance to the exact posterior", SLOWNESS),
            "noise": (effect.noise, "sampling error of that distance", SLOWNESS),
            "prior": (of_prior, "the bare prior's distance", SLOWNESS),
            "products": (cost.ray_products, "uses of stored rays"),
            "seconds": (cost.processor_seconds, "processor time", "s"),
            "warning": (warning_of(posterior) or warning_of(reference), "why not to trust it"),
        }
        trials.append(xr.Dataset({name: variable("", *each) for name, each in columns.items()}))
    return xr.concat(trials, "trial")


def learning(results: Gathered, settings: Settings) -> Report:
    """A record for each scenario and trial."""
    records = [
        {"scenario": name, **trial}
        for name, each in results.items()
        for trial in each["learning"].to_dataframe().to_dict("records")
    ]
    rows = [
        {
            "Setting": describe_variant(settings, row["scenario"]).label,
            **{key.title(): f"{row[key]:,}" for key in ("cells", "solves", "seed")},
            "Tracer": f"{in_words(row['tracer'])}, {row['intervals']} intervals",
            "Distance": flagged(with_noise(row["distance"], row["noise"]), row["warning"]),
            "The prior's": f"{row['prior']:.2f}",
            "Products": f"{row['products']:,}",
            "Processor seconds": f"{row['seconds']:.0f}",
        }
        for row in records
    ]
    notes = ["Distances are from the exact posterior, in s/km.", COSTS, *unconverged(records)]
    return Report(records, [TextTable("The learned rays", rows, notes)])


def learning_curves(results: Gathered, settings: Settings) -> Figure:
    """For each scenario, every method's distance from the exact posterior against its solves."""
    page = Page(FULL, 3.5, ["A hollow mark rests on chains that have not converged."])
    [panels] = page.grid((1, len(results)), (0.6, 0.75), (6.6 / len(results) - 0.1, 2.3), (0.1, 0))
    for axes, (scenario, each) in zip(panels, results.items(), strict=True):
        _draw_curves(axes, each, settings[scenario]["seed"])
        label = describe_variant(settings, scenario).label
        axes.set_title(textwrap.shorten(label, 36, placeholder="…"), size=7)
        axes.tick_params(labelleft=axes is panels[0])
    limits = np.array([axes.get_ylim() for axes in panels])
    for axes in panels:
        axes.set_ylim(limits.min(), limits.max())
    panels[0].set_ylabel("Distance to the exact posterior (s/km)")
    page.legend(panels[0].get_legend_handles_labels()[0], 0.02, columns=3)
    return page.figure


def _draw_curves(axes: Axes, results: Results, seed: int) -> None:
    exact, joint = results["exact"], results["informed_proposal"].isel(chains=-1)
    trials = results["learning"].to_dataframe()
    alike = ["cells", "tracer", "intervals"]
    trials = trials[(trials[alike] == trials[alike].iloc[0]).all(axis=1)]
    curve = trials[trials.seed == seed].sort_values("solves")
    axes.plot(curve.solves, curve.distance, "o-", c=BLUE, ms=3.5, label=label_of("learned_rays"))
    axes.plot(trials.solves, trials.distance, ".", c=BLUE, ms=2)
    doubted = curve[curve.warning != ""]
    axes.plot(doubted.solves, doubted.distance, "o", c=BLUE, mfc="white", ms=3.5)
    for name, (colour, marker) in _RIVALS.items():
        point = results[name].attrs["forward_solves"], measure_effect(results[name], exact).distance
        face = "white" if warning_of(results[name]) else colour
        axes.plot(*point, marker, c=colour, mfc=face, ms=5, label=label_of(name))
    face, label = "white" if warning_of(joint) else PURPLE, label_of("informed_proposal")
    curve = joint["solves_by_step"], joint["distance"]
    axes.plot(*curve, "v-", c=PURPLE, mfc=face, ms=4, label=label)
    axes.plot(*error_by_solves(exact, None), "--", c="black", label="(g) Exact: its own noise")
    axes.axhline(trials.prior.iloc[0], **PRIOR_LINE)
    cost_axes(axes, "Solves that trace rays")
