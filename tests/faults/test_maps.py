"""Census polygons, and terrain as mapping agencies and planning tools hand it out. All of it is synthetic."""

import gzip
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import yaml

from distapp._formats.raster import grid_transform, open_raster
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid
from distapp._scenario.region.ground_spec import GroundKeys
from distapp._scenario.region.read import read_region
from distapp._scenario.region.terrain import read_terrain, terrain_tiles
from tests.scenarios import (
    NORTH,
    UTM,
    WEST,
    from_corner,
    lon_lat,
    make_spec,
    small_spec,
    traffic_erl,
    write_raster,
)

pytestmark = pytest.mark.filterwarnings("error::distapp._model.errors.InputWarning", "ignore:Hata")
HERE = Path(__file__).parent
GRID = Grid(WEST, NORTH, 100, 40, 40, UTM)
SLOPE = np.add.outer(np.arange(40), 3 * np.arange(40)) + 10


def linker_of(fault, **keys):
    scenario = yaml.safe_load((HERE / fault / "scenario.yaml").read_text())
    return read_region(make_spec(HERE / fault, **scenario | keys)).linker


def heights_m(path, **keys):
    return read_terrain(terrain_tiles(GroundKeys(str(path), **keys)), GRID)[0].at_points_m()


def box(west, north, east, south):
    """In metres east and south of the frame's corner."""
    return [(WEST + x, NORTH - y) for x, y in [(west, north), (east, north), (east, south), (west, south)]]


def census(folder, *rows, column="erlang", demand=None, **keys):
    """The region of some rows, each a value and the rings of each of its parts."""
    features = [
        {"properties": {column: value}, "geometry": {"type": "MultiPolygon", "coordinates": parts}}
        for value, *parts in rows
    ]
    (folder / "census.json").write_text(json.dumps({"features": features}))
    demand = {"file": "census.json", "crs": UTM, "value": column} | (demand or {})
    return read_region(small_spec(folder, demand=demand, **keys)).linker.unlinked


def test_each_district_s_people_are_spread_over_its_polygon():
    traffic = traffic_erl(linker_of("demand_polygons").unlinked)
    assert traffic.sum() == pytest.approx(70, abs=0.01)
    assert np.count_nonzero(traffic) == pytest.approx(101.8 / 0.04, rel=0.02)
    assert np.median(traffic[traffic > 0]) == pytest.approx(40 / 100.8 * 0.04, rel=0.02)
    assert traffic.max() == pytest.approx(30 * 0.04, rel=0.15)

    demand = {"file": "districts.geojson", "erlang_per_unit": 0.01, "cell_m": 1000}
    with pytest.warns(InputWarning, match=r"\(feature 2\) with a polygon of another size than `cell_m`"):
        assert (traffic_erl(linker_of("demand_polygons", demand=demand).unlinked) == traffic).all()


@pytest.mark.parametrize("turn", [1, -1])
def test_holes_parts_and_polygons_smaller_than_a_step_keep_their_counts(tmp_path, turn):
    ring = (28, [box(0, 0, 1000, 1000)[::turn], box(400, 400, 600, 600)], [box(2000, 0, 2400, 400)])
    found = census(tmp_path, ring, (8, [box(1390, 1410, 1430, 1420)[::turn]]))
    expected = np.zeros((8, 12))
    expected[:5, :5] = expected[:2, 10:] = 1
    expected[2, 2], expected[7, 6:8] = 0, (2, 6)
    assert from_corner(found, traffic_erl(found), 8, 12) == pytest.approx(expected, abs=1e-5)


def test_a_slanting_border_is_shared_by_area(tmp_path):
    north_west, north_east, south_east, south_west = box(0, 0, 800, 800)
    found = census(
        tmp_path, (8, [[north_west, north_east, south_east]]), (24, [[north_west, south_east, south_west]])
    )
    expected = np.select([np.eye(4) > 0, np.tri(4) > 0], [2, 3], 1)
    assert from_corner(found, traffic_erl(found), 4, 4) == pytest.approx(expected, abs=1e-5)


