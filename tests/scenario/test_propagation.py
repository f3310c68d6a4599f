import math
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from scipy.ndimage import gaussian_filter, map_coordinates

from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid
from distapp._model.instance import Mounts
from distapp._scenario.propagation import paths
from distapp._scenario.propagation.hata import Hata
from distapp._scenario.propagation.model import Paths
from distapp._scenario.propagation.predictions import prediction_files
from distapp._scenario.propagation.spec import Correction
from distapp._scenario.region.terrain import Terrain
from tests.scenario.plain_p1812 import bullington as plain_bullington
from tests.scenarios import build, from_corner, link_rasters, write_points, write_raster


def test_bullington_equals_the_published_equations():
    rng = np.random.default_rng(0)
    losses = []
    for _ in range(300):
        length_m, count = rng.uniform(200, 60_000), rng.integers(1, 80)
        along_m = np.sort(rng.uniform(1, length_m - 1, count))
        ground_m = rng.normal(0, rng.choice([1, 20, 300]), count)
        ends = *rng.uniform(0, 150, 2), rng.uniform(100, 3000)
        losses.append(paths.bullington_db(along_m, ground_m, length_m, *ends, paths.EARTH_RADIUS_M))
        assert losses[-1] == pytest.approx(plain_bullington(along_m / 1e3, ground_m, length_m / 1e3, *ends))
    assert np.histogram(losses, [0, 0.001, 12, 200])[0].min() > 10  # clear, grazing and blocked paths


@pytest.mark.parametrize(
    ("frequency_mhz", "environment", "mast_m", "receiver_m", "km", "loss_db"),
    [
        (900, "urban", 30, 1.5, 1, 126.40),
        (900, "urban", 30, 1.5, 10, 161.63),
        (900, "suburban", 30, 1.5, 1, 116.46),
        (900, "open", 30, 1.5, 1, 97.90),
        (900, "dense_urban", 100, 2, 4, 137.29),
        (200, "dense_urban", 100, 2, 10, 133.03),
        (1800, "urban", 30, 1.5, 1, 136.20),
        (1800, "suburban", 30, 1.5, 1, 124.26),
        (2600, "suburban", 30, 1.5, 1, 129.33),
        (1800, "dense_urban", 50, 3, 5, 155.41),
        (1800, "open", 30, 1.5, 1, 104.27),
    ],
)
def test_hata_and_cost_231_match_worked_values(frequency_mhz, environment, mast_m, receiver_m, km, loss_db):
    hata = Hata(frequency_mhz, environment, receiver_m)
    at_1_km_db, per_decade_db = hata.line(mast_m)
    assert at_1_km_db + per_decade_db * math.log10(km) == pytest.approx(loss_db, abs=0.01)
    assert hata.range_m(mast_m, loss_db) == pytest.approx(1000 * km, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_compiled_paths_equal_plain_ones_wherever_the_loss_is_of_interest(seed):
    rng = np.random.default_rng(seed)
    height_m = gaussian_filter(rng.normal(0, 300, (50, 60)), 3).astype(np.float32)
    terrain = Terrain.of(Grid(0, 0, 100, 50, 60), height_m)
    east_m, south_m = rng.uniform(50, 5950, 201), rng.uniform(50, 4950, 201)
    east_m[1], south_m[1] = east_m[0] + 5, south_m[0]  # where free space is the floor
    mast = paths.Mast(east_m[0], south_m[0], 30.0, 1.5)
    clutter_db = rng.uniform(0, 8, 201).astype(np.float32)
    losses_db = Hata(900, "suburban", 1.5).loss_db(
        Paths(terrain, mast, east_m, south_m), Correction(), clutter_db, 145
    )
    angles_deg = paths.elevations_deg(terrain.height_m, 100.0, mast, east_m, south_m)
    assert 10 < np.sum(losses_db > 145) < 190

    for point in range(1, 201):
        km = math.hypot(east_m[point] - east_m[0], south_m[point] - south_m[0]) / 1000
        share = np.linspace(0, 1, math.ceil(km * 10) + 1)
        pixels = [(m[0] + share * (m[point] - m[0])) / 100 - 0.5 for m in (south_m, east_m)]
        ground_m, d_i = map_coordinates(height_m, pixels, order=1), share[1:-1] * km
        top_m, end_m = ground_m[0] + 30, ground_m[-1] + 1.5
        excess_db = plain_bullington(d_i, ground_m[1:-1], km, top_m, end_m, 900)
        excess_db -= plain_bullington(d_i, 0 * d_i, km, 30, 1.5, 900)
        free_space_db = 32.45 + 20 * math.log10(900 * math.hypot(km, (top_m - end_m) / 1000))
        plain_db = max(
            116.46 + 35.225 * math.log10(km) + clutter_db[point] + max(excess_db, 0), free_space_db
        )
        assert min(losses_db[point], 145) == pytest.approx(min(plain_db, 145), abs=0.01)
        rise_m = end_m - top_m - (1000 * km) ** 2 / (2 * 8_494_667)
        assert angles_deg[point] == pytest.approx(math.degrees(math.atan(rise_m / km / 1000)), abs=1e-3)


def test_level_ground_gives_hata_alone_with_or_without_a_terrain_file(tmp_path):
    for keys in {}, {"terrain": write_raster(tmp_path / "dem.tif", np.full((40, 40), 350.0))}:
        instance = build(tmp_path, **keys)
        loss_db, elevation_deg = (from_corner(instance, raster) for raster in link_rasters(instance))
        assert loss_db[2, [7, 17]].tolist() == [116.46, 133.27]  # at 1 km and 3 km
        assert (loss_db[2, 2], elevation_deg[2, 2]) == (60.63, -90)  # free space, down the mast
        assert elevation_deg[2, 7] == -1.6


def test_a_ridge_shadows_only_what_is_behind_it(tmp_path):
    height_m = np.full((40, 40), 10.0)
    height_m[:, 20:22] = 60
    level, ridged = build(tmp_path), build(tmp_path, terrain=write_raster(tmp_path / "dem.tif", height_m))
    extra_db = from_corner(level, link_rasters(ridged)[0] - link_rasters(level)[0])
    assert np.all(extra_db[:, :10] == 0)
    assert not np.any(extra_db[:, 11:] < 15)


def test_no_audible_link_is_left_out_at_the_edge_of_the_range(tmp_path):
    strip = [(100 + 200 * col, 100, 1) for col in range(150)]
    instance = build(tmp_path, demand=write_points(tmp_path / "d.csv", strip, "erlang"))
    heard_km = 0.2 * np.flatnonzero(~np.isnan(link_rasters(instance)[0]).all(axis=0))
    # 55 dBm + 10.15 dB + 99 dB of budget, by suburban Hata, from a mast 0.4 km along the strip.
    assert heard_km.max() - 0.4 == pytest.approx(10 ** ((164.15 - 116.46) / 35.22), abs=0.21)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"frequency_mhz": 3500}, "COST-231 Hata .* frequency_mhz is outside 150 to 2000 MHz"),
        ({"receiver_height_m": 15}, "receiver_height_m is outside 1 to 10 m"),
        ({"sites": {"file": "low.csv", "crs": "EPSG:32632"}}, "1 masts is outside 30 to 200 m"),
        ({"environment": "open", "sites": {"file": "far.csv", "crs": "EPSG:32632"}}, "beyond 20 km"),
    ],
)
def test_use_outside_the_range_of_validity_warns(tmp_path, keys, words):
    write_points(tmp_path / "low.csv", [(500, 500, 12), (900, 500, 40)], "height_m")
    write_points(tmp_path / "far.csv", [(25_000, 500)], "")
    with pytest.warns(InputWarning, match=words):
        build(tmp_path, **keys)


