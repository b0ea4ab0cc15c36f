"""Tables as CSV, Markdown, LaTeX and HTML, and the numbers in them. Text stays text in each."""

import html
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from extomo.io.text import inert_in_csv
from extomo.support.atomic import write_text

Record = Mapping[str, Any]
FLAG = "†"  # on whatever rests on a result that is not to be trusted

_MOST_DECIMALS = 3
# pandas escapes only cells, and leaves <, >, |, brackets and our symbols as they are.
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
    | {"σ": r"$\sigma$", "×": r"$\times$", FLAG: r"\dag{}"}
)
_HTML_HEAD = """<!DOCTYPE html><meta charset="utf-8"><title>extomo</title><style>
body { font: 15px/1.4 sans-serif; max-width: 75em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse }
th, td { border-bottom: 1px solid #ccc; padding: 0.3em 0.7em; text-align: left }
</style>"""


class TextTable(NamedTuple):
    """Rows of finished text, each a mapping from heading to cell, and paragraphs to go below."""

    title: str
    rows: Sequence[Mapping[str, str]]
    notes: Sequence[str] = ()


class Report(NamedTuple):
    """The same findings twice: `records` for programs, and `tables` for people."""

    records: Sequence[Record]
    tables: Sequence[TextTable]

    def render(self, suffix: str) -> str:
        """The records as .csv, with six digits to a number, or the tables as .md, .tex or .html."""
        if suffix == ".csv":
            return _frame(self.records, _csv_cell).to_csv(index=False, lineterminator="\n")
        write, escape = _FORMATS[suffix]
        parts = [_HTML_HEAD] if suffix == ".html" else []
        for title, rows, notes in self.tables:
            cells = _frame(rows, escape).rename(columns=escape)
            parts.append(write(escape(title), cells.loc[:, cells.any()], map(escape, notes)) + "\n")
        return "\n".join(parts)


def write_report(report: Report, paths: Iterable[str | Path]) -> None:
    """Each path's suffix chooses its format. A table leaves out any column that is empty."""
    for path in map(Path, paths):
        write_text(path, report.render(path.suffix))


def write_captions(captions: Mapping[str, str], path: str | Path) -> None:
    """A page that shows each NAME.png beside it above its caption."""
    entries = (f"![{name}]({name}.png)\n\n{escape_markdown(captions[name])}\n" for name in captions)
    write_text(path, "\n".join(["# Figures\n", *entries]))


def grouped(records: Iterable[Record], keys: Sequence[str]) -> dict[tuple, list[Record]]:
    """The records by their values of `keys`, in the order in which those first appear."""
    groups: dict[tuple, list[Record]] = {}
    for record in records:
        groups.setdefault(tuple(record[key] for key in keys), []).append(record)
    return groups


# Cells and notes


def rounded(value: float, noise: float) -> str:
    """With as many decimals as it takes to show the noise's first digit, and three at most."""
    return f"{value:.{_decimals(noise)}f}"


def with_noise(value: float, noise: float) -> str:
    """As in "0.59 (0.01)"."""
    return f"{rounded(value, noise)} ({rounded(noise, noise)})"


def per_cent(share: float, noise: float) -> str:
    """A share of one, without the sign of per cent, and to a tenth at the finest."""
    return rounded(100 * share, max(100 * noise, 0.1))


def if_known(value: float | None, form: str) -> str:
    """A number in a template such as "{:.2f} s", or an empty cell for None or NaN."""
    return "" if value is None or math.isnan(value) else form.format(value)


def span(values: Sequence[Any], form: Callable[[Any], str]) -> str:
    """As in "1 to 3", or "1" if the least and the greatest read alike. No values give nothing."""
    return " to ".join(dict.fromkeys(form(end(values)) for end in (min, max) if values))


def flagged(text: str, warning: object) -> str:
    """The text, with the flag after it if there is a warning."""
    return f"{text} {FLAG}" if warning else text


def footnotes(warnings: Iterable[str]) -> list[str]:
    """The notes to which flags refer."""
    return [f"{FLAG} {warning}" for warning in warnings]


def unconverged(records: Iterable[Record], words: str = "Rests on chains that") -> list[str]:
    """One footnote if any of the records has a `warning`, or else none."""
    return [f"{FLAG} {words} have NOT CONVERGED."] if any(r["warning"] for r in records) else []


def _decimals(noise: float) -> int:
    needed = -math.floor(math.log10(float(f"{noise:.0e}"))) if noise > 0 else _MOST_DECIMALS
    return min(max(needed, 0), _MOST_DECIMALS)


# The formats


def escape_markdown(text: str) -> str:
    """As one line of plain text. An underscore inside a word is plain already."""
    special = r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, r"\\\g<0>", " ".join(text.split()))


def _escape_latex(text: str) -> str:
    return " ".join(text.split()).translate(_LATEX)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.6g}"
    return inert_in_csv(value) if isinstance(value, str) else value


def _frame(rows: Sequence[Record], cell: Callable[[Any], Any]) -> Any:
    """A DataFrame of objects, so that a count beside an empty cell stays a whole number."""
    import pandas as pd  # planning imports this module

    return pd.DataFrame([{key: cell(row[key]) for key in row} for row in rows], dtype=object)


def _markdown(title: str, cells: Any, notes: Iterable[str]) -> str:
    # Cells are not padded to one width, since some hold whole sentences.
    grid = cells.to_markdown(index=False, tablefmt="github", stralign=None, disable_numparse=True)
    return "\n\n".join([f"### {title}", grid, *notes])


def _html(title: str, cells: Any, notes: Iterable[str]) -> str:
    grid = cells.to_html(index=False, escape=False, border=0)
    return "\n".join([f"<h3>{title}</h3>", grid, *(f"<p>{note}</p>" for note in notes)])


def _latex(title: str, cells: Any, notes: Iterable[str]) -> str:
    grid = cells.to_latex(index=False, column_format="l".ljust(cells.shape[1], "r"))
    lines = [r"% Needs \usepackage{adjustbox,booktabs}", r"\begin{table}", rf"\caption{{{title}}}"]
    lines += [r"\begin{adjustbox}{max width=\linewidth,center}", grid + r"\end{adjustbox}"]
    lines += [rf"\par\smallskip{{\footnotesize {note}\par}}" for note in notes]
    return "\n".join([*lines, r"\end{table}"])


# For each suffix, the writer of a table whose text has been escaped, and the escape.
_FORMATS: dict[str, tuple[Callable[..., str], Callable[[str], str]]] = {
    ".md": (_markdown, escape_markdown),
    ".tex": (_latex, _escape_latex),
    ".html": (_html, html.escape),
}
