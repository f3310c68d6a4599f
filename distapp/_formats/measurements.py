"""A drive test: places, each with the path loss from a site or the level received from a cell."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._formats import arfcn
from distapp._formats.assumptions import warn_assumed
from distapp._formats.cell_identity import (
    BAND,
    CELL,
    CHANNEL,
    NODE,
    SITE,
    Identity,
    IdentityColumns,
    filled_columns,
    flag,
    pci_role,
    read_identities,
)
from distapp._formats.crs_checks import Floats, to_wgs84
from distapp._formats.files import read_bytes
from distapp._formats.measured_values import Reading, may_hold_levels, read_readings
from distapp._formats.measurements_spec import MeasurementsSpec
from distapp._formats.positions import Positions, positions_in, read_points_table
from distapp._formats.specs import PointsSpec
from distapp._formats.table import Rows, Table, headers
from distapp._formats.table.lookalikes import warn_of_unused
from distapp._formats.table.role import Role, key
from distapp._formats.table.units import LENGTH, Quantity, read_quantity, refuse_unread, stated_unit
from distapp._model.errors import InputError

_UNITLESS = Quantity("", {})
FREQUENCY = Quantity("MHz", {"mhz": float, "ghz": lambda ghz: 1000 * ghz}, ("mhz",))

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
SERVING = Role("serving cell", "serving cell, serving, is serving, registered, is registered")
NEIGHBOUR = Role("neighbour", "neighboring, neighbouring, neighbor, neighbour, is neighbor")
TECHNOLOGY = Role("technology", "network tech, net type, network type, technology, tech, rat, radio")
_TECHNOLOGIES = {"gsm": "2g|gsm|gprs|edge", "umts": "3g|umts|wcdma|hs[du]?pa", "lte": "4g|lte", "nr": "5g|nr"}
_LOGS = {".nmf": "Nemo", ".trp": "TEMS", ".drm": "XCAL", ".dlf": "QXDM", ".isf": "QXDM", ".qmdl": "QXDM"}


@dataclass(frozen=True, eq=False)
class Measurements:
    """The rows that have usable coordinates, in WGS84. A number that a row does not give is NaN."""

    rows: Rows
    skipped: dict[str, int]  # the file's other rows, by the reason
    technology: str
    lon: Floats
    lat: Floats
    identities: list[Identity]
    name_columns: tuple[str, ...]  # the headers of the sites' and the cells' names
    is_named_by_pci: bool
    is_neighbour: NDArray[np.bool_]
    readings: list[Reading]  # one, or levels and then path losses
    receiver_m: Floats
    mast_m: Floats
    frequency_mhz: Floats


def read_measurements(
    path: Path, spec: MeasurementsSpec, technology: str, planned_mhz: float
) -> Measurements:
    found, skipped, logged = _positions(path, spec, technology)
    table, pci = found.table, pci_role(logged)
    names = filled_columns(table, CELL, spec.cell)
    named_pci = [column for column in names if pci.fits(table.header[column])]
    carrier, channel = frequency_columns(table, CARRIER, spec.frequency, logged, planned_mhz)
    if channel and not spec.channel:
        warn_assumed(
            path,
            f"column {table.header[channel[0]]!r} is read as channel numbers of the planned band",
            "it is headed as a frequency",
            "Name it with `measurements.channel`. As `measurements.frequency` it needs MHz in its header.",
        )
    sites, pcis = filled_columns(table, SITE, spec.site), named_pci or filled_columns(table, pci, spec.pci)
    if not (names or pcis or spec.site):  # a node that has no cells may be the receiver
        sites = [column for column in sites if not NODE.fits(table.header[column])]
    columns = IdentityColumns(
        names,
        sites,
        pcis,
        filled_columns(table, CHANNEL, spec.channel) + channel,
        filled_columns(table, BAND) * (spec.channel != ""),
    )
    identities = read_identities(table, columns, logged, planned_mhz)

    optional = {
        "receiver_height": (RECEIVER_HEIGHT, LENGTH, 0.1, 100),
        "mast_height": (MAST_HEIGHT, LENGTH, 1, 700),
        "frequency": (CARRIER, FREQUENCY, 30, 6000),
    }
    chosen = {n: headers.find_column(table, optional[n][0], named=getattr(spec, n)) for n in optional}
    chosen["frequency"] = next((column for column in carrier if column not in columns.channel), None)

    def numbers(name: str) -> Floats:
        (role, quantity, low, high), column = optional[name], chosen[name]
        if column is None:
            if getattr(spec, name) is None:
                assumed, used = f"the {role.what} is the scenario's", [*chosen.values(), *columns.channel]
                warn_of_unused(table, role, used + columns.band, assumed, f"measurements.{name}")
            return np.full(len(table.rows), np.nan)
        values = read_quantity(table, column, quantity, role, decimal=spec.decimal)
        what = (
            f"is no {role.what} of {low} to {high} {quantity.unit}. "
            f'Correct it, or set `measurements.{name}: ""`.'
        )
        refuse_unread(table, column, np.where((values < low) | (values > high), np.nan, values), what)
        return values

    receiver_m, mast_m, frequency_mhz = map(numbers, optional)
    return Measurements(
        table.rows,
        skipped,
        logged,
        *to_wgs84(found.crs, found.x, found.y),
        [
            own if own.tuning or np.isnan(mhz) else own._replace(tuning=arfcn.at_mhz(mhz))
            for own, mhz in zip(identities, frequency_mhz.tolist(), strict=True)
        ],
        tuple(table.header[column] for column in columns.sites + names),
        bool(named_pci),
        _neighbours(table),
        read_readings(table, spec, on_carrier=technology != "gsm"),
        receiver_m,
        mast_m,
        frequency_mhz,
    )


def frequency_columns(
    table: Table, role: Role, named: str | None, technology: str, planned_mhz: float
) -> tuple[list[int], list[int]]:
    """Of the role's columns: those of frequencies, and those that hold channel numbers."""
    columns = filled_columns(table, role, named)
    channels = [
        column
        for column in columns
        if not stated_unit(table, column, FREQUENCY, role)
        and arfcn.are_channels(
            {*read_quantity(table, column, _UNITLESS, role).tolist()}, technology, planned_mhz
        )
    ]
    return [column for column in columns if column not in channels], channels


