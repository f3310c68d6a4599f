"""What a job is given: its source and settings, and whether they are still what they were."""

import hashlib
import json
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, overload

from distapp._api.display import Display
from distapp._config.layers import Overrides, PathLike, config_entries, file_entries, override_entries
from distapp._config.merge import Config, is_resumable, merge
from distapp._config.schema import Entry, flatten
from distapp._config.technology import refuse_other_model, warn_of_kept_threshold, without_replaced_carrier
from distapp._config.yaml_tree import read_yaml
from distapp._formats.files import parsing
from distapp._formats.store import fingerprint, read_defaults, read_instance
from distapp._islands.address import cluster_address
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._scenario.load import is_scenario, load_instance, technology_of

DEFAULT_SECONDS = 60.0
DEMO_SECONDS = 30.0


@dataclass(frozen=True)
class Inputs:
    source: Path | None
    config: Config
    display: Display
    plan: Path | None = None

    def instance(self, store: Path | None = None, vet: Callable[[Instance], None] | None = None) -> Instance:
        config = self.config

        def vetted(unlinked: Instance) -> None:
            if config.settings.search.strategy == "paper" and len(unlinked.radio.carriers) > 1:
                raise InputError(
                    "search.strategy: paper plans one carrier, and there are several. Leave it out, or drop "
                    "the others with carriers.NAME.enabled=false."
                )
            if vet:
                vet(unlinked)

        self.display.stage(f"Reading {self.source or 'the built-in region (synthetic)'}")
        with config.placing_errors():
            return load_instance(
                self.source,
                config.spec,
                store=store,
                defaults=config.carried(),
                progress=self.display.building,
                map_tasks=cluster_tasks(config.settings.ray.address),
                vet=vetted,
            )

    def require_plans(self) -> None:
        """They are read after the instance is built, which is too late to hear of a slip in a name."""
        for path in self.plan, self.config.settings.existing, self.config.settings.retune.focus:
            if path and not Path(path).exists():
                raise InputError(f"{path}: no such file. Check its path.")

    def paths(self) -> list[Path]:
        """Every file or folder that is read."""
        named = [self.source, self.plan, self.config.settings.existing, self.config.settings.retune.focus]
        for entry in self.config.scenario_entries:
            values = entry.value if isinstance(entry.value, list) else [entry.value]
            named += [value for value in values if isinstance(value, str) and Path(value).is_absolute()]
            if entry.key[-1] == "pattern" and entry.value:
                named.append(entry.value.rpartition("#")[0])  # FILE#NAME is one pattern of a file
        return [Path(path).absolute() for path in named if path and Path(path).exists()]

    def digests(self) -> dict[str, str]:
        return {str(path): _digest(path) for path in self.paths()}


def cluster_tasks(setting: str | None) -> Callable[..., Iterator[Any]] | None:
    """The `map_tasks` of a build, if there is a cluster. It connects only once the files have been read."""

    def map_tasks(function: Callable[[Any, Any], Any], shared: Any, jobs: Iterable[Any]) -> Iterator[Any]:
        from distapp._islands.tasks import cluster_mapper

        with cluster_mapper(setting) as on_cluster:
            yield from on_cluster(function, shared, jobs)

    return map_tasks if cluster_address(setting) else None


@overload
def as_path(path: PathLike) -> Path: ...
@overload
def as_path(path: None) -> None: ...
def as_path(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path).expanduser()


def open_inputs(
    source: PathLike | None,
    config: PathLike | None,
    overrides: Overrides,
    display: Display,
    plan: Path | None = None,
    implied: Overrides = (),
) -> Inputs:
    """Settle the settings, of which the command's `implied` ones come last. Nothing slow is done yet."""
    source = as_path(source)
    layers = (
        _source_entries(source),
        config_entries(config),
        override_entries(overrides) + override_entries(implied),
    )
    inherited, from_file, overriding = without_replaced_carrier(*layers)
    merged = merge(inherited, from_file + overriding, DEFAULT_SECONDS if source else DEMO_SECONDS)
    technology = technology_of(source, merged.spec)
    refuse_other_model(merged.given, technology, is_fixed=bool(source and not is_scenario(source)))
    warn_of_kept_threshold(inherited, merged.given, technology)
    return Inputs(source, merged, display, plan)


def stored_config(path: Path, overrides: Overrides = ()) -> Config:
    asked = override_entries(overrides)
    for entry in asked:
        if not is_resumable(".".join(entry.key)):
            raise entry.error(
                "cannot change in a resumed run; only stop.* and ray.address can, and the report's own "
                "settings. Start a new run."
            )
    return merge(file_entries(path), asked, DEFAULT_SECONDS)


def refuse_changed_inputs(digests: dict[str, str]) -> None:
    """An input that is gone is no obstacle, since the run holds what was read from it."""
    paths = [Path(name) for name in digests]
    if changed := [str(path) for path in paths if path.exists() and _digest(path) != digests[str(path)]]:
        raise InputError(
            f"{', '.join(changed)}: changed since the run began, so its plans would answer the old input. "
            "Put the old input back, or start a new run."
        )
    if gone := [str(path) for path in paths if not path.exists()]:
        warnings.warn(
            f"{', '.join(gone)}: no longer there, so not checked for changes. The run uses its own copy.",
            InputWarning,
            stacklevel=2,
        )


def _source_entries(source: Path | None) -> list[Entry]:
    if source is None:
        return []
    if is_scenario(source):
        return file_entries(source)
    if not source.is_dir():
        return []
    for inner in source / "scenario.yaml", source / "instance":
        if inner.exists() and not _is_built(source):
            raise InputError(f"{source}: is not a built instance. Did you mean {inner}?")
    return flatten(read_defaults(source), f"{source} (its stored settings)", source.absolute())


def _is_built(folder: Path) -> bool:
    return any(folder.glob("*.arrow"))


def _digest(path: Path) -> str:
    if path.is_dir() and _is_built(path):
        return fingerprint(read_instance(path))
    if path.is_dir():
        content = {file.name: _digest(file) for file in path.glob("[!.]*") if file.is_file()}
    elif path.suffix.lower() in (".yaml", ".yml"):
        content = read_yaml(path)  # so that a new comment is no change
    else:
        with parsing(path, "a file"), path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
