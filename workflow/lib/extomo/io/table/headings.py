"""What a column holds, and in which unit, from its heading.

Each kind of table has its roles, and each role a pattern of words. A heading is parted into a name
and a unit, and the name, without its case, spaces and punctuation, must match a pattern whole. So
`Source X (m)`, `sourceX_m` and `SX/m` all have the role `source_x` and the unit m.

A heading without a role is judged by its words too: `bears_on` says whether it may matter.
"""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

from extomo.support.units import DEGREES, METRES, PERCENT, RATIOS, SECONDS, unit_named

ENDS = ("source", "receiver")
AXES = ("x", "y", "z", "depth", "elevation", "lon", "lat")
Kind = Literal[
    "picks",
    "stations",
    "sensors",
    "shots",
    "geophones",
    "points",
    "outline",
    "known",
    "ground",
    "cells",
    "model",
]

_END = {
    "source": "source|src|sou|shot|shotpoint|sp|s|tx|t|transmitter|from|start|event|ev",
    "receiver": "receiver|reciever|rec|recv|rcv|rcvr|rx|r|(geo)?phone|geo|g|to|end|station|sta?",
}
_NUMBERED_END = {"source": "[1a]", "receiver": "[2b]"}
_READING = "(dist(ance)?|position|reading|chainage)"
_TAPE = f"(taped?|slope(?=dist|chain)|(dist(ance)?)?along(slope|tape)){_READING}?"
_DISTANCE = "(horizontal|horiz|level)?(distance|dist)(along(the)?(line|profile))?"
_ALONG = f"chainage|position|pos|location|loc|{_DISTANCE}|{_TAPE}"
_AXIS = {
    "x": f"x|xpos|xposition|xcoord|xcoordinate|eastings?|east|{_ALONG}",
    "y": "y|ypos|yposition|ycoord|ycoordinate|northings?|north",
    "z": "z|zpos|zposition|zcoord|zcoordinate",
    "depth": "depth|dep",
    "elevation": "(ground|surface|collar|gps|ortho|orthometric|reduced)?"
    "(elevation|elev|height|ht|altitude|alt|level|rl)|gl|topo|topography",
    "lon": "lon|long|longitude|lng",
    "lat": "lat|latitude",
}
# Only at a heading's end, as in SAC's `evla`: at its start they would claim `lag` and `log`.
_SHORT_AXIS = {"lon": "lo", "lat": "la", "elevation": "el"}
_LAST_AXIS = {axis: f"{words}|{_SHORT_AXIS.get(axis, axis)}" for axis, words in _AXIS.items()}
_NAME = "(station|sta|sensor|site)?(name|id|code|label|index|idx|number|no|nr)?"
_TIME = (
    "(obs|observed|picked|data)?"
    "(t|tt|time|ttime|traveltime|(first)?(arrival|break|pick)(time)?|fb)s?(obs|observed)?"
)
_ERROR = "(sigma|σ|err|error|std|sd|stdev|stddev|standarddeviation|uncertainty|unc)s?"
_RELATIVE = "(rel|relative|fractional)"

_WAVE = "p|pwave|interval|seismic|sonic|layer|radar|path|group|phase|apparent|average|mean"
_VELOCITY = f"({_WAVE})?(velocity|vel|speed|vp?|vapp)"

