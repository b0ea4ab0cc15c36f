"""Read SEG-2, SEG-Y and SU files into one `Record` for each shot. Nothing here is believed yet."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from glob import glob
from hashlib import sha256
from io import BytesIO
from itertools import groupby
from os.path import commonpath
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import obspy

from extomo.io.record_format import SEGY_HEADERS, record_format
from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.errors import InputError
from extomo.support.units import METRES, unit_named

_LEAST_SAMPLES, _LEAST_TRACES = 64, 3
_FEET, _ANGLES = 2, (2, 3, 4)  # SEG-Y's codes for its measurement system, and coordinate units
_DEAD_OR_AUXILIARY = range(2, 11)  # and for kinds of trace


class Header(NamedTuple):
    """Of one trace. Positions are x, y and elevation, in m, and NaN if their unit is no length."""

    record: int
    station: int
    channel: int
    delay: float
    source: Floats
    receiver: Floats
    is_seismic: bool


@dataclass(frozen=True)
class Record:
    """One shot's `samples[trace, sample]`, which are `interval` apart. A dead trace is all zero.

    `number` and `station` are the header's for the record and for the shot's place, or 0. `delay`
    is the header's too, with a sign that depends on the maker. `name` is for messages.
    """

    file: str
    name: str
    number: int
    station: int
    channels: Ints
    samples: Singles
    interval: float
    delay: float
    source: Floats
    receivers: Floats

    @cached_property
    def offsets(self) -> Floats:
        """Each geophone's distance from the shot."""
        return np.linalg.norm(self.receivers - self.source, axis=1)

    @cached_property
    def spacing(self) -> float:
        """The usual distance between one geophone and the next."""
        return float(np.median(np.linalg.norm(np.diff(self.receivers, axis=0), axis=1)))

    @cached_property
    def strengths(self) -> Floats:
        """Each trace's standard deviation, which ranks even clipped traces by their nearness."""
        return self.samples.std(axis=1, dtype=float)

    @cached_property
    def digest(self) -> str:
        """The same for the same samples, whatever their file is called."""
        return sha256(self.samples.tobytes()).hexdigest()[:20]


def read_records(paths: Sequence[Path]) -> list[Record]:
    """The shots of these files, which are named from the folder that they share.

    A name that no file has may be a pattern, since Python and Windows do not expand those.
    """
    found = ([path] if path.exists() else sorted(glob(str(path))) or [path] for path in paths)  # noqa: PTH207
    paths = [Path(name) for names in found for name in names]
    if not (files := {path.absolute(): path for path in paths}):
        raise InputError("give at least one file of records")
    folder = commonpath([path.parent for path in files])
    return [
        record
        for whole, path in files.items()
        for record in _read_file(path, whole.relative_to(folder).as_posix())
    ]


def _read_file(path: Path, file: str) -> list[Record]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if not (form := record_format(data)):
        raise InputError(f"{path}: not a SEG-2, SEG-Y or SU record; leave it out")
    try:
        with warnings.catch_warnings(action="ignore"):  # ObsPy warns of every maker's own fields
            # The date is not needed, and ObsPy stops at one that has its month first.
            undated = BytesIO(data.replace(b"ACQUISITION_DATE", b"ACQUISITION_DAY_", 1))
            stream = obspy.read(undated, format=form.replace("-", ""))
        headers = [(_seg2_header if form == "SEG-2" else _segy_header)(t, stream) for t in stream]
        _check_whole(stream, form, len(data))
    except Exception as error:  # ObsPy has no one exception for a bad file
        cause = str(error).strip().partition("\n")[0][:80] or type(error).__name__
        raise InputError(f"{path}: this {form} file is cut short or damaged ({cause})") from None
    pairs = zip(stream, headers, strict=True)
    shots = [list(shot) for _, shot in groupby(pairs, lambda p: (p[1].record, str(p[1].source)))]
    numbers = [shot[0][1].record for shot in shots]
    if len(set(numbers)) < len(numbers):
        numbers = list(range(1, len(shots) + 1))
    if min(map(len, shots)) < _LEAST_TRACES or stream[0].stats.npts < _LEAST_SAMPLES:
        least = f"{_LEAST_TRACES} traces of {_LEAST_SAMPLES} samples"
        raise InputError(f"{path}: not gathered by shot, with at least {least} in each")
    return [
        _record(file, f"{file} record {number}" if shots[1:] else file, number, shot)
        for number, shot in zip(numbers, shots, strict=True)
    ]


