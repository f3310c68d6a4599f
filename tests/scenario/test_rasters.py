"""What rasters state, or leave unsaid: layers, bands, units, the sea, overviews and the scale of the map."""

import json
import shutil
import zipfile

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from rasterio.enums import Resampling

from distapp._formats import raster as raster_module
from distapp._formats.raster import open_raster
from distapp._formats.specs import DemandSpec
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid
from distapp._scenario.region.demand import read_demand
from distapp._scenario.region.ground_spec import GroundKeys, ServiceSpec
from distapp._scenario.region.layers import classes_on_grid, read_service_area
from distapp._scenario.region.terrain import read_terrain, terrain_tiles
from tests.scenarios import NORTH, UTM, WEST, lon_lat, write_raster

pytestmark = pytest.mark.filterwarnings("error::distapp._model.errors.InputWarning")
GRID = Grid(WEST, NORTH, 200, 20, 20, UTM)
EARTH = (0, 40, 20, 70)


def level(height, dtype=np.float32):
    return np.full((40, 40), height, dtype)


def heights_m(path, grid=GRID, **keys):
    return read_terrain(terrain_tiles(GroundKeys(str(path), **keys)), grid)[0].at_points_m()


def with_unit(path, values, unit, **profile):
    write_raster(path, values, **profile)
    with rasterio.open(path, "r+") as dataset:
        dataset.units = [unit]
    return path


@pytest.mark.parametrize(
    "mask", ["AUXFILES/a_EDM.tif", "a_HEM.tif", "a_num.tif", "a_MSK.tif", "a_datamask.tif"]
)
def test_masks_and_quality_layers_are_passed_over(tmp_path, mask):
    (folder := tmp_path / "tile").mkdir()
    write_raster(folder / mask, level(1))
    write_raster(folder / "z_DEM.tif", level(400))
    archive = shutil.make_archive(tmp_path / "tile", "zip", folder)
    assert (heights_m(folder) == 400).all() and (heights_m(archive) == 400).all()


def test_a_tile_with_a_mask_s_name_is_kept_where_it_is_alone(tmp_path):
    write_raster(tmp_path / "west.tif", level(10)[:, :20])
    write_raster(tmp_path / "east_com.tif", level(20)[:, 20:], east_m=2000)
    assert heights_m(tmp_path)[0, [0, -1]].tolist() == [10, 20]


def test_unnamed_layers_of_one_extent_warn_and_8_bits_lose(tmp_path):
    write_raster(tmp_path / "a.tif", level(1, np.uint8))
    write_raster(tmp_path / "b.tif", level(400, np.int16))
    with pytest.warns(
        InputWarning, match=r"b\.tif: is read as the heights, though a\.tif has the same extent"
    ):
        assert (heights_m(tmp_path) == 400).all()


@pytest.mark.parametrize(
    ("unit", "height_m"),
    [
        ("ftUS", 304.8006),
        ("Foot_US", 304.8006),
        ("US survey foot", 304.8006),
        ("Feet", 304.8),
        ("cm", 10),
        ("metre", 1000),
    ],
)
def test_a_band_s_unit_is_obeyed_unless_the_scenario_gives_one(tmp_path, unit, height_m):
    path = with_unit(tmp_path / "a.tif", level(1000), unit)
    assert heights_m(path) == pytest.approx(height_m, abs=2e-4)
    assert heights_m(path, terrain_unit="dm") == pytest.approx(100)


def test_a_vertical_crs_is_obeyed_and_a_doubt_warns(tmp_path):
    write_raster(tmp_path / "a.tif", level(1000), crs=f"{UTM}+6360")
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / "a.asc", driver="AAIGrid")
    (tmp_path / "a.asc.aux.xml").unlink(missing_ok=True)
    assert heights_m(tmp_path / "a.asc") == pytest.approx(304.8, abs=0.01)
    with pytest.warns(InputWarning, match="unit 'fathom'.*terrain_unit"):
        heights_m(with_unit(tmp_path / "b.tif", level(1000), "fathom"))
    feet = {"crs": "+proj=utm +zone=32 +datum=WGS84 +units=ft"}
    feet["transform"] = Affine.scale(1 / 0.3048) @ Affine(100, 0, WEST, 0, -100, NORTH)
    write_raster(tmp_path / "c.tif", level(1000), **feet)
    with pytest.warns(InputWarning, match="CRS in feet.*terrain_unit"):
        assert heights_m(tmp_path / "c.tif") == pytest.approx(1000)
    assert heights_m(tmp_path / "c.tif", terrain_unit="ft") == pytest.approx(304.8)


