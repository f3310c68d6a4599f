"""Telling the sea from what resembles it in a terrain file: zeros that stand for no data, and low land."""

import warnings

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from distapp._formats.raster import transformer
from distapp._model.errors import InputWarning
from distapp._model.grid import Grid

OPEN_SEA_M2 = 1e6  # a smaller patch at exactly 0 m is low land
SEA_FLOOR_BELOW_M = -20  # polders and deltas lie higher
# A shore may rise by this much in its first pixel, plus half the pixel's width: often, and at the very most.
STEEP_SHORE_M, CLIFF_M = 30, 200
# Land and lakes below SEA_FLOOR_BELOW_M, each in a generous box: west, south, east, north, and a floor in m.
_DEPRESSIONS = {
    "Dead Sea": (35.0, 30.3, 36.0, 32.6, -450),
    "Sea of Galilee": (35.3, 32.6, 36.0, 33.2, -230),
    "Caspian": (44.0, 36.0, 58.5, 50.5, -140),
    "Turpan": (88.0, 42.2, 90.5, 43.2, -170),
    "Qattara and Faiyum": (24.0, 28.5, 31.3, 30.7, -150),
    "Afar": (39.5, 11.3, 42.5, 14.8, -170),
    "Salton Sink and Death Valley": (-117.5, 32.3, -115.0, 37.0, -100),
    "Chotts": (5.5, 33.5, 8.5, 34.7, -50),
    "Enriquillo": (-72.0, 18.3, -71.2, 18.7, -60),
    "San Julian": (-69.0, -49.9, -67.9, -49.2, -120),
}


def zero_fill(name: str, height_m: NDArray[np.floating], pixel_m: float) -> NDArray[np.bool_]:
    """The patches at exactly 0 m that no shore borders, as clipping leaves them. Doubtful ones only warn."""
    zero = height_m == 0
    if not zero.any():
        return zero
    patch, count = ndimage.label(zero)
    beside = ndimage.maximum_filter(patch, 3)
    rim = (beside > 0) & ~zero & ~np.isnan(height_m)
    owner, rim_m = beside[rim], height_m[rim]
    length = np.maximum(np.bincount(owner, minlength=count + 1), 1)
    steep, cliff = (
        np.bincount(owner[rim_m > rise_m + pixel_m / 2], minlength=count + 1) / length
        for rise_m in (STEEP_SHORE_M, CLIFF_M)
    )
    is_wide = np.bincount(patch.ravel()) * pixel_m**2 >= OPEN_SEA_M2
    is_fill = cliff > 0.9
    doubtful = ~is_fill & ((steep > 0.9) | (cliff > 0.25))
    for patches, reading in (is_fill, "no data"), (doubtful, "sea"):
        if (patches & is_wide).any():
            warnings.warn(
                f"{name}: a stretch at exactly 0 m beside ground at "
                f"{np.percentile(rim_m[(patches & is_wide)[owner]], 80):,.0f} m looks like "
                f"undeclared no data, {'and' if patches is is_fill else 'but'} is read as {reading}. "
                "Set `terrain_zero` to no_data or sea.",
                InputWarning,
                stacklevel=2,
            )
    return is_fill[patch]


def raise_sea_floor(name: str, height_m: NDArray[np.float32], grid: Grid, below_zero: str | None) -> None:
    """Put the sea's surface, 0 m, in place of its depths."""
    if below_zero:
        height_m[(height_m < 0) & (below_zero == "sea")] = 0
        return
    deep = height_m < SEA_FLOOR_BELOW_M
    if np.count_nonzero(deep) * grid.mesh_m**2 < OPEN_SEA_M2:
        return
    patch, count = ndimage.label(height_m < 0)
    is_sea = np.bincount(patch[deep], minlength=count + 1) * grid.mesh_m**2 >= OPEN_SEA_M2
    for label in np.flatnonzero(is_sea):
        row, col = np.unravel_index(np.where(patch == label, height_m, 0).argmin(), patch.shape)
        lon, lat = transformer(str(grid.crs), "EPSG:4326").transform(
            grid.x_m(np.array(col)), grid.y_m(np.array(row))
        )
        is_sea[label] = not _is_depression(lon, lat, height_m[row, col])
    if (sea := is_sea[patch]).any():
        warnings.warn(
            f"{name}: {sea.sum() * grid.mesh_m**2 / 1e6:,.0f} km² lie below 0 m, down to "
            f"{height_m[sea].min():,.0f} m, and are read as sea, with its surface at 0 m. "
            "Set `terrain_below_zero` to sea or land.",
            InputWarning,
            stacklevel=2,
        )
        height_m[sea] = 0


def _is_depression(lon: float, lat: float, height_m: float) -> bool:
    return any(
        west < lon < east and south < lat < north and height_m > floor_m
        for west, south, east, north, floor_m in _DEPRESSIONS.values()
    )
