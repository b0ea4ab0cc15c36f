"""Find the first break of each trace of one record. Times count from the record's first sample."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from extomo.support.arrays import Floats, Singles
from extomo.survey.records.network import PERIOD, STRIDE, onset_chances
from extomo.survey.records.read import Record

# Of each trace's distribution: the early end, the pick and the late end. People pick a gentle wave
# a little after its start, and so do we. The early end reaches back to the start itself.
QUANTILES = (0.02, 0.65, 0.95)
_QUARTILES = (0.25, 0.5, 0.75)  # enough for a search, whose long window has long tails
_WIDEST = 0.33  # periods: a wider error means that the half cycle itself is in doubt


class Wavelet(NamedTuple):
    """The first arrivals' period, and the sign of their first motion, or 0 if that is not known."""

    period: float
    polarity: int = 0


class Onsets(NamedTuple):
    """Each trace's time and its standard deviation. The time is NaN if the trace is too noisy."""

    time: Floats
    error: Floats


def search(record: Record, wavelet: Wavelet, earliest: float, latest: float) -> Onsets:
    """With nothing known but that the first breaks lie between two times."""
    starts = np.full(len(record.samples), earliest)
    times, chances = _chances(record, wavelet, starts, latest - earliest)
    return _summary(times, chances, np.ones(1), _QUARTILES, wavelet.period)


def refine(record: Record, wavelet: Wavelet, guide: Floats, spread: float) -> Onsets:
    """With the traces flattened along `guide[trace]`, so that neighbours add up.

    The guide is also a prior: a Student's t with three degrees of freedom, and this `spread`.
    """
    times, chances = _chances(record, wavelet, guide - 3.5 * wavelet.period, 6.5 * wavelet.period)
    prior = (1 + ((times - guide[:, None]) / spread) ** 2 / 3) ** -2
    if not _shows_a_shot(record, guide, wavelet.period):
        chances[:] = 0
    return _summary(times, chances, prior, QUANTILES, wavelet.period)


def resampled(record: Record, interval: float, end: float) -> tuple[Singles, float]:
    """The samples up to a time `end`, at about this `interval`, and the interval that they have."""
    ratio = Fraction(max(interval / record.interval, 0.25)).limit_denominator(4)
    samples = record.samples[:, : max(int((end + 12 * interval) / record.interval), 16)]
    up, down = ratio.denominator, ratio.numerator
    samples = resample_poly(samples - samples[:, :1], up, down, axis=1, padtype="edge")
    return samples, record.interval * down / up


def _shows_a_shot(record: Record, guide: Floats, period: float) -> bool:
    """Whether a quarter of the traces double in size at the guide. Else it would find noise."""
    span, ratios = int(4 * period / record.interval), []
    for wave, time in zip(record.samples, guide, strict=True):
        at = int(np.clip(time / record.interval, 2, wave.size - 2))
        before, after = wave[max(at - span, 0) : at], wave[at : at + span]
        ratios.append(after.std(dtype=float) / (before.std(dtype=float) + 1e-200))
    return bool(np.quantile(ratios, 0.75) > 2)


def _chances(
    record: Record, wavelet: Wavelet, starts: Floats, span: float
) -> tuple[Floats, Floats]:
    """Times in a window from each of `starts[trace]`, and P(onset), both (trace, sample)."""
    samples, interval = resampled(record, wavelet.period / PERIOD, starts.max() + span)
    length = STRIDE * int(span / interval / STRIDE + 1)
    index = np.round(starts / interval).astype(int)[:, None] + np.arange(length)
    inside = np.clip(index, 0, samples.shape[1] - 1)
    windows = np.take_along_axis(samples, inside, axis=1).astype(float)
    chances = onset_chances(windows, index == inside, wavelet.polarity)
    return index * interval, chances * samples.any(axis=1, keepdims=True)


def _summary(
    times: Floats, chances: Floats, prior: Floats, quantiles: tuple[float, ...], period: float
) -> Onsets:
    """The error is the least for which pick ± 1.645 error holds both outer `quantiles`."""
    cumulative = np.cumsum(chances * prior + 1e-15, axis=1)
    ends, shares = times + (times[0, 1] - times[0, 0]) / 2, np.array(quantiles)
    lower, pick, upper = np.transpose(
        [np.interp(shares * sums[-1], sums, at) for sums, at in zip(cumulative, ends, strict=True)]
    )
    error = np.maximum(pick - lower, upper - pick) / 1.645
    is_clear = (chances.sum(axis=1) > 0.5) & (error < _WIDEST * period)
    return Onsets(np.where(is_clear, pick, np.nan), error)
