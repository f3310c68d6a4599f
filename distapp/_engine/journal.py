"""Takes a series of changes back.

From `mark` on, a commit first copies each slot, tile and cell that it is the first to touch. Rolling back
puts the copies in place, which costs far less than scoring the changes in reverse.
"""

from distapp._engine.gene import EMPTY, mount_of
from distapp._engine.prices import site_cost_with
from distapp._engine.rows import add_row, drop_row
from distapp._engine.sectors import layer_of, site_of
from distapp._engine.slots import set_slot
from distapp._engine.state import CELL_FIELDS, State
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._radio.interface import PLANES, SERVER
from distapp._radio.models import restore_tile, save_tile


@kernel
def mark(state: State) -> None:
    """Set the point that `roll_back` returns to."""
    journal = state.journal
    unmark(state)
    journal.recording, journal.sites, journal.site_cost = 1, state.sites, state.site_cost
    journal.sectors, journal.works_cost = state.sectors, state.works_cost
    journal.touched_sectors, journal.lost_micro = state.touched_sectors, state.lost_micro
    journal.changes, journal.interference = state.changes, state.interference
    journal.shape_sum, journal.nonempty_cells = state.shape_sum, state.cells
    journal.overloaded, journal.overload_micro = state.overloaded, state.overload_micro


@kernel
def unmark(state: State) -> None:
    """Keep the changes, and record no more."""
    journal = state.journal
    for index in range(journal.slots):
        journal.has_slot[journal.slot[index]] = 0
    for index in range(journal.tiles):
        journal.has_tile[journal.tile[index]] = 0
    for index in range(journal.cells):
        journal.has_cell[journal.cell[index]] = 0
    journal.recording = journal.slots = journal.tiles = journal.cells = 0


@inlined
def note_slot(state: State, slot: int) -> None:
    journal = state.journal
    if not journal.recording or journal.has_slot[slot]:
        return
    index = journal.slots
    end = journal.rows_start[index]
    journal.has_slot[slot], journal.slot[index], journal.gene[index] = 1, slot, state.gene[slot]
    for rank in range(state.reach[slot]):
        row = state.row_of[slot * state.max_links + rank]
        if row:
            journal.row_rank[end] = rank
            lanes.store(journal.rows, end, lanes.load(state.rows, row))
            end += 1
    journal.slots, journal.rows_start[index + 1] = index + 1, end


@inlined
def note_tile(state: State, tile: int) -> None:
    if state.journal.recording and not state.journal.has_tile[tile]:
        _copy_tile(state, tile)


@kernel
def _copy_tile(state: State, tile: int) -> None:
    journal, index = state.journal, state.journal.tiles
    journal.has_tile[tile], journal.tile[index], journal.tiles = 1, tile, index + 1
    journal.boundary_lanes[index] = state.boundary_lanes[tile]
    if tile < state.tiles:  # what all layers share is saved with the first
        journal.hole_lanes[index] = state.hole_lanes[tile]
    for plane in range(PLANES):
        lanes.store(journal.top, index * PLANES + plane, lanes.load(state.top, tile * PLANES + plane))
    save_tile(state.radio, tile, index)


@inlined
def note_cell(state: State, slot: int) -> None:
    journal = state.journal
    if not journal.recording or journal.has_cell[slot]:
        return
    values, at = journal.cell_values, journal.cells * CELL_FIELDS
    journal.has_cell[slot], journal.cell[journal.cells] = 1, slot
    journal.cells += 1
    values[at], values[at + 1], values[at + 2] = state.load[slot], state.capacity[slot], state.points[slot]
    values[at + 3], values[at + 4] = state.cell_traffic_micro[slot], state.cell_overload_micro[slot]
    values[at + 5], values[at + 6] = state.boundary[slot], state.cell_shape[slot]


