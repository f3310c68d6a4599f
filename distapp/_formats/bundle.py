"""The matrix bundle: an .npz file of dense matrices, read and written one site at a time."""

import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distapp._formats.npz import Arrays, new_archive, write_rasters, write_whole
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid, Points
from distapp._model.instance import Instance, Mounts, Sites
from distapp._model.links import NO_SIGNAL_CDB, LinkPacker, Links
from distapp._model.radio import FULL_TURN_DDEG, Radio
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG, MICRO_PER_UNIT

FORMAT_VERSION = 2  # which added the carrier, and several heights on a site
MAX_MATRIX_VALUES = 4_000_000_000  # sites x rows x cols
MAX_POINT_ERL = 1e6  # or Mbit/s
MAX_COST = 1e9
THRESHOLD_RANGE_DBM = (-150, 0)
_CARRIER_NUMBERS = (
    *("bandwidth_mhz", "resource_blocks", "subcarrier_khz", "downlink_share", "mimo_gain"),
    *("noise_figure_db", "max_bits_per_hz", "max_load", "sinr_target_db"),
)


def bundle_technology(path: Path, asked: str | None) -> str:
    """The technology that the bundle is read under. Refuses one whose kind of traffic it does not hold."""
    arrays = Arrays(path)
    if (version := arrays.numbers("format_version", (), default=1)) > FORMAT_VERSION:
        arrays.refuse(f"format version {version:g} is newer than this distapp reads. Upgrade distapp")
    technology = asked or _own_technology(arrays)
    if technology == "gsm" and "traffic_erl" not in arrays and "traffic_mbps" in arrays:
        arrays.refuse(
            "its traffic is in Mbit/s, which is for 4G or 5G, and `technology` is gsm. "
            "Give technology=lte or technology=nr"
        )
    if technology != "gsm" and "traffic_mbps" not in arrays and "traffic_erl" in arrays:
        arrays.refuse(
            f"its traffic is GSM voice (traffic_erl), and `technology` is {technology}. Leave that out, or "
            "give a bundle with traffic_mbps and thresholds of RSRP, as `distapp generate --lte` writes"
        )
    return technology


def _own_technology(arrays: Arrays) -> str:
    own = "".join(arrays.text("technology")).strip().lower() if "technology" in arrays else "gsm"
    if own not in ("gsm", "lte", "nr"):
        arrays.refuse(f"technology {own!r} is not known. Write gsm, lte or nr")
    return own


