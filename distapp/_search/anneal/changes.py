"""Moves that change one antenna."""

import numpy as np
from numpy.typing import NDArray

from distapp._engine.rules import fitted, free_slot
from distapp._engine.setting import EMPTY, azimuth_of, kind_of, power_of, site_of, tilt_of
from distapp._engine.state import State
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import Rng, below, between, uniform
from distapp._model.units import CDB_PER_DB
from distapp._search.anneal.walk import Walk, attempt, draw_limit

# With their odds. `restore` is only for an expansion.
CHANGES = {
    "power": 3.0,
    "azimuth": 4.0,
    "tilt": 1.5,
    "tilt_and_power": 2.5,
    "azimuth_and_power": 1.5,
    "type": 0.7,
    "re_aim": 0.3,
    "add_sector": 0.3,
    "remove": 0.1,
    "restore": 1.0,
}
POWER, AZIMUTH, TILT, TILT_AND_POWER, AZIMUTH_AND_POWER, TYPE, RE_AIM, ADD_SECTOR, REMOVE, RESTORE = range(
    len(CHANGES)
)
_MOST_POWER_STEP_DB = 4
_MOST_TURN_DEG = 40


@inlined
def pick(chance: Rng, cumulative_odds: NDArray[np.float64]) -> int:
    drawn, choice = uniform(chance), 0
    while drawn >= cumulative_odds[choice]:
        choice += 1
    return choice


@inlined
def nudge(chance: Rng, most: float) -> int:
    """A whole step of either sign, up to `most`; each doubling of its size is as likely as the last."""
    drawn = 2 * uniform(chance) - 1
    size = int((most + 1) ** abs(drawn))
    return size if drawn > 0 else -size


@kernel
def change_antenna(walk: Walk, slot: int, temperature: float) -> bool:
    state, chance = walk.state, walk.chance
    old = state.setting[slot]
    if old == EMPTY or not walk.own_site[site_of(old)]:
        walk.steps += 1
        return False
    site, kind, power, azimuth, tilt = (
        site_of(old),
        kind_of(old),
        power_of(old),
        azimuth_of(old),
        tilt_of(old),
    )
    operator = pick(chance, walk.change_odds)
    if operator == POWER:
        power += nudge(chance, _MOST_POWER_STEP_DB)
    elif operator == AZIMUTH:
        azimuth += nudge(chance, _MOST_TURN_DEG)
    elif operator == TILT:
        tilt += nudge(chance, 3)
    elif operator == TILT_AND_POWER:
        # More tilt costs the cell's edge some dB, which more power gives back.
        step = nudge(chance, 3)
        power += int(step * uniform(chance) * (1.5 + abs(tilt) / 5) + 0.5 * (1 if step > 0 else -1))
        tilt += step
    elif operator == AZIMUTH_AND_POWER:
        azimuth += nudge(chance, _MOST_TURN_DEG)
        power += nudge(chance, 2)
    elif operator == TYPE:
        new_kind = (kind + between(chance, 1, max(state.kinds.count - 1, 1))) % state.kinds.count
        power += (state.kinds.gain_cdb[kind] - state.kinds.gain_cdb[new_kind]) // CDB_PER_DB + between(
            chance, -1, 2
        )
        azimuth = azimuth + between(chance, -8, 8) if state.kinds.directive[kind] else below(chance, 360)
        kind = new_kind
    elif operator == RE_AIM or operator == ADD_SECTOR:  # noqa: SIM109
        kind = random_directive(state, chance)
        power = between(chance, state.kinds.min_power_dbm[kind], state.kinds.max_power_dbm[kind])
        tilt = between(chance, state.kinds.min_tilt_deg[kind], state.kinds.max_tilt_deg[kind])
        azimuth = below(chance, 360)
    new = fitted(state, site, kind, power, azimuth, tilt)
    if operator == ADD_SECTOR:
        slot = free_slot(state, site)
    elif operator == REMOVE:
        new = EMPTY if state.sectors[site] > 1 else old
    elif operator == RESTORE:
        new = state.limits.original[slot] if slot < state.limits.reserved else old

    evaluations = state.evaluations
    kept = attempt(walk, slot, new, draw_limit(walk, temperature))
    walk.tries[operator] += state.evaluations - evaluations
    walk.successes[operator] += kept
    return kept


@inlined
def random_directive(state: State, chance: Rng) -> int:
    """A directive kind, if there is any."""
    kind = below(chance, state.kinds.count)
    for _ in range(4 * state.kinds.count):
        if state.kinds.directive[kind]:
            break
        kind = below(chance, state.kinds.count)
    return kind
