"""What the network must be told of a survey: the period and the polarity of its first arrivals.

Times count from each record's first sample.
"""

from collections.abc import Sequence

import numpy as np

from extomo.support.arrays import Floats, evenly
from extomo.survey.records.onsets import Wavelet
from extomo.survey.records.read import Record

_AGREEMENT = 0.4  # the least mean sign of first motions: 70 % of them go one way


def aic_onsets(record: Record) -> Floats:
    """Rough times, trace by trace: where k·log var(x[:k]) + (n − k)·log var(x[k:]) is least.

    n is the sample of the trace's peak. These are often too late, and seldom too early.
    """

    def misfits(wave: Floats) -> Floats:
        count = np.arange(1, wave.size + 1)
        variance = np.cumsum(wave**2) / count - (np.cumsum(wave) / count) ** 2
        return count * np.log(np.abs(variance) + 1e-9 * variance[-1] + 1e-300)

    times = np.full(len(record.samples), np.nan)
    for trace in np.flatnonzero(record.samples.any(axis=1)):
        wave = record.samples[trace] - record.samples[trace].mean(dtype=float)
        wave = wave[: max(np.abs(wave).argmax() + 2, 16)]
        criterion = misfits(wave)[:-1] + misfits(wave[::-1])[-2::-1]
        times[trace] = (5 + criterion[4:-4].argmin()) * record.interval
    return times


def first_wavelet(records: Sequence[Record], onsets: Sequence[Floats], period: float) -> Wavelet:
    """Of the arrivals that begin at these `onsets[record][trace]`, which may be NaN.

    The period is four times the lag at which their autocorrelation first passes zero, in a window
    of two periods. That is iterated from the `period` that is given.
    """
    arrivals = [
        (record.samples[trace, int(times[trace] / record.interval) :], record.interval)
        for record, times in zip(records, onsets, strict=True)
        for trace in np.flatnonzero(times >= 0)
    ]
    arrivals = [arrivals[index] for index in evenly(len(arrivals), 300)]
    for _ in range(6):
        periods, motions = [], []
        for samples, interval in arrivals:
            wave = samples[: int(2 * period / interval)].astype(float)
            power = np.abs(np.fft.rfft(wave - wave.mean(), 2 * wave.size)) ** 2
            periods.append(4 * interval * (np.argmax(np.fft.irfft(power) <= 0) - 0.5))
            motions.append(np.sign(wave[: wave.size // 7 + 2].mean() - wave[0]))
        period = max(float(np.median(periods)), 4 * records[0].interval)
    return Wavelet(period, int(np.sign(np.mean(motions)) * (abs(np.mean(motions)) > _AGREEMENT)))
