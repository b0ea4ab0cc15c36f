"""Posteriors that must agree within their Monte Carlo error: mirror images, and other seeds."""

from collections.abc import Sequence

import numpy as np

from extomo.paper.samplers.symmetry import Symmetry
from extomo.paper.samplers.validation.checks import AS_SHIPPED, Check, mean_and_error, z_check
from extomo.support.arrays import Floats


def check_symmetry(draws: Floats, symmetries: Sequence[Symmetry]) -> Check:
    """`draws[chain, draw, y, x]`, and the test's `symmetries`, of which the identity is first."""
    images = [symmetry.of_maps(draws) for symmetry in symmetries[1:]]
    differences = np.stack([draws - image for image in images], axis=2)
    mean, error = mean_and_error(differences[..., differences.any(axis=(0, 1))])
    return z_check(
        f"{len(images) + 1} symmetries of the synthetic test", AS_SHIPPED.name, mean / error
    )


def check_seeds(draws: Floats, other: Floats) -> Check:
    """Compare the mean and the variance of every cell, for two arrays of (chain, draw, ...)."""
    centre = draws.mean(axis=(0, 1))
    (a, a_error), (b, b_error) = (
        mean_and_error(np.stack([each, (each - centre) ** 2], axis=-1)) for each in (draws, other)
    )
    z_scores = (a - b) / np.hypot(a_error, b_error)
    return z_check("two seeds on the synthetic test", AS_SHIPPED.name, z_scores)
