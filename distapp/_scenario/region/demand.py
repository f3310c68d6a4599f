"""Demand, from a table or a raster of counts, spread over the grid with its total kept."""

import math
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyproj
from numpy.typing import NDArray
from scipy.spatial import KDTree

from distapp._formats.assumptions import warn_assumed
from distapp._formats.demand import DemandRecords, read_demand_points
from distapp._formats.raster import TRUE_TO_SCALE, Box, Raster, apply, map_scale, open_raster, transformer
from distapp._formats.raster_files import is_raster
from distapp._formats.specs import DemandSpec
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid
from distapp._scenario.region.districts import Districts, polygon_area
from distapp._scenario.region.footprint import M_PER_DEG, WGS84, Places

MAX_CELLS = 20_000_000
_SAMPLES_AT_ONCE = 1_000_000
_SAMPLES_PER_STEP = 4
_CELL_FIT = 1.5  # the ratio of areas up to which a polygon is taken for a square of `cell_m`
_UNIT_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) / 2
_PER_AREA = re.compile(
    r"(?:/|\bper\b)\W*(sq\w*\W*)?(km|kilomet|ha\b|hectare|mi|m(?=\W?[2²]|et|$))|\b(km|m|ha)\^?-[12]"
)
_AREA_M2 = {"km": 1e6, "kilomet": 1e6, "ha": 1e4, "hectare": 1e4, "mi": 1609.344**2, "m": 1.0}

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Cells:
    """Parallelograms that each hold a count. Places and sides are complex: east + north * 1j."""

    centre: NDArray[np.complex128]
    across: NDArray[np.complex128]
    up: NDArray[np.complex128]
    count: Floats
    crs: str | pyproj.CRS

    def projected(self, crs: str, kept: NDArray[np.bool_]) -> "Cells":
        convert = transformer(self.crs, crs).transform

        def place(point: NDArray[np.complex128]) -> NDArray[np.complex128]:
            x, y = convert(point.real, point.imag)
            return x + 1j * y

        centre = self.centre[kept]
        sides = (place(centre + s[kept] / 2) - place(centre - s[kept] / 2) for s in (self.across, self.up))
        return Cells(place(centre), next(sides), next(sides), self.count[kept], crs)

    def box(self) -> Box:
        half_x = (np.abs(self.across.real) + np.abs(self.up.real)) / 2
        half_y = (np.abs(self.across.imag) + np.abs(self.up.imag)) / 2
        x, y = self.centre.real, self.centre.imag
        return (x - half_x).min(), (y - half_y).min(), (x + half_x).max(), (y + half_y).max()


@dataclass(frozen=True, eq=False)
class Demand:
    """The cells or polygons that hold anything."""

    cells: Cells | Districts
    places: Places
    notes: tuple[str, ...]


def read_demand(spec: DemandSpec, within: Box, in_mbps: bool = False) -> Demand:
    """A raster is read only `within` a box of degrees."""
    path = Path(str(spec.file))
    demand = _from_raster(path, spec, within) if is_raster(path) else _from_table(path, spec, in_mbps)
    if not len(demand.cells.count):
        raise InputError(f"{path}: holds no demand above 0 near the sites. Check `value`, `crs` and `area`.")
    return demand


def _from_table(path: Path, spec: DemandSpec, in_mbps: bool) -> Demand:
    records = read_demand_points(spec, in_mbps)
    rows = np.flatnonzero(records.value > 0)
    x, y, crs = records.x[rows], records.y[rows], pyproj.CRS(records.crs)
    lon, lat = transformer(crs, WGS84).transform(x, y)
    unit_m = M_PER_DEG if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    side = np.full(len(rows), (spec.cell_m or 0) / unit_m, complex)
    if spec.cell_m and len(rows) and not crs.is_geographic:
        side *= _stretch(crs, x + 1j * y, side[0].real, lon, lat)
    across = side / np.cos(np.radians(lat)) if crs.is_geographic else side
    places = Places(str(path), "rows", lon, lat, lambda some: records.rows.listing(rows[some]))
    cells = Cells(x + 1j * y, across, side * 1j, records.value[rows], crs)
    if len(rows) and any(records.shapes) and (districts := _districts(records, rows, cells, places, unit_m)):
        boxes = districts.projected(WGS84, np.ones(len(rows), bool)).boxes()
        places = replace(places, noun="polygons", boxes=boxes)
        note = "each row is spread over its polygon"
        return Demand(districts, places, (*records.notes, note))
    return Demand(cells, places, records.notes)


