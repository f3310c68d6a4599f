"""The memory of a network, as kernels see it.

Cells sit in numbered slots, and a tie goes to the lower slot. `_radio.interface` defines layers, levels,
rows, load and interference. Money is in `Problem.units_a_price`.
"""

import numpy as np
from numpy.typing import NDArray

from distapp._engine.diagrams import Kinds
from distapp._engine.links import LinkArrays
from distapp._jit.struct import Struct
from distapp._radio.interface import Trial
from distapp._radio.models import RadioState

MAX_SLOTS = 32_000  # slots travel in int16 lanes
OUTSIDE = -32_768  # the server of a lane that is no service point: least if signed, above any slot if not
SHAPE_UNIT = 2**36  # sums are kept as integers so that they do not depend on the order of the changes
UNLIMITED = 2**62

# The order of `State.beside`.
NORTH_WEST, NORTH, NORTH_EAST, WEST, HERE, EAST, SOUTH_WEST, SOUTH, SOUTH_EAST = range(9)
CELL_FIELDS = 7
CHUNK_SHIFT = 4
ROWS_A_CHUNK = 1 << CHUNK_SHIFT


class Tariff(Struct):
    """What works cost. A site's own price is in `State.cost_of_mount`."""

    applies: int
    cell: NDArray[np.int64]  # by layer
    sector: int
    visit: int
    remote_change: int


class Steps(Struct):
    """How far a re-tune may go from the network on air. An action that is not allowed has 0."""

    apply: int
    most_sectors: int
    electrical_tilt_deg: int
    mechanical_tilt_deg: int
    turn_deg: int
    power_db: int
    height: int
    type: int
    add_cell: int
    add_sector: int
    add_site: int
    remove: int


class Limits(Struct):
    """The planner's rules. Each of the first `reserved` slots belongs to one cell on air."""

    max_sectors: int
    max_cells: int  # on a site
    max_sites: int
    budget: int
    min_angle_deg: int
    expanding: int
    reserved: int
    steps: Steps
    original: NDArray[np.int64]  # by reserved slot: its gene
    locked_bits: NDArray[np.int64]  # by reserved slot
    closed_sectors: NDArray[np.int32]  # by site: a mask of the sectors that may get no cell
    original_cells: NDArray[np.int32]  # by site: how many it has on air
    original_slots: NDArray[np.int32]  # (sites, max_cells), padded with -1
    required: NDArray[np.int8]  # by site
    forbidden: NDArray[np.int8]
    # Site s may not be open together with any of `too_near[too_near_start[s]:too_near_start[s + 1]]`.
    too_near_start: NDArray[np.int64]
    too_near: NDArray[np.int32]


class Journal(Struct):
    """What the slots, tiles and cells that have changed were at the last `mark`. `has_` is by number."""

    recording: int
    slots: int
    has_slot: NDArray[np.int8]
    slot: NDArray[np.int32]
    gene: NDArray[np.int64]
    rows_start: NDArray[np.int64]  # entry i had the rows `rows_start[i]:rows_start[i + 1]`
    row_rank: NDArray[np.int32]
    rows: NDArray[np.int16]

    tiles: int
    has_tile: NDArray[np.int8]
    tile: NDArray[np.int32]
    top: NDArray[np.int16]
    boundary_lanes: NDArray[np.int64]
    hole_lanes: NDArray[np.int64]

    cells: int
    has_cell: NDArray[np.int8]
    cell: NDArray[np.int32]
    cell_values: NDArray[np.int64]  # (cells, CELL_FIELDS)

    sites: int
    sectors: int
    site_cost: int
    works_cost: int
    touched_sectors: int
    changes: int
    lost_micro: int
    interference: int
    shape_sum: int
    nonempty_cells: int
    overloaded: int
    overload_micro: int


