"""Choosing a file's CRS, and naming the usual ways in which coordinates disagree with it."""

import warnings
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from distapp._formats.table import Rows
from distapp._model.errors import InputError, InputWarning

WGS84 = "EPSG:4326"
SWAPPED = "look swapped. Exchange the two columns, or name them the other way round with `x` and `y`."
# People use a projection somewhat beyond its stated area.
_NEAR_AREA_DEG, _FAR_FROM_AREA_DEG = 1.0, 20.0
_LARGEST_PROJECTED_M = 4.6e7  # an easting that starts with its zone's number
Floats = NDArray[np.float64]


def choose_crs(path: Path, given: str | None, stated: str | None) -> CRS | None:
    """The CRS that the user has `given`, or else the one `stated` in the file."""
    if not given:
        return _parse(path, stated) if stated else None
    crs = _parse(path, given)
    with suppress(InputError):
        if stated and not crs.equals(own := _parse(path, stated), ignore_axis_order=True):
            warnings.warn(
                f"{path}: says that it is in {own.name}, but was read in {crs.name}, as `crs` asks.",
                InputWarning,
                stacklevel=2,
            )
    return crs


def _parse(path: Path, name: str) -> CRS:
    try:
        crs = CRS.from_user_input(name).to_2d()
        if crs.is_geographic or crs.is_projected:
            Transformer.from_crs(crs, WGS84)
            return crs
    except (ProjError, ValueError):
        pass
    raise InputError(f"{path}: {name[:80]!r} is not a known map CRS. Set `crs` to a code such as EPSG:2154.")


@lru_cache(maxsize=16)
def transformer(source: str | CRS, target: str | CRS) -> Transformer:
    """Making one takes far longer than using it."""
    return Transformer.from_crs(source, target, always_xy=True)


def to_wgs84(crs: CRS | str, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Longitudes and latitudes; infinite where a point lies outside the projection."""
    # pyproj takes an array of one number for a scalar, and NumPy warns of that.
    lon, lat = transformer(crs, WGS84).transform(np.append(x, 0), np.append(y, 0))
    return lon[:-1], lat[:-1]


def on_the_map(rows: Rows, crs: CRS | None, x: Floats, y: Floats) -> NDArray[np.bool_]:
    """Which points are possible in `crs`, or in WGS84 for None. A fault of most of them is refused."""
    # (0, 0) is what many tools write for a position that they do not know.
    given = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
    degrees = _are_degrees(x, y)
    if not given.any():
        return given

    def most(mask: NDArray[np.bool_]) -> bool:
        return bool(mask[given].mean() > 0.5)

    def fault(mask: NDArray[np.bool_], what: str) -> InputError:
        first = int(np.argmax(mask & given))
        return InputError(
            f"{rows.place(first)}: coordinates such as ({x[first]:.10g}, {y[first]:.10g}) {what}"
        )

    if crs is None or crs.is_geographic:
        if most(swapped := ~degrees & _are_degrees(y, x)):
            raise fault(swapped, SWAPPED)
        # Devices and registers store degrees as whole numbers.
        if most(
            scaled := (np.maximum(abs(x), abs(y)) > _LARGEST_PROJECTED_M) & _are_degrees(x / 1e7, y / 1e7)
        ):
            mend = "Divide them by that, to give decimal degrees."
            raise fault(scaled, f"look like degrees times 10,000,000 or another power of ten. {mend}")
        if most(~degrees):
            raise fault(~degrees, "look like metres, not degrees. Set `crs` to their CRS, such as EPSG:2154.")
        return given & degrees
    if most(degrees):
        raise fault(degrees, f"look like degrees, but {crs.name} is projected. Set `crs` to {WGS84}.")
    outside_deg = _outside_area_deg(crs, x, y)
    if most(outside := outside_deg > _NEAR_AREA_DEG) and most(_outside_area_deg(crs, y, x) <= _NEAR_AREA_DEG):
        raise fault(outside, f"lie outside the area of {crs.name}, and {SWAPPED}")
    if most(far := outside_deg > _FAR_FROM_AREA_DEG):
        raise fault(far, f"lie far outside the area of {crs.name}. Check `crs`.")
    return given & ~degrees & np.isfinite(outside_deg)


def _are_degrees(x: Floats, y: Floats) -> NDArray[np.bool_]:
    return (x >= -180) & (x <= 360) & (np.abs(y) <= 90)


def _outside_area_deg(crs: CRS, x: Floats, y: Floats) -> Floats:
    lon, lat = to_wgs84(crs, x, y)
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    width = east - west if east >= west else east - west + 360
    with np.errstate(invalid="ignore"):
        across = np.abs((lon - west - width / 2 + 180) % 360 - 180) - width / 2
    outside = np.maximum(
        across * np.cos(np.radians(np.clip(lat, -90, 90))), np.maximum(south - lat, lat - north)
    )
    return np.where(np.isfinite(outside), outside, np.inf)
