"""The `extomo` command. Heavy modules are imported only once a command needs them."""

import sys
from argparse import Namespace
from collections.abc import Sequence

from extomo.cli.flags import build_parser
from extomo.io.shipped import workflow_root
from extomo.support.atomic import atomic_path
from extomo.support.errors import InputError
from extomo.support.words import as_text

_CANNOT_WRITE, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if arguments[:1] == ["reproduce"]:
            from extomo.cli.reproduce import main as reproduce

            return reproduce(arguments[1:])
        given = build_parser().parse_args(arguments)
        names = given.options.model_fields
        given.options = given.options.read({name: getattr(given, name) for name in names})
        commands = {"pick": _pick, "check": _check, "invert": _invert, "export": _export}
        commands |= {"simulate": _simulate, "examples": _examples}
        commands.get(given.command, _ask_or_plot)(given)
    except InputError as error:
        return _fail(str(error), _BAD_INPUT)
    except OSError as error:
        return _fail(f"{error.filename or 'output'}: {error.strerror or error}", _CANNOT_WRITE)
    except KeyboardInterrupt:
        resumes = "; the same command resumes" if arguments[:1] == ["invert"] else ""
        return _fail(f"interrupted{resumes}", _INTERRUPTED)
    return 0


def _pick(given: Namespace) -> None:
    from extomo.survey.records.run import pick_records

    _say(pick_records(given.records, given.options, given.out).attrs["summary"])
    _say(f"\nWrote picks.csv in {given.out}. Look at its review.html before you invert the picks.")


def _check(given: Namespace) -> None:
    from extomo.survey.model.plan import describe_plan, make_plan
    from extomo.survey.picks.read import read_picks

    picks = read_picks(given.picks, given.options)
    _say(repr(picks))
    if given.plot:
        from extomo.survey.preview import save_preview

        save_preview(picks, given.plot)
        _say(as_text([("Figure", str(given.plot))]))
    _say(f"\nextomo invert would use\n{as_text(describe_plan(make_plan(picks, given.options)))}")


def _invert(given: Namespace) -> None:
    from extomo.survey.picks.read import read_picks
    from extomo.survey.run import invert_picks

    picks = read_picks(given.picks, given.options)
    invert_picks(picks, given.options, given.out, given.threads, given.overwrite, _say)


def _simulate(given: Namespace) -> None:
    from extomo.survey.simulation.run import simulate

    where = given.out, given.threads, given.overwrite
    simulate(given.model, given.picks, given.options, *where, say=_say)


def _export(given: Namespace) -> None:
    from extomo.survey.output.export import export

    _say(as_text(export(given.result, given.crs, given.overwrite)))


def _ask_or_plot(given: Namespace) -> None:
    from extomo.survey.answers.ask import answer, in_words, save_answers
    from extomo.survey.output.folder import Folder
    from extomo.survey.result import read_inversion

    result, formats = read_inversion(given.result), given.formats or ["png"]
    folder = Folder.beside(given.result, given.out)
    if given.command == "plot":
        paths = folder.draw(result, given.figure, given.options, formats, given.options.title)
    else:
        _say(in_words(answers := answer(result, given.options)))
        paths = save_answers(result, answers, folder, formats)
    _say(f"\nWrote {', '.join(path.name for path in paths)} in {paths[0].parent}")


def _examples(given: Namespace) -> None:
    """A file that is there already stays. If it differs, nothing is written."""
    shipped = sorted(workflow_root().glob("examples/*.*"))
    contents = {given.folder / path.name: path.read_bytes() for path in shipped}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} exists, and is not the example; name another folder")
    for path in (each for each in contents if not each.exists()):
        with atomic_path(path) as partial:
            partial.write_bytes(contents[path])
    _say(f"{given.folder} holds {', '.join(path.name for path in contents)}")


def _say(text: str) -> None:
    """Print, even to a terminal that lacks some of a user's letters."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)


def _fail(message: str, status: int) -> int:
    print(f"extomo: {' '.join(message.splitlines())}", file=sys.stderr)
    return status
