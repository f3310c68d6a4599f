"""Chooses a site to open, and its first antennas."""

from distapp._engine.gene import EMPTY, azimuth_of, mount_of, power_of, tilt_of
from distapp._engine.links import bearing_deg_at, elevation_ddeg_at, loss_cdb_at, losses_cdb
from distapp._engine.sectors import fitted, layer_of, site_of
from distapp._engine.state import State
from distapp._engine.totals import excess_load
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import below, between, uniform
from distapp._model.grid import LANES
from distapp._model.links import NO_SIGNAL_CDB
from distapp._model.radio import FULL_TURN_DDEG
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG
from distapp._radio.interface import BEST, PLANES, SERVER, THRESHOLD, map_tile
from distapp._search.anneal.annealer import Annealer, draw_count
from distapp._search.anneal.antenna_operators import random_directive, random_layer
from distapp._search.anneal.cell_operators import add_sector, usual_layers
from distapp._search.anneal.penalties import random_lane

NO_LINK = NO_POINT = -1  # a point is `64 * layer tile + lane`


@kernel
def wanting_point(annealer: Annealer) -> int:
    """A hole or a busy point of an overloaded cell, as likely as each other. May be NO_POINT."""
    point = NO_POINT if below(annealer.rng, 2) else _overloaded_point(annealer)
    return hole_point(annealer) if point == NO_POINT else point


@kernel
def hole_point(annealer: Annealer) -> int:
    """A hole or, if there is none, a busy point of an overloaded cell. May be NO_POINT."""
    state, penalties = annealer.state, annealer.penalties
    if not penalties.holed:
        return _overloaded_point(annealer)
    tile = penalties.holed_tile[below(annealer.rng, penalties.holed)]
    lane = random_lane(annealer.rng, state.hole_lanes[tile] or state.reachable[tile])
    return (random_layer(state, annealer.rng) * state.tiles + tile) * LANES + lane


@inlined
def _overloaded_point(annealer: Annealer) -> int:
    """In the worse of two cells at a violation."""
    state, penalties = annealer.state, annealer.penalties
    if not penalties.violators:
        return NO_POINT
    slot = penalties.violator_slot[below(annealer.rng, penalties.violators)]
    other = penalties.violator_slot[below(annealer.rng, penalties.violators)]
    slot = slot if excess_load(state, slot) > excess_load(state, other) else other
    return busy_point(annealer, slot) if excess_load(state, slot) else NO_POINT


@kernel
def busy_point(annealer: Annealer, slot: int) -> int:
    """One of the antenna's cell, by its traffic. NO_POINT if the cell is empty."""
    state, point = annealer.state, NO_POINT
    if state.gene[slot] == EMPTY:
        return point
    # A point counts as a unit of traffic more, for a cell that has none.
    held = state.cell_traffic_micro[slot] + state.points[slot] if state.layers == 1 else _demand(state, slot)
    left, first = below(annealer.rng, held), state.links.mount_start[mount_of(state.gene[slot])]
    first_tile = layer_of(state, state.gene[slot]) * state.tiles
    for rank in range(state.reach[slot]):
        tile = state.links.tile[first + rank]
        served = _served(state, first_tile + tile, slot)
        held = lanes.sum_of(state.traffic_micro, tile, served) + lanes.count(served) if served else 0
        while left < held and served:
            point = tile * LANES + lanes.first_lane(served)
            left, served = left - state.traffic_micro[point] - 1, served & (served - 1)
            if left < 0:
                return first_tile * LANES + point
        left -= held
    return NO_POINT


@inlined
def _served(state: State, layer_tile: int, slot: int) -> int:
    return lanes.equal(lanes.load(state.top, layer_tile * PLANES + SERVER), lanes.splat(slot))


@inlined
def _demand(state: State, slot: int) -> int:
    """All that of the cell's points, whichever layers carry it, and a unit for each."""
    first, held = state.links.mount_start[mount_of(state.gene[slot])], state.points[slot]
    for rank in range(state.reach[slot]):
        tile = state.links.tile[first + rank]
        served = _served(state, layer_of(state, state.gene[slot]) * state.tiles + tile, slot)
        if served:
            held += lanes.sum_of(state.traffic_micro, tile, served)
    return held


@kernel
def holes_in_reach(annealer: Annealer, mount: int) -> float:
    """About how many holes the mount could fill at full power, each by its tile's weight if it has one."""
    state, worth = annealer.state, 0.0
    for link in range(state.links.mount_start[mount], state.links.mount_start[mount + 1]):
        if state.links.least_loss_cdb[link] > annealer.geometry.most_cover_loss_cdb:
            break
        tile = state.links.tile[link]
        if state.hole_lanes[tile]:
            peak = (
                annealer.geometry.best_level_cdb[state.links.elevation_low_ddeg[link] % FULL_TURN_DDEG]
                - state.floor_cdb
            )
            level = lanes.minus(lanes.splat(peak), losses_cdb(state.links, link, 0))
            filled = lanes.at_least(level, lanes.load(state.top, tile * PLANES + THRESHOLD))
            weight = state.hole_weight[tile] if state.hole_step_cdb else 1.0
            worth += weight * lanes.count(filled & state.hole_lanes[tile])
    return worth


