"""Azimuths and downtilts, from whichever columns a table gives them in."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from distapp._formats.assumptions import warn_assumed
from distapp._formats.cells.columns import AZIMUTHS, FIELDS, CellTable
from distapp._formats.cells.doubts import warn_of_tenths
from distapp._formats.north import North
from distapp._formats.table import headers
from distapp._formats.table.account import stand_in
from distapp._formats.table.lookalikes import column_names, lookalikes
from distapp._formats.table.numbers import is_empty
from distapp._formats.table.units import ANGLE
from distapp._model.errors import InputError
from distapp._model.radio import AntennaType
from distapp._model.units import DDEG_PER_DEG

Floats = NDArray[np.float64]
NORTHS = "grid_north", "true_north"
NOTABLE_CONVERGENCE_DEG = 1.0
_TILT_PARTS = "mechanical_tilt_deg", "electrical_tilt_deg", "additional_tilt_deg", "uptilt_deg"
_BEAM_WITHIN_DDEG = 300  # of the horizon


def azimuth_column(cells: CellTable) -> tuple[str, int | None]:
    """The field and its column. A column that says which north it counts from comes first."""
    for field in sorted(
        AZIMUTHS, key=lambda field: (field not in cells.named, cells.is_plan and field != "azimuth_deg")
    ):
        if (column := cells.column(field)) is not None:
            stated = [other for other in AZIMUTHS if FIELDS[other].fits(cells.table.header[column])]
            words = re.findall("true|grid", cells.table.unit_of(column).casefold())
            stated = [f"{word}_azimuth_deg" for word in words] + stated
            return (stated[0] if field == "azimuth_deg" and stated else field), column
    return "azimuth_deg", None


def read_azimuths(cells: CellTable, directive: NDArray[np.bool_]) -> Floats:
    """As the table counts them; 0 where an antenna has no direction."""
    field, column = azimuth_column(cells)
    azimuth_deg = _angles(cells, field, column, directive)
    if column is None and "azimuth_deg" in cells.defaults:
        cells.warn_of_unused("azimuth_deg", [], f"every azimuth is taken as {cells.defaults['azimuth_deg']}")
    if column is not None and not cells.is_plan:
        warn_of_tenths(cells, column, field, azimuth_deg, 360)
        north = cells.spec.azimuth_from if field == "azimuth_deg" else field.replace("azimuth_deg", "north")
        mend = "Set `cells.azimuth_from`, or correct the values."
        cells.warn_of_qualifiers(column, field, ANGLE, mend, north or "")
    return _filled(cells, "azimuth_deg", azimuth_deg, column, directive, field)


def counts_from_true_north(cells: CellTable, north: North | None, has_places: bool) -> bool:
    """`north` is that of the table's directive antennas; None if the grid has no CRS."""
    table, asked, (field, column) = cells.table, cells.spec.azimuth_from, azimuth_column(cells)
    if asked not in (None, *NORTHS):
        raise InputError(f"cells.azimuth_from: {asked!r} is not known. Give {' or '.join(NORTHS)}.")
    own_format = cells.is_plan and not has_places and field not in cells.named
    is_true = field == "true_azimuth_deg" or (
        field == "azimuth_deg" and asked == "true_north" and not own_format
    )
    if is_true and north is None:
        raise InputError(
            f"{table.path}: its azimuths count from true north, but the instance has no CRS that says where "
            "that is. Give the bundle a `crs`, or give azimuths from grid north."
        )
    if is_true or north is None or column is None or field != "azimuth_deg":
        return is_true
    if (off_deg := north.largest_convergence_deg()) >= NOTABLE_CONVERGENCE_DEG:
        assumed = f"column {table.header[column]!r} is read from grid north"
        evidence = f"that is up to {off_deg:.1f} degrees off true north here"
        if asked is None and not own_format:
            warn_assumed(table.path, assumed, evidence, f"Set `cells.azimuth_from` to {' or '.join(NORTHS)}.")
        elif asked == "true_north" and not any(
            (folder / "run.json").exists() for folder in table.path.absolute().parents[:2]
        ):
            mend = "Rename it `true_azimuth_deg` or `grid_azimuth_deg`, to say which is meant."
            warn_assumed(table.path, f"{assumed}, as in every plan file", evidence, mend)
    return False