def test_a_district_s_people_live_on_its_land(tmp_path):
    terrain = write_raster(tmp_path / "t.tif", np.where(np.arange(40) < 20, 5, 0) * np.ones((40, 1), "int16"))
    found = census(tmp_path, (200, [box(0, 0, 4000, 4000)]), terrain=terrain)
    assert from_corner(found, traffic_erl(found)) == pytest.approx(np.tile(np.arange(20) < 10, (20, 1)) * 1.0)


def test_a_district_that_is_larger_than_the_region_gives_its_share(tmp_path):
    province = (300 * 300 * 25, [box(-1000, -1000, 299_000, 299_000)])
    traffic = traffic_erl(census(tmp_path, province, area=[*lon_lat(0, 4000), *lon_lat(4000, 0)]))
    assert (traffic.sum(), traffic.max()) == pytest.approx((400, 1))
    with pytest.warns(InputWarning, match="100% of the demand in its polygons lies off the terrain"):
        found = census(tmp_path, province, terrain=write_raster(tmp_path / "t.tif", SLOPE.astype("int16")))
    assert traffic_erl(found).sum() == pytest.approx(400)


def test_polygons_alone_say_where_to_propose_sites(tmp_path):
    found = census(tmp_path, (400, [box(0, 0, 4000, 4000)]), sites={"propose": {"spacing_m": 1500}})
    assert len(found.sites) > 1 and traffic_erl(found).sum() == pytest.approx(400)


def test_a_point_among_polygons_keeps_its_count(tmp_path):
    ring = ", ".join(f"{x} {y}" for x, y in box(0, 0, 400, 200))
    (tmp_path / "d.csv").write_text(
        f"geom;erlang\nPOLYGON(({ring}));2\nPOINT({WEST + 700} {NORTH - 100});5\n"
    )
    found = read_region(small_spec(tmp_path, demand={"file": "d.csv", "crs": UTM})).linker.unlinked
    assert from_corner(found, traffic_erl(found), 1, 4)[0] == pytest.approx([1, 1, 0, 5])


def test_polygons_in_well_known_text_and_densities_are_read(tmp_path):
    ring = ", ".join(f"{x} {y} 0" for x, y in box(0, 0, 2000, 1000))
    (tmp_path / "d.csv").write_text(f'WKT,erl_per_km2\n"MULTIPOLYGON Z ((({ring})))",25\n')
    spec = small_spec(tmp_path, demand={"file": "d.csv", "crs": UTM, "value": "erl_per_km2"})
    traffic = traffic_erl(read_region(spec).linker.unlinked)
    assert traffic[traffic > 0] == pytest.approx(np.ones(50), rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "column", "words"),
    [
        ([(5, [box(0, 0, 900, 900)]), (5, [box(0, 0, 600, 600)])], "erlang", "polygons overlap"),
        ([(5, [box(0, 0, 900, 0)])], "erlang", "polygon of no area"),
        ([(5, [box(0, 0, 900, 900)])], "density", "named like a density"),
    ],
)
def test_doubtful_polygons_are_named(tmp_path, rows, column, words):
    with pytest.warns(InputWarning, match=words):
        assert traffic_erl(census(tmp_path, *rows, column=column)).sum() == pytest.approx(
            5 * len(rows), abs=1e-4
        )


def test_vertical_mapper_grids_are_read_from_their_values():
    terrain_m = linker_of("vertical_mapper_grd", terrain="terrain.grd").unlinked.terrain_m
    assert (
        terrain_m
        == linker_of("vertical_mapper_grd", terrain="terrain.grd", terrain_band="4").unlinked.terrain_m
    ).all()
    assert 300 <= terrain_m.min() < terrain_m.max() <= 336
    loss_db = linker_of("vertical_mapper_grd", predictions="loss").losses_db(0)[1]
    assert 100 <= np.nanmin(loss_db) < np.nanmax(loss_db) <= 150


def test_a_vertical_mapper_grid_s_unit_is_obeyed(tmp_path):
    data = bytearray((HERE / "vertical_mapper_grd/terrain.grd").read_bytes())
    data[93:98] = b"Feet\0"
    (tmp_path / "t.grd").write_bytes(data)
    assert terrain_tiles(GroundKeys(str(tmp_path / "t.grd")))[0].unit_m == 0.3048


