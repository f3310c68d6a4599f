"""A run's folder. It holds its own copy of the instance and the existing plan, so it can be moved."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from distapp._api.inputs import Inputs
from distapp._api.problems import build_problem, read_existing, read_input_plan
from distapp._api.result import FORMAT_VERSION
from distapp._config.merge import Config
from distapp._formats.atomic import replacing
from distapp._formats.checkpoint import FILE_NAME as CHECKPOINT
from distapp._formats.plan_csv import read_plan, with_heights, write_plan
from distapp._formats.specs import CellsAndPlans
from distapp._formats.store import read_instance
from distapp._formats.table.account import keeping_account
from distapp._model.errors import InputError
from distapp._model.instance import Instance
from distapp._model.plan import Plan
from distapp._model.problem import Problem

MANIFEST, CONFIG, INSTANCE, EXISTING = "run.json", "config.yaml", "instance", "existing.csv"
PLAN, RESULT, CHANGES = "plan.csv", "result.json", "changes.csv"
BUILD_SHEET, COLUMNS = "build_sheet.csv", "columns_read.csv"
HISTORY, MIGRATIONS, FRONT_TABLE, FRONT_PLANS = "history.parquet", "migrations.parquet", "front.csv", "front"
PAGE = "report.html"
REPORT = (
    PAGE,
    "map.png",
    "front.png",
    "plan.geojson",
    "plan.kml",
    "best_server.tif",
    "level.tif",
    "interference.tif",
    "rsrp.tif",
    "sinr.tif",
    "throughput.tif",
    "load.tif",
    "coupled_load.tif",
    "cover_probability.tif",
)
RUN_FILES = (
    *(CONFIG, INSTANCE, EXISTING, PLAN, RESULT, CHANGES, HISTORY, MIGRATIONS, FRONT_TABLE, FRONT_PLANS),
    *(BUILD_SHEET, COLUMNS, CHECKPOINT, *REPORT, MANIFEST),
)
_LOCK, _DRAFT_INSTANCE = ".lock", ".instance.part"


@dataclass(frozen=True)
class Manifest:
    """What a run was started with."""

    command: str  # "solve", "tradeoff" or "evaluate"
    inputs: dict[str, str]  # a digest for each input's absolute path
    settings: dict[str, Any]  # by dotted key: those that a resumed run must keep
    adjusted: tuple[str, ...]  # what was changed in the plans that were given, to read them
    states_heights: bool = False  # one of those plans gives heights, so the run's plans do too


@dataclass(frozen=True)
class Run:
    """A problem that is ready to be worked on."""

    config: Config
    problem: Problem
    manifest: Manifest
    folder: Path | None
    plan: Plan = ()  # the one to evaluate


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep a second process out of a folder. The lock goes with the process, however that ends."""
    lock = FileLock(folder / _LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"{folder}: another run is working in it. Wait for that one, or stop it.") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()


@contextmanager
def new_run(inputs: Inputs, command: str, folder: Path | None, overwrite: bool) -> Iterator[Run]:
    """Read the inputs into `folder`. What it held is touched only once they have all proved good."""
    inputs.require_plans()
    if folder is None:
        yield _read_inputs(inputs, command, None, None)
        return
    is_new, draft = not folder.exists(), folder / _DRAFT_INSTANCE
    try:
        with locked(folder), keeping_account() as account:
            held = [folder / name for name in RUN_FILES if (folder / name).exists()]
            _refuse_to_lose(held, inputs, overwrite)
            try:
                _remove(draft)
                run = _read_inputs(inputs, command, folder, draft)
                for path in held:
                    _remove(path)
                write_json(folder / MANIFEST, {"format_version": FORMAT_VERSION, **asdict(run.manifest)})
                draft.rename(folder / INSTANCE)
            finally:
                _remove(draft)
            if run.problem.rules.existing is not None:
                write_run_plan(
                    folder / EXISTING, run.manifest, run.problem.instance, run.problem.rules.existing
                )
            write_config(folder, run.config)
            account.write(folder / COLUMNS)
            yield run
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # only if nothing was written


def read_manifest(folder: Path) -> Manifest:
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder}: is not a run's folder, as it has no {MANIFEST}. Give what --out named.")
    with reading(folder / MANIFEST):
        keys = read_json(folder / MANIFEST)
        return Manifest(
            keys["command"],
            dict(keys["inputs"]),
            dict(keys["settings"]),
            tuple(keys["adjusted"]),
            bool(keys.get("states_heights")),
        )


def open_run(folder: Path, manifest: Manifest, config: Config) -> Run:
    instance = read_instance(folder / INSTANCE)
    existing: Plan | None = read_plan(folder / EXISTING, instance) if config.settings.existing else None
    return Run(config, build_problem(config, instance, existing), manifest, folder)


def write_run_plan(path: Path, manifest: Manifest, instance: Instance, plan: Plan) -> None:
    """Heights that came with a plan are not in the scenario, so the plans made from it must carry them."""
    write_plan(path, with_heights(instance, plan) if manifest.states_heights else plan)


def write_config(folder: Path, config: Config) -> None:
    with replacing(folder / CONFIG) as draft:
        draft.write_text(config.to_yaml(), encoding="utf-8")


def write_json(path: Path, keys: dict[str, Any]) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps(keys, indent=2) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    keys = json.loads(path.read_bytes())
    if keys["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {keys['format_version']}, and this distapp reads up to "
            f"{FORMAT_VERSION}. Upgrade distapp."
        )
    return keys


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a damaged file of ours raises into a message."""
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: is damaged ({error!r}). Restore it from a copy, or run again.") from None


def _read_inputs(inputs: Inputs, command: str, folder: Path | None, store: Path | None) -> Run:
    config = inputs.config
    paths = tuple(str(path) for path in (config.settings.existing, inputs.plan) if path)
    spec = replace(config.spec, cells=CellsAndPlans(**vars(config.spec.cells), plans=paths))
    instance = replace(inputs, config=replace(config, spec=spec)).instance(store)
    existing, adjusted = read_existing(config, instance)
    problem = build_problem(config, instance, existing.plan if existing else None)
    given, rounded = read_input_plan(inputs.plan, config, instance, adjust=False)
    digests = inputs.digests() if folder and not inputs.plan else {}
    states_heights = any(found.states_heights for found in (existing, given) if found)
    notes = tuple(dict.fromkeys(adjusted + rounded))
    manifest = Manifest(command, digests, config.fixed_settings(), notes, states_heights)
    return Run(config, problem, manifest, folder, given.plan if given else ())


def _refuse_to_lose(held: list[Path], inputs: Inputs, overwrite: bool) -> None:
    if not held:
        return
    folder = held[0].parent
    if folder / MANIFEST not in held:
        raise InputError(f"{folder}: holds {held[0].name}, which a run would replace. Choose another folder.")
    if not overwrite:
        raise InputError(f"{folder}: holds another run. Choose another folder, or add --overwrite.")
    for path in inputs.paths():
        if any(path.resolve().is_relative_to(old.resolve()) for old in held):
            raise InputError(
                f"{path}: is an input, and overwriting {folder} would lose it. Choose another folder."
            )


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
