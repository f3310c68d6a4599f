"""Scores a change to one cell without making it. The other cells of its sector follow its hardware."""

from distapp._engine.gene import EMPTY, sector_of
from distapp._engine.levels import try_levels
from distapp._engine.prices import changes_at, site_cost_with, works_change
from distapp._engine.sectors import gene_after, moves_hardware, placed, site_of, slot_at
from distapp._engine.servers import move_points
from distapp._engine.state import State
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._radio.interface import PLANES, SERVER, list_cell
from distapp._radio.models import complete_trial, weigh_trial


@kernel
def try_change(state: State, slot: int, gene: int) -> None:
    """Fill `state.trial`, but for `try_shape` and `try_traffic`.

    An occupied slot keeps its mount, sector and layer, or becomes EMPTY.
    """
    trial, old, gene = state.trial, state.gene[slot], placed(state, slot, gene)
    _forget_trial(state)
    state.evaluations += 1
    trial.slot, trial.gene = slot, gene
    if max(old, gene) == EMPTY:
        return
    site = site_of(state, max(old, gene))
    _try_site_totals(state, site, slot, gene)
    _list_change(state, slot, gene)
    for place in range(state.site_cells[site] if moves_hardware(state, old, gene) else 0):
        other_slot = slot_at(state, site, place)
        if other_slot != slot and sector_of(state.gene[other_slot]) == sector_of(gene):
            _list_change(state, other_slot, gene_after(state, other_slot, slot, gene))
    for index in range(trial.changed):
        first_index = trial.tiles
        try_levels(state, trial.changed_slot[index], trial.changed_gene[index])
        move_points(state, trial.changed_slot[index], first_index)
    trial.d_points[state.unserved_slot] = trial.d_uncovered
    trial.d_traffic_micro[state.unserved_slot] = trial.d_uncovered_micro
    trial.reshaped_cells = trial.cells
    complete_trial(state.radio)


@inlined
def try_traffic(state: State) -> None:
    """Complete the cells' `d_traffic_micro`. It is a step of its own since few trials need it."""
    if not state.trial.weighed:
        state.trial.weighed = 1
        weigh_trial(state.radio)


@inlined
def _forget_trial(state: State) -> None:
    trial = state.trial
    for index in range(trial.tiles):
        tile = trial.tile[index]
        trial.changed_lanes[tile] = 0
        lanes.store(trial.server, tile, lanes.load(state.top, tile * PLANES + SERVER))
    for index in range(trial.cells):
        slot = trial.cell[index]
        trial.cell_listed[slot] = trial.d_points[slot] = trial.d_boundary[slot] = 0
        trial.d_load[slot] = trial.d_traffic_micro[slot] = 0
    trial.changed = trial.links = trial.tiles = trial.cells = trial.reshaped_cells = 0
    trial.shaped = trial.weighed = trial.d_interference = 0
    trial.d_uncovered = trial.d_uncovered_micro = trial.d_lost_micro = 0
    trial.d_sites = trial.d_sectors = trial.d_site_cost = trial.d_changes = 0
    trial.d_holes = 0.0


@inlined
def _list_change(state: State, slot: int, gene: int) -> None:
    trial = state.trial
    trial.changed_slot[trial.changed], trial.changed_gene[trial.changed] = slot, gene
    trial.changed += 1
    list_cell(trial, slot)


@inlined
def _try_site_totals(state: State, site: int, slot: int, gene: int) -> None:
    trial, old = state.trial, state.gene[slot]
    if (old == EMPTY) != (gene == EMPTY):
        sign, fellows = 1 if old == EMPTY else -1, 0
        for place in range(state.site_cells[site] if state.layers > 1 else 0):
            other_slot = slot_at(state, site, place)
            fellows += other_slot != slot and sector_of(state.gene[other_slot]) == sector_of(max(old, gene))
        trial.d_sites = sign * (state.site_cells[site] == (old != EMPTY))
        trial.d_sectors = sign * (not fellows)
        trial.d_site_cost = site_cost_with(state, site, slot, gene) - state.paid[site]
    trial.d_works_cost, trial.d_touched_sectors = works_change(state, site, slot, gene)
    if state.limits.expanding:
        trial.d_changes = changes_at(state, site, slot, gene) - changes_at(state, site, slot, old)
