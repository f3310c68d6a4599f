"""The compiled search loop."""

from distapp._engine.rules import NO_SLOT
from distapp._engine.setting import EMPTY, site_of
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import below, uniform
from distapp._search.anneal.changes import change_antenna
from distapp._search.anneal.prices import update_prices
from distapp._search.anneal.site_moves import move_site
from distapp._search.anneal.walk import Walk

_STEPS_AN_ANTENNA_A_PRICING = 8
# Several changes in a row find the antenna's tiles in the cache.
_BURST_STEPS = 4
_NEIGHBOUR_SHARE = 0.4


@kernel
def anneal(walk: Walk, steps: int) -> None:
    end, slot = walk.steps + steps, NO_SLOT
    while walk.steps < end:
        if walk.steps >= walk.next_pricing:
            update_prices(walk)
            walk.next_pricing = walk.steps + _STEPS_AN_ANTENNA_A_PRICING * (walk.state.antennas + 8)
        slot, before = _next_slot(walk, slot), walk.steps
        if slot == NO_SLOT:
            move_site(walk, slot)
        elif walk.steps_to_site_move < 0:
            move_site(walk, slot)
            walk.steps_to_site_move += 1 + int((walk.steps - before) * (1 / walk.site_move_share - 1))
        else:
            for _ in range(_BURST_STEPS):
                change_antenna(walk, slot, walk.temperature)
            walk.steps_to_site_move -= _BURST_STEPS


@inlined
def _next_slot(walk: Walk, last: int) -> int:
    """An antenna at a violation, a neighbour of the last one, or any of the district."""
    state, chance, drawn = walk.state, walk.chance, uniform(walk.chance)
    slot = NO_SLOT
    if drawn < walk.trouble_share and walk.troubled:
        slot = walk.troubled_slot[below(chance, walk.troubled)]
    elif drawn > 1 - _NEIGHBOUR_SHARE and last != NO_SLOT and state.trial.cells:
        slot = state.trial.cell[below(chance, state.trial.cells)]
    for _ in range(2 * state.slots_used):
        setting = EMPTY if slot == NO_SLOT or slot == state.nobody else state.setting[slot]
        if setting != EMPTY and walk.own_site[site_of(setting)]:
            return slot
        slot = below(chance, state.slots_used)
    return NO_SLOT
