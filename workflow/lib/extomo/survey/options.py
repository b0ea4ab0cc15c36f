"""Every option, declared once: as a flag, as a keyword in Python, and as a key of the config.

A field's `description` is its flag's help. Its `metavar` says which words the flag takes: one in
brackets may be left out, and one with dots may be repeated. Lengths, times and velocities are in
the survey's own units. None leaves a choice to the data.
"""

import math
import re
from collections.abc import Mapping
from difflib import get_close_matches
from os.path import expanduser
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    field_validator,
    model_validator,
)

from extomo.io.table.file import Dialect
from extomo.io.table.headings import KINDS
from extomo.support.errors import InputError
from extomo.support.units import METRES, PERCENT, SECONDS, unit_named, velocity_factor
from extomo.support.words import quoted

MAX_CELLS, MAX_VOLUME_CELLS = 40_000, 400_000
BED = "bed"  # in place of a depth
NUMBER_AND_UNIT = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.+-][^\d\s]*)?"


class Velocities(NamedTuple):
    """As the user gave them. With no `unit`, they are in the survey's own."""

    values: tuple[float, ...]
    unit: str | None = None

    def __str__(self) -> str:
        return " ".join([*map(str, self.values), self.unit or ""]).strip() or "none"

    def in_units(self, length_unit: str, time_unit: str) -> list[float]:
        """As lengths over times in these units."""
        return [each * velocity_factor(self.unit, length_unit, time_unit) for each in self.values]


class Noise(NamedTuple):
    """A standard deviation, in a `unit` of time or in per cent of each time."""

    size: float
    unit: str

    def __str__(self) -> str:
        return f"{self.size:g} {self.unit}"

    def of(self, times: Any) -> Any:
        """In ms, for an array of `times` in ms."""
        if self.unit == PERCENT:
            return times * self.size / 100
        return 0 * times + 1000 * self.size * SECONDS[self.unit]


def velocity_unit_named(text: str) -> str | None:
    """The unit of velocity that `text` spells, as length/time, if it is one."""
    length, time = map(unit_named, text.partition("/")[::2])
    return f"{length}/{time}" if length in METRES and time in SECONDS else None


def user_path(text: str | Path) -> Path:
    """With any ~ as the home folder, which a shell leaves alone in `--out=~/run`."""
    return Path(expanduser(text))  # noqa: PTH111 (the method raises for a name such as ~1.csv)


def flag_for(name: str) -> str:
    """A flag that is repeated is in the singular."""
    return "--column" if name == "columns" else f"--{name.replace('_', '-')}"


def _words(given: Any) -> list[str]:
    """A value, or the items of a list, as they would be typed."""
    is_list = isinstance(given, list | tuple) and not isinstance(given, Velocities)
    return " ".join(map(str, given if is_list else [given])).split()


def _velocities(count: int | None, wanted: str) -> PlainValidator:
    """Reads so many numbers, with one unit after the last or none. A pair is a range."""

    def read(given: Any) -> Velocities:
        text = " ".join(_words(given))
        if count is None and text in ("", "none"):
            return Velocities(())
        parts = re.findall(NUMBER_AND_UNIT, text)
        values = tuple(float(number) for number, _ in parts)
        units = {velocity_unit_named(word) for _, word in parts if word}
        is_whole = not re.sub(NUMBER_AND_UNIT, "", text).strip() and count in (None, len(parts))
        if not is_whole or None in units or not all(0 < each < 1e15 for each in values):
            raise ValueError(f"{quoted(text)} is not {wanted}")
        if len(units) > 1 or (units and not parts[-1][1]):
            raise ValueError(f"end {quoted(text)} with one unit for all, such as m/s")
        if count == 2 and values[0] >= values[1]:
            raise ValueError("give the lower bound first")
        return Velocities(values, units.pop() if units else None)

    return PlainValidator(read)


def _each_velocity(given: Any) -> list[Any]:
    """One velocity or several. A unit that stands last by itself holds for them all."""
    items = list(given) if isinstance(given, list | tuple) else [given]
    if items[1:] and velocity_unit_named(str(items[-1])):
        return [(each, items[-1]) for each in items[:-1]]
    return items


