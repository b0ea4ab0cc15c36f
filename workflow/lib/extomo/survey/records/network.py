"""A small convolutional network that gives each trace of a gather a distribution for its onset.

For every sample it gives a *hazard* h(t): the chance that the first break is there, if it has not
come before. So

    P(onset at t) = h(t) · Π_{s<t} (1 − h(s))

which prefers a weak early arrival to a strong late one, and suits a window of any length. What the
sum lacks of 1 is the chance that the trace shows no arrival.

`scripts/train_picker.py` makes `network.npz`, from synthetic gathers alone. Time is counted in
samples here, of which the first arrival's period should have about `PERIOD`.
"""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from extomo.support.arrays import Bools, Floats, Singles

PERIOD = 24
STRIDE = 4  # samples that the layers take as one step
# Of each 3 × 3 layer, across traces and along steps.
DILATIONS = ((1, 1), (1, 2), (1, 4), (2, 8), (2, 1), (1, 2), (1, 4), (1, 1))
WEIGHTS = Path(__file__).with_name("network.npz")


def features(traces: Floats, is_recorded: Bools, polarity: int) -> Singles:
    """The network's input, shape (trace, sample, 6), from two arrays of shape (trace, sample).

    They are the trace and its slope, each over its own recent level; the trace over its level on
    both sides; the log ratio of the two levels; whether the `polarity` is known; and `is_recorded`.
    None depends on the gain. `polarity` is the sign of the usual first motion, or 0.
    """

    def recent(values: Floats, samples: float) -> Floats:
        weights = lfilter([1.0], [1, 1 / samples - 1], is_recorded)
        return lfilter([1.0], [1, 1 / samples - 1], values * is_recorded) / (weights + 1e-9)

    wave = (traces - recent(traces, 2 * PERIOD)) * (polarity or 1)
    wave = wave * is_recorded / (np.abs(wave).max(axis=1, keepdims=True) + 1e-300)
    slope = np.diff(wave, prepend=wave[:, :1])
    around = np.abs(uniform_filter1d(wave**2, PERIOD)) + 1e-12
    # The floor hides a filter's faint ringing ahead of a very strong arrival.
    before, slope_before = (recent(each**2, 2 * PERIOD) + 1e-4 * around for each in (wave, slope))
    scaled = [wave / np.sqrt(before), slope / np.sqrt(slope_before), wave / np.sqrt(around)]
    flags = (np.full_like(wave, flag) for flag in (polarity != 0, True))
    layers = [*(each / 2 for each in scaled), np.log(around / before) / 4, *flags]
    return (np.stack(layers, axis=-1) * is_recorded[..., None]).astype(np.float32)


def hazard_logits(inputs: Singles) -> Singles:
    """log(h / (1 − h)), shape (trace, sample), for a multiple of `STRIDE` samples."""
    weights, traces = _weights(), len(inputs)
    state = inputs.reshape(traces, -1, STRIDE * inputs.shape[-1]) @ weights["first"]
    steps = state.shape[1]
    for kernel, bias, (across, along) in zip(
        weights["kernels"], weights["biases"], DILATIONS, strict=True
    ):
        padded = np.pad(np.maximum(state, 0), [(across, across), (along, along), (0, 0)])
        for i, j in np.ndindex(3, 3):
            state += padded[i * across :, j * along :][:traces, :steps] @ kernel[i, j]
        state += bias
    return (np.maximum(state, 0) @ weights["last"] + weights["last_bias"]).reshape(traces, -1)


def onset_chances(traces: Floats, is_recorded: Bools, polarity: int) -> Floats:
    """P(onset at each sample), shape (trace, sample). The arguments are those of `features`."""
    logits = hazard_logits(features(traces, is_recorded, polarity))
    log_survival = -np.cumsum(np.logaddexp(0, logits.astype(float)) * is_recorded, axis=1)
    return -np.diff(np.exp(log_survival), prepend=1)


@cache
def _weights() -> dict[str, Singles]:
    with np.load(WEIGHTS) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}