class Bundle:
    """The small arrays are read and checked at once, and the matrices by `links`."""

    def __init__(self, path: Path, technology: str | None = None) -> None:
        self.technology = bundle_technology(path, technology)
        self._arrays = arrays = Arrays(path)
        self.grid, self.points = self._read_map()
        self.sites = self._read_sites()
        if "mount_site" in arrays:
            self.sites = replace(self.sites, more_mounts=self._read_mounts())
        self.terrain_m = None
        if "terrain_m" in arrays:
            self.terrain_m = arrays.numbers("terrain_m", (self.grid.rows, self.grid.cols)).astype(np.float32)

    @property
    def carrier_technology(self) -> str:
        """The one that `carrier_numbers` are stated for."""
        own = _own_technology(self._arrays)
        return self.technology if "gsm" in (own, self.technology) else own

    def carrier_numbers(self) -> dict[str, float]:
        """Those of a `Carrier`'s numbers that the bundle states."""
        names = [name for name in _CARRIER_NUMBERS if f"carrier_{name}" in self._arrays]
        return {name: float(self._arrays.numbers(f"carrier_{name}", ())) for name in names}

    def reach(self) -> tuple[NDArray[np.float64], float] | None:
        """For an exported bundle, the best level by elevation and the sensitivity that its links suit."""
        if "reach_level_cdb" not in self._arrays:
            return None
        sensitivity_cdb = float(self._arrays.numbers("reach_sensitivity_cdb", ()))
        return self._arrays.numbers("reach_level_cdb", (FULL_TURN_DDEG,)), sensitivity_cdb

    def links(self, radio: Radio) -> Iterator[Links]:
        """By mount."""
        packer = LinkPacker(self.grid, self.points, radio)
        yield from self._links(packer, "", list(range(len(self.sites))))
        if len(self.sites.more_mounts):
            yield from self._links(packer, "mount_", self.sites.more_mounts.site.tolist())

    def _links(self, packer: LinkPacker, prefix: str, owners: list[int]) -> Iterator[Links]:
        points, sites, tiles = self.points, self.sites, np.arange(self.points.tiles)
        shape = len(owners), self.grid.rows, self.grid.cols
        losses = self._arrays.rasters(f"{prefix}loss_db", shape, MAX_MATRIX_VALUES)
        elevations = self._arrays.rasters(f"{prefix}elevation_deg", shape, MAX_MATRIX_VALUES)
        for index, (site, loss, elevation) in enumerate(zip(owners, losses, elevations, strict=True)):
            loss = np.where(points.service, points.gather(loss), np.nan)
            elevation = np.where(points.service & np.isfinite(loss), points.gather(elevation), 0)
            for name, wrong, rule in (
                ("loss_db", loss < 0, "A loss is positive, or NaN for no signal"),
                ("elevation_deg", np.abs(elevation) > 90, "An elevation is from -90 to 90 degrees"),
            ):
                if wrong.any():
                    place = f"{prefix}{name}[{index}, {points.row[wrong][0]}, {points.col[wrong][0]}]"
                    self._arrays.refuse(f"{place} of site {sites.ids[site]!r} is out of range. {rule}")
            yield packer.pack((sites.x_m[site], sites.y_m[site]), tiles, loss, elevation)

    def _read_map(self) -> tuple[Grid, Points]:
        arrays, is_gsm = self._arrays, self.technology == "gsm"
        name, unit, usual_dbm = ("traffic_erl", "Erlang", -90) if is_gsm else ("traffic_mbps", "Mbit/s", -110)
        threshold_dbm = arrays.numbers("threshold_dbm", ("rows", "cols"))
        traffic = arrays.numbers(name, threshold_dbm.shape)
        service = ~np.isnan(threshold_dbm)
        if not service.any():
            arrays.refuse(f"threshold_dbm has no service point. Give each a threshold, such as {usual_dbm}")
        arrays.check_range("threshold_dbm", threshold_dbm, *THRESHOLD_RANGE_DBM, among=service)
        arrays.check_range(name, traffic, 0, MAX_POINT_ERL, among=service)
        if stray := np.nansum(traffic[~service]):
            message = f"{arrays.path}: {stray:g} {unit} lie where threshold_dbm is NaN, and are left out."
            warnings.warn(message, InputWarning, stacklevel=2)
        mesh_m, origin = arrays.numbers("mesh_m", ()), arrays.numbers("origin", (2,))
        arrays.check_range("mesh_m", mesh_m, 0.01, 1e6)
        arrays.check_range("origin", origin, -1e9, 1e9)
        rows, cols = service.shape
        grid = Grid(float(origin[0]), float(origin[1]), float(mesh_m), rows, cols, self._read_crs())
        return grid, Points.from_rasters(threshold_dbm, np.where(service, traffic, 0))

    def _read_crs(self) -> str | None:
        arrays = self._arrays
        name = "".join(arrays.text("crs")).strip() if "crs" in arrays else ""
        if not name:
            return None
        import pyproj

        try:
            crs = pyproj.CRS.from_user_input(name)
        except pyproj.exceptions.CRSError:
            arrays.refuse(f"crs {name!r} is not known. Write it like EPSG:32632, or leave it out")
        if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
            arrays.refuse(f"crs {name!r} is not in metres. Give the grid in a projected CRS, such as UTM")
        return name

    def _read_sites(self) -> Sites:
        arrays = self._arrays
        ids = arrays.text("site_id")
        if not ids or not all(site_id.strip() for site_id in ids):
            arrays.refuse("site_id is empty or has an empty entry. Give each candidate site an id")
        site_id, count = Counter(ids).most_common(1)[0]
        if count > 1:
            arrays.refuse(f"site_id holds {site_id!r} {count} times. Give each site its own id")
        shape = (len(ids),)
        x_m, y_m = arrays.numbers("site_x", shape), arrays.numbers("site_y", shape)
        cost = arrays.numbers("site_cost", shape, default=1)
        arrays.check_range("site_x", x_m, -1e9, 1e9)
        arrays.check_range("site_y", y_m, -1e9, 1e9)
        arrays.check_range("site_cost", cost, 0, MAX_COST)
        return Sites(ids, x_m, y_m, cost, arrays.numbers("site_height_m", shape, default=np.nan))

    def _read_mounts(self) -> Mounts:
        arrays, sites = self._arrays, self.sites
        ids = arrays.text("mount_site")
        if unknown := [site_id for site_id in ids if site_id not in sites.index]:
            arrays.refuse(f"mount_site holds {unknown[0]!r}, which is not in site_id. Name a site by its id")
        site = np.array([sites.index[site_id] for site_id in ids], np.int32)
        height_m = arrays.numbers("mount_height_m", site.shape)
        cost = arrays.numbers("mount_cost", site.shape) if "mount_cost" in arrays else sites.cost[site]
        arrays.check_range("mount_height_m", height_m, 0, 10_000)
        arrays.check_range("mount_cost", cost, 0, MAX_COST)
        arrays.check_range("site_height_m", sites.height_m, 0, 10_000, np.isin(range(len(sites)), site))
        heights = Counter(zip([*sites.ids, *ids], [*sites.height_m, *height_m], strict=True))
        (site_id, twice_m), count = heights.most_common(1)[0]
        if count > 1:
            arrays.refuse(f"site {site_id!r} has the height {twice_m:g} m twice. Keep one of them")
        return Mounts(site, height_m, cost)


