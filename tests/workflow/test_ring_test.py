"""The target `ring_test`, with budgets too small to converge."""

import numpy as np
import pandas as pd
import pytest

from extomo import read_result
from extomo.paper.ring.methods import LABELS

pytestmark = pytest.mark.long


def test_the_ring_test_writes_its_nodes_and_says_that_it_has_not_converged(empty):
    output = empty.run("ring_test")
    folder = empty.folder / "results/ring_test"
    result = read_result(folder / "posterior.nc")
    np.testing.assert_allclose(result["x"], np.linspace(-5, 5, 21))
    for name in ("velocity_mean", "velocity_std", "rhat", "ess_bulk"):
        assert result[name].shape == (21, 21)
    assert result["velocity_mean"][8:13, 8:13].mean() < 1.5 < result["velocity_mean"][4].mean()
    assert 0 < result.forward_solves < 3000 and "posterior.nc: NOT CONVERGED" in output
    assert "NOT CONVERGED" in (folder / "errors.md").read_text()
    errors = pd.read_csv(folder / "errors.csv", index_col="method")
    assert list(errors.index) == ["prior", *LABELS.values(), "half of the exact chains"]
    assert errors.mean_error["full-rank ADVI"] < errors.mean_error["prior"]
    assert (folder / "posterior.png").exists() and (folder / "error_against_solves.png").exists()
    assert read_result(folder / "variational.nc")["velocity_mean"].dims == ("family", "y", "x")
