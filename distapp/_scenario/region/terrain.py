"""Ground heights on the grid, with voids filled."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rasterio.fill import fillnodata
from scipy import ndimage

from distapp._formats.arrow_file import aligned
from distapp._formats.raster import Raster, open_rasters
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid
from distapp._model.instance import Sites
from distapp._scenario.region.ground_spec import GroundKeys

HIGHEST_M = 9000
MAX_PIXELS = 64_000_000
MAX_PIXELS_PER_STEP = 4
OPEN_SEA_M2 = 1e6  # a smaller patch at exactly 0 m is low land
GUESSED_BEYOND_M = 2000
_FEET = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937}


@dataclass(frozen=True, eq=False)
class Terrain:
    """Heights over the grid, at `per_step` pixels to each of its steps. Made by `of`."""

    height_m: NDArray[np.float32]
    pixel_m: float
    per_step: int

    @classmethod
    def of(cls, grid: Grid, height_m: NDArray[np.floating], per_step: int = 1) -> "Terrain":
        # Interpolation needs two pixels each way, which the extra row and column ensure.
        padded = np.pad(height_m.astype(np.float32), (0, 1), mode="edge")
        return cls(aligned(padded), grid.mesh_m / per_step, per_step)

    def at_points_m(self) -> NDArray[np.float32]:
        """The mean height round each grid point."""
        rows, cols = (size // self.per_step for size in self.height_m[:-1, :-1].shape)
        return self.height_m[:-1, :-1].reshape(rows, self.per_step, cols, self.per_step).mean(axis=(1, 3))


def terrain_tiles(spec: GroundKeys) -> list[Raster]:
    named = spec.terrain if isinstance(spec.terrain, list | tuple) else [spec.terrain]
    return [tile for path in named if path for tile in open_rasters(Path(path))]


def read_terrain(tiles: Sequence[Raster], grid: Grid) -> tuple[Terrain, NDArray[np.bool_]]:
    """The terrain, and the grid points that lie far from any measured height. Earlier tiles win."""
    per_step = int(
        np.clip(round(grid.mesh_m / min(tile.pixel_m() for tile in tiles)), 1, MAX_PIXELS_PER_STEP)
    )
    while per_step > 1 and grid.rows * grid.cols * per_step**2 > MAX_PIXELS:
        per_step -= 1
    fine = replace(grid, mesh_m=grid.mesh_m / per_step, rows=grid.rows * per_step, cols=grid.cols * per_step)
    height_m = np.full((fine.rows, fine.cols), np.nan, np.float32)
    for tile in tiles:
        np.copyto(height_m, _heights_m(tile, fine), where=np.isnan(height_m))
    void = np.isnan(height_m)
    if void.all():
        raise InputError(
            f"{tiles[0].name}: has no heights where the sites and the demand are. Give terrain in metres "
            "that covers them, or leave `terrain` out for level ground."
        )
    guessed = np.zeros((grid.rows, grid.cols), bool)
    if void.any():
        distance, nearest = ndimage.distance_transform_edt(void, return_indices=True)
        guessed = distance[::per_step, ::per_step] * fine.mesh_m > GUESSED_BEYOND_M
        # Small voids are interpolated from their rims; the depths of large ones take the nearest height.
        height_m = fillnodata(height_m[tuple(nearest)], ~void, max_search_distance=30)
    return Terrain.of(grid, height_m, per_step), guessed


def _heights_m(tile: Raster, grid: Grid) -> NDArray[np.float32]:
    unit_m = _FEET.get(tile.units.lower(), 1.0)
    return tile.resample(grid, no_data=lambda height: height * unit_m > HIGHEST_M) * unit_m


def open_sea(height_m: NDArray[np.float32], mesh_m: float) -> NDArray[np.bool_]:
    """Wide stretches at exactly 0 m, which is how SRTM and most of its kind mark the sea."""
    patch, _ = ndimage.label(height_m == 0)
    is_wide = np.bincount(patch.ravel()) * mesh_m**2 >= OPEN_SEA_M2
    return (patch > 0) & is_wide[patch]


def warn_of_guesses(
    tiles: Sequence[Raster], grid: Grid, sites: Sites, guessed: NDArray[np.bool_], service: NDArray[np.bool_]
) -> None:
    row, col = (np.array([grid.north_m - sites.y_m, sites.x_m - grid.west_m]) / grid.mesh_m).astype(int)
    site_ids = [sites.ids[site] for site in np.flatnonzero(guessed[row, col])]
    points = np.count_nonzero(guessed & service)
    if points or site_ids:
        named = f" ({', '.join(site_ids[:5])}{', ...' * (len(site_ids) > 5)})" if site_ids else ""
        warnings.warn(
            f"{tiles[0].name}: {points:,} service points and {len(site_ids):,} sites{named} lie over "
            f"{GUESSED_BEYOND_M / 1000:g} km from any height in the terrain, and take the nearest. "
            "Add the missing tiles, or set a smaller `area`.",
            InputWarning,
            stacklevel=2,
        )
