"""What the user may say about a file that the file does not say itself.

What the user may set in an inversion, and the limits.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from extomo.support.errors import InputError
from extomo.support.units import METRES, SECONDS, unit_named, velocity_factor
from extomo.support.words import quoted

MAX_BYTES = 200_000_000
MAX_PICKS = 1_000_000
BED = "bed"  # in place of a depth
# These describe the site and not the file, so the Python API takes them when inverting too.
SITE = ("layout", "ground", "water", "water_level", "source_depth", "receiver_depth")
MAX_CELLS = 40_000
MAX_EXACT_CELLS = 2_500
MAX_VOLUME_CELLS = 400_000
EFFECTS = ("delay", "shot_delays", "anisotropy", "drift")
# The default R-hat and ESS. Independent members need no margin for a slow drift.
GOALS = {"exact": (1.05, 200), "ensemble": (1.1, 100)}
VOLUME_GOAL = (1.3, 64)  # its members are dear, and among so many cells chance raises R-hat
_WITH_UNIT = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s]+)?"
_INDEPENDENT = ("uniform", "uniform-velocity")


@dataclass(frozen=True)
class Reading:
    """Each field is the flag of the same name. None leaves the choice to the file."""

    stations: Path | None = None
    length_unit: str | None = None
    time_unit: str | None = None
    vertical: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_bad_rows: bool = False
    format: str | None = None
    phases: tuple[int, ...] | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    layout: str | None = None
    ground: Path | None = None
    water: tuple[float] | tuple[float, str] | None = None
    water_level: float | None = None
    source_depth: float | str | None = None
    receiver_depth: float | str | None = None

    def __post_init__(self) -> None:
        is_flat = self.vertical == "none"
        if self.vertical and self.layout == ("volume" if is_flat else "map"):
            raise InputError(f"--layout {self.layout}: contradicts --vertical {self.vertical}")


@dataclass(frozen=True)
class Settings:
    """Each field is the flag of the same name. None leaves the choice to the data.

    Lengths, times and velocities are in the survey's units, and a geographic `extent` in degrees.
    `velocity` may end with a unit of its own, such as "m/s".
    """

    method: str | None = None
    cells: tuple[int, ...] | None = None
    extent: tuple[float, float, float, float] | None = None
    depth: float | None = None
    crs: str | None = None
    prior: str | None = None
    velocity: tuple[float, float] | tuple[float, float, str] | None = None
    correlation: tuple[float, float] | None = None
    sigma: float | None = None
    infer_noise: bool = False
    hold_out: float = 0.0
    seed: int = 1
    rhat: float | None = None
    ess: int | None = None
    max_solves: int | None = None
    inside: str | None = None
    interfaces: int | None = None
    bodies: int | None = None
    noise: str = "robust"
    keep_errors: bool = False
    delay: str = "auto"
    shot_delays: str = "auto"
    anisotropy: str = "auto"
    field: str = "cells"
    drift: str = "auto"
    position_error: float | None = None
    known: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("cells", "depth", "velocity", "correlation", "sigma", "ess", "max_solves"):
            value = getattr(self, name)
            values = () if value is None else value if isinstance(value, tuple) else (value,)
            _need(
                all(isinstance(each, str) or 1e-15 < each < 1e15 for each in values),
                name,
                "must be positive, and under 1e15",
            )
        if self.cells:
            most = MAX_CELLS if len(self.cells) == 2 else MAX_VOLUME_CELLS
            _need(len(self.cells) in (2, 3), "cells", "give two numbers, or three for a volume")
            _need(
                math.prod(self.cells) <= most,
                "cells",
                f"over the limit of {most:,} cells; ask for fewer",
            )
        if self.velocity:
            _need(self.velocity[0] < self.velocity[1], "velocity", "give the lower bound first")
        if self.extent:
            left, right, low, high = self.extent
            _need(all(abs(each) < 1e15 for each in self.extent), "extent", "must be finite")
            date_line = "; across the date line, count east past 180" * (
                -180 <= right < 0 < left <= 180
            )
            _need(left < right and low < high, "extent", f"give each lower bound first{date_line}")
        _need(0 <= (self.position_error or 0) < 1e15, "position_error", "must be 0 or more")
        _need(
            self.position_error != 0 or self.drift != "always",
            "drift",
            "contradicts --position-error 0",
        )
        _need(0 <= self.hold_out <= 0.5, "hold_out", "must be a share from 0 to 0.5")
        _need(0 <= self.seed < 2**63, "seed", "must be a whole number from 0 to 2^63 - 1")
        _need((self.max_solves or 1000) >= 1000, "max_solves", "must be at least 1000")
        _need(self.rhat is None or 1 < self.rhat < math.inf, "rhat", "must be above 1")
        if self.correlation:
            _need(self.prior not in _INDEPENDENT, "correlation", "a uniform prior has none")
        _need(
            not (self.keep_errors and self.infer_noise), "keep_errors", "contradicts --infer-noise"
        )
        for name in ("interfaces", "bodies"):
            if (count := getattr(self, name)) is not None:
                _need(0 <= count <= 3, name, "must be from 0 to 3")
                _need(self.is_adaptive, name, "only the adaptive prior has them")
        if self.method == "extensions":
            _need(self.prior in (None, "uniform"), "prior", "extensions need the uniform prior")
            _need(not self.correlation, "correlation", "extensions have independent cells")
        if asks := self.beyond(self.method or "exact"):
            _need(False, asks[0], "needs --method ensemble or exact")

    @property
    def is_adaptive(self) -> bool:
        """Whether nothing rules out the default prior."""
        return self.prior in (None, "adaptive") and self.method != "extensions"

    @property
    def outline_file(self) -> Path | None:
        return None if self.inside in (None, "none", "stations") else Path(str(self.inside))

    def beyond(self, method: str) -> list[str]:
        """The fields that ask for something which a method cannot give."""
        asks = {
            "prior": self.prior not in (None, "uniform" if method == "extensions" else None),
            "field": self.field != "cells",
            "interfaces": self.interfaces,
            "bodies": self.bodies,
        }
        if method == "extensions":
            asks |= {
                "inside": self.inside not in (None, "none"),
                "correlation": bool(self.correlation),
                "position_error": bool(self.position_error),
                "known": bool(self.known),
                **{name: getattr(self, name) == "always" for name in EFFECTS},
            }
        return [name for name, asked in asks.items() if asked and method not in GOALS]

    def velocity_in(self, length_unit: str, time_unit: str) -> tuple[float, float] | None:
        """The bounds of `velocity`, in a survey's own units."""
        if self.velocity is None or len(self.velocity) == 2:
            return self.velocity
        low, high, unit = self.velocity
        factor = velocity_factor(unit, length_unit, time_unit)
        return factor * low, factor * high


