"""Writing a run's outcome into its folder, and reading back what cannot be worked out again."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, fields
from pathlib import Path
from typing import Any, get_type_hints

import pyarrow as pa
import pyarrow.parquet as pq

from distapp._analysis.totals import coverages_of
from distapp._api import run_folder as files
from distapp._api.result import Result
from distapp._api.run_folder import front_paths
from distapp._formats.atomic import discard, replacing
from distapp._formats.build_sheet import write_build_sheet
from distapp._formats.changes_csv import write_changes
from distapp._formats.spreadsheet import write_csv
from distapp._model.bill import BillItem
from distapp._model.outcome import HistoryRow, MigrationRow, OperatorCount, Outcome, SearchLog
from distapp._model.plan import Plan
from distapp._model.problem import Problem
from distapp._model.score import Score

_ARROW_TYPES = {float: pa.float64(), int: pa.int64(), bool: pa.bool_(), str: pa.string()}
_DIAGNOSIS_COLUMNS = (
    "kind",
    "rank",
    "site",
    "cell",
    "carrier",
    "demand",
    "x_m",
    "y_m",
    "antennas",
    "message",
)
_FRONT_COLUMNS = ("sites", "antennas", "site_cost", "interference", "shape", "changes", "cost")


def write_outcome(folder: Path, outcome: Outcome, result: Result) -> None:
    """`result.json` comes last, so that the rest is there for whoever waits for it."""
    problem, manifest = outcome.problem, files.read_manifest(folder)
    files.write_run_plan(folder / files.PLAN, manifest, problem, outcome.plan)
    keys = result.to_dict()
    if log := outcome.log:
        _write_rows(folder / files.HISTORY, HistoryRow, log.history)
        _write_rows(folder / files.MIGRATIONS, MigrationRow, log.migrations)
        keys["operators"] = {name: asdict(count) for name, count in log.operators.items()}
    if problem.prices:
        write_csv(
            folder / files.BILL, [column.name for column in fields(BillItem)], map(astuple, result.bill)
        )
    if result.interrupted:
        files.discard_files(
            folder, files.DIAGNOSIS, files.CHANGES, files.BUILD_SHEET, *files.REPORT
        )  # of an earlier plan
    else:
        write_build_sheet(folder / files.BUILD_SHEET, problem, outcome.plan, coverages_of(outcome)[0])
        _write_diagnosis(folder / files.DIAGNOSIS, outcome)
        if outcome.score_before:
            write_changes(folder / files.CHANGES, outcome.work_list, problem.instance)
    if outcome.front:
        _write_front(folder, manifest, problem, outcome.front)
    files.write_json(folder / files.RESULT, keys)


def read_result(folder: Path) -> tuple[int, SearchLog | None]:
    """The lower bound and the log. A run that was killed has neither."""
    if not (folder / files.RESULT).exists():
        return 0, None
    with files.reading(folder / files.RESULT):
        keys = files.read_json(folder / files.RESULT)
        if "stop_reason" not in keys:
            return int(keys["sites_lower_bound"]), None
        return int(keys["sites_lower_bound"]), SearchLog(
            float(keys["search_seconds"]),
            int(keys["evaluations"]),
            keys["stop_reason"],
            _read_rows(folder / files.HISTORY, HistoryRow),
            _read_rows(folder / files.MIGRATIONS, MigrationRow),
            {name: OperatorCount(**count) for name, count in keys["operators"].items()},
        )


def _write_front(
    folder: Path, manifest: files.Manifest, problem: Problem, front: Sequence[tuple[Plan, Score]]
) -> None:
    stale, rows = set(front_paths(folder)), []
    for number, (plan, score) in enumerate(front, 1):
        name = f"{files.FRONT_PLANS}/plan-{number:03}.csv"
        files.write_run_plan(folder / name, manifest, problem, plan)
        stale.discard(folder / name)
        rows.append([name, *(getattr(score, column) for column in _FRONT_COLUMNS)])
    write_csv(folder / files.FRONT_TABLE, ["plan", *_FRONT_COLUMNS], rows)
    for path in stale:
        discard(path)


def _write_diagnosis(path: Path, outcome: Outcome) -> None:
    rows = []
    for found in outcome.diagnosis:
        cells = [outcome.plan[index] for index in found.cells]
        site, name = (cells[0].site, cells[0].name) if cells else ("", "")
        antennas = " ".join(str(index + 1) for index in found.cells)
        place = round(found.x_m, 1), round(found.y_m, 1)
        rows.append(
            [
                found.kind,
                found.rank,
                site,
                name,
                found.carrier,
                round(found.demand, 6),
                *place,
                antennas,
                found.message,
            ]
        )
    write_csv(path, _DIAGNOSIS_COLUMNS, rows)


def _write_rows(path: Path, row_type: Any, rows: Sequence[Any]) -> None:
    columns = {
        name: pa.array([getattr(row, name) for row in rows], _ARROW_TYPES[kind])
        for name, kind in get_type_hints(row_type).items()
    }
    with replacing(path) as draft:
        pq.write_table(pa.table(columns), draft)


def _read_rows(path: Path, row_type: Any) -> tuple[Any, ...]:
    with files.reading(path), pq.ParquetFile(path) as file:
        table = file.read([column.name for column in fields(row_type)])
        return tuple(row_type(**row) for row in table.to_pylist())