def _each_place(given: Any) -> Any:
    """One place or several. Bare numbers are the coordinates of one."""
    is_list = isinstance(given, list | tuple)
    return given if is_list and not any(isinstance(c, int | float) for c in given) else [given]


def _assignments(given: Any) -> Any:
    """A mapping, from words such as `time=Pick2`."""
    if not isinstance(given, list | tuple):
        return given
    pairs = [str(each).partition("=") for each in given]
    if bad := [name for name, equals, _ in pairs if not (name.strip() and equals)]:
        raise ValueError(f"{quoted(bad[0])} is not of the form NAME=VALUE")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _depth_or_bed(given: Any) -> float | str:
    if given == BED:
        return BED
    parts = re.fullmatch(NUMBER_AND_UNIT, str(given))
    if not parts or parts[2] or not 0 <= float(parts[1]) < 1e15:
        raise ValueError(f"give a depth in the survey's unit of length, or {BED}")
    return float(parts[1])


def _noise(given: Any) -> Noise | None:
    parts = re.fullmatch(NUMBER_AND_UNIT, text := " ".join(_words(given)))
    unit = parts and unit_named(parts[2] or "ms")
    if not parts or unit not in (*SECONDS, PERCENT) or not 0 <= float(parts[1]) < 1e15:
        raise ValueError(f"{quoted(text)} is not an error such as 0.5 ms or 2 %")
    return Noise(float(parts[1]), str(unit)) if float(parts[1]) else None


def _squares(given: Any) -> list[str]:
    return [] if given is True else [word.rstrip("%") for word in _words(given)]


def _outline(given: Any) -> str:
    return {True: "stations", False: "none"}[given] if isinstance(given, bool) else str(given)


_SEVERAL, _UNIT = (
    BeforeValidator(_words),
    BeforeValidator(lambda text: unit_named(str(text)) or text),
)
_LISTED = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])
File = Annotated[Path, AfterValidator(user_path)]
Number = Annotated[float, Field(gt=-1e15, lt=1e15)]
Positive = Annotated[float, Field(gt=0, lt=1e15)]
Place = Annotated[tuple[Number, ...], _SEVERAL]
Counts = Annotated[tuple[Annotated[int, Field(gt=0)], ...], _SEVERAL]
Velocity = Annotated[Velocities, _velocities(1, "a velocity, such as 1500 m/s")]
VelocityRange = Annotated[Velocities, _velocities(2, "MIN MAX, or MIN MAX UNIT")]
VelocityList = Annotated[Velocities, _velocities(None, "a list such as 500 1500 m/s, or none")]
Assignments = Annotated[dict[str, str], BeforeValidator(_assignments)]
Depth = Annotated[float | str, PlainValidator(_depth_or_bed)]
Fault = Literal["auto", "always", "never"]


def option(metavar: str | None, description: str, default: Any = None, **limits: Any) -> Any:
    """A field. Without a `metavar`, its flag is a switch or shows its choices."""
    return Field(default, description=description, json_schema_extra={"metavar": metavar}, **limits)


