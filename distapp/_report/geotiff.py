"""Best server, level and interference as GeoTIFFs on the instance's own grid."""

from pathlib import Path

import numpy as np
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from distapp._formats.atomic import replacing
from distapp._model.grid import Grid
from distapp._report.scene import Scene


def grid_transform(grid: Grid) -> Affine:
    return Affine(grid.mesh_m, 0, grid.west_m, 0, -grid.mesh_m, grid.north_m)


def write_geotiffs(scene: Scene, folder: Path) -> list[Path]:
    """Without a CRS the files are in the grid's own metres."""
    grid, coverage = scene.grid, scene.coverage
    bands = {
        "best_server.tif": (coverage.server + 1, -1, "antenna's row in plan.csv, from 1; 0 is uncovered"),
        "level.tif": (coverage.level_dbm, np.nan, "strongest signal (dBm)"),
        "interference.tif": (coverage.interference_db, np.nan, "interference (dB)"),
    }
    layout = {"width": grid.cols, "height": grid.rows, "crs": grid.crs, "transform": grid_transform(grid)}
    for name, (by_lane, nodata, description) in bands.items():
        # Built in memory, because GDAL only logs some failures to write.
        with MemoryFile() as memory, replacing(folder / name) as temporary:
            with memory.open(
                driver="GTiff", count=1, dtype=by_lane.dtype, nodata=nodata, compress="deflate", **layout
            ) as raster:
                raster.write(scene.raster(by_lane, nodata), 1)
                raster.set_band_description(1, description)
            temporary.write_bytes(memory.read())
    return [folder / name for name in bands]
