"""The GIS files, read back with GDAL."""

import csv
import html
import json
import struct
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pyogrio.raw
import pytest
import rasterio
from pyproj import Geod, Proj, Transformer
from rasterio.features import rasterize
from rasterio.warp import transform_geom

from distapp._formats.plan_csv import read_plan, write_plan
from distapp._report.features import plan_features
from distapp._report.geojson import write_geojson
from distapp._report.geotiff import write_geotiffs
from distapp._report.kml import write_kml
from distapp._report.scene import scene_of
from tests.report import outcomes

# Each with a north-west corner far from its central meridian.
PLACES = {
    "EPSG:32632": (6.1, 47.0),
    "EPSG:2056": (9.9, 46.8),
    "EPSG:3035": (-3.7, 40.4),  # northing comes first in its definition
    "+proj=tmerc +lon_0=-72 +ellps=WGS84 +units=m": (-70.6, -33.4),
}
KML = {"": "http://www.opengis.net/kml/2.2"}


def write_gis(folder, crs="EPSG:32632", ids=()):
    """The scene, and its sites' places in degrees."""
    world, to_grid = outcomes.hilly_world(ids), Transformer.from_crs(4326, crs, always_xy=True)
    world.loss_db[:, 8::4, 2::4] = np.inf  # holes inside the cells
    west_m, north_m = to_grid.transform(*PLACES[crs])
    world.sites.x_m[:] += west_m - world.grid.west_m
    world.sites.y_m[:] += north_m - world.grid.north_m
    world.grid = replace(world.grid, west_m=west_m, north_m=north_m, crs=crs)
    lon_lat = np.column_stack(to_grid.transform(world.sites.x_m, world.sites.y_m, direction="INVERSE"))
    world.sites.x_m[:], world.sites.y_m[:] = to_grid.transform(*lon_lat.T)
    scene = scene_of(outcomes.problem_of(world), outcomes.sectored_plan(world))
    features = plan_features(scene)
    write_geojson(features, folder / "plan.geojson")
    write_kml(features, folder / "plan.kml")
    write_geotiffs(scene, folder)
    return scene, dict(zip(world.sites.ids, lon_lat, strict=True))


def sites_by_gdal(folder):
    """Each vector file's sites, as longitude and latitude by id."""
    for name, id_column, options in (
        ("plan.geojson", "site", {"where": "kind = 'site'"}),
        ("plan.kml", "Name", {"layer": "Sites"}),
    ):
        meta, _, geometries, columns = pyogrio.raw.read(folder / name, force_2d=True, **options)
        assert meta["crs"] == "EPSG:4326"
        ids = columns[list(meta["fields"]).index(id_column)]
        yield {site: struct.unpack("<dd", wkb[5:]) for site, wkb in zip(ids, geometries, strict=True)}


def geojson_features(folder, kind):
    features = json.loads((folder / "plan.geojson").read_bytes())["features"]
    return [feature for feature in features if feature["properties"]["kind"] == kind]


@pytest.mark.parametrize("crs", PLACES)
def test_gdal_puts_each_site_within_a_metre(tmp_path, crs):
    scene, lon_lat = write_gis(tmp_path, crs)
    for found in sites_by_gdal(tmp_path):
        assert found.keys() == {antenna.site for antenna in scene.plan}
        for site, place in found.items():
            assert Geod(ellps="WGS84").inv(*place, *lon_lat[site])[2] < 1
    grid, sites = scene.grid, scene.problem.instance.sites
    for name in "best_server", "level", "interference":
        with rasterio.open(tmp_path / f"{name}.tif") as raster:
            x_m, y_m = rasterio.warp.transform("EPSG:4326", raster.crs, *np.transpose(list(lon_lat.values())))
            row, col = rasterio.transform.rowcol(raster.transform, x_m, y_m, op=lambda place: place - 0.5)
        assert np.hypot(grid.x_m(col) - sites.x_m, grid.y_m(row) - sites.y_m).max() < 1


