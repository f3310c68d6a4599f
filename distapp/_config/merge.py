"""Layers of settings, merged into the dataclasses that the rest of the program reads."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import reduce
from operator import getitem
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from distapp._config.limits import check_limits
from distapp._config.schema import AllKeys, Entry, leaf_keys, members, typed_value
from distapp._config.technology import without_replaced_rate
from distapp._model.errors import InputError
from distapp._model.settings import Settings
from distapp._scenario.equipment.carrier import technology_named
from distapp._scenario.spec import ScenarioSpec, resolve_paths

_RESUMABLE = ("stop.", "ray.", "report.", "margins.draws.", "assign.")  # none of them bears on a plan
_PATH_SETTINGS = ("existing",), ("retune", "focus")
_LIMITS = {("stop", "seconds"), ("stop", "steps"), ("stop", "stagnation", "steps")}


@dataclass(frozen=True)
class Config:
    settings: Settings
    spec: ScenarioSpec
    given: tuple[Entry, ...]  # the values that were set, typed and with absolute paths
    has_default_limit: bool = False  # no limit was set, so `stop.seconds` is the least that a run takes

    def place(self, *key: str) -> str:
        """Where a setting was given."""
        return next((entry.place for entry in self.given if entry.key == key), "settings")

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        """An error that starts with a key gains the file and line that the key was given on."""
        try:
            yield
        except InputError as error:
            place = self.place(*str(error).partition(": ")[0].split("."))
            if ", line " not in place:
                raise
            raise InputError(f"{place}: {error}") from None

    @property
    def scenario_entries(self) -> list[Entry]:
        return [entry for entry in self.given if entry.key[0] in members(ScenarioSpec)]

    def carried(self) -> dict[str, Any]:
        """What a built instance keeps: how to read a table of cells, and the run settings but `ray`."""
        kept = members(Settings).keys() - {"ray"} | {"cells"}
        entries = (entry for entry in self.given if entry.key[0] in kept and entry.key != ("cells", "file"))
        return _escaped(nest(entries))

    def fixed_settings(self) -> dict[str, Any]:
        """By dotted key, the settings that cannot change once a search has begun.

        The number of islands is settled only then, so the checkpoint guards it.
        """
        keys = (key for key in leaf_keys(Settings) if not is_resumable(key) and key != "islands")
        fixed = {key: reduce(_member, key.split("."), self.settings) for key in keys}
        return fixed | {".".join(entry.key): entry.value for entry in self.scenario_entries}

    def to_yaml(self) -> str:
        """Every run setting, and the scenario keys that were set. It reads back as the same settings."""
        tree = _escaped(asdict(self.settings) | nest(self.scenario_entries))
        return yaml.safe_dump(tree, sort_keys=False, allow_unicode=True)


def _member(group: Any, name: str) -> Any:
    return None if group is None else getattr(group, name)


def is_resumable(key: str) -> bool:
    return f"{key}.".startswith(_RESUMABLE)


def merge(inherited: Sequence[Entry], asked: Sequence[Entry], default_seconds: float) -> Config:
    """Later entries win. A limit that is asked for replaces all those that are inherited."""
    if any(entry.key in _LIMITS and entry.value is not None for entry in asked):
        asks_stagnation = any(entry.key[:2] == ("stop", "stagnation") for entry in asked)
        kept = {("stop", "stagnation", "percent")} if asks_stagnation else set()
        inherited = [entry for entry in inherited if entry.key[0] != "stop" or entry.key in kept]
    entries: list[Entry] = []
    for entry in (*without_replaced_rate(inherited, asked), *asked):
        entries = [earlier for earlier in entries if not _overlap(earlier, entry)] + [entry]
    entries = [_settled(entry) for entry in _interpolated(entries)]
    config = Config(_structured(Settings, entries), _structured(ScenarioSpec, entries), tuple(entries))

    stop = config.settings.stop
    if stop.stagnation.percent and stop.stagnation.steps is None:
        place = config.place("stop", "stagnation", "percent")
        raise InputError(
            f"{place}: stop.stagnation.percent does nothing alone. Set stop.stagnation.steps too."
        )
    if stop.seconds is None and stop.steps is None and stop.stagnation.steps is None:
        stop.seconds = default_seconds
        return replace(config, has_default_limit=True)
    return config


def nest(entries: Iterable[Entry]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for entry in entries:
        *groups, name = entry.key
        reduce(lambda block, group: block.setdefault(group, {}), groups, tree)[name] = entry.value
    return tree


def _overlap(first: Entry, second: Entry) -> bool:
    return all(a == b for a, b in zip(first.key, second.key, strict=False))


def _interpolated(entries: list[Entry]) -> list[Entry]:
    """Resolve OmegaConf's `${...}`, against the defaults and the values given."""
    if not any("${" in str(entry.value) for entry in entries):
        return entries
    technology = next((str(entry.value) for entry in entries if entry.key == ("technology",)), "gsm")
    defaults = asdict(AllKeys(technology=technology_named(technology)))
    tree: Any = OmegaConf.create(defaults, flags={"allow_objects": True})
    entry = entries[0]
    try:
        for entry in entries:
            tree = OmegaConf.merge(tree, OmegaConf.create(nest([entry]), flags={"allow_objects": True}))
        resolved = []
        for entry in entries:
            value = reduce(getitem, entry.key, tree) if "${" in str(entry.value) else entry.value
            plain = OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
            resolved.append(replace(entry, value=plain))
    except OmegaConfBaseException as error:
        reason = str(error).splitlines()[0]
        raise entry.error(f"cannot be worked out ({reason}). For a plain ${{, write \\${{.") from None
    return resolved


def _settled(entry: Entry) -> Entry:
    entry = replace(entry, value=typed_value(entry))
    if "???" in (entry.value if isinstance(entry.value, list) else [entry.value]):
        raise entry.error("is marked ???, which asks for a value. Give it one.")
    if entry.key[-1] == "technology" and entry.value:
        entry = replace(entry, value=technology_named(entry.value))
    check_limits(entry)
    # A setting's path is found by the same rules as a scenario's own files.
    as_file = replace(entry, key=("terrain",)) if entry.key in _PATH_SETTINGS else entry
    return replace(entry, value=reduce(getitem, as_file.key, resolve_paths(nest([as_file]), entry.folder)))


def _structured(schema: Any, entries: Iterable[Entry]) -> Any:
    own = nest(entry for entry in entries if entry.key[0] in members(schema))
    return OmegaConf.to_object(OmegaConf.merge(OmegaConf.structured(schema), _escaped(own)))


def _escaped(tree: Any) -> Any:
    """Keep text that only looks like an interpolation from being taken for one."""
    if isinstance(tree, dict):
        return {key: _escaped(value) for key, value in tree.items()}
    if isinstance(tree, list):
        return [_escaped(value) for value in tree]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", tree) if isinstance(tree, str) else tree
