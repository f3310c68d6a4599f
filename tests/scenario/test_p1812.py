import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid
from distapp._model.instance import Mounts
from distapp._scenario.load import region_of
from distapp._scenario.propagation import delta_bullington
from distapp._scenario.propagation.model import Paths
from distapp._scenario.propagation.p1812 import P1812
from distapp._scenario.propagation.paths import Mast
from distapp._scenario.propagation.spec import Correction, PropagationSpec
from distapp._scenario.region.terrain import Terrain
from tests.scenario import plain_p1812
from tests.scenarios import build, from_corner, link_rasters, small_spec, write_points, write_raster
from tests.worlds import SHARED, needs_shared

P1812_KEYS = {"model": "p1812"}


def losses_db(folder, propagation=(), **keys):
    instance = build(folder, propagation=P1812_KEYS | dict(propagation), **keys)
    return from_corner(instance, link_rasters(instance)[0])


@needs_shared
def test_the_plain_and_the_compiled_version_reproduce_all_itu_logs():
    cases = list(plain_p1812.validation_cases(SHARED / "data" / "p1812"))
    assert len(cases) >= 27
    for name, arguments, logged in cases:
        assert plain_p1812.lbd50(*arguments) == pytest.approx(logged["Lbd50"], abs=0.001), name
        km, ground_m, clutter_m, mast_m, receiver_m, ghz, _, sea_share, is_vertical = arguments
        profile = 1000 * km, ground_m.copy(), ground_m + clutter_m, np.zeros(len(km))
        wave = delta_bullington.Wave(1000 * ghz, 1000 * logged["ae"], is_vertical)
        loss_db = delta_bullington.profile_db(*profile, Mast(0.0, 0.0, mast_m, receiver_m), wave, sea_share)
        assert loss_db == pytest.approx(logged["Ld50"], abs=0.001), name


@pytest.mark.parametrize(
    ("frequency_mhz", "polarisation", "roughness", "factor"),
    [
        (30, "vertical", 20, 1),
        (200, "horizontal", 0, 1),
        (900, "vertical", 900, 0.6),
        (6000, "vertical", 100, 1),
    ],
)
def test_compiled_paths_equal_plain_ones(frequency_mhz, polarisation, roughness, factor):
    rng = np.random.default_rng(frequency_mhz)
    height_m = np.maximum(gaussian_filter(rng.normal(0, roughness, (80, 90)), 3), 0)
    terrain = Terrain.of(Grid(0, 0, 400, 80, 90), height_m)
    sea = terrain.height_m == 0
    clutter_m = np.where(sea, 0, rng.uniform(0, 20, sea.shape)).astype(np.float32)
    spec = PropagationSpec(polarisation=polarisation, refractivity_lapse=60, clutter_distance_m=80)
    model, mast = P1812(frequency_mhz, spec, clutter_m, sea), Mast(3000.0, 4000.0, 25.0, 2.0)
    east_m, south_m = rng.uniform(200, 35_000, 150), rng.uniform(200, 31_000, 150)
    east_m[:3], south_m[:3] = (3005, 3150, 3170), 4010
    fan = Paths(terrain, mast, east_m, south_m)
    plain_db = []
    for east, south, length_m in zip(east_m, south_m, fan.distance_m, strict=True):
        count = math.ceil((length_m - 160) / 400) + 1 if length_m >= 160 else 0
        along_m = np.array([0, *np.linspace(80, length_m - 80, count), length_m])
        plain_db.append(plain_p1812.over_terrain(terrain, model, mast, east, south, along_m))
    assert model.loss_db(fan, Correction()) == pytest.approx(plain_db, abs=0.01)

    free_db = model.free_space_db(fan)
    corrected_db = np.maximum(free_db + 3 - 2 * fan.log_km + factor * (plain_db - free_db), free_db)
    most_db = np.median(corrected_db)
    cut_db = model.loss_db(fan, Correction(3, -2, 0, factor), 0, most_db)
    assert np.minimum(cut_db, most_db) == pytest.approx(np.minimum(corrected_db, most_db), abs=0.01)