@kernel
def roll_back(state: State) -> None:
    """Return to the last `mark`, and record no more."""
    journal = state.journal
    if not journal.recording:
        return
    # Vacating comes first, so that no site is ever over its number of sectors.
    for index in range(journal.slots):
        _drop_new_rows(state, index)
        if _has_moved(state, index):
            _put(state, journal.slot[index], EMPTY)
    for index in range(journal.slots):
        _put(state, journal.slot[index], journal.gene[index])
        _restore_rows(state, index)
    for index in range(journal.tiles):
        tile = journal.tile[index]
        state.boundary_lanes[tile] = journal.boundary_lanes[index]
        if tile < state.tiles:
            state.hole_lanes[tile] = journal.hole_lanes[index]
        for plane in range(PLANES):
            lanes.store(state.top, tile * PLANES + plane, lanes.load(journal.top, index * PLANES + plane))
        lanes.store(state.trial.server, tile, lanes.load(state.top, tile * PLANES + SERVER))
        restore_tile(state.radio, tile, index)
    for index in range(journal.cells):
        values, at, slot = journal.cell_values, index * CELL_FIELDS, journal.cell[index]
        state.load[slot], state.capacity[slot], state.points[slot] = (
            values[at],
            values[at + 1],
            values[at + 2],
        )
        state.cell_traffic_micro[slot], state.cell_overload_micro[slot] = values[at + 3], values[at + 4]
        state.boundary[slot], state.cell_shape[slot] = values[at + 5], values[at + 6]
    state.sites, state.site_cost = journal.sites, journal.site_cost
    state.sectors, state.works_cost = journal.sectors, journal.works_cost
    state.touched_sectors, state.lost_micro = journal.touched_sectors, journal.lost_micro
    state.changes, state.interference = journal.changes, journal.interference
    state.shape_sum, state.cells = journal.shape_sum, journal.nonempty_cells
    state.overloaded, state.overload_micro = journal.overloaded, journal.overload_micro
    unmark(state)


@inlined
def _has_moved(state: State, index: int) -> bool:
    """Whether the slot has other links or another layer than at the mark."""
    now, then = state.gene[state.journal.slot[index]], state.journal.gene[index]
    return mount_of(now) != mount_of(then) or (now != EMPTY and layer_of(state, now) != layer_of(state, then))


@inlined
def _layer_tile(state: State, slot: int, rank: int) -> int:
    gene, links = state.gene[slot], state.links
    return layer_of(state, gene) * state.tiles + links.tile[links.mount_start[mount_of(gene)] + rank]


@inlined
def _put(state: State, slot: int, gene: int) -> None:
    if gene != state.gene[slot]:
        site = site_of(state, max(gene, state.gene[slot]))
        state.paid[site] = site_cost_with(state, site, slot, gene)
        set_slot(state, site, slot, gene)


@inlined
def _drop_new_rows(state: State, index: int) -> None:
    """Those of the slot that it did not have at the mark."""
    journal, slot = state.journal, state.journal.slot[index]
    saved, end = journal.rows_start[index], journal.rows_start[index + 1]
    if _has_moved(state, index):
        saved = end
    for rank in range(state.reach[slot]):
        place = slot * state.max_links + rank
        if saved < end and journal.row_rank[saved] == rank:
            saved += 1
        elif state.row_of[place]:
            drop_row(state, _layer_tile(state, slot, rank), state.row_of[place])
            state.row_of[place] = 0


@inlined
def _restore_rows(state: State, index: int) -> None:
    journal, slot, rank = state.journal, state.journal.slot[index], -1
    for saved in range(journal.rows_start[index], journal.rows_start[index + 1]):
        rank = journal.row_rank[saved]
        place = slot * state.max_links + rank
        if not state.row_of[place]:
            state.row_of[place] = add_row(state, _layer_tile(state, slot, rank), slot)
        lanes.store(state.rows, state.row_of[place], lanes.load(journal.rows, saved))
    state.reach[slot] = rank + 1
