"""A copy of a network's antennas and totals, cheap enough to take inside the search loop."""

import numpy as np
from numpy.typing import NDArray

from distapp._engine.state import State
from distapp._engine.totals import cost, feasible, loss
from distapp._jit.compiler import inlined, kernel
from distapp._jit.struct import Struct


class Record(Struct):
    # The two that it is ranked by, as in `Score.rank`. The first is 0 if it is feasible, or a re-tune's loss.
    unserved: float
    cost: float
    feasible: int
    sites: int
    antennas: int
    sectors: int
    site_cost: int
    works_cost: int
    lost_micro: int
    changes: int
    interference: int
    shape_sum: int
    cells: int
    uncovered: int
    uncovered_micro: int
    overloaded: int
    overload_micro: int
    slots_used: int
    gene: NDArray[np.int64]


def blank_record(state: State) -> Record:
    """A record that any network beats."""
    return Record(unserved=np.inf, cost=np.inf, gene=np.zeros(state.unserved_slot, np.int64))


@inlined
def _unserved(state: State) -> float:
    if state.limits.steps.apply:
        return loss(state)
    if feasible(state):
        return 0.0
    lost_micro = state.cell_traffic_micro[state.unserved_slot] + state.overload_micro
    holes = state.points[state.unserved_slot] - state.unreachable
    return lost_micro / max(state.total_micro, 1) + holes / max(state.service_points - state.unreachable, 1)


@inlined
def _cost(state: State) -> float:
    if state.limits.steps.apply:
        return float(state.site_cost + state.works_cost if state.tariff.applies else state.changes)
    return cost(state)


@inlined
def keep_if_better(record: Record, state: State) -> bool:
    if record.feasible and not feasible(state) and not state.limits.steps.apply:
        return False
    unserved = _unserved(state)
    better = unserved < record.unserved or (unserved == record.unserved and _cost(state) < record.cost)
    if better:
        keep(record, state)
    return better


@kernel
def keep(record: Record, state: State) -> None:
    record.unserved, record.cost, record.feasible = _unserved(state), _cost(state), feasible(state)
    record.sites, record.antennas, record.site_cost = state.sites, state.antennas, state.site_cost
    record.sectors, record.works_cost, record.lost_micro = state.sectors, state.works_cost, state.lost_micro
    record.changes, record.interference = state.changes, state.interference
    record.shape_sum, record.cells = state.shape_sum, state.cells
    record.uncovered, record.uncovered_micro = (
        state.points[state.unserved_slot],
        state.cell_traffic_micro[state.unserved_slot],
    )
    record.overloaded, record.overload_micro = state.overloaded, state.overload_micro
    record.slots_used = state.slots_used
    kept, present = record.gene, state.gene
    for slot in range(state.slots_used):
        kept[slot] = present[slot]
