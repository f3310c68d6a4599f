import numpy as np
import pytest

from distapp._analysis.reach import NOT_COVERED_CDB, reach_of
from distapp._engine.scoring import make_problem
from distapp._model.grid import lanes_of
from tests.worlds import on_carrier, rough_world, with_heights


@pytest.mark.parametrize("seed", range(6))
def test_the_survey_of_the_near_links_finds_what_one_of_all_links_does(seed):
    world = with_heights(rough_world(seed), seed)
    world.threshold_dbm += 25  # so that many links only interfere
    world.loss_db += 12
    instance = (on_carrier(world) if seed % 2 else world).instance()
    links, sites = instance.links, instance.sites
    assert (links.least_loss_cdb > instance.most_covering_loss_cdb()).any()
    level_cdb = np.full((len(sites), *instance.points.service.shape), NOT_COVERED_CDB)
    for mount, site in enumerate(sites.mounts.site):
        own = links.of_mount(mount)
        sent_cdb = instance.radio.best_level_cdb()[links.elevation_ddeg(own)]
        own_cdb = np.where(instance.covers(mount, sent_cdb), sent_cdb - links.loss_cdb[own], NOT_COVERED_CDB)
        level_cdb[site, links.tile[own]] = np.maximum(level_cdb[site, links.tile[own]], own_cdb)

    reach, covers = reach_of(make_problem(instance)), np.zeros(level_cdb.shape, bool)
    covers[reach.site, reach.tile] = lanes_of(reach.mask)
    assert covers.any() and np.array_equal(covers, level_cdb != NOT_COVERED_CDB)
    assert np.array_equal(reach.best_level_cdb, level_cdb.max(axis=0)[None])
