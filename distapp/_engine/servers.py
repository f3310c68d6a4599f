"""What a cell's new levels do to the servers of its layer, and to the cover of all layers.

A tile keeps its two strongest levels and two more that the radio model names. That is all it takes
to swap one row for another, so a trial costs the same however many cells are heard there.
"""

from distapp._engine.state import State
from distapp._jit import lanes
from distapp._jit.compiler import inlined
from distapp._jit.lanes import Lanes
from distapp._model.grid import LANES
from distapp._radio.interface import (
    BEST,
    BEST_SLOT,
    NO_LINK,
    PLANES,
    SECOND,
    SECOND_SLOT,
    SERVER,
    THRESHOLD,
    best_after,
    list_cell,
    map_tile,
    tried_link,
)


@inlined
def try_servers(state: State, tile: int, slot: int, old: Lanes, new: Lanes) -> None:
    trial, top, planes = state.trial, state.top, tile * PLANES
    best = lanes.load(top, planes + BEST)
    if not lanes.at_least(lanes.larger(old, new), lanes.larger(best, lanes.splat(1))):
        return
    own, best_slot = lanes.splat(slot), lanes.load(top, planes + BEST_SLOT)
    led = lanes.equal(best_slot, own)
    rival = lanes.select(led, lanes.load(top, planes + SECOND), best)
    rival_slot = lanes.select(led, lanes.load(top, planes + SECOND_SLOT), best_slot)
    wins = lanes.above(new, rival) | (lanes.equal(new, rival) & lanes.above(rival_slot, own))
    new_best, threshold = lanes.larger(new, rival), lanes.load(top, planes + THRESHOLD)
    covered, was_covered = lanes.at_least(new_best, threshold), lanes.at_least(best, threshold)

    old_server = lanes.load(top, planes + SERVER)
    server = lanes.select(was_covered, lanes.splat(state.unserved_slot), old_server)
    server = lanes.select(covered, lanes.select(wins, own, rival_slot), server)
    changed = lanes.unequal(server, old_server)
    lanes.store(trial.server, tile, server)
    trial.changed_lanes[tile] = changed
    trial.tile[trial.tiles] = tile
    trial.tiles += changed != 0

    has_holes = state.reachable[map_tile(tile, state.tiles)] & ~covered
    if covered != was_covered or (state.hole_step_cdb and has_holes):
        _try_cover(state, tile, best, new_best)


@inlined
def _try_cover(state: State, layer_tile: int, best: Lanes, new_best: Lanes) -> None:
    """The other layers count as the trial has left them so far, so the changes of several add up."""
    trial, top, tile = state.trial, state.top, map_tile(layer_tile, state.tiles)
    for layer in range(state.layers):
        other = layer * state.tiles + tile
        if other != layer_tile:
            index = tried_link(trial, other)
            level = (
                lanes.load(top, other * PLANES + BEST) if index == NO_LINK else best_after(trial, top, index)
            )
            best, new_best = lanes.larger(best, level), lanes.larger(new_best, level)
    threshold = lanes.load(top, layer_tile * PLANES + THRESHOLD)
    covered, was_covered = lanes.at_least(new_best, threshold), lanes.at_least(best, threshold)
    if covered != was_covered:
        lost, gained, held = was_covered & ~covered, covered & ~was_covered, state.covered_on_air[tile]
        trial.d_uncovered += lanes.count(lost) - lanes.count(gained)
        trial.d_uncovered_micro += _net(state.traffic_micro, tile, lost, gained)
        trial.d_lost_micro += _net(state.demand_micro, tile, lost & held, gained & held)

    reachable = state.reachable[tile]
    if state.hole_step_cdb and reachable & ~(covered & was_covered):
        holes, old_holes = reachable & ~covered, reachable & ~was_covered
        deeper = lanes.minus(lanes.smaller(best, threshold), lanes.smaller(new_best, threshold))
        shortfall_cdb = lanes.total(lanes.select(reachable, deeper, lanes.splat(0)))
        steps_cdb = state.hole_step_cdb * (lanes.count(holes) - lanes.count(old_holes))
        trial.d_holes += state.hole_weight[tile] * (shortfall_cdb + steps_cdb)


@inlined
def _net(values: Lanes, tile: int, added: int, taken: int) -> int:
    total = lanes.sum_of(values, tile, added) if added else 0
    return total - lanes.sum_of(values, tile, taken) if taken else total


@inlined
def move_points(state: State, own: int, first_index: int) -> None:
    """In the trial's tiles from `first_index` on, which are those of the cell in slot `own`."""
    trial, top, traffic_micro = state.trial, state.top, state.traffic_micro
    server, d_traffic_micro, d_points = trial.server, trial.d_traffic_micro, trial.d_points
    for index in range(first_index, trial.tiles):
        tile = trial.tile[index]
        before, after = lanes.load(top, tile * PLANES + SERVER), lanes.load(server, tile)
        changed = trial.changed_lanes[tile]
        # Every point that moves has the changed antenna on one side, and few others on the other.
        gained = lanes.equal(after, lanes.splat(own))
        while changed:
            lane = lanes.first_lane(changed)
            if gained >> lane & 1:
                other, sign = top[(tile * PLANES + SERVER) * LANES + lane], 1
                group = changed & lanes.equal(before, lanes.splat(other))
            else:
                other, sign = server[tile * LANES + lane], -1
                group = changed & lanes.equal(after, lanes.splat(other))
            changed &= ~group
            moved = sign * lanes.count(group)
            moved_micro = 0 if state.radio.counts_traffic else sign * lanes.sum_of(traffic_micro, tile, group)
            list_cell(trial, other)
            d_traffic_micro[own] += moved_micro
            d_traffic_micro[other] -= moved_micro
            d_points[own] += moved
            d_points[other] -= moved
