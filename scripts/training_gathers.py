"""Random synthetic gathers with known onsets, on which `train_picker.py` trains the picker.

Each is a short window of some neighbouring traces, as the picker hands them to its network: either
as recorded, or flattened along a rough guess of the first breaks. Time is in the network's samples.
Every range here is meant to be wider than field records need.

Where a gentle wave begins is a matter of convention: at its very start, or where it is first seen
to leave the axis. Each label draws its own, so that the network's errors span the conventions.
"""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import firwin, upfirdn

from extomo.support.arrays import Bools, Floats

SAMPLES = 160
FINE = 2  # waves are made and clipped at this many times the network's rate
TIMES = np.arange(SAMPLES * FINE) / FINE
ANTI_ALIAS = firwin(20 * FINE + 1, 1 / FINE, window=("kaiser", 5.0))  # as in resample_poly


def log_uniform(rng: Generator, low: float, high: float, size: int | None = None) -> Floats:
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def wander(rng: Generator, count: int) -> Floats:
    """A standard normal field along the spread, with a random correlation length."""
    width = log_uniform(rng, 0.7, 8)
    field = gaussian_filter1d(rng.normal(size=count + 32), width)[16:-16]
    return field * np.sqrt(2 * np.sqrt(np.pi) * width)


def wavelet(rng: Generator) -> tuple[Floats, Floats]:
    """Times in periods, and a causal wavelet of half cycles, of which the first peaks at about 1.

    The first may be far weaker than the next, and may set in abruptly or gently.
    """
    lobes = np.arange(40)
    lengths = 0.5 * np.exp(rng.normal(0, 0.15, lobes.size)) * (1 + rng.uniform(0, 0.04) * lobes)
    lengths[0] *= rng.uniform(0.65, 1.35)
    growth = [1, log_uniform(rng, 0.8, 7), log_uniform(rng, 0.4, 2.2)]
    peaks = np.cumprod(np.append(growth, np.full(lobes.size - 3, rng.uniform(0.45, 0.95))))
    peaks[3:] = np.maximum(peaks[3:], peaks[1] * log_uniform(rng, 0.02, 0.5))
    peaks[3:] *= np.exp(rng.normal(0, 0.4, lobes.size - 3))
    phase = np.arange(lobes.size * 16) / 16
    shape = np.sin(np.pi * phase) * np.interp(phase, lobes + 0.5, peaks)
    shape *= np.minimum(phase / 0.5, 1) ** rng.uniform(0, 2)
    shape[:16] /= shape[:16].max() ** (1 - phase[:16])
    return np.interp(phase, np.arange(lobes.size + 1), np.append(0, np.cumsum(lengths))), shape


def wave(rng: Generator, onsets: Floats, period: float, like: tuple | None = None) -> Floats:
    """One event, shape (trace, fine sample). Its period and its shape drift along the spread."""
    periods = period * np.exp(rng.uniform(0, 0.15) * wander(rng, onsets.size))
    periods *= np.exp(rng.normal(0, rng.uniform(0, 0.06), onsets.size))
    cycles = (TIMES - onsets[:, None]) / periods[:, None]
    later_gain = np.exp(rng.uniform(0, 0.4) * wander(rng, onsets.size))[:, None] - 1
    gain = 1 + later_gain * np.clip(2 * cycles - 0.5, 0, 1)
    return gain * np.interp(cycles, *(like or wavelet(rng)), left=0, right=0)


