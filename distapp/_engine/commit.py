"""Makes the change on trial."""

from distapp._engine.gene import EMPTY, kind_of
from distapp._engine.journal import note_cell, note_slot, note_tile
from distapp._engine.rows import add_row, drop_row, fold
from distapp._engine.sectors import site_of
from distapp._engine.shape import shape_of, try_shape
from distapp._engine.slots import set_slot
from distapp._engine.state import State
from distapp._engine.trial import try_change, try_traffic
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._radio.interface import AFTER_NTH, PLANES, SERVER, map_tile
from distapp._radio.models import commit_trial, keeps_by_point, lost_traffic_micro


@kernel
def commit(state: State) -> None:
    """Keep the change that was last tried. Call it at most once a trial."""
    trial = state.trial
    slot = trial.slot
    old = state.gene[slot]
    if trial.gene == old:
        return
    try_shape(state)
    try_traffic(state)
    for index in range(trial.changed):
        note_slot(state, trial.changed_slot[index])
        state.reach[trial.changed_slot[index]] = 0
    if state.journal.recording and keeps_by_point(state.radio):
        for index in range(trial.links):
            note_tile(state, trial.link_tile[index])
            note_tile(state, map_tile(trial.link_tile[index], state.tiles))
    commit_trial(state.radio)
    _commit_rows(state)
    _commit_cells(state)
    site = site_of(state, max(old, trial.gene))
    state.paid[site] += trial.d_site_cost
    for index in range(trial.changed):
        set_slot(state, site, trial.changed_slot[index], trial.changed_gene[index])


@kernel
def apply(state: State, slot: int, gene: int) -> None:
    """Change a slot whatever the rules say. It is for what was scored before, so it is not counted."""
    try_change(state, slot, gene)
    commit(state)
    state.evaluations -= 1


@inlined
def _commit_rows(state: State) -> None:
    trial = state.trial
    for index in range(trial.links):
        slot, rank = trial.link_slot[index], trial.link_rank[index]
        tile, place = trial.link_tile[index], slot * state.max_links + rank
        row, new = state.row_of[place], lanes.load(trial.link_levels, index)
        louder = lanes.larger(lanes.load(state.rows, row), new)
        if trial.link_heard[index]:
            if row == 0:
                row = state.row_of[place] = add_row(state, tile, slot)
            lanes.store(state.rows, row, new)
            state.reach[slot] = rank + 1
        elif row:
            drop_row(state, tile, row)
            state.row_of[place] = 0
        weakest_kept = lanes.load(state.top, tile * PLANES + AFTER_NTH)
        if lanes.at_least(louder, lanes.larger(weakest_kept, lanes.splat(1))):
            note_tile(state, tile)
            fold(state, tile)


@inlined
def _commit_cells(state: State) -> None:
    trial = state.trial
    for index in range(trial.tiles):
        tile = trial.tile[index]
        note_tile(state, tile)
        lanes.store(state.top, tile * PLANES + SERVER, lanes.load(trial.server, tile))
        _commit_holes(state, map_tile(tile, state.tiles))
    for index in range(trial.edges):
        tile = trial.edge_tile[index]
        if state.boundary_lanes[tile] != trial.edge_boundary[index]:
            note_tile(state, tile)
            state.boundary_lanes[tile] = trial.edge_boundary[index]
    for index in range(trial.cells):
        slot = trial.cell[index]
        note_cell(state, slot)
        if slot == trial.slot and trial.gene != EMPTY:
            state.capacity[slot] = state.kinds.capacity[kind_of(trial.gene)]
        # Both are read before either is written: a radio model may make them one array.
        state.load[slot], state.cell_traffic_micro[slot] = (
            state.load[slot] + trial.d_load[slot],
            state.cell_traffic_micro[slot] + trial.d_traffic_micro[slot],
        )
        state.points[slot] += trial.d_points[slot]
        state.boundary[slot] += trial.d_boundary[slot]
        state.cell_shape[slot] = shape_of(state.points[slot], state.boundary[slot])
        lost = lost_traffic_micro(state.cell_traffic_micro[slot], state.load[slot], state.capacity[slot])
        lost_before, state.cell_overload_micro[slot] = state.cell_overload_micro[slot], lost
        state.overload_micro += lost - lost_before
        state.overloaded += int(lost > 0) - int(lost_before > 0)
    state.interference += trial.d_interference
    state.shape_sum += trial.d_shape_sum
    state.cells += trial.d_cells
    state.sites += trial.d_sites
    state.sectors += trial.d_sectors
    state.site_cost += trial.d_site_cost
    state.works_cost += trial.d_works_cost
    state.touched_sectors += trial.d_touched_sectors
    state.changes += trial.d_changes
    state.lost_micro += trial.d_lost_micro


@inlined
def _commit_holes(state: State, tile: int) -> None:
    holes, unserved = state.reachable[tile], lanes.splat(state.unserved_slot)
    for layer in range(state.layers):
        holes &= lanes.equal(lanes.load(state.trial.server, layer * state.tiles + tile), unserved)
    if holes != state.hole_lanes[tile]:
        note_tile(state, tile)
        state.hole_lanes[tile] = holes