def check_bundle_size(path: Path, sites: int, grid: Grid) -> None:
    if (values := sites * grid.rows * grid.cols) > MAX_MATRIX_VALUES:
        raise InputError(
            f"{path}: dense matrices for {sites:,} sites would take {8 * values / 1e9:,.0f} GB, and the "
            f"limit is {8 * MAX_MATRIX_VALUES / 1e9:.0f} GB. Write a built instance (a folder) instead."
        )


def check_bundle(path: Path, instance: Instance) -> None:
    check_bundle_size(path, len(instance.sites.mounts), instance.grid)
    radio = instance.radio
    bands = {carrier.band for carrier in radio.carriers} or {0}
    if len(bands) > 1:
        others = " ".join(f"carriers.{c.name}.enabled=false" for c in radio.carriers if c.band != min(bands))
        raise InputError(
            f"{path}: a bundle holds one path loss, and these carriers have {len(bands)}. Use "
            f"`distapp build`, or export one at a time, as with {others}."
        )


def write_bundle(instance: Instance, path: Path) -> None:
    """Links that the instance's antennas could never make heard are written as NaN."""
    grid, points, sites, links = instance.grid, instance.points, instance.sites, instance.links
    check_bundle(path, instance)
    band = instance.radio.carrier.band if instance.radio.carrier else 0

    def raster(mount: int, name: str) -> NDArray[np.float32]:
        own = links.of_mount(mount)
        tiles, loss_cdb = links.tile[own], links.losses_cdb(own, band)
        values = loss_cdb / CDB_PER_DB if name == "loss_db" else links.elevation_ddeg(own) / DDEG_PER_DEG
        heard = loss_cdb != NO_SIGNAL_CDB
        dense = np.full((grid.rows, grid.cols), np.nan, np.float32)
        dense[points.row[tiles][heard], points.col[tiles][heard]] = values[heard]
        return dense

    with new_archive(path, zipfile.ZIP_DEFLATED) as archive:
        write_whole(archive, _small_arrays(instance))
        for prefix, mounts in ("", range(len(sites))), ("mount_", range(len(sites), len(sites.mounts))):
            shape = len(mounts), int(grid.rows), int(grid.cols)
            for name in ("loss_db", "elevation_deg") if mounts else ():
                write_rasters(archive, prefix + name, shape, (raster(mount, name) for mount in mounts))


def _small_arrays(instance: Instance) -> dict[str, Any]:
    grid, points, sites, radio = instance.grid, instance.points, instance.sites, instance.radio
    more, traffic = sites.more_mounts, points.scatter(grid, points.traffic_micro / MICRO_PER_UNIT, 0)
    arrays = {
        # The least version that holds it, so that an older distapp reads all that it can.
        "format_version": 2 if radio.carrier or len(more) else 1,
        "mesh_m": grid.mesh_m,
        "origin": [grid.west_m, grid.north_m],
        "crs": grid.crs,
        "threshold_dbm": points.scatter(grid, points.threshold_cdb / CDB_PER_DB, np.nan),
        "traffic_mbps" if radio.carrier else "traffic_erl": traffic,
        "site_id": sites.ids,
        "site_x": sites.x_m,
        "site_y": sites.y_m,
        "site_cost": sites.cost,
        "site_height_m": sites.height_m,
        "terrain_m": instance.terrain_m,
        "reach_level_cdb": radio.best_level_cdb(),
        "reach_sensitivity_cdb": radio.sensitivity_cdb,
    }
    if radio.carrier:
        arrays["technology"] = radio.technology
        arrays |= {f"carrier_{name}": asdict(radio.carrier)[name] for name in _CARRIER_NUMBERS}
    if len(more):
        ids = [sites.ids[site] for site in more.site]
        arrays |= {"mount_site": ids, "mount_height_m": more.height_m, "mount_cost": more.cost}
    return {name: array for name, array in arrays.items() if array is not None}


def write_arrays(arrays: Mapping[str, Any], path: Path) -> None:
    """A bundle of exactly these arrays."""
    with new_archive(path, zipfile.ZIP_STORED) as archive:
        write_whole(archive, arrays)
