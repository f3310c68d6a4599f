"""Demand, the service area, clutter and the user's own predictions."""

import json

import numpy as np
import pytest
from affine import Affine

from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid
from distapp._scenario.load import load_instance
from distapp._scenario.region.demand import Cells, spread
from distapp._scenario.region.read import read_region
from tests.scenarios import (
    UTM,
    build,
    from_corner,
    link_rasters,
    lon_lat,
    small_spec,
    threshold_dbm,
    traffic_erl,
    write_points,
    write_raster,
)

pytestmark = pytest.mark.filterwarnings("error::distapp._model.errors.InputWarning")


@pytest.mark.parametrize("side_m", [0, 30, 200, 390, 500, 1000])
def test_turned_cells_of_any_size_keep_their_total_and_their_place(side_m):
    rng = np.random.default_rng(side_m)
    grid = Grid(0, 8000, 200, 40, 40)
    row, col = np.indices((40, 40))
    point = grid.x_m(col) + 1j * grid.y_m(row)
    for _ in range(20):
        centre, side = complex(*rng.uniform(1000, 7000, 2)), side_m * np.exp(1j * rng.uniform(0, 7))
        cells = Cells(np.array([centre]), np.array([side]), np.array([side * 1j]), np.array([7.0]), UTM)
        count = spread(cells, grid, np.zeros((40, 40), bool))
        assert count.sum() == pytest.approx(7)
        assert abs((count * point).sum() / 7 - centre) < 142
        if side_m >= 400:
            local = (point - centre) / side
            from_middle = np.maximum(abs(local.real), abs(local.imag))
            assert np.all(count[from_middle < 0.498] == count.max())
            assert not count[from_middle > 0.502].any()


def test_a_census_in_another_crs_leaves_no_gap_between_its_cells(tmp_path):
    cells = [(4_244_500 + 1000 * i, 2_447_500 + 1000 * j) for i in range(6) for j in range(6)]
    (tmp_path / "d.csv").write_text("x,y,people\n" + "".join(f"{x},{y},100\n" for x, y in cells))
    demand = {"file": "d.csv", "crs": "EPSG:3035", "erlang_per_unit": 0.01}
    traffic = traffic_erl(build(tmp_path, demand=demand | {"cell_m": 1000}))
    assert traffic.sum() == pytest.approx(36, abs=1e-3)
    assert all(np.all(np.diff(np.flatnonzero(line)) == 1) for line in traffic)
    assert np.count_nonzero(traffic) == pytest.approx(900, abs=25)
    with pytest.warns(InputWarning, match=r"lattice of about 1000 m.* set `demand.cell_m`"):
        build(tmp_path, demand=demand)


def test_demand_on_open_sea_moves_to_the_land_of_its_cell(tmp_path):
    height_m = np.full((40, 40), 5.0)
    height_m[:, 26:] = 0
    height_m[2:6, 2:6] = 0  # low land, not sea
    rows = [(500, 500, 25), (2500, 500, 30), (3500, 500, 50)]
    demand = write_points(tmp_path / "d.csv", rows, "erlang") | {"cell_m": 1000}
    instance = build(tmp_path, demand=demand, terrain=write_raster(tmp_path / "dem.tif", height_m))
    by_col = [1] * 5 + [0] * 5 + [2, 2, 2, 0, 0] + [2] * 5  # a cell with no land keeps its demand
    assert from_corner(instance, traffic_erl(instance), 5).tolist() == [by_col] * 5


def test_a_raster_of_counts_is_resampled_with_its_total_kept(tmp_path):
    counts = np.random.default_rng(0).integers(1, 9, (40, 40)).astype(np.int16)
    counts[:2, :2] = -200
    write_raster(tmp_path / "fine.tif", counts, nodata=-200)
    instance = build(tmp_path, demand={"file": "fine.tif", "erlang_per_unit": 0.5})
    summed = np.maximum(counts, 0).reshape(20, 2, 20, 2).sum(axis=(1, 3))
    assert from_corner(instance, traffic_erl(instance)) == pytest.approx(summed / 2)

    for pixel_deg in 0.0008, 0.008:
        frame = {"crs": "EPSG:4326", "transform": Affine(pixel_deg, 0, 9, 0, -pixel_deg, 45.15)}
        write_raster(tmp_path / "degrees.tif", counts[5:15, 5:15], **frame)
        total_erl = traffic_erl(build(tmp_path, demand={"file": "degrees.tif"})).sum()
        assert total_erl == pytest.approx(counts[5:15, 5:15].sum(), abs=1e-3)


def test_4g_demand_counts_in_mbps_and_nothing_speaks_of_erlang(tmp_path):
    demand = write_points(tmp_path / "d.csv", [(500, 500, 300)], "people")
    region = read_region(small_spec(tmp_path, technology="lte", demand=demand | {"mbps_per_unit": 0.01}))
    notes = "\n".join(region.notes)
    assert traffic_erl(region.linker.unlinked).sum() == 3
    assert "at 0.01 Mbit/s each" in notes and "erlang" not in notes.lower()
    with pytest.warns(InputWarning, match="Mbit/s.*mbps_per_unit"):
        read_region(small_spec(tmp_path, technology="nr", demand=demand))


def write_squares(path, *squares):
    """Each is (first metre, last metre, properties), with an optional hole before the properties."""

    def ring(low, high):
        return [
            lon_lat(*corner) for corner in ((low, low), (high, low), (high, high), (low, high), (low, low))
        ]

    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "Polygon", "coordinates": [ring(low, high), *(ring(*h) for h in holes)]},
        }
        for low, high, *holes, properties in squares
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"file": path.name}


