"""The files of the terrain: which of them hold heights, and in what unit."""

import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._formats.raster import FILL_BELOW, Raster, grid_box, open_rasters
from distapp._formats.raster_files import named_as_companion
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid
from distapp._scenario.region.ground_spec import GroundKeys
from distapp._scenario.region.sea import zero_fill

HIGHEST_M, DEEPEST_M = 9000, -11_000
_FILL_VALUES = (-999, -9999)
_LEAST_DISTINCT_DEPTHS = 4  # fewer values below FILL_BELOW are marks for no data, not a sea floor
_METRES_IN = {
    r"(us|survey).*(ft|foot|feet)|(ft|foot|feet) ?(us|survey)": 1200 / 3937,
    r"\b(ft|foot|feet)\b": 0.3048,
    r"^(cm|centimet)": 0.01,
    r"^(dm|decimet)": 0.1,
    r"^(mm|millimet)": 0.001,
    r"\b(m|masl|met(er|re)s?)\b": 1.0,
}


@dataclass(frozen=True)
class Tile(Raster):
    """A raster of heights, with what the scenario says of its zeros and of what lies below them."""

    unit_m: float
    zero: str | None
    below_zero: str | None

    def heights_m(self, grid: Grid) -> NDArray[np.float32]:
        def is_void(values: NDArray[np.float32]) -> NDArray[np.bool_]:
            void = (values * self.unit_m > HIGHEST_M) | np.isin(np.trunc(values), _FILL_VALUES)
            deep = (values * min(self.unit_m, 1) <= FILL_BELOW) & ~void
            if len(np.unique(values[deep])) < _LEAST_DISTINCT_DEPTHS:
                void |= deep
            if self.zero:
                return void | ((values == 0) & (self.zero == "no_data"))
            pixel_m = max(self.pixel_m(grid_box(grid), str(grid.crs)), grid.mesh_m / 4)
            return void | zero_fill(self.name, np.where(void, np.nan, values * self.unit_m), pixel_m)

        return self.resample(grid, no_data=is_void) * self.unit_m


def terrain_tiles(spec: GroundKeys) -> list[Tile]:
    for key, allowed in ("terrain_zero", ("sea", "no_data")), ("terrain_below_zero", ("sea", "land")):
        if getattr(spec, key) not in (None, *allowed):
            raise InputError(f"{key}: {getattr(spec, key)!r} is not known. Give {' or '.join(allowed)}.")
    asked_m = _metres_in(spec.terrain_unit or "")
    if spec.terrain_unit and not asked_m:
        raise InputError(
            f"terrain_unit: {spec.terrain_unit!r} is not known. Give m, dm, cm, mm, ft or us_ft."
        )
    rasters = []
    for path in filter(None, spec.terrain if isinstance(spec.terrain, list | tuple) else [spec.terrain]):
        rasters += _one_for_each_extent(
            open_rasters(Path(path), spec.terrain_crs, spec.terrain_band, "terrain_band")
        )
    if masks := [raster for raster in rasters if raster.is_8_bit and named_as_companion(raster.address)]:
        _warn(
            masks, "looks like a mask or a quality layer, but is read as heights. Give the file of heights."
        )
    if not asked_m:
        _warn_of_units(rasters)
    return [
        Tile(
            **vars(replace(raster, fill_below=DEEPEST_M)),
            unit_m=asked_m or _metres_in(raster.units) or 1.0,
            zero=spec.terrain_zero,
            below_zero=spec.terrain_below_zero,
        )
        for raster in rasters
    ]


def _metres_in(unit: str) -> float | None:
    words = re.sub(r"[\W_]+", " ", unit.lower()).strip()
    return next((metres for spelling, metres in _METRES_IN.items() if re.search(spelling, words)), None)


def _one_for_each_extent(rasters: list[Raster]) -> list[Raster]:
    """Rasters of one extent are layers, not tiles. Heights need more than 8 bits, and masks do not."""
    layers: dict[tuple[float, ...], list[Raster]] = {}
    for raster in rasters:
        layers.setdefault(tuple(np.round(raster.bounds("EPSG:4326"), 5)), []).append(raster)
    passed_over, doubts = [], []
    for group in (group for group in layers.values() if len(group) > 1):
        heights = [raster for raster in group if not raster.is_8_bit] or group
        passed_over += [raster for raster in group if raster not in heights]
        doubts.append((heights[0], next(raster for raster in group if raster is not heights[0])))
    if doubts:
        fault = f"is read as the heights, though {Path(doubts[0][1].address).name} has the same extent."
        _warn([used for used, _ in doubts], f"{fault} Leave only the files of heights there, or list them.")
    return [raster for raster in rasters if raster not in passed_over]


def _warn_of_units(rasters: list[Raster]) -> None:
    mend = "and its heights are read as metres. Set `terrain_unit` to m, ft or us_ft."
    if strange := [raster for raster in rasters if raster.units and not _metres_in(raster.units)]:
        _warn(strange, f"states the unit {strange[0].units!r}, which is not known, {mend}")
    in_feet = [
        r for r in rasters if not r.units and _metres_in(r.crs.axis_info[0].unit_name) not in (None, 1)
    ]
    if in_feet:
        _warn(in_feet, f"has a CRS in feet but states no unit of height, {mend}")


def _warn(rasters: list[Raster], fault: str) -> None:
    more = f" (and {len(rasters) - 1:,} more)" * (len(rasters) > 1)
    warnings.warn(f"{rasters[0].name}{more}: {fault}", InputWarning, stacklevel=2)
