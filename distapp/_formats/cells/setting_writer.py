"""Putting a cell's settings into its row, in whichever columns the table gives them."""

import math
from collections.abc import Mapping

from distapp._formats.cells import angles
from distapp._formats.cells.columns import AZIMUTHS, FIELDS, POWERS
from distapp._formats.cells.doubts import power_unit_by_values
from distapp._formats.cells.draft import Draft
from distapp._formats.cells.stated import Stated
from distapp._formats.table.base import Cell
from distapp._formats.table.units import ANGLE, LENGTH, POWER, Quantity
from distapp._model.plan import Antenna


class SettingWriter:
    """Moves a row's numbers from what they were read as to a cell's. Unless `is_exact`, by whole steps."""

    def __init__(self, draft: Draft, stated: Stated, is_exact: bool) -> None:
        self._draft, self._stated, self._is_exact = draft, stated, is_exact
        cells = stated.rows.cells
        self._powers = {
            column: (field, cells.spec.power_unit or power_unit_by_values(cells, column, field))
            for field in POWERS
            for column in cells.candidates(field)[:1]
        }
        self._azimuths = {
            column: (field, None) for field in AZIMUTHS for column in cells.candidates(field)[:1]
        }
        self._heights = dict.fromkeys(cells.candidates("height_m")[:1], ("height_m", None))
        self._tilts = angles.tilt_columns(cells)
        if angles.plain_tilt_is_mechanical(cells, self._tilts):
            self._tilts |= {"mechanical_tilt_deg": self._tilts["downtilt_deg"], "downtilt_deg": None}

    def correct(self, row: list[Cell], index: int, old: Antenna | None, new: Antenna) -> bool:
        """Only settings that the plan changes are touched, so one that was moved into range stays theirs."""
        stated, as_it_was = self._stated, list(row)

        def changes(*names: str) -> bool:
            return old is None or any(getattr(old, name) != getattr(new, name) for name in ("type", *names))

        if changes("power_dbm") and (more_db := self._step(stated.power_dbm[index], new.power_dbm)):
            self._shift(row, self._powers, "power_dbm", POWER, stated.power_dbm[index], more_db)
        if (
            changes("azimuth_deg")
            and round(azimuth_deg := stated.azimuth_deg[index]) % 360 != new.azimuth_deg
        ):
            turn_deg = self._step(azimuth_deg, new.azimuth_deg)
            self._shift(
                row, self._azimuths, "azimuth_deg", ANGLE, stated.written_azimuth_deg[index], turn_deg
            )
        if changes("downtilt_deg", "mechanical_tilt_deg"):
            self._tilt(row, index, new)
        height_m = stated.rows.height_m[index]
        is_moved = old.height_m != new.height_m if old else True
        if is_moved and new.height_m is not None and new.height_m != height_m:
            if not math.isnan(height_m):
                self._shift(row, self._heights, "height_m", LENGTH, height_m, new.height_m - height_m)
            elif old or self._heights:
                self._shift(row, self._heights, "height_m", LENGTH, 0, new.height_m)
        return row != as_it_was

    def _step(self, value: float, target: int) -> float:
        return 0 if round(value) == target else target - (value if self._is_exact else round(value))

    def _tilt(self, row: list[Cell], index: int, new: Antenna) -> None:
        stated = self._stated
        whole_deg = self._step(stated.downtilt_deg[index], new.downtilt_deg)
        mechanical_deg = self._step(stated.mechanical_tilt_deg[index], new.mechanical_tilt_deg)

        def columns(*fields: str) -> dict[int, tuple[str, None]]:
            return {column: (field, None) for field in fields if (column := self._tilts[field]) is not None}

        wholes = {c: own for c, own in columns("total_tilt_deg", "downtilt_deg").items() if row[c] != ""}
        rest = columns("electrical_tilt_deg") or columns("additional_tilt_deg") or columns("uptilt_deg")
        if not rest and not wholes and not mechanical_deg and not columns("mechanical_tilt_deg"):
            wholes = columns("total_tilt_deg", "downtilt_deg")
        if wholes and whole_deg:
            self._shift(row, wholes, "downtilt_deg", ANGLE, stated.downtilt_deg[index], whole_deg)
        if mechanical_deg:
            field, was_deg = "mechanical_tilt_deg", stated.mechanical_tilt_deg[index]
            self._shift(row, columns(field), field, ANGLE, was_deg, mechanical_deg)
        if (rest or not wholes) and (more_deg := whole_deg - mechanical_deg):
            was_deg = stated.downtilt_deg[index] - stated.mechanical_tilt_deg[index]
            sign = -1 if rest and rest == columns("uptilt_deg") else 1
            self._shift(row, rest, "electrical_tilt_deg", ANGLE, sign * was_deg, sign * more_deg)

    def _shift(
        self,
        row: list[Cell],
        columns: Mapping[int, tuple[str, str | None]],
        field: str,
        quantity: Quantity,
        was: float,
        more: float,
    ) -> None:
        """Add `more` wherever there is a value. If there is none, one column gets `was + more`."""
        writer = self._draft.rewriter
        columns = columns or {self._draft.column_for(field): (field, None)}
        readers = {column: (quantity, FIELDS[own], unit) for column, (own, unit) in columns.items()}
        values = {column: writer.value(row, column, *reader) for column, reader in readers.items()}
        held = {column: value for column, value in values.items() if math.isfinite(value)}
        for column, value in (held or {next(iter(columns)): was}).items():
            new = (value + more) % 360 if field == "azimuth_deg" else value + more
            row[column] = writer.cell(new, row, column, *readers[column])