_PICK_ROLES = {
    "time": _TIME,
    "sigma": f"{_RELATIVE}?(({_TIME})?{_RELATIVE}?{_ERROR}|{_ERROR}({_TIME}|(std)?data))"
    f"{_RELATIVE}?",
    "velocity": _VELOCITY,  # along the path, in place of a time
    "error": f"({_VELOCITY})?{_ERROR}|{_ERROR}{_VELOCITY}",
    "valid": "valid",
    **{
        f"{end}_{axis}": f"({_END[end]})({_LAST_AXIS[axis]})"
        f"|({words})({_END[end]}|{_NUMBERED_END[end]})"
        for end in ENDS
        for axis, words in _AXIS.items()
    },
    **{end: f"(?!snr)({_END[end]}){_NAME}|(?=.{{3}}){_NAME}{_NUMBERED_END[end]}" for end in ENDS},
}
_PICK_ROLES["source_depth"] += "|(charge|shothole)depth|depthof(shot|charge|source)"
_PICK_ROLES["source_depth"] += "|(shot|charge|source)burial(depth)?"
_PICK_ROLES["receiver_elevation"] += f"|{_AXIS['elevation']}"  # each row is a receiver's
_STATION_ROLES = {
    **{axis: f"(station|sta|st|point)?({words})" for axis, words in _LAST_AXIS.items()},
    "name": f"(?=.)(point|pt?|peg|stn|geophone)?{_NAME}",
}
_SHOT_ROLES, _GEOPHONE_ROLES = (
    {axis: f"({_END[end]})?({_AXIS[axis]})" for axis in ("x", "y", "z", "depth", "elevation")}
    | {"name": f"(?=.)({words})?{_NAME}"}
    for end, words in zip(
        ENDS,
        ("shot(point)?|sp|source|record|ffid", "channel|chan|ch|trace|geophone|receiver"),
        strict=True,
    )
)
_SHOT_ROLES |= {"file": "file(name)?", "first": "first(geophone|receiver|station)"}
_SHOT_ROLES["depth"] = f"(shot|source|charge|hole)?({_AXIS['depth']})"
_LEAST, _MOST = "(min|minimum|lower|low)", "(max|maximum|upper|high)"
_BY_LINE = {
    "tape": _TAPE,
    "chainage": f"chainage|ch|along|{_DISTANCE}",
    "aside": "(lateral|perpendicular|perp|line)?offset|"
    "(offset|distance|dist)?(from|off|to)(the)?(line|profile|section|cl|cent(re|er)line)",
}
_ROCK = "((bed)?rock(head|top|surface)?|top(of)?(bed)?rock|refractor)"
_LEVELS = {
    "bedrock": f"(to|of)?{_ROCK}(at|(met|struck|encountered|found)at)?|overburden(thickness)?",
    "end": "(of)?(hole|borehole)?(end|ended|total|final|drilled|boring|hole|eoh|endofhole|td|"
    "termination|(base|bottom)ofhole)(at|above|to|length)?"
    f"|(min|minimum|least){_ROCK}?|{_ROCK}(min|minimum|below|deeperthan|atleast)",
    "top": "top|from|upper",
    "bottom": "bottom|base|to|lower",
}
# A level with no word after it is a depth.
_AFTER_LEVEL = {"depth": f"{_AXIS['depth']}|", "elevation": _AXIS["elevation"]}
_KNOWN_ROLES = {
    "name": f"(?=.)(region|polygon|hole|borehole|boring|bh|well|location)?{_NAME}",
    **_BY_LINE,
    "shear_velocity": "vs|(s|swave|shear|shearwave)(velocity|vel|speed)",
    **{axis: f"(hole|borehole|well|collar|ground)?({words})" for axis, words in _AXIS.items()},
    "depth": _AXIS["depth"],  # but a hole's depth is that of its end
    **{
        f"{level}_{axis}": f"({words})({after})|({_AXIS[axis]})({words})"
        for level, words in _LEVELS.items()
        for axis, after in _AFTER_LEVEL.items()
    },
    "velocity": _VELOCITY,
    "least_velocity": f"{_LEAST}{_VELOCITY}|{_VELOCITY}{_LEAST}",
    "most_velocity": f"{_MOST}{_VELOCITY}|{_VELOCITY}{_MOST}",
    "error": f"(depth|{_ROCK}(depth)?|{_VELOCITY})?{_ERROR}",
    "reached": f"{_ROCK}?(reached|found|hit|struck|encountered|met|proved){_ROCK}?",
}
_SURFACE = "(ground|surface|(sea|river|lake)?(bed|floor|bottom)|water)"
_GROUND_ROLES = {**_BY_LINE, **{axis: f"{_SURFACE}?({_AXIS[axis]})" for axis in AXES}}
_CELL_ROLES = {
    **{axis: f"(cell)?({_AXIS[axis]})(cent(re|er))?" for axis in "xy"},
    "slowness": "(true)?(slowness|slow|s)",
    "velocity": "(true)?(velocity|vel|speed|v[ps]?)",
}
_MODEL_ROLES = _KNOWN_ROLES | {
    "name": f"(?=.)(region|polygon|body|layer|unit|material|lithology)?{_NAME}",
    "top_depth": "(layer)?top(depth)?|from(depth)?|depth((to|of)?top|from)",
    "thickness": "(layer)?(thickness|thick|h)",
    "velocity": f"(true)?{_VELOCITY}(mean)?",
    "gradient": "(velocity)?(gradient|grad)(pers)?",
    "slowness": "(true)?slowness",
}
# Letters that have these roles only side by side: alone, sd is a deviation and N a count of blows.
_TOGETHER = ({"source_depth": "sd", "receiver_depth": "rd"}, {"x": "e", "y": "n"})
_EITHER_END = [(*(f"{end}_{axis}" for axis in AXES), end) for end in ENDS]
_PLACE = ("x", "chainage", "tape", "lon")
# For each kind of table: its roles, and the groups of them from each of which it needs one.
KINDS: dict[Kind, tuple[dict[str, str], list[tuple[str, ...]]]] = {
    "picks": (_PICK_ROLES, [*_EITHER_END, ("time", "velocity")]),
    "stations": (_STATION_ROLES, [("name",), ("x", "lon")]),
    "sensors": (_STATION_ROLES, [("x", "lon")]),  # pyGIMLi's, which are counted and not named
    "shots": (_SHOT_ROLES, [("file", "name"), ("x",)]),
    "geophones": (_GEOPHONE_ROLES, [("name",), ("x",)]),
    "points": (_STATION_ROLES, [("x",), ("y",)]),
    "outline": (_STATION_ROLES, [("x", "lon"), ("y", "depth", "elevation", "z", "lat")]),
    "known": (_KNOWN_ROLES, [_PLACE]),
    "ground": (_GROUND_ROLES, [_PLACE, ("elevation", "depth", "z", "y")]),
    "cells": (_CELL_ROLES, [("x",), ("y",), ("slowness", "velocity")]),
    "model": (_MODEL_ROLES, [("velocity", "slowness", "least_velocity")]),
}
# Without one of these roles, a table may have it in any column of numbers.
EXPECTED = {
    "stations": ("elevation", "depth", "z", "lat"),
    "known": ("bedrock_depth", "bedrock_elevation", "velocity", "least_velocity", "shear_velocity"),
}
# These are sought among the words of a heading that has no role.
_BEARING = (
    r"elev|height|altit|\balt\b|level|\brl\b|topo|collar|datum|depth|deep|burial|rock|refusal|"
    r"offset|dist|chainage|position|tape|easting|northing|\b[xyzh]\b|inclin|\bdip\b|"
    r"time|pick|arrival|delay|static|shift|correct|trigger|\bt0\b|"
    r"h(ö|oe|o)he|tiefe|\b[ck]ot[ae]\b|quota|altura|hoogte|profond|profund"
)
_HARMLESS = (
    r"\b(id|no|nr|num|number|index|count|code|name|date|day|year|utc|clock|file|ffid)\b|^line$|"
    r"label|comment|remark|note|stamp|record|trace|chan|stack|\bamp|gain|\bsnr|noise|signal|qual|"
    r"confid|weight|freq|period|wavelength|sampl|window|spacing|azim|temp|uphole|[phv]dop|rms|"
    r"accura|precis|\b(err|error|sd|std|sigma)\b|resid|misfit|calc|model|predict|synth|reduced t|"
    r"mid ?point|\bc[dm]p\b|antenna h|pole|ellips|geoid|diam|calip|sats|satel|zone"
)
_VAGUE = r"dist|\bloc|tape|slope|chainage"
_STRATA = r"water|casing|spt|rqd|core|recover|screen|(clay|sand|silt|gravel|peat|fill|topsoil)\b"


