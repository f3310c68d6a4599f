"""A drive test: places, each with the path loss from a site or the level received from a cell."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from distapp._formats.crs_checks import Floats, to_wgs84
from distapp._formats.measurements_spec import MeasurementsSpec
from distapp._formats.positions import Positions, read_positions
from distapp._formats.specs import PointsSpec
from distapp._formats.table import Rows, Table, headers
from distapp._formats.table.lookalikes import warn_of_unused
from distapp._formats.table.role import Role, key
from distapp._formats.table.units import LENGTH, POWER, Quantity, read_quantity, refuse_unread
from distapp._model.errors import InputError, InputWarning

LOSS = Quantity("dB", {"db": float})
FREQUENCY = Quantity("MHz", {"mhz": float, "ghz": lambda ghz: 1000 * ghz}, ("mhz",))

SITE = Role(
    "site",
    "site, site id, site name, site code, station id, station, gateway, gateway id, mast, bts, tx, 基站",
)
CELL = Role(
    "cell",
    "cell, cell name, serving cell, serving cell name, sector name, transmitter, cell id, serving cell id, "
    "sector id, tx id, bts id, eci, cgi, ci, sector, cellule, Zelle, 小区名称",
)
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
RECEIVER_HEIGHT = Role(
    "receiver's height",
    "receiver height, rx height, rx antenna height, ue height, mobile height",
    LENGTH.ending,
    "height",
)
MAST_HEIGHT = Role(
    "antenna's height",
    "mast height, tx height, tx antenna height, transmitter height, site height, gateway height",
    LENGTH.ending,
    "antennaheight",
)
CARRIER = Role("frequency", "frequency, freq, carrier frequency", FREQUENCY.ending, "freq")


@dataclass(frozen=True, eq=False)
class Measurements:
    """The rows that have usable coordinates, in WGS84. A number that a row does not give is NaN."""

    rows: Rows
    lon: Floats
    lat: Floats
    site: list[str] | None
    cell: list[str] | None
    name_columns: tuple[str, ...]  # the headers of those two
    value: Floats  # a path loss in dB, or a level in dBm
    column: str  # of the values
    is_level: bool
    receiver_m: Floats
    mast_m: Floats
    frequency_mhz: Floats


def read_measurements(path: Path, spec: MeasurementsSpec, *, on_carrier: bool) -> Measurements:
    """On a 4G or 5G carrier, a level is an RSRP."""
    found = _positions(path, spec)
    table = found.table
    column, role = _value_column(table, spec, on_carrier)
    value = read_quantity(table, column, LOSS if role is PATH_LOSS else POWER, role, decimal=spec.decimal)
    site, cell = (headers.find_column(table, r, named=n) for r, n in ((SITE, spec.site), (CELL, spec.cell)))

    optional = {
        "receiver_height": (RECEIVER_HEIGHT, LENGTH, 0.1, 100),
        "mast_height": (MAST_HEIGHT, LENGTH, 1, 700),
        "frequency": (CARRIER, FREQUENCY, 30, 6000),
    }
    columns = {n: headers.find_column(table, optional[n][0], named=getattr(spec, n)) for n in optional}

    def numbers(name: str) -> Floats:
        (role, quantity, low, high), column = optional[name], columns[name]
        if column is None:
            if getattr(spec, name) is None:
                assumed = f"the {role.what} is the scenario's"
                warn_of_unused(table, role, list(columns.values()), assumed, f"measurements.{name}")
            return np.full(len(table.rows), np.nan)
        values = read_quantity(table, column, quantity, role, decimal=spec.decimal)
        what = (
            f"is no {role.what} of {low} to {high} {quantity.unit}. "
            f'Correct it, or set `measurements.{name}: ""`.'
        )
        refuse_unread(table, column, np.where((values < low) | (values > high), np.nan, values), what)
        return values

    return Measurements(
        table.rows,
        *to_wgs84(found.crs, found.x, found.y),
        None if site is None else table.texts(site),
        None if cell is None else table.texts(cell),
        tuple(table.header[named] for named in (site, cell) if named is not None),
        value,
        table.header[column],
        role is not PATH_LOSS,
        *map(numbers, optional),
    )


def _positions(path: Path, spec: MeasurementsSpec) -> Positions:
    points = PointsSpec(str(path), spec.x, spec.y, spec.crs, spec.layer, spec.encoding, spec.decimal)
    named = [spec.site, spec.cell, spec.path_loss, spec.level]
    try:
        return read_positions(points, "measurements", named)
    except InputError as error:
        if "`" not in str(error):
            raise
        raise InputError(
            f"{error} This file's keys start with `measurements.`, as in measurements.crs."
        ) from None


def _value_column(table: Table, spec: MeasurementsSpec, on_carrier: bool) -> tuple[int, Role]:
    if spec.path_loss and spec.level:
        raise InputError("measurements: names both `path_loss` and `level`. Name the one to fit.")
    if not spec.level and (column := headers.find_column(table, PATH_LOSS, named=spec.path_loss)) is not None:
        return column, PATH_LOSS
    fitting, other = (RSRP, RSSI) if on_carrier else (RSSI, RSRP)
    roles = (RSRP, LEVEL) if on_carrier else (LEVEL, RSSI)
    column = headers.find_column(table, *roles, named=spec.level)
    mend = (
        "Under 4G and 5G a level is the RSRP of one subcarrier, which lies about 30 dB below the RSSI."
        if on_carrier
        else "An RSRP needs a scenario with `technology: lte` or `nr`, and its `carrier`."
    )
    if column is not None:
        if key(other.what) in key(table.header[column]):
            message = f"{table.path}: column {table.header[column]!r} is read as the {fitting.what}. {mend}"
            warnings.warn(message, InputWarning, stacklevel=2)
        return column, next((role for role in roles if role.fits(table.header[column])), LEVEL)
    if (column := headers.find_column(table, other)) is not None:
        raise InputError(
            f"{table.path}: its levels in {table.header[column]!r} do not suit the scenario. {mend}"
        )
    raise InputError(
        f"{table.path}: has no column `path_loss_db`, and none of levels such as `level_dbm` or `rsrp`. "
        f"Name it with measurements.path_loss=NAME or measurements.level=NAME. {headers.list_columns(table)}"
    )
