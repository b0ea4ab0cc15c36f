"""Tables as CSV, Markdown, LaTeX and HTML. Text stays text in each.

Tables and captions as files.
"""

import csv
import html
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from extomo.io.text import inert_in_csv
from extomo.support.atomic import write_text

Record = Mapping[str, Any]

_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "]": "{]}",
        "σ": r"$\sigma$",
        "×": r"$\times$",
        "†": r"\dag{}",
    }
)
_HTML_HEAD = """<!DOCTYPE html>
<meta charset="utf-8">
<title>extomo</title>
<style>
body { font: 15px/1.4 sans-serif; max-width: 75em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse }
th, td { border-bottom: 1px solid #ccc; padding: 0.3em 0.7em; text-align: left }
</style>
"""
FLAG = "†"


@dataclass(frozen=True)
class Table:
    """Rows of finished text, each a mapping from heading to cell."""

    title: str
    rows: Sequence[Mapping[str, str]]
    notes: Sequence[str] = ()

    @property
    def lines(self) -> list[list[str]]:
        """The headings, then the rows, without any column that is empty."""
        headings = [key for key in self.rows[0] if any(row[key] for row in self.rows)]
        return [headings, *([row[key] for key in headings] for row in self.rows)]


@dataclass(frozen=True)
class Report:
    """The same findings twice: `records` for programs, and `tables` for people."""

    records: Sequence[Record]
    tables: Sequence[Table]

    def render(self, suffix: str) -> str:
        """As the format with this suffix: .csv, .md, .tex or .html."""
        if suffix == ".csv":
            return _csv(self.records)
        write = {".md": _markdown, ".tex": _latex, ".html": _html}[suffix]
        return (_HTML_HEAD if suffix == ".html" else "") + "\n".join(map(write, self.tables))


def flagged(text: str, warning: object) -> str:
    return f"{text} {FLAG}" if warning else text


def footnotes(warnings: Sequence[str]) -> list[str]:
    return [f"{FLAG} {warning}" for warning in warnings]


def escape_markdown(text: str) -> str:
    # An underscore inside a word is plain text already.
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", _one_line(text))


def escape_latex(text: str) -> str:
    return _one_line(text).translate(_LATEX)


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _csv(records: Sequence[Record]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(records[0])
    writer.writerows([_csv_cell(value) for value in record.values()] for record in records)
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.6g}"
    return inert_in_csv(value) if isinstance(value, str) else value


def _markdown(table: Table) -> str:
    head, *body = (f"| {' | '.join(map(escape_markdown, line))} |" for line in table.lines)
    grid = "\n".join([head, "|---" * len(table.lines[0]) + "|", *body])
    title = f"### {escape_markdown(table.title)}"
    return "\n\n".join([title, grid, *map(escape_markdown, table.notes)]) + "\n"


def _html(table: Table) -> str:
    def tagged(tag: str, texts: Sequence[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    head, *body = table.lines
    rows = (f"<tr>{row}</tr>" for row in (tagged("th", head), *(tagged("td", c) for c in body)))
    parts = [tagged("h3", [table.title]), "<table>", *rows, "</table>", tagged("p", table.notes)]
    return "\n".join(parts) + "\n"


def _latex(table: Table) -> str:
    head, *body = (" & ".join(map(escape_latex, line)) + r" \\" for line in table.lines)
    lines = [
        r"% Needs \usepackage{adjustbox,booktabs}",
        r"\begin{table}",
        rf"\caption{{{escape_latex(table.title)}}}",
        r"\begin{adjustbox}{max width=\linewidth,center}",
        rf"\begin{{tabular}}{{l{'r' * (len(table.lines[0]) - 1)}}}",
        *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
        r"\end{adjustbox}",
        *(rf"\par\smallskip{{\footnotesize {escape_latex(note)}\par}}" for note in table.notes),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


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
