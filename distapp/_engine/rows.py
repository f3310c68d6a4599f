"""A tile's rows, and the strongest levels that they fold to."""

from distapp._engine.state import CHUNK_SHIFT, ROWS_A_CHUNK, State
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.lanes import PARTS, Lanes
from distapp._radio.interface import AFTER_NTH, BEST, BEST_SLOT, NTH, PLANES, SECOND, SECOND_SLOT


@inlined
def _row_place(state: State, tile: int, depth: int) -> int:
    return ((depth >> CHUNK_SHIFT) * state.layer_tiles + tile) * ROWS_A_CHUNK + (depth & (ROWS_A_CHUNK - 1))


@inlined
def add_row(state: State, tile: int, slot: int) -> int:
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
def drop_row(state: State, tile: int, row: int) -> None:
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
