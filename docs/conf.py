"""The manual as a site. `scripts/site` builds it from the same Markdown that GitHub shows."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from pygments.lexers.python import PythonLexer
from sphinx.application import Sphinx

from extomo import __version__

ROOT = Path(__file__).parents[1]
CONTENTS = {
    "Start here": ["install", "tutorial", "tutorial-line", "tutorial-volume"],
    "The paper": ["findings", "method", "workflow", "../results/published/README"],
    "Your survey": ["picking", "surveys", "formats", "error-bars", "benchmarks"],
    "Reference": ["reference", "architecture", "../CONTRIBUTING", "../CHANGELOG"],
}

project, release, root_doc = "extomo", __version__, "README"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
include_patterns = ["*.md", "docs/*.md", "results/published/**.md"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
autodoc_typehints, autodoc_member_order = "none", "bysource"
html_theme, html_title, html_show_copyright = "furo", "extomo", False
html_math_renderer = "mathml"  # which a browser sets by itself, with no network
smartquotes = False  # or a flag's two hyphens would become a dash


def _keys(schema: dict[str, Any], defaults: dict[str, Any]) -> Iterator[str]:
    """The rows of a table of one config file's keys. A section has a row above its own."""
    for name, entry in schema["properties"].items():
        if name not in defaults:
            continue
        if "properties" in entry:
            yield f"| **{entry['description']}** | | |"
            for part, own in entry["properties"].items():
                yield f"| `{name}.{part}` | `{defaults[name][part]}` | {own['description']} |"
        else:
            default = defaults[name]
            shown = "" if isinstance(default, dict | list) else f"`{default}`"
            yield f"| `{name}` | {shown} | {entry['description']} |"


def _complete(app: Sphinx, page: str, source: list[str]) -> None:
    """Add what a page cannot hold on GitHub: the contents, and the tables of config keys."""
    if page == root_doc:
        for caption, names in CONTENTS.items():
            entries = "\n".join(f"docs/{name}" for name in names)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"
    elif page.startswith("results/") and page != "results/published/README":
        title = "" if source[0].startswith("# ") else f"# {Path(page).name}\n\n"
        source[0] = "---\norphan: true\n---\n" + title + source[0].replace("### ", "## ")
    for config in ("config", "scenarios"):
        if (mark := f"<!-- keys of config/{config}.yaml -->") in source[0]:
            files = "workflow/schemas/config.schema.yaml", f"config/{config}.yaml"
            rows = _keys(*(yaml.safe_load((ROOT / each).read_text("utf-8")) for each in files))
            table = "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *rows])
            source[0] = source[0].replace(mark, table)


def _visit_math(translator: Any, node: nodes.Element) -> None:
    translator.body.append(tex2mathml(node.astext(), as_block=isinstance(node, nodes.math_block)))
    raise nodes.SkipNode


def _add_front_page(app: Sphinx, failure: Exception | None) -> None:
    if not failure:
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_visit_math, None), (_visit_math, None))
    app.add_lexer("snakemake", PythonLexer)
    app.connect("source-read", _complete)
    app.connect("build-finished", _add_front_page)
