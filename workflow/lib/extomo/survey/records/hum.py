"""Take out the hum of power lines, whose cycles would pass for a weak first arrival."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from extomo.survey.records.read import Record

_MAINS = (0.05, 0.06)  # kHz
_CYCLE, _LONGEST = 20, 600  # ms: over a longer time, the mains drift in phase


def without_hum(record: Record) -> Record:
    """Subtract a steady sinusoid from each trace in which it is much of the quiet samples' power.

    A notch filter would ring ahead of the first break. This is least squares, with each sample
    weighted by the inverse of the power round it, so that the shot's own waves hardly count.
    """
    samples, count = record.samples, int(_LONGEST / record.interval)
    if samples.shape[1] * record.interval < 5 * _CYCLE:
        return record
    for frequency in _MAINS:
        phase = 2 * np.pi * frequency * record.interval * np.arange(samples.shape[1])
        waves = np.array([np.cos(phase), np.sin(phase)])
        early = samples[:, :count] - np.median(samples[:, :count], axis=1, keepdims=True)
        power = uniform_filter1d(early.astype(float) ** 2, int(_CYCLE / record.interval) + 1)
        weights = 1 / (np.abs(power) + 1e-9 * power.max(axis=1, keepdims=True) + 1e-300)
        weights /= weights.sum(axis=1, keepdims=True)
        amplitudes = 2 * (weights * early) @ waves[:, :count].T
        is_hum = (amplitudes**2).sum(axis=1) / 2 > 0.3 * (weights * early * early).sum(axis=1)
        samples = samples - ((is_hum[:, None] * amplitudes) @ waves).astype(np.float32)
    return replace(record, samples=samples)
