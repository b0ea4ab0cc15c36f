"""Errors like those of a crew's picks, for the synthetic surveys. They share no code with ours."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

_ODD_SHOT, _SOME_WILD, _NO_ERRORS = 0.2, 0.3, 0.5  # shares of the surveys


class Picked(NamedTuple):
    """`sigma` is the error that the file states, if it does. `faults` are those put in."""

    times: np.ndarray
    sigma: float | None
    faults: tuple[str, ...]


def picked(
    pairs: np.ndarray,
    offsets: np.ndarray,
    times: np.ndarray,
    sigma: float,
    rng: np.random.Generator,
) -> Picked:
    """From true `times[pick]`, with the picks of each gather in order along it.

    White noise, and noise that is smooth along each gather, grow with offset from half of `sigma`
    to one and a half. Each shot and each geophone has an error too, and all picks share one.
    """
    shot, geophone = (np.unique(end, return_inverse=True)[1] for end in pairs.T)
    width = rng.uniform(1.5, 4)
    white = rng.standard_normal((shot.max() + 1, geophone.max() + 1))
    smooth = gaussian_filter1d(white, width, mode="wrap") * np.sqrt(2 * np.sqrt(np.pi) * width)
    own = rng.standard_normal(times.size) + rng.uniform(0.3, 1) * smooth[shot, geophone]
    errors = own * (0.5 + offsets / offsets.max()) + 0.4 * rng.standard_normal()
    errors += rng.uniform(0.3, 1) * rng.standard_normal(shot.max() + 1)[shot]
    errors += rng.uniform(0.2, 0.6) * rng.standard_normal(geophone.max() + 1)[geophone]
    if has_odd_shot := rng.random() < _ODD_SHOT:
        errors += rng.uniform(4, 8) * (shot == rng.integers(shot.max() + 1))
    if rng.random() < _SOME_WILD:  # a later phase
        errors += rng.uniform(8, 30, times.size) * (rng.random(times.size) < 0.01)
    stated = None if rng.random() < _NO_ERRORS else sigma * 2 ** rng.uniform(-0.5, 1.5)
    # A pick at a short offset must stay positive.
    return Picked(np.abs(times + sigma * errors), stated, ("shot_delay",) * has_odd_shot)
