import re
from dataclasses import replace

import pytest

pytestmark = pytest.mark.long


def test_the_report_is_one_offline_page_with_figures_tables_and_run_times(rerun):
    # With the default scenario, which has not been run here.
    replace(rerun, cores=()).run("--report", "report.html", scenario=None)
    page = (rerun.folder / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"<(script|link|img)\b[^>]*\b(src|href)=[\"']https?:", page)
    figures = list(rerun.folder.glob("results/quick/figures/*.png"))
    assert len(figures) >= 13
    for name in (*(figure.name for figure in figures), "error_sources", "paper_claims"):
        assert name in page
    assert re.search(r'"rule": "compute_exact", "runtime": \d', page)
