"""The cost and the constraints, for the network and for the change on trial."""

from distapp._engine.gene import EMPTY, kind_of
from distapp._engine.state import SHAPE_UNIT, State
from distapp._jit.compiler import inlined
from distapp._model.units import CDB_PER_DB


@inlined
def _linear_cost(state: State, site_cost: int, interference: int, changes: int) -> float:
    return (
        state.weight_sites * site_cost / state.units_a_site
        + state.weight_interference * interference / (CDB_PER_DB * state.focus_points)
        + state.weight_changes * changes
    )


@inlined
def _shape_cost(state: State, shape_sum: int, cells: int) -> float:
    return state.weight_shape * shape_sum / (SHAPE_UNIT * max(cells, 1))


@inlined
def cost(state: State) -> float:
    linear = _linear_cost(state, state.site_cost + state.works_cost, state.interference, state.changes)
    return linear + _shape_cost(state, state.shape_sum, state.cells)


@inlined
def cost_change_without_shape(state: State) -> float:
    trial = state.trial
    return _linear_cost(state, trial.d_site_cost + trial.d_works_cost, trial.d_interference, trial.d_changes)


@inlined
def shape_cost_change(state: State) -> float:
    """Valid after `try_shape`."""
    after = _shape_cost(state, state.shape_sum + state.trial.d_shape_sum, state.cells + state.trial.d_cells)
    return after - _shape_cost(state, state.shape_sum, state.cells)


@inlined
def loss_of(state: State, unserved_micro: int, interference: int) -> float:
    """A re-tune's loss is linear in both, so this also gives its change."""
    unserved = state.weight_unserved * 100 * unserved_micro / max(state.total_micro, 1)
    return unserved + _linear_cost(state, 0, interference, 0)


@inlined
def loss(state: State) -> float:
    unserved_micro = state.cell_traffic_micro[state.unserved_slot] + state.overload_micro
    return loss_of(state, unserved_micro, state.interference)


@inlined
def excess_load(state: State, slot: int) -> int:
    return max(state.load[slot] - state.capacity[slot], 0)


@inlined
def capacity_after(state: State, slot: int) -> int:
    trial = state.trial
    is_refitted = slot == trial.slot and trial.gene != EMPTY
    return state.kinds.capacity[kind_of(trial.gene)] if is_refitted else state.capacity[slot]


@inlined
def points_short(state: State) -> int:
    """How many more points `cover_target` needs; negative if there are some to spare."""
    return state.points[state.unserved_slot] - state.unreachable - state.spare_points


@inlined
def traffic_short_micro(state: State) -> int:
    """Against the target for the traffic's cover or the limit on what is lost, whichever is worse."""
    return traffic_short_after(state, 0, 0)


@inlined
def traffic_short_after(state: State, more_uncovered_micro: int, more_lost_micro: int) -> int:
    uncovered_micro = state.cell_traffic_micro[state.unserved_slot] + more_uncovered_micro
    short_micro = uncovered_micro - state.unreachable_micro - state.spare_micro
    return max(short_micro, state.lost_micro + more_lost_micro - state.most_lost_micro)


@inlined
def feasible(state: State) -> bool:
    return state.overloaded == 0 and points_short(state) <= 0 and traffic_short_micro(state) <= 0
