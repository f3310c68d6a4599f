"""Tables that give a site once, in cells that are merged over its sectors or left empty below it."""

from dataclasses import replace

import numpy as np

from distapp._formats.cells.columns import AZIMUTHS, CellTable
from distapp._formats.table import headers

_PLACE_ROLES = headers.LONGITUDE, headers.LATITUDE, headers.EASTING, headers.NORTHING


def fill_merged_cells(cells: CellTable) -> None:
    """A sector that names no site continues the row above, wherever all such are empty."""
    table = cells.table
    if cells.is_plan or table.geometries or not len(table.rows) or not cells.has_sectors():
        return
    empty = np.array([[cell == "" for cell in column] for column in table.columns])
    site = cells.candidates("site")[:1]
    place = [column for role in _PLACE_ROLES for column in headers.columns_of(table, role)]
    azimuths = [column for field in AZIMUTHS for column in cells.candidates(field)]
    continues = np.asarray(empty[site or place].all(axis=0) & ~empty[azimuths].all(axis=0))
    # With no column of sites, rows that lack a place are likelier to be incomplete, unless they are many.
    if not (site or place) or not continues.any() or continues[0] or (not site and continues.mean() < 0.5):
        return
    above = np.maximum.accumulate(np.where(continues, 0, np.arange(len(continues))))
    placed = [row for row in np.flatnonzero(continues).tolist() if not empty[place, row].all()]
    if any(table.columns[c][row] != table.columns[c][above[row]] for row in placed for c in place):
        return
    merged = [
        number for number in range(len(empty)) if empty[number, continues].all() and not empty[number].all()
    ]
    columns = tuple(
        [column[row] for row in above] if number in merged else column
        for number, column in enumerate(table.columns)
    )
    names = ", ".join(repr(table.header[number]) for number in merged)
    table.rows.warn(continues, f"taken to continue the row above, as merged cells do, in {names}.")
    cells.table = replace(table, columns=columns)
