"""Operators that change one cell, or its sector's hardware. Each is given its slot, and proposes a gene."""

from distapp._engine.gene import (
    azimuth_of,
    in_sector,
    kind_of,
    mechanical_of,
    mount_of,
    power_of,
    sector_of,
    tilt_of,
)
from distapp._engine.sectors import fitted, layer_of, type_of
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
def random_directive(state: State, rng: Rng, layer: int) -> int:
    """A directive kind on the layer, if there is any."""
    kinds, first = state.kinds, layer * state.kinds.types
    kind = first + below(rng, kinds.types)
    for _ in range(4 * kinds.types):
        if kinds.directive[kind] and kinds.on_offer[kind]:
            break
        kind = first + below(rng, kinds.types)
    return kind


@inlined
def random_layer(state: State, rng: Rng) -> int:
    return below(rng, state.layers) if state.layers > 1 else 0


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
    """Another type, with about the same peak level."""
    state, rng, kinds = annealer.state, annealer.rng, annealer.state.kinds
    old = state.gene[slot]
    other_type = (type_of(state, old) + between(rng, 1, max(kinds.types - 1, 1))) % kinds.types
    kind = layer_of(state, old) * kinds.types + other_type
    power = power_of(old) + (kinds.gain_cdb[kind_of(old)] - kinds.gain_cdb[kind]) // CDB_PER_DB + 1
    azimuth = azimuth_of(old) if kinds.directive[kind_of(old)] else below(rng, 360)
    return fitted(state, mount_of(old), kind, power + between(rng, -1, 1), azimuth, tilt_of(old))


@kernel
def change_mechanical_tilt(annealer: Annealer, slot: int) -> int:
    """As often as not, the electrical tilt gives way so that the front's stays."""
    state, rng, kinds = annealer.state, annealer.rng, annealer.state.kinds
    old = state.gene[slot]
    mechanical = mechanical_of(old) + draw_step(rng, annealer.params.tilt_step_deg)
    if not kinds.min_mechanical_deg[kind_of(old)] <= mechanical <= kinds.max_mechanical_deg[kind_of(old)]:
        return old
    new = stepped(state, old, 0, 0, (mechanical - mechanical_of(old)) * below(rng, 2))
    return in_sector(new, sector_of(old), mechanical)


@kernel
def restore_as_built(annealer: Annealer, slot: int) -> int:
    state = annealer.state
    return state.limits.original[slot] if slot < state.limits.reserved else state.gene[slot]