def noise(rng: Generator, shifts: Floats, period: float) -> Floats:
    """Of about unit size: some bands, each of which is incoherent or travels along the spread."""
    count, frequencies = shifts.size, np.fft.rfftfreq(2 * TIMES.size, 1 / FINE)[1:] * period
    spectrum = np.zeros((count, frequencies.size), complex)
    for _ in range(rng.integers(1, 4)):
        width = log_uniform(rng, 0.08, 1.5)
        band = np.exp(-0.5 * (np.log(frequencies / log_uniform(rng, 0.15, 8)) / width) ** 2)
        band = (band + 0.01) / np.linalg.norm(band + 0.01) * log_uniform(rng, 0.3, 1.2)
        if rng.random() < 0.4:
            delays = (shifts / period + rng.normal(0, 0.3) * np.arange(count))[:, None]
            phases = np.exp(2j * np.pi * (rng.random(band.size) + frequencies * delays))
        else:
            phases = rng.normal(0, 0.7, (count, band.size, 2)).view(complex)[..., 0]
        levels = rng.uniform(0, 0.7) * wander(rng, count) + rng.normal(0, 0.25, count)
        spectrum += np.exp(levels)[:, None] * band * phases
    series = np.fft.irfft(np.pad(spectrum, [(0, 0), (1, 0)]))[:, : TIMES.size]
    return series * np.sqrt(2) * TIMES.size


