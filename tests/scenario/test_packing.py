"""The compiled build of links against the plain one: the whole model at every point, and NumPy's packer."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from distapp._model.links import LinkPacker, Links
from distapp._scenario.propagation.angles import round_angles
from distapp._scenario.propagation.hata import Hata
from distapp._scenario.propagation.linking import ModelLinker
from distapp._scenario.propagation.model import Paths
from distapp._scenario.propagation.spec import Correction
from distapp._scenario.region.terrain import Terrain
from tests.worlds import random_radio, smooth_world


def random_linker(seed, relief_m):
    rng = np.random.default_rng(seed)
    world = smooth_world(seed, *rng.integers(50, 90, 2), sites=4, mesh_m=float(rng.choice([30, 200, 700])))
    grid, shape = world.grid, world.threshold_dbm.shape
    world.threshold_dbm = rng.choice([-90.0, -90.0, -80.0, -104.0, np.nan], shape)
    world.radio = random_radio(rng)
    world.sites.height_m[:] = rng.uniform(2, 150, 4)
    world.sites.x_m[0], world.sites.y_m[0] = grid.x_m(np.array(9)), grid.y_m(np.array(8))  # over a point
    unlinked = world.instance()
    model = Hata(
        float(rng.choice([450, 800, 1800])),
        str(rng.choice(["urban", "suburban", "open"])),
        1.5,
        seed % 5 == 4,
    )
    return ModelLinker(
        unlinked,
        Terrain.of(grid, rng.choice([0, 7.3]) + relief_m * rng.random(shape)),
        1.5,
        model,
        rng.choice([-12, 0, 0, 3.3, 90], unlinked.points.service.shape).astype(np.float32),
        Correction(offset_db=rng.uniform(-9, 9), slope_db=rng.uniform(-5, 5)) if seed % 2 else Correction(),
        40 * grid.mesh_m if seed % 3 == 0 else math.inf,
    )


def plain_links(linker):
    instance = linker.unlinked
    grid, points, sites = instance.grid, instance.points, instance.sites
    packer, parts, shape = LinkPacker(grid, points, instance.radio), [], points.service.shape
    places_m = (points.col.ravel() + 0.5) * grid.mesh_m, (points.row.ravel() + 0.5) * grid.mesh_m
    for site in range(len(sites)):
        fan = Paths(linker.terrain, linker.mast(site), *places_m)
        loss_db = linker.model.loss_db(fan, linker.correction, linker.clutter_db.ravel())
        loss_db[fan.distance_m > linker.range_m] = np.inf
        values = loss_db.reshape(shape), fan.elevation_deg.reshape(shape)
        parts.append(packer.pack((sites.x_m[site], sites.y_m[site]), np.arange(points.tiles), *values))
    return Links.join(parts)


def assert_plain(linker):
    links, wanted = linker.links(range(4)), plain_links(linker)
    assert len(wanted.tile) > 20
    for name, column in vars(wanted).items():
        np.testing.assert_array_equal(getattr(links, name), column, name, strict=True)


@pytest.mark.parametrize("relief_m", [0, 60])
@pytest.mark.parametrize("seed", range(15))
def test_the_links_are_the_plain_ones(seed, relief_m):
    assert_plain(random_linker(seed, relief_m))


def test_the_short_cut_over_level_ground_settles_most_tiles_and_errs_by_little():
    linker = replace(random_linker(2, 0), model=Hata(800, "urban", 1.5))
    mast, tiles = linker.mast(1), np.arange(linker.unlinked.points.tiles)
    loss_db, settled = linker._far_losses_db(mast, tiles)
    assert 0.5 < settled.mean() < 1
    np.testing.assert_allclose(loss_db[settled], linker._modelled_db(mast, tiles)[settled], rtol=0, atol=1e-8)


def test_a_linker_that_has_worked_can_be_sent_to_another_process():
    linker = random_linker(1, 0)
    linker.links([0])
    sent = pickle.loads(pickle.dumps(linker))
    assert sent._packer._map._address == sent._packer._map._words.ctypes.data
    assert_plain(sent)


@pytest.mark.parametrize("per_deg", [1.0, 10.0])
@pytest.mark.parametrize("off_half", [0.3, 3e-4, 1e-5, 1e-12, 0])
def test_angles_round_as_atan2_does_even_beside_a_half(per_deg, off_half):
    rng, got = np.random.default_rng(0), np.zeros(64, np.int32)
    for _ in range(100):
        units = rng.integers(-180 * per_deg, 180 * per_deg, 64) + 0.5 + off_half * rng.choice([-1, 1], 64)
        radians, length = np.radians(units / per_deg), 10 ** rng.uniform(-2, 5, 64)
        rise, run = length * np.sin(radians), length * np.cos(radians)
        round_angles(rise, run, per_deg, got)
        assert got.tolist() == [
            round(math.degrees(math.atan2(*sides)) * per_deg) for sides in zip(rise, run, strict=True)
        ]
