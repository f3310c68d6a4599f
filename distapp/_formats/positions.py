"""Finding where each row of a sites or demand file lies."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from distapp._formats.assumptions import warn_assumed
from distapp._formats.coordinates import parse_angle
from distapp._formats.crs_checks import SWAPPED, WGS84, Floats, choose_crs, on_the_map
from distapp._formats.specs import PointsSpec
from distapp._formats.table import Table, headers, read_table
from distapp._formats.table.account import note_numbers, note_text
from distapp._formats.table.base import Cell, Geometry, some, to_cell
from distapp._formats.table.numbers import NumberReader, by_cell, small_number
from distapp._formats.table.role import Role
from distapp._formats.table.units import ANGLE, LENGTH, parse_unit, unit_in
from distapp._model.errors import InputError, InputWarning

_NOWHERE = (np.nan, np.nan)
_DATUM = Role(
    "datum", "datum, geodetic datum, horizontal datum, crs, srs, srid, epsg, coordinate system, 坐标系"
)
# A name or a code, unless it lies within a metre or two of WGS 84. In German, a Datum is a date.
_OTHER_DATUM = re.compile(
    r"(?!.*(wgs|crs.?84|4326|etrs|4258|nad.?83|4269|gda|cgcs|rgf))([a-z]{2,}[ :_-]?\d+$|\d{4}$|[a-z ]{5,}$)",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Positions:
    """The rows that have usable coordinates."""

    table: Table
    x: Floats
    y: Floats
    crs: str
    columns: tuple[int, ...]  # of x and y; none where the file has geometries
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Of every row of a table."""

    x: Floats
    y: Floats
    usable: NDArray[np.bool_]
    crs: str
    columns: tuple[int, ...]
    note: str


def read_points_table(spec: PointsSpec, key: str, named: Iterable[str | None]) -> Table:
    if not spec.file:
        raise InputError(f"{key}.file: is missing. Give the path of the {key} file.")
    if bool(spec.x) != bool(spec.y):
        raise InputError(f"{key}: names only one of `x` and `y`. Name both columns, or neither.")
    expected = [name for name in (spec.x, spec.y, *named, *spec.units) if name]
    table = read_table(spec.file, layer=spec.layer, encoding=spec.encoding, columns=expected)
    if not len(table.rows):
        raise InputError(f"{table.path}: has no rows of data. Check that it is the right file.")
    return headers.with_units(table, spec.units)


def positions_in(table: Table, spec: PointsSpec) -> Positions:
    found = locate(table, spec)
    usable = found.usable
    table.rows.warn(~usable, "skipped, for lack of usable coordinates.")
    notes = f"{table.form}; {usable.sum():,} rows used, {(~usable).sum():,} skipped", found.note
    return Positions(table.only(usable), found.x[usable], found.y[usable], found.crs, found.columns, notes)


def has_coordinates(table: Table, spec: PointsSpec) -> bool:
    pairs = (
        (headers.LONGITUDE, headers.LATITUDE),
        (headers.EASTING, headers.NORTHING),
        (headers.WELL_KNOWN_TEXT,),
    )
    in_columns = any(all(headers.columns_of(table, role) for role in pair) for pair in pairs)
    return bool(spec.x and spec.y) or any(table.geometries or ()) or in_columns


def locate(table: Table, spec: PointsSpec) -> Coordinates:
    columns: tuple[int, ...] = ()
    if not spec.x and table.geometries and any(table.geometries):
        crs, source = choose_crs(table.path, spec.crs, table.crs), "the geometries"
        x, y = np.array([_point(geometry) for geometry in table.geometries]).T
    else:
        crs = choose_crs(table.path, spec.crs, None)
        columns = _coordinate_columns(table, spec, crs)
        source = " and ".join(repr(table.header[column]) for column in columns)
        x, y = _column_values(NumberReader(table, spec.decimal, columns), crs)
        _warn_of_units(table, columns[0], crs)
        if crs is None:
            _warn_of_datum(table)

    usable = on_the_map(table.rows, crs, x, y)
    if not usable.any():
        found = [str(table.columns[column][0])[:40] for column in columns]
        mend = "Give points."
        if columns:
            mend = f"This one has {' and '.join(map(repr, found))}. Check `x`, `y` and `crs`."
        raise InputError(f"{table.rows.place(0)}: no row has usable coordinates in {source}. {mend}")
    if crs is None or crs.is_geographic:
        x = np.where(x > 180, x - 360, x)
    _note_columns(table, columns, crs, np.where(usable, [x, y], np.nan))
    note = f"coordinates from {source}, in {crs.name if crs else 'WGS 84 (assumed)'}"
    return Coordinates(x, y, usable, crs.to_string() if crs else WGS84, columns, note)


def _note_columns(table: Table, columns: tuple[int, ...], crs: CRS | None, xy: Floats) -> None:
    if len(columns) == 1:
        note_text(table, columns[0], "place")
        return
    projected = crs is not None and crs.is_projected
    unit = crs.axis_info[0].unit_name.replace("metre", "m") if crs and projected else "degrees"
    roles = (headers.EASTING, headers.NORTHING) if projected else (headers.LONGITUDE, headers.LATITUDE)
    for column, role, values in zip(columns, roles, xy, strict=False):
        note_numbers(table, column, role.what, values, unit, table.set_units.get(column, unit))