def tilt_columns(cells: CellTable) -> dict[str, int | None]:
    columns = {field: cells.column(field) for field in ("total_tilt_deg", "downtilt_deg", *_TILT_PARTS)}
    if (plain := columns["downtilt_deg"]) is not None:  # one that is named as the tilt may be a part of it
        for field in _TILT_PARTS:
            if columns[field] is None and FIELDS[field].fits(cells.table.header[plain]):
                columns[field], columns["downtilt_deg"] = plain, None
    return columns


def plain_tilt_is_mechanical(cells: CellTable, columns: Mapping[str, int | None]) -> bool:
    """So it is beside an electrical tilt, if no other column could be."""
    given = {field for field, column in columns.items() if column is not None}
    is_whole = cells.is_plan or "downtilt_deg" in cells.named
    return (
        {"downtilt_deg"} < given
        and given.isdisjoint(("total_tilt_deg", "mechanical_tilt_deg"))
        and not is_whole
    )


def read_tilts(
    cells: CellTable, kinds: Sequence[AntennaType], directive: NDArray[np.bool_]
) -> tuple[Floats, Floats, NDArray[np.intp]]:
    """By row: the whole downtilt, its mechanical part, and the column that gave most of it, or -1."""
    table = cells.table
    columns = tilt_columns(cells)
    values = {field: _angles(cells, field, column, directive) for field, column in columns.items()}
    read = {field: column for field, column in columns.items() if column is not None}
    most_deg = max(kind.downtilt_range_deg[1] for kind in kinds)
    for field in () if cells.is_plan else read:
        warn_of_tenths(cells, read[field], field, values[field], most_deg)
        cells.warn_of_qualifiers(read[field], field, ANGLE)
    blamed = _largest_parts(read, values)
    empty = {field: np.isnan(values[field]) for field in _TILT_PARTS}
    for field in "mechanical_tilt_deg", "electrical_tilt_deg":
        values[field] = np.where(np.isnan(values[field]), cells.default(field, ANGLE), values[field])
    whole, plain_deg, mechanical, electrical, additional, uptilt = values.values()

    plain = columns["downtilt_deg"]
    parts = [column for field in _TILT_PARTS if (column := columns[field]) is not None]
    if plain is not None and parts and columns["total_tilt_deg"] is None:
        name = table.header[plain]
        mend = (
            "Name it with `cells.columns.mechanical_tilt_deg` or `cells.columns.downtilt_deg`, to say which."
        )
        if plain_tilt_is_mechanical(cells, columns):
            mechanical, plain_deg = plain_deg, whole
            assumed = f"{name!r} is taken as mechanical, and added to {column_names(table, parts)}"
            warn_assumed(table.path, assumed, "it may be the whole tilt", mend)
        elif (
            "downtilt_deg" not in cells.named
            and not (cells.is_plan and parts == [columns["mechanical_tilt_deg"]])
            and (abs(np.nansum([mechanical, electrical, additional], axis=0) - plain_deg) > 0.5).any()
        ):
            evidence = f"it is not the sum of {column_names(table, parts)}"
            warn_assumed(table.path, f"{name!r} is taken as the whole tilt", evidence, mend)

    added = np.array([mechanical, electrical, additional, -uptilt])
    tilt_deg = np.where(np.isnan(added).all(axis=0), np.nan, np.nansum(added, axis=0))
    is_sum = directive & np.isnan(whole) & np.isnan(plain_deg) & ~np.isnan(tilt_deg)
    for field in _TILT_PARTS:
        if field in read or field in cells.defaults:
            cells.stand_in(field, read.get(field), is_sum & empty[field], "0")
    tilt_deg = np.where(np.isnan(whole), np.where(np.isnan(plain_deg), tilt_deg, plain_deg), whole)
    if cells.is_build_sheet:
        tilt_deg -= [pattern_tilt_deg(kind) for kind in kinds]
    elif not cells.is_plan:
        rest_deg = np.where(np.isnan(electrical), 0, whole - np.nansum([electrical, additional], axis=0))
        mechanical = np.where(np.isnan(mechanical), rest_deg, mechanical)
        includes_electrical = np.where(np.isnan(electrical), ~np.isnan(whole), electrical > 0)
        tilt_deg -= _tilt_in_patterns(cells, kinds, includes_electrical & directive)
        _warn_of_uptilts(cells, tilt_deg)
    if columns["total_tilt_deg"] is None and "downtilt_deg" not in cells.named:
        _warn_of_other_tilts(cells, list(read.values()))
    field, first = next(iter(read.items()), ("downtilt_deg", None))
    if cells.is_plan:  # a default is for the operator's table
        mechanical = np.where(empty["mechanical_tilt_deg"], 0, mechanical)
    mechanical = np.where(directive, np.nan_to_num(mechanical), 0)
    return _filled(cells, "downtilt_deg", tilt_deg, first, directive, field), mechanical, blamed


