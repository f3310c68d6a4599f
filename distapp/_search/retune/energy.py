"""What a re-tune's annealer minimises, in place of a plan's cost and penalties.

    energy = loss + charges for touched sectors, price and changed cells + weights * (harm, worsening)

*Harm* is overload in a cell that had none on air, and lost demand beyond its limit. Only a compound move may
pass through it. *Worsening* is more load in a cell that was overloaded already. The loss hardly sees that,
but a planner does.
"""

from distapp._engine.commit import commit
from distapp._engine.rules import allowed
from distapp._engine.state import State
from distapp._engine.totals import capacity_after, loss_of
from distapp._engine.trial import try_change, try_traffic
from distapp._jit.compiler import inlined, kernel
from distapp._radio.models import lost_traffic_micro
from distapp._search.anneal.annealer import Annealer, Charges


@kernel
def attempt_retune(annealer: Annealer, slot: int, gene: int, limit: float) -> bool:
    """Takes the place of `annealer.attempt_kernel`."""
    state, trial, charges = annealer.state, annealer.state.trial, annealer.charges
    annealer.steps += 1
    if not allowed(state, slot, gene):
        return False
    try_change(state, slot, gene)
    more_micro, more_harms, penalty = _overload_change(state, charges)
    lost_before, lost_after = state.lost_micro, state.lost_micro + trial.d_lost_micro
    over_before, over = (
        max(lost_before - state.most_lost_micro, 0),
        max(lost_after - state.most_lost_micro, 0),
    )
    more_harms += int(over > 0) - int(over_before > 0)
    penalty += charges.harm * (over - over_before) / (state.most_lost_micro + over + over_before + 1)
    if more_harms > 0 and not state.journal.recording:
        return False
    rise = loss_of(state, trial.d_uncovered_micro + more_micro, trial.d_interference)
    rise += charges.sector * trial.d_touched_sectors + charges.cell * trial.d_changes
    rise += charges.price * (trial.d_site_cost + trial.d_works_cost) + penalty
    if rise >= limit:
        return False
    commit(state)
    annealer.energy += rise
    charges.harms += more_harms
    return True


@inlined
def _overload_change(state: State, charges: Charges) -> tuple[int, int, float]:
    """In the traffic that is not carried, in the number of harmed cells, and in the penalty for overload."""
    trial, more_micro, more_harms, penalty = state.trial, 0, 0, 0.0
    for index in range(trial.cells):
        slot = trial.cell[index]
        load, capacity = state.load[slot] + trial.d_load[slot], capacity_after(state, slot)
        excess, old_excess = max(load - capacity, 0), max(state.load[slot] - state.capacity[slot], 0)
        if excess or old_excess:
            try_traffic(state)
            traffic_micro = state.cell_traffic_micro[slot] + trial.d_traffic_micro[slot]
            more_micro += lost_traffic_micro(traffic_micro, load, capacity) - state.cell_overload_micro[slot]
            on_air = charges.excess_on_air[slot]
            more_harms += 0 if on_air else int(excess > 0) - int(old_excess > 0)
            worse = max(excess - on_air, 0) / max(capacity, 1) - max(old_excess - on_air, 0) / max(
                state.capacity[slot], 1
            )
            penalty += worse * (charges.worsening if on_air else charges.harm)
    return more_micro, more_harms, penalty
