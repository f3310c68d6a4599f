"""The repair phase (section 4.2): seven operators and the hard cost."""

from distapp._engine.gene import EMPTY
from distapp._engine.journal import mark
from distapp._engine.sectors import NO_SLOT
from distapp._engine.state import State
from distapp._engine.totals import excess_load, points_short, traffic_short_micro
from distapp._jit.compiler import inlined, kernel
from distapp._jit.indirect import call_at
from distapp._jit.rng import below, between
from distapp._radio.interface import BEST_SLOT, SECOND_SLOT
from distapp._search.paper.edits import change, new_antenna, nudge
from distapp._search.paper.picking import any_antenna, at_point, cell_point, hole_point, overloaded_antenna
from distapp._search.paper.run import NO_POINT, REPAIRS, Run

UNDERLOADED = 0.9  # the share of its capacity below which an antenna has room
MOST_TURN_DEG = 45
MOST_TILT_DEG = 3


@inlined
def hard_cost(state: State) -> float:
    """Traffic loss plus uncovered points, beyond what `cover_target` lets go. It is 0 only if feasible."""
    lost_micro = state.overload_micro + max(traffic_short_micro(state), 0)
    return lost_micro / max(state.total_micro, 1) + max(points_short(state), 0)


@kernel
def repair_step(run: Run) -> None:
    """Apply a random repair operator, and keep the result unless its hard cost is higher."""
    state, operator = run.state, below(run.rng, REPAIRS)
    before = hard_cost(state)
    mark(state)
    apply_repair(run, operator)
    run.tries[operator] += 1
    run.successes[operator] += hard_cost(state) < before
    if hard_cost(state) > before:
        call_at(run.evaluator.roll_back, (state,))


@kernel
def apply_repair(run: Run, operator: int) -> None:
    if operator == 0:
        repair_traffic(run)
    elif operator == 1:
        repair_hole(run)
    elif operator == 2:
        decrease_power(run)
    elif operator == 3:
        increase_power(run)
    elif operator == 4:
        change_azimuth(run)
    elif operator == 5:
        change_tilt(run)
    else:
        dissipate_traffic(run)


@kernel
def repair_traffic(run: Run) -> None:
    slot, gene = new_antenna(run, cell_point(run, overloaded_antenna(run), True))
    if change(run, slot, gene):
        _relieve_overload(run, slot)


@kernel
def repair_hole(run: Run) -> None:
    slot, gene = new_antenna(run, hole_point(run))
    change(run, slot, gene)


@kernel
def decrease_power(run: Run) -> None:
    slot = overloaded_antenna(run)
    if slot != NO_SLOT:
        _relieve_overload(run, slot)


@kernel
def increase_power(run: Run) -> None:
    state, slot = run.state, _antenna_near_violation(run)
    if slot == NO_SLOT or state.load[slot] > UNDERLOADED * state.capacity[slot]:
        return
    while nudge(run, slot, 1, 0, 0):
        if excess_load(state, slot):
            nudge(run, slot, -1, 0, 0)
            return


@kernel
def change_azimuth(run: Run) -> None:
    slot = _antenna_near_violation(run)
    nudge(run, slot, 0, _either_way(run, MOST_TURN_DEG), 0)


@kernel
def change_tilt(run: Run) -> None:
    slot = _antenna_near_violation(run)
    nudge(run, slot, 0, 0, _either_way(run, MOST_TILT_DEG))


@kernel
def dissipate_traffic(run: Run) -> None:
    state, changed = run.state, True
    while changed:
        changed = False
        for slot in range(state.slots_used):
            if state.gene[slot] != EMPTY and excess_load(state, slot):
                changed |= nudge(run, slot, -1, 0, 0)


@inlined
def _relieve_overload(run: Run, slot: int) -> None:
    while excess_load(run.state, slot) and nudge(run, slot, -1, 0, 0):
        pass


@kernel
def _either_way(run: Run, most: int) -> int:
    """Not 0, and more often small than large."""
    return between(run.rng, 1, between(run.rng, 1, most)) * (2 * below(run.rng, 2) - 1)


@kernel
def _antenna_near_violation(run: Run) -> int:
    """One of the two strongest antennas at a point of a hole or of an overloaded cell."""
    state = run.state
    point = hole_point(run)
    if point == NO_POINT or (state.overloaded and below(run.rng, 2)):
        point = cell_point(run, overloaded_antenna(run), True)
    if point != NO_POINT:
        slot = at_point(state, SECOND_SLOT if below(run.rng, 2) else BEST_SLOT, point)
        if 0 <= slot < state.slots_used and state.gene[slot] != EMPTY:
            return slot
    return any_antenna(run)
