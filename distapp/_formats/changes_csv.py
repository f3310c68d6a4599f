"""`changes.csv`: the work list, one row a cell."""

from collections.abc import Sequence
from pathlib import Path

from distapp._formats.cells.angles import pattern_tilt_deg
from distapp._formats.north import true_azimuths_deg
from distapp._formats.plan_csv import with_heights
from distapp._formats.spreadsheet import write_csv
from distapp._model.instance import Instance
from distapp._model.outcome import Change
from distapp._model.plan import LOCKABLE, Antenna

_SIDES = "before", "after"
_ON_MAST = "true_azimuth_deg", "height_m", "mechanical_tilt_deg", "electrical_tilt_deg"
HEADER = (
    *("step", "action", "site"),
    *(f"{name}_{side}" for side in _SIDES for name in LOCKABLE),
    *("cover", "traffic_hold", "interference", "row_before", "row_after", "cell"),
    *(f"{name}_{side}" for name in _ON_MAST for side in _SIDES),
    *("sector", "carrier", "work", "price", "total_price", "gain", "loss", "helps_share", "mends"),
)


def write_changes(path: str | Path, changes: Sequence[Change], instance: Instance) -> None:
    """A step's price and gain are on its first row alone, so that those columns can be summed."""
    settings = settings_on_mast(instance, [cell for c in changes for cell in (c.before, c.after) if cell])
    rows, last_step = [], None
    for change in changes:
        row = _figures(change) | (_of_step(change) if change.step != last_step else {})
        for side, cell in zip(_SIDES, (change.before, change.after), strict=True):
            row |= {f"{name}_{side}": value for name, value in settings[cell].items()} if cell else {}
        rows.append([row.get(name) for name in HEADER])
        last_step = change.step
    write_csv(path, HEADER, rows)


def settings_on_mast(instance: Instance, cells: list[Antenna]) -> dict[Antenna, dict[str, object]]:
    types = {kind.name: kind for kind in instance.radio.types}
    true_deg = dict(zip(cells, true_azimuths_deg(instance, cells) or (), strict=False))
    return {
        cell: {
            **{name: getattr(cell, name) for name in (*LOCKABLE, "mechanical_tilt_deg")},
            "true_azimuth_deg": true_deg.get(cell),
            "height_m": placed.height_m,
            "electrical_tilt_deg": cell.electrical_tilt_deg
            + pattern_tilt_deg(types[cell.type].on(cell.carrier)),
        }
        for cell, placed in zip(cells, with_heights(instance, cells), strict=True)
    }


def _figures(change: Change) -> dict[str, object]:
    cells, score = [cell for cell in (change.before, change.after) if cell], change.score
    return {
        **{name: getattr(change, name) for name in ("step", "action", "row_before", "row_after")},
        **{name: getattr(cells[0], name) for name in ("site", "sector", "carrier")},
        **{
            name: _rounded(getattr(score, name)) for name in ("cover", "traffic_hold", "interference", "loss")
        },
        "cell": cells[0].name or cells[-1].name,
        "work": "remote" if change.is_remote else "visit",
        "total_price": _rounded(score.price),
    }


def _of_step(change: Change) -> dict[str, object]:
    figures = {name: _rounded(getattr(change, name)) for name in ("price", "gain", "helps_share")}
    return {**figures, "mends": change.mends}


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 6)