Options = TypeVar("Options", Reading, Settings)


def gather(kind: type[Options], given: Mapping[str, Any]) -> Options:
    """Fill a dataclass from flags, or from the config's keys of the same names."""
    conversions: dict[str, Callable[[Any], Any]] = {
        "stations": Path,
        "time_unit": unit_named,
        "ground": Path,
        "water": _water_velocity,
        "source_depth": partial(_instrument_depth, "source_depth"),
        "receiver_depth": partial(_instrument_depth, "receiver_depth"),
        "known": lambda given: [given] if isinstance(given, str) else list(map(str, given)),
        "velocity": _velocity_bounds,
        "crs": str,
        "cells": _counts,
        "inside": lambda given: {True: "stations", False: "none"}.get(given, str(given)),
        "columns": _as_texts,
        "where": _as_texts,
    }
    values: dict[str, Any] = {}
    for name in (field.name for field in fields(kind)):
        if (value := given.get(name)) is not None:
            value = conversions[name](value) if name in conversions else value
            values[name] = tuple(value) if isinstance(value, list) else value
    return kind(**values)


def _as_texts(pairs: Any) -> dict[str, str]:
    return {str(key): str(value) for key, value in dict(pairs).items()}


def _counts(given: Iterable[Any]) -> list[int]:
    words = " ".join(map(str, given)).split()
    _need(
        all(re.fullmatch(r"[-+]?[0-9]{1,18}", each) for each in words),
        "cells",
        "must be whole numbers",
    )
    return list(map(int, words))


def velocity_unit_named(text: str) -> str | None:
    """The unit of velocity that `text` spells, as length/time, if it is one."""
    length, time = map(unit_named, text.partition("/")[::2])
    return f"{length}/{time}" if length in METRES and time in SECONDS else None


def in_one_line(given: Any) -> str:
    """A value, or the items of a list or an array, as they would be typed."""
    given = given.tolist() if hasattr(given, "tolist") else given
    return " ".join(map(str, given)) if isinstance(given, list | tuple) else str(given)


