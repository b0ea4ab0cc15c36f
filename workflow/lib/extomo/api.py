"""From a survey to a posterior and its figures, with no workflow: check, call, return."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from extomo.geometry.stations import Survey
from extomo.io.variables import is_map
from extomo.support.errors import InputError
from extomo.survey.answers.ask import answer, answers_dataset, save_answers
from extomo.survey.options import Look, Picking, Questions, Reading, Settings, Simulation, user_path
from extomo.survey.output.figures import draw_figure
from extomo.survey.output.folder import Folder
from extomo.survey.picks import read
from extomo.survey.picks.picks import Picks
from extomo.survey.result import read_inversion
from extomo.survey.run import invert_picks


def pick(
    records: str | Path | Iterable[str | Path], *, out: str | Path | None = None, **options: Any
) -> pd.DataFrame:
    """The first breaks of shot records, each with its error. This is ``extomo pick``.

    Parameters
    ----------
    records : str, Path, or several
        SEG-2, SEG-Y or SU files, or a pattern such as ``"records/*.dat"``.
    out : str or Path
        A folder for ``picks.csv`` and ``review.html``. Edits that were saved there are kept.
        Without one, nothing is written.
    **options
        The command's flags with ``_`` for ``-``, as in ``shots="shots.csv"``.

    Returns
    -------
    pandas.DataFrame
        The table of ``picks.csv``, in m and ms. ``attrs["summary"]`` says what was found of the
        geometry and of time zero, what was left out, and any doubts.

    Examples
    --------
    >>> picks = extomo.pick("examples/line.sgy")
    >>> list(picks.columns[-2:]), picks["record"].nunique()
    (['time_ms', 'error_ms'], 9)
    """
    from extomo.survey.records.run import pick_records  # ObsPy is slow to load

    paths = map(user_path, [records] if isinstance(records, str | Path) else records)
    return pick_records(list(paths), Picking.read(options), None if out is None else user_path(out))


def read_picks(path: str | Path, **options: Any) -> Picks:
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
    Picks
        It has the arrays ``stations``, ``pairs``, ``times`` and ``errors``, in the file's own
        units. Print it to see what was read, and any doubts.

    Examples
    --------
    >>> picks = extomo.read_picks("examples/line.csv")
    >>> picks.times.size
    216
    """
    return read.read_picks(user_path(path), Reading.read(options))


def invert(
    survey: Picks | Survey, grid: Any = None, prior: Any = None, **options: Any
) -> xr.Dataset:
    """The posterior of slowness, from a file's picks or from a survey, a grid and a prior.

    With picks, this is ``extomo invert``, and the result is in the file's own units. With a
    `Survey`, every choice is yours, the noise is Gaussian, and the result is labelled in km and s.

    Parameters
    ----------
    survey : Picks or Survey
        The times, and where they were measured.
    grid : Grid
        The cells. It goes only with a `Survey`.
    prior : UniformPrior, UniformVelocityPrior or CorrelatedPrior
        It goes only with a `Survey` too.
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
        Maps such as ``mean`` and ``std``, and the ``draws``. For picks, the attribute ``trusted``
        is 1 or 0, and ``verdict`` says why. Any result that is not to be trusted has a ``warning``.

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
    if not isinstance(survey, Picks):
        from extomo.paper.inversion import invert_survey  # picks need none of the samplers

        return invert_survey(survey, grid, prior, **options)
    if grid is not None or prior is not None:
        raise InputError(
            "picks take their grid and prior from keywords, such as cells=(20, 10) and "
            "interfaces=0; a Grid and a prior of your own go with a Survey"
        )
    out, threads, overwrite = (options.pop(name, None) for name in ("out", "threads", "overwrite"))
    settings = Settings.read(survey.reading.changed() | options)
    if any(getattr(settings, name) != value for name, value in survey.reading):
        survey = read.read_picks(survey.path, settings)
    folder = None if out is None else user_path(out)
    return invert_picks(survey, settings, folder, threads, bool(overwrite), say=lambda text: None)


def simulate(
    ground: str | Path,
    layout: str | Path | None = None,
    *,
    out: str | Path | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The picks that a ground would give. This is ``extomo simulate``.

    Parameters
    ----------
    ground : str or Path
        A table of layers, regions or cells, or a stored result.
    layout : str or Path
        Any file of picks, with or without times. In its place, give ``spread=(24, 5)``.
    out : str or Path
        A folder for ``picks.csv`` and the figures. ``invert=True`` needs one.
    **options
        The command's flags with ``_`` for ``-``, as in ``noise="0.5 ms"``.

    Returns
    -------
    pandas.DataFrame
        The layout's columns, and ``time_ms``. ``attrs["summary"]`` has what the command prints.

    Examples
    --------
    >>> picks = extomo.simulate("examples/line_ground.csv", spread=(24, 4), shots=[-2])
    >>> round(float(picks["time_ms"][0]), 1)
    3.6
    """
    from extomo.survey.simulation import run

    threads, overwrite = (options.pop(name, None) for name in ("threads", "overwrite"))
    picks, folder = (None if each is None else user_path(each) for each in (layout, out))
    given = user_path(ground), picks, Simulation.read(options), folder, threads, bool(overwrite)
    return run.simulate(*given, say=lambda text: None)


def plot_inversion(result: xr.Dataset, figure: str = "mean", **look: Any) -> Figure:
    """One of the figures of ``extomo invert``. This is ``extomo plot``.

    Parameters
    ----------
    result : xarray.Dataset
        A result from picks.
    figure : str
        It is mean, times, interval, lower, upper, draws, uncertainty, narrowing, rays or residuals.
        A volume also has sections and bedrock.
    **look
        ``range`` and ``contours`` are velocities, in the survey's units or followed by one, as in
        ``range=(300, 4000, "m/s")``. ``exaggeration`` stretches a section's vertical axis.

    Returns
    -------
    matplotlib.figure.Figure
        It shows itself in a notebook.

    Examples
    --------
    >>> result = extomo.invert(extomo.read_picks("examples/crosshole.csv"), method="linearised")
    >>> extomo.plot_inversion(result, "uncertainty").savefig("uncertainty.png")
    """
    return draw_figure(read_inversion(result), figure, Look.read(look))


def ask(
    result: xr.Dataset | str | Path, *, out: str | Path | None = None, **questions: Any
) -> xr.Dataset:
    """Answers from the draws of a result, each with its 90 % interval. This is ``extomo ask``.

    Parameters
    ----------
    result : xarray.Dataset, str or Path
        A result from picks, or its folder or file.
    out : str or Path
        A folder for the tables and figures. Without one, nothing is written.
    **questions
        The command's flags with ``_`` for ``-``: ``depth_to``, ``slower_than``, ``faster_than``,
        ``at`` and ``next=True``, which ``within`` and ``down_to`` may limit. A velocity is a number
        in the survey's units, or has its own, as in ``"1800 m/s"``. Lengths are in the survey's.
        A list for ``depth_to`` or ``at`` asks of each; later answers' names end in ``_2`` and on.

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
    asked, result = Questions.read(questions), read_inversion(result)
    if result["mean"].ndim == 2 and not is_map(result):  # in a section, each number is a place
        asked = asked.model_copy(update={"at": tuple((x,) for at in asked.at for x in at)})
    answers = answer(result, asked)
    if out is not None:
        save_answers(result, answers, Folder(user_path(out)))
    return answers_dataset(result, answers)
