"""Compound moves of one site. Each is given the slot of an antenna there, and says if it was made."""

import math

from distapp._engine.gene import EMPTY, at_mount, azimuth_of, mount_of, power_of, sector_of, tilt_of
from distapp._engine.sectors import (
    NO_SLOT,
    cell_on,
    fitted,
    gene_at,
    layer_of,
    original_slot,
    sectors_on,
    site_of,
    slot_at,
)
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import below, uniform
from distapp._model.plan import NO_MOUNT, NO_SITE
from distapp._search.anneal.annealer import (
    NEAR_SITES,
    Annealer,
    draw_count,
    random_open_site,
    undo_move,
)
from distapp._search.anneal.antenna_operators import draw_step, random_directive, stepped
from distapp._search.anneal.cell_operators import add_cell_on, add_sector, drop_sector, usual_layers
from distapp._search.anneal.local_repair import begin_move, clear_site, force, force_new
from distapp._search.anneal.opening import (
    NO_POINT,
    aim_at,
    build_site,
    busy_point,
    hole_point,
    holes_in_reach,
    open_for,
    wanting_point,
)


@inlined
def _site_at(annealer: Annealer, slot: int) -> int:
    return site_of(annealer.state, annealer.state.gene[slot])


@kernel
def shift_site(annealer: Annealer, slot: int) -> bool:
    return _shift(annealer, _site_at(annealer, slot), NO_MOUNT)


@kernel
def shift_to_traffic(annealer: Annealer, slot: int) -> bool:
    aim = aim_at(annealer, busy_point(annealer, slot), False)
    return aim != EMPTY and _shift(annealer, _site_at(annealer, slot), mount_of(aim))


@kernel
def open_site(annealer: Annealer, slot: int) -> bool:
    """It alone takes NO_SLOT, for a district that has no antenna yet."""
    if slot == NO_SLOT:
        return open_for(annealer, wanting_point(annealer), NO_SITE)
    return open_for(annealer, _point_near(annealer, slot), NO_SITE)


@kernel
def close_site(annealer: Annealer, slot: int) -> bool:
    return clear_site(annealer, _site_at(annealer, slot))


@kernel
def swap_site(annealer: Annealer, slot: int) -> bool:
    draws = draw_count(annealer, annealer.params.most_choices)
    site = least_missed(annealer, _site_at(annealer, slot), draws)
    point = _point_near(annealer, slot_at(annealer.state, site, 0))
    return clear_site(annealer, site) and open_for(annealer, point, site)


@kernel
def restore_site(annealer: Annealer, slot: int) -> bool:
    """Put back what was taken down on some site of the window, which need not be near the antenna."""
    state, limits, first = (
        annealer.state,
        annealer.state.limits,
        below(annealer.rng, annealer.state.limits.reserved),
    )
    for index in range(limits.reserved):
        removed = (first + index) % limits.reserved
        site = site_of(state, limits.original[removed])
        if state.gene[removed] == EMPTY and annealer.district.window_has_site[site]:
            for place in range(limits.original_cells[site]):
                own = original_slot(state, site, place)
                if state.gene[own] == EMPTY:
                    force(annealer, own, limits.original[own])
            return state.gene[removed] != EMPTY
    return False


