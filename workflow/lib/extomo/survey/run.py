"""From picks to a result and its folder, never over an earlier one unasked."""

import hashlib
import json
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from extomo.io.netcdf import write_result
from extomo.support.atomic import write_text
from extomo.support.checkpoint import Checkpoint
from extomo.support.errors import InputError
from extomo.support.leases import Busy
from extomo.support.locks import locked
from extomo.support.running import Progress, cores
from extomo.support.sources import source_digest
from extomo.support.words import Facts, as_text
from extomo.survey.assess.dataset import arviz_groups, fit_dataset, result_dataset
from extomo.survey.assess.verdict import judge
from extomo.survey.first_run import compiling_beside, must_compile
from extomo.survey.model.plan import Plan, describe_plan, make_plan
from extomo.survey.options import GOALS, Reading, Settings
from extomo.survey.output.export import ENDINGS
from extomo.survey.output.figures import (
    FIRST_FIT,
    FORMATS,
    VOLUME_FIGURES,
    save_figures,
    save_first_fit,
)
from extomo.survey.output.report import report_page
from extomo.survey.pick_file import PickFile
from extomo.survey.picks.describe import describe_picks
from extomo.survey.solve import Earlier, Solution, Watcher, solve

_POSTERIOR = "posterior.nc"
ANSWERS, ANSWER_TOPICS = "answers.nc", ("depth_to", "probability", "borehole", "next")
_BESIDE_POSTERIOR = (
    "summary.txt",
    "report.html",
    # A volume's figures include a plane's.
    *(f"{name}.{each}" for name in VOLUME_FIGURES for each in FORMATS),
    *(f"posterior{end}" for end in ENDINGS),
    ANSWERS,
    *(f"answers_{topic}.{each}" for topic in ANSWER_TOPICS for each in ("csv", *FORMATS)),
)
_RESULTS = (_POSTERIOR, *_BESIDE_POSTERIOR)
_PROVISIONAL = "PROVISIONAL: the run had not ended when this was written"
_RUN = {"exact": "chains run", "ensemble": "members are fitted"}
_REST = 12  # between provisional results, in times that writing one takes
_CHECKPOINT, _STRUCTURES = ".checkpoint.npz", ".structures.npz"
# Holds the fingerprint of the run that has begun in a folder and not yet ended.
_UNFINISHED = ".unfinished"


def invert_file(
    path: Path,
    out: Path,
    reading: Reading,
    settings: Settings,
    threads: int | None = None,
    overwrite: bool = False,
    say: Callable[[str], None] = print,
    progress: Progress | None = None,
    shares: Sequence[Path] = (),
) -> xr.Dataset:
    """`extomo invert`: read a file, and invert its picks."""
    picks = PickFile.read(path, reading)
    return invert_picks(picks, settings, out, threads, overwrite, say, progress, shares)


def invert_picks(
    picks: PickFile,
    settings: Settings,
    out: Path | None,
    threads: int | None = None,
    overwrite: bool = False,
    say: Callable[[str], None] = print,
    progress: Progress | None = None,
    shares: Sequence[Path] = (),
) -> xr.Dataset:
    """The result, in the picks' own units. Without `progress`, a bar is drawn.

    With `out`, the result's files are written there, and an interrupted run can resume. `shares`
    are the files of other jobs, as `shares.py` writes them: the structures, then the members.
    """
    if threads is not None and threads < 1:
        raise InputError("--threads: must be at least 1")
    plan = make_plan(picks, settings)
    read, chosen = describe_picks(picks), describe_plan(plan)

    def written(solution: Solution, is_provisional: bool) -> tuple[xr.Dataset, Facts]:
        result = result_dataset(plan, solution)
        if is_provisional:
            result.attrs.update(provisional=1, converged=0, warning=_PROVISIONAL)
        judged = judge(result, len(picks.remarks.doubts + plan.knowledge.remarks.doubts))
        result.attrs["summary"] = "\n\n".join(map(as_text, (judged, chosen, read))) + "\n"
        result.attrs["verdict"] = dict(judged)["Verdict"]
        result.attrs["history"] = picks.command(settings)
        if out:
            _write_folder(out, result, picks, judged, chosen, read)
        return result, judged

    claim = _claim(out, plan, overwrite) if out else nullcontext()
    # Linear algebra on several threads rounds differently, and the chains would follow it.
    with claim as checkpoint, threadpool_limits(1):
        say(f"{as_text(read)}\n\n{as_text(chosen)}\n")
        watcher, earlier = Watcher(), Earlier()
        if out:
            first, *others = (checkpoint_for(plan, path) for path in shares or [out / _STRUCTURES])
            earlier = Earlier(first, others)
            (out / FIRST_FIT).unlink(missing_ok=True)
        if out and checkpoint and plan.method in GOALS:
            if checkpoint.load():
                say("Resuming from the checkpoint.")
            say(f"A first picture will be in {out / FIRST_FIT} while the {_RUN[plan.method]}.")
            watcher = Watcher(
                on_first_fit=lambda slowness: save_first_fit(fit_dataset(plan, slowness), out),
                on_round=_now_and_then(lambda solution: written(solution(), True)),
            )
        if is_first := must_compile("volume" if picks.frame.is_volume else plan.method):
            say("This first run also compiles the solvers, in about half a minute. They are kept.")
        has_help = is_first and plan.method in GOALS and (threads or cores()) > 1
        has_help &= not picks.frame.is_volume  # the other kernels are a plane's
        bar = _progress_bar("compiling" if is_first else "preparing")
        with (
            compiling_beside(plan.method) if has_help else nullcontext(),
            nullcontext(progress) if progress else bar as report,
        ):
            solution = solve(plan, threads, checkpoint, watcher._replace(progress=report), earlier)
        result, judged = written(solution, False)
    wrote = f"\n\nWrote report.html, posterior.nc, summary.txt and figures in {out}"
    say(as_text(judged) + wrote * bool(out))
    return result