@dataclass(eq=False)
class Column:
    """The `cells` under one heading, as text. `index` counts from 0, and no `role` means unused.

    `unit` is None if the heading gives none, and as written if it is not one that we know.
    `usual_unit` is the format's, for when neither the heading nor the cells give one. It
    `is_settled` if a flag or a better column decided its role, or that it has none.
    """

    index: int
    heading: str
    role: str = ""
    unit: str | None = None
    usual_unit: str | None = None
    cells: list[str] = field(default_factory=list)
    is_settled: bool = False

    def is_called(self, name: str) -> bool:
        """Whether this is its heading, or its number from 1."""
        return plain(name) in (str(self.index + 1), plain(self.heading))


def units_of(role: str) -> Sequence[str]:
    """The units that a column of this role may have."""
    axis = role.rpartition("_")[2]
    if axis in ("lon", "lat"):
        return [DEGREES]
    if axis in RATIOS:
        return RATIOS[axis]
    if role == "error":  # of a depth or a velocity
        return [*METRES, *RATIOS["velocity"], PERCENT]
    if role == "sigma":
        return [*SECONDS, PERCENT]
    if role == "gradient":
        return ["1/s", "m/s/m", "m/s per m"]
    lengths = (*AXES, *_BY_LINE, "thickness")
    return list(METRES if axis in lengths else SECONDS if role == "time" else ())


