"""How the figures of a scenario look."""

from dataclasses import dataclass

from extomo.paper.analysis.verdicts import Scale


@dataclass(frozen=True)
class Look:
    """The settings that figures depend on."""

    dpi: int
    mean_colormap: str
    std_colormap: str
    scale: Scale
    seed: int
