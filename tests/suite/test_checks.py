"""Slips in the entry of a new ablation."""

import pytest

from extomo.paper.panels import PANELS, Change, Panel
from extomo.suite.checks import check_panels
from extomo.support.errors import InputError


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
def test_a_slip_in_a_new_panel_gets_one_line_that_names_the_file(panel, words):
    with pytest.raises(InputError, match=rf"paper/panels\.py: .*{words}"):
        check_panels(PANELS | {"mine": panel})
