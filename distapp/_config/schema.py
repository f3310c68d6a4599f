"""The keys that exist, and the reading of each key's value as its type."""

import math
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, is_dataclass
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from distapp._config.units import number_mend, renaming_note, split_name, unit_of
from distapp._config.yaml_tree import Block
from distapp._model.errors import InputError
from distapp._model.settings import Settings
from distapp._scenario.equipment.antennas import PortSpec
from distapp._scenario.equipment.carriers import NamedCarrierSpec
from distapp._scenario.spec import ScenarioSpec

Key = tuple[str, ...]
_NUMBER = re.compile(r"[+-]?([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
# Other names that a key may be given by.
ALIASES: dict[Key, str] = {("migration", "every_epochs"): "every_legs"}


@dataclass
class AllKeys(Settings, ScenarioSpec):
    """Users see one namespace."""


@dataclass(frozen=True)
class Entry:
    """One value that the user gave."""

    key: Key
    hint: Any
    value: Any
    place: str  # for messages
    folder: Path  # what its paths are relative to

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {'.'.join(self.key)} {problem}")


members: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def leaf_keys(hint: Any = AllKeys, prefix: str = "") -> Iterator[str]:
    """Dotted keys, with NAME where the user chooses the name."""
    hint = _required(hint)
    if get_origin(hint) is dict:
        yield from leaf_keys(get_args(hint)[1], f"{prefix}NAME.")
    elif is_dataclass(hint):
        for name, member in members(hint).items():
            yield from leaf_keys(member, f"{prefix}{name}.")
    else:
        yield prefix.removesuffix(".")


def flatten(tree: Mapping[str, Any], source: str, folder: Path) -> list[Entry]:
    """The values in a tree, whose keys may be dotted. An unknown key is refused."""
    return list(_entries(Entry((), AllKeys, tree, source, folder), source))


def _entries(entry: Entry, source: str) -> Iterator[Entry]:
    hint, value = _required(entry.hint), entry.value
    named_by_user = get_origin(hint) is dict
    if not (named_by_user or is_dataclass(hint)) or (value is None and hint is not entry.hint):
        yield entry
        return
    if isinstance(value, str | os.PathLike) and not named_by_user and "file" in members(hint):
        value = {"file": value}
    if hint == dict[str, PortSpec] and isinstance(value, list | tuple | str):
        value = dict.fromkeys(re.findall(r"[^][,\s]+", value) if isinstance(value, str) else map(str, value))
    if hint in (NamedCarrierSpec, PortSpec) and value in (None, {}):
        value = {"enabled": value is not None or hint is PortSpec}  # null drops a carrier of the network
    if not isinstance(value, Mapping | None):
        example = next(leaf_keys(hint, "".join(f"{part}." for part in entry.key)))
        raise entry.error(f"is a group of keys, not a value. Set one of them, such as {example}.")
    for name, item in (value or {}).items():
        place = f"{source}, line {value.lines[name]}" if isinstance(value, Block) else entry.place
        if named_by_user:
            member = get_args(hint)[1]
        else:
            name, dot, rest = str(name).partition(".")
            name = ALIASES.get((*entry.key, name), name)
            item = _nested(rest.split("."), item) if dot else item
            if (member := members(hint).get(name)) is None:
                raise _unknown((*entry.key, name + dot + rest), hint, place, item)
        yield from _entries(Entry((*entry.key, str(name)), member, item, place, entry.folder), source)


def _nested(key: Sequence[str], value: Any) -> Any:
    return {key[0]: _nested(key[1:], value)} if key else value


def _unknown(key: Key, group: Any, place: str, value: Any) -> InputError:
    *parents, name = key
    wrong, prefix = ".".join(key), "".join(f"{part}." for part in parents)
    wanted = name.lower().replace("-", "_")
    nearby = [*members(group), *leaf_keys(group)]
    stem, unit = split_name(wanted)
    in_other_unit = [known for known in nearby if unit and split_name(known)[0] == stem]
    # The right name in another unit, in another case or in the wrong group; one that lacks its first word;
    # a misspelling within its group; then whatever is most alike.
    guesses = [
        *(prefix + known for known in in_other_unit if unit in getattr(unit_of(known), "others", ())),
        *(prefix + known for known in nearby if known == wanted),
        *(known for known in leaf_keys() if known.rpartition(".")[2] == wanted),
        *(prefix + known for known in members(group) if known.endswith(f"_{wanted}")),
        *(prefix + match for match in get_close_matches(wanted, nearby, cutoff=0.8)),
        *(prefix + known for known in members(group) if known.startswith(wanted)),
        *(prefix + match for match in get_close_matches(wanted, nearby, cutoff=0)),
    ]
    note = renaming_note(wrong, guesses[0], value)
    return InputError(f"{place}: unknown key {wrong}. Did you mean {guesses[0]}?{note}")


def _required(hint: Any) -> Any:
    """`T` for `T | None`."""
    kinds = [kind for kind in get_args(hint) if kind is not NoneType]
    return kinds[0] if get_origin(hint) in (Union, UnionType) and len(kinds) == 1 else hint


def holds_text(hint: Any) -> bool:
    return _required(hint) is str


def typed_value(entry: Entry) -> Any:
    return _convert(entry.value, entry.hint, entry)


def _convert(value: Any, hint: Any, entry: Entry) -> Any:
    kind = _required(hint)
    is_list = isinstance(value, list | tuple | set | frozenset)
    if value is None and (kind is not hint or kind is Any):
        return None
    if kind is Any:  # one file or several
        kind = list[str] if is_list else str
    if get_origin(kind) is list:
        items = value if is_list else [] if value is None else [value]
        return [_convert(item, get_args(kind)[0], entry) for item in items]
    if value is None:
        raise entry.error("has no value. Give it one (in quotes, if it is the word null) or leave it out.")
    if is_list or isinstance(value, Mapping):
        raise entry.error("takes a single value here, not a list or a group of keys.")
    if kind is str:
        return str(value)
    text = str(value).strip()
    if kind is bool:
        if text.lower() not in _TRUTH:
            raise entry.error(f"must be true or false, not {text!r}.")
        return _TRUTH[text.lower()]
    return _number(text, kind, entry)


def _number(text: str, kind: type, entry: Entry) -> int | float:
    if not _NUMBER.fullmatch(text) or not math.isfinite(number := Decimal(text.replace("_", ""))):
        mend = number_mend(".".join(entry.key), text)
        raise entry.error(f"must be a number, not {text!r}. {mend}")
    if kind is int and number != int(number):
        raise entry.error(f"must be a whole number, not {text}.")
    return int(number) if kind is int else float(number)
