"""How heat and prices follow a cycle's age."""

import math

import numpy as np

from distapp._search.anneal.cycle import MOST_HARDNESS, OVERTIME_AGE, Cycle
from distapp._search.anneal.prices import HOLE_STEP_CDB
from distapp._search.anneal.walk import Walk

# Between these ages a walk that has not been feasible turns from the cost to its violations.
QUENCH_AGE, QUENCHED_AGE = 0.55, 0.7
_AGES = 0.0, QUENCHED_AGE, 1.0, OVERTIME_AGE

# By age (see `along`), at a hardness of 1. The first two are in units of `Cycle.scale`.
_TEMPERATURE = 0.15, 0.03, 0.003
_LEAST_PRICE = 0.15, 0.05, 0.04
_PRICE_RANGE = 15, 40, 200, 1e9
_RISE_A_PRICING = 0.01, 0.015, 0.04  # of a price's logarithm
_FALL_OVER_RISE = 1, 0.25, 0.02
_SITE_MOVE_SHARE = 0.75, 0.75, 0.4
_FASTEST_RISE = 0.7
# In least prices: an overload as large as a cell's capacity, and a point that `cover_target` may spare.
_CELL_PRICE, _POINT_PRICE = 15, 0.5
_FIRST_POINT_PRICE_SHARE = 0.25
# A walk that has been feasible within its quota keeps this power of its hardness, and tends to the cost.
_EASING = 0.4


def along(age: float, values: tuple[float, ...]) -> float:
    """Passes geometrically through `values`: at the start, once quenched, at the end and after overtime."""
    return math.exp(np.interp(age, _AGES[: len(values)], np.log(values)))


def set_climate(walk: Walk, cycle: Cycle) -> None:
    age = min(cycle.age, 1.0) if cycle.satisfied else cycle.age
    hardness = cycle.hardness**_EASING if cycle.satisfied else cycle.hardness
    tightness = min(math.log(hardness, MOST_HARDNESS), 1.0)

    def soft_to_hard(soft: float, hard: float) -> float:
        return soft * (hard / soft) ** tightness

    urgency = 0.0 if cycle.satisfied else float(np.interp(age, (QUENCH_AGE, QUENCHED_AGE), (0, 1)))
    hard_heat = hardness ** float(np.interp(age, (QUENCH_AGE, QUENCHED_AGE, 1), (1, 0.2, 0)))
    walk.temperature = cycle.scale * along(age, _TEMPERATURE) * hard_heat

    rise = min(cycle.pace * along(age, _RISE_A_PRICING) * soft_to_hard(1, 3.5), _FASTEST_RISE)
    walk.price_rise = math.exp(rise)
    walk.price_fall = math.exp(-rise * along(age, _FALL_OVER_RISE) * soft_to_hard(1, 0.05) ** urgency)
    walk.price_range = along(age, _PRICE_RANGE) / hardness**0.4

    least = cycle.scale * along(age, _LEAST_PRICE) * hardness
    walk.least_load_price = _CELL_PRICE * least / walk.capacity_uerl
    walk.least_hole_price = soft_to_hard(0.5, 0.2) * soft_to_hard(1, 4) ** urgency * least / HOLE_STEP_CDB
    walk.most_point_price = _POINT_PRICE * least * walk.price_range
    walk.brim_pressure = soft_to_hard(1.5, 0.7)
    walk.site_move_share = along(age, _SITE_MOVE_SHARE)
    walk.trouble_share = 0.15 + 0.25 * urgency


def reset_cover_prices(walk: Walk) -> None:
    """The last cycle left them at the top of their range, where the cover would starve the load of sites."""
    walk.point_price = _FIRST_POINT_PRICE_SHARE * walk.most_point_price
    walk.traffic_price = walk.point_price * walk.state.service_points / max(walk.state.total_uerl, 1)
