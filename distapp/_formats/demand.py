"""A file of demand at points, in the cells of a census grid, or in polygons."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from distapp._formats.assumptions import warn_assumed
from distapp._formats.crs_checks import Floats
from distapp._formats.polygons import Parts, polygon_parts
from distapp._formats.positions import positions_in, read_points_table
from distapp._formats.specs import DemandSpec
from distapp._formats.table import Rows, Table, headers
from distapp._formats.table.base import Geometry
from distapp._formats.table.numbers import NumberReader
from distapp._model.errors import InputError

_OUTLINE = "distapp outline"
_TRAFFIC_UNIT = re.compile(r"(?<![a-z])(m?erl(?:angs?)?|[kmg]?bps|[kmg]bit/?s?|[kmgt]b(?:/s)?)(?![a-z])")


@dataclass(frozen=True, eq=False)
class DemandRecords:
    """The rows that have usable coordinates, in the file's own CRS."""

    x: Floats
    y: Floats
    crs: str
    value: Floats  # as in the file, before `erlang_per_unit`
    rows: Rows
    notes: tuple[str, ...]  # what was understood, in lines for the user
    shapes: list[Parts]  # by row, round its x and y; empty for a point
    value_title: str  # with its unit


def read_demand_points(spec: DemandSpec, in_mbps: bool = False) -> DemandRecords:
    table = read_points_table(spec, "demand", [spec.value])
    found = positions_in(table if spec.x else _with_centres(table), spec)
    table = found.table
    column = _value_column(table, spec)
    if column is not None:
        _warn_of_unit(table, column, spec, in_mbps)
    if column is None:
        value, source = np.ones(len(table.rows)), "1 for each row"
    else:
        value = NumberReader(table, spec.decimal, found.columns).strict(column)
        source = repr(table.header[column])
        if (value < 0).any():
            raise table.fault(
                int(np.argmax(value < 0)), column, "is negative. Leave a cell with no data empty."
            )
        if np.isnan(value).all():
            raise InputError(
                f"{table.path}: column {source} is empty. Fill it, or name another with `value`."
            )
        table.rows.warn(np.isnan(value), f"with no value in {source}: 0 is used.")
        value = np.nan_to_num(value)
    notes = (*found.notes, f"values from {source}, {value.sum():,.10g} in all")
    shapes = [(place or {}).get(_OUTLINE, []) for place in table.geometries or ()]
    title = "" if column is None else f"{table.header[column]} {table.unit_of(column)}".strip()
    return DemandRecords(found.x, found.y, found.crs, value, table.rows, notes, shapes, title)


def _with_centres(table: Table) -> Table:
    """Each polygon becomes a point that carries its outline, so that its place is checked like any other."""
    places: list[Any] = table.geometries or []
    if not any(places):
        texts = headers.columns_of(table, headers.WELL_KNOWN_TEXT)
        if not texts or any(headers.columns_of(table, role) for role in (headers.LONGITUDE, headers.EASTING)):
            return table
        places = [_as_point(text) or text for text in table.texts(texts[0])]
    shapes = [polygon_parts(place) for place in places]
    if not any(shapes):
        return table

    def centred(parts: Parts) -> Geometry:
        corners = np.concatenate([part[0] for part in parts])
        centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
        outline = [[ring - centre for ring in part] for part in parts]
        return {"type": "Point", "coordinates": centre.tolist(), _OUTLINE: outline}

    others = [place if isinstance(place, dict) else None for place in places]
    centres = [centred(parts) if parts else other for parts, other in zip(shapes, others, strict=True)]
    return replace(table, geometries=centres)


def _as_point(text: str) -> Geometry | None:
    point = re.fullmatch(r"POINT ?Z?M? ?\((.*)\)", text, re.IGNORECASE)
    return {"type": "Point", "coordinates": point[1].split()} if point else None


def _value_column(table: Table, spec: DemandSpec) -> int | None:
    if spec.value == "":
        return None
    return headers.named_column(table, spec.value) if spec.value else _usual_value_column(table)


def _warn_of_unit(table: Table, column: int, spec: DemandSpec, in_mbps: bool) -> None:
    """Unless the scenario says what a unit of the column is worth."""
    unit, key, example = (
        ("Mbit/s", "mbps_per_unit", 0.001) if in_mbps else ("Erlang", "erlang_per_unit", 0.005)
    )
    if getattr(spec, key) != 1:
        return
    name = table.header[column]
    assumed = f"each unit of {name!r} is taken as a whole {unit}"
    stated = _TRAFFIC_UNIT.findall(f"{name} {table.unit_of(column)}".casefold())
    if headers.PEOPLE.fits(name):
        mend = f"Set `{key}` to the busy-hour traffic of one, such as {example}."
        warn_assumed(table.path, assumed, "it seems to count people", mend)
    elif stated and not stated[-1].startswith(("mbps", "mbit", "mb/s") if in_mbps else "erl"):
        warn_assumed(
            table.path, assumed, f"the column is marked {stated[-1]!r}", f"Set `{key}` to convert it."
        )


def _usual_value_column(table: Table) -> int:
    matches = [
        column
        for column, name in enumerate(table.header)
        if headers.TRAFFIC.rank(name) is not None or headers.PEOPLE.rank(name) is not None
    ]
    if len(matches) != 1:
        raise InputError(
            f"{table.path}: it is not clear which column holds the demand. Name it with `value`, "
            f'or set `value: ""` to count each row as 1. {headers.list_columns(table)}'
        )
    return matches[0]
