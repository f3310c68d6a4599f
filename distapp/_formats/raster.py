"""Rasters in any CRS: GeoTIFF, SRTM .hgt tiles and whatever else GDAL reads, zipped or not."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from affine import Affine
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.errors import NotGeoreferencedWarning
from rasterio.warp import reproject
from rasterio.windows import Window

from distapp._formats.files import members, open_archive, parsing, read_bytes
from distapp._model.errors import InputError
from distapp._model.grid import Grid

RASTER_SUFFIXES = (".tif", ".tiff", ".hgt", ".hgt.gz", ".asc", ".img", ".vrt")
MAX_WINDOW_PIXELS = 400_000_000
# No count, height or loss is as low, and fill values such as -9999 and -32768 often go undeclared.
_FILL_BELOW = -999
# A raster that is much finer than the grid is thinned to this many pixels a step as it is read.
_PIXELS_PER_STEP = 4

Box = tuple[float, float, float, float]  # west, south, east, north


@dataclass(frozen=True)
class Raster:
    """The first band of a raster file. Values are read as floats, with NaN for no data."""

    name: str  # for messages
    address: str  # for GDAL
    crs: pyproj.CRS
    transform: Affine
    rows: int
    cols: int
    units: str

    def bounds(self, crs: str) -> Box:
        return transform_box(_mapped(self.transform, (0, 0, self.cols, self.rows)), self.crs, crs)

    def covers(self, lon: NDArray[np.float64], lat: NDArray[np.float64]) -> NDArray[np.bool_]:
        with np.errstate(invalid="ignore"):
            col, row = apply(~self.transform, *transformer("EPSG:4326", self.crs).transform(lon, lat))
        return (col >= 0) & (col <= self.cols) & (row >= 0) & (row <= self.rows)

    def pixel_m(self) -> float:
        """The longer side of a pixel."""
        side = max(abs(term) for term in (*self.transform[:2], *self.transform[3:5]))
        return side * (111_200 if self.crs.is_geographic else self.crs.axis_info[0].unit_conversion_factor)

    def read(self, box: Box, crs: str, pixel_m: float = 0) -> tuple[NDArray[np.float32], Affine]:
        """The pixels in and just round a box, thinned to about `pixel_m` if they are finer."""
        window = _window(self.transform, self.rows, self.cols, transform_box(box, crs, self.crs))
        if window is None:
            return np.zeros((0, 0), np.float32), self.transform
        thinning = max(1, int(pixel_m / self.pixel_m()))
        shape = math.ceil(window.height / thinning), math.ceil(window.width / thinning)
        if math.prod(shape) > MAX_WINDOW_PIXELS:
            raise InputError(
                f"{self.name}: {math.prod(shape):,} pixels are needed, and the limit is "
                f"{MAX_WINDOW_PIXELS:,}. Set a smaller `area`, or use a coarser raster."
            )
        with _opened(self.name, self.address) as dataset, np.errstate(over="ignore", invalid="ignore"):
            values = dataset.read(1, window=window, out_shape=shape, masked=True).astype(np.float32)
            values = values.filled(np.nan) * dataset.scales[0] + dataset.offsets[0]
        values[~(values > _FILL_BELOW) | np.isinf(values)] = np.nan
        scale = Affine.scale(window.width / shape[1], window.height / shape[0])
        return values, self.transform @ Affine.translation(window.col_off, window.row_off) @ scale

    def resample(
        self,
        grid: Grid,
        *,
        classes: bool = False,
        no_data: Callable[[NDArray[np.float32]], NDArray[np.bool_]] | None = None,
    ) -> NDArray[np.float32]:
        """Values at the grid's points: interpolated, or the commonest class. `no_data` finds more voids."""
        values, transform = self.read(grid_box(grid), str(grid.crs), grid.mesh_m / _PIXELS_PER_STEP)
        result = np.full((grid.rows, grid.cols), np.nan, np.float32)
        # Only the part of the grid that the pixels cover is warped, so that many tiles cost no more than one.
        covered = transform_box(
            _mapped(transform, (0, 0, values.shape[1], values.shape[0])), self.crs, str(grid.crs)
        )
        window = _window(grid_transform(grid), grid.rows, grid.cols, covered)
        if not values.size or window is None:
            return result
        part = result[window.toslices()].copy()
        if no_data:
            values[no_data(values)] = np.nan
        method = Resampling.bilinear
        if classes:
            method = Resampling.mode if self.pixel_m() < 0.7 * grid.mesh_m else Resampling.nearest
        with parsing(Path(self.name), "a raster"):
            reproject(
                values,
                part,
                src_transform=transform,
                src_crs=self.crs.to_wkt(),
                src_nodata=np.nan,
                dst_transform=grid_transform(grid) @ Affine.translation(window.col_off, window.row_off),
                dst_crs=grid.crs,
                dst_nodata=np.nan,
                resampling=method,
                # Left to itself GDAL smooths by an amount that depends on how the input is cut into tiles.
                XSCALE=1,
                YSCALE=1,
            )
        result[window.toslices()] = part
        return result


