"""Sites, terrain and the grid."""

import gzip
import zipfile

import numpy as np
import pytest
import rasterio
from affine import Affine

from distapp._model.errors import InputError, InputWarning
from distapp._scenario.spec import resolve_paths
from tests.scenarios import NORTH, WEST, build, from_corner, lon_lat, write_points, write_raster

pytestmark = pytest.mark.filterwarnings(
    "error::distapp._model.errors.InputWarning", "ignore::distapp._scenario.propagation.cautions.ModelWarning"
)


def slope_m(pixels=40, pixel_m=100):
    """100 m at the corner, rising by 1% eastward and 2% southward."""
    south_m, east_m = (np.indices((pixels, pixels)) + 0.5) * pixel_m
    return 100 + 0.01 * east_m + 0.02 * south_m


def write_degrees(path, places):
    path.write_text("lon,lat\n" + "".join(f"{lon},{lat}\n" for lon, lat in places))
    return {"file": path.name}


def test_the_grid_is_the_local_utm_zone_on_whole_steps(tmp_path):
    instance = build(tmp_path)
    grid = instance.grid
    assert (grid.crs, grid.west_m % 200, grid.north_m % 200) == ("EPSG:32632", 0, 0)
    assert (instance.sites.x_m[0], instance.sites.y_m[0]) == pytest.approx(
        (WEST + 500, NORTH - 500), abs=1e-3
    )
    assert instance.points.service.sum() == 400
    assert build(tmp_path, crs="epsg:3035").grid.crs == "EPSG:3035"


def test_the_southern_and_western_hemispheres(tmp_path):
    places = write_degrees(tmp_path / "places.csv", [(-70.65, -33.45)])
    instance = build(tmp_path, sites=places, demand=places | {"value": ""})
    assert (instance.grid.crs, instance.sites.ids) == ("EPSG:32719", ("S33.4500_W70.6500",))


def test_masts_at_one_place_become_the_tallest_under_an_id_that_outlasts_the_row_order(tmp_path):
    rows = [(500, 500, 30), (503, 504, 45), (500, 500, 30), (530, 500, 35), (900, 900, 30), (902, 900, 30)]
    built = [
        build(tmp_path, sites=write_points(tmp_path / "s.csv", order, "height_m")).sites
        for order in (rows, rows[::-1])
    ]
    assert built[0].height_m.tolist() == [45, 35, 30]
    assert built[0].x_m[0] == pytest.approx(WEST + 503)
    assert built[0].ids == built[1].ids[::-1]
    assert built[0].ids[0] == "N{1:.4f}_E{0:.4f}".format(*lon_lat(503, 504))


def test_merging_away_a_given_id_warns_and_can_be_turned_off(tmp_path):
    rows = [(500, 500, "007"), (500, 500, "007"), (502, 500, "B")]
    sites = write_points(tmp_path / "s.csv", rows, "id")
    with pytest.warns(InputWarning, match=r"1 sites within 9\.7 m .*\(B into 007\)"):
        assert build(tmp_path, sites=sites).sites.ids == ("007",)
    assert build(tmp_path, sites=sites, merge_within_m=0).sites.ids == ("007", "B")
    unnamed = build(tmp_path, sites=sites | {"id": ""}, merge_within_m=0)
    assert len(set(unnamed.sites.ids)) == 3


def test_sites_off_the_terrain_are_named_and_left_out(tmp_path):
    terrain = write_raster(tmp_path / "dem.tif", slope_m())
    sites = write_points(tmp_path / "s.csv", [(500, 500, "A"), (9000, 500, "B")], "id")
    with pytest.warns(InputWarning, match=r"s.csv: 1 of 2 sites lie off the terrain .*line 3"):
        assert build(tmp_path, sites=sites, terrain=terrain).sites.ids == ("A",)
    (west, south), (east, north) = lon_lat(0, 4000), lon_lat(4000, 0)
    assert build(tmp_path, sites=sites, terrain=terrain, area=[west, south, east, north]).sites.ids == ("A",)


@pytest.mark.parametrize("with_terrain", [True, False])
def test_swapped_longitude_and_latitude_are_named(tmp_path, with_terrain):
    keys = {"terrain": write_raster(tmp_path / "dem.tif", slope_m())} if with_terrain else {}
    right = lon_lat(500, 500)
    with pytest.raises(InputError, match="seem to be swapped"):
        build(tmp_path, sites=write_degrees(tmp_path / "s.csv", [right[::-1]]), **keys)
    with pytest.warns(InputWarning, match=r"1 of 3 sites .*line 4.* seem to be swapped"):
        instance = build(
            tmp_path, sites=write_degrees(tmp_path / "s.csv", [right, right, right[::-1]]), **keys
        )
    assert instance.grid.cols < 25


def test_voids_are_filled_whether_declared_or_not(tmp_path):
    height_m = slope_m()
    height_m[10:14, 10:14], height_m[25, 25], height_m[30, 8], height_m[5, 30] = -1, -32768, 32767, np.nan
    instance = build(tmp_path, terrain=write_raster(tmp_path / "dem.tif", height_m, nodata=-1))
    assert from_corner(instance, instance.terrain_m) == pytest.approx(slope_m(20, 200), abs=1.5)


