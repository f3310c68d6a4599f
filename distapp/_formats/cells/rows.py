"""The rows of a cell table that are antennas on air in the region, each with its site and its height."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._formats.assumptions import warn_assumed
from distapp._formats.cells.carriers import keep_listed
from distapp._formats.cells.columns import AZIMUTHS, POWERS, CellTable, expected_names
from distapp._formats.cells.merged import fill_merged_cells
from distapp._formats.cells.placing import NOWHERE, Placer
from distapp._formats.cells.status import switched_off, warn_of_unknown_status
from distapp._formats.crs_checks import Floats
from distapp._formats.heights import is_above_sea, read_heights_m
from distapp._formats.site_ids import ONE_SITE_M
from distapp._formats.specs import CellsSpec, SitesSpec
from distapp._formats.table import cell_headers, headers, read_table
from distapp._formats.table.account import note_default, note_text, stand_in
from distapp._formats.table.lookalikes import column_names
from distapp._formats.table.numbers import NumberReader
from distapp._formats.table.units import LENGTH, read_quantity
from distapp._model.carrier import Carrier
from distapp._model.errors import InputError
from distapp._model.grid import Grid
from distapp._model.instance import Sites


@dataclass(frozen=True)
class TableKeys:
    """What a scenario says that bears on reading a cell table."""

    cells: CellsSpec = field(default_factory=CellsSpec)
    sites: SitesSpec = field(default_factory=SitesSpec)
    merge_within_m: float = 0.0
    frequency_mhz: float | None = None  # None where the instance was built earlier
    pattern_files: Mapping[str, str] = field(default_factory=dict)  # by antenna type
    carriers: tuple[Carrier, ...] = ()  # if they have names, the rows on none of them are left out


@dataclass(frozen=True, eq=False)
class CellRows:
    cells: CellTable
    site: NDArray[np.intp]
    height_m: Floats  # NaN where neither the row nor a default gives one
    placer: Placer


def read_cell_rows(
    path: str | Path, sites: Sites, grid: Grid, keys: TableKeys, type_names: Collection[str] = ()
) -> CellRows:
    spec, source = keys.cells, keys.sites
    is_source = bool(source.file) and Path(source.file or "").resolve() == Path(path).resolve()
    is_source &= spec.layer in (None, source.layer)  # a workbook may hold a sheet of each
    if is_source:
        inherited = {"layer": source.layer, "encoding": source.encoding, "decimal": source.decimal}
        spec = replace(spec, **{name: getattr(spec, name) or value for name, value in inherited.items()})  # type: ignore[arg-type]
    words = [*sites.ids, *type_names]
    try:
        table = read_table(
            path, layer=spec.layer, encoding=spec.encoding, columns=expected_names(spec), words=words
        )
    except InputError as error:
        raise InputError(re.sub("`(layer|encoding)`", r"`cells.\1`", str(error))) from None
    cells = CellTable(headers.with_units(table, source.units) if is_source else table, spec)
    cells.apply_units(strict=not cells.is_plan)
    if source.height is not None and (is_source or headers.has_column(table, source.height)):
        cells.named.setdefault("height_m", source.height)
    fill_merged_cells(cells)
    cells.apply_where(strict=not cells.is_plan)
    _restore_order(cells)

    placer = Placer(cells, sites, grid, source, is_source)
    is_antenna = _is_antenna(cells, placer)
    cells.table.rows.warn(~is_antenna, "skipped, for lack of both antenna settings and a known site.")
    cells.keep(is_antenna)
    _drop_copies(cells)
    off, telling = switched_off(cells)
    cells.table.rows.warn(off, f"left out, as switched off in {column_names(cells.table, telling)}.")
    cells.keep(~off)
    warn_of_unknown_status(cells)
    keep_listed(cells, keys.carriers)
    site = placer.sites(keys.merge_within_m)
    note_text(cells.table, placer.column, "site")
    if len(table.rows) and (site == NOWHERE).all():
        why_none = placer.why_outside() if len(site) else "None has settings and is switched on."
        raise InputError(
            f"{table.path}: none of its rows is an antenna that is on air in the region. {why_none} "
            f"Check the file, and the `cells` keys. {headers.list_columns(table)}"
        )
    cells.keep(site != NOWHERE)
    _warn_of_offsets(cells)
    height_m = _heights_m(cells, source.height_m if is_source else np.nan)
    return CellRows(cells, site[site != NOWHERE], height_m, placer)


def _restore_order(cells: CellTable) -> None:
    """A table that is grouped by site says in which order ties were broken. New rows come last."""
    if cells.is_plan and (column := headers.find_column(cells.table, cell_headers.PLAN_ROW)) is not None:
        order = np.argsort(NumberReader(cells.table).lenient(column), kind="stable")
        cells.table = cells.table.in_order(order.tolist())
        note_text(cells.table, column, cell_headers.PLAN_ROW.what)


def _drop_copies(cells: CellTable) -> None:
    """A cell that is listed twice would interfere with itself. A plan file is taken at its word."""
    if cells.is_plan:
        return
    table, first_rows = cells.table, dict[tuple[object, ...], int]()
    contents = zip(*table.columns, map(str, table.geometries or [None] * len(table.rows)), strict=True)
    firsts = np.array([first_rows.setdefault(content, row) for row, content in enumerate(contents)], np.intp)
    if (is_copy := firsts != np.arange(len(firsts))).any():
        table.rows.warn(is_copy, f"left out, as an exact copy of {table.rows.listing(firsts[is_copy])}.")
        cells.keep(~is_copy)


def _is_antenna(cells: CellTable, placer: Placer) -> NDArray[np.bool_]:
    """False for a row of totals or notes, or a second header."""
    table = cells.table

    def any_cell(fields: Collection[str], pattern: str) -> NDArray[np.bool_]:
        found = np.zeros(len(table.rows), bool)
        for column in (column for name in fields for column in cells.candidates(name)):
            found |= np.array([bool(re.match(pattern, text)) for text in table.texts(column)], bool)
        return found

    sites = [""] * len(table.rows) if placer.column is None else table.texts(placer.column)
    known = np.array([placer.is_known(text) for text in sites], bool)
    totals = np.array([headers.key(text) in ("total", "totals", "sum", "合计") for text in sites], bool)
    number = r"\W*\d"
    if cells.candidates("type"):
        settings = any_cell(["type"], ".") & (any_cell([*POWERS, *AZIMUTHS], number) | cells.is_plan)
        return known | settings | (any_cell(AZIMUTHS, number) & ~totals & (not cells.is_plan))
    return known | (
        ~totals & (any_cell([*POWERS, *AZIMUTHS], number) | (not cells.candidates("azimuth_deg")))
    )


def _heights_m(cells: CellTable, sites_default_m: float) -> Floats:
    table, column = cells.table, cells.column("height_m")
    default_m, is_source = cells.default("height_m", LENGTH), not np.isnan(sites_default_m)
    if column is None or ("height_m" not in cells.named and is_above_sea(table, column)):
        if not is_source:  # otherwise this was said when the sites were read
            cells.warn_of_unused("height_m", [], "the table is taken to give no heights")
        column, heights_m = None, np.full(len(table.rows), np.nan)
    else:
        heights_m = read_heights_m(table, column, "cells.columns.height_m", cells.spec.decimal)
    unknown = np.isnan(heights_m)
    if cells.is_plan and (column is None or not is_source):
        return heights_m
    if is_source and column is not None:
        default_m = sites_default_m if np.isnan(default_m) else default_m
        note_default(table, column, "height", unknown, f"{default_m:g} m")
    elif not is_source:
        stand_in(
            table, column, "height", unknown, "the site's" if np.isnan(default_m) else f"{default_m:g} m"
        )
        if column is not None:
            cells.warn_of_qualifiers(column, "height_m", LENGTH)
    return np.where(unknown, default_m, heights_m)


def _warn_of_offsets(cells: CellTable) -> None:
    table, role = cells.table, cell_headers.OFFSET
    for column in headers.columns_of(table, role):
        if (far := abs(read_quantity(table, column, LENGTH, role)) > ONE_SITE_M).any():
            name = table.header[column]
            evidence = f"column {name!r} moves some over {ONE_SITE_M:g} m ({table.rows.listing(far)})"
            warn_assumed(
                table.path, "each antenna stands at its site", evidence, "Give those their own sites."
            )
            return
