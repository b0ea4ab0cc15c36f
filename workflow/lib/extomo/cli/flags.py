"""The command line's grammar and help."""

import argparse
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NoReturn

from extomo import __version__
from extomo.support.errors import InputError
from extomo.support.units import METRES, SECONDS, unit_named
from extomo.survey.options import (
    GOALS,
    MAX_BYTES,
    MAX_CELLS,
    MAX_EXACT_CELLS,
    MAX_PICKS,
    MAX_VOLUME_CELLS,
    Options,
    Reading,
    Settings,
    as_flags,
    gather,
    velocity_unit_named,
)

_LIMITS = (
    f"Limits: {MAX_BYTES // 10**6} MB, {MAX_PICKS:,} picks, {MAX_CELLS:,} cells "
    f"({MAX_EXACT_CELLS:,} for --method exact, {MAX_VOLUME_CELLS:,} in a volume)."
)
_CRS = "the coordinate system that a map's x and y are in, such as EPSG:32633"
_PLOT = "draw the stations and travel-time curves, with doubtful picks, as .png, .pdf or .svg"
# For a flag: how many values it needs, and how to recognise one more.
_OPTIONAL_VALUES: dict[str, tuple[int, Callable[[str], object]]] = {
    "--velocity": (2, velocity_unit_named),
    "--water": (1, velocity_unit_named),
    "--cells": (2, str.isdecimal),
    "--at": (1, lambda word: re.fullmatch(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?", word)),
    "--range": (2, velocity_unit_named),
    **dict.fromkeys(("--depth-to", "--slower-than", "--faster-than"), (1, velocity_unit_named)),
}
_RESULT = "the folder of extomo invert, or a .nc file"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if "required: PICKS" in message and "--inside" in sys.argv:
            message += "; put them before --inside, which takes a file of its own"
        raise InputError(f"{message} (see {self.prog} --help)")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Join an optional last value to the one before. A file's name could stand there too."""
        words = list(sys.argv[1:] if args is None else args)
        for at in reversed(range(len(words))):
            needed, belongs = _OPTIONAL_VALUES.get(words[at], (len(words), bool))
            if (last := at + needed) + 1 < len(words) and belongs(words[last + 1]):
                words[last : last + 2] = [" ".join(words[last : last + 2])]
        return super().parse_known_args(words, namespace)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="extomo", description="Travel-time tomography with uncertainty.")
    parser.add_argument("--version", action="version", version=f"extomo {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in (
        ("check", "say what is read from a survey, and what invert would do with it"),
        ("invert", "invert a survey: a report, posterior.nc and figures"),
    ):
        command = commands.add_parser(
            name, help=purpose, description=purpose, epilog=_LIMITS, allow_abbrev=False
        )
        command.add_argument(
            "picks", type=Path, metavar="PICKS", help="a table, or a picking program's own file"
        )
        if name == "invert":
            _add_running(command.add_argument)
        else:
            command.add_argument("--plot", type=Path, metavar="FILE", help=_PLOT)
        _add_reading(command.add_argument_group("reading").add_argument)
        _add_site(command.add_argument_group("the site, and what you know of it").add_argument)
        _add_model(command.add_argument_group("model (default: from the data)").add_argument)
        _add_noise(command.add_argument_group("faults in the picks").add_argument)
        _add_sampling(command.add_argument_group("sampling").add_argument)
    purpose = "write a result's cells beside it as CSV, as VTK and, for a map, as GeoTIFF"
    export = commands.add_parser("export", help=purpose, description=purpose, allow_abbrev=False)
    _add_exporting(export.add_argument)
    for name, purpose, add_flags in (
        ("ask", "answer questions about the ground, from a stored result", _add_questions),
        ("plot", "draw a stored result's figures again", _add_look),
    ):
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        _add_stored(command.add_argument)
        add_flags(command.add_argument)
    command.add_argument(
        "--figure",
        action="append",
        metavar="NAME",
        help="mean, times, interval, lower, upper, draws, uncertainty, narrowing, rays, residuals "
        "or convergence, and in a volume also sections or bedrock; may be repeated",
    )
    purpose = "copy the tutorials' surveys and notebook into a folder"
    examples = commands.add_parser("examples", help=purpose, description=purpose)
    examples.add_argument(
        "folder", type=Path, nargs="?", default="examples", metavar="DIR", help="default: examples"
    )
    commands.add_parser("reproduce", help="run the paper's workflow; arguments go to Snakemake")
    return parser


def parse_keywords(kind: type[Options], keywords: Mapping[str, Any]) -> Options:
    """The Python API's keywords, checked and converted as the flags of the same names are."""
    names = [field.name for field in fields(kind)]
    parser = _Parser(prog="extomo invert", allow_abbrev=False, add_help=False)
    for add_flags in (_add_reading, _add_site, _add_model, _add_noise, _add_sampling):
        add_flags(parser.add_argument)
    given = argparse.Namespace()
    for name, value in keywords.items():
        if name not in names:
            raise InputError(_unknown_keyword(name, names))
        # NumPy's arrays and scalars become Python's.
        flags = as_flags({name: value.tolist() if hasattr(value, "tolist") else value})
        if parser.parse_known_args(flags, given)[1]:
            raise InputError(f"{name}: cannot be {value!r:.60} (see {parser.prog} --help)")
    return gather(kind, vars(given))


def _unknown_keyword(name: str, names: Sequence[str]) -> str:
    for kind, function in ((Reading, "read_picks"), (Settings, "invert")):
        if name in (field.name for field in fields(kind)):
            return f"{name}: give this keyword to {function}"
    if close := get_close_matches(name, names, 1):
        return f"{name}: no such keyword; did you mean {close[0]}?"
    return f"{name}: no such keyword; use {', '.join(names)}"


def _add_running(add: Callable[..., object]) -> None:
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--overwrite", action="store_true", help="replace an earlier result in that folder")
    add("--threads", type=int, metavar="N", help="default: all cores; results do not depend on it")


def _add_exporting(add: Callable[..., object]) -> None:
    add("result", type=Path, metavar="RESULT", help=_RESULT)
    add("--crs", help=_CRS)
    add("--overwrite", action="store_true", help="replace files of the same names")


def _add_stored(add: Callable[..., object]) -> None:
    add("result", type=Path, metavar="RESULT", help=_RESULT)
    add("--out", type=Path, metavar="DIR", help="default: beside the result, and into its report")
    add(
        "--format",
        dest="formats",
        action="append",
        choices=["png", "pdf", "svg"],
        help="of the figures; may be repeated (default: png)",
    )


def _add_questions(add: Callable[..., object]) -> None:
    add("--depth-to", metavar="VELOCITY", help="where the ground first reaches it, as in 1800 m/s")
    for word in ("slower", "faster"):
        add(f"--{word}-than", metavar="VELOCITY", help="each cell's chance, and the area or volume")
    add("--at", metavar="X", help="a virtual borehole there; give X Y in a volume or on a map")
    add("--within", type=Path, metavar="FILE", help="a polygon that limits the questions")
    add("--down-to", type=float, metavar="DEPTH", help="limits an area or volume, from the ground")
    add("--next", action="store_true", help="the shots and the borehole that would help most")


def _add_look(add: Callable[..., object]) -> None:
    add("--range", nargs=2, metavar=("MIN", "MAX"), help="of the colours, as in 300 4000 m/s")
    add("--contours", nargs="+", metavar="VELOCITY", help="as in 500 1000 2000 m/s, or none")
    add("--exaggeration", type=float, metavar="FACTOR", help="of a section's vertical scale")


def _add_reading(add: Callable[..., object]) -> None:
    add("--format", metavar="NAME", help="such as table, sgt or rayinvr; default: recognised")
    add("--stations", type=Path, metavar="FILE", help="a table that places the named stations")
    add("--length-unit", type=_unit, choices=list(METRES), help="in place of the header's")
    add("--time-unit", type=_unit, choices=list(SECONDS), help="in place of the header's")
    add(
        "--vertical",
        choices=["depth", "elevation", "none"],
        help="whether the second coordinate points down, up, or lies on a map",
    )
    add(
        "--column",
        dest="columns",
        action="append",
        type=_role_and_heading,
        metavar="ROLE=HEADING",
        help="name a column by heading or number, as in time=Pick2 or source_x=1; may be repeated",
    )
    add(
        "--where",
        action="append",
        type=_column_and_value,
        metavar="COLUMN=VALUE",
        help="use only the rows with this value; may be repeated for other columns",
    )
    add("--decimal", choices=["point", "comma"], help="how to read 1,234 and 1.234")
    add("--encoding", metavar="NAME", help="of a text file that is not UTF, such as cp1251")
    add("--sheet", metavar="NAME", help="the workbook's sheet of picks")
    add("--phases", type=int, nargs="+", metavar="CODE", help="the phases to use from a tx.in")
    add("--skip-bad-rows", action="store_true", help="list unusable rows, and go on without them")


def _add_site(add: Callable[..., object]) -> None:
    add(
        "--layout",
        choices=["line", "boreholes", "map", "volume"],
        help="default: from stations and picks",
    )
    add("--ground", type=Path, metavar="FILE", help="a table of the ground's or the bed's height")
    add("--water", metavar="VELOCITY", help="fills the space above the ground, as in 1480 m/s")
    add("--water-level", type=float, metavar="Y", help="its surface's elevation, or depth")
    for end in ("source", "receiver"):
        add(
            f"--{end}-depth",
            metavar="DEPTH",
            help=f"of every {end}, below the ground or the water's surface; or bed",
        )
    add(
        "--known",
        action="append",
        metavar="FILE",
        help="a table of depths to bedrock, a velocity log, or regions; may be repeated",
    )
    add("--position-error", type=float, metavar="LENGTH", help="of a station, or a whole borehole")


def _add_model(add: Callable[..., object]) -> None:
    add(
        "--method",
        choices=["ensemble", "exact", "linearised", "extensions"],
        help="ensemble if affordable, else linearised; exact is slower, and is the default for a "
        "named prior or a spline; extensions is biased",
    )
    add("--cells", nargs=2, metavar=("NX", "NY"), help="columns and rows; in a volume, then layers")
    add(
        "--extent",
        type=float,
        nargs=4,
        metavar=("X0", "X1", "Y0", "Y1"),
        help="the grid's bounds; of a volume, those on the map",
    )
    add("--depth", type=float, help="how far a section or a volume reaches below its top")
    add("--crs", help=_CRS)
    add(
        "--prior",
        choices=["adaptive", "smooth", "layered", "uniform", "uniform-velocity"],
        help="scaled by the picks, with layers and bodies (default); correlated cells; the same, "
        "faster with depth; or independent cells, uniform in slowness or in velocity",
    )
    add(
        "--field",
        choices=["cells", "spline"],
        help="constant in each cell (default), or B-splines through nodes at their centres",
    )
    add("--interfaces", type=int, metavar="N", help="under a line; default: weighed by the picks")
    add("--bodies", type=int, metavar="N", help="slow ones, and no others; default: the same")
    add(
        "--inside",
        nargs="?",
        const="stations",
        metavar="FILE",
        help="keep the model within the stations' outline, or a file's; none turns that off",
    )
    add(
        "--velocity",
        nargs=2,
        metavar=("MIN", "MAX"),
        help="the prior's bounds, in the survey's units or followed by one: 1500 2500 m/s",
    )
    add("--correlation", type=float, nargs=2, metavar=("LX", "LY"), help="the prior's lengths")


def _add_noise(add: Callable[..., object]) -> None:
    add("--sigma", type=float, help="every pick's error, in the unit of the times")
    add("--infer-noise", action="store_true", help="scale the given errors to suit the data")
    add("--keep-errors", action="store_true", help="do not scale them up, however poor the fit")
    add(
        "--noise", choices=["robust", "gaussian"], help="whether picks may be wild; default: robust"
    )
    for flag, what in (
        ("--delay", "a delay common to all picks"),
        ("--shot-delays", "a delay for each shot"),
        ("--anisotropy", "one tilted ellipse of velocity"),
        ("--drift", "how far each borehole strays from its given course"),
    ):
        add(flag, choices=["auto", "always", "never"], help=f"sample {what}; auto tests for it")


def _add_sampling(add: Callable[..., object]) -> None:
    add("--hold-out", type=float, metavar="SHARE", help="test on this share of the station pairs")
    add("--seed", type=int, help=f"default: {Settings.seed}")
    rhat, ess = (f"{GOALS['ensemble'][at]}, or {GOALS['exact'][at]} for exact" for at in (0, 1))
    add("--rhat", type=float, help=f"sample until R-hat is this low (default: {rhat})")
    add("--ess", type=int, help=f"and the effective sample size this high (default: {ess})")
    add("--max-solves", type=int, metavar="N", help="or this far (default: from the size)")


def _unit(text: str) -> str:
    return unit_named(text) or text


def _role_and_heading(text: str) -> tuple[str, str]:
    role, _, heading = text.partition("=")
    if not heading.strip():
        raise argparse.ArgumentTypeError(f"{text!r} is not ROLE=HEADING")
    return role.strip().lower(), heading


def _column_and_value(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not (column.strip() and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=VALUE")
    return column.strip(), value.strip()