def _districts(
    records: DemandRecords, rows: NDArray[np.intp], cells: Cells, places: Places, unit_m: float
) -> Districts | None:
    """None if `cell_m` is given and fits every polygon: then each stands for the square at its centre."""
    shapes = [records.shapes[row] for row in rows]
    areas = np.array([polygon_area(parts) for parts in shapes])
    squares, is_point = np.abs(cells.across * cells.up), areas * unit_m**2 < 1e-3
    if squares.any():
        misfit = ~is_point & ((areas > _CELL_FIT * squares) | (squares > _CELL_FIT * areas))
        if not misfit.any():
            return None
        fault = "with a polygon of another size than `cell_m`, so all are spread over their polygons."
        records.rows[rows].warn(misfit, f"{fault} Remove `cell_m`.")
    is_flat = is_point & list(map(bool, shapes))
    records.rows[rows].warn(is_flat, "with a polygon of no area: its middle is used.")
    for index in np.flatnonzero(is_point):
        sides = np.array([cells.across[index].real, cells.up[index].imag]) if squares.any() else 1 / unit_m
        shapes[index] = [[_UNIT_SQUARE * sides]]
    crs = pyproj.CRS(cells.crs)
    count = cells.count * _per_value(records, _area_m2(areas, crs, places.lon, places.lat))
    placed = [
        [[ring + np.array([centre.real, centre.imag]) for ring in part] for part in parts]
        for parts, centre in zip(shapes, cells.centre, strict=True)
    ]
    return Districts.of(placed, count, crs, unit_m, records.rows[rows])


def _per_value(records: DemandRecords, area_m2: Floats) -> Floats | float:
    """What turns each polygon's value into a count: 1, unless the column is one of densities."""
    title = records.value_title.lower().replace("_", " ")
    if (stated := _PER_AREA.search(title)) and re.search(r"[2²]|sq|ha\b|hectare", title[stated.start() :]):
        return area_m2 / _AREA_M2[stated[2] or stated[3]]
    if re.search(r"densi|dichte", title):
        assumed = f"{records.value_title!r} is read as a count"
        mend = "If it is one, end its name in per_km2."
        warn_assumed(records.rows.path, assumed, "it is named like a density", mend)
    return 1.0


