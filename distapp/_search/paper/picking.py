"""Random antennas and points for the operators to work on."""

from distapp._engine.gene import EMPTY, mount_of
from distapp._engine.sectors import NO_SLOT
from distapp._engine.state import State
from distapp._engine.totals import excess_load, points_short, traffic_short_micro
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import below, uniform
from distapp._model.grid import LANES
from distapp._radio.interface import PLANES, SERVER
from distapp._search.paper.run import NO_POINT, Run


@inlined
def at_point(state: State, plane: int, point: int) -> int:
    return state.top[(point // LANES * PLANES + plane) * LANES + point % LANES]


@kernel
def any_antenna(run: Run) -> int:
    state = run.state
    while state.antennas:
        slot = below(run.rng, state.slots_used)
        if state.gene[slot] != EMPTY:
            return slot
    return NO_SLOT


@kernel
def overloaded_antenna(run: Run) -> int:
    state = run.state
    skipped = below(run.rng, state.overloaded)
    for slot in range(state.slots_used):
        if excess_load(state, slot):
            if skipped == 0:
                return slot
            skipped -= 1
    return NO_SLOT


@kernel
def hole_point(run: Run) -> int:
    """An uncovered point, if `cover_target` is not met; one with traffic, if only traffic is short."""
    state, chosen, total = run.state, NO_POINT, 0
    by_traffic = points_short(state) <= 0
    if by_traffic and traffic_short_micro(state) <= 0:
        return NO_POINT
    for tile in range(state.tiles):
        if state.hole_lanes[tile]:
            chosen, total = _draw(run, tile, state.hole_lanes[tile], by_traffic, chosen, total)
    return chosen


@kernel
def cell_point(run: Run, slot: int, by_traffic: bool) -> int:
    state, chosen, total = run.state, NO_POINT, 0
    if slot == NO_SLOT:
        return NO_POINT
    first = state.links.mount_start[mount_of(state.gene[slot])]
    for link in range(first, first + state.reach[slot]):
        tile = state.links.tile[link]
        served = lanes.equal(lanes.load(state.top, tile * PLANES + SERVER), lanes.splat(slot))
        if served:
            chosen, total = _draw(run, tile, served, by_traffic, chosen, total)
    return chosen


@kernel
def _draw(run: Run, tile: int, mask: int, by_traffic: bool, chosen: int, total: int) -> tuple[int, int]:
    """Reservoir sampling: offer the masked lanes against `chosen`, drawn from a weight of `total`."""
    traffic_micro = run.state.traffic_micro
    weight = lanes.sum_of(traffic_micro, tile, mask) if by_traffic else lanes.count(mask)
    left = int(uniform(run.rng) * (total + weight)) - total
    while left >= 0 and mask:
        chosen = tile * LANES + lanes.first_lane(mask)
        left -= traffic_micro[chosen] if by_traffic else 1
        mask &= mask - 1
    return chosen, total + weight
