"""Scenarios and sweeps: named overrides of the config."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from extomo.io.yaml_file import read_yaml
from extomo.suite.consistency import check_consistency
from extomo.suite.schema import all_required, conform, suggestion
from extomo.suite.settings import Settings, flattened, merged
from extomo.suite.sweeps import sweep_members
from extomo.suite.user_files import UserFiles
from extomo.support.errors import InputError

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}")
# Folders of results/ that belong to no scenario.
_RESERVED = {"benchmarks", "compare", "logs", "published", "sensitivity", "shared", "surveys"}


class Scenarios:
    """The scenarios of a config, checked against the two `schemas`.

    `config` is whole, as Snakemake merges it. `given` is the part that the user gave by either
    flag, and `typed` the part after --config, which overrides even a scenario. Files that are
    not in the working folder are looked for under `root`.

    `names` lists every scenario, `sweeps` the members of each sweep, and `selected` those to run.
    `swept` has the keys and values that make each member of a sweep.
    """

    def __init__(
        self,
        config: Settings,
        schemas: tuple[Path, Path],
        root: Path,
        given: Settings,
        typed: Settings,
    ) -> None:
        settings_schema, run_schema = map(read_yaml, schemas)
        self._schema = all_required(settings_schema)
        keys = self._schema["properties"]
        schema = self._schema | {"properties": keys | run_schema["properties"]}
        self.config: dict[str, Any] = conform(merged(config, typed), schema)
        self._defaults = {key: self.config[key] for key in keys}
        self._given = flattened({key: value for key, value in merged(given).items() if key in keys})
        self.typed = flattened({key: value for key, value in typed.items() if key in keys})
        self._overrides: dict[str, Any] = {}
        self.swept: dict[str, Settings] = {}
        self._settings: dict[str, Settings] = {}
        self._files = UserFiles(root)

        for name, changes in self.config["scenarios"].items():
            self._add(f"scenarios.{name}", name, changes or {})
        self.sweeps: dict[str, list[str]] = {}
        for name, entry in self.config["sweeps"].items():
            # Conforming sorted the keys, but a sweep's figure is drawn against its first.
            written = config.get("sweeps", {}).get(name, entry)
            self.sweeps[name] = self._sweep(
                name, entry | ({"vary": written["vary"]} if "vary" in written else {})
            )
        self.names = list(self._overrides)
        self.selected = self.expand(self.config["scenario"], "scenario")
        for name in self.config["scenarios"]:
            self._conformed(name, self._layers(name))
        # What is shipped waits until it is asked for: the user's overrides need not suit it.
        for name in self.expand([*given.get("scenarios", ()), *given.get("sweeps", ())], "sweeps"):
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
        """Every setting of a scenario, checked, with the content of the files that it names."""
        if name not in self._settings:
            if clash := [key for key in flattened(self.swept.get(name, {})) if key in self.typed]:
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
            if key in own
            and str(own[key]) != str(value)
            and key not in flattened(self.swept.get(name, {}))
        ]

    def _conformed(self, name: str, layers: Sequence[Settings]) -> Settings:
        with _blaming(name):
            return dict(conform(merged(self._defaults, *layers), self._schema))

    def _checked(self, name: str, layers: Sequence[Settings]) -> Settings:
        conformed = self._conformed(name, layers)
        with _blaming(name):
            check_consistency(settings := self._files.read_into(conformed))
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

    def _sweep(self, name: str, entry: Settings) -> list[str]:
        _check_name(f"sweeps.{name}", name, self._overrides)
        members = sweep_members(name, entry, self._defaults)
        for member, changes in members:
            self._add(f"sweeps.{name}.values", member, merged({"base": entry.get("base")}, changes))
            self.swept[member] = changes
        return [member for member, _ in members]


@contextmanager
def _blaming(scenario: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{error} (scenario {scenario})") from None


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
