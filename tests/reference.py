"""The model and the planner's rules, written the slow and plain way on dense matrices."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from distapp._engine.network import Network
from distapp._model.plan import LOCKABLE, WHOLE_LOCKS
from distapp._model.sectors import with_sector_names


def whole(values, scale):
    return np.rint(np.asarray(values, float) * scale).astype(np.int64)


def carrier_named(world, name):
    return next((each for each in world.radio.carriers if each.name == name), world.radio.carrier)


def field_cdb(world, mount, kind, power_dbm, azimuth_deg, downtilt_deg, mechanical_deg=0, carrier=""):
    """On a carrier, the RSRP."""
    site, carrier, spread = world.sites.mounts.site[mount], carrier_named(world, carrier), 0
    if carrier:
        spread = whole(10 * np.log10(12 * carrier.resource_blocks), 100) + whole(carrier.extra_loss_db, 100)
    row, col = np.indices(world.threshold_dbm.shape)
    east = world.grid.west_m + (col + 0.5) * world.grid.mesh_m - world.sites.x_m[site]
    north = world.grid.north_m - (row + 0.5) * world.grid.mesh_m - world.sites.y_m[site]
    bearing = whole(np.degrees(np.arctan2(east, north)), 1)
    loss = whole(np.nan_to_num(world.loss_db[mount], nan=999, posinf=999), 100)
    elevation = whole(np.nan_to_num(world.elevation_deg[mount]), 10)
    leaning = whole(mechanical_deg * np.cos(np.radians((bearing - azimuth_deg + 180) % 360 - 180)), 10)
    vertical = kind.vertical_cdb[(elevation + 10 * (downtilt_deg - mechanical_deg) + leaning) % 3600]
    horizontal = kind.horizontal_cdb[(bearing - azimuth_deg) % 360]
    return 100 * power_dbm + kind.net_gain_cdb - loss - vertical - horizontal - spread


def covers(world, field):
    return ~np.isnan(world.threshold_dbm) & (field >= whole(np.nan_to_num(world.threshold_dbm), 100))


def reachable(world):
    found = np.zeros(world.threshold_dbm.shape, bool)
    for mount in range(len(world.sites.mounts)):
        for name, kind in (
            (n, t.on(n)) for n in world.radio.carrier_names for t in world.radio.types if t.takes(n)
        ):
            aimed = replace(kind, horizontal_cdb=np.full(360, kind.horizontal_cdb.min()))
            tilts = np.arange(kind.downtilt_range_deg[0], kind.downtilt_range_deg[1] + 1)[:, None, None]
            fields = field_cdb(world, mount, aimed, kind.power_range_dbm[1], 0, tilts, 0, name)
            found |= covers(world, fields.max(axis=0))
    return found


def shape_factors(server, service):
    rows, cols = server.shape
    boundary, size = Counter(), Counter()
    for row, col in zip(*np.nonzero(server >= 0), strict=True):
        block = np.s_[max(row - 1, 0) : min(row + 2, rows), max(col - 1, 0) : min(col + 2, cols)]
        size[server[row, col]] += 1
        boundary[server[row, col]] += bool((service[block] & (server[block] != server[row, col])).any())
    return [
        boundary[cell] / np.sqrt(size[cell] - boundary[cell])
        if size[cell] > boundary[cell]
        else max(boundary[cell], 8)
        for cell in size
    ]


def shape_factor(server, service):
    return float(np.mean(shape_factors(server, service) or 0))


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
        total += now - (1 - problem.weights.kept_site * (not problem.prices)) * min(now, built)
    return total + works_price(problem, plan) / problem.prices.site if problem.prices else total


def works_price(problem, plan):
    prices, existing = problem.prices, with_sector_names(problem.rules.existing or ())
    plan, total = with_sector_names(plan, existing), 0
    cell_price = {each.name: each.price for each in problem.instance.radio.carriers} or {"": 0}
    for site in {a.site for a in (*existing, *plan)}:
        old, new = ({(a.sector, a.carrier): a for a in side if a.site == site} for side in (existing, plan))
        old_hardware, hardware = ({a.sector: a.hardware for a in side.values()} for side in (old, new))
        total += sum(cell_price[carrier] for _, carrier in new.keys() - old.keys())
        total += prices.sector * sum(
            old_hardware.get(key, [None])[0] != now[0] for key, now in hardware.items()
        )
        for key, was in old.items():
            now = new.get(key)
            is_kept = now and (now.power_dbm, now.electrical_tilt_deg) == (
                was.power_dbm,
                was.electrical_tilt_deg,
            )
            total += 0 if is_kept else prices.remote_change
        if old:
            total += prices.kept_site * bool(new) + prices.visit * (
                hardware != old_hardware or bool(new.keys() - old.keys())
            )
    return total


def lte_rates(carrier, rsrp_cdb, server, others_load):
    """The SINR and the rate in Mbit/s, as rasters."""
    noise_cdb = whole(-174 + 10 * np.log10(1000 * carrier.subcarrier_khz) + carrier.noise_figure_db, 100)
    power = np.where(rsrp_cdb > noise_cdb - 1000, 10 ** ((rsrp_cdb - noise_cdb) / 1000), 0)
    serving = np.arange(len(power))[:, None, None] == server
    sinr = (power * serving).sum(axis=0) / ((power * ~serving * others_load[:, None, None]).sum(axis=0) + 1)
    bits = np.minimum(0.6 * np.log2(1 + np.maximum(sinr, 0.1)), carrier.max_bits_per_hz)
    mhz = 12 * carrier.resource_blocks * carrier.subcarrier_khz / 1000 * carrier.downlink_share
    return sinr, mhz * carrier.mimo_gain * bits


def lte_loads(carriers, rsrp_cdb, servers, demand_mbps, others_load):
    """By carrier the SINR and the share, and by cell the load. The first three arguments are by carrier."""
    layers = zip(carriers, rsrp_cdb, servers, strict=True)
    sinr, rate = np.array([lte_rates(*layer, others_load) for layer in layers]).swapaxes(0, 1)
    share = np.array([[[each.preference]] for each in carriers]) * rate * (servers >= 0)
    share /= np.maximum(share.sum(axis=0), 1e-300)
    load = [(demand_mbps * share / rate)[servers == cell].sum() for cell in range(len(others_load))]
    return sinr, share, np.array(load)


def lte_figures(carriers, rsrp_cdb, servers, demand_mbps):
    """The loads, the shares, those below the target, and the fields of `Score` that only 4G and 5G have."""
    design = np.full(rsrp_cdb.shape[1], carriers[0].max_load)
    sinr, share, load = lte_loads(carriers, rsrp_cdb, servers, demand_mbps, design)
    coupled = load
    for _ in range(200):
        coupled, before = (
            lte_loads(carriers, rsrp_cdb, servers, demand_mbps, np.minimum(coupled, 1))[2],
            coupled,
        )
        if np.allclose(coupled, before, rtol=1e-9, atol=0):
            break
    sinr_db = 10 * np.log10(np.maximum(np.choose(share.argmax(axis=0), sinr)[share.any(axis=0)], 1e-6))
    detail = {
        "highest_load": load.max(initial=0),
        "highest_coupled_load": coupled.max(initial=0),
        "sinr_db_5_50_95": tuple(np.percentile(sinr_db, (5, 50, 95))) if len(sinr_db) else None,
    }
    return load, share, (share * (sinr < 10 ** (carriers[0].sinr_target_db / 10))).sum(axis=0), detail


def fields_cdb(world, plan):
    """By carrier and cell, with one more cell that is heard nowhere."""
    kinds, names = {kind.name: kind for kind in world.radio.types}, world.radio.carrier_names
    fields = np.full((len(names), len(plan) + 1, *world.threshold_dbm.shape), -99_999)
    for index, a in enumerate(plan):
        settings = a.power_dbm, a.azimuth_deg, a.downtilt_deg, a.mechanical_tilt_deg, a.carrier
        level = field_cdb(world, mount(world.sites, a), kinds[a.type].on(a.carrier), *settings)
        fields[names.index(a.carrier) if a.carrier else 0, index] = level
    return fields


def afresh(network):
    """A new network with the same antennas."""
    other = Network(network.problem)
    other.load(network.layout())
    return other


def score(world, problem, plan):
    """The fields of `Score`, and the servers and the interference as rasters."""
    service, radio, weights = ~np.isnan(world.threshold_dbm), world.radio, problem.weights
    kinds = {kind.name: kind for kind in radio.types}
    fields, reach = fields_cdb(world, plan), reachable(world)
    servers = np.where(covers(world, fields.max(axis=1)), fields.argmax(axis=1), -1)
    covered, share = (servers >= 0).any(axis=0), servers >= 0
    traffic = whole(whole(world.traffic_erl, 1e6) * problem.traffic_growth, 1)
    load = np.array([traffic[servers[0] == index].sum() for index in range(len(plan))])
    capacity = np.array([kinds[antenna.type].capacity_uerl for antenna in plan])
    excess = np.maximum(np.sort(fields[0], axis=0)[: -radio.handover_signals] - radio.sensitivity_cdb, 0).sum(
        axis=0
    )
    detail = dict.fromkeys(("highest_load", "highest_coupled_load", "sinr_db_5_50_95"))
    if radio.carrier:
        load, share, poor, detail = lte_figures(radio.carriers, fields[:, :-1], servers, traffic / 1e6)
        capacity, excess = radio.carrier.max_load * (1 - 1e-4), 100 * 100 * poor
    held = (np.append(capacity / np.maximum(load, capacity), 0)[servers] * share * traffic).sum(axis=0)
    focus = (
        service
        if problem.focus is None
        else problem.instance.points.scatter(world.grid, problem.focus, False)
    )
    focus_hold = held[focus].sum() / traffic[focus].sum() if traffic[focus].any() else 1
    was_covered = covers(world, fields_cdb(world, problem.rules.existing or ()).max(axis=(0, 1)))
    lost_share = traffic[was_covered & ~covered].sum() / max(traffic.sum(), 1)
    existing = problem.rules.existing
    sites = {antenna.site for antenna in plan}
    found = {
        "sites": len(sites),
        "antennas": len(plan),
        "interference": excess[service].sum() / 100 / service.sum(),
        "shape": np.mean([f for server in servers for f in shape_factors(server, service)] or 0),
        "uncovered": (service & ~covered).sum(),
        "overloaded": (load > capacity).sum(),
        "traffic_hold": held.sum() / traffic.sum() if traffic.any() else 1.0,
        "service_points": service.sum(),
        "unreachable": (service & ~reach).sum(),
        "cover": covered.sum() / reach.sum() if reach.any() else 1.0,
        "traffic_cover": traffic[covered].sum() / traffic[reach].sum() if traffic[reach].any() else 1.0,
        "site_cost": site_cost(problem, plan),
        **detail,
        "changes": 0 if existing is None else changes(existing, plan),
        "sectors": len({(a.site, a.sector) for a in with_sector_names(plan)}),
        "price": problem.prices and site_cost(problem, plan) * problem.prices.site,
        "lost_share": None if existing is None else lost_share,
        "loss": problem.rules.retune
        and weights.unserved * 100 * (1 - focus_hold) + weights.interference * excess[focus].mean() / 100,
    }
    enough = found["cover"] >= problem.cover_target and found["traffic_cover"] >= problem.traffic_target
    enough &= problem.most_lost_micro is None or lost_share <= problem.rules.most_lost_share
    found["feasible"] = bool(enough and not found["overloaded"])
    found["cost"] = (
        weights.sites * found["site_cost"]
        + weights.interference * found["interference"]
        + weights.shape * found["shape"]
        + weights.changes * found["changes"] * (not problem.prices)
    )
    return found, np.choose(share.argmax(axis=0), servers), np.where(service, excess / 100, 0)


def assert_score(world, problem, plan, found):
    """Under 4G and 5G the kernels work in single precision, and a search's score has no detail."""
    expected, tolerance = score(world, problem, plan)[0], 2e-5 if world.radio.carrier else 1e-9
    for name, value in vars(found).items():
        if name == "loss" and value is not None:
            assert value == pytest.approx(expected[name], abs=max(1000 * tolerance, 1e-4)), (
                value,
                expected[name],
            )
        elif name == "interference" and len(world.radio.carriers) > 1:  # a point's share has four digits
            assert value == pytest.approx(expected[name], abs=1e-3)
        elif name == "cost" and len(world.radio.carriers) > 1:
            assert value == pytest.approx(expected[name], abs=1e-3 * problem.weights.interference + 1e-6)
        elif value is None:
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
    assert (
        rules.budget is None
        or site_cost(problem, plan) * (problem.prices.site if problem.prices else 1) <= rules.budget + 1e-6
    )
    x_m, y_m, on_air = (
        problem.instance.sites.x_m,
        problem.instance.sites.y_m,
        {index[a.site] for a in existing},
    )
    for one, other in combinations(sites, 2):
        apart_m = np.hypot(x_m[one] - x_m[other], y_m[one] - y_m[other])
        assert apart_m >= rules.min_site_distance_m or {one, other} <= on_air
    for antenna in plan:
        assert kinds[antenna.type].takes(antenna.carrier)
        kind = kinds[antenna.type].on(antenna.carrier)
        assert kind.power_range_dbm[0] <= antenna.power_dbm <= kind.power_range_dbm[1]
        assert kind.downtilt_range_deg[0] <= antenna.downtilt_deg <= kind.downtilt_range_deg[1]
        assert 0 <= antenna.azimuth_deg < (360 if kind.directive else 1)
    for site in {antenna.site for antenna in plan}:
        here = [antenna for antenna in with_sector_names(plan) if antenna.site == site]
        sectors = {a.sector for a in here}
        assert len({(a.sector, a.hardware) for a in here}) == len(sectors)
        assert len({(a.sector, a.carrier) for a in here}) == len(here)
        assert len(sectors) <= (radio.max_sectors if all(kinds[a.type].directive for a in here) else 1)
        old_azimuths = Counter(a.azimuth_deg for a in existing if a.site == site)
        for pair in (
            (a.azimuth_deg, b.azimuth_deg) for a, b in combinations(here, 2) if a.carrier == b.carrier
        ):
            apart = abs((pair[0] - pair[1] + 180) % 360 - 180)
            assert apart >= rules.min_sector_angle_deg or Counter(pair) <= old_azimuths
    named = with_sector_names(existing)
    for old in named:
        whole = [
            {
                (a, a.sector)
                for a in side
                if a.site == old.site and ("site" in old.locked or a.sector == old.sector)
            }
            for side in (named, with_sector_names(plan, named))
        ]
        assert old.locked.isdisjoint(WHOLE_LOCKS) or whole[0] == whole[1]
        assert not old.locked or any(
            (new.site, new.height_m, new.carrier) == (old.site, old.height_m, old.carrier)
            and all(getattr(new, name) == getattr(old, name) for name in old.locked & set(LOCKABLE))
            for new in plan
        )
