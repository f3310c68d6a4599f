"""The table of operators. A row's name is the one in a run's report."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from distapp._engine.journal import roll_back
from distapp._engine.state import State
from distapp._jit.indirect import address_of
from distapp._search.anneal import antenna_operators, cell_operators, site_operators
from distapp._search.anneal.annealer import Annealer, Kernels, attempt_kernel
from distapp._search.anneal.params import OperatorOdds


@dataclass(frozen=True)
class Operator:
    name: str
    kernel: Callable[[Annealer, int], Any]
    odds: str  # a field of `OperatorOdds`
    applies: Callable[[State], bool] = lambda state: True


def _is_expanding(state: State) -> bool:
    return state.limits.reserved > 0


def _has_carriers(state: State) -> bool:
    return state.layers > 1


def _has_mechanical_tilt(state: State) -> bool:
    return bool((state.kinds.min_mechanical_deg < state.kinds.max_mechanical_deg).any())


ANTENNA_OPERATORS = (
    Operator("power", antenna_operators.change_power, "often"),
    Operator("azimuth", antenna_operators.change_azimuth, "often"),
    Operator("tilt", antenna_operators.change_tilt, "sometimes"),
    Operator("tilt_and_power", antenna_operators.change_tilt_and_power, "often"),
    Operator("type", antenna_operators.change_type, "seldom"),
    Operator("mechanical_tilt", antenna_operators.change_mechanical_tilt, "seldom", _has_mechanical_tilt),
    Operator(
        "restore",
        antenna_operators.restore_as_built,
        "sometimes",
        applies=_is_expanding,
    ),
)
SITE_OPERATORS = (
    Operator("shift_site", site_operators.shift_site, "often"),
    Operator("shift_to_traffic", site_operators.shift_to_traffic, "often"),
    Operator("open_site", site_operators.open_site, "sometimes"),
    Operator("close_site", site_operators.close_site, "seldom"),
    Operator("swap_site", site_operators.swap_site, "sometimes"),
    Operator("restore_site", site_operators.restore_site, "often", applies=_is_expanding),
    Operator("turn_site", site_operators.turn_site, "sometimes"),
    Operator("rebuild_site", site_operators.rebuild_site, "seldom"),
    Operator("kick_antenna", site_operators.kick_antenna, "sometimes"),
    Operator("drop_antenna", site_operators.drop_antenna, "seldom"),
    Operator("add_antenna", site_operators.add_antenna, "sometimes"),
    Operator("aim_at_hole", site_operators.aim_at_hole, "sometimes"),
    Operator("shift_to_hole", site_operators.shift_to_hole, "sometimes"),
    Operator(
        "change_height",
        site_operators.change_height,
        "sometimes",
        applies=lambda state: state.mounts > state.candidates,
    ),
    Operator("add_cell", cell_operators.add_cell, "often", _has_carriers),
    Operator("drop_cell", cell_operators.drop_cell, "often", _has_carriers),
    Operator("swap_cell", cell_operators.swap_cell, "sometimes", _has_carriers),
    Operator("add_carrier", cell_operators.add_carrier, "seldom", _has_carriers),
    Operator("drop_carrier", cell_operators.drop_carrier, "seldom", _has_carriers),
)
OPERATORS = tuple(operator.name for operator in (*ANTENNA_OPERATORS, *SITE_OPERATORS))


def make_kernels(annealer: Annealer, odds: OperatorOdds) -> Kernels:
    state, addresses, cumulative = annealer.state, [], []
    for group, returns in (ANTENNA_OPERATORS, int), (SITE_OPERATORS, bool):
        addresses += [address_of(operator.kernel, returns, annealer, 0) for operator in group]
        summed = np.cumsum([getattr(odds, operator.odds) * operator.applies(state) for operator in group])
        cumulative += list(summed / summed[-1])
    return Kernels(
        attempt=address_of(attempt_kernel, bool, annealer, 0, 0, 0.0),
        roll_back=address_of(roll_back, None, state),
        operator=addresses,
        cumulative_odds=cumulative,
        first_site_move=len(ANTENNA_OPERATORS),
        opening_move=OPERATORS.index("open_site"),
    )
