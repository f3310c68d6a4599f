"""The bound and the obstacles under 4G and 5G, with several heights, and with a least distance."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from distapp._analysis.bound import proved_infeasible, sites_lower_bound
from distapp._analysis.obstacles import before_search, of_plan
from distapp._analysis.reach import most_carried_micro
from distapp._engine.scoring import make_problem
from distapp._model.carrier import Carrier
from distapp._model.instance import Mounts
from distapp._model.plan import LOCKABLE, Antenna
from distapp._model.problem import Rules
from distapp._model.radio import Radio
from tests.analysis.enumeration import feasible_plans, patch_world, tiny_world
from tests.worlds import make_sites, smooth_world

SECONDS = 20
CARRIER = Carrier()
# An omnidirectional antenna at 49 dBm gives an RSRP of 27.36 dBm less the loss, and the noise is -123.24 dBm.
OMNI = replace(Radio.on_carrier(CARRIER), types=Radio.on_carrier(CARRIER).types[:1])
LOSS_AT_10_DB_SNR = 140.6
MBPS_AT_10_DB = 0.8 * 18 * 0.6 * np.log2(11)


def lte_problem(mbps, sites=5, shape=(8, 8), **fields):
    world = patch_world([np.s_[:, :]] * sites, np.full(shape, mbps / np.prod(shape)))
    world.radio = OMNI
    world.threshold_dbm[:], world.loss_db[:] = -115, LOSS_AT_10_DB_SNR
    return make_problem(world.instance(), **fields)


@pytest.mark.parametrize(("cells", "sites"), [(0.999, 1), (1.001, 2), (2.999, 3), (3.001, 4)])
def test_a_cell_carries_no_more_than_at_its_best_sinr(cells, sites):
    assert sites_lower_bound(lte_problem(cells * MBPS_AT_10_DB), SECONDS) == sites


def test_obstacles_speak_of_mbps():
    assert before_search(lte_problem(0.999 * MBPS_AT_10_DB, shape=(1, 1))) == ()
    (point,) = before_search(lte_problem(30, shape=(1, 1)))
    assert "30 Mbit/s, and no antenna carries more than 29.89 Mbit/s at its best SINR" in point.message
    (district,) = before_search(lte_problem(64, sites=2))
    assert all(text in district.message for text in ("64 Mbit/s", "at most 59.78"))


@pytest.mark.parametrize(("power_dbm", "obstacles"), [(48, 0), (47, 1)])
def test_a_locked_antenna_reaches_as_far_as_its_rsrp(power_dbm, obstacles):
    locked = (Antenna("S0", "OD", power_dbm, locked=frozenset(LOCKABLE)),)
    assert len(before_search(lte_problem(1, sites=1, rules=Rules(locked)))) == obstacles


@pytest.mark.parametrize("seed", range(5))
def test_the_knapsack_equals_a_linear_programme(seed):
    rng = np.random.default_rng(seed)
    group, traffic = rng.integers(4, size=30), rng.integers(0, 10**7, 30)
    capacity, cells = rng.uniform(1e6, 3e7, 30), rng.integers(1, 4, 4)
    carried = np.bincount(group, most_carried_micro(group, traffic, capacity, cells[group]))
    for own, count, found in zip(group == np.arange(4)[:, None], cells, carried, strict=True):
        best = linprog(-traffic[own], [traffic[own] / capacity[own]], [count], bounds=(0, 1))
        assert -best.fun - 1e-3 <= found <= -best.fun + 2


def fewest_lte_sites(world, cover_target):
    """From every plan of one antenna a site, at any of its mounts. None if none is feasible."""
    kind, mounts = world.radio.types[0], world.sites.mounts_of
    elevation = np.rint(world.elevation_deg * 10).astype(int)
    field = 100 * kind.power_range_dbm[1] + kind.net_gain_cdb - kind.vertical_cdb[elevation]
    rsrp = (field - np.rint(100 * world.loss_db) - 3079).reshape(len(field), -1)
    power = np.where(rsrp > -13324, 10 ** ((rsrp + 12324) / 1000), 0)
    threshold, mbps = 100 * world.threshold_dbm.ravel(), np.round(world.traffic_erl.ravel(), 6)
    reachable, counts = rsrp.max(axis=0) >= threshold, []
    for choice in itertools.product(*([None, *own] for own in mounts)):
        if not (used := [mount for mount in choice if mount is not None]):
            continue
        covered, signal = rsrp[used].max(axis=0) >= threshold, power[used].max(axis=0)
        sinr = signal / (0.8 * (power[used].sum(axis=0) - signal) + 1)
        bits = np.minimum(0.6 * np.log2(1 + np.maximum(sinr, 0.1)), 4.4)
        load = np.bincount(rsrp[used].argmax(axis=0), covered * mbps / (18 * bits))
        cover = min(covered.sum() / reachable.sum(), mbps[covered].sum() / mbps[reachable].sum())
        if load.max() <= 0.8 and cover >= cover_target:
            counts.append(len(used))
    return min(counts, default=None)


def test_no_enumerated_lte_plan_with_heights_beats_the_bound():
    gaps = []
    for seed in range(24):
        rng = np.random.default_rng(seed)
        world = smooth_world(seed, rows=10, cols=12, sites=5, erlang=rng.uniform(10, 90), mesh_m=600.0)
        world.radio = replace(OMNI, types=(replace(OMNI.types[0], power_range_dbm=(49, 49)),))
        world.threshold_dbm[:] = rng.uniform(-120, -108)
        more = Mounts(np.array([1, 3], np.int32), np.full(2, 50.0), np.full(2, 1.5))
        world.sites = replace(world.sites, more_mounts=more)
        world.loss_db = np.concatenate(
            [world.loss_db, world.loss_db[more.site] + rng.normal(-3, 3, (2, 10, 12))]
        )
        world.elevation_deg = np.concatenate([world.elevation_deg, 2 * world.elevation_deg[more.site]])
        problem = make_problem(world.instance(), cover_target=(1.0, 0.9)[seed % 2])
        if fewest := fewest_lte_sites(world, problem.cover_target):
            assert before_search(problem) == ()
            gaps.append(fewest - sites_lower_bound(problem, SECONDS))
    assert min(gaps) == 0
    assert gaps.count(0) > len(gaps) / 2 > 6


def test_a_second_height_counts_for_its_site():
    world = patch_world([np.s_[:, :8], np.s_[:, 12:], np.s_[:, 4:]], np.zeros((8, 16)))
    more = Mounts(np.zeros(1, np.int32), np.array([50.0]), np.array([2.0]))
    world.sites = replace(make_sites([0, 0], [0, 0]), more_mounts=more)
    assert sites_lower_bound(make_problem(world.instance()), SECONDS) == 1
    (barred,) = before_search(make_problem(world.instance(), rules=Rules(forbidden_sites=frozenset({0}))))
    assert all(text in barred.message for text in ("96 points", "Forbidden, but within reach: S0."))


def spaced_problem(least_m, **rules):
    """S0 and S1 cover a half each and are 100 m apart. S2 and S3, far off, share the eastern half."""
    world = patch_world([np.s_[:, :8], np.s_[:, 8:], np.s_[:, 8:12], np.s_[:, 12:]], np.zeros((8, 16)))
    world.sites = make_sites([0, 100, 1000, 2000], [0] * 4)
    return make_problem(world.instance(), rules=Rules(min_site_distance_m=least_m, **rules))


def test_the_least_distance_raises_the_bound_but_spares_sites_on_air():
    assert [sites_lower_bound(spaced_problem(least_m), SECONDS) for least_m in (100, 101)] == [2, 3]
    on_air = Antenna("S0", "OD", 50), Antenna("S1", "OD", 50)
    assert sites_lower_bound(spaced_problem(101, existing=on_air), SECONDS) == 2
    assert sites_lower_bound(spaced_problem(101, existing=on_air[:1]), SECONDS) == 3


def test_the_least_distance_as_an_obstacle():
    def message(least_m, *required):
        (obstacle,) = before_search(spaced_problem(least_m, required_sites=frozenset(required)))
        assert obstacle.proved
        return obstacle.message

    assert before_search(spaced_problem(1000)) == ()
    assert "No choice of sites that are 1001 m apart" in message(1001)
    assert "S0 and S1 must both be used, and are 100 m apart" in message(101, 0, 1)
    assert "to a site that must be used: S0." in message(101, 1)


def test_no_enumerated_plan_that_keeps_its_distance_beats_the_bound():
    gaps, refuted = [], 0
    for seed in range(16):
        world, least_m = tiny_world(seed), 1200 + 250 * seed
        problem, plans = feasible_plans(world, cover_target=0.95, rules=Rules(min_site_distance_m=least_m))
        places = dict(zip(world.sites.ids, world.sites.x_m + 1j * world.sites.y_m, strict=True))
        counts = [
            len(plan)
            for plan in plans
            if all(
                abs(places[a.site] - places[b.site]) >= least_m for a, b in itertools.combinations(plan, 2)
            )
        ]
        if counts:
            assert before_search(problem) == ()
            gaps.append(min(counts) - sites_lower_bound(problem, SECONDS))
        elif plans:
            refuted += proved_infeasible(problem, SECONDS)
    assert min(gaps) == 0
    assert refuted > 0


def test_a_plan_is_told_its_load_and_what_the_least_distance_bars():
    problem = lte_problem(1.5 * MBPS_AT_10_DB, rules=Rules(min_site_distance_m=50))
    distance, overload = of_plan(problem, (Antenna("S0", "OD", 49),))
    assert "min_site_distance_m=50 bars 4 candidate sites" in distance.message
    assert "Mbit/s in its cell, which is a load of 120.0% where max_load allows 80%." in overload.message
