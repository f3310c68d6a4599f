"""From the command's arguments to a workbench, with the folder that its edits are kept in."""

import hashlib
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from distapp._api import run_folder
from distapp._api.assign_folder import read_clash_layer
from distapp._api.display import Display
from distapp._api.given_plans import GivenPlans, read_given
from distapp._api.inputs import open_inputs, stored_config
from distapp._api.workbench import search
from distapp._api.workbench.bench import Bench
from distapp._api.workbench.downloads import Downloads, OwnTable
from distapp._api.workbench.sample import THREE_CARRIERS, sample_plan
from distapp._api.workbench.saved import EDITS, is_without_carriers
from distapp._config.layers import Overrides, PathLike, override_entries
from distapp._config.merge import Config, nest
from distapp._model.errors import InputError
from distapp._model.sectors import with_sector_names
from distapp._scenario.table_keys import table_keys

_OWN_FILES = EDITS, search.START, search.SETTINGS, search.FOCUS
_INSTANCE = ".workbench-instance"  # built for the searches, and gone with the server


@contextmanager
def opened(
    source: Path | None,
    plan: Path | None,
    folder: Path | None,
    config: PathLike | None,
    overrides: Overrides,
    display: Display,
) -> Iterator[Bench]:
    title, run = _title(source, plan), None
    if source and (source / run_folder.MANIFEST).exists():
        run, source = source, source / run_folder.INSTANCE
        run_folder.read_manifest(run)
        folder = folder or run / "workbench"
        if plan is None and (run / run_folder.PLAN).exists():
            plan = run / run_folder.PLAN
        if (existing := run / run_folder.EXISTING).exists():  # the run's own copy, since it may have moved
            overrides = {"existing": str(existing), **nest(override_entries(overrides))}
    folder = folder or _default_folder(source, plan)
    if not (source or plan or config or overrides or is_without_carriers(folder)):
        overrides = THREE_CARRIERS
    inputs = open_inputs(source, config, overrides, display, plan)
    for path in inputs.paths():
        if any(path.resolve().is_relative_to((folder / n).resolve()) for n in (*_OWN_FILES, search.RUN)):
            raise InputError(f"{path}: is an input, which the workbench would replace. Choose another --out.")
    if plan is None and not inputs.config.settings.existing and (cells := inputs.config.spec.cells.file):
        plan = Path(cells)

    with ExitStack() as stack:
        stack.enter_context(stack.enter_context(run_folder.locked(folder)).in_charge_of(_OWN_FILES))
        built, settings = source, inputs.config
        if not (built and built.is_dir()):
            built, settings = folder / _INSTANCE, replace(settings, given=())
            shutil.rmtree(built, ignore_errors=True)
            stack.callback(shutil.rmtree, built, ignore_errors=True)
        with display:
            given = read_given(inputs, [plan] if plan else [], None if built is source else built)
            problem = replace(given.problem, rules=replace(given.problem.rules, retune=None))
            start = given.plans[0] if plan else problem.rules.existing or ()
            if is_sample := source is None and not start:
                start = sample_plan(problem)
            start = with_sector_names(start, problem.rules.existing or ())
            if problem.prices and problem.rules.existing is None and (is_sample or given.table):
                # It is on air, so the price is that of the changes, and not of building it all.
                problem = replace(problem, rules=replace(problem.rules, existing=start))
            searches = search.Searches(problem, built, settings, folder, run, start)
            stack.callback(searches.close)
            display.stage("Scoring the plan")
            table = _own_table(given, inputs.config, run)
            downloads = Downloads(problem, start, given.states_heights, table, settings.settings.report)
            bench = Bench(title, folder, searches, downloads, read_clash_layer(run) if run else None)
        yield bench


def _own_table(given: GivenPlans, config: Config, run: Path | None) -> OwnTable | None:
    """A run holds only a plan of the table that it began with, and names the table in its settings."""
    if given.table:
        return OwnTable(given.table[0], table_keys(config.spec), given.table[1])
    if run and any((run / name).exists() for name in run_folder.CHANGED_TABLES):
        config = stored_config(run / run_folder.CONFIG)
        if (path := config.settings.existing) and Path(path).exists():
            return OwnTable(Path(path), table_keys(config.spec), given.problem.rules.existing or ())
    return None


def _title(source: Path | None, plan: Path | None) -> str:
    if source is None:
        return "Synthetic sample"
    return _name(source) + (f" · {plan.name}" if plan else "")


def _name(source: Path) -> str:
    path = source.resolve()
    return path.parent.name if path.stem in ("scenario", "instance") else path.stem


def _default_folder(source: Path | None, plan: Path | None) -> Path:
    """The same arguments lead back to the same edits."""
    if source is None:
        return Path("runs", "workbench-sample")
    digest = hashlib.sha256(repr([path and str(path.resolve()) for path in (source, plan)]).encode())
    return Path("runs", f"workbench-{_name(source)}-{digest.hexdigest()[:6]}")
