"""A first network, in seconds: sites for cover, sites for traffic, and sectors that fit their spacing."""

import math

import numpy as np
from scipy.spatial import KDTree

from distapp._engine.commit import apply
from distapp._engine.gene import azimuth_of, electrical_of, kind_of, mount_of, power_of
from distapp._engine.network import Network
from distapp._engine.rules import allowed
from distapp._engine.sectors import fitted, free_slot, on_sector
from distapp._engine.state import OUTSIDE, State
from distapp._engine.totals import feasible, points_short
from distapp._model.grid import LANES
from distapp._model.radio import FULL_TURN_DDEG
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG
from distapp._radio.interface import SERVER
from distapp._radio.usual import usual_site_traffic_micro
from distapp._search.anneal.annealer import Annealer
from distapp._search.anneal.params import ConstructionParams
from distapp._search.anneal.site_choice import SiteChoice, anneal_choice, list_entries
from distapp._search.anneal.survey import Survey

_STAGES = 100  # of the choice of sites, each at one temperature and one price of a hole
_PRICE_STEP = 0.5
_LEAST_COST = 0.5  # or a site that is free would be opened for nothing
_MOST_BUILDS = 3
_LEAST_HELD, _USUAL_HELD = 0.5, 0.7  # of the traffic, before any tuning
_NEIGHBOURS = 3  # whose mean distance is a site's spacing


def construct(params: ConstructionParams, annealer: Annealer, network: Network) -> None:
    """Add sites to the network where it is short of them. What it holds already stays as it is.

    What a site carries is a guess, which is poor where a wide carrier has a short reach. So a network that
    is far too thin is built again, from what its sites did carry.
    """
    state, start = network.state, network.genes()
    site_micro = float(usual_site_traffic_micro(network.problem.instance.radio))
    for _ in range(0 if feasible(state) else _MOST_BUILDS):
        network.load_genes(start)
        mounts = _chosen_mounts(params, site_choice(params, annealer, network, site_micro))
        built = [mount for mount in mounts if _build(network, mount)]
        _fit_to_spacing(params, network, state.site_of_mount[1:][built].tolist())
        held = 1 - state.overload_micro / max(state.total_micro, 1)
        if held > _LEAST_HELD:
            return
        site_micro *= held / _USUAL_HELD


def _chosen_mounts(params: ConstructionParams, choice: SiteChoice) -> list[int]:
    """Those that carry most come first, since a limit on the sites may leave no room for the last."""
    state = choice.state
    coverable = np.zeros(state.tiles, np.int64)
    entries = choice.start[-1]
    np.bitwise_or.at(coverable, choice.tile[:entries], choice.covers[:entries])
    choice.holes = holes = int(np.bitwise_count(coverable.view(np.uint64)).sum())
    most_holes = max(holes - points_short(state), 0) + params.hole_share * holes
    summed = np.append(
        0, np.cumsum(np.bitwise_count(choice.covers[:entries].view(np.uint64)), dtype=np.int64)
    )
    sites = max(choice.lacking.sum(), holes / max(np.diff(summed[choice.start]).mean(), 1), 1)
    moves = math.ceil(params.moves_per_site * min(sites, state.mounts) / _STAGES)
    hole_price = sites / max(holes, 1)
    for temperature in np.geomspace(params.temperature[0], params.temperature[1], _STAGES).tolist():
        anneal_choice(choice, moves, temperature, hole_price, params.traffic_price)
        hole_price *= min(max((choice.holes + 1) / (most_holes + 1), 0.5), 2) ** _PRICE_STEP
    mounts = choice.chosen_mount[: choice.chosen].tolist()
    return sorted(
        mounts, key=lambda mount: -choice.capacity[choice.start[mount] : choice.start[mount + 1]].sum()
    )


def site_choice(
    params: ConstructionParams, annealer: Annealer, network: Network, site_micro: float
) -> SiteChoice:
    """For the holes that the network has, and the traffic that it loses."""
    state, server = network.state, network.by_layer(SERVER)
    lost_share = state.cell_overload_micro / np.maximum(state.cell_traffic_micro, 1)
    lost_share[state.unserved_slot] = 0
    lost = np.where(network.covered(), lost_share[np.where(server == OUTSIDE, -1, server)].max(axis=0), 1)
    traffic = state.traffic_micro * lost / site_micro
    cost = state.cost_of_mount / Survey.of(network.problem).usual_cost
    entries = len(annealer.geometry.tile_links) + 1
    choice = SiteChoice(
        state=state,
        geometry=annealer.geometry,
        rng=annealer.rng,
        cost=np.where(state.limits.forbidden[state.site_of_mount[1:]], np.inf, np.maximum(cost, _LEAST_COST)),
        traffic=traffic,
        start=np.zeros(state.mounts + 1),
        **{name: np.zeros(entries, np.int8) for name in ("tile", "covers", "capacity")},
        chosen_mount=np.zeros(state.candidates),
        has_site=state.site_cells > 0,
        covered_by=np.zeros((state.tiles, LANES), np.int16),
        hole_lanes=np.full(state.tiles, -1),
        lacking=traffic.sum(axis=1),
        **{name: np.zeros(state.tiles) for name in ("sole_lanes", "closed_covers", "closed_capacity")},
    )
    list_entries(choice, round(CDB_PER_DB * params.allowance_db), params.catchment)
    return choice


