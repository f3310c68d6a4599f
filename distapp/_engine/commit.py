"""Makes the change on trial, and takes changes back."""

from distapp._engine.rules import site_of
from distapp._engine.setting import EMPTY, kind_of, mount_of
from distapp._engine.shape import shape_of, try_shape
from distapp._engine.state import CHUNK_SHIFT, ROWS_A_CHUNK, State
from distapp._engine.trial import try_change
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.lanes import PARTS, Lanes
from distapp._radio.interface import AFTER_NTH, BEST, BEST_SLOT, NTH, PLANES, SECOND, SECOND_SLOT, SERVER
from distapp._radio.models import commit_trial, lost_traffic_micro


@kernel
def commit(state: State) -> None:
    """Keep the change that was last tried. Call it at most once a trial."""
    trial = state.trial
    slot = trial.slot
    old = state.setting[slot]
    if trial.setting == old:
        return
    try_shape(state)
    if not state.journalled[slot]:
        state.journalled[slot] = 1
        state.journal_slot[state.journal_length], state.journal_setting[state.journal_length] = slot, old
        state.journal_length += 1
    commit_trial(state.radio)
    _commit_rows(state, slot)
    _commit_cells(state)
    _commit_slot(state, site_of(state, max(old, trial.setting)), slot)


@kernel
def apply(state: State, slot: int, setting: int) -> None:
    """Change a slot whatever the rules say. It is for what was scored before, so it is not counted."""
    try_change(state, slot, setting)
    commit(state)
    state.evaluations -= 1


@kernel
def mark(state: State) -> None:
    """Set the point that `roll_back` returns to."""
    for index in range(state.journal_length):
        state.journalled[state.journal_slot[index]] = 0
    state.journal_length = 0


@kernel
def roll_back(state: State) -> None:
    # Vacating comes first, so that no site is ever over its number of sectors.
    for vacating in range(1, -1, -1):
        for index in range(state.journal_length):
            slot, wanted = state.journal_slot[index], state.journal_setting[index]
            if vacating:
                wanted = state.setting[slot] if mount_of(state.setting[slot]) == mount_of(wanted) else EMPTY
            if wanted != state.setting[slot]:
                apply(state, slot, wanted)
    mark(state)


@inlined
def _commit_rows(state: State, slot: int) -> None:
    trial, reach = state.trial, 0
    for index in range(trial.links):
        rank = trial.link_rank[index]
        tile, place = trial.link_tile[index], slot * state.max_links + rank
        row, new = state.row_of[place], lanes.load(trial.link_levels, index)
        louder = lanes.larger(lanes.load(state.rows, row), new)
        if trial.link_heard[index]:
            if row == 0:
                row = state.row_of[place] = _add_row(state, tile, slot)
            lanes.store(state.rows, row, new)
            reach = rank + 1
        elif row:
            _drop_row(state, tile, row)
            state.row_of[place] = 0
        weakest_kept = lanes.load(state.top, tile * PLANES + AFTER_NTH)
        if lanes.at_least(louder, lanes.larger(weakest_kept, lanes.splat(1))):
            fold(state, tile)
    state.reach[slot] = reach


@inlined
def _row_place(state: State, tile: int, depth: int) -> int:
    return ((depth >> CHUNK_SHIFT) * state.tiles + tile) * ROWS_A_CHUNK + (depth & (ROWS_A_CHUNK - 1))


@inlined
def _add_row(state: State, tile: int, slot: int) -> int:
    row = state.free_row
    if row:
        state.free_row = state.row_slot[row]
    else:
        row = state.rows_used
        if row == state.max_rows:
            raise MemoryError("The plan's antennas are heard at more points than the evaluator can hold.")
        state.rows_used += 1
    state.row_slot[row] = slot
    depth = state.depth[tile]
    state.depth[tile] += 1
    while depth and state.row_slot[state.tile_rows[_row_place(state, tile, depth - 1)]] > slot:
        state.tile_rows[_row_place(state, tile, depth)] = state.tile_rows[_row_place(state, tile, depth - 1)]
        depth -= 1
    state.tile_rows[_row_place(state, tile, depth)] = row
    return row


@inlined
def _drop_row(state: State, tile: int, row: int) -> None:
    state.depth[tile] -= 1
    depth = state.depth[tile]
    carried = state.tile_rows[_row_place(state, tile, depth)]
    while carried != row:
        depth -= 1
        place = _row_place(state, tile, depth)
        carried, state.tile_rows[place] = state.tile_rows[place], carried
    state.row_slot[row], state.free_row = state.free_row, row


