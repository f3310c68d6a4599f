"""Which slots are in use, and on which sites."""

from distapp._engine.gene import EMPTY
from distapp._engine.state import State
from distapp._jit.compiler import inlined


@inlined
def set_slot(state: State, site: int, slot: int, new: int) -> None:
    old, state.gene[slot] = state.gene[slot], new
    first = site * state.limits.max_cells
    end = first + state.site_cells[site]
    if old == EMPTY:
        while end > first and state.site_slots[end - 1] > slot:
            state.site_slots[end] = state.site_slots[end - 1]
            end -= 1
        state.site_slots[end] = slot
        state.site_cells[site] += 1
        state.antennas += 1
        state.slots_used = max(state.slots_used, slot + 1)
    elif new == EMPTY:
        for place in range(first, end - 1):
            if state.site_slots[place] >= slot:
                state.site_slots[place] = state.site_slots[place + 1]
        state.site_cells[site] -= 1
        state.antennas -= 1
        state.free_from = max(min(state.free_from, slot), state.limits.reserved)
        while state.slots_used and state.gene[state.slots_used - 1] == EMPTY:
            state.slots_used -= 1