def is_raster(path: Path) -> bool:
    if path.suffix.lower() != ".zip":
        return path.name.lower().endswith(RASTER_SUFFIXES)
    read_bytes(path, first=0)
    with open_archive(path) as archive:
        return bool(members(archive, *RASTER_SUFFIXES))


def open_rasters(path: Path, crs: str | None = None) -> list[Raster]:
    """The raster in a file, or all those in a zip archive or a folder. `crs` overrides the files' own."""
    if path.is_dir():
        files = [file for file in sorted(path.iterdir()) if not file.name.startswith(".") and is_raster(file)]
        rasters = [raster for file in files for raster in open_rasters(file, crs)]
    else:
        read_bytes(path, first=0)
        rasters = [_describe(name, address, crs) for name, address in _addresses(path)]
    if not rasters:
        raise InputError(f"{path}: holds no raster. Give GeoTIFF or .hgt files.")
    return rasters


def open_raster(path: Path, crs: str | None = None) -> Raster:
    first, *others = open_rasters(path, crs)
    if others:
        raise InputError(f"{path}: holds {1 + len(others)} rasters. Give one of them, or merge them.")
    return first


@lru_cache(maxsize=32)
def transformer(source: str | pyproj.CRS, target: str | pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def transform_box(box: Box, source: str | pyproj.CRS, target: str | pyproj.CRS) -> Box:
    """Its corners are infinite where `target` does not reach."""
    return transformer(source, target).transform_bounds(*box)


def apply(transform: Affine, x: NDArray[Any], y: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    return transform.a * x + transform.b * y + transform.c, transform.d * x + transform.e * y + transform.f


def grid_box(grid: Grid) -> Box:
    return _mapped(grid_transform(grid), (0, 0, grid.cols, grid.rows))


def grid_transform(grid: Grid) -> Affine:
    return Affine(grid.mesh_m, 0, grid.west_m, 0, -grid.mesh_m, grid.north_m)


def _addresses(path: Path) -> list[tuple[str, str]]:
    suffix, whole = path.suffix.lower(), path.absolute()
    if suffix == ".zip":
        with open_archive(path) as archive:
            names = members(archive, *RASTER_SUFFIXES)
        return [(f"{path}, {name}", f"/vsizip/{{{whole}}}/{name}") for name in names]
    return [(str(path), f"/vsigzip/{whole}" if suffix == ".gz" else str(whole))]


def _describe(name: str, address: str, crs: str | None) -> Raster:
    with _opened(name, address) as dataset:
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(f"{name}: does not say where it lies. Export it as a georeferenced GeoTIFF.")
        if not crs and not dataset.crs:
            raise InputError(f"{name}: has no CRS. Assign one: `rio edit-info --crs EPSG:... FILE`.")
        if dataset.count >= 3 and dataset.dtypes[0] == "uint8":
            raise InputError(f"{name}: is a colour picture. Export the values themselves, as one band.")
        try:
            own_crs = pyproj.CRS.from_user_input(crs or dataset.crs.to_wkt()).to_2d()
            transformer(own_crs, "EPSG:4326")
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{name}: its CRS, {crs or dataset.crs}, is not known. Give an EPSG code."
            ) from None
        return Raster(
            name, address, own_crs, dataset.transform, dataset.height, dataset.width, dataset.units[0] or ""
        )


@contextmanager
def _opened(name: str, address: str) -> Iterator[rasterio.DatasetReader]:
    is_srtm = ".hgt" in name.lower()
    kind = "an SRTM tile, which must be whole and keep a name like N43E006.hgt" if is_srtm else "a raster"
    with parsing(Path(name), kind):
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            dataset = rasterio.open(address)
        with dataset:
            yield dataset


def _mapped(transform: Affine, box: Box) -> Box:
    x, y = apply(transform, np.array(box[::2] * 2), np.repeat(box[1::2], 2))
    return x.min(), y.min(), x.max(), y.max()


def _window(transform: Affine, rows: int, cols: int, box: Box) -> Window | None:
    """The pixels in a box, with a margin for interpolation."""
    if not np.isfinite(box).all():
        return None
    left, top, right, bottom = _mapped(~transform, box)
    left, top = max(math.floor(left) - 2, 0), max(math.floor(top) - 2, 0)
    right, bottom = min(math.ceil(right) + 2, cols), min(math.ceil(bottom) + 2, rows)
    return Window(left, top, right - left, bottom - top) if left < right and top < bottom else None
