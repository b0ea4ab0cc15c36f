"""From picks to a result: the steps, in order. With a folder, a run can be stopped and resumed.

A large ensemble can also be several jobs: `save_structures`, then `save_members` for each share,
and last `invert_picks`. Each member has a random stream of its own, so the result is the same.
"""

import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from itertools import takewhile
from numbers import Integral
from pathlib import Path

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from extomo.forward.sweeps import spread
from extomo.forward.volume.sweep import spread_batch
from extomo.inference.ensemble import Draws, Ensemble, Flights, Members
from extomo.support.arrays import Map
from extomo.support.atomic import write_text
from extomo.support.checkpoint import Checkpoint, flatten, restore
from extomo.support.errors import InputError
from extomo.support.jit import is_cached
from extomo.support.locks import Busy, locked
from extomo.support.running import Progress, Running, cores
from extomo.support.sources import source_digest
from extomo.support.words import as_text
from extomo.survey.assess.dataset import result_dataset
from extomo.survey.model.edges import smooth_share
from extomo.survey.model.plan import Plan, describe_plan, make_plan
from extomo.survey.model.pose import pose_problem
from extomo.survey.options import Settings
from extomo.survey.output.folder import Folder
from extomo.survey.picks.picks import Picks

_MEMBERS, _STRUCTURES = ".checkpoint.npz", ".structures.npz"
_UNFINISHED = ".unfinished"  # holds the fingerprint of the run that has begun and not yet ended
_MOST_FROM_PICKS_ALONE = {"ensemble": 64, "linearised": 400}  # draws, to set beside what is known
_SOLVER_KERNELS = {2: spread, 3: spread_batch}  # by the number of axes


def invert_picks(
    picks: Picks,
    settings: Settings,
    out: Path | None,
    threads: int | None = None,
    overwrite: bool = False,
    say: Callable[[str], None] = print,
    progress: Progress | None = None,
    shares: Sequence[Path] = (),
) -> xr.Dataset:
    """The result, in the picks' own units. Without `progress`, a bar is drawn.

    With `out`, its files are written there, but never over an earlier result unasked. `shares` are
    the files of other jobs: the structures, and then the members.
    """
    plan = make_plan(picks, settings)
    with thread_pool(threads) as map_, _claimed(out, plan, overwrite) if out else nullcontext():
        say(f"{plan.picks!r}\n\n{as_text(describe_plan(plan))}\n")
        checkpoint, saved = None, []
        if out:
            checkpoint = _checkpoint(plan, out / _MEMBERS)
            saved = [_checkpoint(plan, path) for path in shares or [out / _STRUCTURES]]
            if checkpoint.load():
                say("Resuming from the checkpoint.")
        if plan.method == "ensemble" and not is_cached(_SOLVER_KERNELS[plan.grid.dim]):
            say("This first run also compiles the solvers, in under a minute. They are kept.")
        with nullcontext(progress) if progress else _progress_bar() as report:
            draws = sample(plan, plan.draws, Running(map_, checkpoint, report), saved)
        alone = None
        if plan.knowledge:
            count = min(plan.draws, _MOST_FROM_PICKS_ALONE[plan.method])
            alone = sample(plan.for_picks_alone(), count, Running(map_))
        result = result_dataset(plan, draws, alone, map_)
        if out:
            Folder(out, has_report=True).write(result, plan.picks.remarks.left_out)
    say(result.attrs["summary"].partition("\n\n")[0])
    if out:
        say(f"\nWrote report.html, posterior.nc, summary.txt and figures in {out}")
    return result


def save_structures(plan: Plan, path: Path, threads: int) -> None:
    """Fit the pilots, as a job of its own."""
    with thread_pool(threads) as map_:
        _ensemble(plan, map_, _checkpoint(plan, path))


def save_members(
    plan: Plan, structures: Path, share: int, shares: int, path: Path, threads: int
) -> None:
    """Fit one of so many equal `shares` of the members."""
    numbers = np.array_split(np.arange(plan.draws), shares)[share].tolist()
    with thread_pool(threads) as map_:
        members = _ensemble(plan, map_, _checkpoint(plan, structures)).members(numbers, map_)
    _checkpoint(plan, path).save(lambda: flatten(members))


