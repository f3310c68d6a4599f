"""What the change on trial does to the cells' boundaries."""

import math

from distapp._engine.state import HERE, NORTH, OUTSIDE, SHAPE_UNIT, SOUTH, State
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.lanes import Lanes
from distapp._model.grid import LANES
from distapp._radio.interface import PLANES, SERVER, list_cell

SPECK_SHAPE = 8  # the least that a cell without an interior scores: that of a 3 x 3 block

_FIRST_ROW, _FIRST_COLUMN = 0xFF, 0x0101010101010101
_ROWS = _FIRST_ROW, -1, -1 << 56
_COLUMNS = _FIRST_COLUMN, -1, (_FIRST_COLUMN << 7) - 2**64
# For each tile of `State.beside`: the lanes that touch it.
_TOUCHING = tuple(row & column for row in _ROWS for column in _COLUMNS)


@inlined
def shape_of(points: int, boundary: int) -> int:
    """A cell's shape factor in SHAPE_UNIT; 0 for an empty cell."""
    if points > boundary:
        return int(SHAPE_UNIT * boundary / math.sqrt(points - boundary) + 0.5)
    return SHAPE_UNIT * max(boundary, SPECK_SHAPE) if points else 0


@kernel
def try_shape(state: State) -> None:
    """Complete `state.trial`. It is a step of its own since many trials are lost without it."""
    trial = state.trial
    if trial.shaped:
        return
    all_reshaped = trial.reshaped_cells == trial.cells
    edges, edge_listed, edge_tile = 0, trial.edge_listed, trial.edge_tile
    for index in range(trial.tiles):
        tile = trial.tile[index]
        changed = trial.changed_lanes[tile]
        for way in range(9):
            near = state.beside[9 * tile + way]
            fresh = (changed & _TOUCHING[way] != 0) & (edge_listed[near] == 0)
            edge_listed[near] |= fresh
            edge_tile[edges] = near
            edges += fresh

    for index in range(edges):
        tile = edge_tile[index]
        edge_listed[tile] = 0
        before, after = state.boundary_lanes[tile], _boundary_lanes(state, tile)
        trial.edge_boundary[index] = after
        changed = trial.changed_lanes[tile]
        _count_boundary(state, state.top, tile * PLANES + SERVER, before & (changed | ~after), -1)
        _count_boundary(state, trial.server, tile, after & (changed | ~before), 1)

    if all_reshaped:
        trial.reshaped_cells = trial.cells
    trial.edges, trial.shaped, trial.d_shape_sum, trial.d_cells = edges, 1, 0, 0
    for index in range(trial.cells):
        slot = trial.cell[index]
        if slot != state.unserved_slot and (trial.d_points[slot] or trial.d_boundary[slot]):
            points = state.points[slot] + trial.d_points[slot]
            trial.d_shape_sum += shape_of(points, state.boundary[slot] + trial.d_boundary[slot])
            trial.d_shape_sum -= state.cell_shape[slot]
            trial.d_cells += int(points > 0) - int(state.points[slot] > 0)


@inlined
def _count_boundary(state: State, servers: Lanes, row: int, counted: int, sign: int) -> None:
    trial, server = state.trial, lanes.load(servers, row)
    while counted:
        slot = servers[row * LANES + lanes.first_lane(counted)]
        group = counted & lanes.equal(server, lanes.splat(slot))
        counted &= ~group
        list_cell(trial, slot)
        trial.d_boundary[slot] += sign * lanes.count(group)


@inlined
def _boundary_lanes(state: State, tile: int) -> int:
    """A point is on a boundary if the least and the greatest server in its 3 x 3 block differ."""
    north_high, north_low = _across(state, 9 * tile + NORTH)
    high, low = _across(state, 9 * tile + HERE)
    south_high, south_low = _across(state, 9 * tile + SOUTH)
    high = lanes.larger(
        high, lanes.larger(lanes.to_north(high, north_high), lanes.to_south(high, south_high))
    )
    low = lanes.smaller_unsigned(
        low, lanes.smaller_unsigned(lanes.to_north(low, north_low), lanes.to_south(low, south_low))
    )
    return lanes.unequal(high, low) & lanes.unequal(
        lanes.load(state.trial.server, tile), lanes.splat(OUTSIDE)
    )


@inlined
def _across(state: State, middle: int) -> tuple[Lanes, Lanes]:
    server, beside = state.trial.server, state.beside
    own = lanes.load(server, beside[middle])
    west = lanes.to_west(own, lanes.load(server, beside[middle - 1]))
    east = lanes.to_east(own, lanes.load(server, beside[middle + 1]))
    high = lanes.larger(own, lanes.larger(west, east))
    return high, lanes.smaller_unsigned(own, lanes.smaller_unsigned(west, east))
