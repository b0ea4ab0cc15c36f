"""Write line.sgy: invented shot records of the line of line.csv, over line_ground.csv.

They have faults, as a crew's do: one geophone is dead, one is wired in reverse, and one shot was
triggered early. Nothing here is shared with the gathers that the picker was trained on.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import obspy
from obspy.io.segy.segy import SEGYTraceHeader
from scipy.signal import butter, sosfilt

import extomo
from extomo.support.arrays import Floats

DEAD_CHANNEL, REVERSED_CHANNEL, MISTRIGGERED_RECORD, LAG_MS = 7, 16, 4, 12.0
INTERVAL_MS, FIRST_SAMPLE_MS, SAMPLES = 0.5, -20, 280
SOUND = 0.34  # m/ms


class Shot(NamedTuple):
    """Positions are x and elevation, in m. `samples` has the shape (geophone, sample)."""

    source: Floats
    geophones: Floats
    samples: Floats


def berlage(times: Floats, period: float, power: float) -> Floats:
    """The causal wavelet tⁿ·exp(−αt)·sin(2πt / period), whose envelope peaks at 1."""
    cycles, peak = np.maximum(times / period, 0), 0.3 + 0.25 * power
    envelope = (cycles / peak) ** power * np.exp(max(power, 0.6) * (1 - cycles / peak))
    return envelope * np.sin(2 * np.pi * cycles)


def shot_samples(
    onsets: Floats,
    offsets: Floats,
    times: Floats,
    rng: np.random.Generator,
    period: float = 12.0,
    power: float = 1.0,
    noise: float = 0.05,
) -> Floats:
    """Traces at these `times`, with first arrivals at their `onsets`, all in ms from the shot.

    Each has a second arrival, ground roll and the air wave too. `noise` is relative to the first
    arrival at 50 m, and the amplifier clips the nearest traces.
    """
    onsets, offsets = onsets[:, None], offsets[:, None]
    waves = (
        -berlage(times - onsets, period * (1 + offsets / 500), power)
        + 1.5 * berlage(times - 1.3 * onsets - period, 1.2 * period, power)
        + 8 * berlage(times - np.maximum(offsets / 0.22, onsets) - period, 2.5 * period, 2)
        + 0.15 * berlage(times - offsets / SOUND, period / 5, 1)
    )
    coupling = rng.lognormal(0, 0.2, offsets.shape)
    band = butter(
        2, np.array([0.3, 3]) / period, "bandpass", fs=1 / (times[1] - times[0]), output="sos"
    )
    rumble = sosfilt(band, rng.normal(size=(len(waves), 2 * times.size)))[:, times.size :]
    traces = coupling * waves * (51 / (offsets + 1)) ** 1.2 + noise * rumble / rumble.std()
    return np.clip(traces, -60, 60)


def write_segy(path: Path, shots: Sequence[Shot], interval: float, delay: int) -> None:
    """As 16-bit samples, with positions in cm. `interval` and `delay` are in ms."""
    stream = obspy.Stream()
    for number, shot in enumerate(shots, 1):
        for channel, (geophone, samples) in enumerate(zip(*shot[1:], strict=True), 1):
            header = SEGYTraceHeader()
            header.original_field_record_number = number
            header.trace_number_within_the_original_field_record = channel
            header.delay_recording_time = delay
            header.scalar_to_be_applied_to_all_coordinates = -100
            header.scalar_to_be_applied_to_all_elevations_and_depths = -100
            source, group = (np.rint(100 * at).astype(int) for at in (shot.source, geophone))
            header.source_coordinate_x, header.surface_elevation_at_source = source
            header.group_coordinate_x, header.receiver_group_elevation = group
            stats = {"delta": interval / 1000, "segy": {"trace_header": header}}
            stream.append(obspy.Trace(np.rint(500 * samples).astype(np.int16), stats))
    stream.write(path, format="SEGY", data_encoding=3)


def first_breaks() -> tuple[extomo.Geometry, Floats]:
    """The stations and their pairs, and the true time of each pair in ms."""
    ground, layout = (Path(__file__).with_name(name) for name in ("line_ground.csv", "line.csv"))
    return extomo.read_picks(layout).geometry, extomo.simulate(ground, layout)["time_ms"].to_numpy()


def example_shots() -> list[Shot]:
    (geometry, onsets), rng, shots = first_breaks(), np.random.default_rng(1), []
    for record, pairs in enumerate(np.arange(onsets.size).reshape(9, -1), 1):
        times = FIRST_SAMPLE_MS + INTERVAL_MS * np.arange(SAMPLES)
        times -= LAG_MS * (record == MISTRIGGERED_RECORD)
        samples = shot_samples(onsets[pairs], geometry.offsets[pairs], times, rng)
        samples[DEAD_CHANNEL - 1] = 0
        samples[REVERSED_CHANNEL - 1] *= -1
        shots.append(Shot(geometry.sources[pairs[0]], geometry.receivers[pairs], samples))
    return shots


if __name__ == "__main__":
    path = Path(__file__).with_name("line.sgy")
    write_segy(path, example_shots(), INTERVAL_MS, FIRST_SAMPLE_MS)
