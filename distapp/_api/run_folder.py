"""A run's folder. It holds its own copy of the instance and the existing plan, so it can be moved."""

import json
import os
import re
import shutil
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from distapp._api.counted_traffic import counters_of, read_kept_counters, write_counters
from distapp._api.inputs import Inputs
from distapp._api.problems import build_problem, read_existing, read_input_plan, with_focus
from distapp._api.result import FORMAT_VERSION
from distapp._config.merge import Config
from distapp._formats.atomic import discard, move_in, replacing, set_aside
from distapp._formats.cells.counters import Counters
from distapp._formats.checkpoint import FILE_NAME as CHECKPOINT
from distapp._formats.focus import read_focus
from distapp._formats.instance_tables import TABLE_NAMES
from distapp._formats.ledger import Ledger
from distapp._formats.locks import InUseError, holding_folder
from distapp._formats.plan_csv import read_plan, with_heights, write_plan
from distapp._formats.polygons import Parts
from distapp._formats.returned_table import SUFFIXES
from distapp._formats.specs import CellsAndPlans
from distapp._formats.store import read_instance
from distapp._formats.table.account import keeping_account
from distapp._model.errors import InputError, InputWarning
from distapp._model.plan import Plan
from distapp._model.problem import Problem
from distapp._model.sectors import with_sector_names

MANIFEST, CONFIG, INSTANCE, EXISTING = "run.json", "config.yaml", "instance", "existing.csv"
PLAN, RESULT, CHANGES = "plan.csv", "result.json", "changes.csv"
BUILD_SHEET, COLUMNS, BILL = "build_sheet.csv", "columns_read.csv", "bill.csv"
HISTORY, MIGRATIONS, FRONT_TABLE, FRONT_PLANS = "history.parquet", "migrations.parquet", "front.csv", "front"
COUNTERS, CHANGED_TABLE = "counted_traffic.csv", "cells_changed"
CHANGED_TABLES = tuple(CHANGED_TABLE + suffix for suffix in SUFFIXES)
PAGE, FOCUS = "report.html", "focus.json"
DIAGNOSIS = "diagnosis.csv"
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
    FOCUS,
    *(CONFIG, INSTANCE, EXISTING, PLAN, RESULT, CHANGES, HISTORY, MIGRATIONS, FRONT_TABLE, FRONT_PLANS),
    *(BUILD_SHEET, *CHANGED_TABLES, COUNTERS, COLUMNS, BILL, DIAGNOSIS, CHECKPOINT, *REPORT, MANIFEST),
)
# Whoever put a file of one of these names there, it would be taken for the run's.
_READ_BACK = (CONFIG, PLAN, RESULT, CHECKPOINT, PAGE, COUNTERS)
_INTERIM_REPORT = "interim"
_DRAFT_INSTANCE = ".instance.part"
# How long after its checkpoint or its result, and after its first GeoTIFF, a run still writes files.
_WRITING_SECONDS = 5


@dataclass(frozen=True)
class Manifest:
    """What a run was started with."""

    command: str  # "solve", "tradeoff", "retune" or "evaluate"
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
    counters: Counters | None = None
    focus: Parts | None = None  # as it was read, for the folder's own copy


@contextmanager
def locked(folder: Path) -> Iterator[Ledger]:
    """Keep a second command out of a folder, and keep the record of what is written there."""
    with holding_folder(folder):
        ledger = Ledger(folder)
        if ledger.is_empty:
            with suppress(InputError):
                _record_earlier_release(ledger, folder, read_manifest(folder))
        with ledger.in_charge_of(RUN_FILES):
            yield ledger


@contextmanager
def locked_for_report(folder: Path) -> Iterator[Path]:
    """Where a report may be drawn: in the run's folder, or below it while another command holds that."""
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(out := folder))
        except InUseError:
            stack.enter_context(locked(out := folder / _INTERIM_REPORT))
            message = (
                f"{folder}: another run is working in it, so the report of its plan so far goes to {out}."
            )
            warnings.warn(message, InputWarning, stacklevel=2)
        yield out


@contextmanager
def new_run(inputs: Inputs, command: str, folder: Path | None, overwrite: bool) -> Iterator[Run]:
    """Read the inputs into `folder`. What it held is touched only once they have all proved good."""
    inputs.require_plans()
    if folder is None:
        yield _read_inputs(inputs, command, None, None)
        return
    with locked(folder) as ledger, keeping_account() as account:
        _refuse_to_lose([folder / name for name in RUN_FILES if (folder / name).exists()], inputs, overwrite)
        draft = folder / _DRAFT_INSTANCE
        try:
            shutil.rmtree(draft, ignore_errors=True)
            run = _read_inputs(inputs, command, folder, draft)
            _clear(folder, command)
            write_json(folder / MANIFEST, {"format_version": FORMAT_VERSION, **asdict(run.manifest)})
            (folder / INSTANCE).mkdir(exist_ok=True)
            for table in _tables(folder):
                move_in(ledger, draft / table.name, table)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        if run.problem.rules.existing is not None:
            write_run_plan(folder / EXISTING, run.manifest, run.problem, run.problem.rules.existing)
        if run.counters:
            write_counters(folder / COUNTERS, run.counters, run.problem.instance)
        if run.focus:
            polygons = [[ring.tolist() for ring in part] for part in run.focus]
            write_json(folder / FOCUS, {"format_version": FORMAT_VERSION, "polygons_m": polygons})
        write_config(folder, run.config)
        account.write(folder / COLUMNS)
        yield run


