"""Numbers with no more digits than their noise allows."""

import math

_MOST_DECIMALS = 3


def decimals(noise: float) -> int:
    """As many as it takes to show the noise's first digit."""
    if not noise > 0:
        return _MOST_DECIMALS
    return min(max(-math.floor(math.log10(float(f"{noise:.0e}"))), 0), _MOST_DECIMALS)


def rounded(value: float, noise: float) -> str:
    return f"{value:.{decimals(noise)}f}"


def with_noise(value: float, noise: float) -> str:
    """As in "0.59 (0.01)"."""
    return f"{rounded(value, noise)} ({rounded(noise, noise)})"


def per_cent(share: float, noise: float) -> str:
    """A share of one, without the sign of per cent, and to a tenth at the finest."""
    return f"{100 * share:.{min(decimals(100 * noise), 1)}f}"
