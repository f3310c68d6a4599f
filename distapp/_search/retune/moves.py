"""The compiled loop of a re-tune: it tunes the touched sectors, touches others, and restores some."""

import math

import numpy as np
from numpy.typing import NDArray

from distapp._engine.gene import (
    EMPTY,
    azimuth_of,
    electrical_of,
    in_sector,
    kind_of,
    mechanical_of,
    mount_of,
    power_of,
    sector_of,
)
from distapp._engine.journal import unmark
from distapp._engine.record import keep_if_better
from distapp._engine.sectors import NO_SLOT, cell_on, fitted, original_slot, site_of
from distapp._engine.state import State
from distapp._jit.compiler import inlined, kernel
from distapp._jit.indirect import call_for_bool
from distapp._jit.rng import below, between, uniform
from distapp._jit.struct import Struct
from distapp._search.anneal.annealer import Annealer, attempt, draw_limit, random_own_slot, undo_move
from distapp._search.anneal.local_repair import begin_move, change_antenna, force, repair
from distapp._search.anneal.penalties import in_window, update_weights

_STEPS_A_LISTING = 200  # of the overloaded cells and the touched ones


class Retuner(Struct):
    annealer: Annealer
    # The true limits. Those of the state may be wider.
    most_sectors: int
    budget: int
    touch_share: float
    restore_share: float
    violation_share: float
    neighbour_share: float
    first_round_steps: int
    starts: int  # the operators that may start a change: addresses, as in `Kernels.operator`
    start: NDArray[np.int64]
    changed: int
    changed_slot: NDArray[np.int32]
    tries: NDArray[np.int64]  # of touching and of restoring
    successes: NDArray[np.int64]


@kernel
def retune(retuner: Retuner, steps: int) -> None:
    annealer, state = retuner.annealer, retuner.annealer.state
    end, next_listing = annealer.steps + steps, annealer.steps
    state.trial.reshaped_cells = 0  # the last trial is no part of the saved state
    while annealer.steps < end:
        if annealer.steps >= next_listing:
            update_weights(annealer.penalties, state, annealer.district, annealer.rng)
            _list_changed(retuner)
            next_listing = annealer.steps + _STEPS_A_LISTING
        drawn = uniform(annealer.rng)
        if drawn < retuner.touch_share or not retuner.changed:
            is_kept = _touch(retuner)
        else:
            slot = retuner.changed_slot[below(annealer.rng, retuner.changed)]
            if drawn < retuner.touch_share + retuner.restore_share:
                is_kept = try_restoring(retuner, slot, draw_limit(annealer, annealer.temperature))
            else:
                is_kept = _tune(annealer, slot)
        if is_kept:
            keep_if_legal(retuner)


@kernel
def keep_if_legal(retuner: Retuner) -> None:
    state = retuner.annealer.state
    if state.touched_sectors <= retuner.most_sectors and state.site_cost + state.works_cost <= retuner.budget:
        keep_if_better(retuner.annealer.best, state)


@inlined
def _original(state: State, slot: int) -> int:
    return state.limits.original[slot] if slot < state.limits.reserved else EMPTY


@inlined
def _list_changed(retuner: Retuner) -> None:
    state, retuner.changed = retuner.annealer.state, 0
    for slot in range(max(state.slots_used, state.limits.reserved)):
        retuner.changed_slot[retuner.changed] = slot
        retuner.changed += state.gene[slot] != _original(state, slot)


@inlined
def _tune(annealer: Annealer, slot: int) -> bool:
    """Any cell of the slot's sector."""
    state = annealer.state
    if state.gene[slot] != EMPTY:
        other = cell_on(state, state.gene[slot], below(annealer.rng, state.layers))
        slot = slot if other == NO_SLOT else other
    return change_antenna(annealer, slot, annealer.temperature)


@kernel
def _touch(retuner: Retuner) -> bool:
    annealer, slot = retuner.annealer, _promising_slot(retuner)
    annealer.steps += 1
    if slot == NO_SLOT:
        return False
    begin_move(annealer)
    limit = draw_limit(annealer, annealer.temperature)
    made = call_for_bool(retuner.start[below(annealer.rng, retuner.starts)], (annealer, slot))
    return _end(retuner, 0, made, made and repair(annealer, limit, retuner.first_round_steps))


