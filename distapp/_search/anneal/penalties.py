"""Penalties for violations, with weights that adapt.

A weight is multiplied by `rise` at each update while its violation lasts, and by `fall` once it is gone,
within a range. Each antenna has one for overload and each tile one for holes. Under a `cover_target`, one
for points and one for traffic take the place of the tiles'.
"""

import numpy as np
from numpy.typing import NDArray

from distapp._engine.gene import EMPTY, kind_of
from distapp._engine.rules import site_of
from distapp._engine.state import State
from distapp._engine.totals import excess_load, points_short, traffic_short_micro
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import Rng, below
from distapp._jit.struct import Struct
from distapp._model.grid import LANES
from distapp._radio.interface import BEST_SLOT, PLANES
from distapp._search.anneal.params import PenaltyParams


class District(Struct):
    """The part of the map that the annealer may change, and answers for. It may be the whole."""

    share: float  # of the antennas
    has_site: NDArray[np.int8]
    has_tile: NDArray[np.int8]
    # Its share of what `cover_target` spares, and what turns the map's shortfall into its own.
    spare_points: int
    spare_micro: int
    points_offset: int
    traffic_offset_micro: int


class Penalties(Struct):
    params: PenaltyParams
    capacity: int  # of the largest kind of antenna

    # Set by the cooling schedule.
    rise: float
    fall: float
    least_load_weight: float
    least_hole_weight: float  # of 0.01 dB
    least_point_weight: float
    most_point_weight: float
    weight_range: float
    capacity_margin: float
    margin_slope: float

    # The weights. Those of holes are `state.hole_weight`.
    load_weight: NDArray[np.float64]  # by slot
    point_weight: float  # of an uncovered point, where `cover_target` spares some
    traffic_weight: float

    # The district's violations at the last update.
    violators: int  # antennas that are overloaded, or the strongest at a hole
    violator_slot: NDArray[np.int32]
    holed: int
    holed_tile: NDArray[np.int32]
    overload_micro: int
    holes: int


def make_penalties(params: PenaltyParams, state: State) -> Penalties:
    state.hole_step_cdb = 0 if state.spare_points else params.hole_step_cdb
    return Penalties(
        params=params,
        capacity=max(int(state.kinds.capacity.max()), 1),
        point_weight=np.inf,
        traffic_weight=np.inf,
        load_weight=np.zeros(state.unserved_slot + 1),
        violator_slot=np.zeros(state.unserved_slot + state.tiles),
        holed_tile=np.zeros(state.tiles),
    )


def whole_map(state: State) -> District:
    return District(
        share=1.0,
        has_site=np.ones(state.candidates),
        has_tile=np.ones(state.tiles),
        spare_points=state.spare_points,
        spare_micro=state.spare_micro,
    )


@inlined
def penalty_change(penalties: Penalties, state: State, district: District) -> float:
    """What the change on trial adds to the weighted penalties."""
    trial = state.trial
    change = trial.d_holes
    for index in range(trial.cells):
        slot = trial.cell[index]
        before = state.load[slot] - state.capacity[slot]
        after = before + trial.d_load[slot]
        if slot == trial.slot and trial.gene != EMPTY:
            after += state.capacity[slot] - state.kinds.capacity[kind_of(trial.gene)]
            before = -penalties.capacity if state.gene[slot] == EMPTY else before
        rise = overload_penalty(penalties, after) - overload_penalty(penalties, before)
        change += penalties.load_weight[slot] * rise
    if state.spare_points:
        points, traffic_micro = (
            trial.d_points[state.unserved_slot],
            trial.d_traffic_micro[state.unserved_slot],
        )
        change += penalties.point_weight * _cover_penalty_change(own_points_short(state, district), points)
        change += penalties.traffic_weight * _cover_penalty_change(
            own_traffic_short_micro(state, district), traffic_micro
        )
    return change


@inlined
def overload_penalty(penalties: Penalties, excess: int) -> float:
    """`slope * (excess + margin)^2 / (2 margin)` above `-margin`, plus `excess + step` above 0.

    It is convex in the load, so an overload spreads along a chain of cells to one that has room.
    """
    margin = penalties.capacity_margin * penalties.capacity
    if excess <= -margin:
        return 0.0
    penalty = penalties.margin_slope * (excess + margin) ** 2 / (2 * margin)
    if excess > 0:
        penalty += excess + penalties.params.overload_step * penalties.capacity
    return penalty


