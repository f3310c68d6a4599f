"""The plan file: one row a cell, in the order that ties are broken in."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from distapp._formats.cells import angles
from distapp._formats.cells.bands import warn_of_bands
from distapp._formats.cells.cell_locks import locks_text, read_locks
from distapp._formats.cells.columns import CellTable
from distapp._formats.cells.grouping import grouped
from distapp._formats.cells.rows import CellRows, TableKeys
from distapp._formats.cells.stated import Stated, read_stated
from distapp._formats.cells.steps import Steps
from distapp._formats.spreadsheet import defuse, write_csv
from distapp._model.instance import Instance, Sites
from distapp._model.plan import LOCKABLE, Antenna, Plan, mount_of

SAME_HEIGHT_M = 0.05
# How far out of range, in dB or degrees, an operator's setting may be. More means a wrong unit or column.
CELL_TABLE_SLACK = 10.0


@dataclass(frozen=True)
class CellPlan:
    plan: Plan
    states_heights: bool
    stated: Stated | None = None

    @property
    def cells(self) -> CellTable | None:
        """A row for each cell."""
        return self.stated.rows.cells if self.stated else None


def write_plan(
    path: str | Path,
    plan: Plan,
    azimuth_column: str = "azimuth_deg",
    *,
    names_sectors: bool = True,
    more: Mapping[str, list] | None = None,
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
    columns |= {name: values for name, values in further.items() if any(values)} | dict(more or {})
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
    if (stated := read_stated(path, instance, keys)) is None:
        return CellPlan((), False)
    sites, rows, cells = instance.sites, stated.rows, stated.rows.cells
    steps = Steps(cells.table, math.inf if adjust else 0 if cells.is_plan else CELL_TABLE_SLACK)
    # Our own sheet gives tenths of a true azimuth only to hit a whole one on the grid.
    is_rounded = not cells.is_plan or stated.azimuth_deg is stated.written_azimuth_deg
    plan, azimuth_column = [], angles.azimuth_column(cells)[1]
    names, sectors = cells.texts(stated.name_column), cells.texts(stated.sector_column)
    further = zip(read_locks(cells), _heights_m(rows, sites), names, stated.carriers, sectors, strict=True)
    for row, rest in enumerate(further):
        name, kind = stated.types[row].name, stated.types[row].on(stated.carriers[row])
        power_at, tilt_at = (
            c[row] if c[row] >= 0 else None for c in (stated.power_columns, stated.tilt_columns)
        )
        power = steps.within(row, power_at, "power_dbm", stated.power_dbm[row], kind.power_range_dbm, name)
        steps.check_azimuth(row, azimuth_column, stated.written_azimuth_deg[row], is_rounded=is_rounded)
        tilt = steps.within(
            row, tilt_at, "downtilt_deg", stated.downtilt_deg[row], kind.downtilt_range_deg, name
        )
        azimuth = round(stated.azimuth_deg[row]) % 360
        mechanical = steps.mechanical(row, stated.mechanical_tilt_deg[row])
        plan.append(Antenna(sites.ids[rows.site[row]], name, power, azimuth, tilt, *rest, mechanical))
    checked = grouped(cells, instance.radio, tuple(plan))
    warn_of_bands(cells, keys.frequency_mhz, checked)
    steps.report()
    return CellPlan(checked, not np.isnan(rows.height_m).all(), stated)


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
