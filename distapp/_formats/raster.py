"""Rasters in any CRS: GeoTIFF, SRTM .hgt tiles and the other plain files that GDAL reads, zipped or not."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from affine import Affine
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.io import DatasetReader
from rasterio.warp import reproject
from rasterio.windows import Window

from distapp._formats.files import parsing
from distapp._formats.gdal_files import opened
from distapp._formats.gdal_local import check_local
from distapp._formats.raster_bands import band_unit, choose_band
from distapp._formats.raster_files import RASTER_SUFFIXES as RASTER_SUFFIXES
from distapp._formats.raster_files import named_as_companion, raster_addresses
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid

MAX_WINDOW_PIXELS = 400_000_000
# No count, height or loss is as low, and fill values such as -9999 and -32768 often go undeclared.
FILL_BELOW = -999
# A raster that is much finer than the grid is thinned to this many pixels a step as it is read.
_PIXELS_PER_STEP = 4
_PIXELS_AT_ONCE = 16_000_000
_M_PER_DEG = 111_200
TRUE_TO_SCALE = 0.02  # within this share, a projection's metres are taken for metres on the ground

Box = tuple[float, float, float, float]  # west, south, east, north


@dataclass(frozen=True)
class Raster:
    """One band of a raster file. Values are read as floats, with NaN for no data."""

    name: str  # for messages
    address: str  # for GDAL
    crs: pyproj.CRS
    transform: Affine
    rows: int
    cols: int
    units: str  # as the band or its vertical CRS states them, or ""
    band: int
    is_8_bit: bool
    fill_below: float  # values from here down are no data

    def bounds(self, crs: str) -> Box:
        return transform_box(_mapped(self.transform, (0, 0, self.cols, self.rows)), self.crs, crs)

    def covers(self, lon: NDArray[np.float64], lat: NDArray[np.float64]) -> NDArray[np.bool_]:
        with np.errstate(invalid="ignore"):
            col, row = apply(~self.transform, *transformer("EPSG:4326", self.crs).transform(lon, lat))
        return (col >= 0) & (col <= self.cols) & (row >= 0) & (row <= self.rows)

    def pixel_m(self, box: Box | None = None, crs: str = "EPSG:4326") -> float:
        """The longer side of a pixel on the ground, in the middle of a box or else of the raster."""
        x, y = self.transform @ (self.cols / 2, self.rows / 2)
        if box and np.isfinite(own := transform_box(box, crs, self.crs)).all():
            x, y = (own[0] + own[2]) / 2, (own[1] + own[3]) / 2
        east, north = max(map(abs, self.transform[:2])), max(map(abs, self.transform[3:5]))
        if self.crs.is_geographic:
            return _M_PER_DEG * max(east * math.cos(math.radians(y)), north)
        scale = float(map_scale(self.crs, *transformer(self.crs, "EPSG:4326").transform(x, y)))
        side_m = max(east, north) * self.crs.axis_info[0].unit_conversion_factor
        return side_m / scale if abs(scale - 1) > TRUE_TO_SCALE else side_m

    def read(
        self, box: Box, crs: str, pixel_m: float = 0, *, classes: bool = False
    ) -> tuple[NDArray[np.float32], Affine]:
        """The pixels in and just round a box, thinned to about `pixel_m` if they are finer."""
        window = _window(self.transform, self.rows, self.cols, transform_box(box, crs, self.crs))
        if window is None:
            return np.zeros((0, 0), np.float32), self.transform
        thinning = max(1, int(pixel_m / self.pixel_m(box, crs)))
        shape = math.ceil(window.height / thinning), math.ceil(window.width / thinning)
        if math.prod(shape) > MAX_WINDOW_PIXELS:
            raise InputError(
                f"{self.name}: {math.prod(shape):,} pixels are needed, and the limit is "
                f"{MAX_WINDOW_PIXELS:,}. Set a smaller `area`, or use a coarser raster."
            )
        with opened(self.name, self.address) as dataset, np.errstate(over="ignore", invalid="ignore"):
            if classes and thinning > 1:
                stored = _sampled(dataset, self.band, window, shape)
            else:
                stored = dataset.read(self.band, window=window, out_shape=shape, masked=True)
            values = stored.astype(np.float32).filled(np.nan)
            values = values * dataset.scales[self.band - 1] + dataset.offsets[self.band - 1]
        values[~(values > self.fill_below) | np.isinf(values)] = np.nan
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
        box, crs = grid_box(grid), str(grid.crs)
        values, transform = self.read(box, crs, grid.mesh_m / _PIXELS_PER_STEP, classes=classes)
        result = np.full((grid.rows, grid.cols), np.nan, np.float32)
        # Only the part of the grid that the pixels cover is warped, so that many tiles cost no more than one.
        covered = transform_box(_mapped(transform, (0, 0, values.shape[1], values.shape[0])), self.crs, crs)
        window = _window(grid_transform(grid), grid.rows, grid.cols, covered)
        if not values.size or window is None:
            return result
        part = result[window.toslices()].copy()
        if no_data:
            values[no_data(values)] = np.nan
        method = Resampling.bilinear
        if classes:
            method = Resampling.mode if self.pixel_m(box, crs) < 0.7 * grid.mesh_m else Resampling.nearest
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


def open_rasters(
    path: Path, crs: str | None = None, band: str | None = None, band_key: str = ""
) -> list[Raster]:
    """The raster in a file, or those in a zip archive or a folder, less their masks and quality layers.

    `crs` overrides the files' own. `band` is a number or a name, given under the scenario's `band_key`.
    """
    found = raster_addresses(path)
    if not found:
        raise InputError(f"{path}: holds no raster. Give GeoTIFF, .hgt, .asc, .bil or .xyz files.")
    data = [file for file in found if not named_as_companion(file[1])] or found
    data = [file for file in data if file[1].lower().endswith(RASTER_SUFFIXES)] or data
    rasters = {file: _describe(*file, crs, band, band_key) for file in data}
    boxes = np.array([raster.bounds("EPSG:4326") for raster in rasters.values()])
    for file in (file for file in found if file not in rasters):
        # A companion, or a tile's twin in a rarer format, is data only if it lies where no other does.
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
            raster = _describe(*file, crs, band, band_key)
            middle = np.reshape(raster.bounds("EPSG:4326"), (2, 2)).mean(axis=0)
            if not ((boxes[:, :2] < middle) & (middle < boxes[:, 2:])).all(axis=1).any():
                rasters[file] = raster
    return [rasters[file] for file in found if file in rasters]


def open_raster(path: Path, crs: str | None = None, band: str | None = None, band_key: str = "") -> Raster:
    first, *others = open_rasters(path, crs, band, band_key)
    if others:
        raise InputError(f"{path}: holds {1 + len(others)} rasters. Give one of them, or merge them.")
    return first


def map_scale(crs: pyproj.CRS, lon: Any, lat: Any) -> NDArray[np.float64]:
    """The root of map area over ground area: 2 for Mercator at 60 N, and 1 if unknown."""
    with suppress(pyproj.exceptions.ProjError):
        areal = np.asarray(pyproj.Proj(crs).get_factors(lon, lat).areal_scale)
        return np.sqrt(np.where(np.isfinite(areal) & (areal > 0), areal, 1))
    return np.ones(np.shape(lon))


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


def _describe(name: str, address: str, crs: str | None, band: str | None, band_key: str) -> Raster:
    check_local(name, address)
    with opened(name, address) as dataset:
        index = choose_band(name, dataset, band, band_key)
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(f"{name}: does not say where it lies. Export it as a georeferenced GeoTIFF.")
        if not crs and not dataset.crs:
            raise InputError(
                f"{name}: has no CRS. Give it in the scenario (`terrain_crs`, or `crs` beside `file`), "
                "or assign one: `rio edit-info --crs EPSG:... FILE`."
            )
        try:
            whole_crs = pyproj.CRS.from_user_input(crs or dataset.crs.to_wkt())
            transformer(own_crs := whole_crs.to_2d(), "EPSG:4326")
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{name}: its CRS, {crs or dataset.crs}, is not known. Give an EPSG code."
            ) from None
        units, is_8_bit = band_unit(dataset, index, whole_crs), dataset.dtypes[index - 1].endswith("int8")
        rows, cols = dataset.shape
        return Raster(
            name, address, own_crs, dataset.transform, rows, cols, units, index, is_8_bit, FILL_BELOW
        )


def _sampled(dataset: DatasetReader, band: int, window: Window, shape: tuple[int, int]) -> Any:
    """Evenly spaced pixels at full resolution. Asked for fewer, GDAL would read overviews, often smoothed."""
    rows = ((np.arange(shape[0]) + 0.5) * window.height / shape[0]).astype(int)
    cols = ((np.arange(shape[1]) + 0.5) * window.width / shape[1]).astype(int)
    strips = []
    for some in np.array_split(rows, min(len(rows), window.height * window.width // _PIXELS_AT_ONCE + 1)):
        strip = Window(window.col_off, window.row_off + some[0], window.width, some[-1] - some[0] + 1)
        strips.append(dataset.read(band, window=strip, masked=True)[np.ix_(some - some[0], cols)])
    return np.ma.concatenate(strips)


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
