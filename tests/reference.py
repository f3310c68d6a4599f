"""The model and the planner's rules, written the slow and plain way on dense matrices."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest


def whole(values, scale):
    return np.rint(np.asarray(values, float) * scale).astype(np.int64)


def field_cdb(world, site, kind, power_dbm, azimuth_deg, downtilt_deg):
    row, col = np.indices(world.threshold_dbm.shape)
    east = world.grid.west_m + (col + 0.5) * world.grid.mesh_m - world.sites.x_m[site]
    north = world.grid.north_m - (row + 0.5) * world.grid.mesh_m - world.sites.y_m[site]
    bearing = whole(np.degrees(np.arctan2(east, north)), 1)
    loss = whole(np.nan_to_num(world.loss_db[site], nan=999, posinf=999), 100)
    elevation = whole(np.nan_to_num(world.elevation_deg[site]), 10)
    vertical = kind.vertical_cdb[(elevation + 10 * downtilt_deg) % 3600]
    horizontal = kind.horizontal_cdb[(bearing - azimuth_deg) % 360]
    return 100 * power_dbm + kind.net_gain_cdb - loss - vertical - horizontal


def covers(world, field):
    return ~np.isnan(world.threshold_dbm) & (field >= whole(np.nan_to_num(world.threshold_dbm), 100))


def reachable(world):
    found = np.zeros(world.threshold_dbm.shape, bool)
    for site in range(len(world.sites)):
        for kind in world.radio.types:
            aimed = replace(kind, horizontal_cdb=np.full(360, kind.horizontal_cdb.min()))
            for tilt in range(kind.downtilt_range_deg[0], kind.downtilt_range_deg[1] + 1):
                found |= covers(world, field_cdb(world, site, aimed, kind.power_range_dbm[1], 0, tilt))
    return found


def shape_factor(server, service):
    rows, cols = server.shape
    boundary, size = Counter(), Counter()
    for row, col in zip(*np.nonzero(server >= 0), strict=True):
        block = np.s_[max(row - 1, 0) : min(row + 2, rows), max(col - 1, 0) : min(col + 2, cols)]
        size[server[row, col]] += 1
        boundary[server[row, col]] += bool((service[block] & (server[block] != server[row, col])).any())
    factors = [
        boundary[cell] / np.sqrt(size[cell] - boundary[cell])
        if size[cell] > boundary[cell]
        else max(boundary[cell], 8)
        for cell in size
    ]
    return float(np.mean(factors)) if factors else 0.0


def changes(existing, plan):
    count = 0
    for site in {antenna.site for antenna in (*existing, *plan)}:
        before, after = (Counter(a for a in antennas if a.site == site) for antennas in (existing, plan))
        count += max(before.total(), after.total()) - (before & after).total()
    return count


def score(world, problem, plan):
    """The fields of `Score`, and the servers and the interference as rasters."""
    service, radio, weights = ~np.isnan(world.threshold_dbm), world.radio, problem.weights
    kinds = {kind.name: kind for kind in radio.types}
    fields = [
        field_cdb(
            world, world.sites.ids.index(a.site), kinds[a.type], a.power_dbm, a.azimuth_deg, a.downtilt_deg
        )
        for a in plan
    ]
    fields = np.array([*fields, np.full(service.shape, -99_999)])
    covered, reach = covers(world, fields.max(axis=0)), reachable(world)
    server = np.where(covered, fields.argmax(axis=0), -1)
    traffic = whole(whole(world.traffic_erl, 1e6) * problem.traffic_growth, 1)
    load = np.array([traffic[server == index].sum() for index in range(len(plan))])
    capacity = np.array([kinds[antenna.type].capacity_uerl for antenna in plan])
    excess = np.maximum(np.sort(fields, axis=0)[: -radio.handover_signals] - radio.sensitivity_cdb, 0).sum(
        axis=0
    )
    existing = problem.rules.existing
    on_air = {antenna.site for antenna in existing or ()}
    sites = {antenna.site for antenna in plan}
    found = {
        "sites": len(sites),
        "antennas": len(plan),
        "interference": excess[service].sum() / 100 / service.sum(),
        "shape": shape_factor(server, service),
        "uncovered": (service & ~covered).sum(),
        "overloaded": (load > capacity).sum(),
        "traffic_hold": np.minimum(load, capacity).sum() / traffic.sum() if traffic.any() else 1.0,
        "service_points": service.sum(),
        "unreachable": (service & ~reach).sum(),
        "cover": covered.sum() / reach.sum() if reach.any() else 1.0,
        "traffic_cover": traffic[covered].sum() / traffic[reach].sum() if traffic[reach].any() else 1.0,
        "site_cost": sum(
            world.sites.cost[world.sites.ids.index(site)] * (weights.kept_site if site in on_air else 1)
            for site in sites
        ),
        "changes": 0 if existing is None else changes(existing, plan),
    }
    enough = min(found["cover"], found["traffic_cover"]) >= problem.cover_target
    found["feasible"] = bool(enough and not found["overloaded"])
    found["cost"] = (
        weights.sites * found["site_cost"]
        + weights.interference * found["interference"]
        + weights.shape * found["shape"]
        + weights.changes * found["changes"]
    )
    return found, server, np.where(service, excess / 100, 0)


def assert_score(world, problem, plan, found):
    assert vars(found) == pytest.approx(score(world, problem, plan)[0], rel=1e-9, abs=1e-9)


def assert_legal(problem, plan):
    """The plan keeps the antenna ranges, the site rules and all of the planner's rules."""
    radio, rules, index = problem.instance.radio, problem.rules, problem.instance.sites.index
    kinds = {kind.name: kind for kind in radio.types}
    existing = rules.existing or ()
    sites = {index[antenna.site] for antenna in plan}
    assert rules.required_sites <= sites
    assert not rules.forbidden_sites & sites
    assert rules.max_sites is None or len(sites) <= rules.max_sites
    assert rules.budget is None or problem.site_cost[list(sites)].sum() <= rules.budget + 1e-6
    for antenna in plan:
        kind = kinds[antenna.type]
        assert kind.power_range_dbm[0] <= antenna.power_dbm <= kind.power_range_dbm[1]
        assert kind.downtilt_range_deg[0] <= antenna.downtilt_deg <= kind.downtilt_range_deg[1]
        assert 0 <= antenna.azimuth_deg < (360 if kind.directive else 1)
    for site in {antenna.site for antenna in plan}:
        here = [antenna for antenna in plan if antenna.site == site]
        assert len(here) <= (radio.max_sectors if all(kinds[a.type].directive for a in here) else 1)
        old_azimuths = Counter(a.azimuth_deg for a in existing if a.site == site)
        for pair in combinations([antenna.azimuth_deg for antenna in here], 2):
            apart = abs((pair[0] - pair[1] + 180) % 360 - 180)
            assert apart >= rules.min_sector_angle_deg or Counter(pair) <= old_azimuths
    for old in existing:
        assert not old.locked or any(
            new.site == old.site and all(getattr(new, name) == getattr(old, name) for name in old.locked)
            for new in plan
        )
