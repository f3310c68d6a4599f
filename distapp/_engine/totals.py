"""The cost and the constraints, for the network and for the change on trial."""

from distapp._engine.setting import EMPTY, kind_of
from distapp._engine.state import COST_UNIT, SHAPE_UNIT, State
from distapp._jit.compiler import inlined
from distapp._model.units import CDB_PER_DB


@inlined
def _linear_cost(state: State, site_cost: int, interference_cdb: int, changes: int) -> float:
    return (
        state.weight_sites * site_cost / COST_UNIT
        + state.weight_interference * interference_cdb / (CDB_PER_DB * state.service_points)
        + state.weight_changes * changes
    )


@inlined
def _shape_cost(state: State, shape_sum: int, cells: int) -> float:
    return state.weight_shape * shape_sum / (SHAPE_UNIT * max(cells, 1))


@inlined
def cost(state: State) -> float:
    linear = _linear_cost(state, state.site_cost, state.interference_cdb, state.changes)
    return linear + _shape_cost(state, state.shape_sum, state.cells)


@inlined
def cost_change_without_shape(state: State) -> float:
    trial = state.trial
    return _linear_cost(state, trial.d_site_cost, trial.d_interference_cdb, trial.d_changes)


@inlined
def shape_cost_change(state: State) -> float:
    """Valid after `try_shape`."""
    after = _shape_cost(state, state.shape_sum + state.trial.d_shape_sum, state.cells + state.trial.d_cells)
    return after - _shape_cost(state, state.shape_sum, state.cells)


@inlined
def excess_uerl(state: State, slot: int) -> int:
    return max(state.load_uerl[slot] - state.capacity_uerl[slot], 0)


@inlined
def excess_on_trial_uerl(state: State, slot: int) -> int:
    trial, capacity_uerl = state.trial, state.capacity_uerl[slot]
    if slot == trial.slot and trial.setting != EMPTY:
        capacity_uerl = state.kinds.capacity_uerl[kind_of(trial.setting)]
    return max(state.load_uerl[slot] + trial.d_load_uerl[slot] - capacity_uerl, 0)


@inlined
def points_short(state: State) -> int:
    """How many more points `cover_target` needs; negative if there are some to spare."""
    return state.points[state.nobody] - state.unreachable - state.spare_points


@inlined
def traffic_short_micro(state: State) -> int:
    return state.load_uerl[state.nobody] - state.unreachable_uerl - state.spare_uerl


@inlined
def feasible(state: State) -> bool:
    return state.overloaded == 0 and points_short(state) <= 0 and traffic_short_micro(state) <= 0
