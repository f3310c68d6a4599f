"""Where service is owed and how much traffic is there: the demand and the service area together."""

import warnings

import numpy as np

from distapp._formats.bundle import MAX_POINT_ERL
from distapp._formats.raster import Box, transform_box, transformer
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid
from distapp._scenario.region.demand import Cells, Floats, read_demand, warn_of_lattice
from distapp._scenario.region.districts import Districts
from distapp._scenario.region.footprint import (
    FAR_M,
    WGS84,
    Degrees,
    Footprint,
    Places,
    enclosing,
    lattice,
    overlap,
    surroundings,
)
from distapp._scenario.region.layers import read_service_area
from distapp._scenario.spec import ScenarioSpec


class Needs:
    """`lon` and `lat` are places that outline them, and `notes` say what was understood of their files."""

    def __init__(
        self, spec: ScenarioSpec, footprint: Footprint, site_lon: Degrees, site_lat: Degrees
    ) -> None:
        self._spec, self._footprint = spec, footprint
        self.notes: list[str] = []
        in_mbps = spec.has_carrier
        self._key, self._unit = ("mbps_per_unit", "Mbit/s") if in_mbps else ("erlang_per_unit", "Erlang")
        self._per_unit: float = getattr(spec.demand, self._key)
        near_sites = surroundings(site_lon, site_lat)
        self._box = footprint.area or near_sites
        self._demand = demand = read_demand(spec.demand, self._box, in_mbps) if spec.demand.file else None
        if demand:
            places = demand.places.drawn_to(site_lon, site_lat)
            self._kept = places.keep_near(footprint.select(places), site_lon, site_lat, "any site")
            self._total = demand.cells.count[self._kept].sum()
            self.lon, self.lat = places.lon[self._kept], places.lat[self._kept]
            if places.boxes is not None:
                self.lon, self.lat = lattice(overlap(enclosing(places.boxes[:, self._kept]), near_sites), 200)
            counts = (
                f"{self._total:,.10g} units in {self._kept.sum():,} {places.noun} in the region, "
                f"at {self._per_unit:g} {self._unit} each"
            )
            self.notes += [f"Demand: {places.file}", *(f"  {line}" for line in (*demand.notes, counts))]
        self._area = area = read_service_area(spec.service, spec.threshold_dbm) if spec.service.file else None
        if area:
            self.notes += [f"Service area: {spec.service.file}", f"  {area.note}{' (RSRP)' * in_mbps}"]
            self._box = west, south, east, north = overlap(self._box, area.box, near_sites)
            if not (west < east and south < north):
                raise InputError(
                    f"{spec.service.file}: lies outside `area`, or far from every site. Check `service.crs`, "
                    "and that longitude comes before latitude."
                )
            self.lon, self.lat = lattice(self._box, 200)

    def projected(self, crs: str) -> tuple[Cells | Districts | None, Box]:
        """The demand, and the box that holds all service points."""
        box = transform_box(self._box, WGS84, crs)
        if not self._demand:
            return None, box
        cells = self._demand.cells.projected(crs, self._kept)
        if isinstance(cells, Cells):
            warn_of_lattice(self._demand.places.file, cells, self._spec.mesh_m)
            return cells, box if self._area else cells.box()
        if self._area:
            return cells, box
        # A polygon may reach far beyond the region.
        region = self._box if self._footprint.area else overlap(self._box, self._footprint.terrain_box())
        return cells, overlap(cells.box(), transform_box(region, WGS84, crs))

    def rasters(self, grid: Grid, count: Floats) -> tuple[Floats, Floats]:
        """The threshold and the traffic, given the demand once it is spread."""
        spec = self._spec
        traffic = count * self._per_unit
        if traffic.max() > MAX_POINT_ERL:
            raise InputError(
                f"{spec.demand.file}: puts {traffic.max():.3g} {self._unit} on one point, and the limit is "
                f"{MAX_POINT_ERL:,.0f}. Check `demand.value` and `demand.{self._key}`."
            )
        if not self._area:
            if self._demand and isinstance(self._demand.cells, Districts):
                count = self._within_footprint(grid, count)
            return np.where(count > 0, spec.threshold_dbm, np.nan), count * self._per_unit
        threshold_dbm = self._area.threshold_dbm(grid)
        row, col = np.nonzero(~np.isnan(threshold_dbm))
        if not len(row):
            raise InputError(
                f"{spec.service.file}: holds no grid point. Enlarge it, or use a finer `mesh_m`."
            )
        lon, lat = transformer(str(grid.crs), WGS84).transform(grid.x_m(col), grid.y_m(row))
        kept = self._footprint.select(Places(str(spec.service.file), "service points", lon, lat))
        threshold_dbm[row[~kept], col[~kept]] = np.nan
        if self._demand and (lost := 1 - count[row[kept], col[kept]].sum() / self._total) > 1e-9:
            message = f"{spec.demand.file}: {100 * lost:.3g}% of the demand lies outside the service area"
            warnings.warn(f"{message}, and is left out.", InputWarning, stacklevel=2)
        return threshold_dbm, traffic

    def _within_footprint(self, grid: Grid, count: Floats) -> Floats:
        """Polygons are cut at the edge of the region, and keep the share that lies inside."""
        file, (row, col) = str(self._spec.demand.file), np.nonzero(count)
        if not len(row):
            raise InputError(f"{file}: no polygon reaches into the region. Check `crs` and `area`.")
        lon, lat = transformer(str(grid.crs), WGS84).transform(grid.x_m(col), grid.y_m(row))
        # Without `area`, the warning below says it better.
        with warnings.catch_warnings(action=None if self._footprint.area else "ignore"):
            kept = self._footprint.select(Places(file, "service points", lon, lat))
        count = count.copy()
        count[row[~kept], col[~kept]] = 0
        if not self._footprint.area and (lost := 1 - count.sum() / self._total) > 1e-6:
            warnings.warn(
                f"{file}: {100 * lost:.3g}% of the demand in its polygons lies off the terrain or over "
                f"{FAR_M // 1000} km from the sites, and is left out. Add terrain, or set `area`.",
                InputWarning,
                stacklevel=2,
            )
        return count
