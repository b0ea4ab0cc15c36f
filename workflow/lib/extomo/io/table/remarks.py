"""What the reader did to a file, and what it doubts: nothing is done silently."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Remarks:
    """`notes` say what was done, and `doubts` what the user should look at."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    headings: dict[str, str] = field(default_factory=dict)  # role: the column read for it
    left_out: dict[int, str] = field(default_factory=dict)  # line of the picks' file: reason
    assumed_units: dict[str, str] = field(default_factory=dict)  # length or time: unit
    format: str = ""  # its title
    companions: list[Path] = field(default_factory=list)  # files found beside the picks, and read
