"""The map grid, and its service points grouped in tiles."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distapp._model.units import CDB_PER_DB, MICRO_PER_UNIT, fixed

TILE_SIDE = 8
LANES = TILE_SIDE * TILE_SIDE
NOT_SERVICE_CDB = np.iinfo(np.int16).max


@dataclass(frozen=True)
class Grid:
    """A north-up square grid in metres. Row 0 is the northernmost."""

    west_m: float
    north_m: float
    mesh_m: float
    rows: int
    cols: int
    crs: str | None = None

    def x_m(self, col: NDArray[np.integer]) -> NDArray[np.float64]:
        return self.west_m + (col + 0.5) * self.mesh_m

    def y_m(self, row: NDArray[np.integer]) -> NDArray[np.float64]:
        return self.north_m - (row + 0.5) * self.mesh_m


@dataclass(frozen=True, eq=False)
class Points:
    """The 8 x 8 tiles that hold a service point, in reading order.

    Values by point have the shape (tiles, 64): lane `8 * r + c` is row r and column c of its tile.
    """

    tile_row: NDArray[np.int32]
    tile_col: NDArray[np.int32]
    threshold_cdb: NDArray[np.int16]  # NOT_SERVICE_CDB in the lanes that are no service point
    traffic_micro: NDArray[np.int64]

    @classmethod
    def from_rasters(cls, threshold_dbm: NDArray[np.floating], traffic: NDArray[np.floating]) -> "Points":
        """Tile two rasters. NaN in `threshold_dbm` marks what is no service point."""
        service = _all_tiles(~np.isnan(threshold_dbm))
        tile_row, tile_col = np.nonzero(service.any(axis=2))
        service = service[tile_row, tile_col]
        threshold = fixed(_all_tiles(np.nan_to_num(threshold_dbm))[tile_row, tile_col], CDB_PER_DB)
        traffic_micro = fixed(_all_tiles(np.nan_to_num(traffic))[tile_row, tile_col], MICRO_PER_UNIT)
        return cls(
            tile_row.astype(np.int32),
            tile_col.astype(np.int32),
            np.where(service, threshold, NOT_SERVICE_CDB).astype(np.int16),
            np.where(service, traffic_micro, 0),
        )

    @property
    def tiles(self) -> int:
        return len(self.tile_row)

    @cached_property
    def service(self) -> NDArray[np.bool_]:
        return self.threshold_cdb != NOT_SERVICE_CDB

    @cached_property
    def row(self) -> NDArray[np.int32]:
        """The grid row of each lane. Lanes that are no service point may lie beyond the grid."""
        return self.tile_row[:, None] * TILE_SIDE + np.arange(LANES, dtype=np.int32) // TILE_SIDE

    @cached_property
    def col(self) -> NDArray[np.int32]:
        return self.tile_col[:, None] * TILE_SIDE + np.arange(LANES, dtype=np.int32) % TILE_SIDE

    def gather(self, raster: NDArray[Any]) -> NDArray[Any]:
        """A (rows, cols) raster's values by lane."""
        return raster[np.minimum(self.row, raster.shape[0] - 1), np.minimum(self.col, raster.shape[1] - 1)]

    def scatter(self, grid: Grid, by_lane: NDArray[Any], fill: float) -> NDArray[Any]:
        """Values by lane as a raster, with `fill` outside the service points."""
        raster = np.full((grid.rows, grid.cols), fill, by_lane.dtype)
        raster[self.row[self.service], self.col[self.service]] = by_lane[self.service]
        return raster


def lane_masks(by_lane: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each row of 64 lanes, an integer whose bit `i` is lane `i`."""
    return np.packbits(by_lane, axis=1, bitorder="little").view("<i8").ravel()


def lanes_of(masks: NDArray[np.int64]) -> NDArray[np.bool_]:
    """The inverse of `lane_masks`."""
    return np.unpackbits(masks.view(np.uint8), bitorder="little").view(np.bool_).reshape(-1, LANES)


def _all_tiles(raster: NDArray[Any]) -> NDArray[Any]:
    padded = np.pad(raster, [(0, -size % TILE_SIDE) for size in raster.shape])
    down, across = (size // TILE_SIDE for size in padded.shape)
    return padded.reshape(down, TILE_SIDE, across, TILE_SIDE).swapaxes(1, 2).reshape(down, across, LANES)
