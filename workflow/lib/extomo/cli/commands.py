"""The `extomo` command. Heavy modules are imported only once a command needs them."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from extomo.cli.flags import build_parser
from extomo.support.caches import cache_variables
from extomo.support.errors import InputError
from extomo.survey.options import Reading, Settings, gather

_BAD_INPUT = 2
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        os.environ.update(cache_variables())
        if arguments[:1] == ["reproduce"]:
            from extomo.cli.reproduce import main as reproduce

            return reproduce(arguments[1:])
        given = build_parser().parse_args(arguments)
        _COMMANDS[given.command](given)
    except InputError as error:
        return _fail(str(error), _BAD_INPUT)
    except OSError as error:
        return _fail(f"{error.filename or 'output'}: {error.strerror or error}", 1)
    except KeyboardInterrupt:
        resumes = "; the same command resumes" if arguments[:1] == ["invert"] else ""
        return _fail(f"interrupted{resumes}", _INTERRUPTED)
    return 0


def _check(given: argparse.Namespace) -> None:
    settings = gather(Settings, vars(given))

    from extomo.support.words import as_text
    from extomo.survey.model.plan import describe_plan, make_plan
    from extomo.survey.picks.describe import describe_picks
    from extomo.survey.picks.read import read_picks

    picks = read_picks(given.picks, gather(Reading, vars(given)))
    _say(as_text(describe_picks(picks)))
    if given.plot:
        from extomo.survey.preview import save_preview

        save_preview(picks, given.plot)
        _say(as_text([("Figure", str(given.plot))]))
    _say(f"\nextomo invert would use\n{as_text(describe_plan(make_plan(picks, settings)))}")


def _invert(given: argparse.Namespace) -> None:
    settings = gather(Settings, vars(given))

    from extomo.survey.run import invert_file

    reading = gather(Reading, vars(given))
    invert_file(given.picks, given.out, reading, settings, given.threads, given.overwrite, _say)


def _export(given: argparse.Namespace) -> None:
    from extomo.support.words import as_text
    from extomo.survey.output.export import export

    _say(as_text(export(given.result, given.crs, given.overwrite)))


def _ask(given: argparse.Namespace) -> None:
    from extomo.survey.answers.ask import Questions, answer, in_words, save_answers
    from extomo.survey.output.export import result_file
    from extomo.survey.output.redraw import read_inversion, report_of

    questions, result = Questions.read(vars(given)), read_inversion(given.result)
    _say(in_words(answers := answer(result, questions)))
    folder = given.out or result_file(given.result).parent
    report = None if given.out else report_of(given.result)
    _say_written(save_answers(result, answers, folder, report, given.formats or ["png"]))


def _plot(given: argparse.Namespace) -> None:
    from extomo.survey.output.drawing.look import Look
    from extomo.survey.output.redraw import redraw

    look, formats = Look.read(given.range, given.contours, given.exaggeration), given.formats
    _say_written(redraw(given.result, given.figure or [], look, formats or ["png"], given.out))


def _examples(given: argparse.Namespace) -> None:
    from extomo.cli.examples import copy_examples

    _say(f"{given.folder} holds {', '.join(path.name for path in copy_examples(given.folder))}")


_COMMANDS = {
    "check": _check,
    "invert": _invert,
    "export": _export,
    "ask": _ask,
    "plot": _plot,
    "examples": _examples,
}


def _say_written(paths: Sequence[Path]) -> None:
    _say(f"\nWrote {', '.join(path.name for path in paths)} in {paths[0].parent}")


def _say(text: str) -> None:
    """Print, even to a terminal that lacks some of a user's letters."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)


def _fail(message: str, status: int) -> int:
    print(f"extomo: {' '.join(message.splitlines())}", file=sys.stderr)
    return status
