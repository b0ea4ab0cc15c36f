"""The long forms of the exact sampler's checks."""

from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
import xarray as xr

from extomo.io.variables import survey_from, variable
from extomo.paper.ablations.exact import exact as sample_synthetic
from extomo.paper.samplers.symmetry import symmetries_of
from extomo.paper.samplers.validation.agreement import check_seeds, check_symmetry
from extomo.paper.samplers.validation.calibration import calibrate
from extomo.paper.samplers.validation.checks import AS_SHIPPED, CONTROL, LEVEL, VARIANTS, Check
from extomo.paper.samplers.validation.known import competing_rays, straight_rays
from extomo.paper.settings import Section, Services

_QUADRATURE_POINTS = 40


def check_small_problems(*, validation: Section, seed: int, services: Services) -> xr.Dataset:
    """Known posteriors and calibration, for each variant of the sampler."""
    problems = (competing_rays(_QUADRATURE_POINTS), straight_rays())
    checks = [
        each.check(variant, validation["solves"], seed) for each in problems for variant in VARIANTS
    ]
    replicates, done = validation["replicates"], count(1)

    def tick() -> None:
        services["progress"](next(done), 2 * replicates, "calibration surveys")

    return _dataset(
        checks + [calibrate(each, replicates, seed, tick) for each in (AS_SHIPPED, CONTROL)]
    )


def check_synthetic(
    synthetic: xr.Dataset, posterior: xr.Dataset, *, seed: int, services: Services, **settings: Any
) -> xr.Dataset:
    """Set the scenario's exact posterior beside any mirror images, and a run with the next seed."""
    other = sample_synthetic(synthetic, seed=seed + 1, services=services, **settings)
    draws = posterior["draws"].values.astype(float)
    symmetries = symmetries_of(survey_from(synthetic))
    checks = [check_symmetry(draws, symmetries)] if len(symmetries) > 1 else []
    checks.append(check_seeds(draws, other["draws"].values))
    dataset = _dataset(checks)
    for each in (posterior, other):
        if "warning" in each.attrs:
            dataset.attrs.setdefault("warning", each.attrs["warning"])
    return dataset


def _dataset(checks: Sequence[Check]) -> xr.Dataset:
    columns = {
        "name": "what is compared",
        "variant": "how the sampler was set",
        "statistic": "what the value is",
        "value": "the test statistic",
        "p_value": "chance of such a value from a correct sampler, Bonferroni-adjusted",
        "passed": "whether the p-value is above the level",
        "should_pass": "false for a negative control",
    }
    dataset = xr.Dataset(
        {
            name: variable("check", np.array([getattr(check, name) for check in checks]), words)
            for name, words in columns.items()
        },
        attrs={"level": LEVEL},
    )
    if wrong := [f"{c.name} ({c.variant})" for c in checks if c.passed != c.should_pass]:
        dataset.attrs["warning"] = f"VALIDATION FAILED: {'; '.join(wrong)}"
    return dataset
