"""Penalties for violations, with weights that adapt.

A weight is multiplied by `rise` at each update while its violation lasts, and by `fall` once it is gone,
within a range. Each antenna has one for overload and each tile one for holes. Under a `cover_target`, one
for points and one for traffic take the place of the tiles'.
"""

import numpy as np
from numpy.typing import NDArray

from distapp._engine.gene import EMPTY, kind_of
from distapp._engine.sectors import site_of
from distapp._engine.state import State
from distapp._engine.totals import excess_load, points_short, traffic_short_after, traffic_short_micro
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import Rng, below
from distapp._jit.struct import Struct
from distapp._model.grid import LANES
from distapp._radio.interface import BEST, BEST_SLOT, PLANES
from distapp._search.anneal.move_params import PenaltyParams

_LEAST_COVER_WEIGHT_SHARE = 1e-4
_LEAST_SPARE_SHARE = 0.002  # of the traffic: the penalty of a stricter target is no steeper


class District(Struct):
    """The part of the map that the annealer may change, and answers for. It may be the whole."""

    has_site: NDArray[np.int8]
    has_tile: NDArray[np.int8]
    # Moves begin in the window, or at a violation. Both lists are as of the last update of the weights.
    window_has_site: NDArray[np.int8]
    antennas: int
    slot: NDArray[np.int32]
    # What turns the shortfall against `cover_target` that the network shows into the district's share of it.
    points_offset: int
    traffic_offset_micro: int
    share: float  # of the map's antennas, in the window
    spare_points: int  # of the whole map, and at least 1
    spare_micro: int


class Penalties(Struct):
    params: PenaltyParams
    capacity: int  # of the largest kind of antenna

    # Set by the cooling schedule.
    rise: float
    fall: float
    least_load_weight: float
    least_hole_weight: float  # of 0.01 dB
    most_point_weight: float
    weight_range: float
    capacity_margin: float
    margin_slope: float

    # The weights. Those of holes are `state.hole_weight`.
    load_weight: NDArray[np.float64]  # by slot
    point_weight: float  # of an uncovered point, where `cover_target` spares some
    traffic_weight: float  # of as much traffic as a point has on average

    # The district's violations at the last update.
    violators: int  # antennas that are overloaded, or the strongest at a hole
    violator_slot: NDArray[np.int32]
    holed: int
    holed_tile: NDArray[np.int32]


def make_penalties(params: PenaltyParams, state: State) -> Penalties:
    state.hole_step_cdb = 0 if state.spare_points else params.hole_step_cdb
    return Penalties(
        params=params,
        capacity=max(int(state.kinds.capacity.max()), 1),
        load_weight=np.zeros(state.unserved_slot + 1),
        violator_slot=np.zeros(state.unserved_slot + state.tiles),
        holed_tile=np.zeros(state.tiles),
    )


def whole_map(state: State) -> District:
    return District(
        has_site=np.ones(state.candidates),
        has_tile=np.ones(state.tiles),
        window_has_site=np.ones(state.candidates),
        slot=np.zeros(state.unserved_slot),
        share=1.0,
        spare_points=max(state.spare_points, 1),
        spare_micro=max(
            min(state.spare_micro, state.most_lost_micro), round(_LEAST_SPARE_SHARE * state.total_micro), 1
        ),
    )


