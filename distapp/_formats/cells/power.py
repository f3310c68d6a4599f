"""The power at each antenna's port, from whichever power a table gives."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from distapp._formats.assumptions import warn_assumed
from distapp._formats.cells.columns import FIELDS, POWERS, CellTable
from distapp._formats.cells.doubts import power_unit_by_values
from distapp._formats.table.account import stand_in
from distapp._formats.table.lookalikes import column_names, lookalikes
from distapp._formats.table.units import POWER, refuse_unread, unit_in
from distapp._model.carrier import Carrier
from distapp._model.errors import InputError
from distapp._model.radio import AntennaType
from distapp._model.units import CDB_PER_DB

DIPOLE_GAIN_DBI = 2.15
_RADIATED = "If it is radiated, name it with `cells.columns.eirp` or `cells.columns.erp`."


def read_powers(
    cells: CellTable, kinds: Sequence[AntennaType], carriers: Sequence[Carrier | None]
) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """By row: the power in dBm, and the column that gave it, or -1. The first column with a value serves."""
    table, unit = cells.table, None if cells.is_plan else cells.spec.power_unit
    if unit is not None and unit_in(unit, POWER) is None:
        raise InputError(f"cells.power_unit: {unit!r} is not known. Give dBm, dBW, W, kW, mW or 0.1 dBm.")
    power_dbm, sources = np.full(len(kinds), np.nan), np.full(len(kinds), -1)
    fields = sorted(POWERS, key=lambda field: field not in cells.named)
    first: tuple[str, int] | None = None
    for field in fields:
        if not np.isnan(power_dbm).any() or (column := cells.column(field)) is None:
            continue
        # A column that is named as the power may still say that it is an EIRP.
        if field == "power_dbm":
            field = _kind_in(table.header[column], table.unit_of(column))
        own_unit = unit if unit or cells.is_plan else power_unit_by_values(cells, column, field)
        given_dbm = cells.values(column, field, POWER, own_unit)
        refuse_unread(table, column, given_dbm, "is not a power. Give a number with dBm, dBW or W.")
        if (silent := np.isneginf(given_dbm) & np.isnan(power_dbm)).any():
            mend = "If the cell is off, say so in a column of status, or remove its row."
            raise table.fault(int(silent.argmax()), column, f"is no power at all. {mend}")
        cells.warn_of_qualifiers(column, field, POWER, _RADIATED * (field == "power_dbm"))
        first = first or (field, column)
        taken = np.isnan(power_dbm) & ~np.isnan(given_dbm)
        power_dbm[taken], sources[taken] = (
            (given_dbm - _above_port_db(cells, field, kinds, carriers))[taken],
            column,
        )
        if field == "power_dbm" and not cells.is_plan:
            _warn_of_gains(cells)
    for field in POWERS:
        if field in cells.defaults and (empty := np.isnan(power_dbm)).any():
            power_dbm[empty] = (cells.default(field, POWER) - _above_port_db(cells, field, kinds, carriers))[
                empty
            ]
            read_as, column = first or (field, None)
            stand_in(table, column, FIELDS[read_as].what, empty, cells.defaults[field])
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
    cells: CellTable, field: str, kinds: Sequence[AntennaType], carriers: Sequence[Carrier | None]
) -> NDArray[np.float64]:
    """EIRP = port + gain - loss; ERP = EIRP - 2.15 dB; reference signal = port - 10 log10(subcarriers)."""
    if field == "rs_power" and not all(carriers):
        raise InputError(
            f"{cells.table.path}: gives the power of the reference signal, which only 4G and 5G have. "
            "Set `technology` and `carrier.bandwidth_mhz`, or name another with `cells.columns.power_dbm`."
        )
    net_gain_db = np.array([kind.net_gain_cdb for kind in kinds]) / CDB_PER_DB
    above_db = {
        "eirp": net_gain_db,
        "erp": net_gain_db - DIPOLE_GAIN_DBI,
        "rs_power": np.array([each.rsrp_offset_cdb if each else 0 for each in carriers]) / CDB_PER_DB,
    }
    return above_db.get(field, np.zeros(len(kinds)))


def _warn_of_gains(cells: CellTable) -> None:
    if "gain" not in cells.named and (columns := lookalikes(cells.table, FIELDS["gain"], [])):
        warn_assumed(
            cells.table.path,
            "gain and loss are those of each antenna's type",
            f"{column_names(cells.table, columns)} may differ from them",
            'Set `antennas.NAME.gain_dbi` and `loss_db`, then `cells.columns.gain: ""`.',
        )