@kernel
def open_for(annealer: Annealer, point: int, passed_over: int) -> bool:
    """Open a site that can serve the point. If that is a hole, other holes' sites compete."""
    state, rng, params = annealer.state, annealer.rng, annealer.params
    if point == NO_POINT:
        return False
    server = _at_point(state, SERVER, point)
    is_hole, aim, most = server == state.unserved_slot, EMPTY, -1.0
    for _ in range(draw_count(annealer, params.most_choices) if is_hole else 1):
        drawn = aim_at(annealer, point, False)
        if drawn != EMPTY and site_of(state, drawn) != passed_over:
            worth = holes_in_reach(annealer, mount_of(drawn))
            if worth > most:
                aim, most = drawn, worth
        point = hole_point(annealer)
    if aim == EMPTY:
        return False
    # Tilting below the point takes more power to reach it, and spills less beyond it.
    extra_tilt = below(rng, params.extra_tilt_range_deg)
    if is_hole:
        power = power_of(aim) + below(rng, 2 * params.power_range_db) + extra_tilt // 2
        return build_site(annealer, aim, power, azimuth_of(aim), tilt_of(aim) + extra_tilt)
    old = state.gene[server]
    return build_site(annealer, aim, power_of(old), below(rng, 360), tilt_of(old) + extra_tilt)


@kernel
def aim_at(annealer: Annealer, point: int, from_open_site: bool) -> int:
    """An antenna on an open site, or on a free one, that would just win the point. May be EMPTY."""
    link = NO_LINK if point == NO_POINT else _link_to(annealer, point, from_open_site)
    if link == NO_LINK:
        return EMPTY
    state, links, lane = annealer.state, annealer.state.links, point % LANES
    wanted = max(_at_point(state, THRESHOLD, point), _at_point(state, BEST, point)) + state.floor_cdb
    kind = random_directive(state, annealer.rng, point // LANES // state.tiles)
    power = (
        wanted + loss_cdb_at(links, link, lane, state.kinds.band[kind]) - state.kinds.gain_cdb[kind]
    ) // CDB_PER_DB + 1
    tilt = -elevation_ddeg_at(links, link, lane) // DDEG_PER_DEG
    return fitted(state, _mount_of_link(annealer, link), kind, power, bearing_deg_at(links, link, lane), tilt)


@inlined
def _link_to(annealer: Annealer, point: int, from_open_site: bool) -> int:
    """Of a few mounts nearby that can cover the point, that with the least loss. May be NO_LINK."""
    state, geometry, tile, lane = (
        annealer.state,
        annealer.geometry,
        map_tile(point // LANES, annealer.state.tiles),
        point % LANES,
    )
    first, links = geometry.tile_start[tile], geometry.tile_start[tile + 1] - geometry.tile_start[tile]
    start = int(min(links, annealer.params.nearest) * uniform(annealer.rng) ** 2)
    choices = 1 if from_open_site else draw_count(annealer, annealer.params.most_choices)
    chosen, least_cdb = NO_LINK, NO_SIGNAL_CDB
    for index in range(links):
        link = geometry.tile_links[first + (start + index) % links]
        loss_cdb = loss_cdb_at(state.links, link, lane, 0)
        best_cdb = geometry.best_level_cdb[elevation_ddeg_at(state.links, link, lane) % FULL_TURN_DDEG]
        if best_cdb - loss_cdb - state.floor_cdb < _at_point(state, THRESHOLD, point):
            continue
        site = state.site_of_mount[_mount_of_link(annealer, link) + 1]
        usable = annealer.district.has_site[site] and not state.limits.forbidden[site]
        if usable and (state.site_cells[site] > 0) == from_open_site:
            if loss_cdb < least_cdb:
                chosen, least_cdb = link, loss_cdb
            choices -= 1
            if not choices:
                break
    return chosen


@inlined
def _at_point(state: State, plane: int, point: int) -> int:
    return state.top[(point // LANES * PLANES + plane) * LANES + point % LANES]


@inlined
def _mount_of_link(annealer: Annealer, link: int) -> int:
    low, high = 0, annealer.state.mounts
    while high - low > 1:
        middle = (low + high) // 2
        if annealer.state.links.mount_start[middle] <= link:
            low = middle
        else:
            high = middle
    return low


@kernel
def build_site(annealer: Annealer, model: int, power_dbm: int, azimuth_deg: int, downtilt_deg: int) -> bool:
    """Put an omnidirectional antenna, or evenly spread sectors, on the mount and the layer of a gene."""
    state, rng, mount = annealer.state, annealer.rng, mount_of(model)
    kind = layer_of(state, model) * state.kinds.types + below(rng, state.kinds.types)
    sectors = state.limits.max_sectors if state.kinds.directive[kind] else 1
    if uniform(rng) < annealer.params.fewer_sectors_share:
        sectors = between(rng, 1, sectors)
    layers = usual_layers(annealer)
    for sector in range(sectors):
        azimuth = azimuth_deg + 360 * sector // sectors
        add_sector(annealer, fitted(state, mount, kind, power_dbm, azimuth, downtilt_deg), layers)
    return state.site_cells[site_of(state, model)] > 0
