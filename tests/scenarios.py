"""Small scenario files, written in a frame whose coordinates are easy to follow by hand."""

import numpy as np
import pyproj
import rasterio
import yaml
from affine import Affine
from omegaconf import OmegaConf

from distapp._model.links import NO_SIGNAL_CDB
from distapp._scenario.load import load_instance
from distapp._scenario.spec import ScenarioSpec, resolve_paths

UTM = "EPSG:32632"
WEST, NORTH = 500_000, 5_000_000


def lon_lat(east_m, south_m):
    return pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(WEST + east_m, NORTH - south_m)


def write_raster(path, values, pixel_m=100, east_m=0, south_m=0, **profile):
    values = np.asarray(values)
    transform = Affine(pixel_m, 0, WEST + east_m, 0, -pixel_m, NORTH - south_m)
    profile = {"crs": UTM, "transform": transform, "dtype": values.dtype} | profile
    path.parent.mkdir(exist_ok=True)
    with rasterio.open(path, "w", "GTiff", values.shape[1], values.shape[0], 1, **profile) as out:
        out.write(values, 1)
    return path.name


def write_points(path, rows, header):
    """Rows start with metres east and south of the corner."""
    lines = [",".join(map(str, (WEST + east, NORTH - south, *rest))) for east, south, *rest in rows]
    path.write_text("\n".join([f"x,y,{header}".strip(","), *lines]))
    return {"file": path.name, "crs": UTM}


def make_spec(folder, **keys):
    merged = OmegaConf.merge(OmegaConf.structured(ScenarioSpec), resolve_paths(keys, folder))
    return OmegaConf.to_object(merged)


def read_spec(scenario):
    keys = yaml.safe_load(scenario.read_text())
    del keys["cover_target"]
    return make_spec(scenario.parent, **keys)


def small_spec(folder, **keys):
    """Unless `keys` say otherwise: 4 x 4 km with 1 Erlang a point, and site A over point (2, 2)."""
    if "sites" not in keys:
        keys["sites"] = write_points(folder / "sites.csv", [(500, 500, "A")], "id")
    if "demand" not in keys:
        keys["demand"] = write_points(folder / "demand.csv", [(2000, 2000, 400)], "erlang") | {"cell_m": 4000}
    return make_spec(folder, **keys)


def build(folder, **keys):
    return load_instance(None, small_spec(folder, **keys))


def from_corner(instance, raster, rows=20, cols=20):
    """The part of a raster that starts at the frame's corner."""
    grid = instance.grid
    top, left = round((grid.north_m - NORTH) / grid.mesh_m), round((WEST - grid.west_m) / grid.mesh_m)
    return raster[top : top + rows, left : left + cols]


def link_rasters(instance, site=0):
    """A site's loss and elevation, with NaN where it is not heard."""
    links, points = instance.links, instance.points
    own = links.of_mount(site)
    heard = links.loss_cdb[own] != NO_SIGNAL_CDB
    rasters = []
    for values in links.loss_cdb[own] / 100, links.elevation_ddeg(own) / 10:
        by_lane = np.full(points.service.shape, np.nan)
        by_lane[links.tile[own]] = np.where(heard, values, np.nan)
        rasters.append(points.scatter(instance.grid, by_lane, np.nan))
    return rasters


def traffic_erl(instance):
    return instance.points.scatter(instance.grid, instance.points.traffic_micro / 1e6, 0)


def threshold_dbm(instance):
    return instance.points.scatter(instance.grid, instance.points.threshold_cdb / 100, np.nan)
