"""The compiled search loop."""

from distapp._engine.gene import EMPTY
from distapp._engine.sectors import NO_SLOT, site_of
from distapp._jit.compiler import inlined, kernel
from distapp._jit.indirect import call_for_bool
from distapp._jit.rng import below, uniform
from distapp._search.anneal.annealer import Annealer, draw_limit, random_own_slot, site_cost_ceiling
from distapp._search.anneal.local_repair import (
    begin_move,
    change_antenna,
    draw_operator,
    end_move,
    is_worth_repair,
    repair,
)
from distapp._search.anneal.penalties import in_window, update_weights

FEWEST_ANTENNAS = 8  # that any schedule counts on


@kernel
def anneal(annealer: Annealer, steps: int) -> None:
    """Take at least so many steps under the conditions that are set."""
    state, penalties, end, slot = annealer.state, annealer.penalties, annealer.steps + steps, NO_SLOT
    # The last trial is no part of the saved state, so it must not guide a move.
    state.trial.reshaped_cells = 0
    while annealer.steps < end:
        if annealer.steps >= annealer.next_weight_update:
            update_weights(penalties, state, annealer.district, annealer.rng)
            gap = penalties.params.steps_per_antenna * max(annealer.district.antennas, FEWEST_ANTENNAS)
            annealer.next_weight_update = annealer.steps + gap
        slot, before = _next_slot(annealer, slot), annealer.steps
        if slot == NO_SLOT:
            move_site(annealer, slot)
        elif annealer.steps_to_site_move < 0:
            move_site(annealer, slot)
            annealer.steps_to_site_move += 1 + int(
                (annealer.steps - before) * (1 / annealer.site_move_share - 1)
            )
        else:
            for _ in range(annealer.params.burst_steps):
                change_antenna(annealer, slot, annealer.temperature)
            annealer.steps_to_site_move -= annealer.params.burst_steps


@kernel
def move_site(annealer: Annealer, slot: int) -> None:
    """One compound move at the site of `slot`, or near it. With NO_SLOT it can only open a site."""
    state, kernels = annealer.state, annealer.kernels
    operator = kernels.opening_move if slot == NO_SLOT else draw_operator(annealer, kernels.first_site_move)
    annealer.steps += 1
    if operator == kernels.opening_move and state.site_cost >= annealer.most_site_cost:
        return
    most_site_cost = site_cost_ceiling(annealer)
    begin_move(annealer)
    made = call_for_bool(kernels.operator[operator], (annealer, slot)) and state.site_cost <= most_site_cost
    limit = draw_limit(annealer, annealer.site_move_temperature)
    kept = (
        made
        and is_worth_repair(annealer, limit)
        and repair(annealer, limit, annealer.params.first_round_steps)
    )
    end_move(annealer, operator, made, kept)


@inlined
def _next_slot(annealer: Annealer, last: int) -> int:
    """An antenna at a violation, a neighbour of the last one, or any of the district."""
    state, penalties, rng, drawn = annealer.state, annealer.penalties, annealer.rng, uniform(annealer.rng)
    if drawn < annealer.violation_share and penalties.violators:
        slot = penalties.violator_slot[below(rng, penalties.violators)]
        if state.gene[slot] != EMPTY and annealer.district.has_site[site_of(state, state.gene[slot])]:
            return slot
    elif drawn > 1 - annealer.params.neighbour_share and last != NO_SLOT and state.trial.reshaped_cells:
        slot = state.trial.cell[below(rng, state.trial.reshaped_cells)]
        if slot != state.unserved_slot and in_window(state, annealer.district, slot):
            return slot
    return random_own_slot(annealer)
