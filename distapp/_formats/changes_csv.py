"""`changes.csv`: the work list of an expansion, one row an action."""

from collections.abc import Sequence
from pathlib import Path

from distapp._formats.north import true_azimuths_deg
from distapp._formats.plan_csv import with_heights
from distapp._formats.spreadsheet import write_csv
from distapp._model.instance import Instance
from distapp._model.outcome import Change
from distapp._model.plan import LOCKABLE, Antenna

_SIDES = "before", "after"
HEADER = (
    "step",
    "action",
    "site",
    *(f"{name}_{side}" for side in _SIDES for name in LOCKABLE),
    "cover",
    "traffic_hold",
    "interference",
    "row_before",
    "row_after",
    "cell",
    *(f"{name}_{side}" for name in ("true_azimuth_deg", "height_m") for side in _SIDES),
)


def write_changes(path: str | Path, changes: Sequence[Change], instance: Instance) -> None:
    """To replay it: drop each `row_before` from the existing plan, then insert by rising `row_after`."""
    antennas = [antenna for change in changes for antenna in (change.before, change.after) if antenna]
    true_deg = dict(zip(antennas, true_azimuths_deg(instance, antennas) or (), strict=False))
    height_m = {
        a: placed.height_m for a, placed in zip(antennas, with_heights(instance, antennas), strict=True)
    }

    def on_site(antennas: Sequence[Antenna | None]) -> list[float | None]:
        return [
            values.get(antenna) if antenna else None
            for values in (true_deg, height_m)
            for antenna in antennas
        ]

    write_csv(path, HEADER, ([*_row(change), *on_site((change.before, change.after))] for change in changes))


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
        next((antenna.name for antenna in antennas if antenna and antenna.name), ""),
    ]
