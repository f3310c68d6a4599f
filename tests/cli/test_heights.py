import csv
from dataclasses import replace

import numpy as np
import pytest

from distapp._formats.bundle import write_bundle
from distapp._model.grid import Grid
from distapp._model.instance import Mounts
from distapp._model.radio import Radio
from tests.worlds import World, make_sites, on_carrier


def two_valleys(tall_cost):
    """Each site serves its own half of the map from 30 m, and S0 serves both from 60 m."""
    grid, shape = Grid(500_000.0, 5_000_000.0, 400.0, 8, 16, "EPSG:32632"), (8, 16)
    sites = make_sites(grid.x_m(np.array([3, 12])), grid.y_m(np.array([4, 4])))
    tall = Mounts(np.array([0], np.int32), np.array([60.0]), np.array([tall_cost]))
    loss_db = np.full((3, *shape), 120.0)
    loss_db[0, :, 8:] = loss_db[1, :, :8] = np.inf
    rasters = np.full(shape, -90.0), np.full(shape, 0.1), loss_db, np.zeros(loss_db.shape)
    return World(grid, replace(sites, more_mounts=tall), Radio(), *rasters)


@pytest.mark.parametrize("technology", ["gsm", "lte"])
@pytest.mark.parametrize(
    ("tall_cost", "masts", "site_cost"), [(1.8, {("S0", 60)}, 1.8), (2.2, {("S0", 30), ("S1", 30)}, 2)]
)
def test_a_taller_mast_is_taken_only_if_it_costs_less_than_the_site_that_it_saves(
    cli, without_ray, drawn, tmp_path, technology, tall_cost, masts, site_cost
):
    world = two_valleys(tall_cost)
    write_bundle((on_carrier(world) if technology == "lte" else world).instance(), tmp_path / "world.npz")
    assert cli("solve", "world.npz", "--out", "run", "stop.steps=20000", "weights.shape=0").code == 0
    with open("run/plan.csv", newline="") as file:
        assert {(row["site"], float(row["height_m"] or 30)) for row in csv.DictReader(file)} == masts
    assert drawn[0].score.site_cost == site_cost