def test_a_wide_hole_in_the_terrain_warns(tmp_path):
    height_m = slope_m()
    height_m[:, :35] = np.nan
    with pytest.warns(InputWarning, match=r"1 sites \(A\) lie over 2 km from any height"):
        build(tmp_path, terrain=write_raster(tmp_path / "dem.tif", height_m))


def test_tiles_in_a_list_or_a_folder_join_without_a_seam(tmp_path):
    write_raster(tmp_path / "tiles" / "west.tif", slope_m()[:, :17])
    write_raster(tmp_path / "tiles" / "east.TIF", slope_m()[:, 17:], east_m=1700)
    for terrain in "tiles", ["tiles/west.tif", "tiles\\east.TIF"]:
        instance = build(tmp_path, terrain=terrain)
        assert from_corner(instance, instance.terrain_m) == pytest.approx(slope_m(20, 200), abs=0.01)


def test_srtm_tiles_plain_or_packed_lie_where_their_name_says(tmp_path):
    lat, lon = 46 - np.arange(1201)[:, None] / 1200, 9 + np.arange(1201) / 1200
    data = np.round(1200 * (lon - 9) + 2400 * (lat - 45)).astype(">i2").tobytes()
    (tmp_path / "N45E009.hgt").write_bytes(data)
    (tmp_path / "N45E009.hgt.gz").write_bytes(gzip.compress(data, 1))
    with zipfile.ZipFile(tmp_path / "my tiles.zip", "w") as archive:
        archive.writestr("srtm/N45E009.hgt", data)
    lon, lat = lon_lat(2100, 2100)
    for terrain in "N45E009.hgt", "N45E009.hgt.gz", "my tiles.zip":
        instance = build(tmp_path, terrain=terrain)
        height_m = from_corner(instance, instance.terrain_m)[10, 10]
        assert height_m == pytest.approx(1200 * (lon - 9) + 2400 * (lat - 45), abs=0.3)
    (tmp_path / "N45E009.hgt").write_bytes(data[:-1000])
    with pytest.raises(InputError, match=r"N45E009\.hgt: .* must be whole"):
        build(tmp_path, terrain="N45E009.hgt")


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"terrain": "missing.tif"}, "missing.tif: does not exist"),
        ({"terrain": "demand.csv"}, "demand.csv: cannot be read as a raster"),
        ({"terrain": "cut.tif"}, "cut.tif: cannot be read as a raster"),
        ({"terrain": "no_crs.tif"}, "no_crs.tif: has no CRS"),
        ({"terrain": "nowhere.tif"}, "nowhere.tif: does not say where it lies"),
        ({"terrain": "void.tif"}, "void.tif: has no heights"),
        ({"area": [1, 2, 3, 4]}, "all sites lie outside `area`"),
        ({"area": [9, 45, 8, 46]}, "area: .* is no box"),
        ({"area": [9, 45]}, "area: .* is no box"),
        ({"crs": "EPSG:4326"}, "does not count metres"),
        ({"crs": "EPSG:3857"}, "distorts distances"),
        ({"crs": "utm"}, "crs: 'utm' is not known"),
        ({"mesh_m": 0}, "mesh_m: 0 is out of range"),
        (
            {"mesh_m": 1, "sites": {"file": "far.csv", "crs": "EPSG:32632"}},
            "limit is 50,000,000. Use a coarser",
        ),
        ({"environment": "forest"}, "environment: .* suburban"),
        ({"sites": {}}, "sites.file is not set"),
        ({"demand": {}}, "demand.file is not set"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, keys, words):
    write_raster(tmp_path / "no_crs.tif", slope_m(), crs=None)
    write_raster(tmp_path / "nowhere.tif", slope_m(), crs=None, transform=Affine.identity())
    write_raster(tmp_path / "void.tif", slope_m() * np.nan)
    (tmp_path / "cut.tif").write_bytes((tmp_path / "void.tif").read_bytes()[:5000])
    write_points(tmp_path / "far.csv", [(50_000, 500)], "")
    with pytest.raises(InputError, match=words):
        build(tmp_path, **keys)


def test_paths_become_absolute_and_nothing_else_changes(tmp_path):
    raw = {"terrain": ["a.hgt", "/b.hgt"], "sites": {"file": "s.csv", "x": "x"}, "predictions": None}
    assert resolve_paths(raw | {"antennas": {"SD": {"pattern": "../p.msi"}}}, tmp_path) == {
        "terrain": [str(tmp_path / "a.hgt"), "/b.hgt"],
        "sites": {"file": str(tmp_path / "s.csv"), "x": "x"},
        "predictions": None,
        "antennas": {"SD": {"pattern": str(tmp_path.parent / "p.msi")}},
    }
    assert raw["sites"]["file"] == "s.csv"


def test_a_band_s_scale_offset_and_unit_are_obeyed(tmp_path):
    terrain = write_raster(tmp_path / "dem.tif", np.full((40, 40), 5000, np.int16))
    with rasterio.open(tmp_path / terrain, "r+") as dataset:
        dataset.scales, dataset.offsets, dataset.units = [0.1], [500], ["ft"]
    instance = build(tmp_path, terrain=terrain)
    assert instance.terrain_m == pytest.approx(304.8)