def sample(plan: Plan, count: int, running: Running, saved: Sequence[Checkpoint] = ()) -> Draws:
    """So many draws. `saved` holds the structures, and then any members from other jobs."""
    if plan.method == "linearised":
        return _ensemble(plan, running.map).linearised(count)
    states = takewhile(bool, (each.load() for each in saved[1:]))
    fitted = [restore(state or {}, Members) for state in states]
    return _ensemble(plan, running.map, *saved[:1]).sample(count, running, fitted)


def _ensemble(plan: Plan, map_: Map, saved: Checkpoint | None = None) -> Ensemble:
    """Its pilots are fitted, unless they have been `saved`."""
    # The linearised method has one fit, so its threads go to the solver.
    for_solver, for_pilots = (map_, map) if plan.method == "linearised" else (map, map_)
    problem, seed = pose_problem(plan, ~plan.held_out, for_solver), plan.settings.seed
    if saved and (state := saved.load()):
        pilots = restore(state, Flights)
    else:
        pilots = Flights.flown(problem, plan.tuned, seed, for_pilots)
        if saved:
            saved.save(lambda: flatten(pilots))
    return Ensemble(
        problem,
        pilots,
        plan.tuned,
        seed,
        smooth_share(plan.prior, plan.refraction, plan.structures.clock, pilots),
    )


@contextmanager
def thread_pool(threads: int | None) -> Iterator[Map]:
    """Linear algebra on several threads rounds differently, and the fits would follow it."""
    if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
        raise InputError("--threads: must be a whole number, and at least 1")
    with threadpool_limits(1), ThreadPoolExecutor(threads or cores()) as pool:
        yield pool.map


@contextmanager
def _claimed(out: Path, plan: Plan, overwrite: bool) -> Iterator[None]:
    """Hold a folder that is free, or whose unfinished run is this one."""
    for folder in (out, *out.parents):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"--out: {folder} is a file, not a folder")
    out.mkdir(parents=True, exist_ok=True)
    marker, key = out / _UNFINISHED, _fingerprint(plan)
    with ExitStack() as lock:
        try:
            lock.enter_context(locked(out / ".lock", wait=False))
        except Busy:
            raise InputError(f"--out: another inversion is running in {out}") from None
        if not (overwrite or (marker.exists() and marker.read_bytes() == key.encode())):
            cure = "choose another folder, or give --overwrite"
            if (out / _MEMBERS).exists():
                raise InputError(
                    f"--out: {out} holds an unfinished run with other picks or settings; "
                    f"repeat that command to resume it, {cure}"
                )
            if earlier := Folder(out).files():
                raise InputError(f"--out: {earlier[0]} exists; {cure}")
        write_text(marker, key)
        yield
        for name in (_MEMBERS, _STRUCTURES, _UNFINISHED):
            (out / name).unlink(missing_ok=True)


def _checkpoint(plan: Plan, path: Path) -> Checkpoint:
    """It ignores what another plan, or other code, has saved."""
    return Checkpoint(path, _fingerprint(plan) + source_digest(__name__))


def _fingerprint(plan: Plan) -> str:
    """Of all that the draws depend on. The names of files do not count, but what they hold does."""
    picks, layout, known = plan.picks, plan.layout, plan.knowledge
    options = {k: v for k, v in plan.settings if k not in ("stations", "ground", "known", "inside")}
    parts = (
        options,
        picks.frame,
        picks.zero_offset_times.tolist(),
        layout.water,
        known.holes,
        known.logs,
        known.regions,
    )
    arrays = picks.stations, picks.pairs, picks.times, picks.distances, plan.sigma, layout.passable
    numbers = (np.ascontiguousarray(each).tobytes() for each in (*arrays, plan.grid.centres))
    return hashlib.sha256(ascii(parts).encode() + b"".join(numbers)).hexdigest()


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    """In a log file, the bar is redrawn only now and then."""
    interval = 0.2 if os.isatty(2) else 20
    with tqdm(total=1, bar_format="preparing", mininterval=interval, miniters=0) as bar:

        def progress(done: int, most: int, words: str) -> None:
            bar.total, bar.bar_format = most, "|{bar:20}| {elapsed} {n:,} of {total:,} {desc}"
            bar.set_description_str(words, refresh=False)
            bar.update(done - bar.n)

        yield progress
