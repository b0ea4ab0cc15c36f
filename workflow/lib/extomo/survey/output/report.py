"""report.html: one run on one page, which needs no other file, no script and no network."""

import re
from base64 import b64encode
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from zlib import crc32

import xarray as xr

from extomo.support.words import Facts
from extomo.survey.assess.verdict import flaw
from extomo.survey.output.drawing.slices import slice_pages

_MOST_ROWS = 1000
_ANSWERS_END = "<h2>Figures</h2>"
_CAPTIONS = {
    "mean": "Mean velocity. It is paler where it is less certain, and grey where it is not seen.",
    "sections": "Mean velocity in the two upright planes that hold the most rays.",
    "bedrock": "The depth to bedrock below the ground, and how uncertain it is.",
    "times": "The observed times of each shot, and those that the result gives.",
    "interval": "At each point, the velocity is between these two with a chance of 90 %.",
    "draws": "Some of the models that fit the picks. Trust only what they have in common.",
    "uncertainty": "The standard deviation of velocity, as it is and as a share of the mean.",
    "narrowing": "How much of the prior's 90 % interval the picks removed, on a log scale.",
    "rays": "Rays through the mean model, and the length of all rays in each cell.",
    "residuals": "The fit. Residuals should show no trend, and follow the dashed curve.",
    "convergence": "The colours should overlap, with R-hat below its goal and ESS above its own.",
    "first_fit": "The Gauss-Newton fit that was drawn first. It has no error bars.",
}
_OF_VOLUME = {
    "mean": "Mean velocity in some layers. It is paler where it is less certain.",
    "uncertainty": "The standard deviation of velocity, as a share of the mean.",
    "rays": "The length of all rays in each cell.",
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
.slices { display: flex; flex-wrap: wrap; gap: 0.2em; justify-content: center; position: relative }
.slices input { position: absolute; opacity: 0 }
.slices label { padding: 0.2em 0.5em; border: 1px solid #ccc; cursor: pointer }
.slices div { display: none; order: 1; width: 100%; text-align: center }
.slices img { zoom: 1 }
.slices :checked + label { background: #0072B2; color: white }
.slices :focus-visible + label { outline: 2px solid #1a1a1a }
.slices :checked + label + div { display: block }
</style>"""


def report_page(
    result: xr.Dataset,
    judged: Facts,
    chosen: Facts,
    read: Facts,
    left_out: Facts,
    figures: Sequence[Path],
) -> str:
    """`judged` has the verdict among it. `figures` are PNG files, which go into the page."""
    at = [topic for topic, _ in judged].index("Verdict")
    found, ((_, verdict), *evidence) = judged[:at], judged[at:]
    evidence += [fact for fact in read if fact[0] == "Doubt"]
    doubtful = any(topic in ("Caution", "Doubt", "Approximation") for topic, _ in evidence)
    grade = "flawed" if flaw(result) else "doubtful" if doubtful else "sound"
    title = escape(result.attrs["title"])
    parts = [
        _HEAD,
        f"<title>{title}</title>\n<h1>{title}</h1>",
        *([_table(found)] if found else ()),
        f'<p class="verdict {grade}">{escape(verdict)}</p>',
        _table(evidence),
        *(_slices(result) if "z" in result.dims else ()),
        _ANSWERS_END,
        *(
            _figure(path, _CAPTIONS | (_OF_VOLUME if "z" in result.dims else {}))
            for path in figures
        ),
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


def with_answer(page: str, question: str, facts: Facts, png: bytes) -> str:
    """The `page` of any release, with this answer in place of an earlier one to the question."""
    name = f"answer-{crc32(question.encode()):08x}"
    page = re.sub(f'<section id="{name}">.*?</section>\n', "", page, flags=re.DOTALL)
    section = (
        f'<section id="{name}">\n<h2>{escape(question)}</h2>\n{_table(facts)}\n'
        f"<figure>{_image(png, 'the answer')}</figure>\n</section>\n"
    )
    at = page.find(_ANSWERS_END) if _ANSWERS_END in page else len(page)
    return page[:at] + section + page[at:]


def with_figure(page: str, path: Path) -> str:
    """The `page`, with a PNG file that was drawn again in place of its earlier picture."""
    earlier = f'<img src="[^"]*" alt="Figure: {path.stem}">'
    return re.sub(earlier, lambda _: _image(path.read_bytes(), path.stem), page)


def _table(facts: Facts) -> str:
    rows = (f"<tr><th>{escape(topic)}</th><td>{escape(text)}</td></tr>" for topic, text in facts)
    return "\n".join(["<table>", *rows, "</table>"])


def _slices(result: xr.Dataset) -> Iterator[str]:
    """Radio buttons choose the layer that is shown, so that it takes no script."""
    yield "<h2>Slices</h2>\n<p>Choose a layer, then move through them with the arrow keys.</p>"
    yield '<div class="slices">'
    for page, (height, png) in enumerate(slice_pages(result)):
        yield (
            f'<input type="radio" name="slice" id="slice{page}"{" checked" * (not page)}>'
            f'<label for="slice{page}">{height}</label>'
            f"<div>{_image(png, f'the layer at {height}')}</div>"
        )
    yield "</div>"


def _figure(path: Path, captions: Mapping[str, str]) -> str:
    caption = f"<figcaption>{escape(captions[path.stem])}</figcaption>"
    return f"<figure>{_image(path.read_bytes(), path.stem)}{caption}</figure>"


def _image(png: bytes, name: str) -> str:
    return f'<img src="data:image/png;base64,{b64encode(png).decode()}" alt="Figure: {name}">'