def test_polygons_set_the_service_points_and_the_strictest_threshold_wins(tmp_path):
    squares = (400, 800, {"indoor": -75}), (0, 2000, (1400, 1800), {"indoor": None})
    service = write_squares(tmp_path / "s.geojson", *squares) | {"threshold": "indoor"}
    with pytest.warns(InputWarning, match="76% of the demand lies outside the service area"):
        instance = build(tmp_path, service=service, threshold_dbm=-95)
    expected = np.full((10, 10), -95.0)
    expected[2:4, 2:4], expected[7:9, 7:9] = -75, np.nan
    np.testing.assert_equal(from_corner(instance, threshold_dbm(instance), 10, 10), expected)
    assert (instance.points.service.sum(), traffic_erl(instance).sum()) == (96, 96)


def test_a_service_raster_holds_thresholds_or_a_mask_and_needs_no_demand(tmp_path):
    write_raster(tmp_path / "s.tif", np.array([[-80, 1], [0, -100]], np.int16), 1000)
    instance = build(tmp_path, service={"file": "s.tif"}, demand={})
    expected = np.kron([[-80, -90], [np.nan, -100]], np.ones((5, 5)))
    np.testing.assert_equal(from_corner(instance, threshold_dbm(instance), 10, 10), expected)
    assert (instance.points.service.sum(), traffic_erl(instance).sum()) == (75, 0)


def test_clutter_adds_the_loss_of_the_commonest_class(tmp_path):
    classes = np.full((80, 80), 10, np.uint8)
    classes[:, 40:], classes[::4, ::4] = 50, 80
    write_raster(tmp_path / "c.tif", classes, 50)
    bare = link_rasters(build(tmp_path))[0]
    instance = build(tmp_path, clutter={"file": "c.tif", "loss_db": {"10": 0, "50": 12.5}})
    extra_db = from_corner(instance, link_rasters(instance)[0] - bare)
    assert extra_db == pytest.approx(np.tile(np.repeat([0, 12.5], 10), (20, 1)), abs=0.011)
    with pytest.warns(InputWarning, match="200 service points get no clutter loss, since they have class 10"):
        build(tmp_path, clutter={"file": "c.tif", "loss_db": {"50": 12.5}})


def test_predictions_replace_the_model_and_angles_come_from_the_terrain(tmp_path):
    loss_db = np.random.default_rng(0).integers(9000, 13000, (10, 12)) / 100
    loss_db[0, 0], loss_db[1, 1] = -9999, 0
    write_raster(tmp_path / "own" / "A.tif", loss_db, 200, east_m=400)
    height_m = np.zeros((40, 40)) + 10
    height_m[:, 12:] += 128.5
    spec = small_spec(tmp_path, predictions="own", terrain=write_raster(tmp_path / "dem.tif", height_m))
    # Workers on a cluster do not have the files.
    instance = load_instance(None, spec, map_tasks=lambda *_: pytest.fail("sent away"))
    expected = np.full((20, 20), np.nan)
    expected[:10, 2:14] = np.where(loss_db > 0, loss_db, np.nan)
    got_db, elevation_deg = (from_corner(instance, raster) for raster in link_rasters(instance))
    np.testing.assert_allclose(got_db, expected, atol=1e-9)
    assert elevation_deg[2, 7] == 5.7  # 100 m up in 1 km


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"predictions": "levels"}, r"A\.tif: its least value is -80, which is no path loss"),
        ({"predictions": "scaled"}, "its least value is 12000"),
        ({"predictions": "elsewhere"}, "lies outside the region"),
        ({"predictions": "."}, r"no prediction for 1 of 1 sites \(A\.tif\)"),
        ({"service": {"file": "scaled/A.tif"}}, "holds the value 12000"),
        ({"service": {"file": "s.geojson"}}, "threshold_dbm is 90"),
        ({"service": {"file": "s.geojson", "threshold": "level"}}, "no attribute 'level'.* threshold_dbm"),
        ({"service": {"file": "elsewhere/A.tif"}}, "far from every site"),
        ({"clutter": {"file": "scaled/A.tif"}}, "give both `file` and `loss_db`"),
        ({"clutter": {"file": "scaled/A.tif", "loss_db": {"wood": 3}}}, "give a class number"),
        ({"clutter": {"file": "elsewhere/A.tif", "loss_db": {"1": 3}}}, "covers no service point"),
        ({"demand": {"file": "scaled/A.tif", "cell_m": 100}}, "demand.cell_m: has no meaning"),
        ({"demand": {"file": "elsewhere/A.tif"}}, "holds no demand above 0 near the sites"),
        ({"demand": {"file": "scaled/A.tif", "erlang_per_unit": 1000}}, "Erlang on one point"),
    ],
)
def test_bad_layers_are_refused_with_their_cause(tmp_path, keys, words):
    write_raster(tmp_path / "levels" / "A.tif", np.full((9, 9), -80.0))
    write_raster(tmp_path / "scaled" / "A.tif", np.full((9, 9), 12000.0))
    write_raster(tmp_path / "elsewhere" / "A.tif", np.ones((9, 9)), south_m=900_000)
    write_squares(tmp_path / "s.geojson", (0, 2000, {"threshold_dbm": 90}))
    with pytest.raises(InputError, match=words):
        build(tmp_path, **keys)
