"""The model and the planner's rules, written the slow and plain way on dense matrices."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from distapp._engine.network import Network


def whole(values, scale):
    return np.rint(np.asarray(values, float) * scale).astype(np.int64)


def field_cdb(world, mount, kind, power_dbm, azimuth_deg, downtilt_deg):
    """On a carrier, the RSRP."""
    site, carrier = world.sites.mounts.site[mount], world.radio.carrier
    spread = whole(10 * np.log10(12 * carrier.resource_blocks), 100) if carrier else 0
    row, col = np.indices(world.threshold_dbm.shape)
    east = world.grid.west_m + (col + 0.5) * world.grid.mesh_m - world.sites.x_m[site]
    north = world.grid.north_m - (row + 0.5) * world.grid.mesh_m - world.sites.y_m[site]
    bearing = whole(np.degrees(np.arctan2(east, north)), 1)
    loss = whole(np.nan_to_num(world.loss_db[mount], nan=999, posinf=999), 100)
    elevation = whole(np.nan_to_num(world.elevation_deg[mount]), 10)
    vertical = kind.vertical_cdb[(elevation + 10 * downtilt_deg) % 3600]
    horizontal = kind.horizontal_cdb[(bearing - azimuth_deg) % 360]
    return 100 * power_dbm + kind.net_gain_cdb - loss - vertical - horizontal - spread


def covers(world, field):
    return ~np.isnan(world.threshold_dbm) & (field >= whole(np.nan_to_num(world.threshold_dbm), 100))


def reachable(world):
    found = np.zeros(world.threshold_dbm.shape, bool)
    for mount in range(len(world.sites.mounts)):
        for kind in world.radio.types:
            aimed = replace(kind, horizontal_cdb=np.full(360, kind.horizontal_cdb.min()))
            tilts = np.arange(kind.downtilt_range_deg[0], kind.downtilt_range_deg[1] + 1)[:, None, None]
            fields = field_cdb(world, mount, aimed, kind.power_range_dbm[1], 0, tilts)
            found |= covers(world, fields.max(axis=0))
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


def mount(sites, antenna):
    here = np.flatnonzero(sites.mounts.site == sites.ids.index(antenna.site))
    return (
        here[0] if antenna.height_m is None else here[sites.mounts.height_m[here] == antenna.height_m].item()
    )


def site_cost(problem, plan):
    """Each site costs what its dearest mount does, and what is already built is charged at a share."""
    sites, total = problem.instance.sites, 0.0
    for site in {antenna.site for antenna in plan}:
        now, built = (
            max((sites.mounts.cost[mount(sites, a)] for a in antennas if a.site == site), default=0)
            for antennas in (plan, problem.rules.existing or ())
        )
        total += now - (1 - problem.weights.kept_site) * min(now, built)
    return total


def lte_loads(carrier, rsrp_cdb, server, demand_mbps, others_load):
    """The SINR as a raster, and each antenna's load."""
    noise_cdb = whole(-174 + 10 * np.log10(1000 * carrier.subcarrier_khz) + carrier.noise_figure_db, 100)
    power = np.where(rsrp_cdb > noise_cdb - 1000, 10 ** ((rsrp_cdb - noise_cdb) / 1000), 0)
    serving = np.arange(len(power))[:, None, None] == server
    sinr = (power * serving).sum(axis=0) / ((power * ~serving * others_load[:, None, None]).sum(axis=0) + 1)
    bits = np.minimum(0.6 * np.log2(1 + np.maximum(sinr, 0.1)), carrier.max_bits_per_hz)
    mhz = (
        12
        * carrier.resource_blocks
        * carrier.subcarrier_khz
        / 1000
        * carrier.downlink_share
        * carrier.mimo_gain
    )
    return sinr, (serving * demand_mbps / (mhz * bits)).sum(axis=(1, 2))