def _positions(path: Path, spec: MeasurementsSpec, technology: str) -> tuple[Positions, dict[str, int], str]:
    """The rows of one technology that have a place, the count of the others, and that technology."""
    points = PointsSpec(str(path), spec.x, spec.y, spec.crs, spec.layer, spec.encoding, spec.decimal)
    named = [spec.site, spec.cell, spec.pci, spec.channel, spec.path_loss, spec.level]
    try:
        table = read_points_table(points, "measurements", named)
        is_other, logged = np.zeros(len(table.rows), bool), technology
        if may_hold_levels(table, spec):  # a path loss is the same under every technology
            is_other, logged = _other_technologies(table, technology)
        found = positions_in(table.only(~is_other), points)
    except InputError as error:
        _refuse_log(path)
        if "`" not in str(error):
            raise
        raise InputError(
            f"{error} This file's keys start with `measurements.`, as in measurements.crs."
        ) from None
    placeless = int((~is_other).sum()) - len(found.x)
    return found, {"other technology": int(is_other.sum()), "no place": placeless}, logged


def _refuse_log(path: Path) -> None:
    is_nemo = re.search(rb"(?m)^\W*#(PRODUCT|FF),", read_bytes(path, first=200))
    if tool := "Nemo" if is_nemo else _LOGS.get(path.suffix.lower()):
        raise InputError(
            f"{path}: is a {tool} log, which is not read. Export it as a table (CSV), with a row for each "
            "reading: its longitude and latitude, its level, and the cell's identity or its PCI and channel."
        ) from None


def _other_technologies(table: Table, planned: str) -> tuple[NDArray[np.bool_], str]:
    """A phone logs whatever serves it. The planned technology is kept, or else the commonest."""
    for column in filled_columns(table, TECHNOLOGY):
        texts = table.texts(column)
        known = {
            text: name
            for text in set(texts)
            for name, words in _TECHNOLOGIES.items()
            if re.match(words, key(text))
        }
        if counts := Counter(known[text] for text in texts if text in known):
            kept, name = planned if planned in counts else counts.most_common(1)[0][0], table.header[column]
            if kept != planned:
                assumed, evidence = f"it is read as {planned}", f"column {name!r} says {kept}"
                warn_assumed(table.path, assumed, evidence, "Check the scenario's `technology`.")
            is_other = np.array([known.get(text, kept) != kept for text in texts])
            table.rows.warn(is_other, f"skipped, since column {name!r} gives another technology than {kept}.")
            return is_other, kept
    return np.zeros(len(table.rows), bool), planned


def _neighbours(table: Table) -> NDArray[np.bool_]:
    for role, of_neighbour in (NEIGHBOUR, True), (SERVING, False):
        for column in headers.columns_of(table, role):
            texts = table.texts(column)
            if all(flag(text) is not None for text in set(texts) - {""}):
                return np.array([flag(text) is of_neighbour for text in texts])
    return np.zeros(len(table.rows), bool)
