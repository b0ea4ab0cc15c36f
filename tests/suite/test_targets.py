"""Slips in the entry of a new ablation."""

import pytest

from extomo.paper.panels import PANELS, Change, Panel
from extomo.suite.targets import check_panels


@pytest.mark.parametrize(
    ("panel", "words"),
    [
        (Panel("i", "Mine"), "informed_proposal and mine both have the letter 'i'"),
        (Panel("s", "Mine", Change("solver", "Mine", "exact")), "both have the row key 'solver'"),
        (
            Panel("s", "Mine", Change("mine", "Mine", "g")),
            "mine is compared with 'g', which is not",
        ),
    ],
)
def test_a_slip_in_a_new_panel_gets_one_line_that_names_the_file(panel, words, capsys):
    with pytest.raises(SystemExit):
        check_panels(PANELS | {"mine": panel})
    [line] = capsys.readouterr().err.splitlines()
    assert words in line and "paper/panels.py" in line