def test_the_rasters_hold_the_coverage(tmp_path):
    scene, _ = write_gis(tmp_path)
    points, coverage = scene.problem.instance.points, scene.coverage
    wanted = {
        "best_server": coverage.server + 1,
        "level": coverage.level_dbm,
        "interference": coverage.interference_db,
    }
    for name, by_lane in wanted.items():
        with rasterio.open(tmp_path / f"{name}.tif") as raster:
            values = raster.read(1, masked=True)
        np.testing.assert_array_equal(points.gather(values.data)[points.service], by_lane[points.service])
        assert values.mask[-3:, :4].all()
        assert not values.mask[9:12].any()


def test_cell_outlines_enclose_exactly_their_points(tmp_path):
    scene, _ = write_gis(tmp_path)
    cells = geojson_features(tmp_path, "cell")
    outlines = [
        (transform_geom("EPSG:4326", scene.grid.crs, cell["geometry"]), cell["properties"]["antenna"])
        for cell in cells
    ]
    with rasterio.open(tmp_path / "best_server.tif") as raster:
        drawn = rasterize(outlines, raster.shape, transform=raster.transform)
        np.testing.assert_array_equal(drawn, np.maximum(raster.read(1), 0))
    polygons = [p for f in cells + geojson_features(tmp_path, "sector") for p in f["geometry"]["coordinates"]]
    assert any(len(polygon) > 1 for polygon in polygons)
    for polygon in polygons:
        areas = [Geod(ellps="WGS84").polygon_area_perimeter(*np.transpose(ring))[0] for ring in polygon]
        assert areas[0] > 0 > max(areas[1:], default=-1), "RFC 7946's winding"
        assert all(ring[0] == ring[-1] for ring in polygon)
    assert pyogrio.read_info(tmp_path / "plan.kml", layer="Cells")["features"] == len(cells)


def test_sectors_point_along_the_true_azimuth(tmp_path):
    scene, lon_lat = write_gis(tmp_path)
    *sectors, omni = geojson_features(tmp_path, "sector")
    assert omni["properties"]["true_azimuth_deg"] is None
    for sector, antenna in zip(sectors, scene.plan, strict=False):
        place, found = lon_lat[antenna.site], sector["properties"]
        convergence_deg = Proj(scene.grid.crs).get_factors(*place).meridian_convergence
        assert convergence_deg < -2
        assert found["azimuth_deg"] == antenna.azimuth_deg
        assert found["true_azimuth_deg"] == pytest.approx(antenna.azimuth_deg + convergence_deg, abs=0.01)
        arc_middle = np.mean(sector["geometry"]["coordinates"][0][0][1:-1], axis=0)
        drawn_deg = Geod(ellps="WGS84").inv(*place, *arc_middle)[0] % 360
        assert drawn_deg == pytest.approx(found["true_azimuth_deg"], abs=0.05)


def test_hostile_ids_stay_text_and_read_back(tmp_path):
    scene, _ = write_gis(tmp_path, ids=outcomes.HOSTILE_IDS)
    for found in sites_by_gdal(tmp_path):
        assert tuple(found) == outcomes.HOSTILE_IDS
    document = ElementTree.parse(tmp_path / "plan.kml")
    assert {text.text for text in document.findall(".//Style/BalloonStyle/text", KML)} == {"$[description]"}
    for placemark in document.findall(".//Placemark", KML):
        balloon = placemark.findtext("description", namespaces=KML).replace("<br>", "\n")
        assert not set("<>$") & set(balloon)
        site = placemark.findtext(".//Data[@name='site']/value", namespaces=KML)
        assert site in outcomes.HOSTILE_IDS
        assert f"site: {site}\n" in html.unescape(balloon)

    write_plan(tmp_path / "plan.csv", scene.plan)
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not any(row["site"].startswith("=") for row in csv.DictReader(file))
    assert read_plan(tmp_path / "plan.csv", scene.problem.instance) == scene.plan


def test_an_id_that_xml_cannot_hold_leaves_the_kml_readable(tmp_path):
    write_gis(tmp_path, ids=("a\x0bb",))
    in_geojson, in_kml = sites_by_gdal(tmp_path)
    assert in_geojson["a\x0bb"] == in_kml["a\ufffdb"]