def gather(rng: Generator, count: int) -> tuple[Floats, Bools, Floats]:
    """Traces and what is recorded of them, shape (trace, sample), and each trace's onset.

    The first motion is upward, but for reversed geophones. The onset is infinite where the trace
    shows nothing of the shot.
    """
    period, place = log_uniform(rng, 14, 42), np.arange(count, dtype=float)
    if rng.random() < 0.15:  # the cable turns onto another line
        place[rng.integers(1, count) :] += rng.normal(0, 15)
    source = rng.uniform(-2, count + 1) if rng.random() < 0.5 else rng.uniform(-70, 70 + count)
    source = np.round(2 * source) / 2 if rng.random() < 0.7 else source
    offsets = np.hypot(place - source, rng.uniform(0, 12) * (rng.random() < 0.15))

    # The direct wave and two head waves. Slownesses are in samples a trace.
    direct = period * log_uniform(rng, 0.08, 1.3)
    slownesses = direct * np.cumprod([1, rng.uniform(0.1, 0.8), rng.uniform(0.3, 0.95)])
    crossovers = np.cumsum([log_uniform(rng, 0.7, 10), log_uniform(rng, 3, 40)])
    intercepts = np.append(0, np.cumsum(-np.diff(slownesses) * crossovers))
    relief = period * log_uniform(rng, 0.01, 0.25) * wander(rng, count)
    statics = period * log_uniform(rng, 0.004, 0.07) * rng.standard_t(5, count)
    away = np.minimum(offsets / 3, 1)
    smooth = intercepts[:, None] + slownesses[:, None] * offsets + away * relief
    arrivals = np.maximum(smooth + away * statics, 0)
    onsets = arrivals.min(axis=0)

    if rng.random() < 0.3:
        guess = np.full(count, np.median(onsets))
    else:
        guess = gaussian_filter1d(smooth.min(axis=0), log_uniform(rng, 0.2, 2), mode="nearest")
        guess += period * log_uniform(rng, 0.02, 0.6) * wander(rng, count)
        guess += period * log_uniform(rng, 0.005, 0.1) * rng.standard_t(3, count)
        guess[rng.integers(count) :] += period * rng.normal(0, 0.6) * (rng.random() < 0.15)
    starts = np.round(guess - rng.uniform(0.25, 0.8) * SAMPLES)

    # Amplitudes are relative to the first arrival's.
    shape, traces = wavelet(rng), np.zeros((count, TIMES.size))
    strengths = np.cumprod([1, log_uniform(rng, 0.1, 1), log_uniform(rng, 0.3, 1)])
    periods = period * np.array([log_uniform(rng, 0.8, 2.2), 1, 1])  # soil loses high frequencies
    for times, strength, own in zip(arrivals, strengths, periods, strict=True):
        fading = np.exp(-(times - onsets) / (period * log_uniform(rng, 0.3, 10)))
        traces += (strength * fading)[:, None] * wave(rng, times - starts, own, shape)
    traces /= strengths[arrivals.argmin(axis=0), None]
    seen_at = rng.uniform(0.05, 0.28, count) * (rng.random(count) > 0.15)  # of the first peak
    labels = onsets + periods[arrivals.argmin(axis=0)] * np.interp(
        seen_at, shape[1][:8], shape[0][:8]
    )
    for _ in range(rng.integers(0, 3)):  # reflections, shear waves and ground roll
        times = onsets + period * rng.uniform(0.4, 3) * away
        times = np.maximum(times, offsets * direct * rng.uniform(0.3, 2.5))
        slower = period * log_uniform(rng, 0.8, 3)
        traces += (
            rng.choice([-1, 1]) * log_uniform(rng, 0.5, 50) * wave(rng, times - starts, slower)
        )
    if rng.random() < 0.6:  # the air wave, which outruns the ground wave in loose soil
        times = offsets * direct * np.exp(rng.normal(-0.25, 0.4)) - starts
        shriller = max(period / log_uniform(rng, 2.8, 9), 1.6)
        burst = wave(rng, times, shriller) * np.exp(-np.abs(TIMES - times[:, None]) / period)
        traces += rng.choice([-1, 1]) * log_uniform(rng, 0.01, 0.4) * burst
    if offsets.min() < 0.3:  # a geophone beside the plate rings with the blow itself
        blow = wave(rng, -starts[[offsets.argmin()]], period / log_uniform(rng, 1, 5))[0]
        traces[offsets.argmin()] += log_uniform(rng, 0.3, 5) * blow

    falling = (offsets + 1) ** -rng.uniform(0.5, 2.2)
    clarity = log_uniform(rng, 0.5, 60) * falling / np.median(falling)
    clarity *= np.exp(rng.normal(0, rng.uniform(0.05, 0.4), count))
    clarity[rng.random(count) < 0.03] *= 0.2
    is_dead = rng.random(count) < rng.choice([0, 0.04, 0.2, 1], p=[0.5, 0.42, 0.05, 0.03])
    polarity = np.where(rng.random(count) < rng.choice([0, 0.06, 0.3], p=[0.65, 0.3, 0.05]), -1, 1)
    traces = (clarity * polarity * ~is_dead)[:, None] * traces + noise(rng, starts, period)
    if rng.random() < 0.25:  # the trigger's pulse leaks into some channels
        pulse = np.exp(-(((TIMES + starts[:, None]) / log_uniform(rng, 0.4, 2)) ** 2))
        is_leaky = rng.random((count, 1)) < rng.random()
        traces += log_uniform(rng, 1, 20) * rng.normal(1, 0.5, (count, 1)) * is_leaky * pulse
    if rng.random() < 0.2:  # and so does the strongest trace
        leak = np.interp(
            TIMES + starts[:, None],
            TIMES + starts[clarity.argmax()],
            traces[clarity.argmax()],
            0,
            0,
        )
        traces += log_uniform(rng, 1e-4, 5e-3) * rng.normal(size=(count, 1)) * leak
    for spot in rng.uniform(-1, count, size=rng.poisson(0.6)):  # a raindrop, or a footstep
        apart = np.abs(np.arange(count) - spot)
        times = rng.uniform(0, SAMPLES) + starts.mean() - starts + apart * direct
        knock = wave(rng, times, period / log_uniform(rng, 0.6, 6)) * rng.choice([-1, 1])
        traces += (
            log_uniform(rng, 0.5, 8) * np.exp(-apart / log_uniform(rng, 0.2, 2))[:, None] * knock
        )
    if rng.random() < 0.3:
        limit = max(clarity.max() * log_uniform(rng, 0.1, 3), 10)
        traces = np.clip(traces, -limit, limit)
    traces = upfirdn(ANTI_ALIAS, traces, down=FINE)[:, 10 : 10 + SAMPLES]
    traces[is_dead & (rng.random() < 0.3)] = 0

    lead = rng.choice([0, period * rng.uniform(0, 1.5), 1e4], p=[0.4, 0.25, 0.35])
    is_recorded = np.arange(SAMPLES) + starts[:, None] >= -lead
    first = traces[np.arange(count), is_recorded.argmax(axis=1), None]
    return (
        np.where(is_recorded, traces, first),
        is_recorded,
        np.where(is_dead, np.inf, labels - starts),
    )
