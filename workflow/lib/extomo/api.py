"""From a survey to a posterior and its figures, with no workflow: check, call, return."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, overload

import xarray as xr
from matplotlib.figure import Figure

from extomo.answers.ask import Questions, answer, answers_dataset, save_answers
from extomo.cli.flags import parse_keywords
from extomo.errors import InputError
from extomo.inference.diagnostics import Goal
from extomo.inversion.drawing.look import Look
from extomo.inversion.figures import draw_figure
from extomo.inversion.pick_file import PickFile
from extomo.inversion.posterior import Given, invert_given
from extomo.inversion.redraw import read_inversion
from extomo.inversion.run import invert_picks
from extomo.inversion.settings import Settings, changed
from extomo.model.grid import Grid
from extomo.model.survey import Survey
from extomo.picks.options import SITE, Reading
from extomo.priors.fixed import Prior


def read_picks(path: str | Path, **options: Any) -> PickFile:
    """Read a file of picks as `extomo check` does. Print the result to see what was read.

    `options` are the command's reading flags, with `_` for `-`, as in `time_unit="ms"` or
    `columns={"time": "Laufzeit"}`.
    """
    return PickFile.read(path, parse_keywords(Reading, options))


@overload
def invert(
    survey: PickFile,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    **options: Any,
) -> xr.Dataset: ...
@overload
def invert(
    survey: Survey,
    grid: Grid,
    prior: Prior,
    *,
    method: Literal["exact", "extensions"] = "exact",
    goal: Goal | None = None,
    infer_noise: bool = False,
    start_from_extensions: bool = False,
    field: Literal["cells", "spline"] = "cells",
    seed: int = 1,
    threads: int | None = None,
) -> xr.Dataset: ...
def invert(survey: PickFile | Survey, grid: Any = None, prior: Any = None, **options: Any) -> Any:
    """The posterior of slowness, as an `xarray.Dataset`. Results do not depend on `threads`.

    `invert(picks, **options)`, with picks from `read_picks`, is `extomo invert`: the options are
    its flags, with `_` for `-`, as in `cells=(20, 10)`. The result is in the file's own units, and
    its attribute `verdict` says how far to trust it. With `out`, that folder is written too.

    `invert(survey, grid, prior, *, method="exact", goal=None, infer_noise=False,
    start_from_extensions=False, field="cells", seed=1, threads=None)` takes every choice from you,
    and labels the result in km and s. One that is not to be trusted says why in its `warning`.

    - `method`: `exact` samples the true posterior until `goal` is met or its budget ends.
      `extensions` is the paper's instant estimate.
    - `infer_noise` samples a common factor on the survey's σ.
    - `start_from_extensions` gives the sampler's surrogate the paper's rays to begin with.
    - `field="spline"` puts a node at each cell's centre, and joins their velocities by B-splines.
    """
    if not isinstance(survey, PickFile):
        return _invert_survey(survey, grid, prior, **options)
    if grid is not None or isinstance(prior, Prior):
        raise InputError(
            "picks take their grid and prior from keywords, such as cells=(20, 10) and "
            "prior='smooth'; a Grid and a prior of your own go with a Survey"
        )
    return _invert_picks(survey, prior=prior, **options)


def plot_inversion(
    result: xr.Dataset,
    figure: str = "mean",
    *,
    range: Any = None,
    contours: Any = None,
    exaggeration: float | None = None,
) -> Figure:
    """One of the figures of `extomo invert`, for a result from picks. This is `extomo plot`.

    `figure` is mean, times, interval, lower, upper, draws, uncertainty, narrowing, rays, residuals
    or convergence; a volume also has sections and bedrock. `range` and `contours` are velocities,
    in the survey's units or followed by one, as in `range=(300, 4000, "m/s")`. `exaggeration`
    stretches a section's vertical axis.
    """
    return draw_figure(result, figure, Look.read(range, contours, exaggeration))


def ask(
    result: xr.Dataset | str | Path,
    *,
    depth_to: Any = None,
    slower_than: Any = None,
    faster_than: Any = None,
    at: float | Sequence[float] | None = None,
    within: str | Path | None = None,
    down_to: float | None = None,
    next: bool = False,
    out: str | Path | None = None,
) -> xr.Dataset:
    """Answers from the draws of a `result`, or of its folder or file. This is `extomo ask`.

    A velocity is a number in the survey's units, or has its own, as in `depth_to="1800 m/s"`.
    Lengths are in the survey's unit. The dataset has the variables of `answers.nc`, and its
    attribute `summary` has the answers in words. Files are written only in a folder `out`.
    """
    questions = Questions.read(locals())
    if not isinstance(result, xr.Dataset):
        result = read_inversion(Path(result))
    elif "velocity_mean" not in result:
        raise InputError("result: not from a file of picks")
    answers = answer(result, questions)
    if out is not None:
        save_answers(result, answers, Path(out), report=None)
    return answers_dataset(result, answers)


def _invert_picks(
    picks: PickFile,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    **options: Any,
) -> xr.Dataset:
    if site := {name: options.pop(name) for name in SITE if name in options}:
        given = changed(parse_keywords(Reading, site))
        picks = PickFile.read(picks.path, replace(picks.reading, **given))
    settings, folder = parse_keywords(Settings, options), None if out is None else Path(out)
    return invert_picks(picks, settings, folder, threads, overwrite, say=lambda text: None)


def _invert_survey(
    survey: Survey,
    grid: Grid,
    prior: Prior,
    *,
    method: str = "exact",
    goal: Goal | None = None,
    infer_noise: bool = False,
    start_from_extensions: bool = False,
    field: str = "cells",
    seed: int = 1,
    threads: int | None = None,
) -> xr.Dataset:
    if not (isinstance(survey, Survey) and isinstance(grid, Grid) and isinstance(prior, Prior)):
        raise InputError(
            "invert needs picks from read_picks, or else a Survey, a Grid, and a UniformPrior or "
            "CorrelatedPrior"
        )
    if seed < 0 or (threads is not None and threads < 1):
        raise InputError("seed must be at least 0, and threads at least 1")
    given = Given(
        survey, grid, prior, seed, goal or Goal(), infer_noise, start_from_extensions, field
    )
    return invert_given(given, method, threads)