def _check_whole(stream: obspy.Stream, form: str, size: int) -> None:
    """ObsPy is silent if SEG-2 ends within its last trace, or SEG-Y within a trace's header."""
    if len({(trace.stats.npts, trace.stats.delta) for trace in stream}) > 1:
        raise ValueError("its traces differ in length or in sampling")
    is_segy = form == "SEG-Y"
    announced = stream.stats.binary_file_header.number_of_data_traces_per_ensemble if is_segy else 0
    if form != "SEG-2" and (
        (size - SEGY_HEADERS * is_segy) % len(stream) or len(stream) < announced
    ):
        raise ValueError(f"it ends after trace {len(stream)}")


def _record(file: str, name: str, number: int, shot: list[tuple[obspy.Trace, Header]]) -> Record:
    traces, headers = zip(*shot, strict=True)
    samples = np.array([trace.data for trace in traces], np.float32)
    is_live = np.isfinite(samples).all(axis=1) & (samples != samples[:, :1]).any(axis=1)
    samples[~(is_live & [header.is_seismic for header in headers])] = 0
    channels = np.array([header.channel for header in headers])
    if channels.min() < 1 or len(set(channels)) < len(channels):
        channels = np.arange(len(channels)) + 1
    if len({header.delay for header in headers}) > 1:
        raise InputError(f"{name}: its traces have different delays, so it is no raw shot record")
    first, interval = headers[0], 1000 * traces[0].stats.delta
    receivers = np.array([header.receiver for header in headers])
    ids = (file, name, number, first.station, channels)
    return Record(*ids, samples, interval, first.delay, first.source, receivers)


def _seg2_header(trace: obspy.Trace, stream: obspy.Stream) -> Header:
    fields = trace.stats.seg2
    unit = fields.get("UNITS", "")
    metres = 0.0254 if unit.upper().startswith("INCH") else METRES.get(unit_named(unit) or "", 1)

    def numbers(key: str) -> list[float]:
        return [float(word) for word in fields.get(key, "").replace(",", ".").split()] or [0.0]

    def whole(key: str) -> int:
        return int(text) if (text := fields.get(key, "")).isdigit() else 0

    ends = (np.array([*numbers(f"{end}_LOCATION"), 0, 0][:3]) for end in ("SOURCE", "RECEIVER"))
    return Header(
        whole("SHOT_SEQUENCE_NUMBER"),
        whole("SOURCE_STATION_NUMBER"),
        whole("CHANNEL_NUMBER"),
        1000 * numbers("DELAY")[0],
        metres * next(ends),
        metres * next(ends),
        fields.get("TRACE_TYPE", "SEISMIC").upper().startswith(("SEISMIC", "UNKNOWN")),
    )


def _segy_header(trace: obspy.Trace, stream: obspy.Stream) -> Header:
    is_segy = "segy" in trace.stats
    fields: Any = trace.stats["segy" if is_segy else "su"].trace_header
    in_feet = is_segy and stream.stats.binary_file_header.measurement_system == _FEET
    level = _factor(fields.scalar_to_be_applied_to_all_coordinates)
    level = np.nan if fields.coordinate_units in _ANGLES else level
    upright = _factor(fields.scalar_to_be_applied_to_all_elevations_and_depths)
    metres = np.array([level, level, upright]) * (METRES["ft"] if in_feet else 1)
    charge = fields.surface_elevation_at_source - fields.source_depth_below_surface
    geophone = fields.receiver_group_elevation
    return Header(
        fields.original_field_record_number,
        fields.energy_source_point_number,
        fields.trace_number_within_the_original_field_record,
        fields.delay_recording_time * _factor(is_segy and fields.scalar_to_be_applied_to_times),
        metres * [fields.source_coordinate_x, fields.source_coordinate_y, charge],
        metres * [fields.group_coordinate_x, fields.group_coordinate_y, geophone],
        fields.trace_identification_code not in _DEAD_OR_AUXILIARY,
    )


def _factor(scalar: int) -> float:
    """SEG-Y's scalars multiply if they are positive, and divide if they are negative."""
    return -1 / scalar if scalar < 0 else float(scalar or 1)