def _build(network: Network, mount: int) -> bool:
    """As many sectors of the highest gain as the rules allow, at full power, on a free site."""
    state, kinds = network.state, network.state.kinds
    site = int(state.site_of_mount[mount + 1])
    if state.site_cells[site]:
        return False
    layers_taken = kinds.on_offer.reshape(state.layers, -1).sum(axis=0)[kinds.type]
    level_cdb = kinds.gain_cdb + CDB_PER_DB * kinds.max_power_dbm
    kind = int(np.lexsort((level_cdb, kinds.directive, layers_taken, kinds.on_offer))[-1])
    sectors = min(state.limits.max_sectors, 360 // max(state.limits.min_angle_deg, 1))
    for sector in range(sectors if kinds.directive[kind] else 1):
        gene = fitted(state, mount, kind, int(kinds.max_power_dbm[kind]), 360 * sector // sectors, 0)
        if _added(state, slot := free_slot(state, gene), gene):
            _add_layers(state, int(state.gene[slot]))
    return bool(state.site_cells[site])


def _add_layers(state: State, model: int) -> None:
    for layer in range(state.layers):
        gene = on_sector(state, model, layer, int(state.kinds.max_power_dbm.max()), electrical_of(model))
        _added(state, free_slot(state, gene), gene)


def _added(state: State, slot: int, gene: int) -> bool:
    if is_allowed := allowed(state, slot, gene):
        apply(state, slot, gene)
    return is_allowed


def _fit_to_spacing(params: ConstructionParams, network: Network, new_sites: list[int]) -> None:
    """Each site gives up what is to spare half way to its neighbours, or less if that leaves holes."""
    state, instance = network.state, network.problem.instance
    if state.sites <= _NEIGHBOURS:
        return
    places = np.column_stack([instance.sites.x_m, instance.sites.y_m])
    apart_m = KDTree(places[state.site_cells > 0]).query(places[new_sites], _NEIGHBOURS + 1)[0][:, 1:]
    for site, spacing_m in zip(new_sites, apart_m.mean(axis=1).tolist(), strict=True):
        slots = state.site_slots[site, : state.site_cells[site]].tolist()
        gene, cell_points = int(state.gene[slots[0]]), math.pi * (spacing_m / 2 / instance.grid.mesh_m) ** 2
        if (edge := _edge_point(network, mount_of(gene), round(cell_points))) is None:
            continue
        spare_db = power_of(gene) + (state.kinds.gain_cdb[kind_of(gene)] - edge[0]) / CDB_PER_DB
        most_holes = state.points[state.unserved_slot] + params.hole_share * cell_points
        for share in 1, 0.5, 0:
            _weaken(params, network, slots, share * (spare_db - params.edge_margin_db), edge[1])
            if state.points[state.unserved_slot] <= most_holes:
                break


def _weaken(
    params: ConstructionParams, network: Network, slots: list[int], spare_db: float, elevation_ddeg: int
) -> None:
    """From the highest level at that elevation: first by tilt, and then by power."""
    state = network.state
    mount, kind = mount_of(state.gene[slots[0]]), kind_of(state.gene[slots[0]])
    antenna = network.problem.instance.radio.kinds[kind]
    tilts = np.arange(antenna.downtilt_range_deg[0], antenna.downtilt_range_deg[1] + 1)
    loss_db = antenna.vertical_cdb[(elevation_ddeg + DDEG_PER_DEG * tilts) % FULL_TURN_DDEG] / CDB_PER_DB
    tilt = np.flatnonzero(loss_db <= max(min(spare_db, params.most_tilt_loss_db), loss_db.min()))[-1]
    power_dbm = antenna.power_range_dbm[1] - max(round(spare_db - loss_db[tilt]), 0)
    for slot in slots:
        old = int(state.gene[slot])
        gene = fitted(state, mount, kind_of(old), power_dbm, azimuth_of(old), int(tilts[tilt]))
        if allowed(state, slot, gene):
            apply(state, slot, gene)


def _edge_point(network: Network, mount: int, cell_points: int) -> tuple[int, int] | None:
    """The last of so many points that the mount covers most easily: the level that it takes before the path
    loss, and its elevation."""
    links, points = network.problem.instance.links, network.problem.instance.points
    own = links.of_mount(mount)
    own = slice(own.start, min(own.stop, own.start + 2 * cell_points // LANES + 4))
    needed_cdb = (links.loss_cdb[own].astype(np.int32) + points.threshold_cdb[links.tile[own]]).ravel()
    if cell_points >= len(needed_cdb):
        return None
    point = np.argpartition(needed_cdb, cell_points)[cell_points]
    return int(needed_cdb[point]), int(links.elevation_ddeg(own).ravel()[point])
