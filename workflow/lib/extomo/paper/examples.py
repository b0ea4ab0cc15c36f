"""Two small examples that the paper describes, for the tutorial.

*Three cells* is a problem small enough to see whole. It is our own, not that of Curtis (2020). A
ray crosses the first cell, and then forks: through the second cell, or through the third.

The *scale extension* is of the 1-D wave equation: stretch x and v alike, and no waveform changes.
"""

import numpy as np
import xarray as xr

from extomo.inference.marginals import Marginals
from extomo.io.variables import LENGTH, SLOWNESS, TIME, variable
from extomo.paper.extensions.analytic import BoxPosterior
from extomo.paper.extensions.boxes import Boxes
from extomo.paper.posteriors import DENSITY, VELOCITY, prior_attributes
from extomo.paper.priors import UniformPrior
from extomo.paper.settings import Section, uniform_prior
from extomo.support.arrays import Floats, Ints

RAYS = np.array([[1.0, 2.0, 0.0], [1.0, 0.0, 2.0]])  # km in each cell
_SAMPLES, _BINS, _POINTS_PER_BIN, _MOST_FORKS = 7, 40, 4, 12
_TIME, _SIGMA = 0.3, 0.03  # as shares of the way from the earliest time to the latest

SCALES = np.array([1.0, 0.6, 1.7, 2.5])
_WIDTH, _RECEIVER, _DURATION, _FREQUENCY = 6.0, 1.0, 4.5, 2.0  # km, km, s, Hz
# The same for every scale: on a mesh that was stretched too, the sums would be the same ones.
_SPACING, _TIME_STEP = 0.004, 0.0004
_TIMES = np.arange(0, _DURATION, _TIME_STEP)


def solve_three_cells(*, prior: Section) -> xr.Dataset:
    """One datum's marginals from the extensions of a few samples, and by brute force."""
    bounds = uniform_prior(prior)
    boxes, edges = staircase(bounds, _SAMPLES), bounds.bin_edges(_BINS)
    earliest, latest = RAYS[0].sum() * np.array([bounds.min, bounds.max])
    time, sigma = earliest + _TIME * (latest - earliest), _SIGMA * (latest - earliest)
    logs = BoxPosterior(boxes, edges).inside(np.array([time]), np.array([sigma]))[0]
    analytic = Marginals.from_logs(edges, logs)

    points = Marginals(bounds.bin_edges(_BINS * _POINTS_PER_BIN), np.empty(0)).centres
    models = np.stack(np.meshgrid(points, points, points), axis=-1).reshape(-1, 3)
    weights = np.exp(-0.5 * (((models @ RAYS.T).min(axis=1) - time) / sigma) ** 2)
    brute = Marginals.from_draws(edges, models, weights)

    forks = np.arange(1, _MOST_FORKS + 1)
    shares = covered_share(forks, _SAMPLES)
    return xr.Dataset(
        {
            "lower": variable("extension cell", boxes.lower, "lower bound", SLOWNESS),
            "upper": variable("extension cell", boxes.upper, "upper bound", SLOWNESS),
            "ray": variable("extension", boxes.lengths[:, 1:].argmax(axis=1), "branch of the fork"),
            "analytic": variable("cell slowness", analytic.pdf, "in the extensions", DENSITY),
            "brute_force": variable("cell slowness", brute.pdf, "by quadrature", DENSITY),
            "share": variable("cells", shares, "share of the prior covered"),
        },
        {
            "slowness": variable("slowness", brute.centres, "slowness at the bin centre", SLOWNESS),
            "cells": variable("cells", 1 + 2 * forks, "cells, with more forks in a row"),
        },
        prior_attributes(bounds) | {"time": time, "sigma": sigma, "forward_solves": _SAMPLES},
    )


def staircase(prior: UniformPrior, samples: int) -> Boxes:
    """Extensions of samples in which both branches tie, each less what the last one covers."""
    levels = prior.bin_edges(samples + 1)
    models = np.column_stack([np.full(samples, prior.max), levels[1:-1], levels[1:-1]])
    whole = Boxes.extending(models.repeat(2, axis=0), np.tile(RAYS, (samples, 1)), prior)
    on_branch = (whole.lengths > 0) & [False, True, True]
    lower = np.where(on_branch, levels[:-2].repeat(2)[:, None], whole.lower)
    return Boxes(prior, lower, whole.upper, whole.lengths)


def covered_share(forks: Ints, samples: int) -> Floats:
    """Of the prior, by as many samples and every ray that ties in them, for each number of forks.

    A model is covered if one sample's level lies between the two branches of every fork.
    """
    levels = np.arange(1, samples + 1)[:, None] / (samples + 1)
    between = (2 * levels * (1 - levels)) ** forks
    and_the_next = (2 * levels[:-1] * (1 - levels[1:])) ** forks
    return between.sum(axis=0) - and_the_next.sum(axis=0)


def _velocity(x: Floats) -> Floats:
    """In km/s, at x in km: a slow layer, and then a fast one."""
    return 2 - 0.4 * np.tanh((x - 1.8) / 0.03) + 0.9 * np.tanh((x - 2.6) / 0.03) + 0.5


def _waveform(stretch: float, speed_up: float) -> Floats:
    """The pressure at the receiver, by finite differences, with x and v times these factors.

    A Ricker wavelet drives the pressure at x = 0. The far end is too far for its echo to return.
    """
    x = np.arange(0, stretch * _WIDTH, _SPACING)
    courant = (speed_up * _velocity(x / stretch) * _TIME_STEP / _SPACING)[1:-1] ** 2
    phase = (np.pi * (_FREQUENCY * _TIMES - 1.2)) ** 2
    before, now, recorded = np.zeros(x.size), np.zeros(x.size), []
    for source in (1 - 2 * phase) * np.exp(-phase):
        before[1:-1] = 2 * now[1:-1] - before[1:-1] + courant * np.diff(now, 2)
        before[0] = source
        before, now = now, before
        recorded.append(now[round(stretch * _RECEIVER / _SPACING)])
    return np.array(recorded)


def simulate_family() -> xr.Dataset:
    """One simulation for each scale, and a control in which the velocity alone is scaled."""
    x = np.linspace(0, _WIDTH, 400)
    velocities = np.outer(SCALES, _velocity(x))
    direct = np.array([_waveform(scale, scale) for scale in SCALES])[:, ::10]
    control = _waveform(1, SCALES[2])[::10]
    errors = np.linalg.norm(direct - direct[0], axis=1) / np.linalg.norm(direct[0])
    return xr.Dataset(
        {
            "x": variable("scale point", np.outer(SCALES, x), "position", LENGTH),
            "velocity": variable("scale point", velocities, "velocity", VELOCITY),
            "receiver_x": variable("scale", SCALES * _RECEIVER, "x of the receiver", LENGTH),
            "pressure": variable("scale time", direct, "by a simulation of that model"),
            "error": variable("scale", errors, "relative rms departure from the first waveform"),
            "control": variable("time", control, "with the velocity alone scaled"),
        },
        {
            "scale": variable("scale", SCALES, "factor on x and on velocity"),
            "time": variable("time", _TIMES[::10], "time", TIME),
        },
        {"control_scale": SCALES[2]},
    )
