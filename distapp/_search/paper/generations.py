"""The loop of section 4: repair until the network is feasible, then climb."""

from distapp._engine.gene import EMPTY, mount_of
from distapp._engine.record import keep_if_better
from distapp._engine.totals import cost, feasible
from distapp._jit.compiler import inlined, kernel
from distapp._jit.indirect import call_at
from distapp._jit.rng import below
from distapp._search.paper.climb import apply_climb
from distapp._search.paper.repair import repair_step
from distapp._search.paper.run import CLIMBS, REPAIRS, Run

LOCAL_REPAIR_STEPS = 100


@kernel
def evolve(run: Run, generations: int) -> None:
    for _ in range(generations):
        if feasible(run.state):
            climb_step(run)
        else:
            repair_step(run)
        keep_if_better(run.best, run.state)
        run.generations += 1


@inlined
def climb_step(run: Run) -> None:
    """Apply a random climb operator and local repair; keep a feasible result whose soft cost is no higher."""
    state, operator = run.state, below(run.rng, CLIMBS)
    before, parent_slots = cost(state), state.slots_used
    for slot in range(parent_slots):
        run.parent[slot] = state.gene[slot]
    apply_climb(run, operator)
    local_repair(run)
    run.tries[REPAIRS + operator] += 1
    if feasible(state) and cost(state) <= before:
        run.successes[REPAIRS + operator] += cost(state) < before
    else:
        _return_to_parent(run, parent_slots)


@inlined
def local_repair(run: Run) -> None:
    """It is local because the repair operators work where a constraint is broken."""
    steps = 0
    while steps < LOCAL_REPAIR_STEPS and not feasible(run.state):
        repair_step(run)
        steps += 1


@inlined
def _return_to_parent(run: Run, parent_slots: int) -> None:
    """The engine's journal cannot do it: each repair step starts that anew."""
    state = run.state
    for slot in range(state.slots_used):
        moved = slot >= parent_slots or mount_of(state.gene[slot]) != mount_of(run.parent[slot])
        if moved and state.gene[slot] != EMPTY:
            call_at(run.evaluator.apply, (state, slot, EMPTY))
    for slot in range(parent_slots):
        if state.gene[slot] != run.parent[slot]:
            call_at(run.evaluator.apply, (state, slot, run.parent[slot]))
