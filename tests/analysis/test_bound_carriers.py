"""The bound and the obstacles with several carriers, mechanical tilt, prices and whole locks."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from distapp._analysis.bound import sites_lower_bound
from distapp._analysis.locks import Choice, best_field_cdb
from distapp._analysis.obstacles import before_search, of_plan
from distapp._analysis.reach import reach_of
from distapp._analysis.sectors import BIN_DEG, BINS_OF_ARC, Sectors
from distapp._engine.network import Network
from distapp._engine.scoring import evaluate, make_problem
from distapp._model.carrier import Carrier
from distapp._model.grid import lanes_of
from distapp._model.layout import to_plan
from distapp._model.plan import LOCKABLE, WHOLE_LOCKS, Antenna
from distapp._model.problem import Rules
from distapp._model.settings import Prices
from tests import reference
from tests.analysis.enumeration import leaning_plan, patch_world
from tests.analysis.test_bound_lte import LOSS_AT_10_DB_SNR, MBPS_AT_10_DB, OMNI, SECONDS
from tests.engine.test_network import wander
from tests.worlds import on_carriers, random_radio, rough_world, smooth_world

TWINS = Carrier(name="A", price=300), Carrier(name="B", price=500)


def twin_problem(cells, shape=(8, 8), sites=5, **fields):
    """Demand that fills so many cells."""
    world = patch_world([np.s_[:, :]] * sites, np.full(shape, cells * MBPS_AT_10_DB / np.prod(shape)))
    world.radio = OMNI.with_carriers(TWINS)
    world.threshold_dbm[:], world.loss_db[:] = -115, LOSS_AT_10_DB_SNR
    return make_problem(world.instance(), **fields)


@pytest.mark.parametrize(("cells", "sites"), [(1.999, 1), (2.001, 2), (4.001, 3)])
def test_a_site_carries_the_sum_of_its_carriers(cells, sites):
    assert sites_lower_bound(twin_problem(cells), SECONDS) == sites


def test_a_point_may_use_every_carrier():
    assert before_search(twin_problem(1.999, (1, 1))) == ()
    (point,) = before_search(twin_problem(2.001, (1, 1)))
    assert "59.78 Mbit/s at its best SINR, on all carriers together" in point.message


@pytest.mark.parametrize(("locks", "blocks"), [(LOCKABLE, False), (["sector"], True), (["site"], True)])
def test_only_a_whole_lock_keeps_a_carrier_off(locks, blocks):
    cell = Antenna("S0", "OD", 49, locked=frozenset(locks), carrier="A")
    problem = twin_problem(1.5, sites=1, rules=Rules((cell,)))
    assert [("at most 29.89" in obstacle.message) for obstacle in before_search(problem)] == [True] * blocks
    assert "cell 1 on site S0 (A, omnidirectional)" in of_plan(problem, (cell,))[0].message


def test_a_budget_is_in_money():
    def problem(budget, *existing):
        prices = Prices(site=100_000, kept_site=7000, sector=4000)
        return twin_problem(3, prices=prices, rules=Rules(existing or None, budget=budget))

    cell = Antenna("S0", "OD", 49, carrier="A")
    assert before_search(problem(208_600)) == before_search(problem(111_300, cell)) == ()
    assert "cost 208,600 or more" in before_search(problem(208_000))[0].message
    assert "cost 111,300 or more" in before_search(problem(111_000, cell))[0].message
    assert "costs 104,300, and budget=208000" in of_plan(problem(208_000), (cell,))[0].message


def test_a_plan_that_fails_only_by_the_cover_that_it_takes_is_told_so():
    rules = Rules((Antenna("S0", "OD", 49, carrier="A"),), most_lost_share=0.001)
    (lost,) = of_plan(twin_problem(0.5, cover_target=0.0, rules=rules), ())
    assert "from 100% of the demand, where retune.most_lost_share allows 0.1%" in lost.message


def test_no_enumerated_plan_of_two_carriers_beats_the_bound():
    gaps = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        world = smooth_world(seed, rows=10, cols=12, sites=4, erlang=rng.uniform(10, 60), mesh_m=600.0)
        low = Carrier(name="low", resource_blocks=50, frequency_mhz=800)
        high = Carrier(name="high", frequency_mhz=1200, extra_loss_db=rng.uniform(0, 10))
        world.radio = replace(OMNI, types=(replace(OMNI.types[0], power_range_dbm=(49, 49)),))
        world.radio = world.radio.with_carriers((high, low))
        world.threshold_dbm[:] = rng.uniform(-120, -108)
        problem = make_problem(world.instance(), cover_target=0.9, traffic_cover_target=(1.0, 0.8)[seed % 2])
        cells = [Antenna(site, "OD", 49, carrier=c) for site in world.sites.ids for c in ("low", "high")]
        network, counts = Network(problem), []
        for chosen in itertools.product((False, True), repeat=len(cells)):
            network.load_plan(tuple(itertools.compress(cells, chosen)))
            counts += [network.score().sites] * network.score().feasible
        if counts:
            assert before_search(problem) == ()
            gaps.append(min(counts) - sites_lower_bound(problem, SECONDS))
    assert min(gaps) == 0
    assert gaps.count(0) > len(gaps) / 2 > 3


@pytest.mark.parametrize("mechanical_deg", [(0, 0), (0, 5), (-3, 0), (-2, 4)])
def test_the_best_field_allows_for_the_tilt_toward_every_side(mechanical_deg):
    kind = replace(random_radio(np.random.default_rng(1)).types[1], horizontal_cdb=np.zeros(360, np.int16))
    elevation, turned = np.arange(-300, 300)[:, None], np.arange(181)
    settings = itertools.product(range(2, 6), range(mechanical_deg[0], mechanical_deg[1] + 1))
    least_cdb = np.min([kind.diagram_cdb(elevation, turned, *each).min(axis=1) for each in settings], axis=0)
    found_cdb = best_field_cdb(Choice(kind, 0, (2, 5), mechanical_deg))[elevation[:, 0]]
    assert np.array_equal(found_cdb, kind.net_gain_cdb - least_cdb)


@pytest.mark.parametrize("seed", range(6))
def test_no_legal_plan_covers_more_than_its_sites_reach(seed):
    rng, world = np.random.default_rng(seed), on_carriers(rough_world(seed, odd_radio=seed % 2), seed)
    world.loss_db += 15
    problem = make_problem(world.instance())
    locks = [*LOCKABLE, *LOCKABLE, *WHOLE_LOCKS, *[""] * 10]
    existing = tuple(
        replace(cell, locked=frozenset(rng.choice(locks, 2).tolist()) - {""})
        for cell in leaning_plan(problem, rng)
    )
    problem = replace(problem, rules=Rules(existing))
    reach, points, sectors, network = (
        reach_of(problem),
        problem.instance.points,
        Sectors(problem),
        Network(problem),
    )
    reached = np.zeros((len(world.sites), *points.service.shape), bool)
    reached[reach.site, reach.tile] = lanes_of(reach.mask)
    network.load_plan(existing)
    for _ in range(3):
        plan = to_plan(problem.instance, network.layout(), existing)
        for cell, field_cdb in zip(plan, reference.fields_cdb(world, plan).max(axis=0), strict=False):
            site = world.sites.index[cell.site]
            covers = points.gather(reference.covers(world, field_cdb)) & points.service
            lanes, arcs = sectors.faint_points(site)
            assert (covers <= reached[site]).all()
            assert (covers.take(lanes) <= BINS_OF_ARC[arcs, cell.azimuth_deg // BIN_DEG]).all()
        coverage = evaluate(problem, plan)
        held_micro = coverage.cell_traffic_micro * ~coverage.cell_overloaded
        sites = [world.sites.index[cell.site] for cell in plan]
        assert (np.bincount(sites, held_micro, len(world.sites)) <= reach.capacity_micro + len(plan)).all()
        wander(rng, network.state, 80)
