"""The scale extension of the 1-D wave equation: stretch x and v alike, and no waveform changes."""

import numpy as np
import xarray as xr

from extomo.io.variables import LENGTH, TIME, variable
from extomo.support.arrays import Floats

SCALES = np.array([1.0, 0.6, 1.7, 2.5])
_WIDTH, _RECEIVER, _DURATION, _FREQUENCY = 6.0, 1.0, 4.5, 2.0  # km, km, s, Hz
# The same for every scale: on a mesh that was stretched too, the sums would be the same ones.
_SPACING, _TIME_STEP = 0.004, 0.0004


def velocity(x: Floats) -> Floats:
    """In km/s, at x in km: a slow layer, and then a fast one."""
    return 2 - 0.4 * np.tanh((x - 1.8) / 0.03) + 0.9 * np.tanh((x - 2.6) / 0.03) + 0.5


def waveform(stretch: float, speed_up: float) -> Floats:
    """The pressure at the receiver, by finite differences, with x and v times these factors.

    A Ricker wavelet drives the pressure at x = 0. The far end is too far for its echo to return.
    """
    x = np.arange(0, stretch * _WIDTH, _SPACING)
    courant = (speed_up * velocity(x / stretch) * _TIME_STEP / _SPACING)[1:-1] ** 2
    phase = (np.pi * (_FREQUENCY * times() - 1.2)) ** 2
    before, now, recorded = np.zeros(x.size), np.zeros(x.size), []
    for source in (1 - 2 * phase) * np.exp(-phase):
        before[1:-1] = 2 * now[1:-1] - before[1:-1] + courant * np.diff(now, 2)
        before[0] = source
        before, now = now, before
        recorded.append(now[round(stretch * _RECEIVER / _SPACING)])
    return np.array(recorded)


def times() -> Floats:
    """Of a simulation's steps, in s."""
    return np.arange(0, _DURATION, _TIME_STEP)


def simulate_family() -> xr.Dataset:
    """One simulation for each scale, and a control in which the velocity alone is scaled."""
    x = np.linspace(0, _WIDTH, 400)
    direct = np.array([waveform(scale, scale) for scale in SCALES])[:, ::10]
    control = waveform(1, SCALES[2])[::10]
    errors = np.linalg.norm(direct - direct[0], axis=1) / np.linalg.norm(direct[0])
    return xr.Dataset(
        {
            "x": variable("scale point", np.outer(SCALES, x), "position", LENGTH),
            "velocity": variable(
                "scale point", np.outer(SCALES, velocity(x)), "velocity", "km s-1"
            ),
            "receiver_x": variable("scale", SCALES * _RECEIVER, "x of the receiver", LENGTH),
            "pressure": variable("scale time", direct, "by a simulation of that model"),
            "error": variable("scale", errors, "relative rms departure from the first waveform"),
            "control": variable("time", control, "with the velocity alone scaled"),
        },
        {
            "scale": variable("scale", SCALES, "factor on x and on velocity"),
            "time": variable("time", times()[::10], "time", TIME),
        },
        {"control_scale": SCALES[2]},
    )
