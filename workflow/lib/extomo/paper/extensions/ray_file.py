"""Ray dictionaries, as lists of bends in the 5 × 5 template."""

from pathlib import Path
from typing import Any

from extomo.io.yaml_file import read_yaml
from extomo.support.errors import InputError

Bend = tuple[float, float]
Polylines = dict[str, list[list[Bend]]]


def read_ray_file(path: str | Path) -> Polylines:
    """The rays of each panel. A ray is its bends, as (across, along) in cells of the template."""
    content = read_yaml(path)
    panels = content.get("panels") if isinstance(content, dict) else None
    if not isinstance(panels, dict) or not panels:
        raise InputError(f"{path}: needs `panels:`, with a list of rays under each panel's name")
    if unknown := [key for key in content if key != "panels"]:
        raise InputError(f"{path}: unknown key {unknown[0]!r}; indent it under `panels:`")
    polylines = {}
    for panel, rays in panels.items():
        if not isinstance(rays, list) or not rays:
            raise InputError(f"{path}: panel {panel!r} must be a list of one or more rays")
        polylines[str(panel)] = [
            _ray(ray, f"{path}: panel {panel!r}, ray {number}")
            for number, ray in enumerate(rays, 1)
        ]
    return polylines


def _ray(bends: Any, place: str) -> list[Bend]:
    if not isinstance(bends, list):
        raise InputError(f"{place}: must be a list of bends, such as [[1, 2]], or [] if straight")
    return [_bend(bend, place) for bend in bends]


def _bend(bend: Any, place: str) -> Bend:
    try:
        # By way of text, so that `true` is refused and `5e-1`, a string in YAML, is read.
        across, along = (float(str(value)) for value in (bend if isinstance(bend, list) else ()))
    except ValueError:
        raise InputError(f"{place}: a bend is [across, along], got {bend!r:.60}") from None
    if not (abs(across) <= 2.5 and -0.5 <= along <= 4.5):
        raise InputError(
            f"{place}: the bend [{across:g}, {along:g}] is outside the template "
            "(across -2.5 to 2.5, along -0.5 to 4.5)"
        )
    return across, along
