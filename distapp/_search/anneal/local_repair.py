"""A compound move is forced, the antennas that it disturbs are tuned, and only then is it judged."""

import math

from distapp._engine.gene import EMPTY, azimuth_of, kind_of, power_of, tilt_of
from distapp._engine.journal import mark, unmark
from distapp._engine.rules import allowed
from distapp._engine.sectors import NO_SLOT, free_slot, site_of, slot_at
from distapp._engine.totals import excess_load
from distapp._jit.compiler import inlined, kernel
from distapp._jit.indirect import call_for_int
from distapp._jit.rng import below, uniform
from distapp._search.anneal.annealer import MAX_FOCUS, Annealer, attempt, draw_limit, undo_move
from distapp._search.anneal.antenna_operators import stepped

_MOST_PROPOSALS = 3


@inlined
def draw_operator(annealer: Annealer, first: int) -> int:
    """By their odds, one of the group of operators that begins at row `first`."""
    drawn, operator = uniform(annealer.rng), first
    while drawn >= annealer.kernels.cumulative_odds[operator]:
        operator += 1
    return operator


@kernel
def change_antenna(annealer: Annealer, slot: int, temperature: float) -> bool:
    """A random operator's proposal for the antenna, under Metropolis's rule."""
    state, kernels = annealer.state, annealer.kernels
    site = site_of(state, state.gene[slot])
    if site < 0 or not annealer.district.has_site[site]:
        annealer.steps += 1
        return False
    operator, new = 0, EMPTY
    # Many proposals fall outside a range or a rule, and drawing again costs next to nothing.
    for _ in range(_MOST_PROPOSALS):
        operator = draw_operator(annealer, 0)
        new = call_for_int(kernels.operator[operator], (annealer, slot))
        if allowed(state, slot, new):
            break
    evaluations = state.evaluations
    old, energy = state.gene[slot], annealer.energy
    kept = attempt(annealer, slot, new, draw_limit(annealer, temperature))
    if kept and new != EMPTY and kind_of(old) == kind_of(new):
        # A change that gains much is made again, for as long as it does.
        power_db, tilt_deg = power_of(new) - power_of(old), tilt_of(new) - tilt_of(old)
        turn_deg = azimuth_of(new) - azimuth_of(old)
        while annealer.energy < energy - temperature:
            energy = annealer.energy
            attempt(annealer, slot, stepped(state, state.gene[slot], power_db, turn_deg, tilt_deg), 0.0)
    annealer.tries[operator] += state.evaluations - evaluations
    annealer.successes[operator] += kept
    return kept


@inlined
def begin_move(annealer: Annealer) -> None:
    mark(annealer.state)
    annealer.focused, annealer.energy, annealer.freed_weight = 0, 0.0, 0.0


@inlined
def end_move(annealer: Annealer, operator: int, made: bool, kept: bool) -> None:
    if kept:
        unmark(annealer.state)
    else:
        undo_move(annealer)
    annealer.tries[operator] += made
    annealer.successes[operator] += kept


@kernel
def force(annealer: Annealer, slot: int, gene: int) -> bool:
    """Make an allowed change at any cost, and put the antennas whose cells it reshapes in focus."""
    state, trial, weight = annealer.state, annealer.state.trial, annealer.penalties.load_weight
    # A new antenna takes over the weight, or an overloaded site could shed it by shifting.
    if slot != NO_SLOT and state.gene[slot] == EMPTY:
        weight[slot] = max(weight[slot], annealer.freed_weight)
    elif slot != NO_SLOT and annealer.keeps_weights and excess_load(state, slot):
        annealer.freed_weight = max(annealer.freed_weight, weight[slot])
    if not attempt(annealer, slot, gene, math.inf):
        return False
    for index in range(trial.reshaped_cells):
        other = trial.cell[index]
        if other == state.unserved_slot or state.gene[other] == EMPTY:
            continue
        if not annealer.district.has_site[site_of(state, state.gene[other])]:  # it could not be tuned
            continue
        # An antenna is listed once for each change that reached it, so the most disturbed are tuned most.
        for _ in range(annealer.params.own_focus if other == slot else 1):
            place = annealer.focused if annealer.focused < MAX_FOCUS else below(annealer.rng, MAX_FOCUS)
            annealer.focus[place] = other
            annealer.focused = min(annealer.focused + 1, MAX_FOCUS)
    return True


@inlined
def force_new(annealer: Annealer, gene: int) -> bool:
    return force(annealer, free_slot(annealer.state, gene), gene)


@kernel
def clear_site(annealer: Annealer, site: int) -> bool:
    while annealer.state.site_cells[site]:
        if not force(annealer, slot_at(annealer.state, site, 0), EMPTY):
            return False
    return True


@inlined
def is_worth_repair(annealer: Annealer, limit: float) -> bool:
    """Whether the energy's gap to the limit is among the least `repaired_share` of late.

    That quantile is tracked by stochastic approximation (Robbins and Monro, 1951).
    """
    if annealer.repaired_share == 1:
        return True
    most_gap = max(annealer.most_repaired_gap, annealer.temperature)
    within = annealer.energy - limit < most_gap
    change = annealer.params.gap_quantile_step * (annealer.repaired_share - within)
    annealer.most_repaired_gap = most_gap * math.exp(change)
    return within


@kernel
def repair(annealer: Annealer, limit: float, first_round_steps: int) -> bool:
    """Tune the antennas in focus, in rounds of doubling length, while the limit looks within reach."""
    params, steps = annealer.params, first_round_steps
    while annealer.energy >= limit and annealer.focused and steps <= params.longest_round_steps:
        before = annealer.energy
        for _ in range(steps // 2):
            slot = annealer.focus[below(annealer.rng, annealer.focused)]
            change_antenna(annealer, slot, annealer.temperature * params.repair_temperature)
            change_antenna(annealer, slot, annealer.temperature * params.repair_temperature)
        if annealer.energy - limit > params.repair_hope * (before - annealer.energy):
            break
        steps *= 2
    return annealer.energy < limit