@inlined
def _end(retuner: Retuner, move: int, made: bool, is_better: bool) -> bool:
    annealer = retuner.annealer
    is_kept = is_better and not annealer.charges.harms
    if is_kept:
        unmark(annealer.state)
        _list_changed(retuner)
    else:
        undo_move(annealer)
    annealer.charges.harms = 0
    retuner.tries[move] += made
    retuner.successes[move] += is_kept
    return is_kept


@inlined
def _promising_slot(retuner: Retuner) -> int:
    """An overloaded cell, one beside the last that was tried, or any that may change."""
    annealer, state, penalties = retuner.annealer, retuner.annealer.state, retuner.annealer.penalties
    drawn, slot = uniform(annealer.rng), state.unserved_slot
    if drawn < retuner.violation_share and penalties.violators:
        slot = penalties.violator_slot[below(annealer.rng, penalties.violators)]
    elif drawn > 1 - retuner.neighbour_share and state.trial.reshaped_cells:
        slot = state.trial.cell[below(annealer.rng, state.trial.reshaped_cells)]
    is_usable = slot != state.unserved_slot and in_window(state, annealer.district, slot)
    return slot if is_usable else random_own_slot(annealer)


@kernel
def jump(annealer: Annealer, slot: int) -> bool:
    """Draw some of the cell's settings anew from all that the steps allow, if that alone does no worse."""
    state, rng, steps = annealer.state, annealer.rng, annealer.state.limits.steps
    old, kinds = state.gene[slot], annealer.state.kinds
    built, new = old if _original(state, slot) == EMPTY else _original(state, slot), old
    for _ in range(8):
        kind, mechanical = kind_of(old), mechanical_of(old)
        if steps.type and not below(rng, 4):
            kind += below(rng, kinds.types) - kinds.type[kind]
        if steps.mechanical_tilt_deg and below(rng, 2):
            mechanical = _drawn(annealer, mechanical_of(built), steps.mechanical_tilt_deg, mechanical)
            is_offered = kinds.min_mechanical_deg[kind] <= mechanical <= kinds.max_mechanical_deg[kind]
            mechanical = mechanical if is_offered else mechanical_of(old)
        power = _drawn(annealer, power_of(built), steps.power_db, power_of(old))
        azimuth = _drawn(annealer, azimuth_of(built), steps.turn_deg, azimuth_of(old))
        tilt = mechanical + _drawn(
            annealer, electrical_of(built), steps.electrical_tilt_deg, electrical_of(old)
        )
        new = fitted(state, mount_of(old), kind, power, azimuth, tilt)
        new = in_sector(new, sector_of(old), mechanical * kinds.directive[kind])
        if new != old:
            break
    charges = annealer.charges
    if not attempt(annealer, slot, new, charges.sector + charges.cell + charges.price * state.tariff.visit):
        return False
    for layer in range(state.layers):
        annealer.focus[annealer.focused] = cell_on(state, new, layer)
        annealer.focused += annealer.focus[annealer.focused] != NO_SLOT
    return True


@inlined
def _drawn(annealer: Annealer, built: int, most: int, present: int) -> int:
    return built + between(annealer.rng, -most, most) if below(annealer.rng, 2) else present


@kernel
def try_restoring(retuner: Retuner, slot: int, limit: float) -> bool:
    """Put the slot's sector back as it is on air."""
    annealer, state = retuner.annealer, retuner.annealer.state
    model = _original(state, slot) if state.gene[slot] == EMPTY else state.gene[slot]
    annealer.steps += 1
    if model == EMPTY:
        return False
    begin_move(annealer)
    made, site = True, site_of(state, model)
    for layer in range(state.layers):
        own = cell_on(state, model, layer)
        if own != NO_SLOT and mount_of(state.gene[own]) != mount_of(_original(state, own)):
            made &= force(annealer, own, EMPTY)
    for place in range(state.limits.original_cells[site]):
        own = original_slot(state, site, place)
        if sector_of(_original(state, own)) == sector_of(model) and state.gene[own] != _original(state, own):
            made &= attempt(annealer, own, _original(state, own), math.inf)
    return _end(retuner, 1, made, made and annealer.energy < limit)