class Velocities(NamedTuple):
    """As the user gave them. With no `unit`, they are in the survey's own."""

    values: tuple[float, ...]
    unit: str | None = None

    @classmethod
    def read(cls, given: Any, flag: str, count: int | None = None) -> Self:
        """From a number, words or a list: so many numbers, and one unit after the last or none."""
        text = in_one_line(given)
        parts = re.findall(_WITH_UNIT, text)
        values = tuple(float(number) for number, _ in parts)
        units = {velocity_unit_named(word) for _, word in parts if word}
        is_whole = (
            parts and not re.sub(_WITH_UNIT, "", text).strip() and count in (None, len(parts))
        )
        if not is_whole or None in units or not all(0 < each < 1e30 for each in values):
            what = {1: "a velocity, such as 1500 m/s", 2: "MIN MAX, or MIN MAX UNIT"}
            wanted = what.get(count or 0, "a list of velocities, such as 500 1500 m/s")
            raise InputError(f"{flag}: {quoted(text)} is not {wanted}")
        if len(units) > 1 or (units and not parts[-1][1]):
            raise InputError(f"{flag}: end {quoted(text)} with one unit for all, such as m/s")
        return cls(values, units.pop() if units else None)


def _velocity_bounds(given: Iterable[Any]) -> tuple[float, float] | tuple[float, float, str]:
    """Two numbers, with one unit after the second or after both, or with none."""
    text = " ".join(map(str, given))
    if not (parts := re.fullmatch(f"{_WITH_UNIT} {_WITH_UNIT}", text)):
        raise InputError(f"--velocity: {quoted(text)} is not MIN MAX, or MIN MAX UNIT")
    low, high = float(parts[1]), float(parts[3])
    if not (parts[2] or parts[4]):
        return low, high
    unit = velocity_unit_named(parts[4] or "")
    if not unit or (parts[2] and velocity_unit_named(parts[2]) != unit):
        raise InputError(f"--velocity: end {quoted(text)} with one unit for both, such as m/s")
    return low, high, unit


def _water_velocity(given: Any) -> tuple[float] | tuple[float, str]:
    """A number, with a unit or none."""
    text = in_one_line(given)
    parts = re.fullmatch(_WITH_UNIT, text.strip())
    if not parts or (parts[2] and not velocity_unit_named(parts[2])):
        raise InputError(f"--water: {quoted(text)} is not a velocity, such as 1480 m/s")
    return (float(parts[1]), str(velocity_unit_named(parts[2]))) if parts[2] else (float(parts[1]),)


def _instrument_depth(name: str, given: Any) -> float | str:
    if given == BED:
        return BED
    parts = re.fullmatch(_WITH_UNIT, str(given))
    depth = float(parts[1]) if parts and not parts[2] else -1.0
    _need(0 <= depth < 1e15, name, f"give a depth in the survey's unit of length, or {BED}")
    return depth


def changed(options: Reading | Settings) -> dict[str, Any]:
    """The fields that differ from their defaults."""
    usual = vars(type(options)())
    return {name: value for name, value in vars(options).items() if value != usual[name]}


def as_flags(keys: Mapping[str, Any]) -> list[str]:
    """The words of a command line, from keys that are named as in `Reading` and `Settings`."""
    words = []
    for name, value in keys.items():
        flag = flag_for(name)
        if name == "inside" and value is False:
            value = "none"
        if value is None or value is False:
            continue
        if value is True:
            words.append(flag)
        elif name == "known":
            files = [value] if isinstance(value, str | Path) else value
            words += [f"{flag}={file}" for file in files]
        elif isinstance(value, Mapping):
            words += [f"{flag.removesuffix('s')}={key}={each}" for key, each in value.items()]
        elif isinstance(value, Iterable) and not isinstance(value, str):
            words += [flag, *map(_word, value)]
        else:
            words += [f"{flag}={word}"] if (word := _word(value)).startswith("-") else [flag, word]
    return words


def _word(value: Any) -> str:
    """A number is spelled out in full, since argparse takes -1e-05 for a flag."""
    return f"{Decimal(str(value)).normalize():f}" if isinstance(value, float) else str(value)


def flag_for(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _need(holds: bool, name: str, fault: str) -> None:
    if not holds:
        raise InputError(f"{flag_for(name)}: {fault}")
