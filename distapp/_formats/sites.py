"""A file of candidate sites, or a table of cells that gives their sites too."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from distapp._formats.assumptions import warn_assumed
from distapp._formats.cells.columns import CellTable, expected_names
from distapp._formats.cells.merged import fill_merged_cells
from distapp._formats.cells.status import switched_off
from distapp._formats.crs_checks import Floats, to_wgs84
from distapp._formats.heights import MAX_HEIGHT_M, is_above_sea, read_heights_m
from distapp._formats.positions import positions_in, read_points_table
from distapp._formats.site_ids import read_site_ids
from distapp._formats.specs import CellsSpec, SitesSpec
from distapp._formats.table import Rows, headers
from distapp._formats.table.account import note_text, stand_in
from distapp._formats.table.lookalikes import column_names, lookalikes, warn_of_qualifiers, warn_of_unused
from distapp._formats.table.numbers import NumberReader
from distapp._formats.table.units import LENGTH
from distapp._model.errors import InputError, InputWarning

SECTORS_NOTE = "; a row is a sector"
_MONEY_LIKE_COST = 50.0


@dataclass(frozen=True, eq=False)
class SiteRecords:
    """The rows that have usable coordinates, in WGS84. Rows that share an id are one site."""

    ids: tuple[str, ...] | None
    lon: Floats
    lat: Floats
    height_m: Floats
    cost: Floats
    rows: Rows
    notes: tuple[str, ...]  # what was understood, in lines for the user
    are_sectors: bool = False  # each row is an antenna
    states_heights: bool = False


def read_sites(spec: SitesSpec, cells_spec: CellsSpec | None = None) -> SiteRecords:
    check_height("sites.height_m", spec.height_m)
    cells_spec = cells_spec or CellsSpec()
    names = spec.id, spec.height, spec.cost, *expected_names(cells_spec)
    cells = CellTable(read_points_table(spec, "sites", names), cells_spec)
    are_sectors = cells.has_sectors()
    if are_sectors:
        cells.apply_units(strict=False)
    fill_merged_cells(cells)
    cells.apply_where(strict=are_sectors and not cells.is_plan)
    # Where the table is also the plan, a column need be named only once.
    named = {
        field: name
        for field, name in cells.named.items()
        if are_sectors or headers.has_column(cells.table, name)
    }
    cells.named = named
    for key, field in ("id", "site"), ("height", "height_m"), ("x", "x"), ("y", "y"):
        if getattr(spec, key) is None and field in named:
            spec = replace(spec, **{key: named[field]})  # type: ignore[arg-type]
    if are_sectors:
        spec = replace(spec, crs=spec.crs or cells_spec.crs)
    found = positions_in(cells.table, spec)
    table = cells.table = found.table
    lon, lat = to_wgs84(found.crs, found.x, found.y)
    id_column, ids = read_site_ids(table, spec.id, lon, lat, are_sectors)
    default_m = (
        cells.default("height_m", LENGTH) if "height_m" in cells.defaults and are_sectors else spec.height_m
    )
    check_height("cells.defaults.height_m", default_m)
    height_column, heights_m = _heights_m(cells, spec, default_m, are_sectors)
    note_text(table, id_column, "site")
    cost_column = headers.find_column(table, headers.COST, named=spec.cost)
    if cost_column is None and spec.cost is None:
        warn_of_unused(table, headers.COST, [], "every site costs 1", "sites.cost")
    if not are_sectors:
        _warn_of_status(cells)

    def source(column: int | None, otherwise: str) -> str:
        return otherwise if column is None else f"from {table.header[column]!r}"

    notes = (
        f"ids {source(id_column, 'by place')}; heights {source(height_column, f'{default_m:g} m')}; "
        f"costs {source(cost_column, 'equal')}{SECTORS_NOTE * are_sectors}"
    )
    costs = _costs(NumberReader(table, spec.decimal, found.columns), cost_column)
    states_heights = height_column is not None
    return SiteRecords(
        ids, lon, lat, heights_m, costs, table.rows, (*found.notes, notes), are_sectors, states_heights
    )


def check_height(key: str, height_m: float) -> None:
    if not 0 < height_m <= MAX_HEIGHT_M:
        raise InputError(f"{key}: is {height_m:g}. Give a height above 0, up to {MAX_HEIGHT_M:g} m.")


def _heights_m(
    cells: CellTable, spec: SitesSpec, default_m: float, are_sectors: bool
) -> tuple[int | None, Floats]:
    table, named = cells.table, spec.height
    if are_sectors and named is None:
        column = cells.column("height_m")
    else:
        column = headers.find_column(table, headers.HEIGHT, named=named)
    if column is not None and (named or not is_above_sea(table, column)):
        try:
            heights_m = read_heights_m(table, column, "height", spec.decimal or cells.spec.decimal)
        except InputError:
            # A word such as "altura" also means the altitude of the ground.
            if named or are_sectors or headers.CERTAIN_HEIGHT.fits(table.header[column]):
                raise
        else:
            unknown = np.isnan(heights_m)
            stand_in(table, column, "height", unknown, f"{default_m:g} m")
            warn_of_qualifiers(table, column, headers.HEIGHT, LENGTH, "sites")
            return column, np.where(unknown, default_m, heights_m)
    if named is None:
        assumed = f"every mast is given {default_m:g} m"
        altitudes = [c for c in lookalikes(table, headers.HEIGHT, []) if is_above_sea(table, c)]
        warn_of_unused(table, headers.HEIGHT, altitudes, assumed, "sites.height")
        if altitudes:
            evidence = f"{column_names(table, altitudes)} gives a height above sea level"
            mend = 'Add a column of heights above the ground, or set `sites.height: ""`.'
            warn_assumed(table.path, assumed, evidence, mend)
    stand_in(table, None, "height", np.ones(len(table.rows), bool), f"{default_m:g} m")
    return None, np.full(len(table.rows), float(default_m))


def _warn_of_status(cells: CellTable) -> None:
    off, telling = switched_off(cells)
    if telling:
        table = cells.table
        warn_assumed(
            table.path,
            "every row is taken as a candidate site",
            f"{column_names(table, telling)} marks {off.sum():,} as unused ({table.rows.listing(off)})",
            f"Choose the rows with `cells.where: {{{table.header[telling[0]]}: [...]}}`.",
        )


def _costs(numbers: NumberReader, column: int | None) -> Floats:
    table = numbers.table
    if column is None:
        stand_in(table, None, "cost", np.ones(len(table.rows), bool), "1")
        return np.ones(len(table.rows))
    costs = numbers.strict(column, what="cost")
    if (wrong := (costs < 0) | (costs > 1e9)).any():
        raise table.fault(
            int(wrong.argmax()), column, "is out of range. Give 0 or more, with 1 for an ordinary site."
        )
    stand_in(table, column, "cost", np.isnan(costs), "1")
    costs = np.nan_to_num(costs, nan=1.0)
    if np.median(costs) > _MONEY_LIKE_COST:
        warnings.warn(
            f"{table.path}: the costs in {table.header[column]!r} look like money, and will outweigh "
            "interference and shape. Scale them with `sites.units`, so that an ordinary site costs 1, "
            "or lower `weights.sites`.",
            InputWarning,
            stacklevel=2,
        )
    return costs
