"""Which columns of a drive test hold what was measured: levels, path losses, or both."""

import re
import warnings
from dataclasses import dataclass, replace

import numpy as np

from distapp._formats.cell_identity import filled_columns
from distapp._formats.crs_checks import Floats
from distapp._formats.measurements_spec import MeasurementsSpec
from distapp._formats.table import Table, headers
from distapp._formats.table.role import Role, key
from distapp._formats.table.units import POWER, Quantity, read_quantity
from distapp._model.errors import InputError, InputWarning

LOSS = Quantity("dB", {"db": float})
NO_READING_DBM = (-200, 2**31 - 1)  # G-NetTrack's and Android's
_NEGATIVE = re.compile(r"^\((\d[\d.,]*)\)$|^(\d[\d.,]*)-$")

PATH_LOSS = Role(
    "path loss",
    "path loss, measured path loss, path loss measured, basic transmission loss, pl, measured loss, loss, "
    "affaiblissement, Pfadverlust, 路径损耗, 路损",
    "(in)?db",
)
RSRP = Role(
    "RSRP", "rsrp, ss rsrp, serving rsrp, serving cell rsrp, lte rsrp, nr rsrp, nr ss rsrp", POWER.ending
)
RSSI = Role("RSSI", "rssi", POWER.ending)
LEVEL = Role(
    "received level",
    "level, received level, rx level, rx lev, rx lev sub, rx lev full, received power, rx power, prx, "
    "signal level, signal strength, received signal, signal, rss, dbm, niveau, Pegel, 电平",
    POWER.ending,
)


@dataclass(frozen=True, eq=False)
class Reading:
    """A column that the fit could use."""

    column: str
    value: Floats  # a path loss in dB, or a level in dBm
    is_level: bool


def may_hold_levels(table: Table, spec: MeasurementsSpec) -> bool:
    has_column = any(headers.columns_of(table, role) for role in (RSRP, LEVEL, RSSI))
    return bool(spec.level) or (has_column and not spec.path_loss)


def read_readings(table: Table, spec: MeasurementsSpec, *, on_carrier: bool) -> list[Reading]:
    """Levels come first. On a 4G or 5G carrier, they are RSRPs."""
    if spec.path_loss and spec.level:
        raise InputError("measurements: names both `path_loss` and `level`. Name the one to fit.")

    def best(roles: list[Role], named: str | None) -> int | None:
        filled = {column for role in roles for column in filled_columns(table, role)}
        header = tuple(name if named or column in filled else "" for column, name in enumerate(table.header))
        return headers.find_column(replace(table, header=header), *roles, named=named)

    fitting, other = (RSRP, RSSI) if on_carrier else (RSSI, RSRP)
    roles = [RSRP, LEVEL] if on_carrier else [LEVEL, RSSI]
    mend = (
        "Under 4G and 5G a level is the RSRP of one subcarrier, which lies about 30 dB below the RSSI."
        if on_carrier
        else "An RSRP needs a scenario with `technology: lte` or `nr`, and its `carrier`."
    )
    readings = []
    if not spec.level and (column := best([PATH_LOSS], spec.path_loss)) is not None:
        loss_db = read_quantity(table, column, LOSS, PATH_LOSS, decimal=spec.decimal)
        readings.append(Reading(table.header[column], loss_db, is_level=False))
    try:
        column = None if spec.path_loss else best(roles, spec.level)
    except InputError:  # several columns could be the level
        if readings:
            return readings
        raise
    if column is not None:
        name = table.header[column]
        if key(other.what) in key(name):
            message = f"{table.path}: column {name!r} is read as the {fitting.what}. {mend}"
            warnings.warn(message, InputWarning, stacklevel=2)
        role = next((role for role in roles if role.fits(name)), LEVEL)
        level_dbm = read_quantity(
            _with_leading_minus(table, column), column, POWER, role, decimal=spec.decimal
        )
        level_dbm[np.isin(level_dbm, NO_READING_DBM)] = np.nan
        readings.insert(0, Reading(name, level_dbm, is_level=True))
    if readings:
        return readings
    if (column := best([other], None)) is not None:
        raise InputError(
            f"{table.path}: its levels in {table.header[column]!r} do not suit the scenario. {mend}"
        )
    raise InputError(
        f"{table.path}: has no values in a column `path_loss_db`, nor in one of levels such as `level_dbm` "
        "or `rsrp`. Name it with measurements.path_loss=NAME or measurements.level=NAME. "
        f"{headers.list_columns(table)}"
    )


def _with_leading_minus(table: Table, column: int) -> Table:
    """A spreadsheet's number format may have written -92 as (92) or 92-."""
    cells = [
        _NEGATIVE.sub(r"-\1\2", cell) if isinstance(cell, str) else cell for cell in table.columns[column]
    ]
    return replace(table, columns=(*table.columns[:column], cells, *table.columns[column + 1 :]))
