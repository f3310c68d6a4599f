"""Ground heights on the grid, with voids filled."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from rasterio.fill import fillnodata
from scipy import ndimage

from distapp._formats.arrow_file import aligned
from distapp._formats.raster import FILL_BELOW, Raster, grid_box
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid
from distapp._model.instance import Sites
from distapp._scenario.region.sea import OPEN_SEA_M2, raise_sea_floor
from distapp._scenario.region.tiles import Tile
from distapp._scenario.region.tiles import terrain_tiles as terrain_tiles

MAX_PIXELS = 64_000_000
MAX_PIXELS_PER_STEP = 4
GUESSED_BEYOND_M = 2000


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


def read_terrain(tiles: Sequence[Tile], grid: Grid) -> tuple[Terrain, NDArray[np.bool_]]:
    """The terrain, and the grid points that lie far from any measured height. Earlier tiles win."""
    pixel_m = min(tile.pixel_m(grid_box(grid), str(grid.crs)) for tile in tiles)
    per_step = int(np.clip(round(grid.mesh_m / pixel_m), 1, MAX_PIXELS_PER_STEP))
    while per_step > 1 and grid.rows * grid.cols * per_step**2 > MAX_PIXELS:
        per_step -= 1
    fine = replace(grid, mesh_m=grid.mesh_m / per_step, rows=grid.rows * per_step, cols=grid.cols * per_step)
    height_m = np.full((fine.rows, fine.cols), np.nan, np.float32)
    for tile in tiles:
        np.copyto(height_m, tile.heights_m(fine), where=np.isnan(height_m))
    raise_sea_floor(tiles[0].name, height_m, fine, tiles[0].below_zero)
    height_m[height_m <= FILL_BELOW] = np.nan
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
