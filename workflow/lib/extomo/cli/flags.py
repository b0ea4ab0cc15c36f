"""The command line's grammar and help. A survey's flags are made from `survey.options`."""

import argparse
import re
import sys
from os.path import isfile
from typing import Any, Literal, NoReturn, get_args, get_origin

from extomo import __version__
from extomo.support.errors import InputError
from extomo.support.units import unit_named
from extomo.survey.options import (
    NUMBER_AND_UNIT,
    Options,
    Picking,
    Plotting,
    Questions,
    Settings,
    Simulation,
    flag_for,
    user_path,
)

_REPEATED = ("columns", "ignore", "where", "known", "regions", "depth_to", "at", "title")
_FIGURES = (
    "mean, times, interval, lower, upper, draws, uncertainty, narrowing, rays or residuals, and "
    "in a volume also sections or bedrock; may be repeated"
)


class _Parser(argparse.ArgumentParser):
    """A mistake raises `InputError`. A flag of several words gets them as one value."""

    def error(self, message: str) -> NoReturn:
        if "required: PICKS" in message and "--inside" in sys.argv:
            message += "; put them before --inside, which takes a file of its own"
        if (extra := re.match(r"unrecognized arguments: (\S+)", message)) and isfile(extra[1]):  # noqa: PTH113
            message = f"{extra[1]} is one file too many; only extomo pick takes several, of records"
        raise InputError(f"{message} (see {self.prog} --help)")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Left to argparse, a file's name would pass for a last value that was left out."""
        slots = {
            flag: str(action.metavar).split()
            for action in self._actions
            for flag in action.option_strings
        }
        words, joined = list(sys.argv[1:] if args is None else args), []
        while words:
            joined.append(flag := words.pop(0))
            if len(slots.get(flag, ())) > 1:
                joined[-1] += "=" + " ".join(_take(words, slots[flag]))
        return super().parse_known_args(joined, namespace)


def build_parser() -> argparse.ArgumentParser:
    """Of `extomo` and all its commands."""
    parser = _Parser(prog="extomo", description="Travel-time tomography with uncertainty.")
    parser.add_argument("--version", action="version", version=f"extomo {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, takes: str, purpose: str, options: type[Options] = Options) -> Any:
        usage = f"%(prog)s {takes} [options]"
        own = commands.add_parser(
            name, help=purpose, description=purpose, usage=usage, allow_abbrev=False
        )
        own.set_defaults(options=options)
        _add_options(own, options)
        return own.add_argument

    purpose = "pick the first breaks of shot records: picks.csv, and review.html"
    pick = command("pick", "RECORD... --out DIR", purpose, Picking)
    purpose = "say what is read from a survey, and what invert would do with it"
    check = command("check", "PICKS", purpose, Settings)
    purpose = "invert a survey: a report, posterior.nc and figures"
    invert = command("invert", "PICKS --out DIR", purpose, Settings)
    purpose = "make the picks that a ground would give, and see whether a survey would find it"
    simulate = command("simulate", "GROUND [LAYOUT] --out DIR", purpose, Simulation)
    export = command("export", "RESULT", "write a result beside it as CSV, DXF, VTK and GeoTIFF")
    ask = command("ask", "RESULT", "answer questions from a stored result", Questions)
    plot = command("plot", "RESULT", "draw a stored result's figures again", Plotting)
    examples = command("examples", "[DIR]", "copy the tutorials' files into a folder")
    command("reproduce", "[TARGET...]", "run the paper's workflow; arguments go to Snakemake")

    for add in (check, invert):
        add("picks", type=user_path, metavar="PICKS", help="a table, or a picking program's file")
    for add in (export, ask, plot):
        add("result", type=user_path, metavar="RESULT", help="the folder of invert, or a .nc file")
    for add in (ask, plot):
        add("--out", type=user_path, metavar="DIR", help="default: beside the result")
        formats = {"choices": ["png", "pdf", "svg"], "action": "append", "dest": "formats"}
        add("--format", help="of the figures; may be repeated (default: png)", **formats)
    pick("records", type=user_path, nargs="+", metavar="RECORD", help="SEG-2, SEG-Y or SU files")
    pick("--out", type=user_path, required=True, metavar="DIR", help="any edits in it are kept")
    check("--plot", type=user_path, metavar="FILE", help="draw the picks, as .png, .pdf or .svg")
    words = "a table of layers, regions or cells, or a stored result"
    simulate("model", type=user_path, metavar="GROUND", help=words)
    words = "any file of picks, with or without times"
    simulate("picks", type=user_path, nargs="?", metavar="LAYOUT", help=words)
    for add in (invert, simulate):
        add(
            "--out", type=user_path, required=True, metavar="DIR", help="the folder for the results"
        )
        add("--overwrite", action="store_true", help="replace an earlier result in that folder")
        add("--threads", type=int, metavar="N", help="default: all cores; no result depends on it")
    export("--crs", help=Settings.model_fields["crs"].description)
    export("--overwrite", action="store_true", help="replace files of the same names")
    plot("--figure", action="append", metavar="NAME", help=_FIGURES)
    examples("folder", type=user_path, nargs="?", default="examples", metavar="DIR")
    return parser


def _add_options(parser: argparse.ArgumentParser, options: type[Options]) -> None:
    """Each class that `options` is built on gives a group of flags, titled by its docstring."""
    for part in reversed(options.__mro__[: options.__mro__.index(Options)]):
        add = parser.add_argument_group(str(part.__doc__).partition(".")[0].lower()).add_argument
        for name in part.__annotations__:
            field: Any = options.model_fields[name]
            flag = {"help": field.description, "metavar": field.json_schema_extra["metavar"]}
            if field.annotation is bool:
                flag = {"help": field.description, "action": "store_true"}
            elif name in _REPEATED:
                flag["action"] = "append"
            elif name == "inside":
                flag |= {"nargs": "?", "const": "stations", "metavar": "FILE"}
            elif not flag["metavar"]:
                is_plain = get_origin(field.annotation) is Literal
                choices = get_args(field.annotation if is_plain else get_args(field.annotation)[0])
                flag["choices"] = choices
            add(flag_for(name), dest=name, **flag)


def _take(words: list[str], slots: list[str]) -> list[str]:
    """Remove and return the first `words`, as far as they fill the `slots` of a metavar."""

    def fits(slot: str, word: str) -> object:
        if slot == "[UNIT]":
            return unit_named(word)
        if slot.startswith("["):
            number = re.fullmatch(NUMBER_AND_UNIT, word)
            return number and (not number[2] or unit_named(number[2]))
        return not word.startswith("--")

    taken = []
    for slot in slots:
        while words and fits(slot, words[0]):
            taken.append(words.pop(0))
            if "..." not in slot:
                break
    return taken