def is_relative(heading: str) -> bool:
    """Whether a heading calls its errors relative, as `rel_err` does."""
    return bool(re.search(_RELATIVE, plain(heading)))


def is_taped(heading: str) -> bool:
    """Whether a heading says that its positions were taped along the ground."""
    return bool(re.search(r"\btape|slope", _spaced(heading)))


def is_offset(heading: str) -> bool:
    """Whether a heading names a distance, which the positions may give as well."""
    return bool(re.search(r"offset|dist|range|length|separation|chainage|tape", _spaced(heading)))


def bears_on(heading: str, roles: Collection[str]) -> bool | None:
    """Whether a heading without a role speaks of a place or a time. None if it does not say.

    It depends on the table's `roles`. Beside a height, another such as the ellipsoid's is harmless.
    So are a driller's strata beside the bedrock, but without that, one of them may be it.
    """
    words, units = _spaced(heading), {unit for _, unit in _readings(heading)}
    has_heights = any(role.endswith(("elevation", "z")) for role in roles)
    if re.search(_HARMLESS, words) and (has_heights or not re.search("elev|height", words)):
        return False
    if re.search(_STRATA, words) and set(roles) & set(EXPECTED["known"]):
        return False
    return True if re.search(_BEARING, words) or units & {*METRES, *SECONDS} else None


def find_columns(
    headings: Sequence[str], chosen: Mapping[str, str], kind: Kind, ignored: Collection[str] = ()
) -> list[Column]:
    """An empty column for each heading of a `kind` of table.

    `chosen` maps roles to headings or numbers, and the `ignored` headings get no role.
    """
    names = {_readings(each)[0][0]: each for each in headings if each not in ignored}
    for letters in _TOGETHER:
        if names.keys() >= set(letters.values()) and letters.keys() <= KINDS[kind][0].keys():
            chosen = {role: names[letter] for role, letter in letters.items()} | dict(chosen)
    columns = [Column(index, heading) for index, heading in enumerate(headings)]
    forced = {c: role for role in chosen for c in columns if c.is_called(chosen[role])}
    for column in columns:
        found = recognise(column.heading, kind)
        is_ignored = plain(column.heading) in map(plain, ignored)
        if role := forced.get(column):
            units = (unit for _, unit in _readings(column.heading) if unit in units_of(role))
            column.role, column.unit, column.is_settled = role, next(units, None), True
        elif is_ignored or (found and found[0] in forced.values()):
            column.is_settled = True
        elif found:
            column.role, column.unit = found
    _settle_rivals([column for column in columns if column.role], kind)
    # An offset is from the line. It is along it only if no other column could be the position.
    is_alone = not any(c.role in ("", *_PLACE) or "sta" in plain(c.heading) for c in columns)
    for column in columns if is_alone else ():
        if column.role == "aside" and _readings(column.heading)[0][0] == "offset":
            column.role = "chainage"
    return columns


