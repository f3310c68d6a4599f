"""The set of files, the pictures, and the findings behind them."""

from dataclasses import replace
from itertools import pairwise

import matplotlib
import numpy as np
import pytest
from PIL import Image

from distapp._model.plan import Antenna
from distapp._report import palette, wording
from distapp._report.input_map import draw_input_map
from distapp._report.places import worst_places
from distapp._report.relief import shaded_relief
from distapp._report.scene import scene_of
from distapp._report.write import write_report
from tests.report import outcomes
from tests.worlds import smooth_world

ALWAYS = {"report.html", "map.png", "best_server.tif", "level.tif", "interference.tif"}
WITH_CRS = ALWAYS | {"plan.geojson", "plan.kml"}


def written(outcome, folder):
    paths = write_report(outcome, folder)
    assert sorted(paths) == sorted(folder.iterdir())
    return {path.name for path in paths}


def pixels_of(path, colour):
    """The rows and columns that have just that colour."""
    picture = np.asarray(Image.open(path).convert("RGB"))
    return np.nonzero((picture == list(bytes.fromhex(colour[1:]))).all(axis=2))


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_tradeoff_with_odd_ids_writes_every_file_whatever_the_users_plot_settings(tmp_path):
    outcome = outcomes.tradeoff(outcomes.hilly_world(("$x^$", "東京", *outcomes.HOSTILE_IDS)))
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        assert written(outcome, tmp_path) == WITH_CRS | {"front.png"}
    assert Image.open(tmp_path / "map.png").getpixel((0, 0))[:3] == (255, 255, 255)
    rows, cols = pixels_of(tmp_path / "map.png", palette.UNREACHABLE_COLOUR)
    width, height = Image.open(tmp_path / "map.png").size
    assert np.median(rows) < height / 3 and np.median(cols) < width / 3, "the block is in the north-west"


def test_an_empty_plan_is_drawn_as_uncovered(tmp_path):
    outcome = outcomes.outcome_of(outcomes.problem_of(outcomes.hilly_world()), ())
    assert written(outcome, tmp_path) == WITH_CRS
    rows, _ = pixels_of(tmp_path / "map.png", palette.UNCOVERED_COLOUR)
    assert len(rows) > np.prod(Image.open(tmp_path / "map.png").size) / 2


def test_one_point_without_crs_or_traffic_gets_no_files_in_degrees(tmp_path):
    world = smooth_world(rows=1, cols=1, sites=1, erlang=0.0)
    world.grid = replace(world.grid, crs=None)
    outcome = outcomes.outcome_of(outcomes.problem_of(world), (Antenna("S0", "OD", 50),))
    assert written(outcome, tmp_path) == ALWAYS


def test_the_input_map_shows_a_site_that_lies_off_the_grid(tmp_path):
    world = smooth_world(sites=2)
    world.sites.x_m[:] = world.grid.west_m - 30_000, world.grid.west_m + 11_000
    draw_input_map(world.grid, world.instance().points, world.sites, None, tmp_path / "input.png")
    _, cols = pixels_of(tmp_path / "input.png", palette.INPUT_SITE)
    assert np.ptp(cols) > 0.8 * Image.open(tmp_path / "input.png").width


@pytest.mark.parametrize("seed", range(20))
def test_neighbouring_cells_differ_in_colour(seed):
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, 60, (rng.integers(2, 150), 2))
    server = np.linalg.norm(np.indices((60, 60)).T[:, :, None] - centres, axis=3).argmin(axis=2)
    server[rng.random(server.shape) < 0.05] = -1
    colour = palette.colour_cells(server, rng.integers(0, 3, len(centres)))
    for line in *server.tolist(), *server.T.tolist():
        for one, other in pairwise(line):
            assert one == other or min(one, other) < 0 or colour[one] != colour[other]


def test_the_sun_stands_in_the_north_west_and_the_sea_is_water():
    rows, cols = np.indices((41, 41))
    island_m = np.maximum(500 - 30 * np.hypot(rows - 20, cols - 20), 0).astype(np.float32)
    picture = shaded_relief(island_m, 100.0)
    light = picture.sum(axis=2)
    assert light[12, 20] > light[28, 20] and light[20, 12] > light[20, 28]
    assert matplotlib.colors.to_hex(picture[0, 0]) == palette.WATER
    assert matplotlib.colors.to_hex(shaded_relief(island_m + 1, 100.0)[0, 0]) != palette.WATER
    assert matplotlib.colors.to_hex(shaded_relief(0 * island_m, 100.0)[0, 0]) != palette.WATER


def test_the_worst_places_are_the_worst():
    world = outcomes.hilly_world()
    scene = scene_of(outcomes.problem_of(world), outcomes.sectored_plan(world, 14, 55))
    places, coverage = worst_places(scene), scene.coverage
    assert [p.antenna for p in places["Fullest cells"]] == np.argsort(-coverage.cell_traffic_micro)[
        :5
    ].tolist()
    assert places["Most ragged cells"][0].antenna == np.nanargmax(coverage.cell_shape)
    (hole,) = places["Largest holes"]
    erlang = world.traffic_erl[outcomes.UNREACHABLE_BLOCK].sum()
    assert hole.finding == f"12 points, {erlang:.2f} Erl, all unreachable"
    assert hole.xy_m == (world.grid.x_m(4), world.grid.y_m(3))
    world.sites.x_m[0], world.sites.y_m[0] = np.add(hole.xy_m, (-300, 300))
    assert worst_places(scene)["Largest holes"][0].name == "0.4 km SE of S0"


def test_a_share_is_never_rounded_up_to_its_target():
    shares = 0.999999, 0.97999, 0.98, 0.29, 1.0
    assert [wording.percent(share) for share in shares] == ["99.99%", "97.99%", "98%", "29%", "100%"]