@pytest.mark.parametrize("deepest_m", [300, 4000])
def test_sea_depths_become_the_sea_s_surface(tmp_path, deepest_m):
    height_m = level(10)
    height_m[:, 20:] = -deepest_m + np.arange(20)
    write_raster(tmp_path / "a.tif", height_m)
    with pytest.warns(InputWarning, match=f"8 km² lie below 0 m, down to -{deepest_m:,} m"):
        assert heights_m(tmp_path / "a.tif")[0].tolist() == [10] * 10 + [0] * 10
    assert heights_m(tmp_path / "a.tif", terrain_below_zero="sea").min() == 0


def test_land_below_sea_level_stays(tmp_path):
    write_raster(tmp_path / "polder.tif", level(-6))
    write_raster(tmp_path / "pit.tif", level(-200))
    write_raster(
        tmp_path / "jericho.tif", level(-250), crs=32636, transform=Affine(100, 0, 730e3, 0, -100, 3530e3)
    )
    assert (heights_m(tmp_path / "polder.tif") == -6).all()
    assert (heights_m(tmp_path / "pit.tif", terrain_below_zero="land") == -200).all()
    assert (heights_m(tmp_path / "jericho.tif", Grid(730e3, 3530e3, 200, 20, 20, "EPSG:32636")) == -250).all()


def test_the_sea_is_told_from_a_depression_in_the_same_region(tmp_path):
    # From the shelf off Tel Aviv, over the hills, to Jericho.
    height_m = np.tile(np.repeat(np.float32([-60, 500, -250]), [10, 70, 10]), (5, 1))
    write_raster(tmp_path / "a.tif", height_m, crs=32636, transform=Affine(1000, 0, 650e3, 0, -1000, 3540e3))
    with pytest.warns(InputWarning, match="50 km² lie below 0 m, down to -60 m"):
        read_m = heights_m(tmp_path / "a.tif", Grid(650e3, 3540e3, 1000, 5, 90, "EPSG:32636"))
    assert read_m[0, [0, -1]].tolist() == [0, -250]


@pytest.mark.parametrize(
    ("ground_m", "reading", "read_m"),
    [(1500, "and is read as no data", 1500), (150, "but is read as sea", 0)],
)
def test_zeros_beside_high_ground_warn(tmp_path, ground_m, reading, read_m):
    height_m = level(ground_m)
    height_m[:, 30:] = 0
    write_raster(path := tmp_path / "a.tif", height_m)
    with pytest.warns(InputWarning, match=f"0 m beside ground at {ground_m:,} m .*{reading}"):
        assert heights_m(path)[:, -1] == pytest.approx(read_m)
    assert heights_m(path, terrain_zero="no_data") == pytest.approx(ground_m)
    assert heights_m(path, terrain_zero="sea").min() == 0


def test_bil_tiles_in_a_folder_or_a_zip_with_or_without_a_crs(tmp_path):
    (folder := tmp_path / "tiles").mkdir()
    for east_m in 0, 2000:
        write_raster(tmp_path / "a.tif", level(5 + east_m / 100, np.int16)[:, :20], east_m=east_m)
        rasterio.shutil.copy(tmp_path / "a.tif", folder / f"{east_m}.bil", driver="EHdr")
    assert heights_m(folder)[0, [0, -1]].tolist() == [5, 25]
    with zipfile.ZipFile(tmp_path / "bare.zip", "w") as archive:
        for file in (*folder.glob("*.bil"), *folder.glob("*.hdr")):
            archive.write(file, file.name)
    with pytest.raises(InputError, match=r"has no CRS.*terrain_crs"):
        heights_m(tmp_path / "bare.zip")
    assert heights_m(tmp_path / "bare.zip", terrain_crs=UTM)[0, [0, -1]].tolist() == [5, 25]


def test_one_of_several_bands_is_chosen_by_number_or_name(tmp_path):
    path, frame = tmp_path / "a.tif", Affine(100, 0, WEST, 0, -100, NORTH)
    with rasterio.open(path, "w", "GTiff", 40, 40, 2, UTM, frame, "float32") as out:
        out.write(np.stack([level(1), level(2)]))
        out.descriptions, out.scales = ("pop_2000", "pop_2020"), (1, 10)
    with pytest.warns(
        InputWarning, match=r"2 bands, 1 \(pop_2000\), 2 \(pop_2020\), and band 1 .*demand.value"
    ):
        assert read_demand(DemandSpec(str(path)), EARTH).cells.count.sum() == 1600
    assert read_demand(DemandSpec(str(path), value="POP_2020"), EARTH).cells.count.sum() == 32_000
    assert (heights_m(path, terrain_band="2") == 20).all()
    with pytest.raises(InputError, match="has no band '3'"):
        heights_m(path, terrain_band="3")


