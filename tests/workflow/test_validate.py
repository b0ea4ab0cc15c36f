import pandas as pd
import pytest

pytestmark = pytest.mark.long


def test_validate_fails_on_a_wrong_outcome_and_keeps_its_table(rerun):
    # One survey cannot show the control's fault, so that check must come out wrong.
    small = {"small": {"base": "quick", "validation": {"solves": 1000, "replicates": 1}}}
    output = rerun.run("validate", status=1, scenario="small", scenarios=small)
    assert "WARNING: results/small/validation/small_problems.nc: VALIDATION FAILED" in output
    file = rerun.folder / "results/small/validation/checks.csv"
    table = pd.read_csv(file)
    assert len(table) == 12
    assert list(table.outcome == "as expected") == list(table.passed == table.should_pass)

    table[table.outcome == "as expected"].to_csv(file)
    rerun.run("validate", "--allowed-rules", "validate", scenario="small", scenarios=small)
