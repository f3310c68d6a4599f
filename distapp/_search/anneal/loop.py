"""The compiled search loop."""

from distapp._engine.chance import below, uniform
from distapp._engine.jit import inlined, kernel
from distapp._engine.rules import NO_SLOT
from distapp._engine.setting import EMPTY, site_of
from distapp._search.anneal.changes import change_antenna
from distapp._search.anneal.prices import update_prices
from distapp._search.anneal.site_moves import move_site
from distapp._search.anneal.walk import Walk


@kernel
def anneal(walk: Walk, steps: int) -> None:
    state = walk.state
    end, slot = walk.steps + steps, NO_SLOT
    walk.energy = 0.0
    while walk.steps < end:
        if walk.steps >= walk.next_pricing:
            update_prices(walk)
            walk.next_pricing = walk.steps + int(walk.knob[14] * (state.antennas + 8))
        slot = _next_slot(walk, slot)
        if slot == NO_SLOT or walk.site_move_steps < 0:
            before = walk.steps
            move_site(walk, slot)
            walk.site_move_steps += (
                int((walk.steps - before + 20) * (1 - walk.site_move_share) / walk.site_move_share)
                if slot != NO_SLOT
                else 0
            )
        else:
            # Several changes in a row find the antenna's tiles in the cache.
            for _ in range(int(walk.knob[15])):
                change_antenna(walk, slot, walk.temperature)
            walk.site_move_steps -= int(walk.knob[15])


@inlined
def _next_slot(walk: Walk, last: int) -> int:
    """An antenna at a violation, a neighbour of the last one, or any of the district."""
    state, chance, drawn = walk.state, walk.chance, uniform(walk.chance)
    slot = NO_SLOT
    if drawn < walk.knob[16] and walk.troubled:
        slot = walk.troubled_slot[below(chance, walk.troubled)]
    elif drawn > 1 - walk.knob[17] and last != NO_SLOT and state.trial.cells:
        slot = state.trial.cell[below(chance, state.trial.cells)]
    if slot != NO_SLOT and slot != state.nobody and state.setting[slot] != EMPTY:
        return slot
    for _ in range(state.slots_used):
        slot = below(chance, state.slots_used)
        if state.setting[slot] != EMPTY and walk.own_site[site_of(state.setting[slot])]:
            return slot
    return NO_SLOT
