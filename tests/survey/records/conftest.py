"""A small survey whose first breaks are a closed form, and writers of it in each format."""

import struct
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from extomo.io.shipped import workflow_root

sys.path.append(str(workflow_root() / "examples"))
from make_records import Shot, shot_samples, write_segy

INTERVAL = 0.5  # ms


def first_break(offsets, cover=0.5, rock=2.2, depth=4):
    """In ms, over one flat refractor."""
    return np.minimum(offsets / cover, offsets / rock + 2 * depth * np.sqrt(cover**-2 - rock**-2))


def seg2_bytes(samples, common, own, order="<"):
    """A SEG-2 file of floats, after Pullan (1990), with each trace's `own` strings."""

    def strings(fields):
        texts = (f"{key} {value}".encode() + b"\0" for key, value in fields.items())
        block = b"".join(struct.pack(f"{order}H", len(text) + 2) + text for text in texts) + b"\0\0"
        return block + bytes(-len(block) % 4)

    traces = []
    for trace, fields in zip(samples, map(strings, own), strict=True):
        sizes = 32 + len(fields), 4 * trace.size, trace.size
        head = struct.pack(f"{order}HHIIB19x", 0x4422, *sizes, 4)
        traces.append(head + fields + trace.astype(f"{order}f4").tobytes())
    count, text = len(traces), strings(common)
    starts = 32 + 4 * count + len(text) + np.cumsum([0, *map(len, traces[:-1])])
    head = struct.pack(f"{order}4H6B18x", 0x3A55, 1, 4 * count, count, 1, 0, 0, 1, 10, 0)
    return head + struct.pack(f"{order}{count}I", *starts) + text + b"".join(traces)


@dataclass
class Line:
    """`samples[shot, channel]` begin `lead` ms before each shot. A test may spoil any of these."""

    folder: Path
    shots: np.ndarray
    geophones: np.ndarray
    samples: np.ndarray
    truth: np.ndarray
    lead: float

    def seg2(self, delay=None, units="METERS", metres=1.0, order="<", **common):
        delay = -self.lead if delay is None else delay
        for number, (shot, samples) in enumerate(zip(self.shots, self.samples, strict=True), 1):
            own = [
                {
                    "CHANNEL_NUMBER": channel,
                    "DELAY": delay / 1000,
                    "SAMPLE_INTERVAL": INTERVAL / 1000,
                }
                | {"SOURCE_LOCATION": shot / metres, "RECEIVER_LOCATION": x / metres}
                | {"SHOT_SEQUENCE_NUMBER": 100 + number}
                for channel, x in enumerate(self.geophones, 1)
            ]
            data = seg2_bytes(samples, {"UNITS": units} | common, own, order)
            (self.folder / f"shot{number}.dat").write_bytes(data)
        return sorted(self.folder.glob("shot*.dat"))

    def segy(self):
        places = np.c_[self.geophones, np.full(self.geophones.size, 50)]
        shots = [
            Shot(np.array([x, 50]), places, s)
            for x, s in zip(self.shots, self.samples, strict=True)
        ]
        write_segy(self.folder / "line.sgy", shots, INTERVAL, -round(self.lead))
        return self.folder / "line.sgy"

    def misses(self, picks):
        """Each pick less its true time, by the record's number."""
        return picks["time_ms"] - self.truth[picks["record"] % 100 - 1, picks["channel"] - 1]


@pytest.fixture
def make_line(tmp_path):
    """`lags` make a shot's arrivals late, by its index. `ground` is for `first_break`."""

    def make(
        shots=(-1, 11, 23, 35, 47), lead=10, lags=None, spacing=2, ground=(), length=130, **look
    ):
        shots, geophones = np.array(shots, float), spacing * np.arange(24.0)
        offsets, rng = np.abs(geophones - shots[:, None]), np.random.default_rng(3)
        times, truth = np.arange(-lead, length, INTERVAL), first_break(offsets, *ground)
        samples = [
            shot_samples(truth[shot], offsets[shot], times - (lags or {}).get(shot, 0), rng, **look)
            for shot in range(shots.size)
        ]
        return Line(tmp_path, shots, geophones, np.array(samples), truth, lead)

    return make


@pytest.fixture
def line(make_line):
    return make_line()
