"""The annealer's memory, and the rule by which it keeps or drops a change.

It walks on an *energy*: the cost plus a price for each violation.
"""

import math

import numpy as np
from numpy.typing import NDArray

from distapp._engine.commit import commit
from distapp._engine.record import Record, keep_if_better
from distapp._engine.rules import allowed
from distapp._engine.setting import EMPTY, kind_of, site_of
from distapp._engine.shape import try_shape
from distapp._engine.state import SHAPE_UNIT, State
from distapp._engine.totals import (
    cost_change_without_shape,
    points_short,
    shape_cost_change,
    traffic_short_micro,
)
from distapp._engine.trial import try_change
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import Rng, below, uniform
from distapp._jit.struct import Struct

NEAR_SITES = 32
MAX_FOCUS = 64
# A cell is felt to be filling up this far below its capacity, so that load flows on toward room.
_BRIM_SHARE = 0.1
# Any overload at all counts as this much more.
_OVERLOAD_STEP_SHARE = 0.003
_ROUNDEST_SHAPE = 3.0


class Walk(Struct):
    state: State
    chance: Rng
    best: Record
    recent: Record  # the best since the strategy last cleared it

    # The map.
    near_sites: NDArray[np.int32]  # (sites, NEAR_SITES), nearest first
    tile_start: NDArray[np.int64]  # tile t is reached by `tile_links[tile_start[t]:tile_start[t + 1]]`
    tile_links: NDArray[np.int32]  # least loss first
    best_level_cdb: NDArray[np.int64]
    own_site: NDArray[np.int8]  # whether it lies in this island's district
    own_tile: NDArray[np.int8]
    # The district's share of what `cover_target` spares, and what turns the map's shortfall into its own.
    spare_points: int
    spare_uerl: int
    points_offset: int
    traffic_offset_micro: int
    capacity_uerl: int  # of the largest kind of antenna

    # Set by the schedule.
    temperature: float
    site_discount: float  # what the energy leaves out for each unit of `state.site_cost`
    most_site_cost: int
    price_rise: float
    price_fall: float
    least_load_price: float  # of a micro-Erlang
    least_hole_price: float  # of 0.01 dB
    most_point_price: float
    price_range: float  # the most that a load's price may be, over the least
    brim_pressure: float  # the price of the last micro-Erlang that fits, over that of an overload
    site_move_share: float  # of the steps
    trouble_share: float  # of the moves: those that start at a violation
    site_move_odds: NDArray[np.float64]  # cumulative
    change_odds: NDArray[np.float64]

    # Prices. Those of holes are `state.hole_weight`.
    load_price: NDArray[np.float64]  # of a micro-Erlang, by slot
    point_price: float  # of an uncovered point, where `cover_target` spares some
    traffic_price: float
    next_pricing: int

    # The district's violations at the last pricing.
    troubled: int
    troubled_slot: NDArray[np.int32]
    holed: int
    holed_tile: NDArray[np.int32]
    overload_uerl: int
    holes: int

    energy: float  # up to a constant
    steps: int
    steps_to_site_move: int
    focused: int  # the antennas that a move of a site has disturbed
    focus: NDArray[np.int32]
    tries: NDArray[np.int64]  # by operator
    successes: NDArray[np.int64]


@inlined
def draw_limit(walk: Walk, temperature: float) -> float:
    """The most that the energy may rise: Metropolis's rule, drawn in advance."""
    return -temperature * math.log(1.0 - uniform(walk.chance))


@inlined
def draw_count(walk: Walk, most: int) -> int:
    """From 1 to `most`, evenly in the logarithm: a greedy choice among so many is often a blind one."""
    return int(most ** uniform(walk.chance) + 0.5)


@inlined
def site_cost_ceiling(walk: Walk) -> int:
    """A move may not pass the quota, nor add to a network that is past it already."""
    return max(walk.most_site_cost, walk.state.site_cost)


@inlined
def troubled_site(walk: Walk) -> int:
    """The site of an antenna that was at a violation, of which there must be one."""
    return site_of(walk.state.setting[walk.troubled_slot[below(walk.chance, walk.troubled)]])


@kernel
def attempt(walk: Walk, slot: int, setting: int, limit: float) -> bool:
    """Make the change if the rules allow it and the energy rises by less than `limit`."""
    state = walk.state
    walk.steps += 1
    if not allowed(state, slot, setting):
        return False
    try_change(state, slot, setting)
    rise = cost_change_without_shape(state) - walk.site_discount * state.trial.d_site_cost
    rise += _penalty_change(walk)
    if rise - _likely_shape_gain(state) >= limit:
        return False
    try_shape(state)
    rise += shape_cost_change(state)
    if rise >= limit:
        return False
    commit(state)
    walk.energy += rise
    if keep_if_better(walk.recent, state):
        keep_if_better(walk.best, state)
    return True


@inlined
def _likely_shape_gain(state: State) -> float:
    """Not a bound, but seldom passed: the most ragged of the cells gets half-way to a disc."""
    trial, worst = state.trial, 0
    for index in range(trial.cells):
        if trial.cell[index] != state.nobody:
            worst = max(worst, state.cell_shape[trial.cell[index]])
    return 0.5 * state.weight_shape * max(worst / SHAPE_UNIT - _ROUNDEST_SHAPE, 1.0) / max(state.cells, 1)


@inlined
def _penalty_change(walk: Walk) -> float:
    state, trial = walk.state, walk.state.trial
    change = trial.d_holes
    for index in range(trial.cells):
        slot = trial.cell[index]
        before = state.load_uerl[slot] - state.capacity_uerl[slot]
        after = before + trial.d_load_uerl[slot]
        if slot == trial.slot and trial.setting != EMPTY:
            after += state.capacity_uerl[slot] - state.kinds.capacity_uerl[kind_of(trial.setting)]
            before = -walk.capacity_uerl if state.setting[slot] == EMPTY else before
        change += walk.load_price[slot] * (_strain_uerl(walk, after) - _strain_uerl(walk, before))
    if state.spare_points:
        change += walk.point_price * _cover_lost(own_points_short(walk), trial.d_points[state.nobody])
        change += walk.traffic_price * _cover_lost(
            own_traffic_short_micro(walk), trial.d_load_uerl[state.nobody]
        )
    return change


@inlined
def _strain_uerl(walk: Walk, excess_uerl: int) -> float:
    """Convex in the load, so that an overload that cannot be removed is spread."""
    brim_uerl = _BRIM_SHARE * walk.capacity_uerl
    if excess_uerl <= -brim_uerl:
        return 0.0
    strain = walk.brim_pressure * (excess_uerl + brim_uerl) ** 2 / (2 * brim_uerl)
    if excess_uerl > 0:
        strain += excess_uerl + _OVERLOAD_STEP_SHARE * walk.capacity_uerl
    return strain


@inlined
def own_points_short(walk: Walk) -> int:
    return points_short(walk.state) + walk.points_offset


@inlined
def own_traffic_short_micro(walk: Walk) -> int:
    return traffic_short_micro(walk.state) + walk.traffic_offset_micro


@inlined
def _cover_lost(short: int, more: int) -> int:
    """Cover has a price even where there is some to spare, so that it can be traded across the map."""
    return more + max(short + more, 0) - max(short, 0)
