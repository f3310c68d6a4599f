"""A violation's price rises for as long as it lasts, and fades once it is gone."""

from distapp._engine.setting import EMPTY, site_of
from distapp._engine.state import BEST_SLOT, PLANES
from distapp._engine.totals import excess_uerl, points_short, traffic_short_micro
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import below
from distapp._model.grid import LANES
from distapp._search.anneal.walk import Walk, own_points_short, own_traffic_short_micro

# A hole counts as its shortfall plus this.
HOLE_STEP_CDB = 200
_LEAST_POINT_PRICE = 1e-3  # in temperatures
# A hole comes back more readily than an overload does, so its price fades more slowly and climbs further.
_HOLE_FADING, _HOLE_RANGE = 0.3, 2
_COVER_PRICE_PACE = 0.3


@kernel
def update_prices(walk: Walk) -> None:
    """Also lists the district's violations, for the moves to aim at."""
    walk.troubled = walk.holed = walk.overload_uerl = walk.holes = 0
    _price_loads(walk)
    if walk.state.spare_points:
        _price_cover(walk)
    _price_holes(walk)


@inlined
def _price_loads(walk: Walk) -> None:
    state = walk.state
    least = walk.least_load_price
    for slot in range(min(state.slots_used + 2 * state.limits.max_sectors, state.nobody)):
        excess = excess_uerl(state, slot)
        price = walk.load_price[slot] * (walk.price_rise if excess else walk.price_fall)
        walk.load_price[slot] = min(max(price, least), least * walk.price_range)
        if excess and walk.own_site[site_of(state.setting[slot])]:
            walk.overload_uerl += excess
            _list_trouble(walk, slot)


@inlined
def _price_holes(walk: Walk) -> None:
    state = walk.state
    short = own_points_short(walk) > 0 or own_traffic_short_micro(walk) > 0
    least, fall = walk.least_hole_price, walk.price_fall**_HOLE_FADING
    for tile in range(state.tiles):
        holes = state.hole_lanes[tile] if short else 0
        price = state.hole_weight[tile] * (walk.price_rise if holes else fall)
        state.hole_weight[tile] = min(max(price, least), least * walk.price_range * _HOLE_RANGE)
        if holes and walk.own_tile[tile]:
            walk.holed_tile[walk.holed] = tile
            walk.holed += 1
            walk.holes += lanes.count(holes)
            nearest = state.top[(tile * PLANES + BEST_SLOT) * LANES + random_lane(walk, holes)]
            if nearest != state.nobody and state.setting[nearest] != EMPTY and not state.spare_points:
                _list_trouble(walk, nearest)


@inlined
def _price_cover(walk: Walk) -> None:
    state, least = walk.state, walk.temperature * _LEAST_POINT_PRICE
    most, points, traffic_micro = walk.most_point_price, 0, 0
    for tile in range(state.tiles):
        if state.hole_lanes[tile] and walk.own_tile[tile]:
            points += lanes.count(state.hole_lanes[tile])
            traffic_micro += lanes.sum_of(state.traffic_micro, tile, state.hole_lanes[tile])
    walk.points_offset = points - walk.spare_points - points_short(state)
    walk.traffic_offset_micro = traffic_micro - walk.spare_uerl - traffic_short_micro(state)
    walk.point_price = _balanced(walk, walk.point_price, points > walk.spare_points, least, most)
    points_a_uerl = state.service_points / max(state.total_uerl, 1)
    walk.traffic_price = _balanced(
        walk, walk.traffic_price, traffic_micro > walk.spare_uerl, least * points_a_uerl, most * points_a_uerl
    )


@inlined
def _balanced(walk: Walk, price: float, violated: bool, least: float, most: float) -> float:
    rise = walk.price_rise**_COVER_PRICE_PACE
    return min(max(price * rise if violated else price / rise, least), most)


@inlined
def random_lane(walk: Walk, mask: int) -> int:
    for _ in range(below(walk.chance, lanes.count(mask))):
        mask &= mask - 1
    return lanes.first_lane(mask)


@inlined
def _list_trouble(walk: Walk, slot: int) -> None:
    walk.troubled_slot[walk.troubled] = slot
    walk.troubled += 1
