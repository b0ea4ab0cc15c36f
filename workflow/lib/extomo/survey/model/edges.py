"""Where a member first guesses its edges to be, and how many members have none.

Arrays of cells have the grid's shape, and distances are in cells.
"""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import distance_transform_edt, gaussian_filter
from scipy.special import expit

from extomo.inference.ensemble import Flights
from extomo.problem.ground import FAST
from extomo.support.arrays import Bools, Floats
from extomo.survey.model.defaults import Clock, Refraction
from extomo.survey.model.prior import AdaptivePrior

_LEAST_PEAK = 0.05  # in log slowness: a fainter anomaly is no guide
# Between boreholes, a smooth fit flanks a body with upright slabs, which hardly change a time.
_WITHOUT_SLABS = 0.7  # the share of the first guesses from which those are taken out
_MANY_PICKS = 800
_MOST_LEAD = 3.0  # in log odds


def anomalies(
    prior: AdaptivePrior, guide: Floats | None, kind: int, inside: Bools, rng: Generator
) -> Bools:
    """The cells `inside` that the point `guide` makes clearly slow or fast, as their `kind` is.

    That is beside the whole grid, or beside their own row where the ground may be layered.
    """
    shape = prior.grid.shape
    if guide is None:
        return np.zeros(shape, bool)
    logs = np.log(prior.expansion.ground.slowness(guide[None])).reshape(shape[0], -1)
    if prior.view == "section" and rng.random() < _WITHOUT_SLABS:
        logs = logs - np.median(logs, axis=0)
    by_row = prior.view == "line" or (prior.view == "section" and rng.random() < 0.5)
    # Many fast bodies make the smooth ground between them faster than it is.
    level = rng.uniform(0.5, 0.9) if kind == FAST else 0.5
    usual = (
        np.quantile(logs, level, 1)[:, None] if by_row else np.quantile(logs.ravel()[inside], level)
    )
    anomaly = gaussian_filter(kind * (logs - usual).reshape(shape), 1.0) * inside.reshape(shape)
    peak = max(anomaly.max(), -0.8 * anomaly.min(), _LEAST_PEAK)
    return anomaly > peak * rng.uniform(*prior.tuned.rim_levels)


def contact(shape: tuple[int, ...], rng: Generator) -> Bools:
    """The ground beyond a steep contact, along either end of the last axis.

    Between boreholes it only makes the steep rays early, so a smooth fit takes it for a delay.
    """
    level, *_, along = np.indices(shape) / np.reshape(shape, (-1, *[1] * len(shape)))
    width, lean = rng.uniform([0.2, -0.3], [0.5, 0.3])
    return (along < width + lean * (level - 0.5))[..., :: rng.choice([-1, 1])]


def distance_inside(within: Bools, clearance: float) -> Floats:
    """From the rim of some cells. Outside them it is negative, but no less than −`clearance`."""
    if not within.any():
        return np.full(within.shape, -clearance)
    inward, outward = distance_transform_edt(within), distance_transform_edt(~within)
    return np.maximum(np.where(within, inward - 0.5, 0.5 - outward), -clearance)


def step_or_trough(shape: tuple[int, ...], rng: Generator) -> Floats:
    """By how much it raises the log of the depth to rock. A trough is too narrow to be seen."""
    columns = np.indices(shape)[axis := rng.integers(1, len(shape))]
    apart = columns - rng.uniform(0, shape[axis])
    if rng.random() < 0.7:
        return rng.uniform(0.2, 0.7) * (np.abs(apart) < rng.uniform(0.7, 2))
    return rng.uniform(-0.3, 0.3) * ((apart > 0) - np.mean(apart > 0))


def smooth_share(prior: AdaptivePrior, seen: Refraction, clock: Clock, flights: Flights) -> float:
    """Of the members, so that smooth ground does not pay for sharp ground with wide intervals.

    The pilots' evidence is rough, and smooth ground can mimic an edge closely. So it counts against
    smooth ground if it has to draw a step under a line, or elsewhere needs a far rougher field.
    """
    tuned, variances, (smooth, sharp) = prior.tuned, prior.expansion.variances, flights
    if not tuned.pilots[1]:
        return 1.0
    # A fit stops within a share of its misfit, so many picks give a rougher evidence.
    temperature = tuned.temperature * max(sharp.correction.size / _MANY_PICKS, 1)
    lead = np.clip((sharp.evidence - smooth.evidence) / temperature, -_MOST_LEAD, _MOST_LEAD)
    if prior.view == "line":
        gentleness = 1 - _abruptness(prior, seen, smooth.corrected_at[0]) / tuned.abrupt
        return tuned.most_smooth * float(expit(lead + 10 * gentleness))
    own = np.array([each.scales.hypers[: variances.hypers] for each in flights])
    taken_over = -np.diff(np.log(variances.scales(own)[:, 0, 0]))[0] if variances.spectra else 0.0
    most = np.interp(taken_over, (0, 0.35), (tuned.most_smooth, tuned.most_if_rough))
    most = min(most, 1 - 1.3 * clock.chance * (prior.view == "section"))  # room for contacts
    share = most * expit(min(lead + 0.7, 1) + tuned.for_edges * (1 - taken_over))
    return float(max(share, tuned.least_smooth * expit(lead + 2)))


def _abruptness(prior: AdaptivePrior, seen: Refraction, point: Floats) -> float:
    """The share of the rise in log velocity that a `point` has within an eighth of the rows."""
    count = prior.grid.shape[0]
    logs = np.log(prior.expansion.ground.slowness(point[None])).reshape(count, -1)[:: -prior.up]
    rows = -(-count // 8)
    rise = np.median(np.max(logs[:-rows] - logs[rows:], axis=0, initial=0)) * count / (8 * rows)
    return float(rise / max(np.log(seen.top() / seen.rock), 1))
