"""Scenarios and sweeps: named overrides of the config."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from extomo.errors import InputError
from extomo.io.ray_file import read_ray_file
from extomo.io.yaml_file import read_yaml
from extomo.suite.consistency import check_consistency
from extomo.suite.schema import all_required, conform, suggestion
from extomo.suite.settings import Settings, flattened, merged

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}")
# Folders of results/ that belong to no scenario.
_RESERVED = {"benchmarks", "compare", "logs", "published", "sensitivity", "shared", "surveys"}


class Scenarios:
    """The scenarios of a config, checked against the two `schemas`.

    `config` is whole, as Snakemake merges it. `given` is the part that the user gave by either
    flag, and `typed` the part after --config, which overrides even a scenario. Files that are
    not in the working folder are looked for under `root`.

    `names` lists every scenario, `sweeps` the members of each sweep, and `selected` those to run.
    """

    def __init__(
        self,
        config: Settings,
        schemas: tuple[Path, Path],
        root: Path,
        given: Settings,
        typed: Settings,
    ) -> None:
        self._root = root
        settings_schema, run_schema = map(read_yaml, schemas)
        self._schema = all_required(settings_schema)
        keys = self._schema["properties"]
        schema = self._schema | {"properties": keys | run_schema["properties"]}
        self.config: dict[str, Any] = conform(merged(config, typed), schema)
        self._defaults = {key: self.config[key] for key in keys}
        self._given = flattened({key: value for key, value in merged(given).items() if key in keys})
        self.typed = flattened({key: value for key, value in typed.items() if key in keys})
        self._overrides: dict[str, Any] = {}
        self._swept: dict[str, list[str]] = {}
        self._settings: dict[str, Settings] = {}
        self._read_ray_file = cache(read_ray_file)
        self._read_rays(self._defaults)

        for name, changes in self.config["scenarios"].items():
            self._add(f"scenarios.{name}", name, changes or {})
        self.sweeps = {name: self._sweep(name, **s) for name, s in self.config["sweeps"].items()}
        self.names = list(self._overrides)
        self.selected = self.expand(self.config["scenario"], "scenario")
        # A shipped sweep waits until it is asked for: the user's overrides need not suit it.
        for name in (*self.config["scenarios"], *self.expand([*given.get("sweeps", ())], "sweeps")):
            self._checked(name, self._layers(name))
        for name in self.selected:
            self.settings(name)

    def expand(self, names: Any, key: str) -> list[str]:
        """The scenarios meant by a list, or comma-separated text, of scenarios and sweeps."""
        found = []
        for name in names if isinstance(names, list) else str(names).split(","):
            if (name := str(name).strip()) not in self.sweeps and name not in self._overrides:
                hint = suggestion(name, [*self.config["scenarios"], *self.sweeps])
                raise InputError(f"{key}: no scenario or sweep is named {name!r}; {hint}")
            found += self.sweeps.get(name, [name])
        return list(dict.fromkeys(found))

    def settings(self, name: str) -> Settings:
        """Every setting of a scenario, checked, and under `polylines` the rays of its ray files."""
        if name not in self._settings:
            if clash := [key for key in self._swept.get(name, ()) if key in self.typed]:
                raise InputError(
                    f"{clash[0]}: is set by --config, and swept by the scenario {name}; "
                    "leave it out of one of them"
                )
            self._settings[name] = self._checked(name, [*self._layers(name), self.typed])
        return self._settings[name]

    def overruled(self, name: str) -> list[str]:
        """A line for each key that both the user and the scenario set: which of them counts."""
        own = flattened(merged(*self._layers(name)))
        return [
            f"Note: --config overrides {key} of the scenario {name}"
            if key in self.typed
            else f"Note: the scenario {name} overrides {key} of --configfile; --config would win"
            for key, value in self._given.items()
            if key in own and str(own[key]) != str(value) and key not in self._swept.get(name, ())
        ]

    def _checked(self, name: str, layers: Sequence[Settings]) -> Settings:
        try:
            settings: dict[str, Any] = conform(merged(self._defaults, *layers), self._schema)
            settings["polylines"] = self._read_rays(settings)
            check_consistency(settings)
        except InputError as error:
            raise InputError(f"{error} (scenario {name})") from None
        return settings

    def _layers(self, name: str) -> list[Mapping[str, Any]]:
        """The overrides of a scenario, after those of its bases."""
        lineage = [name]
        while (base := self._overrides[lineage[0]].get("base")) is not None:
            if (base := str(base)) not in self._overrides:
                hint = suggestion(base, self.config["scenarios"])
                raise InputError(f"base: no scenario is named {base!r}; {hint} (scenario {name})")
            if base in lineage:
                raise InputError(f"base: {base} is based on itself")
            lineage.insert(0, base)
        return [{k: v for k, v in self._overrides[each].items() if k != "base"} for each in lineage]

    def _add(self, key: str, name: str, changes: Mapping[str, Any]) -> None:
        _check_name(key, name, self._overrides)
        self._overrides[name] = changes

    def _sweep(self, name: str, key: str, values: list[Any], base: str | None = None) -> list[str]:
        _check_name(f"sweeps.{name}", name, self._overrides)
        section: Any = self._defaults
        for part in key.split("."):
            if not isinstance(section, dict) or part not in section:
                hint = suggestion(key, flattened(self._defaults))
                raise InputError(f"sweeps.{name}.key: unknown key {key!r}; {hint}")
            section = section[part]
        members = [f"{name}_{_label(value)}" for value in values]
        for member, value in zip(members, values, strict=True):
            self._add(f"sweeps.{name}.values", member, merged({"base": base}, {key: value}))
            self._swept[member] = list(flattened({key: value}))
        return members

    def _read_rays(self, settings: Settings) -> dict[str, Any]:
        polylines = {}
        for key in ("dictionary", "control_dictionary"):
            path = Path(settings[key]).expanduser()
            if not path.exists() and (self._root / path).exists():
                path = self._root / path
            try:
                polylines[key] = self._read_ray_file(path)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        return polylines


def _label(value: Any) -> str:
    """A sweep's value as part of a folder's name. A ray file goes by its stem."""
    text = Path(value).stem if str(value).endswith((".yaml", ".yml")) else str(value)
    return re.sub(r"[^A-Za-z0-9.-]+", "_", text).strip("_")


def _check_name(key: str, name: str, taken: Iterable[str]) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{key}: a name is a folder's name: up to 80 letters, digits, '_', '.' and '-', "
            "starting with a letter or digit"
        )
    if name.lower() in _RESERVED:
        raise InputError(f"{key}: results/{name} is kept for other files; choose another name")
    # Some file systems ignore case.
    if name.lower() in map(str.lower, taken):
        raise InputError(f"{key}: there is already a scenario named {name}")
