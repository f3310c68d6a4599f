"""Chooses a site to open, and its first antennas."""

from distapp._engine.rules import fitted, free_slot
from distapp._engine.setting import EMPTY, azimuth_of, power_of, site_of, tilt_of
from distapp._engine.state import BEST, PLANES, THRESHOLD
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import below, between, uniform
from distapp._model.grid import LANES
from distapp._model.links import BEARING, ELEVATION, LOSS
from distapp._model.radio import FULL_TURN_DDEG
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG
from distapp._search.anneal.changes import random_directive
from distapp._search.anneal.prices import random_lane
from distapp._search.anneal.settle import force
from distapp._search.anneal.walk import Walk, draw_count

NO_TILE = -1
_NEAREST_TILES = 16
_NEAREST_LINKS = 24
_MOST_CHOICES = 16


@inlined
def wanting_tile(walk: Walk, near: int) -> int:
    """A tile with a hole, or one close to the site `near`, which may be NO_SITE."""
    state, chance = walk.state, walk.chance
    if walk.holed and (near < 0 or uniform(chance) < 0.5):
        return walk.holed_tile[below(chance, walk.holed)]
    if near < 0 or state.mount_start[near + 1] == state.mount_start[near]:
        return NO_TILE
    links = min(state.mount_start[near + 1] - state.mount_start[near], _NEAREST_TILES)
    return state.link_tile[state.mount_start[near] + int(links ** uniform(chance)) - 1]


@kernel
def holes_in_reach(walk: Walk, site: int) -> float:
    """About how many holes the site could fill at full power, each by its tile's price if it has one."""
    state, worth = walk.state, 0.0
    for link in range(state.mount_start[site], state.mount_start[site + 1]):
        tile = state.link_tile[link]
        if state.hole_lanes[tile]:
            peak = walk.best_level_cdb[state.elevation_low_ddeg[link] % FULL_TURN_DDEG] - state.floor_cdb
            level = lanes.minus(lanes.splat(peak), lanes.load(state.link_lanes, 3 * link + LOSS))
            filled = lanes.at_least(level, lanes.load(state.top, tile * PLANES + THRESHOLD))
            price = state.hole_weight[tile] if state.hole_step_cdb else 1.0
            worth += price * lanes.count(filled & state.hole_lanes[tile])
    return worth


@kernel
def open_site(walk: Walk, tile: int, passed_over: int) -> bool:
    """Open a site that can serve a point of the tile. If it has a hole, other holes' sites compete."""
    chance = walk.chance
    aim, most = EMPTY, -1.0
    for _ in range(draw_count(walk, _MOST_CHOICES)):
        drawn = aim_at(walk, tile, False)
        if drawn != EMPTY and site_of(drawn) != passed_over:
            worth = holes_in_reach(walk, site_of(drawn))
            if worth > most:
                aim, most = drawn, worth
        if walk.holed and tile != NO_TILE and walk.state.hole_lanes[tile]:
            tile = walk.holed_tile[below(chance, walk.holed)]
    if aim == EMPTY:
        return False
    # Tilting below the point takes more power to reach it, and spills less beyond it.
    extra_tilt = below(chance, 10) if uniform(chance) < 0.7 else 0
    power = power_of(aim) + below(chance, 13) + extra_tilt * extra_tilt // 8
    return build_site(walk, site_of(aim), power, azimuth_of(aim), tilt_of(aim) + extra_tilt)


@kernel
def aim_at(walk: Walk, tile: int, from_open_site: bool) -> int:
    """An antenna on an open site, or on a free one, that would just win a point of the tile. May be EMPTY."""
    state, chance = walk.state, walk.chance
    if tile == NO_TILE or not state.reachable[tile]:
        return EMPTY
    lane = random_lane(walk, state.hole_lanes[tile] or state.reachable[tile])
    threshold = state.top[(tile * PLANES + THRESHOLD) * LANES + lane]
    wanted = max(threshold, state.top[(tile * PLANES + BEST) * LANES + lane])

    first, links = walk.tile_start[tile], walk.tile_start[tile + 1] - walk.tile_start[tile]
    start = int(min(links, _NEAREST_LINKS) * uniform(chance) ** 2)
    for index in range(links):
        link = walk.tile_links[first + (start + index) % links]
        loss_cdb = state.link_lanes[(3 * link + LOSS) * LANES + lane]
        elevation = state.elevation_low_ddeg[link] + state.link_lanes[(3 * link + ELEVATION) * LANES + lane]
        if walk.best_level_cdb[elevation % FULL_TURN_DDEG] - loss_cdb - state.floor_cdb < threshold:
            continue
        site = _site_of_link(walk, link)
        if (state.sectors[site] > 0) == from_open_site and walk.own_site[site] > state.limits.forbidden[site]:
            kind = random_directive(state, chance)
            bearing = state.bearing_low_deg[link] + state.link_lanes[(3 * link + BEARING) * LANES + lane]
            power = (wanted + state.floor_cdb + loss_cdb - state.kinds.gain_cdb[kind]) // CDB_PER_DB + 1
            return fitted(state, site, kind, power, bearing, -elevation // DDEG_PER_DEG)
    return EMPTY


@inlined
def _site_of_link(walk: Walk, link: int) -> int:
    low, high = 0, walk.state.candidates
    while high - low > 1:
        middle = (low + high) // 2
        if walk.state.mount_start[middle] <= link:
            low = middle
        else:
            high = middle
    return low


@kernel
def build_site(walk: Walk, site: int, power_dbm: int, azimuth_deg: int, downtilt_deg: int) -> bool:
    """Put an omnidirectional antenna, or evenly spread sectors, on a free site."""
    state, chance = walk.state, walk.chance
    kind = below(chance, state.kinds.count)
    sectors = state.limits.max_sectors if state.kinds.directive[kind] else 1
    if uniform(chance) < 0.4:
        sectors = between(chance, 1, sectors)
    for sector in range(sectors):
        azimuth = azimuth_deg + 360 * sector // sectors
        force(walk, free_slot(state, site), fitted(state, site, kind, power_dbm, azimuth, downtilt_deg))
    return state.sectors[site] > 0
