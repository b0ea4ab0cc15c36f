"""Settings that name files, replaced by what the files hold: content decides what reruns."""

import hashlib
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from extomo.paper.extensions.ray_file import read_ray_file
from extomo.paper.setup.model_choice import NAMED_MODELS, ModelFile
from extomo.suite.schema import suggestion
from extomo.suite.settings import Settings, lookup, merged
from extomo.support.errors import InputError

if TYPE_CHECKING:
    from extomo.io.model_file import CellModel

SELECTED = "selected"


class UserFiles:
    """Reads each file once. One that is not in the working folder is looked for under `root`."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._rays, self._stations, self._model = (
            cache(read_ray_file),
            cache(_stations),
            cache(_model),
        )

    def read_into(self, settings: Settings) -> dict[str, Any]:
        """The rays go under `polylines`, which is None for selected ones; the rest in place."""
        readers = {
            "dictionary": self._polylines,
            "control_dictionary": self._polylines,
            "synthetic.stations": self._places,
            "synthetic.model": lambda name: self._truth(name, settings),
        }
        contents = {}
        for key, read in readers.items():
            try:
                contents[key if "." in key else f"polylines.{key}"] = read(lookup(settings, key))
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        return merged(settings, contents)

    def _find(self, name: str) -> Path:
        path = Path(name).expanduser()
        return self._root / path if not path.exists() and (self._root / path).exists() else path

    def _polylines(self, name: str) -> Any:
        return None if name == SELECTED else self._rays(self._find(name))

    def _places(self, stations: Any) -> Any:
        return self._stations(self._find(stations)) if isinstance(stations, str) else stations

    def _truth(self, name: str, settings: Settings) -> str | ModelFile:
        if name in NAMED_MODELS:
            return name
        if not (path := self._find(name)).exists() and not path.suffix:
            raise InputError(
                f"{name!r} is no file and no named model; {suggestion(name, NAMED_MODELS)}"
            )
        model = self._model(path)
        _check_fit(path, model, settings)
        # Rounded, so that other units or digits for the same model rerun nothing.
        arrays = (model.grid.x_edges, model.grid.y_edges, model.slowness)
        digest = hashlib.sha256(b"".join((each.round(7) + 0.0).tobytes() for each in arrays))
        return ModelFile(digest.hexdigest()[:16], path, model.grid.size)


# The readers are imported late, since most plans need neither them nor numpy.
def _stations(path: Path) -> list[list[float]]:
    from extomo.io.model_file import read_stations

    return (read_stations(path).round(9) + 0.0).tolist()


def _model(path: Path) -> "CellModel":
    from extomo.io.model_file import read_model

    return read_model(path)


def _check_fit(path: Path, model: "CellModel", settings: Settings) -> None:
    """The model must cover the inversion's grid, and lie inside the prior."""
    half, prior = settings["synthetic"]["width"] / 2, settings["prior"]
    for axis, edges in (("x", model.grid.x_edges), ("y", model.grid.y_edges)):
        if max(edges[0] + half, half - edges[-1]) > 0.01 * (edges[1] - edges[0]):
            raise InputError(
                f"{path}: its cells cover {axis} = {edges[0]:g} to {edges[-1]:g} km, but the grid "
                f"is {-half:g} to {half:g} km; centre the model on 0, or change synthetic.width"
            )
    slowness = model.slowness.ravel()
    outside = (slowness < prior["min"] * (1 - 1e-6)) | (slowness > prior["max"] * (1 + 1e-6))
    if outside.any():
        x, y = model.grid.centres[outside.argmax()]
        raise InputError(
            f"{path}: a slowness of {slowness[outside.argmax()]:.4g} s/km at ({x:g}, {y:g}) km is "
            f"outside the prior, {prior['min']:g} to {prior['max']:g}; check the units, or widen it"
        )
