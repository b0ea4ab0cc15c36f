"""Tables and captions as files."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from extomo.io.atomic import write_text
from extomo.io.tables import Report, escape_markdown


def write_report(report: Report, paths: Iterable[str | Path]) -> None:
    """Each path's suffix chooses its format."""
    for path in map(Path, paths):
        write_text(path, report.render(path.suffix))


def write_captions(captions: Mapping[str, str], path: str | Path) -> None:
    """A page that shows each NAME.png beside it above its caption."""
    entries = [
        f"![{name}]({name}.png)\n\n{escape_markdown(text)}\n" for name, text in captions.items()
    ]
    write_text(path, "\n".join(["# Figures\n", *entries]))
