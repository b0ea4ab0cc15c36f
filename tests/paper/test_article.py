"""The article's verdicts follow its tables, and the manual's findings are those of the snapshot."""

import shutil

import pandas as pd
import pytest

from extomo.io.shipped import workflow_root
from extomo.paper.article import findings

PUBLISHED = workflow_root() / "results/published"


def test_the_manuals_findings_are_filled_from_the_published_tables():
    page = workflow_root() / "docs/findings.md"
    assert page.read_text(encoding="utf-8") == findings(PUBLISHED)


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "verdict"),
    [
        ("against_exact", 1, "distance", 0.01, "Over all cells, the paper's method is nearer than"),
        ("against_exact", 1, "noise", 9, "Over all cells, the paper's method is about as far as"),
        ("error_sources", 1, "share", 9, "The two largest errors here are not the paper's two"),
        ("error_sources", 1, "source", "*a* <b>", r"| \*a\* \<b\> |"),
    ],
)
def test_a_verdict_follows_its_table(tmp_path, table, row, column, value, verdict):
    folder = shutil.copytree(PUBLISHED, tmp_path / "other", ignore=shutil.ignore_patterns("*.png"))
    frame = pd.read_csv(path := folder / f"tables/{table}.csv")
    frame.loc[row, column] = value
    frame.to_csv(path, index=False)
    assert verdict in findings(folder)
    assert verdict not in findings(PUBLISHED)
