"""Scenarios and sweeps: named overrides of the config.

The order of precedence is the shipped config, --configfile, a scenario's `base`, the scenario, and
last --config. A sweep has a scenario for each combination of its values and seeds.

Settings after --config give every scenario another name, such as `paper+seed_2`, and so a folder of
its own.
"""

import hashlib
import math
import re
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any

from extomo.io.yaml_file import read_yaml
from extomo.suite.checks import check_consistency, with_files
from extomo.suite.settings import (
    Settings,
    all_required,
    conform,
    flattened,
    lookup,
    merged,
    suggestion,
)
from extomo.support.errors import InputError

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}")
_FILE_SUFFIX = re.compile(r"\.[A-Za-z]\w{0,4}$")
# Folders of results/ that belong to no scenario.
_RESERVED = {"benchmarks", "compare", "logs", "published", "sensitivity", "shared", "surveys"}
_MOST_MEMBERS, _LONGEST_SUFFIX = 2000, 60


class Scenarios:
    """The scenarios of a config, checked.

    Parameters
    ----------
    config : mapping
        The whole config, as Snakemake merges it.
    schema : Path
        What it may hold.
    root : Path
        Where to look for a file that is not in the working folder.
    given, typed : mapping
        The part of the config that the user gave by either flag, and the part after --config.

    Attributes
    ----------
    names, selected : list of str
        Every scenario, and those to run.
    suffix : str
        What the settings after --config add to those names.
    sweeps : dict
        The members of each sweep.
    swept : dict
        For each member, the dotted keys and the values that make it.
    """

    def __init__(
        self, config: Settings, schema: Path, root: Path, given: Settings, typed: Settings
    ) -> None:
        parts, self._root = read_yaml(schema), root
        self._schema = all_required(parts["$defs"]["settings"])
        keys = self._schema["properties"]
        whole = self._schema | {"properties": parts["properties"] | keys}
        self.config = conform(merged(config, typed), whole)
        self._defaults = {key: self.config[key] for key in keys}
        self._given = flattened(given)
        self.typed = flattened({key: value for key, value in typed.items() if key in keys})
        self.suffix = _suffix({key: lookup(self.config, key) for key in sorted(self.typed)})
        self._overrides: dict[str, Settings] = {}
        self._settings: dict[str, Settings] = {}
        self.sweeps: dict[str, list[str]] = {}
        self.swept: dict[str, Settings] = {}

        for name, changes in self.config["scenarios"].items():
            _check_name(f"scenarios.{name}", name, self._overrides)
            self._overrides[name] = changes or {}
        for name, entry in self.config["sweeps"].items():
            # Conforming sorted the keys, but a sweep's figure is drawn against its first.
            self._add_sweep(name, entry, config["sweeps"].get(name, entry).get("vary", {}))
        self.names = [name + self.suffix for name in self._overrides]
        self.selected = self.expand(self.config["scenario"], "scenario")
        # What is shipped waits until it is asked for: the user's overrides need not suit it.
        for name in self.expand([*given.get("scenarios", ()), *given.get("sweeps", ())], "sweeps"):
            self._checked(name, {})
        for name in self.selected:
            self.settings(name)

    def expand(self, names: Any, key: str) -> list[str]:
        """The scenarios meant by a list, or comma-separated text, of scenarios and sweeps."""
        found = []
        for name in names if isinstance(names, list) else str(names).split(","):
            if (name := str(name).strip()) not in self.sweeps and name not in self._overrides:
                hint = suggestion(name, [*self.config["scenarios"], *self.sweeps])
                raise InputError(f"{key}: no scenario or sweep is named {name!r}; {hint}")
            found += self.sweeps.get(name, [name + self.suffix])
        return list(dict.fromkeys(found))

    def settings(self, name: str) -> Settings:
        """Every setting of a scenario, checked, with the content of the files that it names."""
        if name not in self._settings:
            if clash := [key for key in flattened(self.swept.get(name, {})) if key in self.typed]:
                raise InputError(f"{clash[0]}: is set by --config, and swept by {name}; drop one")
            self._settings[name] = self._checked(name, self.typed)
        return self._settings[name]

    def plain(self, name: str) -> str:
        """A scenario's name as the config has it."""
        return name.removesuffix(self.suffix)

    def overruled(self, name: str) -> list[str]:
        """A line for each key that both the user and the scenario set: which of them counts."""
        own, swept = flattened(self._changes(self.plain(name))), flattened(self.swept.get(name, {}))
        return [
            f"Note: --config overrides {key} of the scenario {self.plain(name)}"
            if key in self.typed
            else f"Note: the scenario {name} overrides {key} of --configfile; --config would win"
            for key, value in self._given.items()
            if key in own and key not in swept and str(own[key]) != str(value)
        ]

    def _checked(self, name: str, typed: Settings) -> Settings:
        try:
            settings = conform(
                merged(self._defaults, self._changes(self.plain(name)), typed), self._schema
            )
            check_consistency(settings := with_files(settings, self._root))
        except InputError as error:
            raise InputError(f"{error} (scenario {self.plain(name)})") from None
        return settings

    def _changes(self, name: str, *heirs: str) -> Settings:
        """The overrides of a scenario, over those of its bases."""
        if name in heirs:
            raise InputError(f"base: {name} is based on itself")
        if name not in self._overrides:
            hint = suggestion(name, self.config["scenarios"])
            raise InputError(f"base: no scenario is named {name!r}; {hint}")
        base = (own := dict(self._overrides[name])).pop("base", None)
        return merged({} if base is None else self._changes(str(base), name, *heirs), own)

    def _add_sweep(self, name: str, entry: Settings, vary: Settings) -> None:
        _check_name(f"sweeps.{name}", name, self._overrides)
        axes = [("key", entry["key"], entry["values"])] if "key" in entry else []
        axes += [("vary", key, values) for key, values in vary.items()]
        axes += [("seeds", "seed", entry["seeds"])] if "seeds" in entry else []
        known, keys = flattened(self._defaults), [key for _, key, _ in axes]
        for place, key, _ in axes:
            if key not in known and key not in self._defaults:
                hint = suggestion(str(key), known)
                raise InputError(f"sweeps.{name}.{place}: unknown key {key!r}; {hint}")
            if keys.count(key) > 1:
                raise InputError(f"sweeps.{name}: varies {key} twice")
        if math.prod(len(values) for *_, values in axes) > _MOST_MEMBERS:
            raise InputError(f"sweeps.{name}: has over {_MOST_MEMBERS:,} combinations")
        for choice in product(*(_labelled(place, values) for place, _, values in axes)):
            labels, values = zip(*choice, strict=True)
            _check_name(f"sweeps.{name}", member := "_".join([name, *labels]), self._overrides)
            self.swept[member + self.suffix] = swept = dict(zip(keys, values, strict=True))
            self._overrides[member] = {"base": entry.get("base"), **swept}
            self.sweeps.setdefault(name, []).append(member + self.suffix)


