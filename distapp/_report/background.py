"""What assets/background.js needs to lay Web Mercator tiles under a map that is in the grid's own CRS."""

import warnings
from typing import Any

import numpy as np
from pyproj import Transformer

from distapp._model.errors import InputWarning
from distapp._model.settings import ReportSettings
from distapp._model.tiles import tiles_origin
from distapp._report.scene import Scene
from distapp._report.sheet import view_extent_m

NODES = 33  # along each side of the lattice
REACH = 1.5  # from the view's centre, in its longer side: as far as the map can be dragged
MERCATOR_LIMIT_DEG = 85.05


def background_payload(scene: Scene, settings: ReportSettings) -> dict[str, Any] | None:
    """A lattice over the map, from its south-west corner, with each node's place in the tile of zoom 0."""
    grid = scene.grid
    if settings.tiles_url is None:
        return None
    if grid.crs is None:
        _warn("the instance has no CRS to place tiles by, so the map has none.")
        return None
    west_m, east_m, south_m, north_m = view_extent_m(grid, scene.problem.instance.points, scene.xy_m)
    offsets_m = REACH * max(east_m - west_m, north_m - south_m) * np.linspace(-1, 1, NODES)
    x_m, y_m = (west_m + east_m) / 2 + offsets_m, (south_m + north_m) / 2 + offsets_m
    lon, lat = Transformer.from_crs(grid.crs, "EPSG:4326", always_xy=True).transform(*np.meshgrid(x_m, y_m))
    if not np.isfinite([lon, lat]).all():
        _warn("the map's surroundings lie beyond its CRS, so the map has no tiles.")
        return None
    if settings.tiles_attribution is None:
        _warn("most tile servers ask for a credit. Give it as report.tiles_attribution.")
    middle_deg = lon[NODES // 2, NODES // 2]
    lon = middle_deg + (lon - middle_deg + 180) % 360 - 180  # no jump at the 180th meridian
    lat = np.radians(np.clip(lat, -MERCATOR_LIMIT_DEG, MERCATOR_LIMIT_DEG))
    return {
        "url": settings.tiles_url,
        "origin": tiles_origin(settings.tiles_url),
        "attribution": settings.tiles_attribution,
        "west_m": x_m[0],
        "south_m": y_m[0],
        "step_m": offsets_m[1] - offsets_m[0],
        "across": ((lon + 180) / 360).round(11).tolist(),
        "down": ((1 - np.arcsinh(np.tan(lat)) / np.pi) / 2).round(11).tolist(),
    }


def _warn(message: str) -> None:
    warnings.warn(f"report.tiles_url: {message}", InputWarning, stacklevel=3)