def test_a_colour_picture_is_still_refused(tmp_path):
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 4, 4, 4, UTM, grid_transform(GRID), "uint8") as out:
        out.write(np.ones((4, 4, 4), "uint8"))
    with pytest.raises(InputError, match="colour picture"):
        open_raster(tmp_path / "a.tif")


def test_a_folder_s_xyz_tile_is_read_as_when_it_is_named():
    in_folder, named = (
        linker_of("xyz_tiles", terrain=path, terrain_crs="EPSG:25832").unlinked.terrain_m
        for path in ("dgm", "dgm/tile.xyz")
    )
    assert (in_folder == named).all() and 300 <= named.min() < named.max()


def xyz(cols, by_column=False, lift=0):
    places = [(row, col) for row in range(40) for col in cols]
    places.sort(key=lambda place: (place[1], -place[0]) if by_column else place)
    return "".join(
        f"{GRID.x_m(col)} {GRID.y_m(row)} {SLOPE[row, col] + lift}\n" for row, col in places
    ).encode()


def test_xyz_tiles_of_any_wrapping_make_one_terrain(tmp_path):
    (folder := tmp_path / "dgm").mkdir()
    (folder / "licence.txt").write_text("Open data\n2024\n")
    (folder / "a.XYZ").write_bytes(b"X Y Z\n" + xyz(range(10)))
    (folder / "b.xyz.gz").write_bytes(gzip.compress(xyz(range(10, 20), by_column=True)))
    (folder / "c.txt").write_bytes(xyz(range(20, 30)).replace(b"\n", b"\r\n"))
    (tmp_path / "d.xyz").write_bytes(xyz(range(30, 40)))
    shutil.make_archive(folder / "d", "zip", tmp_path, "d.xyz")
    assert heights_m(folder, terrain_crs=UTM) == pytest.approx(SLOPE)
    (folder / "e.xyz").write_text("1 2 3\n7 1 3\nthe end")
    with pytest.raises(InputError, match=r"e\.xyz: cannot be read"):
        heights_m(folder, terrain_crs=UTM)


def test_an_xyz_file_gives_way_to_a_geotiff_of_the_same_ground(tmp_path):
    (tmp_path / "a.xyz").write_bytes(xyz(range(40), lift=50))
    write_raster(tmp_path / "b.tif", SLOPE.astype("int16"))
    assert heights_m(tmp_path, terrain_crs=UTM) == pytest.approx(SLOPE)


@pytest.mark.parametrize(
    ("driver", "name", "options"),
    [
        ("NITF", "a.ntf", {}),
        ("PCIDSK", "a.pix", {}),
        ("PCIDSK", "a.pix", {"interleaving": "FILE"}),
        ("PCIDSK", "a.pix", {"interleaving": "TILED"}),
        ("PCRaster", "a.map", {"PCRASTER_VALUESCALE": "VS_SCALAR"}),
        ("ILWIS", "a.mpr", {}),
        ("ISCE", "a.dem", {}),
    ],
)
def test_rarer_formats_give_the_heights_that_were_stored(tmp_path, driver, name, options):
    write_raster(tmp_path / "a.tif", SLOPE.astype("float32"))
    (folder := tmp_path / "tiles").mkdir()
    rasterio.shutil.copy(tmp_path / "a.tif", folder / name, driver=driver, **options)
    assert heights_m(folder / name) == pytest.approx(SLOPE, abs=0.01)
    assert driver == "ILWIS" or heights_m(folder) == pytest.approx(SLOPE, abs=0.01)


def test_an_rmf_matrix_gives_the_heights_that_were_stored(tmp_path):
    """GDAL can make one, though it cannot copy to one."""
    with rasterio.open(
        tmp_path / "a.mtw", "w", "RMF", 40, 40, 1, UTM, grid_transform(GRID), "int16", MTW="ON"
    ) as out:
        out.write(SLOPE.astype("int16"), 1)
    assert heights_m(tmp_path) == pytest.approx(SLOPE)
