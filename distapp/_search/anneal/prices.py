"""A violation's price rises for as long as it lasts, and fades once it is gone."""

from distapp._engine import lanes
from distapp._engine.chance import below
from distapp._engine.jit import inlined, kernel
from distapp._engine.setting import EMPTY, site_of
from distapp._engine.state import BEST_SLOT, PLANES
from distapp._engine.totals import excess_uerl, points_short, traffic_short_uerl
from distapp._model.grid import LANES
from distapp._search.anneal.walk import Walk


@kernel
def update_prices(walk: Walk) -> None:
    """Also lists the violations, for the moves to aim at."""
    state = walk.state
    walk.troubled = walk.holed = 0
    most_load_price = walk.most_price / walk.overload_step_uerl
    for slot in range(min(state.slots_used + 2 * state.limits.max_sectors, state.nobody)):
        violated = excess_uerl(state, slot) > 0 and walk.own_site[site_of(state.setting[slot])] != 0
        walk.load_price[slot] = _moved(
            walk, walk.load_price[slot], violated, walk.least_load_price, most_load_price
        )
        if violated:
            _list_trouble(walk, slot)

    short = points_short(state) > 0 or traffic_short_uerl(state) > 0
    most_hole_price = walk.most_price / max(state.hole_step_cdb, 1)
    for tile in range(state.tiles):
        violated = short and state.hole_lanes[tile] != 0 and walk.own_tile[tile] != 0
        state.hole_weight[tile] = _moved(
            walk, state.hole_weight[tile], violated, walk.least_hole_price, most_hole_price
        )
        if violated:
            walk.holed_tile[walk.holed] = tile
            walk.holed += 1
            nearest = state.top[
                (tile * PLANES + BEST_SLOT) * LANES + random_lane(walk, state.hole_lanes[tile])
            ]
            if nearest != state.nobody and state.setting[nearest] != EMPTY and not state.spare_points:
                _list_trouble(walk, nearest)

    if state.spare_points:
        least = walk.temperature * 1e-3
        walk.point_price = _balanced(walk, walk.point_price, points_short(state) > 0, least)
        least *= state.service_points / max(state.total_uerl, 1)
        walk.traffic_price = _balanced(walk, walk.traffic_price, traffic_short_uerl(state) > 0, least)


@inlined
def random_lane(walk: Walk, mask: int) -> int:
    for _ in range(below(walk.chance, lanes.count(mask))):
        mask &= mask - 1
    return lanes.first_lane(mask)


@inlined
def _moved(walk: Walk, price: float, violated: bool, least: float, most: float) -> float:
    return min(max(price * (walk.price_rise if violated else walk.price_fall), least), most)


@inlined
def _balanced(walk: Walk, price: float, violated: bool, least: float) -> float:
    rise = 1 + (walk.price_rise - 1) * walk.knob[2]
    return min(max(price * rise if violated else price / rise, least), walk.most_price)


@inlined
def _list_trouble(walk: Walk, slot: int) -> None:
    walk.troubled_slot[walk.troubled] = slot
    walk.troubled += 1
