"""The places that settings come from: files, presets and overrides."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from distapp._config.presets import preset_names, preset_path
from distapp._config.schema import Entry, flatten, holds_text
from distapp._config.yaml_tree import parse_yaml, read_yaml
from distapp._model.errors import InputError

PathLike = str | os.PathLike[str]
Overrides = Mapping[str, Any] | Sequence[str]


def file_entries(path: Path) -> list[Entry]:
    return flatten(read_yaml(path), str(path), path.absolute().parent)


def config_entries(config: PathLike | None) -> list[Entry]:
    if config is None:
        return []
    path = Path(config).expanduser()
    if path.is_file():
        return file_entries(path)
    if str(config) in preset_names():
        return file_entries(preset_path(str(config)))
    raise InputError(f"{config}: no such settings file or preset. The presets: {', '.join(preset_names())}.")


def override_entries(overrides: Overrides) -> list[Entry]:
    if isinstance(overrides, Mapping):
        return flatten(overrides, "overrides", Path.cwd())
    texts = [overrides] if isinstance(overrides, str) else overrides
    return [entry for text in texts for entry in _override(text)]


def _override(text: str) -> list[Entry]:
    key, equals, written = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"{text}: expected a setting as key=value, such as stop.seconds=60.")
    if written.startswith("{"):
        return flatten({key: parse_yaml(written, text)}, text, Path.cwd())
    value = None if written in ("", "null", "~") else written
    entries = flatten({key: value}, text, Path.cwd())
    # Only quotes and brackets are YAML here: a `#` or a `: ` in a file's name is part of the name.
    if value and (value[0] in "'\"" or (value[0] == "[" and not (entries and holds_text(entries[0].hint)))):
        return flatten({key: parse_yaml(value, text)}, text, Path.cwd())
    return entries
