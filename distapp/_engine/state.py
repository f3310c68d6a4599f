"""The memory of a network, as kernels see it.

Antennas sit in numbered slots, and a tie goes to the lower slot. A *level* is a field strength in 0.01 dB
above `floor_cdb`, or 0 if it is no higher; the floor lies below all that can serve or interfere.
"""

import numpy as np
from numpy.typing import NDArray

from distapp._engine.diagrams import Kinds
from distapp._jit.struct import Struct

MAX_SLOTS = 32_000  # slots travel in int16 lanes
OUTSIDE = -32_768  # the server of a lane that is no service point: least if signed, above any slot if not
SHAPE_UNIT = 2**36  # sums are kept as integers so that they do not depend on the order of the changes
COST_UNIT = 10**6

# The planes of `State.top`. LAST_HANDOVER is the weakest level that does not interfere.
BEST, LAST_HANDOVER, FIRST_INTERFERER, SECOND, BEST_SLOT, SECOND_SLOT, THRESHOLD, SERVER = range(8)
PLANES = 8
# The order of `State.beside`.
NORTH_WEST, NORTH, NORTH_EAST, WEST, HERE, EAST, SOUTH_WEST, SOUTH, SOUTH_EAST = range(9)
CHUNK_SHIFT = 4
ROWS_A_CHUNK = 1 << CHUNK_SHIFT


class Limits(Struct):
    """The planner's rules. The first `reserved` slots belong to the existing antennas."""

    max_sectors: int
    max_sites: int
    budget: int  # in COST_UNIT
    min_angle_deg: int
    expanding: int
    reserved: int
    original: NDArray[np.int64]  # by reserved slot: its setting
    locked_bits: NDArray[np.int64]  # by reserved slot
    original_slots: NDArray[np.int32]  # (sites, max_sectors), padded with -1
    required: NDArray[np.int8]  # by site
    forbidden: NDArray[np.int8]


class Trial(Struct):
    """The change that was last tried. Each `d_` is what it would add."""

    slot: int
    setting: int
    d_interference_cdb: int
    d_holes: float
    d_sites: int
    d_site_cost: int
    d_changes: int
    shaped: int  # whether the next two and `d_boundary` are worked out
    d_shape_sum: int
    d_cells: int

    links: int  # links at which the antenna's row changes, by their rank within the site
    link_rank: NDArray[np.int32]
    link_heard: NDArray[np.int8]
    link_levels: NDArray[np.int16]

    tiles: int  # tiles in which a server changes
    tile: NDArray[np.int32]
    changed_lanes: NDArray[np.int64]  # by tile
    server: NDArray[np.int16]  # (tiles + 1, 64): the servers, were the change kept

    edges: int  # tiles in which a boundary may change
    edge_tile: NDArray[np.int32]
    edge_boundary: NDArray[np.int64]
    edge_listed: NDArray[np.int8]  # by tile

    cells: int  # slots whose cell changes, `nobody` included
    cell: NDArray[np.int32]
    cell_listed: NDArray[np.int8]  # this and the rest are by slot
    d_load_uerl: NDArray[np.int64]
    d_points: NDArray[np.int64]
    d_boundary: NDArray[np.int64]


class State(Struct):
    kinds: Kinds
    limits: Limits
    trial: Trial

    # The problem.
    tiles: int
    candidates: int
    service_points: int
    sensitivity_level: int
    floor_cdb: int
    handover_signals: int
    unreachable: int
    unreachable_uerl: int
    spare_points: int
    spare_uerl: int
    total_uerl: int
    weight_sites: float
    weight_interference: float
    weight_shape: float
    weight_changes: float
    traffic_micro: NDArray[np.int64]  # (tiles, 64)
    reachable: NDArray[np.int64]  # by tile: a mask
    beside: NDArray[np.int32]  # (tiles, 9); the extra tile number `tiles` stands for any that is absent
    cost_of_site: NDArray[np.int64]  # in COST_UNIT

    # The instance's `Links`, shared and read-only.
    max_links: int
    mount_start: NDArray[np.int64]
    link_tile: NDArray[np.int32]
    least_loss_cdb: NDArray[np.int16]
    elevation_low_ddeg: NDArray[np.int16]
    elevation_span_ddeg: NDArray[np.int16]
    bearing_low_deg: NDArray[np.int16]
    bearing_span_deg: NDArray[np.int16]
    link_lanes: NDArray[np.int16]

    # Antennas. The cell arrays have an extra slot, `nobody`, for the uncovered points.
    nobody: int
    slots_used: int  # one more than the highest slot in use
    free_from: int  # no unreserved slot below it is empty
    setting: NDArray[np.int64]
    sectors: NDArray[np.int32]  # by site: how many antennas it carries
    site_slots: NDArray[np.int32]  # (sites, max_sectors), in rising order
    capacity_uerl: NDArray[np.int64]
    load_uerl: NDArray[np.int64]
    points: NDArray[np.int64]
    boundary: NDArray[np.int64]
    cell_shape: NDArray[np.int64]  # in SHAPE_UNIT; 0 for an empty cell

    # An antenna has a row of 64 levels for each tile that it is heard in. Row 0 is all zeros.
    rows: NDArray[np.int16]
    max_rows: int
    rows_used: int
    free_row: int  # the head of a chain through `row_slot`, or 0
    row_slot: NDArray[np.int32]
    row_of: NDArray[np.int32]  # (slots, max_links)
    reach: NDArray[np.int32]  # by slot: one more than the rank of its last link with a row
    depth: NDArray[np.int32]  # by tile: how many rows it has
    tile_rows: NDArray[np.int32]  # (chunks, tiles, ROWS_A_CHUNK), by rising slot; unused chunks cost nothing

    # What the rows fold to.
    top: NDArray[np.int16]  # (tiles, PLANES, 64)
    ranked: NDArray[np.int16]  # scratch: a tile's strongest levels
    boundary_lanes: NDArray[np.int64]  # by tile: a mask
    hole_lanes: NDArray[np.int64]  # by tile: a mask of the reachable points that are uncovered

    # A hole weighs its tile's weight times (`hole_step_cdb` + its shortfall), if `hole_step_cdb` is set.
    hole_step_cdb: int
    hole_weight: NDArray[np.float64]

    # Totals.
    antennas: int
    sites: int
    site_cost: int
    changes: int
    interference_cdb: int
    shape_sum: int
    cells: int
    overloaded: int
    overload_uerl: int
    evaluations: int

    # The settings that the slots had at the last `mark`.
    journal_length: int
    journal_slot: NDArray[np.int32]
    journal_setting: NDArray[np.int64]
    journalled: NDArray[np.int8]
