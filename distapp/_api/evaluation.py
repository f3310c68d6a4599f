"""Judging a plan that is already made, and drawing its report."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from distapp._analysis import obstacles
from distapp._analysis.bound import sites_lower_bound
from distapp._analysis.diagnosis import diagnose
from distapp._analysis.overload_left import overload_left
from distapp._analysis.robustness import score_draws
from distapp._analysis.totals import sheds_demand
from distapp._analysis.work_list import work_list
from distapp._api import run_folder
from distapp._api.changed_table import hand_table_back
from distapp._api.display import Display
from distapp._api.inputs import as_path, open_inputs, stored_config
from distapp._api.outcome_files import front_paths, read_result, write_outcome
from distapp._api.result import Result, result_of
from distapp._config.layers import Overrides, PathLike, override_entries
from distapp._engine import scoring
from distapp._formats.plan_csv import read_plan, write_plan
from distapp._model.errors import InputWarning
from distapp._model.outcome import Obstacle, Outcome
from distapp._model.plan import Antenna, Plan
from distapp._model.problem import Problem
from distapp._model.settings import RETUNE_LOST_SHARE, ReportSettings

BOUND_SECONDS = 5.0


def evaluate(
    source: PathLike | None,
    plan: PathLike | Iterable[Antenna],
    *,
    out: PathLike | None = None,
    config: PathLike | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Score a plan, given as a file or as antennas. With `out`, also write its report there."""
    with Display(progress) as display, TemporaryDirectory() as scratch:
        inputs = open_inputs(source, config, overrides, display, plan=_plan_file(plan, Path(scratch)))
        with run_folder.new_run(inputs, "evaluate", as_path(out), overwrite) as run:
            problem = run.problem
            bound = sites_lower_bound(problem, BOUND_SECONDS if run.folder else 0)
            outcome = judged(problem, run.plan, bound)
            if run.folder:
                return deliver(run, explained(outcome), display)
            return deliver(run, replace(outcome, diagnosis=diagnose(problem, run.plan)), display)


def report(folder: PathLike, *, overrides: Overrides = ()) -> Path:
    """Draw a run's report again, from its folder alone. Returns the path of the page.

    Only `report.*` and `margins.draws` can be overridden.
    """
    for entry in override_entries(overrides):
        if entry.key[0] != "report" and entry.key != ("margins", "draws"):
            raise entry.error("cannot change in a report; only report.* and margins.draws can. Use evaluate.")
    folder = as_path(folder)
    manifest = run_folder.read_manifest(folder)
    with run_folder.locked_for_report(folder) as out:
        bound, log = read_result(folder)
        config = stored_config(folder / run_folder.CONFIG, overrides)
        problem = run_folder.open_run(folder, manifest, config).problem
        instance = problem.instance
        outcome = judged(
            problem, read_plan(folder / run_folder.PLAN, instance), bound or sites_lower_bound(problem, 0)
        )
        plans = [read_plan(path, instance) for path in front_paths(folder)]
        front = tuple((plan, scoring.evaluate(problem, plan).score) for plan in plans)
        outcome = replace(explained(outcome), log=log, front=front, draws=score_draws(problem, outcome.plan))
        _draw(outcome, out, config.settings.report)
    return out / run_folder.PAGE


def judged(problem: Problem, plan: Plan, bound: int) -> Outcome:
    """The plan with its score, and the score of the network that it replaces."""
    existing = problem.rules.existing
    before = None if existing is None else scoring.evaluate(problem, existing)
    coverage = scoring.evaluate(problem, plan)
    outcome = Outcome(problem, plan, coverage.score, bound, coverage=coverage)
    return replace(outcome, score_before=before.score, coverage_before=before) if before else outcome


def explained(outcome: Outcome, proved: tuple[Obstacle, ...] | None = None) -> Outcome:
    """With the slower findings: the work list, the diagnosis, and what keeps the plan from being feasible."""
    problem, found = outcome.problem, outcome.obstacles
    if problem.rules.retune:
        found = overload_left(problem, outcome.plan)
    elif not outcome.score.feasible:
        found = obstacles.before_search(problem) if proved is None else proved
        found += obstacles.of_plan(problem, outcome.plan)
    outcome = replace(outcome, diagnosis=diagnose(problem, outcome.plan))
    return replace(outcome, obstacles=found, work_list=work_list(problem, outcome.plan))


def deliver(run: run_folder.Run, outcome: Outcome, display: Display) -> Result:
    if not (outcome.log and outcome.log.stop_reason == "interrupted"):
        outcome = replace(outcome, draws=score_draws(outcome.problem, outcome.plan))
    result = result_of(outcome, run.manifest.adjusted, run.folder)
    if run.folder:
        hand_table_back(run, run.folder, None if result.interrupted else outcome.plan)
        write_outcome(run.folder, outcome, result)
        if not result.interrupted:
            display.stage("Drawing the report")
            _draw(outcome, run.folder, run.config.settings.report)
    if outcome.log:
        _warn_of_lost_cover(outcome.problem, result)
    return result


def _warn_of_lost_cover(problem: Problem, result: Result) -> None:
    if problem.rules.most_lost_share is None and sheds_demand(problem, result.score) and result.difference:
        lost = result.difference
        warnings.warn(
            f"{lost.lost_demand:,.2f} {lost.demand_unit} ({lost.lost_share:.2%} of all demand) has cover now "
            f"and none under this plan. Set `retune.most_lost_share` (such as {RETUNE_LOST_SHARE}) to "
            "forbid that, or raise `traffic_cover_target`.",
            InputWarning,
            stacklevel=2,
        )


def _draw(outcome: Outcome, folder: Path, settings: ReportSettings) -> None:
    from distapp._report.write import write_report  # its plotting libraries take a second to load

    write_report(replace(outcome, report=settings), folder)


def _plan_file(plan: PathLike | Iterable[Antenna], scratch: Path) -> Path:
    """Antennas go through a file too, so that one reader checks every plan."""
    if not isinstance(plan, Iterable) or isinstance(plan, str):
        return as_path(plan)
    write_plan(scratch / "plan.csv", tuple(plan), azimuth_column="grid_azimuth_deg")
    return scratch / "plan.csv"
