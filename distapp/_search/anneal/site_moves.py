"""Moves of a whole site. Each is forced, the antennas that it disturbs settle, and only then is it judged."""

import math

from distapp._engine.chance import below, between, uniform
from distapp._engine.commit import mark, roll_back
from distapp._engine.jit import inlined, kernel
from distapp._engine.rules import NO_SLOT, fitted, free_slot, slot_at
from distapp._engine.setting import EMPTY, azimuth_of, kind_of, power_of, site_of, tilt_of
from distapp._engine.state import BEST, PLANES, THRESHOLD
from distapp._model.grid import LANES
from distapp._model.links import BEARING, ELEVATION, LOSS
from distapp._model.radio import FULL_TURN_DDEG
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG
from distapp._search.anneal.changes import CHANGES, change_antenna, nudge, pick, random_directive
from distapp._search.anneal.prices import random_lane
from distapp._search.anneal.walk import MAX_FOCUS, NEAR_SITES, Walk, attempt, draw_limit

SITE_MOVES = (
    "shift_site",
    "open_site",
    "close_site",
    "swap_site",
    "turn_site",
    "rebuild_site",
    "kick_antenna",
    "drop_antenna",
    "add_antenna",
)
SHIFT, OPEN, CLOSE, SWAP, TURN, REBUILD, KICK, DROP, ADD = range(len(SITE_MOVES))
_FIRST_COUNTER = len(CHANGES)


@kernel
def move_site(walk: Walk, slot: int) -> None:
    """One move of the site of `slot`, or near it. With NO_SLOT it can only open a site."""
    state, chance = walk.state, walk.chance
    move = OPEN if slot == NO_SLOT else pick(chance, walk.site_move_odds)
    walk.steps += 1
    if (move == OPEN and state.sites >= walk.most_sites) or (
        move == CLOSE and state.sites <= walk.fewest_sites
    ):
        return
    first_step, energy = walk.steps, walk.energy
    limit = energy + draw_limit(walk, walk.temperature * walk.knob[5])
    mark(state)
    walk.focused = 0
    site = -1 if slot == NO_SLOT else site_of(state.setting[slot])
    if move == SHIFT:
        done = _shift(walk, site, _near_site(walk, site))
    elif move == OPEN:
        done = _open(walk, site) >= 0
    elif move == CLOSE:
        done = _close(walk, site)
    elif move == SWAP:
        done = _swap(walk, site)
    elif move == TURN:
        done = _turn(walk, site)
    elif move == REBUILD:
        setting = state.setting[slot]
        done = _close(walk, site) and _build(
            walk, site, power_of(setting), below(chance, 360), tilt_of(setting)
        )
    elif move == DROP:
        done = state.sectors[site] > 1 and _force(walk, slot, EMPTY)
    else:
        other = state.setting[slot_at(state, site, below(chance, state.sectors[site]))]
        new = fitted(
            state,
            site,
            random_directive(state, chance),
            power_of(other) - below(chance, 6),
            below(chance, 360),
            tilt_of(other),
        )
        done = _force(walk, slot if move == KICK else free_slot(state, site), new)

    kept = done and _settle(walk, limit)
    if not kept:
        roll_back(state)
        walk.energy = energy
    walk.tries[_FIRST_COUNTER + move] += done
    walk.successes[_FIRST_COUNTER + move] += kept
    walk.spent[_FIRST_COUNTER + move] += walk.steps - first_step


@kernel
def _force(walk: Walk, slot: int, setting: int) -> bool:
    """Make an allowed change at any cost, and put the antennas whose cells it alters in focus."""
    if not attempt(walk, slot, setting, math.inf):
        return False
    state, trial = walk.state, walk.state.trial
    for index in range(trial.cells):
        other = trial.cell[index]
        if other == state.nobody or state.setting[other] == EMPTY:
            continue
        # An antenna is listed once for each change that reached it, so the most disturbed settle most.
        for _ in range(int(walk.knob[6]) if other == slot else 1):
            place = walk.focused if walk.focused < MAX_FOCUS else below(walk.chance, MAX_FOCUS)
            walk.focus[place] = other
            walk.focused = min(walk.focused + 1, MAX_FOCUS)
    return True


