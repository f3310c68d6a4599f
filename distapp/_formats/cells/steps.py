"""Moving a table's settings onto the steps and into the ranges that antennas take."""

import warnings

from distapp._formats.table import Table
from distapp._model.errors import InputError, InputWarning

_MOVES_SHOWN = 20
_EXACT = 1e-9


class Steps:
    """A value off its step is rounded. One that is out of range by up to `slack` moves to the nearest end."""

    def __init__(self, table: Table, slack: float) -> None:
        self._table, self._slack = table, slack
        self._moves: list[str] = []
        self._limited: list[str] = []

    def within(
        self, row: int, column: int | None, name: str, value: float, allowed: tuple[int, int], kind: str
    ) -> int:
        """`kind` names the antenna type that allows this range."""
        least, most = allowed
        nearest = round(min(max(value, least), most))
        if (beyond := abs(value - nearest)) > self._slack + 0.5:
            unit = "dBm at the port" if name == "power_dbm" else "degrees"
            hint = " For a column in another unit, set `cells.power_unit`." * (name == "power_dbm")
            what = (
                f"makes {value:.4g} {unit}, and {kind} takes from {least} to {most}. "
                f"Correct it, or widen `antennas.{kind}.{name}`.{hint}"
            )
            if column is None:
                raise InputError(f"{self._table.rows.place(row)}: `cells.defaults` {what}")
            raise self._table.fault(row, column, what)
        if beyond > _EXACT:
            self._note(row, name, value, nearest)
            self._limited += self._moves[-1:] * bool(beyond > 0.5)
        return nearest

    def azimuth(self, row: int, column: int | None, value: float) -> None:
        """360 is north too. Only the noting is done here, since the north may change before rounding."""
        if (
            not -0.5 <= value <= 360.5
            and column is not None
            and (not self._slack or abs(value) > 720 > self._slack)
        ):
            raise self._table.fault(row, column, "is not allowed. Give degrees from 0 to 360.")
        if not (float(value).is_integer() and 0 <= value <= 360):
            self._note(row, "azimuth_deg", value, round(value) % 360)

    def report(self) -> None:
        moves = self._moves
        if len(moves) > _MOVES_SHOWN:  # the larger moves must not go unseen
            moves = list(dict.fromkeys(self._limited + moves))
        if moves:
            more = f"; and {len(moves) - _MOVES_SHOWN:,} more" if len(moves) > _MOVES_SHOWN else ""
            limited = (
                f" {len(self._limited):,} lay outside their type's range, which `antennas.NAME.power_dbm` "
                "and `downtilt_deg` can widen."
            ) * bool(self._limited)
            warnings.warn(
                f"{self._table.path}: settings off the allowed steps or ranges were moved to the nearest "
                f"allowed: {'; '.join(moves[:_MOVES_SHOWN])}{more}.{limited}",
                InputWarning,
                stacklevel=2,
            )

    def _note(self, row: int, name: str, value: float, nearest: int) -> None:
        self._moves.append(f"{self._table.rows.listing([row])}, {name} {round(value, 2):g} to {nearest}")
