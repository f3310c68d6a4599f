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

_SELDOM, _SOMETIMES, _OFTEN, _MOSTLY = range(4)


@dataclass(frozen=True)
class Operator:
    name: str
    kernel: Callable[[Annealer, int], Any]
    level: int  # of its odds, among the changes of one cell or among the moves of a site
    applies: Callable[[State], bool] = lambda state: True


def _is_expanding(state: State) -> bool:
    return state.limits.reserved > 0


def _has_carriers(state: State) -> bool:
    return state.layers > 1


def _has_mechanical_tilt(state: State) -> bool:
    return bool((state.kinds.min_mechanical_deg < state.kinds.max_mechanical_deg).any())


ANTENNA_OPERATORS = (
    Operator("power", antenna_operators.change_power, _OFTEN),
    Operator("azimuth", antenna_operators.change_azimuth, _OFTEN),
    Operator("tilt", antenna_operators.change_tilt, _SOMETIMES),
    Operator("tilt_and_power", antenna_operators.change_tilt_and_power, _OFTEN),
    Operator("type", antenna_operators.change_type, _SELDOM),
    Operator("mechanical_tilt", antenna_operators.change_mechanical_tilt, _SELDOM, _has_mechanical_tilt),
    Operator(
        "restore",
        antenna_operators.restore_as_built,
        _SOMETIMES,
        applies=_is_expanding,
    ),
)
SITE_OPERATORS = (
    Operator("shift_site", site_operators.shift_site, _OFTEN),
    Operator("shift_to_traffic", site_operators.shift_to_traffic, _OFTEN),
    Operator("open_site", site_operators.open_site, _SOMETIMES),
    Operator("close_site", site_operators.close_site, _SELDOM),
    Operator("swap_site", site_operators.swap_site, _SOMETIMES),
    Operator("restore_site", site_operators.restore_site, _OFTEN, applies=_is_expanding),
    Operator("turn_site", site_operators.turn_site, _SOMETIMES),
    Operator("rebuild_site", site_operators.rebuild_site, _SELDOM),
    Operator("kick_antenna", site_operators.kick_antenna, _SOMETIMES),
    Operator("drop_antenna", site_operators.drop_antenna, _SELDOM),
    Operator("add_antenna", site_operators.add_antenna, _SOMETIMES),
    Operator("aim_at_hole", site_operators.aim_at_hole, _SOMETIMES),
    Operator("shift_to_hole", site_operators.shift_to_hole, _SOMETIMES),
    Operator(
        "change_height",
        site_operators.change_height,
        _SOMETIMES,
        applies=lambda state: state.mounts > state.candidates,
    ),
    Operator("add_cell", cell_operators.add_cell, _OFTEN, _has_carriers),
    Operator("drop_cell", cell_operators.drop_cell, _MOSTLY, _has_carriers),
    Operator("swap_cell", cell_operators.swap_cell, _SOMETIMES, _has_carriers),
    Operator("add_carrier", cell_operators.add_carrier, _SELDOM, _has_carriers),
    Operator("drop_carrier", cell_operators.drop_carrier, _SELDOM, _has_carriers),
)
OPERATORS = tuple(operator.name for operator in (*ANTENNA_OPERATORS, *SITE_OPERATORS))


def make_kernels(annealer: Annealer, odds_ratio: float) -> Kernels:
    state, addresses, cumulative = annealer.state, [], []
    for group, returns in (ANTENNA_OPERATORS, int), (SITE_OPERATORS, bool):
        addresses += [address_of(operator.kernel, returns, annealer, 0) for operator in group]
        summed = np.cumsum([odds_ratio**operator.level * operator.applies(state) for operator in group])
        cumulative += list(summed / summed[-1])
    return Kernels(
        attempt=address_of(attempt_kernel, bool, annealer, 0, 0, 0.0),
        roll_back=address_of(roll_back, None, state),
        operator=addresses,
        cumulative_odds=cumulative,
        first_site_move=len(ANTENNA_OPERATORS),
        opening_move=OPERATORS.index("open_site"),
    )