def discard_files(folder: Path, *names: str) -> None:
    for name in names:
        discard(folder / name, even_unlisted=name in _READ_BACK)


def front_paths(folder: Path) -> list[Path]:
    paths = [path for path in (folder / FRONT_PLANS).glob("*.csv") if re.fullmatch(r"plan-\d+", path.stem)]
    return sorted(paths, key=lambda path: (len(path.name), path))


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
    existing = with_sector_names(read_plan(folder / EXISTING, instance)) if config.settings.existing else None
    counters = read_kept_counters(folder / COUNTERS, instance)
    problem = build_problem(config, instance, existing, counters)
    if problem.rules.retune and problem.rules.retune.focus:
        with reading(folder / FOCUS):
            area = [list(map(np.array, part)) for part in read_json(folder / FOCUS)["polygons_m"]]
        problem = with_focus(problem, area, folder / FOCUS)
    return Run(config, problem, manifest, folder)


def write_run_plan(path: Path, manifest: Manifest, problem: Problem, plan: Plan) -> None:
    """Heights that came with a plan are not in the scenario, so the plans made from it must carry them."""
    rules, plan = problem.rules, with_sector_names(plan, problem.rules.existing or ())
    plan = with_heights(problem.instance, plan) if manifest.states_heights else plan
    write_plan(path, plan, names_sectors=rules.existing is not None and bool(problem.prices or rules.retune))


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
    given, rounded = read_input_plan(inputs.plan, config, instance, adjust=False)
    counters = counters_of(config, instance, existing, [given])
    problem = build_problem(config, instance, existing.plan if existing else None, counters)
    area = None
    if problem.rules.retune and (path := problem.rules.retune.focus):
        problem = with_focus(problem, area := read_focus(path, instance.grid), path)
    _check_reach(inputs, problem, command)
    digests = inputs.digests() if folder and not inputs.plan else {}
    states_heights = any(found.states_heights for found in (existing, given) if found)
    notes = tuple(dict.fromkeys(adjusted + rounded))
    manifest = Manifest(command, digests, config.fixed_settings(), notes, states_heights)
    return Run(config, problem, manifest, folder, given.plan if given else (), counters, area)


def _check_reach(inputs: Inputs, problem: Problem, command: str) -> None:
    """A plan need not cover what no site can reach, so with little in reach it is feasible to no purpose."""
    service, reachable = int(problem.instance.points.service.sum()), int(problem.reachable.sum())
    if 2 * reachable >= service:
        return
    share = f"{service - reachable:,}" if reachable else "any"
    fault = (
        f"{inputs.source or 'The built-in region'}: no site reaches {share} of the {service:,} service points"
    )
    mend = "Check `threshold_dbm`, the antennas' power and the path loss, or add sites nearer to them."
    if not reachable and command != "evaluate":
        raise InputError(f"{fault}, so there is nothing to plan. {mend}")
    warnings.warn(f"{fault}, and a feasible plan need not cover those. {mend}", InputWarning, stacklevel=2)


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


def _tables(folder: Path) -> list[Path]:
    return [folder / INSTANCE / f"{name}.arrow" for name in TABLE_NAMES]


def _clear(folder: Path, command: str) -> None:
    """Take the earlier run away, all but its manifest, which marks the folder as a run's throughout."""
    for path in folder / INSTANCE, *[folder / FRONT_PLANS] * (command == "tradeoff"):
        if path.is_symlink() or (os.path.lexists(path) and not path.is_dir()):
            set_aside(path)
    discard_files(folder, *(name for name in RUN_FILES if name != MANIFEST))
    for path in *_tables(folder), *front_paths(folder):
        discard(path)
    with suppress(OSError):
        (folder / FRONT_PLANS).rmdir()  # only if it holds nothing of the user's


def _record_earlier_release(ledger: Ledger, folder: Path, manifest: Manifest) -> None:
    """Without a record, a file is distapp's if such a run writes it, and it is no newer than the run.

    The plan never is: it is there to be edited, and a copied folder has lost its times.
    """

    def ended(*names: str) -> float:
        times = [(folder / name).stat().st_mtime for name in (MANIFEST, *names) if (folder / name).exists()]
        return max(times) + _WRITING_SECONDS

    searched, drawn = ended(CHECKPOINT, RESULT), ended("best_server.tif")
    not_written = {FOCUS, BILL, DIAGNOSIS, COLUMNS, COUNTERS, *CHANGED_TABLES} | (
        {FRONT_TABLE, "front.png"} if manifest.command != "tradeoff" else set()
    )
    not_written |= set() if manifest.settings.get("existing") else {EXISTING, CHANGES}
    paths = [folder / name for name in RUN_FILES if name not in not_written]
    for path in paths + front_paths(folder) * (manifest.command == "tradeoff"):
        if path.is_file():
            is_old = path.stat().st_mtime <= (drawn if path.name in REPORT else searched)
            ledger.record(path, path if is_old and path.name != PLAN else None)
    for path in filter(Path.is_file, _tables(folder)):
        ledger.record(path, path)
