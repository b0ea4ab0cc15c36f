"""From a survey to a posterior and its figures, with no workflow: check, call, return."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, overload

import xarray as xr
from matplotlib.figure import Figure

from extomo.cli.flags import parse_keywords
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Survey
from extomo.paper.inversion import Given, invert_given
from extomo.paper.priors import Prior
from extomo.paper.samplers.diagnostics import Goal
from extomo.support.errors import InputError
from extomo.survey.answers.ask import Questions, answer, answers_dataset, save_answers
from extomo.survey.options import SITE, Reading, Settings, changed
from extomo.survey.output.drawing.look import Look
from extomo.survey.output.figures import draw_figure
from extomo.survey.output.redraw import read_inversion
from extomo.survey.pick_file import PickFile
from extomo.survey.run import invert_picks


def read_picks(path: str | Path, **options: Any) -> PickFile:
    """Read a file of picks, as ``extomo check`` does.

    Parameters
    ----------
    path : str or Path
        A table, or a picking program's own file.
    **options
        The command's flags for reading and for the site, with ``_`` for ``-``, as in
        ``time_unit="ms"`` or ``columns={"time": "Laufzeit"}``.

    Returns
    -------
    PickFile
        It has the arrays ``stations``, ``pairs``, ``times`` and ``errors``, in the file's own
        units. Print it to see what was read, and any doubts.

    Examples
    --------
    >>> picks = extomo.read_picks("examples/line.csv")
    >>> picks.times.size
    216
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
    """The posterior of slowness, from a file's picks or from a survey, a grid and a prior.

    With picks, this is ``extomo invert``, and the result is in the file's own units. With a
    `Survey`, every choice is yours, the noise is Gaussian, and the result is labelled in km and s.

    Parameters
    ----------
    survey : PickFile or Survey
        The times, and where they were measured.
    grid : Grid
        The cells. It goes only with a `Survey`.
    prior : UniformPrior, UniformVelocityPrior, CorrelatedPrior or str
        An object for a `Survey`. For picks it is a name that ``--prior`` takes, or is left out.
    **options
        For picks, the command's flags with ``_`` for ``-``, as in ``cells=(20, 10)``. Nothing is
        written unless ``out`` names a folder, which also lets an interrupted run resume.

        For a `Survey`, ``method`` is ``"exact"``, which samples until the ``goal`` is met, or
        ``"extensions"``, the paper's biased estimate. ``infer_noise`` samples a factor on σ.
        ``start_from_extensions`` gives the sampler the paper's rays to begin with.
        ``field="spline"`` joins velocities at the cells' centres by cubic B-splines.

        Both take ``seed`` and ``threads``. No result depends on the threads.

    Returns
    -------
    xarray.Dataset
        Maps such as ``mean`` and ``std``, and the ``draws``. For picks, the attribute ``verdict``
        says how far to trust it. Any result that is not to be trusted has a ``warning``.

    Examples
    --------
    >>> picks = extomo.read_picks("examples/crosshole.csv")
    >>> result = extomo.invert(picks, method="linearised", cells=(8, 12))
    >>> result["velocity_mean"].shape
    (12, 8)

    >>> survey = extomo.Survey(extomo.Geometry.ring(4, radius=1), [2.8, 4, 2.8, 2.8, 4, 2.8], 0.1)
    >>> posterior = extomo.invert(survey, extomo.Grid.square(2, 2), extomo.UniformPrior(1, 3))
    >>> round(float(posterior["mean"].mean())), posterior.attrs["converged"]
    (2, 1)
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
    """One of the figures of ``extomo invert``. This is ``extomo plot``.

    Parameters
    ----------
    result : xarray.Dataset
        A result from picks.
    figure : str
        It is mean, times, interval, lower, upper, draws, uncertainty, narrowing, rays, residuals or
        convergence. A volume also has sections and bedrock.
    range, contours : sequence
        Velocities, in the survey's units or followed by one, as in ``(300, 4000, "m/s")``.
    exaggeration : float
        The factor by which a section's vertical axis is stretched.

    Returns
    -------
    matplotlib.figure.Figure
        It shows itself in a notebook.

    Examples
    --------
    >>> result = extomo.invert(extomo.read_picks("examples/crosshole.csv"), method="linearised")
    >>> extomo.plot_inversion(result, "uncertainty").savefig("uncertainty.png")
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
    """Answers from the draws of a result, each with its 90 % interval. This is ``extomo ask``.

    A velocity is a number in the survey's units, or has its own, as in ``"1800 m/s"``. Lengths are
    in the survey's unit.

    Parameters
    ----------
    result : xarray.Dataset, str or Path
        A result from picks, or its folder or file.
    depth_to : velocity
        Asks where the ground first reaches it.
    slower_than, faster_than : velocity
        Asks for each cell's chance, and for the area or volume.
    at : float or pair of floats
        Asks what a borehole would find at that x, or at that x and y.
    within : str or Path
        The file of a polygon that limits the questions.
    down_to : float
        A depth that limits an area or a volume.
    next : bool
        Asks which shots and which borehole would narrow the answer most.
    out : str or Path
        A folder for the tables and figures. Without one, nothing is written.

    Returns
    -------
    xarray.Dataset
        The variables of ``answers.nc``. Its attribute ``summary`` has the answers in words.

    Examples
    --------
    >>> result = extomo.invert(extomo.read_picks("examples/crosshole.csv"), method="linearised")
    >>> answers = extomo.ask(result, slower_than="1900 m/s")
    >>> bool(answers["area_lower"] <= answers["area"] <= answers["area_upper"])
    True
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
