"""A copy of a network's antennas and totals, cheap enough to take inside the search loop."""

import numpy as np
from numpy.typing import NDArray

from distapp._engine.state import State
from distapp._engine.totals import cost, feasible
from distapp._jit.compiler import inlined, kernel
from distapp._jit.struct import Struct


class Record(Struct):
    unserved: (
        float  # 0 if feasible; otherwise the shares of traffic and of cover that are lost, as in `Score.rank`
    )
    cost: float
    feasible: int
    sites: int
    antennas: int
    site_cost: int
    changes: int
    interference_cdb: int
    shape_sum: int
    cells: int
    uncovered: int
    uncovered_uerl: int
    overloaded: int
    overload_uerl: int
    slots_used: int
    setting: NDArray[np.int64]


def blank_record(state: State) -> Record:
    """A record that any network beats."""
    return Record(unserved=np.inf, cost=np.inf, setting=np.zeros(state.nobody, np.int64))


@inlined
def _unserved(state: State) -> float:
    if feasible(state):
        return 0.0
    lost_uerl = state.load_uerl[state.nobody] + state.overload_uerl
    holes = state.points[state.nobody] - state.unreachable
    return lost_uerl / max(state.total_uerl, 1) + holes / max(state.service_points - state.unreachable, 1)


@inlined
def keep_if_better(record: Record, state: State) -> bool:
    if record.feasible and not feasible(state):
        return False
    unserved = _unserved(state)
    better = unserved < record.unserved or (unserved == record.unserved and cost(state) < record.cost)
    if better:
        keep(record, state)
    return better


@kernel
def keep(record: Record, state: State) -> None:
    record.unserved, record.cost, record.feasible = _unserved(state), cost(state), feasible(state)
    record.sites, record.antennas, record.site_cost = state.sites, state.antennas, state.site_cost
    record.changes, record.interference_cdb = state.changes, state.interference_cdb
    record.shape_sum, record.cells = state.shape_sum, state.cells
    record.uncovered, record.uncovered_uerl = state.points[state.nobody], state.load_uerl[state.nobody]
    record.overloaded, record.overload_uerl = state.overloaded, state.overload_uerl
    record.slots_used = state.slots_used
    kept, present = record.setting, state.setting
    for slot in range(state.slots_used):
        kept[slot] = present[slot]
