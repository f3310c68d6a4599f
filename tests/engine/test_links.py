"""What kernels read of the links, against what NumPy does."""

import numpy as np
import pytest

from distapp._engine import links as access
from distapp._engine.scoring import make_problem
from distapp._jit import lanes
from distapp._jit.compiler import kernel
from tests.worlds import rough_world


@kernel
def read_link(links, link, vectors, values):
    lanes.store(vectors, 0, access.losses_cdb(links, link, 0))
    lanes.store(vectors, 1, access.elevation_offsets_ddeg(links, link))
    lanes.store(vectors, 2, access.bearing_offsets_deg(links, link))
    for lane in range(64):
        values[0, lane] = access.loss_cdb_at(links, link, lane, 0)
        values[1, lane] = access.elevation_ddeg_at(links, link, lane)
        values[2, lane] = access.bearing_deg_at(links, link, lane) % 360


@pytest.mark.parametrize("seed", range(6))
def test_the_accessors_give_each_lane_at_any_span(seed):
    world, rng = rough_world(seed), np.random.default_rng(seed)
    for site, span_deg in enumerate([0, 1.5, 1.6, 25.5, 25.6], 3):
        world.elevation_deg[site] = rng.choice([-span_deg, -span_deg / 3, 0], world.threshold_dbm.shape)
    links, every = world.instance().links, slice(None)
    arrays, count = access.link_arrays(links), len(links.tile)
    vectors, values = np.zeros((count, 3 * 64), np.int16), np.zeros((count, 3, 64), np.int16)
    for link in range(count):
        read_link(arrays, link, vectors[link], values[link])
    offsets = links.elevation_offsets_ddeg(every), links.bearing_offsets_deg(every)
    assert {0, 15, 16, 255, 256} <= set(links.elevation_span_ddeg)
    assert np.array_equal(vectors, np.hstack([links.loss_cdb, *offsets]))
    assert np.array_equal(
        values, np.stack([links.loss_cdb, links.elevation_ddeg(every), links.bearing_deg(every)], 1)
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_point_is_reachable_if_some_link_covers_it(seed):
    world = rough_world(seed, odd_radio=seed % 2)
    world.loss_db += 25
    world.loss_db[:, 0, 0] = np.nan
    instance = world.instance()
    links, wanted = instance.links, np.zeros_like(instance.points.service)
    for mount in range(len(instance.sites)):
        own = links.of_mount(mount)
        wanted[links.tile[own]] |= instance.covers(
            mount, instance.radio.best_level_cdb()[links.elevation_ddeg(own)]
        )
    assert 0 < wanted.sum() < instance.points.service.sum()
    assert np.array_equal(make_problem(instance).reachable, wanted)
