"""Columns that state no unit, and whose values do not look like the usual one."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from distapp._formats.assumptions import warn_assumed
from distapp._formats.cells.columns import FIELDS, CellTable
from distapp._formats.table import Table
from distapp._formats.table.numbers import small_number
from distapp._formats.table.units import ANGLE, POWER, read_quantity, states_unit

_USUAL_WATTS = {5, 10, 20, 30, 40, 50, 60, 80, 100, 120, 160, 200, 240, 320}
_OTHER_POWER_UNITS = "W", "mW", "0.1 dBm", "0.01 dBm"
# By field: the units that exports use, and what real cells have in dBm.
_POWERS: Mapping[str, tuple[Sequence[str], float, float]] = {
    "power_dbm": (_OTHER_POWER_UNITS, 20, 57),
    "rs_power": (("0.1 dBm",), -10, 35),
    "eirp": (_OTHER_POWER_UNITS, 20, 85),
    "erp": (_OTHER_POWER_UNITS, 20, 85),
}
_MOST_DBM = 85
_LEAST_USUAL_PORT_DBM = 26
_LEAST_USUAL_EIRP_DBM = 42  # a column that stays below this is likelier to be in dBW


def power_unit_by_values(cells: CellTable, column: int, field: str) -> str | None:
    """For values that cannot be dBm, the one unit that makes sense of them. Any doubt gets a warning."""
    table, (units, least_dbm, most_dbm) = cells.table, _POWERS[field]
    if states_unit(table, column, POWER, FIELDS[field]) or not (bare := _bare_numbers(table, column)):
        return None

    def suits(unit: str) -> bool:
        dbm = read_quantity(
            table, column, POWER, FIELDS[field], unit=unit, decimal=cells.spec.decimal or "point"
        )
        return bool(least_dbm <= np.nanmedian(dbm) and np.nanmax(dbm) <= most_dbm)

    others: list[str] = []
    if max(bare) > _MOST_DBM:
        others = list(filter(suits, units))
        if len(others) == 1 and min(bare) > _MOST_DBM:
            evidence = f"it states no unit: values such as {max(bare):g} suit no other"
            assumed = f"column {table.header[column]!r} is read in {others[0]}"
            warn_assumed(table.path, assumed, evidence, _mend(table, column, others[0]))
            return others[0]
        others = others or ["W"]
    elif field == "power_dbm":
        others = ["dBW", "W"] if max(bare) < _LEAST_USUAL_PORT_DBM else ["W"] * (bare <= _USUAL_WATTS)
    elif field != "rs_power" and max(bare) < _LEAST_USUAL_EIRP_DBM:
        others = ["dBW"]
    _warn(table, column, "dBm", max(bare), others)
    return None


def warn_of_tenths(
    cells: CellTable, column: int, field: str, values_deg: NDArray[np.float64], most_deg: float
) -> None:
    """Equipment counts angles in tenths of a degree. Such values are whole, and run past `most_deg`."""
    table, given = cells.table, abs(values_deg[np.nan_to_num(values_deg) != 0])
    if states_unit(table, column, ANGLE, FIELDS[field]) or (given % 1).any() or not (given > most_deg).any():
        return
    if (given > most_deg).mean() >= 0.5 or not (given % 10).any():
        _warn(
            table, column, "degrees", given.max(), ["0.1 deg" if given.max() <= 15 * most_deg else "0.01 deg"]
        )


def _bare_numbers(table: Table, column: int) -> set[float]:
    return {number for cell in set(table.columns[column]) if (number := small_number(cell)) is not None}


def _warn(table: Table, column: int, unit: str, example: float, others: Sequence[str]) -> None:
    if others:
        names = " or ".join(others).replace("0.1 deg", "tenths of a degree")
        evidence = f"it states no unit, and values such as {example:g} may be in {names}"
        assumed = f"column {table.header[column]!r} is read in {unit}"
        warn_assumed(table.path, assumed, evidence, _mend(table, column, others[0]))


def _mend(table: Table, column: int, unit: str) -> str:
    return f"Set its unit, as in `cells.units: {{{table.header[column]}: {unit}}}`."