@pytest.mark.parametrize(
    ("unit", "total"),
    [("people/km2", 160), ("persons per sq. km", 160), ("1/ha", 16_000), ("people per pixel", 16_000)],
)
def test_a_stated_density_becomes_counts(tmp_path, unit, total):
    path = with_unit(tmp_path / "a.tif", level(10), unit)
    assert read_demand(DemandSpec(str(path)), EARTH).cells.count.sum() == pytest.approx(total, rel=0.005)


def test_classes_never_come_from_overviews(tmp_path, monkeypatch):
    classes = np.random.default_rng(0).choice(np.array([10, 50], np.uint8), (403, 397))
    write_raster(path := tmp_path / "a.tif", classes, 10)
    box = WEST, NORTH - 4000, WEST + 4000, NORTH
    thinned_by_gdal, plain = open_raster(path).read(box, UTM, 50)[0], classes_on_grid(path, GRID)
    with rasterio.open(path, "r+") as dataset:
        dataset.build_overviews([2, 4], Resampling.average)
    monkeypatch.setattr(raster_module, "_PIXELS_AT_ONCE", 10_000)
    assert len(np.unique(open_raster(path).read(box, UTM, 50)[0])) > 2
    np.testing.assert_equal(open_raster(path).read(box, UTM, 50, classes=True)[0], thinned_by_gdal)
    np.testing.assert_equal(classes_on_grid(path, GRID), plain)


def test_a_pixel_is_measured_on_the_ground(tmp_path):
    # At 70 N, Copernicus DEM has pixels of 3 by 1 seconds of arc, which are nearly square.
    write_raster(tmp_path / "a.tif", level(1), crs=4326, transform=Affine(3 / 3600, 0, 20, 0, -1 / 3600, 70))
    write_raster(tmp_path / "b.tif", level(1), crs=3857, transform=Affine(100, 0, 1e6, 0, -100, 8_399_738))
    assert open_raster(tmp_path / "a.tif").pixel_m() == pytest.approx(31.7, abs=0.1)
    assert open_raster(tmp_path / "b.tif").pixel_m() == pytest.approx(50, abs=0.3)


@pytest.mark.parametrize(
    ("crs", "step", "area_km2"), [("EPSG:3857", 2000, 1), ("EPSG:3857", 1000, 0.25), ("ESRI:54009", 1000, 1)]
)
def test_cell_m_is_on_the_ground_unless_the_rows_are_the_map_s_own_squares(tmp_path, crs, step, area_km2):
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(9, 60)
    rows = "".join(f"{x + step * i:.1f},{y + step * j:.1f},1\n" for i in range(4) for j in range(4))
    (tmp_path / "d.csv").write_text(f"x,y,erlang\n{rows}")
    cells = read_demand(DemandSpec(str(tmp_path / "d.csv"), crs=crs, cell_m=1000), EARTH).cells
    cells = cells.projected(UTM, np.ones(16, bool))
    assert abs((cells.across * cells.up.conj()).imag) / 1e6 == pytest.approx(area_km2, rel=0.015)


def test_a_threshold_s_unit_is_obeyed_and_an_unused_one_warns(tmp_path):
    def threshold_dbm(path, **keys):
        return read_service_area(ServiceSpec(str(path), **keys), -90).threshold_dbm(GRID)[2, 2]

    assert threshold_dbm(with_unit(tmp_path / "a.tif", level(-110), "dBW")) == -80
    with pytest.raises(InputError, match="field strengths"):
        threshold_dbm(with_unit(tmp_path / "a.tif", level(1), "dBuV/m"))
    ring = [lon_lat(0, 0), lon_lat(4000, 0), lon_lat(0, 4000)]
    feature = {
        "type": "Feature",
        "properties": {"RSRP": -100},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    (path := tmp_path / "a.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    with pytest.warns(InputWarning, match="'RSRP' looks like a threshold.*service.threshold"):
        assert threshold_dbm(path) == -90
    assert (threshold_dbm(path, threshold="RSRP"), threshold_dbm(path, threshold="")) == (-100, -90)
