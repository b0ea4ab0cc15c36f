"""The manual's links lead somewhere, and its numbers are those of the published tables.

A paragraph or a table that gives results is followed by a comment that says where they are from:

    <!-- from tables/against_exact.csv [posterior=prior|exact] distance noise; given 90 -->

That names a published table, some of its rows, and some of its columns. `seconds/60` is a column
divided by 60. Of a Markdown table it takes every number in the lines that match `[a pattern]`.
`given` lists the numbers that are no results. Each other number must be one of those cells, to the
digits that it is printed with. If a table has as many rows as are named, they must match in order.
"""

import csv
import re

import pytest

from extomo.io.shipped import workflow_root

ROOT = workflow_root()
MANUAL = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
PAGES = [*MANUAL, *sorted(ROOT.glob("results/published/**/*.md"))]
OF_RESULTS = ("README.md", "benchmarks.md")
NUMBER = re.compile(r"(?<![\w.,])[-−]?\d+(?:,\d{3})*(?:\.\d+)?(?![\w²]|[.,]\d)")
MEASURED = re.compile(r"\d[.,]\d|\d %|\d of \d")
NO_PROSE = re.compile(
    r"\]\([^)]*\)|`[^`]*`|(?:arXiv|doi):\S+|(?:Figure|Table) \d+|Python [\d. to]+|\$.*?\$"
)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def value_of(text):
    return float(text.replace(",", "").replace("−", "-"))


def cited_rows(source):
    """For each alternative of the source's filter, the values that it selects."""
    path, chosen, columns = re.fullmatch(r"(\S+)(?: \[(.*)\])?(.*)", source).groups()
    lines = (ROOT / "results/published" / path).read_text(encoding="utf-8").splitlines()
    if path.endswith(".md"):
        return [
            [value_of(n) for line in lines if re.search(each, line) for n in NUMBER.findall(line)]
            for each in (chosen or "").split("|")
        ]
    *fixed, last = (chosen or "=").split(" & ")
    key, alternatives = last.split("=")
    wanted = [dict(each.split("=") for each in fixed) | {key: a} for a in alternatives.split("|")]
    return [
        [
            float(row[column]) / float(divisor or 1)
            for row in csv.DictReader(lines)
            if all(row.get(name, "") == text for name, text in each.items())
            for column, _, divisor in (word.partition("/") for word in columns.split())
            if row[column]
        ]
        for each in wanted
    ]


def is_rounding_of(text, value):
    """As it is or in per cent. A whole number of thousands may end in zeros that are not digits."""
    whole, _, decimals = text.replace(",", "").partition(".")
    zeros = len(whole) - len(whole.rstrip("0")) if "," in text and not decimals else 0
    step = 10.0 ** (min(zeros, len(whole[2:])) - len(decimals))
    return any(abs(value_of(text) - scale * value) <= step / 2 + 1e-9 for scale in (1, 100))


def unsupported(block, comment):
    """The numbers of a block that its comment's sources do not give."""
    sources, _, given = (" ".join(comment.split())).partition("given ")
    cited = [cited_rows(each.strip()) for each in sources.split(";") if each.strip()]
    assert all(all(rows) for rows in cited), f"a source selects nothing: {comment}"
    heading, _, *body = block.splitlines() if block.startswith("|") else (block, "")
    found = []
    for index, text in enumerate([*body, heading]):
        values = [
            value
            for rows in cited
            for row in ([rows[index]] if index < len(body) == len(rows) else rows)
            for value in row
        ]
        found += [
            number
            for number in NUMBER.findall(NO_PROSE.sub(" ", text))
            if number not in given.split() and not any(is_rounding_of(number, v) for v in values)
        ]
    return found


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(<?(?!https?:)([^)>]+)>?\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


# The findings are filled from the tables, and tests/paper/test_article.py holds them to that.
@pytest.mark.parametrize("page", [p for p in MANUAL if p.name != "findings.md"], ids=name_of)
def test_numbers_are_those_of_the_published_tables(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)
    blocks = [each.strip() for each in prose.split("\n\n")]
    for block, following in zip(blocks, [*blocks[1:], ""], strict=True):
        if comment := re.fullmatch(r"<!-- (?:from |(?=given ))(.*) -->", following, re.DOTALL):
            assert not unsupported(block, comment[1]), block
        elif page.name in OF_RESULTS or re.search(r"published/\S+\.(csv|md)", block):
            is_measured = MEASURED.search(NO_PROSE.sub(" ", block))
            assert block.startswith("<!--") or not is_measured, f"no source is named for: {block}"


def test_a_number_that_differs_from_its_table_is_caught():
    source = "benchmarks/error_bars.csv [group=unseen|mild] held"
    [unseen], [mild] = ([f"{100 * value:.0f}" for value in values] for values in cited_rows(source))
    table = "| Ground | Held |\n|---|---|\n| Unseen | {} % |\n| Mild | {} % |"
    assert unsupported(table.format(unseen, mild), source) == []
    assert unsupported(table.format(mild, unseen), source) == [mild, unseen]
    assert unsupported(f"It holds {int(unseen) - 1} % in 90 %.", f"{source}; given 90") == [
        str(int(unseen) - 1)
    ]
    assert is_rounding_of("20,000", 20_188) and not is_rounding_of("17,164", 20_188)
    assert is_rounding_of("0.26", 0.2563) and not is_rounding_of("0.26", 0.2549)
