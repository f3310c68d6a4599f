from pathlib import Path

import numpy as np
import pytest
import yaml

import distapp
from tests.scenarios import NORTH, WEST, build, from_corner, link_rasters, lon_lat, write_points, write_raster

pytestmark = pytest.mark.filterwarnings("ignore::distapp.InputWarning")

PLACE = lon_lat(3500, 500)


@pytest.fixture
def keys(tmp_path):
    """A ridge stands 1.6 km east of site A. Site B lies beyond it."""
    height_m = np.full((40, 40), 10.0)
    height_m[:, 20:22] = 90
    keys = {
        "terrain": write_raster(tmp_path / "dem.tif", height_m),
        "sites": write_points(tmp_path / "sites.csv", [(500, 500, "A"), (3500, 3900, "B")], "id"),
        "demand": write_points(tmp_path / "demand.csv", [(2000, 2000, 40)], "erlang") | {"cell_m": 4000},
        "propagation": {"model": "p1812"},
    }
    (tmp_path / "scenario.yaml").write_text(yaml.safe_dump(keys))
    return keys


def test_a_profile_names_the_obstacle_and_gives_the_loss_that_plans_are_scored_with(keys, cli, tmp_path):
    instance = build(tmp_path, **keys)
    ran = cli("profile", "scenario.yaml", "A", *PLACE)
    assert ran.code == 0
    assert "the worst obstacle is the ground 1.6" in ran.out
    assert f"Path loss: {from_corner(instance, link_rasters(instance)[0])[2, 17]:.1f} dB" in ran.out
    assert Path("profile.png").read_bytes().startswith(b"\x89PNG")
    assert distapp.profile("scenario.yaml", "best", WEST + 3500, NORTH - 500).startswith("From B at 30 m")
    assert "In sight" in distapp.profile("scenario.yaml", "A", *PLACE, height_m=400)


def test_a_profile_shows_the_users_own_prediction(keys, tmp_path):
    for site, loss_db in ("A", 123.0), ("B", 140.0):
        write_raster(tmp_path / "own" / f"{site}.tif", np.full((40, 40), loss_db))
    said = distapp.profile(
        tmp_path / "scenario.yaml", "best", *PLACE, overrides={"predictions": tmp_path / "own"}
    )
    assert (said[:6], "Path loss: 123.0 dB" in said) == ("From A", True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("AA", *PLACE), "The nearest id is 'A'"),
        (("A", *PLACE[::-1]), "lies outside the region"),
        (("A", "nan", 500), "outside"),
    ],
)
def test_a_wrong_site_or_place_is_refused(keys, cli, arguments, words):
    ran = cli("profile", "scenario.yaml", *arguments)
    assert (ran.code, words in ran.err) == (2, True)
