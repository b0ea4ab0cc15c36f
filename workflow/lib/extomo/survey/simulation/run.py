"""From a ground and a layout to picks, and with `--invert` on to a result: the steps, in order."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from extomo.io.table.file import File, Remarks
from extomo.support.atomic import write_text
from extomo.support.errors import InputError
from extomo.support.randomness import stream
from extomo.support.words import Facts, as_text
from extomo.survey.options import Settings, Simulation
from extomo.survey.output.folder import Folder
from extomo.survey.picks.picks import Picks, describe_picks
from extomo.survey.picks.read import read_picks
from extomo.survey.preview import preview_figure
from extomo.survey.run import invert_picks, thread_pool
from extomo.survey.simulation.arrivals import first_arrivals, usual_layout
from extomo.survey.simulation.figures import comparison_figure, draw_rays
from extomo.survey.simulation.ground import Checkerboard, Ground
from extomo.survey.simulation.ground_file import (
    Source,
    has_depth,
    open_ground,
    read_ground,
    read_regions,
)
from extomo.survey.simulation.layout_file import LayoutFile, spread_table
from extomo.survey.simulation.recovery import arrivals_by_layer, recovery
from extomo.survey.site.knowledge import Knowledge

PICKS, QUESTION = "picks.csv", "Will this survey see it?"
_MADE = ".simulated"  # holds the digest of the picks, which tells them from a user's own
_SQUARES, _CONTRAST = 5, 10.0  # along the longest offset, and in per cent


def simulate(
    ground_path: Path,
    layout_path: Path | None,
    options: Simulation,
    out: Path | None,
    threads: int | None = None,
    overwrite: bool = False,
    say: Callable[[str], None] = print,
) -> pd.DataFrame:
    """The table of `picks.csv`, whose attribute `summary` has all that was said."""
    if (layout_path is None) == (options.spread is None):
        raise InputError("give either a file of the layout or --spread COUNT SPACING")
    if options.invert and not out:
        raise InputError("--invert: give a folder for the result, with out")
    if out:
        _refuse_taken(out, [ground_path, layout_path, *options.regions], overwrite)
    said, settings = Remarks(), options.for_inversion()
    source = open_ground(File(ground_path, said, options.dialect))
    layout = _read_layout(layout_path, options, said, has_depth(source))
    ground = _read_ground(source, ground_path, layout.picks, options)
    with thread_pool(threads) as map_:
        arrivals = first_arrivals(layout.picks, settings, ground, map_)
    times = arrivals.picks.times
    errors = options.noise.of(times) if options.noise else None
    if errors is not None:  # a time of zero or less would be a dead trace
        times = np.abs(times + errors * stream(options.seed, "noise").standard_normal(times.size))
    table, made = layout.with_times(times, errors), replace(layout.picks, times=times)
    facts = _described(made, options) + arrivals_by_layer(ground, arrivals)
    say(as_text(facts))
    if out:
        _write(out, table)
        figure = preview_figure(made, partial(draw_rays, arrivals=arrivals))
        figure.suptitle(f"Simulated through {ground_path.name}", parse_math=False)
        Folder(out).save(figure, "simulated", ["png"])
        say(f"\nWrote {PICKS} and simulated.png in {out}")
    if out and options.invert:
        facts += _invert(ground, layout, settings, out, threads, facts, say)
    table.attrs["summary"] = as_text(facts)
    return table


def _read_layout(path: Path | None, options: Simulation, said: Remarks, dives: bool) -> LayoutFile:
    with TemporaryDirectory() as folder:
        if options.spread:
            write_text(path := Path(folder, "spread"), spread_table(*options.spread, options.shots))
        return LayoutFile.read(Path(str(path)), options, said, dives)


def _read_ground(source: Source, path: Path, picks: Picks, options: Simulation) -> Ground:
    layout, frame = usual_layout(picks, options.for_inversion()), picks.frame
    # Between boreholes that have only elevations, depths count from the highest station.
    top = None if layout.follows_ground else 0.0 if frame.up < 0 else picks.stations[:, -1].max()
    bare = Ground(frame, Knowledge(layout.grid, frame.up, flat_ground=top).surface)
    ground = read_ground(source, path, picks, bare)
    for each in options.regions:
        regions = read_regions(File(each, picks.remarks, options.dialect), picks, ground)
        ground = replace(ground, regions=ground.regions + regions)
    if options.background:
        if ground.layers or ground.cells or not options.background.unit:
            raise InputError("--background: goes with a ground of regions, and needs a unit")
        [velocity] = options.background.in_units(frame.length_unit, "ms")
        ground = replace(ground, cells=lambda points: np.full(len(points), velocity))
    if options.checkerboard is not None:
        usual = picks.distances.max() / _SQUARES / (2 if picks.site.is_surface else 1), _CONTRAST
        size, percent = options.checkerboard + usual[len(options.checkerboard) :]
        ground = replace(ground, checkerboard=Checkerboard(size, percent / 100))
    if not options.known:  # or else the inversion does, once it has read those too
        options.dialect.refuse_unfound(picks.remarks)
    return ground


def _described(made: Picks, options: Simulation) -> Facts:
    topics = ("Picks", "Stations", "Layout", "Offsets", "Times", "Note", "Doubt")
    noise = f"Gaussian, of {options.noise} for each pick" if options.noise else "none"
    if options.invert and not options.noise:
        noise += ", so real picks would show less; give --noise"
    return [fact for fact in describe_picks(made) if fact[0] in topics] + [("Noise", noise)]


def _refuse_taken(out: Path, inputs: list[Path | None], overwrite: bool) -> None:
    """An earlier simulation's picks are replaced unasked, but no other picks and no result."""
    picks, mark = out / PICKS, out / _MADE
    if out.exists() and not out.is_dir():
        raise InputError(f"--out: {out} is a file, not a folder")
    if any(each and each.resolve() in (out.resolve(), picks.resolve()) for each in inputs):
        raise InputError(f"--out: {out} holds what is to be read; choose another folder")
    is_ours = picks.exists() and mark.exists() and mark.read_text("utf-8") == _digest(picks)
    earlier = [picks] * (picks.exists() and not is_ours) + Folder(out).files()
    if earlier and not overwrite:
        raise InputError(f"--out: {earlier[0]} exists; choose another folder, or give --overwrite")


