"""The files that the page offers."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from distapp._analysis.bound import sites_lower_bound
from distapp._analysis.work_list import work_list
from distapp._api.evaluation import explained, judged
from distapp._api.run_folder import CHANGED_TABLE, CHANGES, PAGE, PLAN
from distapp._formats.cells.changed_table import write_changed_table
from distapp._formats.cells.rows import TableKeys
from distapp._formats.changes_csv import write_changes
from distapp._formats.plan_csv import with_heights, write_plan
from distapp._model.errors import InputError
from distapp._model.plan import Plan
from distapp._model.problem import Problem
from distapp._model.settings import ReportSettings
from distapp._report.page import write_page
from distapp._report.scene import outcome_scene

DOWNLOADS = PLAN, CHANGED_TABLE, CHANGES, PAGE


@dataclass(frozen=True)
class OwnTable:
    """An operator's table of cells, and the network that was read from it."""

    path: Path
    keys: TableKeys
    plan: Plan


@dataclass(frozen=True)
class Downloads:
    """The work list and the report count from `start`."""

    problem: Problem
    start: Plan
    states_heights: bool
    table: OwnTable | None
    report: ReportSettings

    def file(self, name: str, plan: Plan) -> tuple[str, bytes]:
        """One of DOWNLOADS, with its name: the table has the suffix of the user's own."""
        problem, instance = self.problem, self.problem.instance
        if name == CHANGES or plan != self.start:
            problem = replace(problem, rules=replace(problem.rules, existing=self.start))
        with TemporaryDirectory() as scratch:
            path = Path(scratch, name)
            if name == PLAN:
                stated = with_heights(instance, plan) if self.states_heights else plan
                write_plan(path, stated, names_sectors=bool(problem.prices and problem.rules.existing))
            elif name == CHANGED_TABLE:
                own = self.table
                if not (
                    written := own and write_changed_table(path, own.path, own.keys, instance, own.plan, plan)
                ):
                    raise InputError("This network was not read from a table of cells. Download the plan.")
                path = written
            elif name == CHANGES:
                write_changes(path, work_list(problem, plan), instance)
            else:
                outcome = explained(judged(problem, plan, sites_lower_bound(problem, 0)))
                write_page(replace(outcome, report=self.report), outcome_scene(outcome), path)
            return path.name, path.read_bytes()
