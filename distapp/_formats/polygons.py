"""Polygons with their attributes, from any vector file."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from distapp._formats.crs_checks import WGS84, Floats, choose_crs, on_the_map
from distapp._formats.table import Rows, Table, headers, read_table
from distapp._formats.table.base import Geometry
from distapp._formats.table.numbers import NumberReader
from distapp._model.errors import InputError

Parts = list[list[Floats]]  # the rings of each polygon of a geometry, the outer one first
_WELL_KNOWN = re.compile(r"(?:SRID=\d+;)?(MULTI)?POLYGON ?Z?M? ?(\(.*)", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True, eq=False)
class Polygons:
    geometries: list[Geometry]  # GeoJSON MultiPolygons, with closed rings in two dimensions
    crs: str
    table: Table  # their attributes

    @property
    def rows(self) -> Rows:
        return self.table.rows

    def numbers(self, name: str) -> Floats | None:
        """An attribute by polygon, with NaN where it is empty. None if the file has no such attribute."""
        column = headers.find_column(self.table, headers.Role(name, name))
        return None if column is None else NumberReader(self.table).strict(column)


def read_polygons(path: str | Path, crs: str | None = None, layer: str | None = None) -> Polygons:
    table = read_table(path, layer=layer)
    shapes = [polygon_parts(geometry) for geometry in table.geometries or ()]
    if None in shapes:
        raise InputError(
            f"{table.rows.place(shapes.index(None))}: is not a valid polygon. "
            "Give each ring at least three corners, each a pair of numbers."
        )
    polygons = [parts for parts in shapes if parts]
    if not polygons:
        raise InputError(
            f"{path}: holds no polygons. Give GeoJSON, KML, a GeoPackage or a shapefile that does."
        )
    is_polygon = np.array([bool(parts) for parts in shapes])
    table.rows.warn(~is_polygon, "skipped, for lack of a polygon.")
    table = table.only(is_polygon)

    chosen = choose_crs(table.path, crs, table.crs)
    corners = [np.concatenate([ring for part in parts for ring in part]) for parts in polygons]
    rows = table.rows[np.repeat(np.arange(len(corners)), [len(xy) for xy in corners])]
    x, y = np.concatenate(corners).T
    if (off := ~on_the_map(rows, chosen, x, y) & ((x != 0) | (y != 0))).any():
        raise InputError(f"{rows.place(int(off.argmax()))}: has a corner that is not on the map. Correct it.")
    geometries = [
        {"type": "MultiPolygon", "coordinates": [[ring.tolist() for ring in part] for part in parts]}
        for parts in polygons
    ]
    return Polygons(geometries, chosen.to_string() if chosen else WGS84, table)


def polygon_parts(geometry: object) -> Parts | None:
    """Of a GeoJSON geometry, or of well-known text. None if it is damaged."""
    try:
        return [[_ring(ring) for ring in part] for part in _parts(geometry) if part]
    except (TypeError, ValueError, KeyError, OverflowError, RecursionError):
        return None


def _parts(geometry: object) -> list[Any]:
    match geometry:
        case str() if text := _WELL_KNOWN.match(geometry):
            corners = re.sub(r"([^\s(),]+)\s+([^\s(),]+)[^(),]*", r"[\1,\2]", text[2])
            rings = json.loads(corners.replace("(", "[").replace(")", "]"))
            return rings if text[1] else [rings]
        case {"type": "Polygon", "coordinates": rings}:
            return [rings]
        case {"type": "MultiPolygon", "coordinates": parts}:
            return list(parts)
        case {"type": "GeometryCollection", "geometries": members}:
            return [part for member in members for part in _parts(member)]
        case None | {"type": "Point" | "MultiPoint" | "LineString" | "MultiLineString"}:
            return []
    raise ValueError("not a geometry")


def _ring(positions: Any) -> Floats:
    ring = np.array([position[:2] for position in positions], np.float64)
    if ring.shape[1:] != (2,) or len(ring) < 3 or not np.isfinite(ring).all():
        raise ValueError("not a ring")
    return ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]])
