"""A file of candidate sites."""

import re
import warnings
from dataclasses import dataclass

import numpy as np

from distapp._formats.crs_checks import Floats, to_wgs84
from distapp._formats.positions import read_positions
from distapp._formats.specs import SitesSpec
from distapp._formats.table import Rows, Table, headers
from distapp._formats.table.base import Cell
from distapp._formats.table.numbers import NumberReader, by_cell, small_number, without_unit
from distapp._model.errors import InputError, InputWarning

MAX_HEIGHT_M = 700.0
M_PER_FOOT = 0.3048
_SAME_PLACE_DEG = 1e-5  # about a metre
_MONEY_LIKE_COST = 50.0


@dataclass(frozen=True, eq=False)
class SiteRecords:
    """The rows that have usable coordinates, in WGS84. Rows that share an id lie at the same place."""

    ids: tuple[str, ...] | None
    lon: Floats
    lat: Floats
    height_m: Floats
    cost: Floats
    rows: Rows
    notes: tuple[str, ...]  # what was understood, in lines for the user


def read_sites(spec: SitesSpec) -> SiteRecords:
    if not 0 < spec.height_m <= MAX_HEIGHT_M:
        raise InputError(
            f"sites.height_m: is {spec.height_m:g}. Give a height above 0, up to {MAX_HEIGHT_M:g} m."
        )
    found = read_positions(spec, "sites", [spec.id, spec.height, spec.cost])
    table = found.table
    lon, lat = to_wgs84(found.crs, found.x, found.y)
    numbers = NumberReader(table, spec.decimal, found.columns)
    id_column = _id_column(table, spec, lon, lat)
    height_column = headers.find_column(table, headers.HEIGHT, named=spec.height)
    cost_column = headers.find_column(table, headers.COST, named=spec.cost)

    def source(column: int | None, otherwise: str) -> str:
        return otherwise if column is None else f"from {table.header[column]!r}"

    notes = (
        f"ids {source(id_column, 'by place')}; heights {source(height_column, f'{spec.height_m:g} m')}; "
        f"costs {source(cost_column, 'equal')}"
    )
    return SiteRecords(
        None if id_column is None else tuple(table.texts(id_column)),
        lon,
        lat,
        _heights_m(numbers, height_column, spec.height_m),
        _costs(numbers, cost_column),
        table.rows,
        (*found.notes, notes),
    )


def _id_column(table: Table, spec: SitesSpec, lon: Floats, lat: Floats) -> int | None:
    """A column of ids must name one place each. A column of names serves only if it happens to."""
    column = headers.find_column(table, headers.SITE_ID, named=spec.id)
    if column is not None and (spec.id or any(table.texts(column))):
        if fault := _id_fault(table, column, lon, lat):
            raise InputError(
                f'{fault}. Give each site its own id, name another column with `id`, or set `id: ""`.'
            )
        return column
    column = None if spec.id == "" else headers.find_column(table, headers.SITE_NAME)
    if column is None or not any(table.texts(column)):
        return None
    if fault := _id_fault(table, column, lon, lat):
        warnings.warn(f"{fault}, so the sites are named by their place instead.", InputWarning, stacklevel=2)
        return None
    return column


def _id_fault(table: Table, column: int, lon: Floats, lat: Floats) -> str | None:
    first_rows: dict[str, int] = {}
    for row, site_id in enumerate(table.texts(column)):
        if not site_id:
            return f"{table.rows.place(row)}: column {table.header[column]!r} is empty"
        first = first_rows.setdefault(site_id, row)
        if max(abs(lon[row] - lon[first]), abs(lat[row] - lat[first])) > _SAME_PLACE_DEG:
            return (
                f"{table.path}, {table.rows.listing([first, row])}: the duplicate id {site_id!r} "
                f"in column {table.header[column]!r} names two places"
            )
    return None


def _heights_m(numbers: NumberReader, column: int | None, default_m: float) -> Floats:
    table = numbers.table
    if column is None:
        return np.full(len(table.rows), float(default_m))
    in_feet = re.search(f"(^|[^a-z]|height)({headers.FEET})([^a-z]|$)", table.header[column].lower())

    def height_m(cell: Cell) -> float | None:
        number = small_number(without_unit(cell, "m|ft"))
        unit = str(cell).lower()
        is_feet = unit.endswith("ft") or (in_feet and not unit.endswith("m"))
        return number * M_PER_FOOT if number and is_feet else number

    heights_m = by_cell(table.columns[column], height_m)
    numbers.refuse_text(column, heights_m)
    if (wrong := (heights_m < 0) | (heights_m > MAX_HEIGHT_M)).any():
        raise table.fault(
            int(wrong.argmax()),
            column,
            f'is not a height above the ground of up to {MAX_HEIGHT_M:g} m. Correct it, or set `height: ""`.',
        )
    # Registers write 0 for a height that they do not know.
    unknown = ~(heights_m > 0)
    table.rows.warn(unknown, f"with no height in {table.header[column]!r}: {default_m:g} m is used.")
    return np.where(unknown, default_m, heights_m)


def _costs(numbers: NumberReader, column: int | None) -> Floats:
    table = numbers.table
    if column is None:
        return np.ones(len(table.rows))
    costs = numbers.strict(column)
    if (wrong := (costs < 0) | (costs > 1e9)).any():
        raise table.fault(
            int(wrong.argmax()), column, "is out of range. Give 0 or more, with 1 for an ordinary site."
        )
    table.rows.warn(np.isnan(costs), f"with no cost in {table.header[column]!r}: 1 is used.")
    costs = np.nan_to_num(costs, nan=1.0)
    if np.median(costs) > _MONEY_LIKE_COST:
        warnings.warn(
            f"{table.path}: the costs in {table.header[column]!r} look like money, and will outweigh "
            "interference and shape. Scale them so that an ordinary site costs 1, or lower `weights.sites`.",
            InputWarning,
            stacklevel=2,
        )
    return costs