@inlined
def _settle(walk: Walk, limit: float) -> bool:
    """Tune the antennas in focus, in ever longer rounds, for as long as the limit looks within reach."""
    steps = int(walk.knob[7])
    while walk.energy >= limit and walk.focused and steps <= walk.knob[8]:
        before = walk.energy
        for _ in range(steps // 2):
            slot = walk.focus[below(walk.chance, walk.focused)]
            change_antenna(walk, slot, walk.temperature * walk.knob[9])
            change_antenna(walk, slot, walk.temperature * walk.knob[9])
        if walk.energy - limit > walk.knob[10] * (before - walk.energy):
            break
        steps *= 2
    return walk.energy < limit


@inlined
def _near_site(walk: Walk, site: int) -> int:
    return walk.near_sites[site * NEAR_SITES + int(NEAR_SITES * uniform(walk.chance) ** walk.knob[11])]


@kernel
def _close(walk: Walk, site: int) -> bool:
    while walk.state.sectors[site]:
        if not _force(walk, slot_at(walk.state, site, 0), EMPTY):
            return False
    return True


@inlined
def _shift(walk: Walk, site: int, target: int) -> bool:
    """Carry a site's antennas over to a free site nearby."""
    state = walk.state
    if state.sectors[target] or not walk.own_site[target]:
        return False
    first, sectors = state.journal_length, state.sectors[site]
    if not _close(walk, site):
        return False
    walk.focused = 0
    for index in range(first, first + sectors):
        old = state.journal_setting[index]
        new = fitted(state, target, kind_of(old), power_of(old), azimuth_of(old), tilt_of(old))
        if not _force(walk, free_slot(state, target), new):
            return False
    return True


@inlined
def _turn(walk: Walk, site: int) -> bool:
    state, turn_deg = walk.state, 4 * nudge(walk.chance, 15)
    for sector in range(state.sectors[site]):
        slot = slot_at(state, site, sector)
        old = state.setting[slot]
        _force(
            walk,
            slot,
            fitted(state, site, kind_of(old), power_of(old), azimuth_of(old) + turn_deg, tilt_of(old)),
        )
    return walk.focused > 0


@inlined
def _swap(walk: Walk, site: int) -> bool:
    """Close a site, and open another where the network is then in want."""
    return _close(walk, site) and _open(walk, site) >= 0


@kernel
def _open(walk: Walk, near: int) -> int:
    """Open a site that can serve a hole, or else a point of the site `near`. Returns it, or -1."""
    state, chance = walk.state, walk.chance
    if walk.holed and (near < 0 or uniform(chance) < 0.5):
        tile = walk.holed_tile[below(chance, walk.holed)]
    elif near >= 0 and state.site_start[near + 1] > state.site_start[near]:
        links = state.site_start[near + 1] - state.site_start[near]
        tile = state.link_tile[state.site_start[near] + int(min(links, walk.knob[12]) ** uniform(chance)) - 1]
    else:
        return -1
    wanting = state.hole_lanes[tile] or state.reachable[tile]
    if not wanting:
        return -1
    lane = random_lane(walk, wanting)
    threshold = state.top[(tile * PLANES + THRESHOLD) * LANES + lane]
    wanted = max(threshold, state.top[(tile * PLANES + BEST) * LANES + lane])

    first, links = walk.tile_start[tile], walk.tile_start[tile + 1] - walk.tile_start[tile]
    start = int(min(links, walk.knob[13]) * uniform(chance) ** 2)
    for index in range(links):
        link = walk.tile_links[first + (start + index) % links]
        loss_cdb = state.link_lanes[(3 * link + LOSS) * LANES + lane]
        elevation = state.elevation_low_ddeg[link] + state.link_lanes[(3 * link + ELEVATION) * LANES + lane]
        if walk.best_level_cdb[elevation % FULL_TURN_DDEG] - loss_cdb - state.floor_cdb < threshold:
            continue
        site = _site_of_link(walk, link)
        if state.sectors[site] or state.limits.forbidden[site] or site == near or not walk.own_site[site]:
            continue
        bearing = state.bearing_low_deg[link] + state.link_lanes[(3 * link + BEARING) * LANES + lane]
        power = (
            wanted + state.floor_cdb + loss_cdb - state.kinds.gain_cdb[state.kinds.count - 1]
        ) // CDB_PER_DB + 1
        tilt = -elevation // DDEG_PER_DEG
        extra_tilt = below(chance, 10) if uniform(chance) < 0.7 else 0
        power += between(chance, 0, 12) + extra_tilt * extra_tilt // 8
        return site if _build(walk, site, power, bearing, tilt + extra_tilt) else -1
    return -1


@inlined
def _site_of_link(walk: Walk, link: int) -> int:
    low, high = 0, walk.state.candidates
    while high - low > 1:
        middle = (low + high) // 2
        if walk.state.site_start[middle] <= link:
            low = middle
        else:
            high = middle
    return low


@kernel
def _build(walk: Walk, site: int, power_dbm: int, azimuth_deg: int, downtilt_deg: int) -> bool:
    """Put an omnidirectional antenna, or evenly spread sectors, on a free site."""
    state, chance = walk.state, walk.chance
    kind = below(chance, state.kinds.count)
    sectors = state.limits.max_sectors if state.kinds.directive[kind] else 1
    if uniform(chance) < 0.4:
        sectors = between(chance, 1, sectors)
    for sector in range(sectors):
        azimuth = azimuth_deg + 360 * sector // sectors
        _force(walk, free_slot(state, site), fitted(state, site, kind, power_dbm, azimuth, downtilt_deg))
    return state.sectors[site] > 0
