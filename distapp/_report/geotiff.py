"""The best server, the signal and the load as GeoTIFFs on the instance's own grid."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from distapp._formats.atomic import replacing
from distapp._model.grid import Grid
from distapp._report.scene import Scene


def grid_transform(grid: Grid) -> Affine:
    return Affine(grid.mesh_m, 0, grid.west_m, 0, -grid.mesh_m, grid.north_m)


def write_geotiffs(scene: Scene, folder: Path) -> list[Path]:
    """The first band is of all carriers, and each of several has a further one.

    Without a CRS the files are in the grid's own metres.
    """
    grid, whole = scene.grid, _bands(scene)
    layout = {"width": grid.cols, "height": grid.rows, "crs": grid.crs, "transform": grid_transform(grid)}
    layout |= {"driver": "GTiff", "compress": "deflate", "interleave": "band"}
    parts = {"": whole} | {f"{name}: ": _bands(own) for name, own in scene.by_carrier.items()}
    for name, (first, nodata, description) in whole.items():
        bands = {prefix + description: part[name][0] for prefix, part in parts.items() if name in part}
        # Built in memory, because GDAL only logs some failures to write.
        with MemoryFile() as memory, replacing(folder / name) as temporary:
            with memory.open(count=len(bands), dtype=first.dtype, nodata=nodata, **layout) as raster:
                for number, (text, by_lane) in enumerate(bands.items(), 1):
                    raster.write(scene.raster(by_lane, nodata), number)
                    raster.set_band_description(number, text)
            temporary.write_bytes(memory.read())
    return [folder / name for name in whole]


def _bands(scene: Scene) -> dict[str, tuple[NDArray[Any], float, str]]:
    """By file: the values by lane, the mark for no data, and a description."""
    coverage = scene.coverage
    floats: dict[str, tuple[NDArray[np.floating], str]]
    if rates := coverage.rates:
        # UNCOVERED is -1, so it picks the NaN at the end.
        load, coupled = (
            np.append(v, np.nan)[coverage.server] for v in (coverage.cell_load, rates.coupled_load)
        )
        floats = {
            "rsrp.tif": (coverage.level_dbm, "strongest RSRP (dBm)"),
            "sinr.tif": (rates.sinr_db, "SINR at the design point (dB)"),
            "throughput.tif": (rates.throughput_mbps, "throughput of a lone user (Mbit/s)"),
            "load.tif": (load, "serving cell's load at the design point (share of the resource blocks)"),
            "coupled_load.tif": (coupled, "serving cell's coupled load (share of the resource blocks)"),
        }
    else:
        floats = {
            "level.tif": (coverage.level_dbm, "strongest signal (dBm)"),
            "interference.tif": (coverage.interference_db, "interference (dB)"),
        }
    if draws := scene.draws:
        description = f"probability of cover under {draws.shadowing_db:g} dB of error"
        floats["cover_probability.tif"] = draws.cover_probability, description
    return {
        "best_server.tif": (coverage.server + 1, -1, "antenna's row in plan.csv, from 1; 0 is uncovered"),
        **{name: (by_lane.astype(np.float32), np.nan, text) for name, (by_lane, text) in floats.items()},
    }