@lru_cache(maxsize=4096)
def recognise(heading: str, kind: Kind) -> tuple[str, str | None] | None:
    """The role and the unit of one heading."""
    if len(heading) > 80:
        return None
    for name, unit in _readings(heading):
        if name in ("sta", "station") and unit in METRES and "chainage" in KINDS[kind][0]:
            return "chainage", unit
        for role, pattern in KINDS[kind][0].items():
            if re.fullmatch(pattern, name):
                if unit is None or unit in units_of(role):
                    return role, unit
                if heading.rstrip().endswith((")", "]")):
                    # "Source (m)" is a position; any other misfit is refused if the column is used.
                    return (f"{role}_x" if role in ENDS and unit in METRES else role), unit
    return None


def plain(text: str) -> str:
    """Text without the differences that nobody means: case, width, accents' form, spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _spaced(heading: str) -> str:
    """Its words in lower case, with one space between them."""
    return " ".join(re.findall(r"[^\W_]+", plain(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading))))


def _readings(heading: str) -> list[tuple[str, str | None]]:
    """The ways to part a heading into a name and a unit, likeliest first."""
    text = plain(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading))
    if bracketed := re.fullmatch(r"(.+)[(\[](.+?)[)\]]\W*", text):
        name, written = bracketed.groups()
        return [("".join(re.findall(r"[^\W_]", name)), unit_named(written) or written)]
    words = re.findall(r"[^\W_]+|%", text)
    if len(words) > 3 and words[-2] == "per":
        del words[-2]
    if len(words) > 2 and "/" in (ratio := unit_named(f"{words[-2]}/{words[-1]}") or ""):
        return [("".join(words[:-2]), ratio), ("".join(words[:-1]), unit_named(words[-1]))]
    if len(words) > 1 and unit_named(words[0]) == PERCENT:  # as in "% error"
        words = words[1:] + words[:1]
    readings: list[tuple[str, str | None]] = [("".join(words), None)]
    if len(words) > 1 and (unit := unit_named(words[-1])):
        readings.insert(0, ("".join(words[: -2 if words[-2] == "in" else -1]), unit))
    return readings


def _settle_rivals(columns: list[Column], kind: Kind) -> None:
    """Change the roles that depend on which other columns there are."""
    # `tx` and `rx` are x coordinates beside `sx` or `tz`, and otherwise names of stations.
    bare = [column for column in columns if plain(column.heading) in ("tx", "rx")]
    others = {column.role for column in columns if column not in bare}
    for column in bare:
        if column.role in others or not any("_" in role for role in others):
            column.role = column.role.partition("_")[0]
    # Errors that are given both in time and as a share of it are read in time.
    errors = [column for column in columns if column.role == "sigma"]
    shares = [each for each in errors if each.unit == PERCENT or is_relative(each.heading)]
    for column in shares if shares != errors else ():
        column.role, column.is_settled = "", True
    has_times = any(column.role == "time" for column in columns)
    for column in columns if kind == "picks" else ():
        if has_times and column.role in ("velocity", "error"):
            column.role, column.is_settled = "", True
        elif column.role == "sigma" and not has_times and "velocity" in others:
            column.role = "error"
    # A vague word gives way to a plain one, as "Shot distance" does to "Shot X".
    vague = [c for c in columns if re.search(_VAGUE, _spaced(c.heading)) and not c.is_settled]
    for column in vague:
        if any(each.role == column.role for each in columns if each not in vague):
            column.role = ""
