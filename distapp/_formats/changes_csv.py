"""`changes.csv`: the work list of an expansion, one row an action."""

from collections.abc import Sequence
from pathlib import Path

from distapp._formats.spreadsheet import write_csv
from distapp._model.outcome import Change
from distapp._model.plan import LOCKABLE

HEADER = (
    "step",
    "action",
    "site",
    *(f"{name}_{side}" for side in ("before", "after") for name in LOCKABLE),
    "cover",
    "traffic_hold",
    "interference",
    "row_before",
    "row_after",
)


def write_changes(path: str | Path, changes: Sequence[Change]) -> None:
    """To replay it: drop each `row_before` from the existing plan, then insert by rising `row_after`."""
    write_csv(path, HEADER, map(_row, changes))


def _row(change: Change) -> list[object]:
    antennas, score = (change.before, change.after), change.score
    return [
        change.step,
        change.action,
        next(antenna.site for antenna in antennas if antenna),
        *(antenna and getattr(antenna, name) for antenna in antennas for name in LOCKABLE),
        *(round(value, 6) for value in (score.cover, score.traffic_hold, score.interference)),
        change.row_before,
        change.row_after,
    ]
