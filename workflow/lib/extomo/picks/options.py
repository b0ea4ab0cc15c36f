"""What the user may say about a file that the file does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from extomo.errors import InputError

MAX_BYTES = 200_000_000
MAX_PICKS = 1_000_000
BED = "bed"  # in place of a depth
# These describe the site and not the file, so the Python API takes them when inverting too.
SITE = ("layout", "ground", "water", "water_level", "source_depth", "receiver_depth")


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
