"""Chooses a site to open, and its first antennas."""

from distapp._engine.gene import EMPTY, azimuth_of, mount_of, power_of, tilt_of
from distapp._engine.links import bearing_deg_at, elevation_ddeg_at, loss_cdb_at, losses_cdb
from distapp._engine.rules import fitted, free_slot, site_of
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import below, between, uniform
from distapp._model.grid import LANES
from distapp._model.radio import FULL_TURN_DDEG
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG
from distapp._radio.interface import BEST, PLANES, THRESHOLD
from distapp._search.anneal.annealer import Annealer, draw_count
from distapp._search.anneal.antenna_operators import random_directive
from distapp._search.anneal.local_repair import force
from distapp._search.anneal.penalties import random_lane

NO_TILE = -1


@inlined
def wanting_tile(annealer: Annealer, near: int) -> int:
    """A tile with a hole, or one close to the site `near`, which may be NO_SITE."""
    state, rng = annealer.state, annealer.rng
    if annealer.penalties.holed and (near < 0 or uniform(rng) < annealer.params.hole_share):
        return annealer.penalties.holed_tile[below(rng, annealer.penalties.holed)]
    if near < 0 or state.links.mount_start[near + 1] == state.links.mount_start[near]:
        return NO_TILE
    links = min(
        state.links.mount_start[near + 1] - state.links.mount_start[near], annealer.params.nearest_tiles
    )
    return state.links.tile[state.links.mount_start[near] + int(links ** uniform(rng)) - 1]


@kernel
def holes_in_reach(annealer: Annealer, mount: int) -> float:
    """About how many holes the mount could fill at full power, each by its tile's weight if it has one."""
    state, worth = annealer.state, 0.0
    for link in range(state.links.mount_start[mount], state.links.mount_start[mount + 1]):
        tile = state.links.tile[link]
        if state.hole_lanes[tile]:
            peak = (
                annealer.geometry.best_level_cdb[state.links.elevation_low_ddeg[link] % FULL_TURN_DDEG]
                - state.floor_cdb
            )
            level = lanes.minus(lanes.splat(peak), losses_cdb(state.links, link))
            filled = lanes.at_least(level, lanes.load(state.top, tile * PLANES + THRESHOLD))
            weight = state.hole_weight[tile] if state.hole_step_cdb else 1.0
            worth += weight * lanes.count(filled & state.hole_lanes[tile])
    return worth


@kernel
def open_for(annealer: Annealer, tile: int, passed_over: int) -> bool:
    """Open a site that can serve a point of the tile. If it has a hole, other holes' sites compete."""
    state, rng, params = annealer.state, annealer.rng, annealer.params
    aim, most = EMPTY, -1.0
    for _ in range(draw_count(annealer, params.most_opening_choices)):
        drawn = aim_at(annealer, tile, False)
        if drawn != EMPTY and site_of(state, drawn) != passed_over:
            worth = holes_in_reach(annealer, mount_of(drawn))
            if worth > most:
                aim, most = drawn, worth
        if annealer.penalties.holed and tile != NO_TILE and annealer.state.hole_lanes[tile]:
            tile = annealer.penalties.holed_tile[below(rng, annealer.penalties.holed)]
    if aim == EMPTY:
        return False
    # Tilting below the point takes more power to reach it, and spills less beyond it.
    extra_tilt = below(rng, params.extra_tilt_range_deg) if uniform(rng) < params.extra_tilt_share else 0
    power = (
        power_of(aim)
        + below(rng, params.extra_power_range_db)
        + extra_tilt * extra_tilt // params.tilt_squared_per_db
    )
    return build_site(annealer, mount_of(aim), power, azimuth_of(aim), tilt_of(aim) + extra_tilt)


@kernel
def aim_at(annealer: Annealer, tile: int, from_open_site: bool) -> int:
    """An antenna on an open site, or on a free one, that would just win a point of the tile. May be EMPTY."""
    state, rng = annealer.state, annealer.rng
    if tile == NO_TILE or not state.reachable[tile]:
        return EMPTY
    lane = random_lane(rng, state.hole_lanes[tile] or state.reachable[tile])
    threshold = state.top[(tile * PLANES + THRESHOLD) * LANES + lane]
    wanted = max(threshold, state.top[(tile * PLANES + BEST) * LANES + lane])

    first, links = (
        annealer.geometry.tile_start[tile],
        annealer.geometry.tile_start[tile + 1] - annealer.geometry.tile_start[tile],
    )
    start = int(min(links, annealer.params.nearest_links) * uniform(rng) ** 2)
    for index in range(links):
        link = annealer.geometry.tile_links[first + (start + index) % links]
        loss_cdb = loss_cdb_at(state.links, link, lane)
        elevation = elevation_ddeg_at(state.links, link, lane)
        if (
            annealer.geometry.best_level_cdb[elevation % FULL_TURN_DDEG] - loss_cdb - state.floor_cdb
            < threshold
        ):
            continue
        mount = _mount_of_link(annealer, link)
        site = state.site_of_mount[mount + 1]
        if (state.sectors[site] > 0) == from_open_site and annealer.district.has_site[
            site
        ] > state.limits.forbidden[site]:
            kind = random_directive(state, rng)
            bearing = bearing_deg_at(state.links, link, lane)
            power = (wanted + state.floor_cdb + loss_cdb - state.kinds.gain_cdb[kind]) // CDB_PER_DB + 1
            return fitted(state, mount, kind, power, bearing, -elevation // DDEG_PER_DEG)
    return EMPTY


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
def build_site(annealer: Annealer, mount: int, power_dbm: int, azimuth_deg: int, downtilt_deg: int) -> bool:
    """Put an omnidirectional antenna, or evenly spread sectors, on a mount of a free site."""
    state, rng = annealer.state, annealer.rng
    site, kind = state.site_of_mount[mount + 1], below(rng, state.kinds.count)
    sectors = state.limits.max_sectors if state.kinds.directive[kind] else 1
    if uniform(rng) < annealer.params.fewer_sectors_share:
        sectors = between(rng, 1, sectors)
    for sector in range(sectors):
        azimuth = azimuth_deg + 360 * sector // sectors
        force(annealer, free_slot(state, site), fitted(state, mount, kind, power_dbm, azimuth, downtilt_deg))
    return state.sectors[site] > 0