class State(Struct):
    kinds: Kinds
    limits: Limits
    tariff: Tariff
    trial: Trial
    journal: Journal
    radio: RadioState

    # The problem.
    layers: int
    tiles: int
    layer_tiles: int
    candidates: int
    service_points: int
    floor_cdb: int
    faint_level: NDArray[np.int64]  # by layer: a tile is passed over where a cell is no louder; see `Draft`
    rank: int  # of the plane NTH
    unreachable: int
    unreachable_micro: int
    spare_points: int
    spare_micro: int
    total_micro: int
    most_lost_micro: int
    focus_points: int
    units_a_site: int
    weight_sites: float
    weight_interference: float
    weight_shape: float
    weight_changes: float
    weight_unserved: float
    traffic_micro: NDArray[np.int64]  # (tiles, 64); 0 outside a focus area
    demand_micro: NDArray[np.int64]  # the same, on the whole map
    reachable: NDArray[np.int64]  # by tile: a mask
    covered_on_air: NDArray[np.int64]
    beside: NDArray[np.int32]  # (layer tiles, 9); the extra number `layer_tiles` is any that is absent
    cost_of_mount: NDArray[np.int64]
    site_of_mount: NDArray[np.int32]  # by mount + 1, so that NO_MOUNT gives NO_SITE

    # The instance's `Links`, shared and read-only.
    mounts: int
    max_links: int
    links: LinkArrays

    # Cells. Their arrays have an extra slot, `unserved_slot`, for the points that no layer covers.
    unserved_slot: int
    slots_used: int  # one more than the highest slot in use
    free_from: int  # no unreserved slot below it is empty
    gene: NDArray[np.int64]
    site_cells: NDArray[np.int32]  # by site: how many it carries
    site_slots: NDArray[np.int32]  # (sites, max_cells), in rising order
    site_genes: NDArray[np.int64]  # scratch: see `sectors.list_site`
    paid: NDArray[np.int64]  # by site: the cost of its dearest mount in use
    cell_traffic_micro: NDArray[np.int64]
    capacity: NDArray[np.int64]
    load: NDArray[np.int64]
    points: NDArray[np.int64]
    boundary: NDArray[np.int64]
    cell_shape: NDArray[np.int64]  # in SHAPE_UNIT; 0 for an empty cell

    # A cell has a row of 64 levels for each tile that it is heard in. Row 0 is all zeros.
    rows: NDArray[np.int16]
    max_rows: int
    rows_used: int
    free_row: int  # the head of a chain through `row_slot`, or 0
    row_slot: NDArray[np.int32]
    row_of: NDArray[np.int32]  # (slots, max_links)
    reach: NDArray[np.int32]  # by slot: one more than the rank of its last link with a row
    depth: NDArray[np.int32]  # by layer tile: how many rows it has
    tile_rows: NDArray[np.int32]  # (chunks, layer tiles, ROWS_A_CHUNK), by rising slot

    # What the rows fold to.
    top: NDArray[np.int16]  # (layer tiles, PLANES, 64)
    ranked: NDArray[np.int16]  # scratch: a tile's strongest levels
    boundary_lanes: NDArray[np.int64]  # by layer tile: a mask
    hole_lanes: NDArray[np.int64]  # by tile: a mask of the reachable points that are uncovered

    # A hole weighs its tile's weight times (`hole_step_cdb` + its shortfall), if `hole_step_cdb` is set.
    hole_step_cdb: int
    hole_weight: NDArray[np.float64]

    # Totals.
    antennas: int
    sites: int
    sectors: int
    site_cost: int
    works_cost: int  # the rest of the price
    touched_sectors: int  # that differ from those on air; counted only with a tariff or in a re-tune
    changes: int
    lost_micro: int  # covered on air, and not now
    interference: int
    shape_sum: int
    cells: int
    overloaded: int
    overload_micro: int  # the traffic that overloaded cells fail to carry
    cell_overload_micro: NDArray[np.int64]
    evaluations: int