class Options(BaseModel):
    """Checked and converted alike, whether they were typed, passed or configured."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Self:
        """From keywords. A mistake raises `InputError`, which names the flag."""
        if unknown := [name for name in given if name not in cls.model_fields]:
            raise InputError(f"{unknown[0]}: {_not_an_option(unknown[0], list(cls.model_fields))}")
        # NumPy's arrays and scalars become Python's.
        plain = {k: v.tolist() if hasattr(v, "tolist") else v for k, v in given.items()}
        try:
            return cls(**{name: value for name, value in plain.items() if value is not None})
        except ValidationError as errors:
            first = errors.errors()[0]
        cause = re.sub(r"^\w+ should", "must", first["msg"]).partition(", unable")[0]
        cause = str(first.get("ctx", {}).get("error", f"{cause}; got {first['input']!r:.60}"))
        raise InputError(f"{flag_for(str(first['loc'][0]))}: {cause}" if first["loc"] else cause)

    def changed(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        return {
            name: value for name, value in self if value != type(self).model_fields[name].default
        }

    def as_flags(self) -> list[str]:
        """The words of a command line that gives these options."""
        words = []
        for name, value in self.changed().items():
            flag = flag_for(name)
            if value is True:
                words.append(flag)
            elif isinstance(value, dict):
                words += [f"{flag}={key}={each}" for key, each in value.items()]
            elif name in ("known", "ignore"):
                words += [f"{flag}={each}" for each in value]
            elif isinstance(value, tuple):
                words += [flag, *_words(value)]
            else:
                words += [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
        return words


class TableOptions(Options):
    """Reading any table."""

    columns: Assignments = option(
        "ROLE=HEADING", "name a column, as in time=Pick2 or holes.csv:x=2; may be repeated", {}
    )
    ignore: Annotated[tuple[str, ...], _LISTED] = option(
        "HEADING", "a column that does not matter; may be repeated", ()
    )
    decimal: Literal["point", "comma"] | None = option(None, "how to read 1,234 and 1.234")

    @field_validator("columns")
    @classmethod
    def _roles_in_any_case(cls, columns: dict[str, str]) -> dict[str, str]:
        roles = dict.fromkeys(role for each, _ in KINDS.values() for role in each)
        if unknown := [key for key in columns if key.rpartition(":")[2].lower() not in roles]:
            raise ValueError(f"no role {quoted(unknown[0])}; use {', '.join(roles)}")
        return {role.lower(): heading for role, heading in columns.items()}

    @property
    def dialect(self) -> Dialect:
        """What these options say of every table."""
        return Dialect(self.columns, self.decimal, ignored=self.ignore)


class Picking(TableOptions):
    """Picking shot records."""

    shots: File | None = option("FILE", "a table that places the shots; default: the headers")
    geophones: File | None = option(
        "FILE", "a table that places the channels; default: the headers"
    )
    first_sample: Number | None = option("MS", "its time from the shot; default: found")
    result: File | None = option("RESULT", "an inversion of the picks, whose times the page shows")


class FileOptions(TableOptions):
    """Reading the picks."""

    format: str | None = option("NAME", "such as table, sgt or rayinvr; default: recognised")
    stations: File | None = option("FILE", "a table that places the named stations")
    length_unit: Annotated[Literal["mm", "cm", "ft", "m", "km"], _UNIT] | None = option(
        "UNIT", "mm, cm, ft, m or km, in place of the header's"
    )
    time_unit: Annotated[Literal["s", "ms", "us", "ns"], _UNIT] | None = option(
        "UNIT", "s, ms, us or ns, in place of the header's"
    )
    vertical: Literal["depth", "elevation", "none"] | None = option(
        None, "whether the second coordinate points down, up, or lies on a map"
    )
    where: Assignments = option("COLUMN=VALUE", "use only such rows; may be repeated", {})
    encoding: str | None = option("NAME", "of a text file that is not UTF, such as cp1251")
    sheet: str | None = option("NAME", "the workbook's sheet of picks")
    phases: Annotated[tuple[int, ...], _SEVERAL] | None = option(
        "CODE [CODE...]", "the phases to use from a tx.in", min_length=1
    )
    skip_bad_rows: bool = option(None, "list unusable rows, and go on without them", False)


class Reading(FileOptions):
    """The site.

    With the options of the file, this is all that the picks depend on.
    """

    layout: Literal["line", "boreholes", "map", "volume"] | None = option(
        None, "default: from the stations and the picks"
    )
    positions: Literal["taped", "level"] | None = option(
        None, "whether a line's were taped along the ground; default: level, unless a file says"
    )
    ground: File | None = option("FILE", "a table of the ground's or the bed's height")
    water: Velocity | None = option("VELOCITY [UNIT]", "fills the space above the ground")
    water_level: Number | None = option("Y", "its surface's elevation, or depth")
    source_depth: Depth | None = option("DEPTH", "below the ground or the water's surface; or bed")
    receiver_depth: Depth | None = option("DEPTH", "the same, for every receiver")

    @model_validator(mode="after")
    def _layout_suits_vertical(self) -> Self:
        if self.vertical and self.layout == ("volume" if self.vertical == "none" else "map"):
            raise ValueError(f"--layout {self.layout}: contradicts --vertical {self.vertical}")
        return self


class ModelOptions(Reading):
    """The model, which is by default chosen from the data."""

    known: Annotated[tuple[File, ...], _LISTED] = option(
        "FILE", "a table of depths to bedrock, a velocity log, or regions; may be repeated", ()
    )
    cells: Counts | None = option(
        "NX NY [NZ]",
        f"columns and rows, for at most {MAX_CELLS:,} cells; in a volume, then layers, for at most "
        f"{MAX_VOLUME_CELLS:,}",
    )
    extent: Annotated[tuple[Number, Number, Number, Number], _SEVERAL] | None = option(
        "X0 X1 Y0 Y1", "the grid's bounds; of a volume, those on the map"
    )
    depth: Positive | None = option("DEPTH", "how far a section or a volume reaches below its top")
    inside: Annotated[str, BeforeValidator(_outline)] | None = option(
        "[FILE]", "keep the model within the stations' outline, or a file's; none turns that off"
    )
    outside: bool = option(None, "the stations line a tunnel or a shaft, in the ground", False)
    crs: str | None = option("CRS", "the system that a map's x and y are in, such as EPSG:32633")
    velocity: VelocityRange | None = option("MIN MAX [UNIT]", "the prior's bounds")
    interfaces: int | None = option(
        "N", "under a line; default: each member draws its own", ge=0, le=3
    )
    bodies: int | None = option(
        "N", "0 for none, or more for slow ones in every member", ge=0, le=3
    )

    @field_validator("cells")
    @classmethod
    def _few_enough(cls, cells: tuple[int, ...]) -> tuple[int, ...]:
        if len(cells) not in (2, 3):
            raise ValueError("give two numbers, or three for a volume")
        if math.prod(cells) > (most := MAX_CELLS if len(cells) == 2 else MAX_VOLUME_CELLS):
            raise ValueError(f"over the limit of {most:,} cells; ask for fewer")
        return cells

    @field_validator("extent")
    @classmethod
    def _rising(cls, extent: tuple[float, ...]) -> tuple[float, ...]:
        left, right, low, high = extent
        if -180 <= right < 0 < left <= 180:
            raise ValueError("give each lower bound first; across the date line, count past 180")
        if left >= right or low >= high:
            raise ValueError("give each lower bound first")
        return extent

    @property
    def outline_file(self) -> Path | None:
        """The file that `inside` names, if it names one."""
        return None if self.inside in (None, "none", "stations") else user_path(str(self.inside))


class NoiseOptions(ModelOptions):
    """Faults in the picks, which auto allows for as far as the picks call for them."""

    sigma: Positive | None = option("SIGMA", "every pick's error, in the unit of the times")
    keep_errors: bool = option(None, "take the errors as given, whatever the fit", False)
    noise: Literal["robust", "gaussian"] = option(None, "whether picks may be wild", "robust")
    delay: Fault = option(None, "a delay common to all picks", "auto")
    shot_delays: Fault = option(None, "a delay for each shot", "auto")
    anisotropy: Fault = option(None, "one tilted ellipse of velocity", "auto")
    drift: Fault = option(None, "how far each borehole strays from its given course", "auto")
    position_error: Number | None = option("LENGTH", "of a station, or a whole borehole", ge=0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.position_error == 0 and self.drift == "always":
            raise ValueError("--drift: contradicts --position-error 0")
        return self


class Settings(NoiseOptions):
    """The draws.

    With all the classes above, this is every option of `extomo check` and `extomo invert`.
    """

    method: Literal["ensemble", "linearised"] | None = option(
        None, "default: ensemble, unless a map or a section would take over 80 s"
    )
    draws: int | None = option("N", "default: 96, or 64 in a volume", ge=8, le=10_000)
    hold_out: float = option("SHARE", "test on this share of the station pairs", 0.0, ge=0, le=0.5)
    seed: int = option("SEED", "of every random number; default: 1", 1, ge=0, lt=2**63)


class Simulation(ModelOptions):
    """The simulation.

    The options of the model serve `--invert`, and those of the site serve the layout.
    """

    spread: Annotated[tuple[Annotated[int, Field(ge=2, le=2000)], Positive], _SEVERAL] | None = (
        option("COUNT SPACING", "in place of a layout: so many geophones, so many metres apart")
    )
    shots: Place | None = option(
        "X [X...]", "where the spread's shots are; default: seven along it", min_length=1
    )
    regions: Annotated[tuple[File, ...], _LISTED] = option(
        "FILE", "regions to lay over the ground, as --known takes them; may be repeated", ()
    )
    background: Velocity | None = option("VELOCITY [UNIT]", "what lies around a ground of regions")
    checkerboard: Annotated[tuple[Positive, ...], BeforeValidator(_squares)] | None = option(
        "[SIZE] [PERCENT]", "lay one over the ground; default: 10 %", max_length=2
    )
    noise: Annotated[Noise | None, PlainValidator(_noise)] = option(
        "SIGMA [UNIT]", "of each time, as in 0.5 ms or 2 %; default: none"
    )
    invert: bool = option(None, "invert the picks, and say what came back", False)
    draws: int | None = option("N", "of that inversion", ge=8, le=10_000)
    seed: int = option("SEED", "of every random number; default: 1", 1, ge=0, lt=2**63)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.shots and not self.spread:
            raise ValueError("--shots: goes with --spread")
        if self.checkerboard and self.checkerboard[1:] >= (100,):
            raise ValueError("--checkerboard: must change the velocity by less than 100 %")
        return self

    def for_inversion(self) -> Settings:
        """The options that `extomo invert` has too."""
        shared = Settings.model_fields.keys() - {"noise"}
        return Settings.read(
            {name: each for name, each in self.changed().items() if name in shared}
        )


class Questions(TableOptions):
    """Questions, and their limits."""

    depth_to: Annotated[tuple[Velocity, ...], BeforeValidator(_each_velocity)] = option(
        "VELOCITY [UNIT]", "where the ground first reaches it; may be repeated", ()
    )
    slower_than: Velocity | None = option("VELOCITY [UNIT]", "each cell's chance, and the size")
    faster_than: Velocity | None = option("VELOCITY [UNIT]", "the same; with both, what is between")
    at: Annotated[tuple[Place, ...], BeforeValidator(_each_place)] = option(
        "X [Y]", "a virtual borehole there; may be repeated", ()
    )
    next: bool = option(
        None, "the shots and the borehole that would help most; not for a line", False
    )
    within: File | None = option("FILE", "a polygon that limits the questions")
    down_to: Positive | None = option("DEPTH", "limits an area or a volume, from the ground")

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if self.down_to and not (self.slower_than or self.faster_than or self.next):
            raise ValueError("--down-to: goes with --slower-than, --faster-than or --next")
        if not (self.depth_to or self.slower_than or self.faster_than or self.at or self.next):
            raise ValueError(
                "ask a question: --depth-to, --slower-than, --faster-than, --at or --next"
            )
        return self


class Look(Options):
    """The look of the figures."""

    range: VelocityRange | None = option("MIN MAX [UNIT]", "of the colours, as in 300 4000 m/s")
    contours: VelocityList | None = option("V [V...] [UNIT]", "as in 500 1000 m/s, or none")
    exaggeration: float | None = option("FACTOR", "of a section's vertical scale", ge=0.01, le=100)


class Plotting(Look):
    """The report."""

    title: Assignments = option(
        "FIELD=TEXT", "for its title block, as in Client=Acme; may be repeated", {}
    )


def _not_an_option(name: str, names: list[str]) -> str:
    if name in Settings.model_fields:
        return "give this keyword to invert"
    if close := get_close_matches(name, names, 1, cutoff=0.7):
        return f"no such option; did you mean {close[0]}?"
    return f"no such option; use {', '.join(names)}"
