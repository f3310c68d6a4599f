"""A cell's levels in the tiles of its links.

field = power + gain - loss - path loss - V(elevation + tilt(point)) - H(bearing - azimuth)
tilt(point) = electrical + mechanical * cos(bearing - azimuth)
"""

from distapp._engine.diagrams import (
    HORIZONTAL_ZERO,
    MECHANICAL_LENGTH,
    TABLE_LENGTH,
    TABLES,
    VERTICAL_ZERO,
)
from distapp._engine.gene import EMPTY, azimuth_of, kind_of, mechanical_of, mount_of, power_of, tilt_of
from distapp._engine.links import (
    bearing_offsets_deg,
    elevation_offsets_ddeg,
    least_excess_cdb,
    least_loss_cdb_in,
    losses_cdb,
)
from distapp._engine.servers import try_servers
from distapp._engine.state import State
from distapp._jit import lanes
from distapp._jit.compiler import inlined
from distapp._jit.lanes import Lanes
from distapp._model.grid import LANES
from distapp._model.radio import MOST_MECHANICAL_TILT_DEG
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG
from distapp._radio.models import try_row


@inlined
def try_levels(state: State, slot: int, gene: int) -> None:
    """Add the cell's links to the trial, with its new rows and what they do to the servers."""
    trial, kinds, links, either = state.trial, state.kinds, state.links, max(gene, state.gene[slot])
    first, last = links.mount_start[mount_of(either)], links.mount_start[mount_of(either) + 1]
    kind = kind_of(either if gene == EMPTY else gene)
    band, first_tile = kinds.band[kind], kinds.layer[kind] * state.tiles
    peak = CDB_PER_DB * power_of(gene) + kinds.gain_cdb[kind] - state.floor_cdb
    most_loss_cdb = peak - state.faint_level[kinds.layer[kind]]
    farthest_cdb = most_loss_cdb - kinds.least_diagram_cdb[kind] - least_excess_cdb(links, band)
    vertical = kind * TABLES * TABLE_LENGTH + VERTICAL_ZERO + DDEG_PER_DEG * tilt_of(gene)
    horizontal = kind * TABLES * TABLE_LENGTH + HORIZONTAL_ZERO - azimuth_of(gene)
    mechanical = mechanical_of(gene)
    off_front = (
        (mechanical + MOST_MECHANICAL_TILT_DEG) * MECHANICAL_LENGTH + HORIZONTAL_ZERO - azimuth_of(gene)
    )
    vertical_cdb, horizontal_cdb, table_start = kinds.vertical_cdb, kinds.horizontal_cdb, kinds.table_start
    least_loss_cdb, row_of, rows_from = links.least_loss_cdb, state.row_of, slot * state.max_links
    elevation_low, elevation_span = links.elevation_low_ddeg, links.elevation_span_ddeg
    bearing_low, bearing_span = links.bearing_low_deg, links.bearing_span_deg

    # First list the links that matter, without a branch: which of them do is hard to predict.
    listed, rank, ranks = trial.links, 0, 0 if gene == EMPTY else last - first
    link_rank, in_reach = trial.link_rank, trial.link_heard
    while rank < ranks and least_loss_cdb[first + rank] < farthest_cdb:
        link = first + rank
        low, span = _off_front_range(state, link, off_front, mechanical)
        least_cdb = (
            least_loss_cdb_in(links, link, band)
            + vertical_cdb[vertical + table_start[elevation_span[link] + span] + elevation_low[link] + low]
            + horizontal_cdb[horizontal + table_start[bearing_span[link]] + bearing_low[link]]
        )
        link_rank[listed], in_reach[listed] = rank, least_cdb < most_loss_cdb
        listed += (least_cdb < most_loss_cdb) | (row_of[rows_from + rank] != 0)
        rank += 1
    for beyond in range(rank, state.reach[slot]):
        link_rank[listed], in_reach[listed] = beyond, 0
        listed += row_of[rows_from + beyond] != 0

    zero, radio, d_interference = lanes.splat(0), state.radio, 0
    for index in range(trial.links, listed):
        rank, new = link_rank[index], zero
        link = first + rank
        if in_reach[index]:
            new = lanes.minus(lanes.splat(peak), losses_cdb(links, link, band))
            turned, turns = bearing_offsets_deg(links, link), bearing_span[link]
            new = lanes.minus(new, _look_up(horizontal_cdb, horizontal + bearing_low[link], turns, turned))
            offsets = elevation_offsets_ddeg(links, link)
            low, span = _off_front_range(state, link, off_front, mechanical)
            if mechanical:
                tilts = _look_up(kinds.off_front_ddeg, off_front + bearing_low[link], turns, turned)
                offsets = lanes.minus(offsets, lanes.minus(lanes.splat(low), tilts))
            start = vertical + elevation_low[link] + low
            new = lanes.minus(new, _look_up(vertical_cdb, start, elevation_span[link] + span, offsets))
            new = lanes.larger(new, zero)
        lanes.store(trial.link_levels, index, new)
        trial.link_heard[index] = lanes.above(new, zero) != 0
        tile, old_row = first_tile + links.tile[link], row_of[rows_from + rank]
        trial.link_slot[index], trial.link_tile[index], trial.link_old_row[index] = slot, tile, old_row
        if state.layers > 1:
            trial.link_of[tile] = index
        old = lanes.load(state.rows, old_row)
        d_interference += try_row(radio, tile, old, new)
        try_servers(state, tile, slot, old, new)
    trial.links = listed
    trial.d_interference += d_interference


@inlined
def _off_front_range(state: State, link: int, off_front: int, mechanical_deg: int) -> tuple[int, int]:
    """No lane's tilt, less that at the front, is below the first or more than the second above it."""
    if not mechanical_deg:
        return 0, 0
    at_first = state.kinds.off_front_ddeg[off_front + state.links.bearing_low_deg[link]]
    # A degree of mechanical tilt changes it by under 3/16 of a step for each degree of bearing.
    spread = 3 * abs(mechanical_deg) * state.links.bearing_span_deg[link] // 16 + 2
    at_back = -2 * DDEG_PER_DEG * mechanical_deg
    low = max(at_first - spread, min(at_back, 0))
    return low, min(at_first + spread, max(at_back, 0)) - low


@inlined
def _look_up(table: Lanes, start: int, span: int, offsets: Lanes) -> Lanes:
    found, passed = lanes.window(table, start, offsets), LANES
    while passed <= span:
        further = lanes.at_least(offsets, lanes.splat(passed))
        found = lanes.select(further, lanes.window(table, start + passed, offsets), found)
        passed += LANES
    return found