def test_the_loss_does_not_depend_on_the_terrains_pixel(tmp_path):
    by_pixel = [
        losses_db(tmp_path, terrain=write_raster(tmp_path / "dem.tif", np.full((n, n), 50.0), 4000 / n))
        for n in (20, 80)
    ]
    assert by_pixel[0] == pytest.approx(by_pixel[1], abs=0.5)
    along_km = np.linspace(0, 3, 31)
    assert by_pixel[1][2, 17] == pytest.approx(
        plain_p1812.lbd50(along_km, 0 * along_km, 10, 30, 1.5, 0.9), abs=0.2
    )


def test_clutter_has_its_class_height_or_the_usual_one_and_the_sea_has_none(tmp_path):
    bare_db, low_db, high_db = (losses_db(tmp_path, {"clutter_height_m": h})[2, 17] for h in (0, 10, 25))
    assert bare_db + 10 < low_db < high_db - 5
    sea = write_raster(tmp_path / "dem.tif", np.zeros((40, 40)))
    assert losses_db(tmp_path, terrain=sea)[2, 17] == pytest.approx(bare_db, abs=0.5)

    classes = np.full((40, 40), 7, np.uint8)
    classes[20:] = 9
    clutter = {"file": write_raster(tmp_path / "cover.tif", classes), "height_m": {"7": 25}}
    with pytest.warns(InputWarning, match="get 10 m of clutter .* class 9"):
        loss_db = losses_db(tmp_path, clutter=clutter)
    assert loss_db[2, 17] == high_db
    assert low_db <= loss_db[17, 2] < high_db - 3


def test_links_end_at_the_range_and_the_user_is_told(tmp_path):
    keys = {"propagation": P1812_KEYS | {"range_km": 2.1}}
    with pytest.warns(InputWarning, match="service points lie over 2.1 km from every site"):
        loss_db = losses_db(tmp_path, {"range_km": 2.1})
        (line,) = region_of(None, small_spec(tmp_path, **keys)).linker.left_out()
    within = 200 * np.hypot(*(np.indices((20, 20)) - 2)) <= 2100
    assert np.array_equal(~np.isnan(loss_db), within)
    assert f"leaves out about {1 - within.mean():.0%} of the paths" in line


def test_each_height_of_a_site_has_the_links_of_a_site_of_that_height(tmp_path):
    def linker(height_m):
        sites = write_points(tmp_path / "s.csv", [(500, 500, 30), (2500, 900, height_m)], "height_m")
        return region_of(None, small_spec(tmp_path, sites=sites, propagation=P1812_KEYS)).linker

    low, high = linker(20), linker(45)
    sites = replace(low.unlinked.sites, more_mounts=Mounts(np.array([1]), np.array([45.0]), np.ones(1)))
    both = replace(low, unlinked=replace(low.unlinked, sites=sites))
    assert np.array_equal(both.links([1]).loss_cdb, low.links([1]).loss_cdb)
    assert np.array_equal(both.links([2]).loss_cdb, high.links([1]).loss_cdb)
    assert not np.array_equal(low.links([1]).loss_cdb, high.links([1]).loss_cdb)


def test_a_key_of_the_other_model_draws_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="clutter_height_m: has no effect while .* is hata"):
        build(tmp_path, propagation={"clutter_height_m": 15})
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        build(tmp_path, propagation=P1812_KEYS | {"clutter_height_m": 15}, frequency_mhz=3500)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"model": "itm"}, "Use hata, p1812"),
        ({"range_km": 20_000}, "propagation.range_km: 20000 is out of range"),
        ({"measured": {"area": [1, 2, 3]}}, "is no box"),
    ],
)
def test_bad_keys_are_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        build(tmp_path, propagation=keys)
