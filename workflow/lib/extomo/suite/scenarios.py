"""Scenarios and sweeps: named overrides of the config."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from extomo.errors import InputError
from extomo.io.ray_file import read_ray_file
from extomo.io.yaml_file import read_yaml
from extomo.suite.consistency import Settings, check_consistency
from extomo.suite.schema import all_required, conform, suggestion

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}")
# Folders of results/ that belong to no scenario.
_RESERVED = {"benchmarks", "compare", "logs", "published", "sensitivity", "shared", "surveys"}


class Scenarios:
    """The config under `root`, with the user's `overrides` on top.

    `names` lists every scenario, `sweeps` the members of each sweep, and `selected` those to run.
    """

    def __init__(self, root: Path, overrides: Mapping[str, Any]) -> None:
        self._root = root
        self._schema = all_required(read_yaml(root / "workflow/schemas/settings.schema.yaml"))
        run_schema = read_yaml(root / "workflow/schemas/run.schema.yaml")
        files = [_section(root / "config" / name) for name in ("config.yaml", "scenarios.yaml")]
        properties = self._schema["properties"] | run_schema["properties"]
        schema = self._schema | {"properties": properties}
        self.config: dict[str, Any] = conform(merged(*files, overrides), schema)

        self._defaults = {key: self.config[key] for key in self._schema["properties"]}
        self._overrides: dict[str, Any] = {}
        self._settings: dict[str, Settings] = {}
        self._read_ray_file = cache(read_ray_file)
        self._read_rays(self._defaults)
        for name, changes in self.config["scenarios"].items():
            self._add(f"scenarios.{name}", name, changes or {})
        self.sweeps = {name: self._sweep(name, **s) for name, s in self.config["sweeps"].items()}
        self.names = list(self._overrides)
        self.selected = self.expand(self.config["scenario"], "scenario")
        # A shipped sweep waits until it is asked for: the user's overrides need not suit it.
        own_sweeps = self.expand(list(overrides.get("sweeps", ())), "sweeps")
        for name in (*self.selected, *self.config["scenarios"], *own_sweeps):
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
            try:
                settings = conform(merged(self._defaults, *self._layers(name)), self._schema)
                settings["polylines"] = self._read_rays(settings)
                check_consistency(settings)
            except InputError as error:
                raise InputError(f"{error} (scenario {name})") from None
            self._settings[name] = settings
        return self._settings[name]

    def _layers(self, name: str) -> list[Mapping[str, Any]]:
        """The overrides of a scenario, after those of its bases."""
        lineage = [name]
        while (base := self._overrides[lineage[0]].get("base")) is not None:
            if (base := str(base)) not in self._overrides:
                hint = suggestion(base, self.config["scenarios"])
                raise InputError(f"base: no scenario is named {base!r}; {hint}")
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
                hint = suggestion(key, _dotted_keys(self._defaults))
                raise InputError(f"sweeps.{name}.key: unknown key {key!r}; {hint}")
            section = section[part]
        members = [f"{name}_{_label(value)}" for value in values]
        for member, value in zip(members, values, strict=True):
            self._add(f"sweeps.{name}.values", member, merged({"base": base}, {key: value}))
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


def merged(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Later layers override earlier ones, key by key. A setting `a.b: 1` means `a: {b: 1}`."""
    result: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            if "." in str(key):
                key, rest = str(key).split(".", 1)
                value = {rest: value}
            result[key] = _overlaid(result.get(key), value)
    return result


def _overlaid(old: Any, new: Any) -> Any:
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return new
    return {**old, **{key: _overlaid(old.get(key), value) for key, value in new.items()}}


def _section(path: Path) -> Mapping[str, Any]:
    if not isinstance(content := read_yaml(path), dict):
        raise InputError(f"{path}: must hold keys and their values")
    return content


def _dotted_keys(settings: Settings) -> list[str]:
    return [
        f"{key}.{part}".rstrip(".")
        for key, value in settings.items()
        for part in (value if isinstance(value, dict) else [""])
    ]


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
