"""Compound moves of one site."""

import math

from distapp._engine.commit import roll_back
from distapp._engine.rules import NO_SLOT, fitted, free_slot, slot_at
from distapp._engine.setting import EMPTY, azimuth_of, kind_of, power_of, site_of, tilt_of
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import below, uniform
from distapp._model.plan import NO_SITE
from distapp._search.anneal.changes import CHANGES, nudge, pick, random_directive
from distapp._search.anneal.opening import aim_at, build_site, holes_in_reach, open_site, wanting_tile
from distapp._search.anneal.settle import begin_move, clear_site, end_move, force, settle
from distapp._search.anneal.walk import (
    NEAR_SITES,
    Walk,
    draw_count,
    draw_limit,
    site_cost_ceiling,
    troubled_site,
)

# With their odds.
SITE_MOVES = {
    "shift_site": 8.0,
    "open_site": 1.0,
    "close_site": 1.0,
    "swap_site": 2.0,
    "turn_site": 1.0,
    "rebuild_site": 0.5,
    "kick_antenna": 1.0,
    "drop_antenna": 0.5,
    "add_antenna": 1.0,
    "aim_at_hole": 1.5,
    "shift_to_hole": 1.5,
}
SHIFT, OPEN, CLOSE, SWAP, TURN, REBUILD, KICK, DROP, ADD, AIM, SHIFT_TO_HOLE = range(len(SITE_MOVES))
_FIRST_COUNTER = len(CHANGES)
_FIRST_ROUND_STEPS = 10
_TROUBLE_SHARE = 0.35  # of the openings: those at a violation, however far it is
_NEARNESS = 1.4  # above 1, a site shifts to a near candidate more often than to a far one
_MOST_TARGETS, _MOST_SITES_TO_SPARE = 32, 12  # that a shift and a swap choose among


@kernel
def move_site(walk: Walk, slot: int) -> None:
    """One move of the site of `slot`, or near it. With NO_SLOT it can only open a site."""
    state, chance = walk.state, walk.chance
    move = OPEN if slot == NO_SLOT else pick(chance, walk.site_move_odds)
    walk.steps += 1
    if move == OPEN and state.site_cost >= walk.most_site_cost:
        return
    most_site_cost = site_cost_ceiling(walk)
    begin_move(walk)
    made = _make(walk, move, slot) and state.site_cost <= most_site_cost
    kept = made and settle(walk, draw_limit(walk, walk.temperature), _FIRST_ROUND_STEPS)
    end_move(walk, _FIRST_COUNTER + move, made, kept)


@inlined
def _make(walk: Walk, move: int, slot: int) -> bool:
    state, chance = walk.state, walk.chance
    if slot == NO_SLOT:
        return open_site(walk, wanting_tile(walk, NO_SITE), NO_SITE)
    setting = state.setting[slot]
    site = site_of(setting)
    if move == SHIFT:
        return _shift(walk, site, NO_SITE)
    if move == AIM or move == SHIFT_TO_HOLE:  # noqa: SIM109
        return walk.holed > 0 and _mend_hole(walk, move == AIM)
    if move == OPEN:
        return open_site(walk, wanting_tile(walk, _trouble_or(walk, site)), site)
    if move == CLOSE:
        return clear_site(walk, site)
    if move == SWAP:
        site = _least_missed(walk, site)
        return clear_site(walk, site) and open_site(walk, wanting_tile(walk, _trouble_or(walk, site)), site)
    if move == TURN:
        return _turn(walk, site)
    if move == REBUILD:
        power, tilt = power_of(setting), tilt_of(setting)
        return clear_site(walk, site) and build_site(walk, site, power, below(chance, 360), tilt)
    if move == DROP:
        return state.sectors[site] > 1 and force(walk, slot, EMPTY)
    model = state.setting[slot_at(state, site, below(chance, state.sectors[site]))]
    kind, power = random_directive(state, chance), power_of(model) - below(chance, 6)
    new = fitted(state, site, kind, power, below(chance, 360), tilt_of(model))
    return force(walk, slot if move == KICK else free_slot(state, site), new)