def lte_figures(carrier, rsrp_cdb, server, demand_mbps):
    """The loads, the points below the target, and the fields of `Score` that only 4G and 5G have."""
    sinr, load = lte_loads(carrier, rsrp_cdb, server, demand_mbps, np.full(len(rsrp_cdb), carrier.max_load))
    coupled = load
    for _ in range(200):
        coupled = lte_loads(carrier, rsrp_cdb, server, demand_mbps, np.minimum(coupled, 1))[1]
    sinr_db = 10 * np.log10(np.maximum(sinr[server >= 0], 1e-6))
    detail = {
        "highest_load": load.max(initial=0),
        "highest_coupled_load": coupled.max(initial=0),
        "sinr_db_5_50_95": tuple(np.percentile(sinr_db, (5, 50, 95))) if len(sinr_db) else None,
    }
    return load, (server >= 0) & (sinr < 10 ** (carrier.sinr_target_db / 10)), detail


def afresh(network):
    """A new network with the same antennas."""
    other = Network(network.problem)
    other.load(network.layout())
    return other


def score(world, problem, plan):
    """The fields of `Score`, and the servers and the interference as rasters."""
    service, radio, weights = ~np.isnan(world.threshold_dbm), world.radio, problem.weights
    kinds = {kind.name: kind for kind in radio.types}
    fields = [
        field_cdb(world, mount(world.sites, a), kinds[a.type], a.power_dbm, a.azimuth_deg, a.downtilt_deg)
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
    carried, detail = load, dict.fromkeys(("highest_load", "highest_coupled_load", "sinr_db_5_50_95"))
    if radio.carrier:
        load, poor, detail = lte_figures(radio.carrier, fields[:-1], server, traffic / 1e6)
        capacity, excess = radio.carrier.max_load * (1 - 1e-4), 100 * 100 * poor
    existing = problem.rules.existing
    sites = {antenna.site for antenna in plan}
    found = {
        "sites": len(sites),
        "antennas": len(plan),
        "interference": excess[service].sum() / 100 / service.sum(),
        "shape": shape_factor(server, service),
        "uncovered": (service & ~covered).sum(),
        "overloaded": (load > capacity).sum(),
        "traffic_hold": (carried * capacity / np.maximum(load, capacity)).sum() / traffic.sum()
        if traffic.any()
        else 1.0,
        "service_points": service.sum(),
        "unreachable": (service & ~reach).sum(),
        "cover": covered.sum() / reach.sum() if reach.any() else 1.0,
        "traffic_cover": traffic[covered].sum() / traffic[reach].sum() if traffic[reach].any() else 1.0,
        "site_cost": site_cost(problem, plan),
        **detail,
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
    """Under 4G and 5G the kernels work in single precision, and a search's score has no detail."""
    expected, tolerance = score(world, problem, plan)[0], 2e-5 if world.radio.carrier else 1e-9
    for name, value in vars(found).items():
        if value is None:
            assert found.highest_load is None or expected[name] is None, name
        else:
            assert value == pytest.approx(expected[name], rel=tolerance, abs=tolerance), name


def assert_legal(problem, plan):
    """The plan keeps the antenna ranges, the site rules and all of the planner's rules."""
    radio, rules, index = problem.instance.radio, problem.rules, problem.instance.sites.index
    kinds = {kind.name: kind for kind in radio.types}
    existing = rules.existing or ()
    sites = {index[antenna.site] for antenna in plan}
    assert rules.required_sites <= sites
    assert not rules.forbidden_sites & sites
    assert rules.max_sites is None or len(sites) <= rules.max_sites
    assert rules.budget is None or site_cost(problem, plan) <= rules.budget + 1e-6
    x_m, y_m, on_air = (
        problem.instance.sites.x_m,
        problem.instance.sites.y_m,
        {index[a.site] for a in existing},
    )
    for one, other in combinations(sites, 2):
        apart_m = np.hypot(x_m[one] - x_m[other], y_m[one] - y_m[other])
        assert apart_m >= rules.min_site_distance_m or {one, other} <= on_air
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
            (new.site, new.height_m) == (old.site, old.height_m)
            and all(getattr(new, name) == getattr(old, name) for name in old.locked)
            for new in plan
        )
