"""The appendix's claim: that the on-ray extension fails less as the cells shrink.

A trial traces the fastest ray of a sample, and changes the sample as its extension allows. The
extension claims the time along the old ray. A new solve says how late that claim is.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
import xarray as xr

from extomo.forward.graph import ShortestPath
from extomo.io.variables import TIME, variable
from extomo.paper.extensions.template import Template
from extomo.paper.priors import UniformPrior
from extomo.paper.settings import Section, uniform_prior
from extomo.paper.tables.writing import Record, Report, TextTable, with_noise
from extomo.support.arrays import Bools, Floats
from extomo.support.randomness import stream

# Odd, so that the stations stay in the middle of their cells.
_SPLITS = (1, 3, 9, 27)
_INTERVALS = 4
GROUNDS = ("The same ground, in finer cells", "A new draw for every cell")

# From a sample, the cells on its ray and the prior, to a model in its extension.
Move = Callable[[Floats, Bools, UniformPrior, np.random.Generator], Floats]


def _one_cell(sample: Floats, on: Bools, prior: UniformPrior, rng: np.random.Generator) -> Floats:
    chosen = np.arange(sample.size) == rng.choice(np.flatnonzero(on))
    return np.where(chosen, rng.uniform(prior.min, sample), sample)


def _together(sample: Floats, on: Bools, prior: UniformPrior, rng: np.random.Generator) -> Floats:
    return np.where(on, prior.min + rng.random() * (sample - prior.min), sample)


def _whole_box(sample: Floats, on: Bools, prior: UniformPrior, rng: np.random.Generator) -> Floats:
    return rng.uniform(np.where(on, prior.min, sample), np.where(on, sample, prior.max))


MOVES: dict[str, Move] = {
    "One cell on the ray falls": _one_cell,
    "All cells on the ray fall by one share": _together,
    "A draw from the whole box": _whole_box,
}


def shrinking_cells(
    *, prior: Section, station_inset: float, draws: int, sigma: float, seed: int
) -> xr.Dataset:
    """`lateness(ground, cells, move, trial)`, in s, across the template cut ever finer.

    There is a trial for each 2,000 `draws`.
    """
    template, bounds, trials = Template(station_inset), uniform_prior(prior), max(draws // 2000, 10)
    lateness = np.empty((len(GROUNDS), len(_SPLITS), len(MOVES), trials))
    for level, split in enumerate(_SPLITS):
        grid = template.grid.split(split, split)
        forward = ShortestPath(grid, template.geometry, _INTERVALS)
        for ground, trial in product(range(len(GROUNDS)), range(trials)):
            rng = stream(seed, "appendix", ground, trial)
            sample = bounds.draw(grid if ground else template.grid, 1, rng)[0]
            sample = sample if ground else template.grid.repeated(sample, split, split)
            [lengths] = forward.trace(sample)[1]
            models = np.array([move(sample, lengths > 0, bounds, rng) for move in MOVES.values()])
            lateness[ground, level, :, trial] = models @ lengths - forward.times(models)[:, 0]
    words = "the extension's time less the first arrival"
    late = variable("ground cells move trial", lateness.clip(0), words, TIME)
    return xr.Dataset({"lateness": late}, attrs={"sigma": sigma}).assign_coords(
        ground=variable("ground", np.array(GROUNDS), "what the sample is"),
        cells=variable("cells", Template.cells * np.array(_SPLITS), "cells along a side"),
        move=variable("move", np.array(list(MOVES)), "how the sample is changed"),
    )


def shrinking_report(result: xr.Dataset) -> Report:
    """The mean lateness and the share of failures, for each ground, move and size of cell."""
    records: list[Record] = []
    rows = []
    for ground, move in product(result["ground"].values, result["move"].values):
        row = {"Sample": str(ground), "Change": str(move)}
        for cells in result["cells"].values:
            late = result["lateness"].sel(ground=ground, move=move, cells=cells).values
            mean, noise = float(late.mean()), float(late.std() / np.sqrt(late.size))
            failed = float(np.mean(late > result.attrs["sigma"] / 10))
            trial = {"ground": str(ground), "move": str(move), "cells": int(cells)}
            records.append({**trial, "lateness": mean, "noise": noise, "failed": failed})
            row[f"{cells} × {cells}"] = f"{with_noise(mean, noise)}, {100 * failed:.0f} %"
        rows.append(row)
    note = (
        "Each cell gives the mean by which the extension's time is late, in s, with its noise in "
        f"brackets. It then gives the share of {result.sizes['trial']} trials in which that is "
        f"over {result.attrs['sigma'] / 10:g} s, a tenth of the datum's σ. Samples are draws from "
        "the prior, and rays are shortest paths."
    )
    return Report(records, [TextTable("The on-ray extension, as the cells shrink", rows, [note])])
