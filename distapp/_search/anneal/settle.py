"""A compound move is forced, the antennas that it disturbs settle, and only then is it judged."""

import math

from distapp._engine.commit import mark, roll_back
from distapp._engine.rules import slot_at
from distapp._engine.setting import EMPTY
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import below
from distapp._search.anneal.changes import change_antenna
from distapp._search.anneal.walk import MAX_FOCUS, Walk, attempt

_OWN_PLACES_IN_FOCUS = 3
_LONGEST_ROUND_STEPS = 800
_SETTLING_HEAT = 0.2
# Settling goes on while the gap to the limit is within this many times the last round's gain.
_HOPE = 2.5


@inlined
def begin_move(walk: Walk) -> None:
    mark(walk.state)
    walk.focused, walk.energy = 0, 0.0


@inlined
def end_move(walk: Walk, operator: int, made: bool, kept: bool) -> None:
    if not kept:
        roll_back(walk.state)
    walk.tries[operator] += made
    walk.successes[operator] += kept


@kernel
def force(walk: Walk, slot: int, setting: int) -> bool:
    """Make an allowed change at any cost, and put the antennas whose cells it alters in focus."""
    if not attempt(walk, slot, setting, math.inf):
        return False
    state, trial = walk.state, walk.state.trial
    for index in range(trial.cells):
        other = trial.cell[index]
        if other == state.nobody or state.setting[other] == EMPTY:
            continue
        # An antenna is listed once for each change that reached it, so the most disturbed settle most.
        for _ in range(_OWN_PLACES_IN_FOCUS if other == slot else 1):
            place = walk.focused if walk.focused < MAX_FOCUS else below(walk.chance, MAX_FOCUS)
            walk.focus[place] = other
            walk.focused = min(walk.focused + 1, MAX_FOCUS)
    return True


@kernel
def clear_site(walk: Walk, site: int) -> bool:
    while walk.state.sectors[site]:
        if not force(walk, slot_at(walk.state, site, 0), EMPTY):
            return False
    return True


@kernel
def settle(walk: Walk, limit: float, first_round_steps: int) -> bool:
    """Tune the antennas in focus, in ever longer rounds, for as long as the limit looks within reach."""
    steps = first_round_steps
    while walk.energy >= limit and walk.focused and steps <= _LONGEST_ROUND_STEPS:
        before = walk.energy
        for _ in range(steps // 2):
            slot = walk.focus[below(walk.chance, walk.focused)]
            change_antenna(walk, slot, walk.temperature * _SETTLING_HEAT)
            change_antenna(walk, slot, walk.temperature * _SETTLING_HEAT)
        if walk.energy - limit > _HOPE * (before - walk.energy):
            break
        steps *= 2
    return walk.energy < limit
