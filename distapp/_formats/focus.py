"""A re-tune's focus area: polygons in the grid's own coordinates."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyproj import Transformer

from distapp._formats.crs_checks import Floats
from distapp._formats.polygons import Parts, polygon_parts, read_polygons
from distapp._formats.table import read_table
from distapp._model.errors import InputError
from distapp._model.grid import Grid


def read_focus(path: str | Path, grid: Grid) -> Parts:
    """A grid with no CRS takes the file's numbers as its own."""
    if not grid.crs:
        parts = [part for shape in read_table(path).geometries or () for part in polygon_parts(shape) or ()]
        if not parts:
            raise InputError(f"{path}: holds no polygons. Give GeoJSON with corners in the grid's metres.")
        return parts
    polygons = read_polygons(path)
    to_grid = Transformer.from_crs(polygons.crs, grid.crs, always_xy=True).transform
    parts = [part for geometry in polygons.geometries for part in polygon_parts(geometry) or ()]
    return [[np.column_stack(to_grid(*ring.T)) for ring in part] for part in parts]


def is_inside(parts: Parts, x_m: Floats, y_m: Floats) -> NDArray[np.bool_]:
    """In any polygon, and in none of its holes."""
    from matplotlib.path import Path as Outline  # slow to import, and seldom needed

    places, inside = np.column_stack([x_m.ravel(), y_m.ravel()]), np.zeros(x_m.size, bool)
    for rings in parts:
        inside |= np.logical_xor.reduce([Outline(ring).contains_points(places) for ring in rings])
    return inside.reshape(x_m.shape)
