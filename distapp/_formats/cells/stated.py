"""What the rows of a table state, in our units, before it is moved onto the steps that a plan takes."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._formats.cells import angles
from distapp._formats.cells.beamwidths import heed_beamwidths
from distapp._formats.cells.carriers import carrier_names
from distapp._formats.cells.columns import FIELDS, CellTable
from distapp._formats.cells.grouping import sector_column
from distapp._formats.cells.kinds import Models
from distapp._formats.cells.power import read_powers
from distapp._formats.cells.rows import CellRows, TableKeys, read_cell_rows
from distapp._formats.crs_checks import Floats
from distapp._formats.north import North
from distapp._formats.table import headers
from distapp._formats.table.account import note_text
from distapp._model.errors import InputError
from distapp._model.instance import Instance
from distapp._model.radio import AntennaType, Radio


@dataclass(frozen=True, eq=False)
class Stated:
    """By row. A column of -1 or None is none."""

    rows: CellRows
    types: list[AntennaType]
    carriers: list[str]
    power_dbm: Floats  # at the port
    written_azimuth_deg: Floats  # from the table's own north
    azimuth_deg: Floats  # from grid north
    downtilt_deg: Floats
    mechanical_tilt_deg: Floats
    power_columns: NDArray[np.intp]
    tilt_columns: NDArray[np.intp]
    type_column: int | None
    sector_column: int | None
    name_column: int | None


def read_stated(path: str | Path, instance: Instance, keys: TableKeys) -> Stated | None:
    """None for a table with no rows."""
    radio = instance.radio
    keys = replace(keys, carriers=radio.carriers)
    rows = read_cell_rows(path, instance.sites, instance.grid, keys, [kind.name for kind in radio.types])
    if not len((cells := rows.cells).table.rows):
        return None
    models, azimuth_texts = (
        Models(cells, radio, keys.pattern_files),
        cells.texts(angles.azimuth_column(cells)[1]),
    )
    types = heed_beamwidths(rows, models.kinds(azimuth_texts), models.column, radio)
    carriers = carrier_names(cells, radio.carriers)
    kinds = _on_carriers(cells, radio, types, carriers)
    directive = np.array([kind.directive for kind in kinds], bool)
    written_deg = azimuth_deg = angles.read_azimuths(cells, directive)
    by_name = {carrier.name: carrier for carrier in radio.carriers}
    power_dbm, power_columns = read_powers(cells, kinds, [by_name.get(name) for name in carriers])
    tilt_deg, mechanical_deg, tilt_columns = angles.read_tilts(cells, kinds, directive)
    north = North.at(instance, rows.site)
    if directive.any() and angles.counts_from_true_north(cells, north, rows.placer.has_places) and north:
        azimuth_deg = np.where(directive, north.to_grid_deg(written_deg), 0)
    sector_at = sector_column(cells, rows.site.tolist(), carriers)
    return Stated(
        *(rows, types, carriers, power_dbm, written_deg, azimuth_deg, tilt_deg, mechanical_deg),
        *(
            power_columns,
            tilt_columns,
            models.column,
            sector_at,
            _name_column(rows, sector_at, any(carriers)),
        ),
    )


def _on_carriers(
    cells: CellTable, radio: Radio, types: list[AntennaType], carriers: list[str]
) -> list[AntennaType]:
    """Each row's type, as it radiates on the row's carrier."""
    for row, (kind, carrier) in enumerate(zip(types, carriers, strict=True)):
        if not kind.takes(carrier):
            others = ", ".join(other.name for other in radio.types if other.takes(carrier))
            mend = f"Add it to `antennas.{kind.name}.carriers`" + f", or use one of {others}" * bool(others)
            raise InputError(
                f"{cells.table.rows.place(row)}: antenna type {kind.name!r} cannot take carrier {carrier!r}. "
                f"{mend}."
            )
    return [kind.on(carrier) for kind, carrier in zip(types, carriers, strict=True)]


def _name_column(rows: CellRows, sector_at: int | None, has_carriers: bool) -> int | None:
    """The first that tells the cells apart, or else the best spelled."""
    cells = rows.cells
    columns = [c for c in cells.candidates("name") if c != sector_at or "name" in cells.named]
    if "sector" in cells.named and "name" not in cells.named and not has_carriers:
        columns = cells.candidates("sector") + columns  # on one carrier, a sector is a cell
    if "name" not in cells.named and not cells.is_plan:
        general = [
            *headers.columns_of(cells.table, headers.SITE_NAME),
            *headers.columns_of(cells.table, headers.SITE_ID),
        ]
        columns += [
            c for c in general if c != rows.placer.column and not FIELDS["site"].fits(cells.table.header[c])
        ]
    names = {column: list(filter(None, cells.table.texts(column))) for column in columns}
    distinct = (column for column in columns if len(set(names[column])) == len(names[column]))
    column = next(distinct, columns[0] if columns else None)
    note_text(cells.table, column, FIELDS["name"].what)
    return column