def _stretch(
    crs: pyproj.CRS, centre: NDArray[np.complex128], side: float, lon: Floats, lat: Floats
) -> Floats:
    """How much longer than on the ground each cell's side is on the map."""
    some = slice(None, None, len(lon) // 1000 + 1)
    if np.abs(map_scale(crs, lon[some], lat[some]) - 1).max() <= TRUE_TO_SCALE:
        return np.ones(len(lon))
    # Rows that lie one side apart on the map are the map's own squares, and fit together as they are.
    step = _lattice_step(centre)
    return np.ones(len(lon)) if step and abs(step / side - 1) < 0.01 else map_scale(crs, lon, lat)


def _from_raster(path: Path, spec: DemandSpec, within: Box) -> Demand:
    for key in "x", "y", "cell_m":
        if getattr(spec, key) is not None:
            raise InputError(f"demand.{key}: has no meaning for the raster {path}. Remove it.")
    raster = open_raster(path, spec.crs, spec.value, "demand.value")
    values, transform = raster.read(within, WGS84)
    if negative := np.count_nonzero(values < 0):
        message = f"{path}: {negative:,} pixels are negative, and are read as no data."
        warnings.warn(message, InputWarning, stacklevel=2)
    if (count := np.count_nonzero(values > 0)) > MAX_CELLS:
        raise InputError(
            f"{path}: {count:,} pixels hold demand, and the limit is {MAX_CELLS:,}. "
            "Set a smaller `area`, or sum them into larger pixels."
        )
    row, col = np.nonzero(values > 0)
    x, y = apply(transform, col + 0.5, row + 0.5)
    lon, lat = transformer(raster.crs, WGS84).transform(x, y)
    across = np.broadcast_to(complex(transform.a, transform.d), x.shape)
    up = np.broadcast_to(complex(transform.b, transform.e), x.shape)
    cells = Cells(x + 1j * y, across, up, values[row, col].astype(float), raster.crs)
    kind = "counts"
    if len(x) and (unit_m2 := _density_unit_m2(raster)):
        area_m2 = _area_m2(abs(transform.determinant), raster.crs, lon, lat)
        kind, cells = f"densities ({raster.units})", replace(cells, count=cells.count * area_m2 / unit_m2)
    pixel_m = raster.pixel_m(within, WGS84)
    note = (
        f"a raster of {kind} in {raster.crs.name}, band {raster.band}, with pixels of about {pixel_m:,.0f} m"
    )
    return Demand(cells, Places(str(path), "pixels", lon, lat), (note,))


def _density_unit_m2(raster: Raster) -> float | None:
    """The area that a pixel's value counts over, if the band's unit names one."""
    if stated := _PER_AREA.search(raster.units.lower()):
        return _AREA_M2[stated[2] or stated[3]]
    if not raster.units and re.search(r"densit|dichte|_pd_", Path(raster.address).name.lower()):
        warnings.warn(
            f"{raster.name}: is named like a density, but each pixel is read as a count. "
            "If it is one, state its unit: `rio edit-info --bidx 1 --units 1/km2 FILE`.",
            InputWarning,
            stacklevel=2,
        )
    return None


def _area_m2(on_map: Floats | float, crs: pyproj.CRS, lon: Floats, lat: Floats) -> Floats:
    if crs.is_geographic:
        return on_map * M_PER_DEG**2 * np.cos(np.radians(lat))
    return on_map * (crs.axis_info[0].unit_conversion_factor / map_scale(crs, lon, lat)) ** 2


def _lattice_step(centre: NDArray[np.complex128]) -> float | None:
    """The distance between neighbours, if it is the same for most places."""
    centre = np.unique(centre[np.isfinite(centre)])
    if len(centre) < 2:
        return None
    places = np.c_[centre.real, centre.imag]
    gap = KDTree(places).query(places[:: len(centre) // 1000 + 1], k=2)[0][:, 1]
    step = float(np.median(gap))
    return step if np.mean(np.abs(gap / step - 1) < 0.01) > 0.7 else None


def warn_of_lattice(file: str, cells: Cells, mesh_m: float) -> None:
    """A census that is read as points would leave most of its people's streets without service."""
    if cells.across.any() or len(cells.count) < 10:
        return
    if (step_m := _lattice_step(cells.centre)) and step_m > 1.5 * mesh_m:
        warnings.warn(
            f"{file}: the rows lie on a lattice of about {round(step_m, -1):.0f} m, and each is read as one "
            "point. If they stand for squares, set `demand.cell_m`.",
            InputWarning,
            stacklevel=2,
        )


def spread(cells: Cells | Districts, grid: Grid, sea: NDArray[np.bool_]) -> Floats:
    """The count at each grid point. A cell's count goes to its land, if it has any.

    A cell of two steps or more is shared equally by the points inside it; a smaller one is shared by area.
    What falls beyond the grid is left out.
    """
    if isinstance(cells, Districts):
        return cells.spread(grid, sea)
    # From here on a place is col + row * 1j, and grid point (row, col) covers the unit square from there.
    centre = np.conj(cells.centre - complex(grid.west_m, grid.north_m)) / grid.mesh_m
    across, up = np.conj(cells.across / grid.mesh_m), np.conj(cells.up / grid.mesh_m)
    is_large = min(np.abs(across).min(), np.abs(up).min()) >= 1.99
    if is_large:
        reach = math.ceil((np.abs(across) + np.abs(up)).max() / 2)
        steps = np.arange(-reach, reach + 1.0)
    else:
        per_side = max(1, math.ceil(_SAMPLES_PER_STEP * max(np.abs(across).max(), np.abs(up).max()) - 0.01))
        steps = (np.arange(per_side) + 0.5) / per_side - 0.5
    first, second = (axis.ravel() for axis in np.meshgrid(steps, steps))

    total = np.zeros(grid.rows * grid.cols)
    chunk = max(1, _SAMPLES_AT_ONCE // len(first))
    for start in range(0, len(centre), chunk):
        some = slice(start, start + chunk), None
        middle, side, other = centre[some], across[some], up[some]
        if is_large:
            sample = np.floor(middle.real) + 0.5 + first + 1j * (np.floor(middle.imag) + 0.5 + second)
            inside = _between(sample - middle, side, other) & _between(sample - middle, other, side)
        else:
            sample = middle + first * side + second * other
            inside = np.ones(sample.shape, bool)
        row, col = np.floor(sample.imag).astype(np.intp), np.floor(sample.real).astype(np.intp)
        on_grid = (row >= 0) & (row < grid.rows) & (col >= 0) & (col < grid.cols)
        point = np.where(on_grid, row * grid.cols + col, 0)
        land = inside & ~(on_grid & sea.ravel()[point])
        inside = np.where(land.any(axis=1, keepdims=True), land, inside)
        share = inside * cells.count[some] / inside.sum(axis=1, keepdims=True)
        np.add.at(total, point[on_grid], share[on_grid])
    return total.reshape(grid.rows, grid.cols)


def _between(
    offset: NDArray[np.complex128], side: NDArray[np.complex128], other: NDArray[np.complex128]
) -> NDArray[np.bool_]:
    """Whether an offset from a cell's centre lies within half of `side`, measured along `other`."""
    share = (offset * other.conj()).imag / (side * other.conj()).imag
    # Shifted, so that a point on an edge has one owner, and a hair wide, so that no point has none.
    return (share >= -0.499) & (share < 0.5011)
