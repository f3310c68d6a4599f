"""A scenario's files, read and laid on one grid: everything but the links."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyproj

from distapp._formats.raster import Box, Raster
from distapp._formats.sites import SiteRecords, read_sites
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid, Points
from distapp._model.instance import Instance, Sites
from distapp._model.links import Links
from distapp._scenario.equipment.radio import make_radio
from distapp._scenario.limits import check_grid, check_mounts
from distapp._scenario.propagation.choice import choose_linker
from distapp._scenario.propagation.linking import Linker
from distapp._scenario.region.demand import read_demand, spread
from distapp._scenario.region.footprint import (
    Footprint,
    Places,
    ReversedSignError,
    as_box,
    enclosing,
    lattice,
    overlap,
)
from distapp._scenario.region.heights import offer_more_heights
from distapp._scenario.region.layers import read_service_area
from distapp._scenario.region.masts import candidate_sites
from distapp._scenario.region.needs import Needs
from distapp._scenario.region.proposals import NO_SITES, check_proposals, with_proposals
from distapp._scenario.region.terrain import Terrain, open_sea, read_terrain, terrain_tiles, warn_of_guesses
from distapp._scenario.region.tilts import offer_lower_tilts
from distapp._scenario.spec import ScenarioSpec, check_spec

MAX_SCALE_ERROR = 0.02


@dataclass(frozen=True, eq=False)
class Region:
    linker: Linker
    notes: tuple[str, ...]  # what was understood of each file


def read_region(spec: ScenarioSpec) -> Region:
    check_spec(spec)
    check_proposals(spec.sites, spec.mesh_m)
    radio = make_radio(spec, frequency_mhz=spec.frequency_mhz)
    tiles = terrain_tiles(spec)
    footprint = Footprint(as_box(spec.area) if spec.area else None, tiles)

    records = read_sites(spec.sites, spec.cells) if spec.sites.file else None
    sites, needs, crs, site_notes = (
        _listed_sites(spec, records, footprint) if records else _no_sites(spec, footprint)
    )
    cells, box = needs.projected(crs)
    grid = _grid_round(box, sites, spec.mesh_m, crs)

    shape = grid.rows, grid.cols
    terrain, guessed = read_terrain(tiles, grid) if tiles else (Terrain.of(grid, np.zeros(shape)), None)
    terrain_m = terrain.at_points_m() if tiles else None
    sea = np.zeros(shape, bool) if terrain_m is None else open_sea(terrain_m, grid.mesh_m)
    threshold_dbm, traffic = needs.rasters(grid, spread(cells, grid, sea) if cells else np.zeros(shape))
    service = ~np.isnan(threshold_dbm)
    if guessed is not None:
        warn_of_guesses(tiles, grid, sites, guessed, service)

    listed = len(sites)
    sites = with_proposals(sites, spec.sites, grid, terrain_m, ~sea, service, traffic)
    if spacing_m := spec.sites.propose.spacing_m:
        site_notes += [f"Proposed sites: {len(sites) - listed:,}, at least {spacing_m:g} m from any other"]
    sites = offer_more_heights(sites, grid, spec, bool(records and records.states_heights))
    check_mounts(len(sites.mounts))
    if len(sites.more_mounts):
        site_notes += [f"  {len(set(sites.more_mounts.site)):,} sites offer several heights"]

    points = Points.from_rasters(threshold_dbm, traffic)
    unlinked = Instance(grid, points, sites, Links.none(len(sites.mounts)), radio, terrain_m)
    linker, methods = choose_linker(spec, offer_lower_tilts(unlinked, spec), terrain, service)
    notes = (
        *site_notes,
        *needs.notes,
        _terrain_note(tiles, terrain, int(sea.sum())),
        *methods,
    )
    return Region(linker, notes)


def _listed_sites(
    spec: ScenarioSpec, records: SiteRecords, footprint: Footprint
) -> tuple[Sites, Needs, str, list[str]]:
    masts = Places(str(spec.sites.file), "sites", records.lon, records.lat, records.rows.listing)
    kept = footprint.select(masts)
    lon, lat = masts.lon[kept], masts.lat[kept]
    try:
        needs = Needs(spec, footprint, lon, lat)
    except ReversedSignError as error:
        if footprint.area or footprint.terrain:  # they bear the sites out
            raise
        raise InputError(
            f"{masts.file}: its sites, such as the one at longitude {lon[0]:.4f}, latitude {lat[0]:.4f}, "
            f"lie far from all of {spec.demand.file}. The sign of the {error.signs} seems reversed in one "
            "of the two: west and south are negative."
        ) from None
    kept = masts.keep_near(kept, needs.lon, needs.lat, "any demand")
    crs = _grid_crs(spec.crs, float(np.median(masts.lon[kept])), float(np.median(masts.lat[kept])))
    sites = candidate_sites(records, kept, crs, spec.merge_within_m)
    counts = f"{len(kept):,} rows, {kept.sum():,} of them in the region, at {len(sites):,} places"
    return sites, needs, crs, [f"Sites: {masts.file}", *(f"  {line}" for line in (*records.notes, counts))]


def _no_sites(spec: ScenarioSpec, footprint: Footprint) -> tuple[Sites, Needs, str, list[str]]:
    """With no sites to say where the region is, the service area or the demand does."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # `Needs` reads them again
        box = footprint.area
        if box is None and spec.service.file:
            box = read_service_area(spec.service, spec.threshold_dbm).box
        if box:
            lon, lat = lattice(box, 50)
        else:
            places = read_demand(spec.demand, footprint.terrain_box()).places
            if places.boxes is None:
                kept = footprint.select(places)
                lon, lat = places.lon[kept], places.lat[kept]
            else:
                lon, lat = lattice(overlap(enclosing(places.boxes), footprint.terrain_box()), 50)
    needs = Needs(spec, footprint, lon, lat)
    return NO_SITES, needs, _grid_crs(spec.crs, float(np.median(needs.lon)), float(np.median(needs.lat))), []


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


def _terrain_note(tiles: Sequence[Raster], terrain: Terrain, sea_points: int) -> str:
    if not tiles:
        return "Terrain: none, so the ground is level"
    more = f" and {len(tiles) - 1} more" * (len(tiles) > 1)
    return (
        f"Terrain: {tiles[0].name}{more}, in {tiles[0].crs.name}; {terrain.height_m.min():,.0f} to "
        f"{terrain.height_m.max():,.0f} m high, sampled every {terrain.pixel_m:.4g} m; "
        f"{sea_points:,} grid points are open sea"
    )