@inlined
def _trouble_or(walk: Walk, site: int) -> int:
    if walk.troubled and uniform(walk.chance) < _TROUBLE_SHARE:
        return troubled_site(walk)
    return site


@inlined
def _mend_hole(walk: Walk, from_open_site: bool) -> bool:
    """Turn a sector toward a hole, from an open site or from one that a neighbour shifts to."""
    state, chance = walk.state, walk.chance
    aim = aim_at(walk, wanting_tile(walk, NO_SITE), from_open_site)
    if aim == EMPTY or not (
        from_open_site or _shift(walk, _open_site_near(walk, site_of(aim)), site_of(aim))
    ):
        return False
    site, slot, least_turn_deg = site_of(aim), NO_SLOT, 720
    for sector in range(state.sectors[site]):
        turn_deg = abs(
            (azimuth_of(state.setting[slot_at(state, site, sector)]) - azimuth_of(aim) + 540) % 360 - 180
        )
        turn_deg += below(chance, 90)
        if turn_deg < least_turn_deg:
            slot, least_turn_deg = slot_at(state, site, sector), turn_deg
    power, azimuth = power_of(aim) + below(chance, 5), azimuth_of(aim) + nudge(chance, 30)
    new = fitted(state, site, kind_of(aim), power, azimuth, tilt_of(aim))
    return force(walk, free_slot(state, site), new) or force(walk, slot, new)


@inlined
def _open_site_near(walk: Walk, site: int) -> int:
    for rank in range(NEAR_SITES):
        near = walk.near_sites[site * NEAR_SITES + rank]
        if walk.state.sectors[near] and walk.own_site[near] and uniform(walk.chance) < 0.7:
            return near
    return site


@kernel
def _least_missed(walk: Walk, site: int) -> int:
    """Of `site` and a few others, the one whose loss raises the energy least. Call it before any change."""
    state, best, least = walk.state, site, math.inf
    draws = draw_count(walk, _MOST_SITES_TO_SPARE)
    if draws == 1:
        return site
    for _ in range(draws):
        if site != NO_SITE and walk.own_site[site]:
            if clear_site(walk, site) and walk.energy < least:
                best, least = site, walk.energy
            roll_back(state)
            begin_move(walk)
        site = site_of(state.setting[below(walk.chance, state.slots_used)])
    return best


@inlined
def _best_near(walk: Walk, site: int) -> int:
    """Of a few free sites nearby, the one with most holes in reach. May be NO_SITE."""
    chance, best, most = walk.chance, NO_SITE, -1.0
    for _ in range(draw_count(walk, _MOST_TARGETS)):
        near = walk.near_sites[site * NEAR_SITES + int(NEAR_SITES * uniform(chance) ** _NEARNESS)]
        if not walk.state.sectors[near] and walk.own_site[near]:
            worth = holes_in_reach(walk, near)
            if worth > most:
                best, most = near, worth
    return best


@kernel
def _shift(walk: Walk, site: int, target: int) -> bool:
    """Carry a site's antennas over to `target` or, given NO_SITE, to where they best fill their gap."""
    state = walk.state
    sectors = state.sectors[site]
    if not sectors or not clear_site(walk, site):
        return False
    if target == NO_SITE:
        target = _best_near(walk, site)
    if target == NO_SITE or state.sectors[target] or not walk.own_site[target]:
        return False
    walk.focused = 0
    for index in range(sectors):
        old = state.journal_setting[index]
        new = fitted(state, target, kind_of(old), power_of(old), azimuth_of(old), tilt_of(old))
        if not force(walk, free_slot(state, target), new):
            return False
    return True


@inlined
def _turn(walk: Walk, site: int) -> bool:
    state, turn_deg = walk.state, 4 * nudge(walk.chance, 15)
    for sector in range(state.sectors[site]):
        slot = slot_at(state, site, sector)
        old = state.setting[slot]
        new = fitted(state, site, kind_of(old), power_of(old), azimuth_of(old) + turn_deg, tilt_of(old))
        force(walk, slot, new)
    return walk.focused > 0
