"""A scenario's files, read and laid on one grid: everything but the links."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
from numpy.typing import NDArray

from distapp._formats.raster import Box, Raster, open_rasters
from distapp._formats.sites import read_sites
from distapp._model.errors import InputError
from distapp._model.grid import Grid, Points
from distapp._model.instance import Instance, Sites
from distapp._model.links import Links
from distapp._model.units import CDB_PER_DB
from distapp._scenario.antennas import make_radio
from distapp._scenario.demand import spread
from distapp._scenario.footprint import Footprint, Places, as_box
from distapp._scenario.hata import Hata
from distapp._scenario.layers import clutter_db
from distapp._scenario.limits import check_grid
from distapp._scenario.linking import Linker, ModelLinker
from distapp._scenario.masts import candidate_sites
from distapp._scenario.needs import Needs
from distapp._scenario.predictions import PredictionLinker, prediction_files
from distapp._scenario.spec import ScenarioSpec, check_spec
from distapp._scenario.terrain import Terrain, open_sea, read_terrain, warn_of_guesses

MAX_SCALE_ERROR = 0.02


@dataclass(frozen=True, eq=False)
class Region:
    linker: Linker
    notes: tuple[str, ...]  # what was understood of each file


def read_region(spec: ScenarioSpec) -> Region:
    check_spec(spec)
    radio = make_radio(spec)
    named = spec.terrain if isinstance(spec.terrain, list | tuple) else [spec.terrain]
    tiles = [tile for path in named if path for tile in open_rasters(Path(path))]
    footprint = Footprint(as_box(spec.area) if spec.area else None, tiles)

    records = read_sites(spec.sites)
    masts = Places(str(spec.sites.file), "sites", records.lon, records.lat, records.rows.listing)
    kept = footprint.select(masts)
    needs = Needs(spec, footprint, masts.lon[kept], masts.lat[kept])
    kept = masts.keep_near(kept, needs.lon, needs.lat, "any demand")
    crs = _grid_crs(spec.crs, float(np.median(masts.lon[kept])), float(np.median(masts.lat[kept])))
    sites = candidate_sites(records, kept, crs, spec.merge_within_m)
    cells, box = needs.projected(crs)
    grid = _grid_round(box, sites, spec.mesh_m, crs)

    shape = grid.rows, grid.cols
    terrain, guessed = read_terrain(tiles, grid) if tiles else (Terrain.of(grid, np.zeros(shape)), None)
    terrain_m = terrain.at_points_m() if tiles else None
    sea = np.zeros(shape, bool) if terrain_m is None else open_sea(terrain_m, grid.mesh_m)
    threshold_dbm, traffic_erl = needs.rasters(grid, spread(cells, grid, sea) if cells else np.zeros(shape))
    service = ~np.isnan(threshold_dbm)
    if guessed is not None:
        warn_of_guesses(tiles, grid, sites, guessed, service)

    points = Points.from_rasters(threshold_dbm, traffic_erl)
    unlinked = Instance(grid, points, sites, Links.none(len(sites)), radio, terrain_m)
    linker, method = _linker(spec, unlinked, terrain, service)
    counts = f"{len(kept):,} rows, {kept.sum():,} of them in the region, at {len(sites):,} places"
    notes = (
        f"Sites: {spec.sites.file}",
        *(f"  {line}" for line in (*records.notes, counts)),
        *needs.notes,
        _terrain_note(tiles, terrain, int(sea.sum())),
        f"Path loss: {method}",
    )
    return Region(linker, notes)


def _linker(
    spec: ScenarioSpec, unlinked: Instance, terrain: Terrain, service: NDArray[np.bool_]
) -> tuple[Linker, str]:
    if spec.predictions:
        files = prediction_files(Path(spec.predictions), unlinked)
        linker = PredictionLinker(unlinked, terrain, spec.receiver_height_m, files)
        return linker, f"{len(files):,} rasters in {spec.predictions}"
    grid, points, radio = unlinked.grid, unlinked.points, unlinked.radio
    hata = Hata(spec.frequency_mhz, spec.environment, spec.receiver_height_m)
    cover_db = (int(radio.best_level_cdb().max()) - int(points.threshold_cdb.min())) / CDB_PER_DB
    hata.warn_outside_validity(
        unlinked.sites.height_m, cover_db, math.hypot(grid.rows, grid.cols) * grid.mesh_m
    )
    clutter = points.gather(clutter_db(spec.clutter, grid, service))
    method = f"{hata.name}, {spec.environment}, {spec.frequency_mhz:g} MHz"
    method += ", with Bullington diffraction" * (unlinked.terrain_m is not None)
    method += f", with clutter from {spec.clutter.file}" * bool(spec.clutter.file)
    return ModelLinker(unlinked, terrain, spec.receiver_height_m, hata, clutter), method


def _grid_crs(asked: str | None, lon: float, lat: float) -> str:
    """The user's CRS if it is true to scale here, or else the UTM zone."""
    if not asked:
        return f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60}"
    mend = "Give a local projection in metres, or leave `crs` out for UTM. A table's own CRS is `sites.crs`."
    try:
        crs = pyproj.CRS.from_user_input(asked)
        factors = pyproj.Proj(crs).get_factors(lon, lat)
    except pyproj.exceptions.ProjError:
        raise InputError(f"crs: {asked!r} is not known. {mend}") from None
    in_metres = crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1
    if not in_metres or {axis.direction for axis in crs.axis_info[:2]} & {"west", "south"}:
        raise InputError(f"crs: {asked} does not count metres east and north. {mend}")
    if not max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1)) <= MAX_SCALE_ERROR:
        raise InputError(f"crs: {asked} distorts distances here by over {MAX_SCALE_ERROR:.0%}. {mend}")
    return crs.to_string()


def _grid_round(box: Box, sites: Sites, mesh_m: float, crs: str) -> Grid:
    """Aligned to whole steps, so that a point keeps its place when the region changes."""
    x_m, y_m = np.append(sites.x_m, box[::2]), np.append(sites.y_m, box[1::2])
    if not np.isfinite(x_m + y_m).all():
        raise InputError(f"The sites and the demand lie too far apart for one grid in {crs}. Set `area`.")
    west, north = math.floor(x_m.min() / mesh_m), math.ceil(y_m.max() / mesh_m)
    rows, cols = math.floor(north - y_m.min() / mesh_m) + 1, math.floor(x_m.max() / mesh_m - west) + 1
    check_grid(rows, cols, mesh_m)
    return Grid(west * float(mesh_m), north * float(mesh_m), float(mesh_m), rows, cols, crs)


def _terrain_note(tiles: list[Raster], terrain: Terrain, sea_points: int) -> str:
    if not tiles:
        return "Terrain: none, so the ground is level"
    more = f" and {len(tiles) - 1} more" * (len(tiles) > 1)
    return (
        f"Terrain: {tiles[0].name}{more}, in {tiles[0].crs.name}; {terrain.height_m.min():,.0f} to "
        f"{terrain.height_m.max():,.0f} m high, sampled every {terrain.pixel_m:.4g} m; "
        f"{sea_points:,} grid points are open sea"
    )