@inlined
def _cover_penalty_change(short: int, more: int) -> int:
    """Of `short + max(short, 0)`: cover counts even where there is some to spare, so it can be traded."""
    return more + max(short + more, 0) - max(short, 0)


@inlined
def own_points_short(state: State, district: District) -> int:
    return points_short(state) + district.points_offset


@inlined
def own_traffic_short_micro(state: State, district: District) -> int:
    return traffic_short_micro(state) + district.traffic_offset_micro


@kernel
def update_weights(penalties: Penalties, state: State, district: District, rng: Rng) -> None:
    """Also lists the district's violations, for the moves to aim at."""
    penalties.violators = penalties.holed = penalties.overload_micro = penalties.holes = 0
    _update_load_weights(penalties, state, district)
    if state.spare_points:
        _update_cover_weights(penalties, state, district)
    _update_hole_weights(penalties, state, district, rng)


@inlined
def _update_load_weights(penalties: Penalties, state: State, district: District) -> None:
    least = penalties.least_load_weight
    for slot in range(min(state.slots_used + 2 * state.limits.max_sectors, state.unserved_slot)):
        excess = excess_load(state, slot)
        weight = penalties.load_weight[slot] * (penalties.rise if excess else penalties.fall)
        penalties.load_weight[slot] = min(max(weight, least), least * penalties.weight_range)
        if excess and district.has_site[site_of(state, state.gene[slot])]:
            penalties.overload_micro += state.cell_overload_micro[slot]
            _list_violator(penalties, slot)


@inlined
def _update_hole_weights(penalties: Penalties, state: State, district: District, rng: Rng) -> None:
    short = own_points_short(state, district) > 0 or own_traffic_short_micro(state, district) > 0
    short |= not state.spare_points
    least, fall = penalties.least_hole_weight, penalties.fall**penalties.params.hole_fall_exponent
    most = least * penalties.weight_range * penalties.params.hole_range_factor
    for tile in range(state.tiles):
        holes = state.hole_lanes[tile] if short else 0
        state.hole_weight[tile] = min(
            max(state.hole_weight[tile] * (penalties.rise if holes else fall), least), most
        )
        if holes and district.has_tile[tile]:
            penalties.holed_tile[penalties.holed] = tile
            penalties.holed += 1
            penalties.holes += lanes.count(holes)
            nearest = state.top[(tile * PLANES + BEST_SLOT) * LANES + random_lane(rng, holes)]
            if nearest != state.unserved_slot and state.gene[nearest] != EMPTY and not state.spare_points:
                _list_violator(penalties, nearest)


@inlined
def _update_cover_weights(penalties: Penalties, state: State, district: District) -> None:
    least, most = penalties.least_point_weight, penalties.most_point_weight
    points, traffic_micro = hole_totals(state, district)
    district.points_offset = points - district.spare_points - points_short(state)
    district.traffic_offset_micro = traffic_micro - district.spare_micro - traffic_short_micro(state)
    rise, ratio = (
        penalties.rise**penalties.params.cover_rise_exponent,
        state.service_points / max(state.total_micro, 1),
    )
    # By the whole map's shortfall: a district's share of it is lost in its own fluctuations.
    penalties.point_weight = _balanced(penalties.point_weight, rise, points_short(state) > 0, least, most)
    penalties.traffic_weight = _balanced(
        penalties.traffic_weight, rise, traffic_short_micro(state) > 0, least * ratio, most * ratio
    )


@kernel
def hole_totals(state: State, district: District) -> tuple[int, int]:
    """The district's reachable points that are uncovered, and their traffic."""
    points = traffic_micro = 0
    for tile in range(state.tiles):
        if state.hole_lanes[tile] and district.has_tile[tile]:
            points += lanes.count(state.hole_lanes[tile])
            traffic_micro += lanes.sum_of(state.traffic_micro, tile, state.hole_lanes[tile])
    return points, traffic_micro


@inlined
def _balanced(weight: float, rise: float, violated: bool, least: float, most: float) -> float:
    return min(max(weight * rise if violated else weight / rise, least), most)


@inlined
def random_lane(rng: Rng, mask: int) -> int:
    for _ in range(below(rng, lanes.count(mask))):
        mask &= mask - 1
    return lanes.first_lane(mask)


@inlined
def _list_violator(penalties: Penalties, slot: int) -> None:
    penalties.violator_slot[penalties.violators] = slot
    penalties.violators += 1
