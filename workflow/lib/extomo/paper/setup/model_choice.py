"""What `synthetic.model` may be: a name, or a file of true slowness. Planning imports this."""

from dataclasses import dataclass, field
from pathlib import Path

NAMED_MODELS = ("disc", "discs", "checkerboard", "layers")


@dataclass(frozen=True)
class ModelFile:
    """It counts by the `digest` of its cells and values, which alone is in its `repr`."""

    digest: str
    path: Path = field(repr=False, compare=False)
    cells: int = field(repr=False)

    def __str__(self) -> str:
        return self.path.name
