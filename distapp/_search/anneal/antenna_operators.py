"""Operators that change one antenna. Each is given its slot, and proposes a gene."""

from distapp._engine.gene import azimuth_of, kind_of, mount_of, power_of, tilt_of
from distapp._engine.rules import fitted
from distapp._engine.state import State
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import Rng, below, between, uniform
from distapp._model.units import CDB_PER_DB
from distapp._search.anneal.annealer import Annealer


@inlined
def draw_step(rng: Rng, most: float) -> int:
    """A whole step of either sign, up to `most`; each doubling of its size is as likely as the last."""
    drawn = 2 * uniform(rng) - 1
    size = int((most + 1) ** abs(drawn))
    return size if drawn > 0 else -size


@inlined
def random_directive(state: State, rng: Rng) -> int:
    """A directive kind, if there is any."""
    kind = below(rng, state.kinds.count)
    for _ in range(4 * state.kinds.count):
        if state.kinds.directive[kind]:
            break
        kind = below(rng, state.kinds.count)
    return kind


@inlined
def stepped(state: State, old: int, power_db: int, turn_deg: int, tilt_deg: int) -> int:
    power, azimuth, tilt = power_of(old) + power_db, azimuth_of(old) + turn_deg, tilt_of(old) + tilt_deg
    return fitted(state, mount_of(old), kind_of(old), power, azimuth, tilt)


@kernel
def change_power(annealer: Annealer, slot: int) -> int:
    state = annealer.state
    return stepped(state, state.gene[slot], draw_step(annealer.rng, annealer.params.power_step_db), 0, 0)


@kernel
def change_azimuth(annealer: Annealer, slot: int) -> int:
    state = annealer.state
    return stepped(state, state.gene[slot], 0, draw_step(annealer.rng, annealer.params.turn_deg), 0)


@kernel
def change_tilt(annealer: Annealer, slot: int) -> int:
    state = annealer.state
    return stepped(state, state.gene[slot], 0, 0, draw_step(annealer.rng, annealer.params.tilt_step_deg))


@kernel
def change_tilt_and_power(annealer: Annealer, slot: int) -> int:
    """More tilt costs the cell's edge some dB, which more power gives back."""
    state, rng, params = annealer.state, annealer.rng, annealer.params
    old, step = state.gene[slot], draw_step(rng, params.tilt_step_deg)
    return stepped(state, old, round(step * uniform(rng) * params.db_per_tilt), 0, step)


@kernel
def change_type(annealer: Annealer, slot: int) -> int:
    """Another kind, with about the same peak level."""
    state, rng, kinds = annealer.state, annealer.rng, annealer.state.kinds
    old = state.gene[slot]
    kind = (kind_of(old) + between(rng, 1, max(kinds.count - 1, 1))) % kinds.count
    power = power_of(old) + (kinds.gain_cdb[kind_of(old)] - kinds.gain_cdb[kind]) // CDB_PER_DB + 1
    azimuth = azimuth_of(old) if kinds.directive[kind_of(old)] else below(rng, 360)
    return fitted(state, mount_of(old), kind, power + between(rng, -1, 1), azimuth, tilt_of(old))


@kernel
def restore_as_built(annealer: Annealer, slot: int) -> int:
    state = annealer.state
    return state.limits.original[slot] if slot < state.limits.reserved else state.gene[slot]