def _now_and_then(write: Callable[[Any], object]) -> Callable[[Any], None]:
    """It writes at the first call, and then so seldom that this stays a small share of the run."""
    due = 0.0

    def call(offer: Any) -> None:
        nonlocal due
        if (start := time.monotonic()) >= due:
            write(offer)
            due = start + _REST * (time.monotonic() - start)

    return call


def _write_folder(
    out: Path, result: xr.Dataset, picks: PickFile, judged: Facts, chosen: Facts, read: Facts
) -> None:
    """All of an earlier result goes, its exports and answers too, so that no file is left stale."""
    write_result(result, out / _POSTERIOR, arviz_groups(result))
    for name in _BESIDE_POSTERIOR:
        (out / name).unlink(missing_ok=True)
    left_out = [(f"line {line}", why) for line, why in sorted(picks.remarks.left_out.items())]
    rows = as_text([("Left out", f"{line}: {why}") for line, why in left_out])
    write_text(out / "summary.txt", result.attrs["summary"] + f"\n{rows}\n" * bool(rows))
    if "provisional" in result.attrs:
        return
    figures = [*save_figures(result, out), *out.glob(FIRST_FIT)]
    write_text(out / "report.html", report_page(result, judged, chosen, read, left_out, figures))


@contextmanager
def _claim(out: Path, plan: Plan, overwrite: bool) -> Iterator[Checkpoint]:
    """Take a folder that is free, or whose unfinished run is this one, and yield its checkpoint."""
    for folder in (out, *out.parents):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"--out: {folder} is a file, not a folder")
    out.mkdir(parents=True, exist_ok=True)
    marker, lock, key = out / _UNFINISHED, ExitStack(), _fingerprint(plan)
    try:
        lock.enter_context(locked(out / ".lock", wait=False))
    except Busy:
        raise InputError(f"--out: another inversion is running in {out}") from None
    with lock:
        resuming = marker.exists() and marker.read_bytes() == key.encode()
        if not (overwrite or resuming):
            cure = "choose another folder, or give --overwrite"
            if (out / _CHECKPOINT).exists():
                raise InputError(
                    f"--out: {out} holds an unfinished run with other picks or settings; "
                    f"repeat that command to resume it, {cure}"
                )
            if earlier := [name for name in _RESULTS if (out / name).exists()]:
                raise InputError(f"--out: {out / earlier[0]} exists; {cure}")
        write_text(marker, key)
        checkpoint = checkpoint_for(plan, out / _CHECKPOINT)
        yield checkpoint
        checkpoint.discard()
        (out / _STRUCTURES).unlink(missing_ok=True)
        marker.unlink()


def checkpoint_for(plan: Plan, path: Path) -> Checkpoint:
    """It ignores what another plan, or other code, has saved."""
    return Checkpoint(path, _fingerprint(plan) + source_digest("extomo.survey.solve"))


def _fingerprint(plan: Plan) -> str:
    digest = hashlib.sha256(json.dumps(asdict(plan.settings)).encode())
    digest.update(repr((plan.picks.frame, plan.picks.site.layout, plan.layout.water)).encode())
    known = plan.knowledge
    digest.update(repr((known.holes, known.logs, known.regions)).encode())
    for values in (
        plan.picks.stations,
        plan.picks.pairs,
        plan.picks.times,
        plan.sigma,
        plan.layout.passable,
        plan.picks.distances,
        plan.grid.centres,
    ):
        digest.update(np.ascontiguousarray(values).tobytes())
    return digest.hexdigest()


@contextmanager
def _progress_bar(at_first: str) -> Iterator[Progress]:
    """In a log file, the bar is redrawn only now and then."""
    layout = "|{bar:20}| {elapsed} {n:,} of at most {total:,} {desc}"
    with tqdm(
        total=1,
        bar_format=at_first,
        mininterval=0.2 if os.isatty(2) else 20,
        miniters=0,
    ) as bar:

        def progress(done: int, most: int, words: str) -> None:
            bar.total, bar.bar_format = max(most, done, 1), layout
            bar.set_description_str(words, refresh=False)
            bar.update(done - bar.n)

        yield progress
