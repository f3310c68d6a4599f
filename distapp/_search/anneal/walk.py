"""The annealer's memory, and the rule by which it keeps or drops a change.

It walks on an *energy*: the cost plus a price for each violation.
"""

import math

import numpy as np
from numpy.typing import NDArray

from distapp._engine.chance import Chance, uniform
from distapp._engine.commit import commit
from distapp._engine.jit import inlined, kernel
from distapp._engine.record import Record, keep_if_better
from distapp._engine.rules import allowed
from distapp._engine.shape import try_shape
from distapp._engine.state import State
from distapp._engine.struct import Struct
from distapp._engine.totals import (
    cost_change_without_shape,
    excess_on_trial_uerl,
    excess_uerl,
    points_short,
    shape_cost_change,
    traffic_short_uerl,
)
from distapp._engine.trial import try_change

NEAR_SITES = 32
MAX_FOCUS = 64


class Walk(Struct):
    state: State
    chance: Chance
    best: Record
    recent: Record  # the best since the strategy last cleared it

    # The map.
    site_x_m: NDArray[np.float64]
    site_y_m: NDArray[np.float64]
    near_sites: NDArray[np.int32]  # (sites, NEAR_SITES), nearest first
    tile_start: NDArray[np.int64]  # tile t is reached by `tile_links[tile_start[t]:tile_start[t + 1]]`
    tile_links: NDArray[np.int32]  # least loss first
    best_level_cdb: NDArray[np.int64]
    own_site: NDArray[np.int8]  # whether it lies in this island's district
    own_tile: NDArray[np.int8]

    # Set by the schedule.
    temperature: float
    site_premium: float  # added to the energy for each site
    most_sites: int
    fewest_sites: int
    price_rise: float
    price_fall: float
    least_load_price: float  # a micro-Erlang
    least_hole_price: float  # 0.01 dB
    most_price: float  # for the least violation there is
    overload_step_uerl: int
    site_move_share: float
    site_move_odds: NDArray[np.float64]  # cumulative
    change_odds: NDArray[np.float64]
    knob: NDArray[np.float64]

    # Prices. Those of holes are `state.hole_weight`.
    load_price: NDArray[np.float64]  # by slot
    point_price: float  # of an uncovered point, where `cover_target` spares some
    traffic_price: float
    next_pricing: int
    troubled: int  # antennas at a violation, and tiles with a hole, at the last pricing
    troubled_slot: NDArray[np.int32]
    holed: int
    holed_tile: NDArray[np.int32]

    energy: float  # up to a constant
    steps: int
    site_move_steps: int
    focused: int  # the antennas that a move of a site has disturbed
    focus: NDArray[np.int32]
    tries: NDArray[np.int64]  # by operator
    successes: NDArray[np.int64]
    spent: NDArray[np.int64]


@inlined
def draw_limit(walk: Walk, temperature: float) -> float:
    """The most that the energy may rise: Metropolis's rule, drawn in advance."""
    return -temperature * math.log(1.0 - uniform(walk.chance))


@kernel
def attempt(walk: Walk, slot: int, setting: int, limit: float) -> bool:
    """Make the change if the rules allow it and the energy rises by less than `limit`."""
    state = walk.state
    walk.steps += 1
    if not allowed(state, slot, setting):
        return False
    try_change(state, slot, setting)
    rise = cost_change_without_shape(state) + _penalty_change(walk) + walk.site_premium * state.trial.d_sites
    if rise - _likely_shape_gain(state, walk) >= limit:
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
def _likely_shape_gain(state: State, walk: Walk) -> float:
    """Not a bound, but seldom passed: no cell gets much rounder than a disc."""
    trial, spare = state.trial, 0.0
    for index in range(trial.cells):
        spare = max(
            spare, state.cell_shape[trial.cell[index]] * 2.0**-36 * (trial.cell[index] != state.nobody)
        )
    return walk.knob[0] * state.weight_shape * max(spare - 3.0, 1.0) / max(state.cells, 1)


@inlined
def _penalty_change(walk: Walk) -> float:
    state, trial = walk.state, walk.state.trial
    change = trial.d_holes
    for index in range(trial.cells):
        slot = trial.cell[index]
        before, after = excess_uerl(state, slot), excess_on_trial_uerl(state, slot)
        steps = int(after > 0) - int(before > 0)
        change += walk.load_price[slot] * (after - before + walk.overload_step_uerl * steps)
    if state.spare_points:
        change += walk.point_price * _bent(walk, points_short(state), trial.d_points[state.nobody])
        change += walk.traffic_price * _bent(walk, traffic_short_uerl(state), trial.d_load_uerl[state.nobody])
    return change


@inlined
def _bent(walk: Walk, short: int, more: int) -> float:
    """Cover has a price even where there is some to spare, so that it can be traded across the map."""
    return more + walk.knob[1] * (max(short + more, 0) - max(short, 0))
