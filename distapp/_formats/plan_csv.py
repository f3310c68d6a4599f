"""The plan file: one row an antenna, in the order that ties are broken in."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from distapp._formats.cells import angles
from distapp._formats.cells.bands import band_advice, warn_of_bands
from distapp._formats.cells.beamwidths import heed_beamwidths
from distapp._formats.cells.columns import FIELDS, CellTable
from distapp._formats.cells.kinds import Models
from distapp._formats.cells.power import read_powers
from distapp._formats.cells.rows import CellRows, TableKeys, read_cell_rows
from distapp._formats.cells.status import NO, YES
from distapp._formats.cells.steps import Steps
from distapp._formats.north import North
from distapp._formats.spreadsheet import defuse, write_csv
from distapp._formats.table import headers
from distapp._formats.table.account import note_default, note_text
from distapp._model.errors import InputError
from distapp._model.instance import Instance, Sites
from distapp._model.plan import LOCKABLE, Antenna, Plan, mount_of
from distapp._model.radio import Radio

SAME_HEIGHT_M = 0.05
# How far out of range, in dB or degrees, an operator's setting may be. More means a wrong unit or column.
CELL_TABLE_SLACK = 10.0
_VALUE_LOCK = "pci"  # or the channels, which are no setting of an antenna


@dataclass(frozen=True)
class CellPlan:
    plan: Plan
    states_heights: bool
    cells: CellTable | None = None  # a row for each antenna


def write_plan(path: str | Path, plan: Plan, azimuth_column: str = "azimuth_deg") -> None:
    """Each of the columns `locked`, `height_m` and `cell` is written only if some antenna has a value."""
    further: dict[str, list[object]] = {
        "locked": [locks_text(antenna.locked) for antenna in plan],
        "height_m": [antenna.height_m for antenna in plan],
        "cell": [antenna.name for antenna in plan],
    }
    columns = {
        azimuth_column if name == "azimuth_deg" else name: [getattr(antenna, name) for antenna in plan]
        for name in ("site", *LOCKABLE)
    } | {name: values for name, values in further.items() if any(values)}
    # Other programs read plans, and must find an id such as 007 as it is.
    write_csv(path, list(columns), zip(*columns.values(), strict=True), defuse)


def locks_text(locked: frozenset[str]) -> str:
    return "all" if locked >= set(LOCKABLE) else " ".join(name for name in LOCKABLE if name in locked)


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
    rows = read_cell_rows(path, sites, instance.grid, keys, [kind.name for kind in radio.types])
    cells, table = rows.cells, rows.cells.table
    if not len(table.rows):
        return CellPlan((), False)
    azimuth_column = angles.azimuth_column(cells)[1]
    models = Models(cells, radio, keys.pattern_files)
    kinds = heed_beamwidths(rows, models.kinds(_texts(cells, azimuth_column)), models.column, radio)
    directive = np.array([kind.directive for kind in kinds], bool)
    given_deg = azimuth_deg = angles.read_azimuths(cells, directive)
    power_dbm, power_columns = read_powers(cells, kinds, radio)
    tilt_deg, tilt_columns = angles.read_tilts(cells, kinds, directive)
    north = North.at(instance, rows.site)
    if directive.any() and angles.counts_from_true_north(cells, north, rows.has_places) and north:
        azimuth_deg = np.where(directive, north.to_grid_deg(given_deg), 0)

    steps = Steps(table, math.inf if adjust else 0 if cells.is_plan else CELL_TABLE_SLACK)
    # Our own sheet gives tenths of a true azimuth only to hit a whole one on the grid.
    is_rounded = not cells.is_plan or azimuth_deg is given_deg
    plan, locks = [], [locked - {_VALUE_LOCK} for locked in _locks(cells)]
    further = zip(locks, _heights_m(rows, sites), _cell_names(rows), strict=True)
    for row, (kind, (locked, height_m, name)) in enumerate(zip(kinds, further, strict=True)):
        power_column, tilt_column = (c if c >= 0 else None for c in (power_columns[row], tilt_columns[row]))
        power = steps.within(row, power_column, "power_dbm", power_dbm[row], kind.power_range_dbm, kind.name)
        steps.check_azimuth(row, azimuth_column, given_deg[row], is_rounded=is_rounded)
        tilt = steps.within(
            row, tilt_column, "downtilt_deg", tilt_deg[row], kind.downtilt_range_deg, kind.name
        )
        azimuth = round(azimuth_deg[row]) % 360
        plan.append(
            Antenna(sites.ids[rows.site[row]], kind.name, power, azimuth, tilt, locked, height_m, name)
        )
    _check_sites(cells, radio, plan)
    warn_of_bands(cells, keys.frequency_mhz, plan)
    steps.report()
    return CellPlan(tuple(plan), not np.isnan(rows.height_m).all(), cells)


def _texts(cells: CellTable, column: int | None) -> list[str]:
    return [""] * len(cells.table.rows) if column is None else cells.table.texts(column)


def _cell_names(rows: CellRows) -> list[str]:
    """From the first column that tells the cells apart, or else the best spelled."""
    cells = rows.cells
    columns = cells.candidates("name")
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
    return _texts(cells, column)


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


def read_value_locks(cells: CellTable) -> list[bool]:
    """By row: whether its PCI or its channels are locked."""
    return [_VALUE_LOCK in locked for locked in _locks(cells)]


def _locks(cells: CellTable) -> list[frozenset[str]]:
    column = cells.column("locked")
    default = "" if cells.is_plan else cells.defaults.get("locked", "")
    note_text(cells.table, column, "lock")
    if default:
        note_default(cells.table, column, "lock", np.array(_texts(cells, column)) == "", default)
    locks = []
    for row, text in enumerate(_texts(cells, column)):
        if (found := _parse_locks(text or default)) is None:
            what = "is not a lock. Write `all`, some of type, power, azimuth, downtilt and pci, or nothing."
            if column is None or not text:
                raise InputError(f"cells.defaults.locked: {default!r} {what}")
            raise cells.table.fault(row, column, what)
        locks.append(found)
    return locks


def _parse_locks(text: str) -> frozenset[str] | None:
    word = headers.key(text)
    if text in ("", "-") or word in NO or word in ("none", "unlocked"):
        return frozenset()
    if word in YES or word in ("all", "locked"):
        return frozenset((*LOCKABLE, _VALUE_LOCK))
    parts = re.findall(r"[^\s,;|+/]+", text) or [text]
    fields = {name: name for name in LOCKABLE} | {"pci": _VALUE_LOCK, "channels": _VALUE_LOCK}
    names = [next((lock for name, lock in fields.items() if FIELDS[name].fits(part)), "") for part in parts]
    return frozenset(names) if all(names) else None


def _check_sites(cells: CellTable, radio: Radio, plan: list[Antenna]) -> None:
    omnis = {kind.name for kind in radio.types if not kind.directive}
    on_site = defaultdict(list)
    for row, antenna in enumerate(plan):
        on_site[antenna.site].append(row)
    for site, own in on_site.items():
        types, rows = [plan[row].type for row in own], cells.table.rows
        if len(own) > (1 if omnis.intersection(types) else radio.max_sectors):
            most = max(map(len, on_site.values()))
            mend = f"Set `max_sectors: {most}`, or remove" if len(own) > radio.max_sectors else "Remove"
            advice = band_advice(cells, own) or _repeat_advice(cells, plan, own) or f"{mend} the others."
            raise InputError(
                f"{rows.path}, {rows.listing(own)}: site {site!r} cannot carry {', '.join(types[:13])}. "
                f"A site takes one omnidirectional antenna, or up to {radio.max_sectors} directive ones "
                f"(`max_sectors`). {advice}"
            )


def _repeat_advice(cells: CellTable, plan: list[Antenna], rows: list[int]) -> str | None:
    """More sectors are no mend for a cell that is listed twice."""
    for first, again in combinations(rows[:50], 2):
        one, other = plan[first], plan[again]
        if (one.name and one.name == other.name) or (one.type, one.azimuth_deg) == (
            other.type,
            other.azimuth_deg,
        ):
            same = (
                f"are both named {one.name!r}"
                if one.name and one.name == other.name
                else "point the same way"
            )
            lines = cells.table.rows.listing([first, again])
            return f"The antennas on {lines} {same}. If they are one cell, remove one."
    return None
