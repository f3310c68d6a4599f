"""The plan file: one row a cell, in the order that ties are broken in."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from distapp._formats.cells import angles
from distapp._formats.cells.bands import warn_of_bands
from distapp._formats.cells.beamwidths import heed_beamwidths
from distapp._formats.cells.carriers import carrier_names
from distapp._formats.cells.cell_locks import locks_text, read_locks
from distapp._formats.cells.columns import FIELDS, CellTable
from distapp._formats.cells.grouping import grouped, sector_column
from distapp._formats.cells.kinds import Models
from distapp._formats.cells.power import read_powers
from distapp._formats.cells.rows import CellRows, TableKeys, read_cell_rows
from distapp._formats.cells.steps import Steps
from distapp._formats.north import North
from distapp._formats.spreadsheet import defuse, write_csv
from distapp._formats.table import headers
from distapp._formats.table.account import note_text
from distapp._model.errors import InputError
from distapp._model.instance import Instance, Sites
from distapp._model.plan import LOCKABLE, Antenna, Plan, mount_of
from distapp._model.radio import AntennaType, Radio

SAME_HEIGHT_M = 0.05
# How far out of range, in dB or degrees, an operator's setting may be. More means a wrong unit or column.
CELL_TABLE_SLACK = 10.0


@dataclass(frozen=True)
class CellPlan:
    plan: Plan
    states_heights: bool
    cells: CellTable | None = None  # a row for each antenna
    sector_column: int | None = None


def write_plan(
    path: str | Path, plan: Plan, azimuth_column: str = "azimuth_deg", *, names_sectors: bool = True
) -> None:
    """A further column is written only if it says something. With carriers, the sectors always do."""
    has_carriers = any(cell.carrier for cell in plan)
    has_sectors = has_carriers or (names_sectors and any(cell.sector for cell in plan))
    columns = {
        azimuth_column if name == "azimuth_deg" else name: [getattr(cell, name) for cell in plan]
        for name in ("site", *LOCKABLE, *["carrier"] * has_carriers, *["sector"] * has_sectors)
    }
    # Beside this column, `sector` is known to be ours, and not a user's name for the cell.
    if has_sectors or any(cell.mechanical_tilt_deg for cell in plan):
        columns["mechanical_tilt_deg"] = [cell.mechanical_tilt_deg for cell in plan]
    further: dict[str, list[object]] = {
        "locked": [locks_text(cell.locked) for cell in plan],
        "height_m": [cell.height_m for cell in plan],
        "cell": [cell.name for cell in plan],
    }
    columns |= {name: values for name, values in further.items() if any(values)}
    # Other programs read plans, and must find an id such as 007 as it is.
    write_csv(path, list(columns), zip(*columns.values(), strict=True), defuse)


def with_heights(instance: Instance, plan: Iterable[Antenna]) -> Plan:
    """Each antenna with its height, even on a site that offers only one, if the instance knows it."""
    heights_m = instance.sites.mounts.height_m
    known = ((antenna, float(heights_m[mount_of(instance, antenna)])) for antenna in plan)
    return tuple(replace(antenna, height_m=None if math.isnan(m) else m) for antenna, m in known)


def read_plan(
    path: str | Path, instance: Instance, *, adjust: bool = False, keys: TableKeys | None = None
) -> Plan:
    """A plan that is valid on `instance`, from a plan file or an operator's table of cells.

    A setting off its step is rounded, with a warning. With `adjust`, so is any that is out of its range.
    """
    return read_cell_plan(path, instance, adjust, keys or TableKeys()).plan


def read_cell_plan(path: str | Path, instance: Instance, adjust: bool, keys: TableKeys) -> CellPlan:
    sites, radio = instance.sites, instance.radio
    keys = replace(keys, carriers=radio.carriers)
    rows = read_cell_rows(path, sites, instance.grid, keys, [kind.name for kind in radio.types])
    cells, table = rows.cells, rows.cells.table
    if not len(table.rows):
        return CellPlan((), False)
    azimuth_column = angles.azimuth_column(cells)[1]
    models = Models(cells, radio, keys.pattern_files)
    types = heed_beamwidths(rows, models.kinds(cells.texts(azimuth_column)), models.column, radio)
    carriers = carrier_names(cells, radio.carriers)
    kinds = _on_carriers(cells, radio, types, carriers)
    directive = np.array([kind.directive for kind in kinds], bool)
    given_deg = azimuth_deg = angles.read_azimuths(cells, directive)
    by_name = {carrier.name: carrier for carrier in radio.carriers}
    power_dbm, power_columns = read_powers(cells, kinds, [by_name.get(name) for name in carriers])
    tilt_deg, mechanical_deg, tilt_columns = angles.read_tilts(cells, kinds, directive)
    north = North.at(instance, rows.site)
    if directive.any() and angles.counts_from_true_north(cells, north, rows.has_places) and north:
        azimuth_deg = np.where(directive, north.to_grid_deg(given_deg), 0)

    steps = Steps(table, math.inf if adjust else 0 if cells.is_plan else CELL_TABLE_SLACK)
    # Our own sheet gives tenths of a true azimuth only to hit a whole one on the grid.
    is_rounded = not cells.is_plan or azimuth_deg is given_deg
    plan, sector_at = [], sector_column(cells, rows.site.tolist(), carriers)
    names = _cell_names(rows, sector_at, any(carriers))
    further = zip(
        read_locks(cells), _heights_m(rows, sites), names, carriers, cells.texts(sector_at), strict=True
    )
    for row, (kind, rest) in enumerate(zip(kinds, further, strict=True)):
        power_column, tilt_column = (c if c >= 0 else None for c in (power_columns[row], tilt_columns[row]))
        name = types[row].name
        power = steps.within(row, power_column, "power_dbm", power_dbm[row], kind.power_range_dbm, name)
        steps.check_azimuth(row, azimuth_column, given_deg[row], is_rounded=is_rounded)
        tilt = steps.within(row, tilt_column, "downtilt_deg", tilt_deg[row], kind.downtilt_range_deg, name)
        azimuth, mechanical = round(azimuth_deg[row]) % 360, steps.mechanical(row, mechanical_deg[row])
        plan.append(Antenna(sites.ids[rows.site[row]], name, power, azimuth, tilt, *rest, mechanical))
    checked = grouped(cells, radio, tuple(plan))
    warn_of_bands(cells, keys.frequency_mhz, checked)
    steps.report()
    return CellPlan(checked, not np.isnan(rows.height_m).all(), cells, sector_at)


def _on_carriers(
    cells: CellTable, radio: Radio, types: list[AntennaType], carriers: list[str]
) -> list[AntennaType]:
    """Each row's type, as it radiates on the row's carrier."""
    for row, (kind, carrier) in enumerate(zip(types, carriers, strict=True)):
        if not kind.takes(carrier):
            others = ", ".join(other.name for other in radio.types if other.takes(carrier))
            raise InputError(
                f"{cells.table.rows.place(row)}: antenna type {kind.name!r} cannot take carrier {carrier!r}. "
                f"Add it to `antennas.{kind.name}.carriers`"
                + f", or use one of {others}" * bool(others)
                + "."
            )
    return [kind.on(carrier) for kind, carrier in zip(types, carriers, strict=True)]


def _cell_names(rows: CellRows, sector_at: int | None, has_carriers: bool) -> list[str]:
    """From the first column that tells the cells apart, or else the best spelled."""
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
            c for c in general if c != rows.site_column and not FIELDS["site"].fits(cells.table.header[c])
        ]
    names = {column: list(filter(None, cells.table.texts(column))) for column in columns}
    distinct = (column for column in columns if len(set(names[column])) == len(names[column]))
    column = next(distinct, columns[0] if columns else None)
    note_text(cells.table, column, FIELDS["name"].what)
    return cells.texts(column)


def _heights_m(rows: CellRows, sites: Sites) -> list[float | None]:
    """The nearest that each row's site offers; None where it offers only one."""
    asked_m = [None if math.isnan(height_m) else height_m for height_m in rows.height_m.tolist()]
    mounts = [
        sites.mount_at(site, height_m) for site, height_m in zip(rows.site.tolist(), asked_m, strict=True)
    ]
    offered_m = sites.mounts.height_m[mounts]
    if (moved := abs(offered_m - rows.height_m) > SAME_HEIGHT_M).any():
        first = int(moved.argmax())
        rows.cells.table.rows.warn(
            moved,
            f"with a height that the site does not offer: the nearest is used, as {offered_m[first]:g} m "
            f"for {asked_m[first]:g} m at {sites.ids[rows.site[first]]}. To score each antenna at its own "
            "height, name this table as `cells.file` in the scenario.",
        )
    rows.cells.table.rows.warn(
        np.isnan(offered_m) & ~np.isnan(rows.height_m),
        "with a height, which is not used: the instance has its path losses for one height a site.",
    )
    return [
        float(height_m) if len(sites.mounts_of[site]) > 1 else None
        for site, height_m in zip(rows.site, offered_m, strict=True)
    ]
