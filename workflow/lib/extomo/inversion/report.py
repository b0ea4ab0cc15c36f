"""report.html: one run on one page, which needs no other file, no script and no network."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from pathlib import Path

import xarray as xr

from extomo.inversion.verdict import flaw
from extomo.picks.describe import Facts

_MOST_ROWS = 1000
_CAPTIONS = {
    "mean": "Mean velocity. Hatched cells are not constrained; dotted ones are only known as slow.",
    "uncertainty": "The standard deviation of velocity, as it is and as a share of the mean.",
    "narrowing": "How much of the prior's 90 % interval the picks removed, on a log scale.",
    "rays": "Rays through the mean model, and the length of all rays in each cell.",
    "residuals": "The fit. Residuals should show no trend, and follow the dashed curve.",
    "convergence": "The colours should overlap, with R-hat below its goal and ESS above its own.",
    "first_fit": "The Gauss-Newton fit that was drawn first. It has no error bars.",
}
_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.45 system-ui, sans-serif; max-width: 58em; margin: 2em auto; padding: 0 1em;
       color: #1a1a1a; background: white; overflow-wrap: anywhere }
h1 { font-size: 1.6em }
h2 { font-size: 1.2em; margin-top: 2em; break-after: avoid }
table { border-collapse: collapse; width: 100% }
th, td { border-top: 1px solid #ddd; padding: 0.35em 0; text-align: left; vertical-align: top }
th { width: min(10em, 30vw); padding-right: 0.7em; font-weight: 600; overflow-wrap: normal }
figure { margin: 2em 0; text-align: center; break-inside: avoid }
img { max-width: 100%; zoom: 0.67 }
figcaption, footer { color: #555; font-size: 0.9em }
pre { background: #f3f3f3; padding: 0.8em; white-space: pre-wrap }
.verdict { font-size: 1.1em; padding: 0.7em 1em; border-left: 6px solid }
.sound { border-color: #009E73; background: #e8f6f1 }
.doubtful { border-color: #E69F00; background: #fdf4e1 }
.flawed { border-color: #D55E00; background: #fbe9df }
</style>"""


def report_page(
    result: xr.Dataset,
    judged: Facts,
    chosen: Facts,
    read: Facts,
    left_out: Facts,
    figures: Sequence[Path],
) -> str:
    """`judged` starts with the verdict. `figures` are PNG files, which go into the page."""
    (_, verdict), *evidence = judged
    evidence += [fact for fact in read if fact[0] == "Doubt"]
    doubtful = any(topic in ("Caution", "Doubt", "Approximation") for topic, _ in evidence)
    grade = "flawed" if flaw(result) else "doubtful" if doubtful else "sound"
    title = escape(result.attrs["title"])
    parts = [
        _HEAD,
        f"<title>{title}</title>\n<h1>{title}</h1>",
        f'<p class="verdict {grade}">{escape(verdict)}</p>',
        _table(evidence),
        "<h2>Figures</h2>",
        *map(_figure, figures),
        "<h2>Choices</h2>",
        _table(chosen),
        "<h2>What was read</h2>",
        _table([fact for fact in read if fact[0] != "Doubt"]),
        "<h2>Rows left out</h2>",
        _table(left_out[:_MOST_ROWS]) if left_out else "<p>None.</p>",
    ]
    if (more := len(left_out) - _MOST_ROWS) > 0:
        parts.append(f"<p>And {more:,} more, which summary.txt lists.</p>")
    parts += [
        "<h2>To repeat it</h2>",
        f"<pre>{escape(result.attrs['history'])}</pre>",
        f"<footer>Made by extomo {escape(result.attrs['extomo_version'])}.</footer>\n</html>\n",
    ]
    return "\n".join(parts)


def _table(facts: Facts) -> str:
    rows = (f"<tr><th>{escape(topic)}</th><td>{escape(text)}</td></tr>" for topic, text in facts)
    return "\n".join(["<table>", *rows, "</table>"])


def _figure(path: Path) -> str:
    image = f"data:image/png;base64,{b64encode(path.read_bytes()).decode()}"
    caption = f"<figcaption>{escape(_CAPTIONS[path.stem])}</figcaption>"
    return f'<figure><img src="{image}" alt="Figure: {path.stem}">{caption}</figure>'
