"""The power at each antenna's port, from whichever power a table gives."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from distapp._formats.assumptions import warn_assumed
from distapp._formats.cells.columns import FIELDS, POWERS, CellTable
from distapp._formats.table.lookalikes import column_names, lookalikes
from distapp._formats.table.numbers import small_number
from distapp._formats.table.units import POWER, refuse_unread, stated_unit, unit_in, units_column
from distapp._model.errors import InputError
from distapp._model.radio import AntennaType, Radio
from distapp._model.units import CDB_PER_DB

DIPOLE_GAIN_DBI = 2.15
_USUAL_WATTS = {5, 10, 20, 30, 40, 50, 60, 80, 100, 120, 160, 200, 240, 320}
_LEAST_USUAL_PORT_DBM, _MOST_USUAL_DBM = 26, 85
_LEAST_USUAL_EIRP_DBM = 42  # a column that stays below this is likelier to be in dBW


def read_powers(
    cells: CellTable, kinds: Sequence[AntennaType], radio: Radio
) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """By row: the power in dBm, and the column that gave it, or -1. The first column with a value serves."""
    table, unit = cells.table, None if cells.is_plan else cells.spec.power_unit
    if unit is not None and unit_in(unit, POWER) is None:
        raise InputError(f"cells.power_unit: {unit!r} is not known. Give dBm, dBW, W, kW, mW or 0.1 dBm.")
    power_dbm, sources = np.full(len(kinds), np.nan), np.full(len(kinds), -1)
    fields = sorted(POWERS, key=lambda field: field not in cells.named)
    for field in fields:
        if not np.isnan(power_dbm).any() or (column := cells.column(field)) is None:
            continue
        # A column that is named as the power may still say that it is an EIRP.
        if field == "power_dbm":
            field = _kind_in(table.header[column], table.unit_of(column))
        given_dbm = cells.values(column, field, POWER, unit)
        refuse_unread(table, column, given_dbm, "is not a power. Give a number with dBm, dBW or W.")
        if (silent := np.isneginf(given_dbm) & np.isnan(power_dbm)).any():
            mend = "If the cell is off, say so in a column of status, or remove its row."
            raise table.fault(int(silent.argmax()), column, f"is no power at all. {mend}")
        if unit is None and not cells.is_plan:
            _warn_of_no_unit(cells, column, field)
        taken = np.isnan(power_dbm) & ~np.isnan(given_dbm)
        power_dbm[taken], sources[taken] = (
            (given_dbm - _above_port_db(cells, field, kinds, radio))[taken],
            column,
        )
        if field == "power_dbm" and not cells.is_plan:
            _warn_of_gains(cells)
            _warn_of_radiated(cells, column)
    for field in POWERS:
        if field in cells.defaults and (empty := np.isnan(power_dbm)).any():
            power_dbm[empty] = (cells.default(field, POWER) - _above_port_db(cells, field, kinds, radio))[
                empty
            ]
            if (sources < 0).all():
                cells.warn_of_unused("power_dbm", [], f"every power is taken as {cells.defaults[field]}")
    if (empty := np.isnan(power_dbm)).any():
        if (sources < 0).all():
            raise cells.missing("power_dbm")
        raise table.fault(
            int(empty.argmax()), sources.max(), "is empty. Fill it, or set `cells.defaults.power_dbm`."
        )
    return power_dbm, sources


def _kind_in(name: str, unit: str) -> str:
    words = set(
        "".join(letter if letter.isalpha() else " " for letter in f"{name} {unit}".casefold()).split()
    )
    marks = {"eirp": {"eirp", "pire"}, "erp": {"erp"}, "rs_power": {"rs", "epre", "crs", "ssb", "reference"}}
    return next((field for field in marks if words & marks[field] or FIELDS[field].fits(name)), "power_dbm")


def _above_port_db(
    cells: CellTable, field: str, kinds: Sequence[AntennaType], radio: Radio
) -> NDArray[np.float64]:
    """EIRP = port + gain - loss; ERP = EIRP - 2.15 dB; reference signal = port - 10 log10(subcarriers)."""
    if field == "rs_power" and radio.carrier is None:
        raise InputError(
            f"{cells.table.path}: gives the power of the reference signal, which only 4G and 5G have. "
            "Set `technology` and `carrier.bandwidth_mhz`, or name another with `cells.columns.power_dbm`."
        )
    net_gain_db = np.array([kind.net_gain_cdb for kind in kinds]) / CDB_PER_DB
    above_db = {
        "eirp": net_gain_db,
        "erp": net_gain_db - DIPOLE_GAIN_DBI,
        "rs_power": np.full(len(kinds), radio.level_offset_cdb / CDB_PER_DB),
    }
    return above_db.get(field, np.zeros(len(kinds)))


def _warn_of_no_unit(cells: CellTable, column: int, field: str) -> None:
    table, role = cells.table, FIELDS[field]
    if stated_unit(table, column, POWER, role) or units_column(table, column, role) is not None:
        return
    bare = {number for cell in set(table.columns[column]) if (number := small_number(cell)) is not None}
    if field == "power_dbm":
        other = "W" if bare <= _USUAL_WATTS or max(bare, default=0) > _MOST_USUAL_DBM else None
        other = "dBW or W" if max(bare, default=0) < _LEAST_USUAL_PORT_DBM else other
    elif field == "rs_power":
        other = "0.1 dBm" if max(bare, default=0) > _MOST_USUAL_DBM else None
    else:
        other = (
            "dBW"
            if max(bare, default=0) < _LEAST_USUAL_EIRP_DBM
            else "W"
            if max(bare) > _MOST_USUAL_DBM
            else None
        )
    if bare and other:
        evidence = f"it states no unit, and values such as {max(bare):g} may be in {other}"
        assumed = f"column {table.header[column]!r} is read in dBm"
        warn_assumed(table.path, assumed, evidence, "Set `cells.power_unit`.")


def _warn_of_gains(cells: CellTable) -> None:
    if "gain" not in cells.named and (columns := lookalikes(cells.table, FIELDS["gain"], [])):
        warn_assumed(
            cells.table.path,
            "gain and loss are those of each antenna's type",
            f"{column_names(cells.table, columns)} may differ from them",
            'Set `antennas.NAME.gain_dbi` and `loss_db`, then `cells.columns.gain: ""`.',
        )


def _warn_of_radiated(cells: CellTable, column: int) -> None:
    """A column such as "Power type" may say that the power is not the port's."""
    table = cells.table
    for other in lookalikes(table, FIELDS["power_dbm"], [column], numeric=False):
        if radiated := {text.upper() for text in table.texts(other)} & {"EIRP", "ERP"}:
            evidence = f"column {table.header[other]!r} says {' and '.join(sorted(radiated))}"
            mend = "Name it with `cells.columns.eirp` or `cells.columns.erp`."
            warn_assumed(
                table.path, f"{table.header[column]!r} is read as the power at the port", evidence, mend
            )