@lru_cache(maxsize=256)
def pattern_tilt_deg(kind: AntennaType) -> int:
    """The electrical tilt that a type's pattern holds: as its file states it, or else where it peaks."""
    elevation_ddeg = np.arange(-_BEAM_WITHIN_DDEG, _BEAM_WITHIN_DDEG + 1)
    loss_cdb = kind.vertical_cdb[elevation_ddeg]
    peak_deg = round(-elevation_ddeg[loss_cdb == loss_cdb.min()].mean() / DDEG_PER_DEG)
    return (kind.pattern_tilt_deg or max(0, peak_deg)) * kind.directive


def _largest_parts(columns: Mapping[str, int], values: Mapping[str, Floats]) -> NDArray[np.intp]:
    """A column of the whole tilt comes before its parts."""
    sizes = [
        np.where(np.isnan(deg), -1, np.inf if field == "total_tilt_deg" else abs(deg))
        for field, deg in values.items()
    ]
    column_of = np.array([columns.get(field, -1) for field in values], np.intp)
    return np.where(np.max(sizes, axis=0) < 0, -1, column_of[np.argmax(sizes, axis=0)])


def _warn_of_other_tilts(cells: CellTable, used: list[int]) -> None:
    table = cells.table
    dismissed = any(cells.named.get(field) == "" for field in _TILT_PARTS)
    roles = [FIELDS[field] for field in ("downtilt_deg", *_TILT_PARTS)]
    if not dismissed and (unused := sorted({c for role in roles for c in lookalikes(table, role, used)})):
        warn_assumed(
            table.path,
            f"the downtilt comes from {column_names(table, used) if used else '`cells.defaults`'}",
            f"{column_names(table, unused)} may give the downtilt, or a part of it",
            "Name each with `cells.columns.mechanical_tilt_deg`, `electrical_tilt_deg`, "
            "`additional_tilt_deg` "
            'or, for the whole, `downtilt_deg`. If none does, set `cells.columns.additional_tilt_deg: ""`.',
        )


def _angles(cells: CellTable, field: str, column: int | None, directive: NDArray[np.bool_]) -> Floats:
    """NaN where there is no value. What is written for an antenna with no direction does not matter."""
    if column is None:
        return np.full(len(directive), np.nan)
    values = np.where(directive, cells.values(column, field, ANGLE), np.nan)
    for row in np.flatnonzero(np.isnan(values) & directive).tolist():
        if not is_empty(cells.table.columns[column][row]):
            raise cells.table.fault(row, column, "is not an angle. Give one number, in degrees.")
    return values


def _filled(
    cells: CellTable,
    field: str,
    values: Floats,
    column: int | None,
    directive: NDArray[np.bool_],
    read_as: str,
) -> Floats:
    """`read_as` is the field that `column` holds."""
    if field in cells.defaults:
        stand_in(
            cells.table, column, FIELDS[read_as].what, directive & np.isnan(values), cells.defaults[field]
        )
    values = np.where(directive, np.where(np.isnan(values), cells.default(field, ANGLE), values), 0.0)
    if (empty := np.isnan(values)).any():
        if column is None and (found := headers.columns_of(cells.table, FIELDS[field])):
            column = found[0]
        if column is None:
            raise cells.missing(field)
        raise cells.table.fault(
            int(empty.argmax()), column, f"is empty. Fill it, or set `cells.defaults.{field}`."
        )
    return values


def _tilt_in_patterns(cells: CellTable, kinds: Sequence[AntennaType], rows: NDArray[np.bool_]) -> Floats:
    """A pattern that was measured at an electrical tilt has that tilt in it, which must not count twice."""
    tilt_deg = np.where(rows, [pattern_tilt_deg(kind) for kind in kinds], 0.0)
    cells.table.rows.warn(
        tilt_deg > 0,
        "with an electrical tilt and a pattern that is already tilted: only the rest is applied.",
    )
    return tilt_deg


def _warn_of_uptilts(cells: CellTable, tilt_deg: Floats) -> None:
    table = cells.table
    if (tilt_deg < 0).sum() > (tilt_deg > 0).sum() and "uptilt_deg" not in cells.named:
        mend = "If down is negative in this table, name the column with `cells.columns.uptilt_deg`."
        warn_assumed(table.path, "tilts are read as positive downward", "most are negative", mend)