@inlined
def in_window(state: State, district: District, slot: int) -> bool:
    gene = state.gene[slot]
    return gene != EMPTY and district.window_has_site[site_of(state, gene)] != 0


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
    points = trial.d_uncovered
    if state.spare_points and (points or trial.d_uncovered_micro or trial.d_lost_micro):
        traffic_micro = traffic_short_after(state, trial.d_uncovered_micro, trial.d_lost_micro)
        traffic_micro -= traffic_short_micro(state)
        short, short_micro = own_points_short(state, district), own_traffic_short_micro(state, district)
        scale = penalties.params.cover_stiffness / district.share
        points_worth = state.service_points / max(state.total_micro, 1)
        change += penalties.point_weight * cover_penalty_change(short, points, scale / district.spare_points)
        change += (penalties.traffic_weight * points_worth) * cover_penalty_change(
            short_micro, traffic_micro, scale / district.spare_micro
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
def cover_penalty_change(short: int, more: int, stiffness: float) -> float:
    """Of `short + stiffness * max(short, 0)^2 / 2`, an augmented Lagrangian.

    Cover counts even where there is some to spare, so it can be traded between places.
    """
    return more + stiffness * (max(float(short + more), 0.0) ** 2 - max(float(short), 0.0) ** 2) / 2


@inlined
def own_points_short(state: State, district: District) -> int:
    return points_short(state) + district.points_offset


@inlined
def own_traffic_short_micro(state: State, district: District) -> int:
    return traffic_short_micro(state) + district.traffic_offset_micro


@kernel
def update_weights(penalties: Penalties, state: State, district: District, rng: Rng) -> None:
    """Those of the district. It also lists its antennas and its violations, for the moves to aim at."""
    penalties.violators = penalties.holed = district.antennas = 0
    _update_load_weights(penalties, state, district)
    if state.spare_points:
        _update_cover_weights(penalties, state, district)
    _update_hole_weights(penalties, state, district, rng)


@inlined
def _update_load_weights(penalties: Penalties, state: State, district: District) -> None:
    least = penalties.least_load_weight
    for slot in range(min(state.slots_used + 2 * state.limits.max_cells, state.unserved_slot)):
        gene, weight = state.gene[slot], penalties.load_weight[slot]
        if gene == EMPTY or district.has_site[site_of(state, gene)]:
            excess = excess_load(state, slot)
            weight *= penalties.rise if excess else penalties.fall
            if excess:
                _list_violator(penalties, slot)
            district.slot[district.antennas] = slot
            district.antennas += in_window(state, district, slot)
        penalties.load_weight[slot] = min(max(weight, least), least * penalties.weight_range)


@inlined
def _update_hole_weights(penalties: Penalties, state: State, district: District, rng: Rng) -> None:
    short = own_points_short(state, district) > 0 or own_traffic_short_micro(state, district) > 0
    short |= not state.spare_points
    least, fall = penalties.least_hole_weight, penalties.fall**penalties.params.cover_pace
    most = least * penalties.weight_range * penalties.params.hole_range_factor
    for tile in range(state.tiles):
        holes, weight = state.hole_lanes[tile] if short else 0, state.hole_weight[tile]
        if district.has_tile[tile]:
            weight *= penalties.rise if holes else fall
            if holes:
                _list_holes(penalties, state, tile, random_lane(rng, holes))
        state.hole_weight[tile] = min(max(weight, least), most)


@inlined
def _list_holes(penalties: Penalties, state: State, tile: int, lane: int) -> None:
    penalties.holed_tile[penalties.holed] = tile
    penalties.holed += 1
    at = tile * PLANES * LANES + lane
    for layer in range(1, state.layers):
        other = (layer * state.tiles + tile) * PLANES * LANES + lane
        at = other if state.top[other + BEST * LANES] > state.top[at + BEST * LANES] else at
    nearest = state.top[at + BEST_SLOT * LANES]
    if nearest != state.unserved_slot and state.gene[nearest] != EMPTY and not state.spare_points:
        _list_violator(penalties, nearest)


@inlined
def _update_cover_weights(penalties: Penalties, state: State, district: District) -> None:
    """By the whole map's shortfall: a district's share of it is lost in its own fluctuations."""
    penalties.point_weight = _balanced(
        penalties, penalties.point_weight, points_short(state), district.spare_points
    )
    penalties.traffic_weight = _balanced(
        penalties, penalties.traffic_weight, traffic_short_micro(state), district.spare_micro
    )


@inlined
def _balanced(penalties: Penalties, weight: float, short: int, spare: int) -> float:
    """It rises while the cover is short and falls otherwise, the faster the farther off its target."""
    off, most = max(min(short / spare, 1.0), -1.0), penalties.most_point_weight
    weight *= (
        penalties.rise if short > 0 else penalties.fall
    ) ** penalties.params.cover_pace * penalties.rise**off
    return min(max(weight, most / penalties.weight_range * _LEAST_COVER_WEIGHT_SHARE), most)


@inlined
def random_lane(rng: Rng, mask: int) -> int:
    for _ in range(below(rng, lanes.count(mask))):
        mask &= mask - 1
    return lanes.first_lane(mask)


@inlined
def _list_violator(penalties: Penalties, slot: int) -> None:
    penalties.violator_slot[penalties.violators] = slot
    penalties.violators += 1
