"""Moving a table's settings onto the steps and into the ranges that antennas take."""

import math
import warnings
from collections import defaultdict

from distapp._formats.table import Table
from distapp._model.errors import InputError, InputWarning
from distapp._model.radio import MOST_MECHANICAL_TILT_DEG

_MOVES_SHOWN = 20
_MOST_WRAPPED_DEG = 600  # some tables add 120 and 240 to a first azimuth; 999 stands for none
_UNSEEN = 0.05  # such as 40 W less 46 dBm


class Steps:
    """A value off its step is rounded. One that is out of range by up to `slack` moves to the nearest end."""

    def __init__(self, table: Table, slack: float) -> None:
        self._table, self._slack = table, slack
        self._moves: dict[str, list[int]] = defaultdict(list)  # the rows, by what was done to them
        self._limited: list[str] = []

    def within(
        self, row: int, column: int | None, name: str, value: float, allowed: tuple[int, int], kind: str
    ) -> int:
        """`kind` names the antenna type that allows this range."""
        least, most = allowed
        nearest = round(min(max(value, least), most))
        if (beyond := abs(value - nearest)) > self._slack + 0.5:
            unit = "dBm at the port" if name == "power_dbm" else "degrees"
            what = (
                f"makes {value:.4g} {unit}, and {kind} takes from {least} to {most}. "
                f"Correct it, or widen `antennas.{kind}.{name}`."
            )
            if column is None:
                raise InputError(f"{self._table.rows.place(row)}: `cells.defaults` {what}")
            other = "W" if name == "power_dbm" else "0.1 deg"
            raise self._table.fault(row, column, what + self._unit_hint(column, other))
        if beyond > _UNSEEN:
            move = self._note(row, name, value, nearest)
            self._limited += [move] * bool(beyond > 0.5)
        return nearest

    def mechanical(self, row: int, value: float) -> int:
        """A part of the downtilt, so that the limits of the whole have caught a wrong unit."""
        nearest = round(min(max(value, -MOST_MECHANICAL_TILT_DEG), MOST_MECHANICAL_TILT_DEG))
        if abs(value - nearest) > _UNSEEN:
            self._note(row, "mechanical_tilt_deg", value, nearest)
        return nearest

    def check_azimuth(self, row: int, column: int | None, value: float, *, is_rounded: bool) -> None:
        """360 is north too. With any slack, an azimuth beyond the circle is wrapped."""
        wraps = abs(value) <= _MOST_WRAPPED_DEG if self._slack else 0 <= value <= 360
        if not wraps and column is not None and math.isfinite(self._slack):
            hint = self._unit_hint(column, "0.1 deg")
            raise self._table.fault(row, column, f"is not allowed. Give degrees from 0 to 360.{hint}")
        if (is_rounded and abs(value - round(value)) > _UNSEEN) or not 0 <= value <= 360:
            self._note(row, "azimuth_deg", value, round(value) % 360)

    def report(self) -> None:
        moves = list(self._moves)
        if not moves:
            return
        if len(moves) > _MOVES_SHOWN:  # the larger moves must not go unseen
            moves = list(dict.fromkeys(self._limited + moves))
        shown = "; ".join(f"{self._table.rows.listing(self._moves[m])}, {m}" for m in moves[:_MOVES_SHOWN])
        more = f"; and {len(moves) - _MOVES_SHOWN:,} more" if len(moves) > _MOVES_SHOWN else ""
        limited = (
            f" {len(self._limited):,} lay outside their type's range, which `antennas.NAME.power_dbm` "
            "and `downtilt_deg` can widen. For a column in another unit, set `cells.units`."
        ) * bool(self._limited)
        warnings.warn(
            f"{self._table.path}: settings off the allowed steps or ranges were moved to the nearest "
            f"allowed: {shown}{more}.{limited}",
            InputWarning,
            stacklevel=2,
        )

    def _unit_hint(self, column: int, unit: str) -> str:
        """A plan file, which has no slack, has no other units."""
        example = f"cells.units: {{{self._table.header[column]}: {unit}}}"
        return f" If the column is in another unit, set it as in `{example}`." * bool(self._slack)

    def _note(self, row: int, name: str, value: float, nearest: int) -> str:
        move = f"{name} {round(value, 2):g} to {nearest}"
        self._moves[move].append(row)
        return move
