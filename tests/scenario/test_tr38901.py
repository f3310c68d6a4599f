"""The models of 3GPP TR 38.901, and which model is recommended for a region."""

import numpy as np
import pytest

from distapp._model.errors import InputWarning
from distapp._model.grid import Grid
from distapp._scenario.propagation.cautions import advise
from distapp._scenario.propagation.model import Paths
from distapp._scenario.propagation.paths import Mast
from distapp._scenario.propagation.spec import Correction
from distapp._scenario.propagation.tr38901 import DEPLOYMENTS, TR38901
from distapp._scenario.region.terrain import Terrain
from tests.scenarios import build, from_corner, link_rasters, write_points, write_raster

LEVEL = Terrain.of(Grid(0, 0, 100, 2, 60), np.zeros((2, 60)))


def fan(distance_m, mast_m, receiver_m=1.5, terrain=LEVEL):
    east_m = np.array(distance_m, float, ndmin=1)
    return Paths(terrain, Mast(0.0, 100.0, float(mast_m), receiver_m), east_m, 100 + 0 * east_m)


# The values that ns-3 expects of its own implementation, at 5 GHz, for a handset at 1.5 m.
@pytest.mark.parametrize(
    ("name", "mast_m", "los_db", "nlos_db"),
    [
        ("uma", 25, (72.938, 86.236, 109.725, 137.679), (82.513, 106.136, 144.764, 172.075)),
        ("umi", 10, (69.859, 88.412, 119.311, 147.270), (76.756, 107.943, 143.189, 167.862)),
        ("rma", 35, (77.378, 87.297, 108.558, None), (77.378, 95.772, 133.522, 160.517)),
    ],
)
def test_the_losses_in_and_out_of_sight_equal_those_of_ns_3(name, mast_m, los_db, nlos_db):
    farthest_m, farthest_db = (5000, los_db[3]) if los_db[3] else (10_000, 140.390)
    losses = DEPLOYMENTS[name].losses(np.array([10, 100, 1000, 5000, farthest_m]), mast_m, 1.5, 5)
    assert losses.los_db[[0, 1, 2, 4]] == pytest.approx([*los_db[:3], farthest_db], abs=0.002)
    assert np.maximum(losses.los_db, losses.nlos_db)[:4] == pytest.approx(nlos_db, abs=0.002)


@pytest.mark.parametrize(
    ("name", "mast_m", "distance_m", "median_db"),
    [
        ("uma", 25, 100, 0.3477 * 86.236 + 0.6523 * 106.136),  # 0.18 + 0.82 exp(-100 / 63)
        ("umi", 10, 100, 0.2310 * 88.412 + 0.7690 * 107.943),  # 0.18 + 0.82 exp(-100 / 36)
        ("umi", 10, 10, 69.859),
        ("rma", 35, 1000, 0.3716 * 108.558 + 0.6284 * 133.522),  # exp(-990 / 1000)
    ],
)
def test_the_median_weighs_the_two_by_the_probability_of_sight(name, mast_m, distance_m, median_db):
    model = TR38901(5000, DEPLOYMENTS[name])
    assert model.median_db(fan(distance_m, mast_m))[0] == pytest.approx(median_db, abs=0.005)


def test_a_receiver_above_the_roofs_is_more_often_in_sight():
    sight = DEPLOYMENTS["uma"].losses(np.array([10, 100.0]), 25, 23, 5).los_probability
    assert sight == pytest.approx([1, 0.3477 * (1 + 1.25 * np.exp(-2 / 3))], abs=1e-3)


@pytest.mark.parametrize("name", DEPLOYMENTS)
@pytest.mark.parametrize(("mhz", "mast_m", "receiver_m"), [(700, 30, 1.5), (3750, 20, 1.5), (6000, 6, 1.0)])
def test_the_loss_rises_smoothly_with_distance(name, mhz, mast_m, receiver_m):
    distance_m = np.geomspace(1, 5000, 2000)
    loss_db = TR38901(mhz, DEPLOYMENTS[name]).loss_db(fan(distance_m, mast_m, receiver_m), Correction())
    per_decade_db = np.diff(loss_db) / np.diff(np.log10(distance_m))
    assert per_decade_db.min() > 0 and per_decade_db.max() < 100


def test_a_ridge_adds_its_diffraction():
    ridge = Terrain.of(Grid(0, 0, 100, 2, 60), np.tile(60.0 * (np.arange(60) == 5), (2, 1)))
    model = TR38901(3500, DEPLOYMENTS["uma"])
    level_db, hilly_db = (model.loss_db(fan([300, 900], 25, terrain=t), Correction()) for t in (LEVEL, ridge))
    assert hilly_db[0] == level_db[0] and hilly_db[1] > level_db[1] + 20


def region(folder, side_m, mast_m, **keys):
    """A square with one site in the middle."""
    middle = side_m / 2, side_m / 2
    sites = write_points(folder / "sites.csv", [(*middle, mast_m)], "height_m")
    demand = write_points(folder / "demand.csv", [(*middle, 5)], "erlang") | {"cell_m": side_m}
    return build(folder, sites=sites, demand=demand, mesh_m=side_m / 10, **keys)


@pytest.mark.filterwarnings("ignore::distapp.InputWarning")
@pytest.mark.parametrize(
    ("side_m", "mast_m", "mhz", "has_terrain", "model"),
    [
        (400, 8, 3500, False, "umi"),
        (400, 25, 800, True, "uma"),
        (400, 25, 400, True, "p1812"),
        (1000, 25, 3500, False, "uma"),
        (4000, 35, 3500, False, "rma"),
        (4000, 35, 900, False, "hata"),
        (4000, 35, 3500, True, "p1812"),
    ],
)
def test_a_model_is_recommended_by_the_cells_size_and_the_frequency(
    tmp_path, side_m, mast_m, mhz, has_terrain, model
):
    keys = {"terrain": write_raster(tmp_path / "dem.tif", np.full((60, 60), 50.0))} if has_terrain else {}
    assert advise(region(tmp_path, side_m, mast_m, **keys), mhz).model == model


def test_small_cells_draw_a_warning_under_p1812_and_are_built_under_uma(tmp_path, recwarn):
    with pytest.warns(InputWarning, match="P.1812 .* within 250 m .* `propagation.model: uma` is recomm"):
        region(tmp_path, 400, 25, frequency_mhz=5000, propagation={"model": "p1812"})
    instance = region(tmp_path, 400, 25, frequency_mhz=5000, propagation={"model": "uma"})
    assert not [warning for warning in recwarn if "validity" in str(warning.message)]
    loss_db = from_corner(instance, link_rasters(instance)[0], 10, 10)
    median_db = TR38901(5000, DEPLOYMENTS["uma"]).median_db(fan(np.hypot(180, 180), 25))
    assert loss_db[0, 0] == pytest.approx(median_db[0], abs=0.05)
    with pytest.warns(InputWarning, match="UMi is used outside .* below 500 MHz"):
        region(tmp_path, 400, 25, frequency_mhz=400, propagation={"model": "umi"})