def _suffix(typed: Settings) -> str:
    """As in "+seed_2+synthetic.sigma_0.2". If that would not tell all, it ends in a digest."""
    words = "".join(f"+{key}_{value}" for key, value in typed.items())
    safe = re.sub(r"[^\w.+-]+", "_", words, flags=re.ASCII)[:_LONGEST_SUFFIX]
    return safe if safe == words else f"{safe}+{hashlib.sha256(words.encode()).hexdigest()[:6]}"


def _labelled(place: str, values: list[Any]) -> Iterable[tuple[str, Any]]:
    """Each value with its part of a folder's name: a file's stem, or a long list's number."""
    for number, value in enumerate(values, 1):
        text = Path(value).stem if _FILE_SUFFIX.search(str(value)) else str(value)
        label = re.sub(r"[^A-Za-z0-9.-]+", "_", f"seed{text}" if place == "seeds" else text)
        is_long = len(label := label.strip("_")) > 60 and not isinstance(value, str)
        yield f"no{number}" if is_long else label, value


def _check_name(key: str, name: str, taken: Iterable[str]) -> None:
    if not _NAME.fullmatch(name):
        allowed = "up to 80 letters, digits, '_', '.' and '-', starting with a letter or digit"
        raise InputError(f"{key}: a name is a folder's name: {allowed}")
    if name.lower() in _RESERVED:
        raise InputError(f"{key}: results/{name} is kept for other files; choose another name")
    if name.lower() in map(str.lower, taken):  # some file systems ignore case
        raise InputError(f"{key}: there is already a scenario named {name}")