def test_hilly_ground_warns_and_an_effective_height_gives_a_mast_the_gain_of_its_hill(tmp_path):
    height_m = np.full((40, 40), 10.0)
    height_m[:8, :8] = height_m[30:] = 130
    keys = {"terrain": write_raster(tmp_path / "dem.tif", height_m)}
    with pytest.warns(InputWarning, match="undulates by 120 m"):
        plain = build(tmp_path, **keys)
    raised = build(tmp_path, propagation={"effective_height": True}, **keys)
    at_3_km_db = [from_corner(plain, link_rasters(instance)[0])[2, 17] for instance in (plain, raised)]
    at_1_km_db, per_decade_db = Hata(900, "suburban", 1.5).line(150)
    assert at_3_km_db == pytest.approx([133.27, at_1_km_db + per_decade_db * math.log10(3)], abs=0.01)


def test_a_prediction_that_says_it_holds_levels_is_refused(tmp_path):
    write_raster(tmp_path / "own" / "A.tif", np.full((40, 40), 60.0))
    with rasterio.open(tmp_path / "own" / "A.tif", "r+") as raster:
        raster.units = ["dBuV/m"]
    with pytest.raises(InputError, match="holds levels in"):
        build(tmp_path, predictions="own")


def test_a_prediction_may_be_for_one_height_of_its_site(tmp_path):
    instance = build(tmp_path)
    more = Mounts(np.zeros(2, np.int32), np.array([42.5, 60]), np.ones(2))
    instance = replace(instance, sites=replace(instance.sites, more_mounts=more))
    folder = tmp_path / "predictions"
    write_raster(folder / "A@42.5m.tif", np.full((40, 40), 100.0))
    with pytest.raises(InputError, match=r"no prediction for 1 of 1 sites \(A@60m.tif"):
        prediction_files(folder, instance)
    write_raster(folder / "A.tif", np.full((40, 40), 110.0))
    with pytest.warns(InputWarning, match="one prediction for several heights"):
        assert [path.stem for path in prediction_files(folder, instance)] == ["A", "A@42.5m", "A"]
