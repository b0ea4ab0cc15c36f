"""The replication article and the manual's findings, from one text and the tables' numbers.

The text is Markdown with Jinja, in workflow/report/article/. It reads the tables itself, so no
number is copied, and it words each verdict by them. Typst gets the parsed text as data, so nothing
in a table or a setting can be taken for markup.
"""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import typst
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from extomo import __version__
from extomo.io.shipped import workflow_root
from extomo.paper.panels import PANELS, label_of
from extomo.paper.tables.writing import escape_markdown, flagged, with_noise
from extomo.support.atomic import atomic_path

_TEXTS = workflow_root() / "workflow/report/article"


def write_article(path: Path, **facts: Any) -> None:
    """As PDF, from the scenario's folder that holds `path`. The text is also given the `facts`."""
    text = _filled("article.md", path.parent, scenario=path.parent.name, **facts)
    tree = SyntaxTreeNode(MarkdownIt().enable("table").parse(text))
    inputs = {"tree": json.dumps(_plain(tree))}
    source: Any = (_TEXTS / "article.typ").read_bytes()
    # Its own fonts alone, so that the article looks the same on every machine.
    pdf = typst.compile(source, root=str(path.parent), sys_inputs=inputs, ignore_system_fonts=True)
    with atomic_path(path) as partial:
        partial.write_bytes(pdf)


def findings(published: Path) -> str:
    """The manual's page, from a snapshot of the paper's test that has every study."""
    return _filled("findings.md", published, is_papers_test=True)


def _filled(name: str, folder: Path, **facts: Any) -> str:
    def table(stem: str, *index: str) -> pd.DataFrame:
        blanks = {"warning": "", "paper_verdict": "", "variant": ""}
        frame = pd.read_csv(folder / f"{stem}.csv", dtype=dict.fromkeys(blanks, str)).fillna(blanks)
        return frame.set_index(list(index), drop=False) if index else frame

    texts = Environment(
        loader=FileSystemLoader(_TEXTS),
        undefined=StrictUndefined,
        finalize=lambda value: escape_markdown(value) if isinstance(value, str) else value,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    texts.filters |= {
        "fixed": lambda value, decimals=2: f"{float(value):z,.{decimals}f}".replace("-", "−"),
        "whole": lambda value: f"{float(value):,.0f}",
        "per_cent": lambda share: f"{100 * float(share):z.0f} %".replace("-", "−"),
        "flagged": flagged,
    }
    words = {"table": table, "with_noise": with_noise, "label": label_of, "panels": PANELS}
    return texts.get_template(f"{name}.j2").render(words, version=__version__, **facts)


def _plain(node: SyntaxTreeNode) -> dict[str, Any]:
    own = {} if node.is_root else {"tag": node.tag, "text": node.content, **node.attrs}
    return {"type": node.type, "children": list(map(_plain, node.children)), **own}
