"""The service area and the clutter, laid on the grid."""

import re
import warnings
from pathlib import Path

import numpy as np
import pyproj
from numpy.typing import NDArray
from rasterio.features import bounds, rasterize

from distapp._formats.bundle import THRESHOLD_RANGE_DBM
from distapp._formats.polygons import read_polygons
from distapp._formats.raster import Box, grid_transform, open_raster, transform_box, transformer
from distapp._formats.raster_files import is_raster
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid
from distapp._scenario.region.footprint import WGS84
from distapp._scenario.region.ground_spec import ServiceSpec

_LOWEST_DBM, _HIGHEST_DBM = THRESHOLD_RANGE_DBM
_LEVEL_RULE = f"A threshold is a level from {_LOWEST_DBM} to {_HIGHEST_DBM} dBm"
_PIECES_PER_RING = 256
_LIKE_THRESHOLD = re.compile(
    r"thresh|dbm|rsrp|rscp|rx_?lev|seuil|pegel|umbral|soglia|门限|电平", re.IGNORECASE
)


class ServiceRaster:
    """Each pixel is a threshold in dBm, 1 for the default threshold, or 0 or no data for no service."""

    def __init__(self, spec: ServiceSpec, default_dbm: float) -> None:
        if spec.threshold:
            raise InputError(f"service.threshold: has no meaning for the raster {spec.file}. Remove it.")
        self._raster = open_raster(Path(str(spec.file)), spec.crs, spec.layer, "service.layer")
        self._default_dbm, self._to_dbm = default_dbm, _to_dbm(str(spec.file), self._raster.units)
        self.box = self._raster.bounds(WGS84)
        self.note = f"a raster in {self._raster.crs.name}"

    def threshold_dbm(self, grid: Grid) -> NDArray[np.float64]:
        values = self._raster.resample(grid, classes=True).astype(float)
        is_mask = np.isin(values, (1, 255))
        if (wrong := (values < _LOWEST_DBM) | ((values > 0) & ~is_mask)).any():
            raise InputError(
                f"{self._raster.name}: holds the value {values[wrong][0]:g}. {_LEVEL_RULE}; "
                "or use 1 for the default threshold, and 0 for no service."
            )
        return np.where(is_mask, self._default_dbm, np.where(values < 0, values + self._to_dbm, np.nan))


class ServicePolygons:
    """Where polygons overlap, the highest threshold holds."""

    def __init__(self, spec: ServiceSpec, default_dbm: float) -> None:
        self._polygons = polygons = read_polygons(Path(str(spec.file)), crs=spec.crs, layer=spec.layer)
        column = "threshold_dbm" if spec.threshold is None else spec.threshold
        levels = polygons.numbers(column) if column else None
        if levels is None and spec.threshold:
            known = ", ".join(polygons.table.header) or "none"
            raise InputError(
                f"{spec.file}: has no attribute {column!r} for service.threshold. It has: {known}."
            )
        alike = [name for name in polygons.table.header if _LIKE_THRESHOLD.search(name)]
        if levels is None and spec.threshold is None and alike:
            warnings.warn(
                f"{spec.file}: every polygon takes {default_dbm:g} dBm, though {alike[0]!r} looks like a "
                'threshold. Name it with `service.threshold`, or set that to "".',
                InputWarning,
                stacklevel=2,
            )
        source = f"{default_dbm:g} dBm in all" if levels is None else f"thresholds from {column!r}"
        self.note = f"{len(polygons.geometries):,} polygons in {polygons.crs}, {source}"
        self._levels = np.full(len(polygons.geometries), default_dbm)
        if levels is not None:
            self._levels = np.where(np.isnan(levels), default_dbm, levels + _to_dbm(str(spec.file), column))
        if len(wrong := np.flatnonzero((self._levels < _LOWEST_DBM) | (self._levels > _HIGHEST_DBM))):
            place = polygons.rows.place(int(wrong[0]))
            raise InputError(f"{place}: {column} is {self._levels[wrong[0]]:g}. {_LEVEL_RULE}, such as -90.")
        west, south, east, north = np.array([bounds(shape) for shape in polygons.geometries]).T
        self.box: Box = transform_box((west.min(), south.min(), east.max(), north.max()), polygons.crs, WGS84)

    def threshold_dbm(self, grid: Grid) -> NDArray[np.float64]:
        convert = transformer(self._polygons.crs, str(grid.crs))
        shapes = [
            ({"type": "Polygon", "coordinates": [_projected(r, convert) for r in rings]}, self._levels[index])
            for index in np.argsort(self._levels, kind="stable")
            for rings in self._polygons.geometries[index]["coordinates"]
        ]
        raster = np.full((grid.rows, grid.cols), np.nan)
        return rasterize(shapes, out=raster, transform=grid_transform(grid))


def _to_dbm(file: str, unit: str) -> float:
    """What to add to levels whose band or attribute names this unit."""
    if re.search(r"db\W?[uµμ]v", unit, re.IGNORECASE):
        raise InputError(
            f"{file}: gives field strengths ({unit}). Give levels in dBm, which are "
            "dBµV/m less 77.2, less 20 log10 of the frequency in MHz."
        )
    return 30 if "dbw" in unit.lower() else 0


def _projected(corners: list[list[float]], convert: pyproj.Transformer) -> list[list[float]]:
    """Long edges are cut into pieces, since they bend in the grid's CRS."""
    ring = np.array([complex(*corner) for corner in corners])
    along = np.append(0, np.cumsum(np.abs(np.diff(ring))))
    ring = np.interp(np.union1d(along, np.linspace(0, along[-1], _PIECES_PER_RING)), along, ring)
    return np.transpose(convert.transform(ring.real, ring.imag)).tolist()


def read_service_area(spec: ServiceSpec, default_dbm: float) -> ServiceRaster | ServicePolygons:
    return (ServiceRaster if is_raster(Path(str(spec.file))) else ServicePolygons)(spec, default_dbm)


def classes_on_grid(file: str, grid: Grid, band: str | None = None) -> NDArray[np.float32]:
    """The commonest class number of a raster round each grid point, and NaN where it has none."""
    return open_raster(Path(file), None, band, "clutter.band").resample(grid, classes=True)
