"""Units of length and time, and their usual spellings."""

import re
import unicodedata

METRES = {"mm": 1e-3, "cm": 1e-2, "ft": 0.3048, "m": 1.0, "km": 1e3}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
DEGREES = "deg"
PERCENT = "%"
RATIOS = {
    "slowness": [f"{time}/{length}" for time in SECONDS for length in METRES],
    "velocity": [f"{length}/{time}" for time in SECONDS for length in METRES],
}

_SPELLINGS = {
    "mm": "millimetre millimeter",
    "cm": "centimetre centimeter",
    "ft": "foot feet ftbgs ftbgl",
    "m": "metre meter masl mbgl mbgs mbsl maod mod mamsl mmsl mahd",
    "km": "kilometre kilometer",
    "s": "sec second",
    "ms": "msec millisec millisecond",
    "us": "μs usec μsec microsec microsecond",
    "ns": "nsec nanosec nanosecond",
    DEGREES: "° degree dd °e °n dege degn degreeseast degreesnorth decimaldegree wgs84",
    PERCENT: "percent percentage pct",
}
_UNITS = {unit: unit for unit in _SPELLINGS} | {
    spelling + plural: unit
    for unit, spellings in _SPELLINGS.items()
    for spelling in spellings.split()
    for plural in ([""] if spelling == "°" else ["", "s"])  # °S is south
}


def unit_named(text: str) -> str | None:
    """The unit that `text` spells, if it is one."""
    letters = unicodedata.normalize("NFKC", text).casefold()
    letters = re.sub(r"[ _]per[ _]", "/", {"mps": "m/s", "fps": "ft/s"}.get(letters, letters))
    if ratio := re.fullmatch(r"([^/]+)/([^/]+)|(\S+) (\S+?)\^?[-−]1", letters):
        over, under = (unit_named(part) for part in ratio.groups() if part)
        return f"{over}/{under}" if over and under else None
    return _UNITS.get("".join(letter for letter in letters if letter not in " _.()[]"))


def velocity_factor(unit: str | None, length_unit: str, time_unit: str) -> float:
    """What turns a velocity in `unit`, as length/time, into these units. None is these units."""
    if unit is None:
        return 1.0
    length, time = unit.split("/")
    return METRES[length] / METRES[length_unit] * SECONDS[time_unit] / SECONDS[time]