@kernel
def turn_site(annealer: Annealer, slot: int) -> bool:
    state, site = annealer.state, _site_at(annealer, slot)
    waiting = sectors_on(state, site)
    turn_deg = draw_step(annealer.rng, 180 // lanes.count(waiting))
    for place in range(state.site_cells[site]):
        old = gene_at(state, site, place)
        if waiting >> sector_of(old) & 1:
            force(annealer, slot_at(state, site, place), stepped(state, old, 0, turn_deg, 0))
        waiting &= ~(1 << sector_of(old))
    return annealer.focused > 0


@kernel
def rebuild_site(annealer: Annealer, slot: int) -> bool:
    old = annealer.state.gene[slot]
    return clear_site(annealer, _site_at(annealer, slot)) and build_site(
        annealer, old, power_of(old), below(annealer.rng, 360), tilt_of(old)
    )


@kernel
def kick_antenna(annealer: Annealer, slot: int) -> bool:
    new = _like_a_sector(annealer, slot)
    return force(annealer, slot, at_mount(new, mount_of(annealer.state.gene[slot])))


@kernel
def drop_antenna(annealer: Annealer, slot: int) -> bool:
    return lanes.count(sectors_on(annealer.state, _site_at(annealer, slot))) > 1 and drop_sector(
        annealer, slot
    )


@kernel
def add_antenna(annealer: Annealer, slot: int) -> bool:
    return add_sector(annealer, _like_a_sector(annealer, slot), usual_layers(annealer))


@kernel
def aim_at_hole(annealer: Annealer, slot: int) -> bool:
    aim = aim_at(annealer, hole_point(annealer), True)
    return aim != EMPTY and _turn_toward(annealer, aim)


@kernel
def shift_to_hole(annealer: Annealer, slot: int) -> bool:
    aim = aim_at(annealer, hole_point(annealer), False)
    if aim == EMPTY:
        return False
    neighbour = _open_site_near(annealer, site_of(annealer.state, aim))
    return _shift(annealer, neighbour, mount_of(aim)) and _turn_toward(annealer, aim)


@kernel
def change_height(annealer: Annealer, slot: int) -> bool:
    """Hang the antenna at another of its site's mounts, and as often as not its fellows too."""
    state, site = annealer.state, _site_at(annealer, slot)
    old, mount, alone = state.gene[slot], _any_mount(annealer, site), below(annealer.rng, 2)
    if mount == mount_of(old):
        return False
    if not alone:
        return _shift(annealer, site, mount)
    # A required site may not stand empty, and a full one has no room for one more.
    if state.site_cells[site] == 1 and state.limits.required[site]:
        return force_new(annealer, at_mount(stepped(state, old, 0, 0, 0), mount)) and force(
            annealer, slot, EMPTY
        )
    for layer in range(state.layers):
        own = cell_on(state, old, layer)
        annealer.carried[layer] = EMPTY if own == NO_SLOT else state.gene[own]
    return drop_sector(annealer, slot) and _put_carried(annealer, state.layers, mount)


@inlined
def _put_carried(annealer: Annealer, count: int, mount: int) -> bool:
    for index in range(count):
        gene = annealer.carried[index]
        if gene != EMPTY and not force_new(annealer, at_mount(gene, mount)):
            return False
    return True


@inlined
def _any_mount(annealer: Annealer, site: int) -> int:
    first, end = annealer.geometry.site_start[site], annealer.geometry.site_start[site + 1]
    return (
        annealer.geometry.site_mounts[first + below(annealer.rng, end - first)] if end > first + 1 else site
    )


@inlined
def _like_a_sector(annealer: Annealer, slot: int) -> int:
    """A cell on the slot's layer like one of its site's, a little weaker and aimed at random."""
    state, rng, site = annealer.state, annealer.rng, _site_at(annealer, slot)
    model = state.gene[slot_at(state, site, below(rng, state.site_cells[site]))]
    kind, power = (
        random_directive(state, rng, layer_of(state, state.gene[slot])),
        power_of(model) - below(rng, annealer.params.power_range_db),
    )
    return fitted(state, mount_of(model), kind, power, below(rng, 360), tilt_of(model))


@inlined
def _point_near(annealer: Annealer, slot: int) -> int:
    """One of the antenna's cell or, at times, one at a violation."""
    point = wanting_point(annealer) if uniform(annealer.rng) < annealer.params.violation_share else NO_POINT
    return busy_point(annealer, slot) if point == NO_POINT else point


@kernel
def _turn_toward(annealer: Annealer, aim: int) -> bool:
    """Add a sector about like `aim` or, if its site is full, turn the one that faces most nearly that way."""
    state, rng, params = annealer.state, annealer.rng, annealer.params
    site, slot, least_turn_deg = site_of(state, aim), NO_SLOT, 720
    for sector in range(state.site_cells[site]):
        turn_deg = abs(
            (azimuth_of(state.gene[slot_at(state, site, sector)]) - azimuth_of(aim) + 540) % 360 - 180
        )
        turn_deg += below(rng, 2 * params.turn_deg)
        if turn_deg < least_turn_deg:
            slot, least_turn_deg = slot_at(state, site, sector), turn_deg
    new = stepped(state, aim, below(rng, params.power_range_db), draw_step(rng, params.turn_deg), 0)
    if force_new(annealer, new):
        return True
    nearest, layer = state.gene[slot], layer_of(state, new)
    add_cell_on(annealer, nearest, layer)
    return force(annealer, cell_on(state, nearest, layer), at_mount(new, mount_of(nearest)))


@inlined
def _open_site_near(annealer: Annealer, site: int) -> int:
    """The nearest, more often than not."""
    for rank in range(NEAR_SITES):
        near = annealer.geometry.near_sites[site * NEAR_SITES + rank]
        usable = annealer.state.site_cells[near] and annealer.district.has_site[near]
        if usable and below(annealer.rng, 3):
            return near
    return site


@kernel
def least_missed(annealer: Annealer, site: int, draws: int) -> int:
    """Of `site` and a few others, the one whose loss raises the energy least. Call it before any change."""
    best, least = site, math.inf
    if draws == 1:
        return site
    for _ in range(draws):
        if site != NO_SITE:
            if annealer.state.paid[site] and clear_site(annealer, site) and annealer.energy < least:
                best, least = site, annealer.energy
            undo_move(annealer)
            begin_move(annealer)
        site = random_open_site(annealer)
    return best


@inlined
def _best_mount_near(annealer: Annealer, site: int) -> int:
    """Of a few mounts on free sites nearby, the one with most holes in reach. May be NO_MOUNT."""
    params, best, most = annealer.params, NO_MOUNT, -1.0
    for _ in range(draw_count(annealer, params.most_choices)):
        rank = min(below(annealer.rng, NEAR_SITES), below(annealer.rng, NEAR_SITES))
        near = annealer.geometry.near_sites[site * NEAR_SITES + rank]
        if not annealer.state.site_cells[near] and annealer.district.has_site[near]:
            mount = _any_mount(annealer, near)
            worth = holes_in_reach(annealer, mount)
            if worth > most:
                best, most = mount, worth
    return best


@kernel
def _shift(annealer: Annealer, site: int, mount: int) -> bool:
    """Carry a site's antennas over to `mount` or, given NO_MOUNT, to where they best fill their gap."""
    state = annealer.state
    cells = state.site_cells[site]
    for place in range(cells):
        annealer.carried[place] = gene_at(state, site, place)
    if not cells or not clear_site(annealer, site):
        return False
    if mount == NO_MOUNT:
        mount = _best_mount_near(annealer, site)
    target = state.site_of_mount[mount + 1]
    if target == NO_SITE or state.site_cells[target] or not annealer.district.has_site[target]:
        return False
    annealer.focused = 0
    return _put_carried(annealer, cells, mount)
