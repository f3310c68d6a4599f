"""The bound with the sectors' aims, against plans listed in full and against the diagrams themselves."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import linprog

from distapp._analysis import bound
from distapp._analysis.cuts import Cuts
from distapp._analysis.reach import reach_of
from distapp._analysis.sectors import BIN_DEG, BINS, BINS_OF_ARC, Sectors
from distapp._engine.scoring import make_problem
from distapp._model.radio import Radio, default_types
from tests.analysis.enumeration import patch_world
from tests.worlds import make_sites, rough_world, smooth_world, with_heights

SECONDS = 20
SECTOR = replace(default_types()[2], power_range_dbm=(50, 50), downtilt_range_deg=(0, 0))


def levels_by_azimuth(world, mount, kind):
    """By azimuth, row and column, at the best power and tilt, from the dense matrices."""
    site, grid = world.sites.mounts.site[mount], world.grid
    east_m = grid.x_m(np.arange(grid.cols))[None, :] - world.sites.x_m[site]
    north_m = grid.y_m(np.arange(grid.rows))[:, None] - world.sites.y_m[site]
    bearing = np.rint(np.degrees(np.arctan2(east_m, north_m))).astype(int)
    elevation = np.rint(10 * world.elevation_deg[mount]).astype(int)
    tilts = range(kind.downtilt_range_deg[0], kind.downtilt_range_deg[1] + 1)
    vertical = np.min([kind.vertical_cdb[(elevation + 10 * tilt) % 3600] for tilt in tilts], axis=0)
    peak = 100 * kind.power_range_dbm[1] + kind.net_gain_cdb - np.rint(100 * world.loss_db[mount]) - vertical
    return peak - kind.horizontal_cdb[(bearing - np.arange(360)[:, None, None]) % 360]


def test_faint_points_all_round_take_more_sites_than_reach_them():
    """Each point is 0.05 dB above its threshold at best, so a sector covers 9 degrees of them."""
    world = patch_world([np.s_[:, :]] * 20, np.zeros((24, 24)))
    world.radio, world.sites = Radio((SECTOR,)), make_sites([2400] * 20, [-2400] * 20)
    world.loss_db[:] = 50 + 10.15 + 90 - 0.05
    assert 4 <= bound.sites_lower_bound(make_problem(world.instance()), SECONDS) <= 14


@pytest.mark.parametrize("seed", range(4))
def test_every_azimuth_that_covers_a_faint_point_lies_in_its_arc(seed):
    world = rough_world(seed, odd_radio=seed == 3)
    world.loss_db += 12
    world = with_heights(world) if seed % 2 else world
    problem = make_problem(world.instance())
    points, sectors, checked = problem.instance.points, Sectors(problem), 0
    for site, mounts in enumerate(world.sites.mounts_of):
        lanes, arcs = sectors.faint_points(site)
        row, col = points.row.take(lanes), points.col.take(lanes)
        levels = [
            levels_by_azimuth(world, m, kind)[:, row, col] for m in mounts for kind in world.radio.types
        ]
        covers = (np.array(levels) >= 100 * world.threshold_dbm[row, col]).any(axis=0)
        assert covers.any(axis=0).all()
        assert (covers <= BINS_OF_ARC[arcs].T[np.arange(360) // BIN_DEG]).all()
        checked += len(lanes)
    assert checked > 0 or seed == 3


@cache
def aimed_problem(seed):
    """Five sites of one sector each, and all the feasible plans that aim in steps of 72 degrees."""
    rng = np.random.default_rng(seed)
    world = smooth_world(seed, rows=7, cols=10, sites=5, erlang=rng.uniform(5, 110), mesh_m=900.0)
    world.radio = Radio((SECTOR,), max_sectors=1)
    problem = make_problem(world.instance(), cover_target=(1.0, 0.85, 0.7)[seed % 3])
    azimuths = np.append(np.arange(0, 360, 72) + rng.integers(72), -1)
    options = np.array([levels_by_azimuth(world, site, SECTOR)[azimuths] for site in range(5)], np.float32)
    options[:, -1] = -np.inf
    choices = np.array(list(itertools.product(range(len(azimuths)), repeat=5)))
    levels = options.reshape(5, len(azimuths), -1)[np.arange(5), choices]
    server = np.where(levels.max(axis=1) >= -9000, levels.argmax(axis=1), -1)
    traffic = np.rint(1e6 * world.traffic_erl.ravel())
    dark = (server < 0) & problem.instance.points.scatter(world.grid, problem.reachable, False).ravel()
    good = (dark.sum(axis=1) <= problem.spare_points) & (dark @ traffic <= problem.spare_traffic_micro)
    good &= np.all([(server == site) @ traffic <= 43e6 for site in range(5)], axis=0)
    return problem, azimuths[choices[good]], dark[good]


def test_no_enumerated_plan_of_sectors_beats_the_bound_which_the_aims_raise(monkeypatch):
    gaps, gains = [], []
    for seed in range(9):
        problem, plans, _ = aimed_problem(seed)
        if len(plans):
            sites = bound.sites_lower_bound(problem, SECONDS)
            gaps.append((plans >= 0).sum(axis=1).min() - sites)
            with monkeypatch.context() as patch:
                patch.setattr(bound, "_with_aims", lambda *_: ())
                gains.append(sites - bound.sites_lower_bound(problem, SECONDS))
    assert len(gaps) > 4
    assert min(gaps) == 0
    assert max(gains) > 0


@pytest.mark.parametrize("seed", [1, 2, 4, 5])
def test_every_enumerated_plan_obeys_every_cut(seed):
    rng, (problem, plans, dark) = np.random.default_rng(seed), aimed_problem(seed)
    cuts = Cuts(problem, reach_of(problem))
    cuts.sectors.extend(np.arange(5))
    # The map has two tiles, which are its two blocks.
    east = np.tile(np.arange(10) >= 8, 7)
    shares = np.column_stack([dark @ (1.0 * ~east), dark @ (1.0 * east)]) / problem.spare_points
    aims = plans[:, :, None] // BIN_DEG == np.arange(BINS)
    feasible = np.hstack([plans >= 0, shares, aims.reshape(len(plans), -1)])
    with_aims = 0
    for _ in range(6):
        opened = rng.uniform(0, 0.7, 5)
        at = np.concatenate([opened, [0, 0], (opened[:, None] * rng.dirichlet(np.ones(BINS), 5)).ravel()])
        rows = cuts.violated_by(0 * at, at)
        assert (rows @ feasible.T).min() >= 1 - 1e-9
        with_aims += rows[:, 7:].nnz
    assert with_aims > 0


def test_too_few_sectors_for_the_faint_points_prove_that_no_plan_exists():
    world = rough_world(0)
    world.loss_db += 18
    assert bound.proved_infeasible(make_problem(world.instance()), SECONDS)
    assert bound.sites_lower_bound(make_problem(world.instance()), SECONDS) <= 9

    levels = [[levels_by_azimuth(world, site, kind) for kind in world.radio.types] for site in range(9)]
    covers = (np.array(levels) >= 100 * world.threshold_dbm).any(axis=1).reshape(9 * 360, -1)
    covers = covers[:, covers.any(axis=0)]
    rows = np.vstack([-1.0 * covers.T, np.kron(np.eye(9), np.ones(360))])
    plain = linprog(np.zeros(9 * 360), rows, [-1] * covers.shape[1] + [3] * 9)
    assert "infeasible" in plain.message