def _warn_of_datum(table: Table) -> None:
    for column in headers.columns_of(table, _DATUM):
        if others := [text for text in dict.fromkeys(table.texts(column)) if _OTHER_DATUM.match(text)]:
            evidence = f"column {table.header[column]!r} says {some(others)}"
            warn_assumed(table.path, "coordinates are read in WGS 84", evidence, "Set `crs`.")


def _warn_of_units(table: Table, column: int, crs: CRS | None) -> None:
    """The CRS settles the unit of coordinates, but the table may say another."""
    if column in table.set_units:
        return
    stated = f"{table.header[column]} {table.unit_of(column)}"
    if crs and crs.is_projected:
        unit, own = unit_in(stated, LENGTH), crs.axis_info[0].unit_name
        differs = (
            unit and abs(LENGTH.conversions[unit](1) / crs.axis_info[0].unit_conversion_factor - 1) > 1e-3
        )
    else:
        unit, own = unit_in(stated, ANGLE), "degree"
        differs = unit and ANGLE.conversions[unit](1) != 1 and crs is None
    if differs:
        evidence = f"column {table.header[column]!r} is marked {unit!r}"
        warn_assumed(
            table.path, f"the unit of coordinates is the {own}", evidence, "Check `crs`, or set `units`."
        )


def _coordinate_columns(table: Table, spec: PointsSpec, crs: CRS | None) -> tuple[int, ...]:
    """The columns of x and y, or the one column of well-known text."""
    if spec.x and spec.y:
        x, y = headers.named_column(table, spec.x), headers.named_column(table, spec.y)
        if x == y:
            raise InputError(f"{table.path}: `x` and `y` both name {spec.x!r}. Name two columns.")
        if headers.LATITUDE.rank(spec.x) is not None and headers.LONGITUDE.rank(spec.y) is not None:
            warnings.warn(
                f"{table.path}: `x` names {spec.x!r} and `y` names {spec.y!r}, but x is the longitude. "
                "They may be swapped.",
                InputWarning,
                stacklevel=2,
            )
        return x, y
    pairs = [(headers.LONGITUDE, headers.LATITUDE), (headers.EASTING, headers.NORTHING)]
    for x_role, y_role in reversed(pairs) if crs and crs.is_projected else pairs:
        across, up = headers.find_column(table, x_role), headers.find_column(table, y_role)
        if across is not None and up is not None:
            return across, up
    if (column := headers.find_column(table, headers.WELL_KNOWN_TEXT)) is not None:
        return (column,)
    raise InputError(
        f"{table.path}: has no columns of longitude and latitude. Name them with `x` and `y`. "
        + headers.list_columns(table)
    )


def _column_values(numbers: NumberReader, crs: CRS | None) -> tuple[Floats, Floats]:
    table, columns = numbers.table, numbers.witnesses
    if len(columns) == 1:
        x, y = np.array([_well_known_point(cell) for cell in table.columns[columns[0]]]).T
        return x, y
    projected = crs is not None and crs.is_projected

    def values(column: int, wrong_hemispheres: str) -> Floats:
        if column not in table.set_units:
            return numbers.lenient(column, "m") if projected else _degrees(table, column, wrong_hemispheres)
        quantity = LENGTH if projected else ANGLE
        factor, name = parse_unit(table, column, table.set_units[column], quantity)
        if name:
            own_si = crs.axis_info[0].unit_conversion_factor if crs else np.radians(1)
            factor *= quantity.conversions[name](1) / (own_si if projected else np.degrees(own_si))
        return factor * numbers.lenient(column)

    return values(columns[0], "NS"), values(columns[1], "EW")


def _degrees(table: Table, column: int, wrong_hemispheres: str) -> Floats:
    cells, parts = table.columns[column], headers.angle_columns(table, column)
    # A column of whole degrees needs the rest. Decimal degrees beside minutes and seconds do not.
    if len(parts) > 1:
        whole = all((small_number(cell) or 0.0).is_integer() for cell in set(cells))
        parts = [
            part
            for part in parts
            if whole or part == column or not any(map(small_number, table.columns[part]))
        ]
        cells = [" ".join(texts) if texts[0] else "" for texts in zip(*map(table.texts, parts), strict=True)]
        for part in parts[1:]:
            note_text(table, part, f"part of {table.header[column]!r}")

    def degrees(cell: Cell) -> float | None:
        angle = parse_angle(cell)
        if angle is None:
            return None
        if angle.hemisphere and angle.hemisphere in wrong_hemispheres:
            fault = f"is on the other axis: longitude and latitude {SWAPPED}"
            raise table.fault(cells.index(cell), column, fault)
        return angle.degrees

    return by_cell(cells, degrees)


def _well_known_point(cell: Cell) -> tuple[float, float]:
    match = re.fullmatch(r"POINT ?Z?M? ?\( ?(\S+) (\S+)(?: \S+){0,2} ?\)", str(cell)[:200], re.IGNORECASE)
    return _pair(match.groups()) if match else _NOWHERE


def _point(geometry: Geometry | None) -> tuple[float, float]:
    match geometry:
        case {"type": "Point", "coordinates": position} | {"type": "MultiPoint", "coordinates": [position]}:
            return _pair(position)
    return _NOWHERE


def _pair(position: object) -> tuple[float, float]:
    if not isinstance(position, list | tuple) or len(position) < 2:
        return _NOWHERE
    x, y = (small_number(to_cell(number)) for number in position[:2])
    return _NOWHERE if x is None or y is None else (x, y)