@inlined
def _sort_in(kept: Lanes, offered: Lanes) -> tuple[Lanes, Lanes]:
    return lanes.larger(kept, offered), lanes.smaller(kept, offered)


@kernel
def fold(state: State, tile: int) -> None:
    """Rank a tile's rows with a min/max network."""
    for part in range(PARTS):
        _fold_part(state, tile, part)


@inlined
def _fold_part(state: State, tile: int, part: int) -> None:
    """The five strongest stay in registers."""
    ranked, rank, rows, row_slot = state.ranked, state.rank, state.rows, state.row_slot
    first = second = third = fourth = fifth = lanes.splat_part(0)
    first_slot = second_slot = lanes.splat_part(state.unserved_slot)
    for place in range(5, rank + 1):
        lanes.store(ranked, place, first)
    tile_rows, depth = state.tile_rows, state.depth[tile]
    for chunk_depth in range(0, depth, ROWS_A_CHUNK):
        chunk = _row_place(state, tile, chunk_depth)
        for index in range(chunk, chunk + min(depth - chunk_depth, ROWS_A_CHUNK)):
            row = tile_rows[index]
            level, slot = lanes.load_part(rows, row * PARTS + part), lanes.splat_part(row_slot[row])
            second_slot = lanes.where_above(level, second, slot, second_slot)
            second_slot = lanes.where_above(level, first, first_slot, second_slot)
            first_slot = lanes.where_above(level, first, slot, first_slot)
            first, level = _sort_in(first, level)
            second, level = _sort_in(second, level)
            third, level = _sort_in(third, level)
            fourth, level = _sort_in(fourth, level)
            fifth, level = _sort_in(fifth, level)
            place = 5
            while place <= rank:
                kept, level = _sort_in(lanes.load_part(ranked, place), level)
                lanes.store(ranked, place, kept)
                place += 1
    lanes.store(ranked, 0, first)
    lanes.store(ranked, 1, second)
    lanes.store(ranked, 2, third)
    lanes.store(ranked, 3, fourth)
    lanes.store(ranked, 4, fifth)
    top, planes = state.top, tile * PLANES * PARTS + part
    lanes.store(top, planes + BEST * PARTS, first)
    lanes.store(top, planes + SECOND * PARTS, second)
    lanes.store(top, planes + BEST_SLOT * PARTS, first_slot)
    lanes.store(top, planes + SECOND_SLOT * PARTS, second_slot)
    lanes.store(top, planes + NTH * PARTS, lanes.load_part(ranked, rank - 1))
    lanes.store(top, planes + AFTER_NTH * PARTS, lanes.load_part(ranked, rank))


@inlined
def _commit_cells(state: State) -> None:
    trial = state.trial
    for index in range(trial.tiles):
        tile = trial.tile[index]
        server = lanes.load(trial.server, tile)
        lanes.store(state.top, tile * PLANES + SERVER, server)
        state.hole_lanes[tile] = state.reachable[tile] & lanes.equal(server, lanes.splat(state.unserved_slot))
    for index in range(trial.edges):
        state.boundary_lanes[trial.edge_tile[index]] = trial.edge_boundary[index]
    for index in range(trial.cells):
        slot = trial.cell[index]
        if slot == trial.slot and trial.setting != EMPTY:
            state.capacity[slot] = state.kinds.capacity[kind_of(trial.setting)]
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
    state.site_cost += trial.d_site_cost
    state.changes += trial.d_changes


@inlined
def _commit_slot(state: State, site: int, slot: int) -> None:
    old, new = state.setting[slot], state.trial.setting
    state.setting[slot] = new
    state.paid[site] += state.trial.d_site_cost
    first = site * state.limits.max_sectors
    end = first + state.sectors[site]
    if old == EMPTY:
        while end > first and state.site_slots[end - 1] > slot:
            state.site_slots[end] = state.site_slots[end - 1]
            end -= 1
        state.site_slots[end] = slot
        state.sectors[site] += 1
        state.antennas += 1
        state.slots_used = max(state.slots_used, slot + 1)
    elif new == EMPTY:
        for place in range(first, end - 1):
            if state.site_slots[place] >= slot:
                state.site_slots[place] = state.site_slots[place + 1]
        state.sectors[site] -= 1
        state.antennas -= 1
        state.free_from = max(min(state.free_from, slot), state.limits.reserved)
        while state.slots_used and state.setting[state.slots_used - 1] == EMPTY:
            state.slots_used -= 1
