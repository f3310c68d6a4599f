"""Tiny problems whose answers are known: by hand, or from a list of every plan."""

import itertools
from dataclasses import replace

import numpy as np

from distapp._engine.scoring import make_problem
from distapp._model.grid import Grid
from distapp._model.plan import Antenna
from distapp._model.radio import Radio, default_types
from tests.engine.test_carriers import random_plan
from tests.worlds import World, make_sites, smooth_world


def patch_world(patches, traffic_erl):
    """Each site reaches one rectangle of the grid, given as a pair of slices."""
    loss_db = np.full((len(patches), *traffic_erl.shape), np.inf)
    for site, patch in enumerate(patches):
        loss_db[site][patch] = 120
    grid, nowhere = Grid(0, 0, 200, *traffic_erl.shape), np.zeros(len(patches))
    threshold_dbm = np.full(traffic_erl.shape, -90.0)
    return World(
        grid,
        make_sites(nowhere, nowhere),
        Radio(),
        threshold_dbm,
        traffic_erl,
        loss_db,
        np.zeros_like(loss_db),
    )


def leaning_plan(problem, rng):
    """A random plan in which most directive sectors have a mechanical tilt."""
    directive = {kind.name for kind in problem.instance.radio.types if kind.directive}
    return tuple(
        replace(cell, mechanical_tilt_deg=(cell.azimuth_deg % 9 - 2) * (cell.type in directive))
        for cell in random_plan(problem, rng)
    )


def tiny_world(seed):
    """Five or six sites with two omnidirectional types, on four tiles, with a busy corner."""
    rng = np.random.default_rng(seed)
    world = smooth_world(seed, rows=10, cols=12, sites=6, erlang=rng.uniform(20, 110), mesh_m=500.0)
    world.traffic_erl[:4, :4] *= rng.uniform(1, 4)
    omni, power = default_types()[0], int(rng.integers(42, 50))
    weak = replace(omni, name="weak", power_range_dbm=(power - 6, power - 6), capacity_uerl=50_000_000)
    world.radio = Radio((replace(omni, power_range_dbm=(power, power + 1)), weak))
    return world


def feasible_plans(world, **fields):
    """The problem, and all its feasible plans that obey the rules, worked out from the dense matrices."""
    problem = make_problem(world.instance(), **fields)
    options = [
        (kind, power)
        for kind in world.radio.types
        for power in range(kind.power_range_dbm[0], kind.power_range_dbm[1] + 1)
    ]
    sites = len(world.sites)
    loss = np.rint(world.loss_db * 100).reshape(sites, -1)
    elevation = np.rint(world.elevation_deg * 10).astype(int).reshape(sites, -1)
    heard = [100 * power + kind.net_gain_cdb - loss - kind.vertical_cdb[elevation] for kind, power in options]
    field = np.array([*heard, np.full(loss.shape, -np.inf)], np.float32)
    empty, threshold = len(options), world.threshold_dbm.ravel() * 100
    traffic = np.rint(np.rint(world.traffic_erl.ravel() * 1e6) * problem.traffic_growth)
    reachable = field.max(axis=(0, 1)) >= threshold

    choices = np.array(list(itertools.product(range(empty + 1), repeat=sites)))
    levels = field[choices, np.arange(sites)]
    covered = levels.max(axis=1) >= threshold
    server = np.where(covered, levels.argmax(axis=1), -1)
    loads = np.stack([(server == site) @ traffic for site in range(sites)], axis=1)
    capacity = np.array([kind.capacity_uerl for kind, _ in options] + [0])
    good = (
        (loads <= capacity[choices]).all(axis=1)
        & (covered.sum(axis=1) >= round(problem.cover_target * reachable.sum(), 6))
        & (covered @ traffic >= problem.cover_target * traffic[reachable].sum())
        & (choices[:, sorted(problem.rules.required_sites)] != empty).all(axis=1)
        & (choices[:, sorted(problem.rules.forbidden_sites)] == empty).all(axis=1)
    )
    plans = [
        tuple(
            Antenna(world.sites.ids[site], options[option][0].name, options[option][1])
            for site, option in enumerate(choice)
            if option != empty
        )
        for choice in choices[good]
    ]
    return problem, plans
