"""The paper's method: the optimal samples beside scipy's trust-constr, and panel (a)."""

import warnings
from pathlib import Path

import harness
import numpy as np
from harness import GRID, PRIOR, disc_survey, race, write_table
from scipy.optimize import Bounds, LinearConstraint, minimize

from extomo.io.shipped import workflow_root
from extomo.paper.extensions.analytic import estimate_marginals
from extomo.paper.extensions.boxes import optimal_samples
from extomo.paper.extensions.ray_file import read_ray_file
from extomo.paper.extensions.template import Template
from extomo.support.arrays import Floats


def trust_constr(lengths: Floats, ray: int) -> Floats:
    """With the analytic gradient and Hessian, and its default tolerances."""
    sign, bound = (
        np.where(lengths[ray] > 0, 1, -1),
        np.where(lengths[ray] > 0, PRIOR.min, PRIOR.max),
    )
    return minimize(
        lambda model: -np.log(sign * (model - bound)).sum(),
        np.full(bound.size, (PRIOR.min + PRIOR.max) / 2),
        jac=lambda model: -1 / (model - bound),
        hess=lambda model: np.diag((model - bound) ** -2),
        method="trust-constr",
        bounds=Bounds(PRIOR.min, PRIOR.max, keep_feasible=True),
        constraints=LinearConstraint(np.delete(lengths - lengths[ray], ray, axis=0), lb=0),
    ).x


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")  # trust-constr warns of singular Jacobians
    panels, template = read_ray_file(workflow_root() / "config/rays/paper_fit.yaml"), Template()
    lengths, survey = template.lengths([path for _, path in template.paths(panels)]), disc_survey()
    feasible, ours = optimal_samples(lengths, PRIOR)
    # The peer is told which rays are feasible. Our time includes finding that out.
    results = race(
        {
            "optimal samples, extomo": lambda: optimal_samples(lengths, PRIOR),
            "optimal samples, trust-constr": lambda: [
                trust_constr(lengths, ray) for ray in np.flatnonzero(feasible)
            ],
            "panel (a) from the ray file": lambda: estimate_marginals(GRID, survey, PRIOR, panels),
        },
        rounds=3,
    )
    write_table(
        folder / "method.csv",
        (
            {
                "work": name,
                "seconds": timing.median,
                "spread_seconds": timing.spread,
                "median_difference": np.median(np.abs(answer - ours[feasible]).max(axis=1))
                if "trust" in name
                else "",
            }
            for name, (timing, answer) in results.items()
        ),
    )


if __name__ == "__main__":
    harness.run(main, __doc__)