def _write(out: Path, table: pd.DataFrame) -> None:
    """Any result in the folder was of other picks, and goes."""
    made = [name for name in ("time_ms", "error_ms") if name in table]
    table = table.assign(**{name: table[name].map("{:.6g}".format) for name in made})
    write_text(out / PICKS, table.to_csv(index=False, float_format="%.12g", lineterminator="\n"))
    write_text(out / _MADE, _digest(out / PICKS))
    for path in Folder(out).files():
        path.unlink()


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _invert(
    ground: Ground,
    layout: LayoutFile,
    settings: Settings,
    out: Path,
    threads: int | None,
    described: Facts,
    say: Callable[[str], None],
) -> Facts:
    """As `extomo invert` would, in the view of the simulation."""
    picks = read_picks(out / PICKS, settings := layout.settings_for_made(settings))
    result = invert_picks(picks, settings, out, threads, overwrite=True, say=lambda text: None)
    facts, figure = recovery(ground, result), comparison_figure(ground, result)
    folder, hidden = Folder(out, has_report=True), [f for f in described if f[0] == "Hidden layer"]
    folder.save(figure, "comparison", ["png"])
    folder.report(result, [(QUESTION, facts + hidden, figure)])
    facts += [("Verdict", result.attrs["verdict"])]
    say(f"\n{QUESTION}\n{as_text(facts)}\n\nWrote comparison.png, report.html and more in {out}")
    return facts
