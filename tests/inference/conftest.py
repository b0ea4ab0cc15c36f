import numpy as np
import pytest

from extomo.forward.sweeps import Sweeps
from extomo.inference.fit import Schedule, fit_problem
from extomo.inference.scales import Scales
from extomo.problem.problem import Problem
from extomo.problem.times import TravelTimes


@pytest.fixture
def fitted():
    """The best fit of a survey under a prior, with any other fields of `Problem`."""

    def fit(survey, grid, prior, **fields):
        solver = Sweeps(grid, survey.geometry, (7, 7), np.ones(grid.size, bool))
        problem = Problem(
            survey, prior.expansion(grid), TravelTimes(grid, survey.geometry, solver), **fields
        )
        return fit_problem(problem, Scales.usual(problem), Schedule(), learn=True)

    return fit
