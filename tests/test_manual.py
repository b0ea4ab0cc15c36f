"""The manual's links lead somewhere, and the README's figures are the published ones."""

import csv
import re

import pytest

from extomo.io.shipped import workflow_root

ROOT = workflow_root()
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("results/published/**/*.md")]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def published(table):
    with (ROOT / "results/published" / table).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(<?(?!https?:)([^)>]+)>?\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_repeats_the_published_tables():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for row in published("tables/error_sources.csv"):
        cells = "_inside" if row["judged_on"] == "inside" else ""
        effect, noise = (float(row[name + cells]) for name in ("distance", "noise"))
        assert f"{effect:.3f} ({noise:.3f}) | {row['verdict']} | {row['paper_verdict']} |" in readme
    marks = [row["mark"].split()[0] for row in published("sensitivity/claims.csv")]
    agree, depend, differ = map(marks.count, ("agrees", "depends", "differs"))
    assert f"{agree} agree, {depend} depend on a choice, {differ} differ" in readme


def test_the_manual_repeats_the_published_coverage():
    held = {row["group"]: float(row["held"]) for row in published("benchmarks/error_bars.csv")}
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    assert f"at {100 * held['rugged and unseen']:.0f} % of the points" in readme
    assert f"at {100 * held['unseen']:.0f} % on kinds of ground that no tuning saw" in readme
