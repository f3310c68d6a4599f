"""Scores a change to one antenna without making it.

A tile keeps its two strongest levels and two more that the radio model names. That is all it takes
to swap one row for another, so a trial costs the same however many antennas are heard there.
"""

from distapp._engine.diagrams import HORIZONTAL_ZERO, TABLE_LENGTH, TABLES, VERTICAL_ZERO
from distapp._engine.gene import EMPTY, azimuth_of, kind_of, mount_of, power_of, tilt_of
from distapp._engine.links import bearing_offsets_deg, elevation_offsets_ddeg, losses_cdb
from distapp._engine.rules import changes_at, site_cost_with
from distapp._engine.state import State
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.lanes import Lanes
from distapp._model.grid import LANES
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG
from distapp._radio.interface import (
    BEST,
    BEST_SLOT,
    PLANES,
    SECOND,
    SECOND_SLOT,
    SERVER,
    THRESHOLD,
    list_cell,
)
from distapp._radio.models import complete_trial, try_row


@kernel
def try_change(state: State, slot: int, gene: int) -> None:
    """Fill `state.trial` with all but the shape. An occupied slot keeps its mount or becomes EMPTY."""
    trial = state.trial
    _forget_trial(state)
    state.evaluations += 1
    trial.slot, trial.gene = slot, gene
    mount = max(mount_of(gene), mount_of(state.gene[slot]))
    if mount >= 0:
        _try_site_totals(state, mount, slot, gene)
        _try_links(state, mount, slot, gene)
        _move_points(state)
        trial.reshaped_cells = trial.cells
        complete_trial(state.radio)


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
    trial.links = trial.tiles = trial.cells = trial.reshaped_cells = trial.shaped = 0
    trial.d_interference = trial.d_sites = trial.d_site_cost = trial.d_changes = 0
    trial.d_holes = 0.0


@inlined
def _try_site_totals(state: State, mount: int, slot: int, gene: int) -> None:
    trial, old, site = state.trial, state.gene[slot], state.site_of_mount[mount + 1]
    if old == EMPTY and state.sectors[site] == 0:
        trial.d_sites = 1
    elif gene == EMPTY and state.sectors[site] == 1:
        trial.d_sites = -1
    if old == EMPTY or gene == EMPTY:
        trial.d_site_cost = site_cost_with(state, site, slot, gene) - state.paid[site]
    if state.limits.expanding:
        trial.d_changes = changes_at(state, site, slot, gene) - changes_at(state, site, slot, old)
    list_cell(trial, slot)


@inlined
def _try_links(state: State, mount: int, slot: int, gene: int) -> None:
    trial, kinds, links = state.trial, state.kinds, state.links
    first = links.mount_start[mount]
    kind = 0 if gene == EMPTY else kind_of(gene)
    peak = CDB_PER_DB * power_of(gene) + kinds.gain_cdb[kind] - state.floor_cdb
    most_loss_cdb = peak - state.faint_level
    farthest_cdb = 0 if gene == EMPTY else most_loss_cdb - kinds.least_diagram_cdb[kind]
    vertical = kind * TABLES * TABLE_LENGTH + VERTICAL_ZERO + DDEG_PER_DEG * tilt_of(gene)
    horizontal = kind * TABLES * TABLE_LENGTH + HORIZONTAL_ZERO - azimuth_of(gene)
    vertical_cdb, horizontal_cdb, table_start = kinds.vertical_cdb, kinds.horizontal_cdb, kinds.table_start
    least_loss_cdb, row_of, rows_from = links.least_loss_cdb, state.row_of, slot * state.max_links
    elevation_low, elevation_span = links.elevation_low_ddeg, links.elevation_span_ddeg
    bearing_low, bearing_span = links.bearing_low_deg, links.bearing_span_deg

    # First list the links that matter, without a branch: which of them do is hard to predict.
    listed, rank, ranks = 0, 0, links.mount_start[mount + 1] - first
    link_rank, in_reach = trial.link_rank, trial.link_heard
    while rank < ranks and least_loss_cdb[first + rank] < farthest_cdb:
        link = first + rank
        least_cdb = (
            least_loss_cdb[link]
            + vertical_cdb[vertical + table_start[elevation_span[link]] + elevation_low[link]]
            + horizontal_cdb[horizontal + table_start[bearing_span[link]] + bearing_low[link]]
        )
        link_rank[listed], in_reach[listed] = rank, least_cdb < most_loss_cdb
        listed += (least_cdb < most_loss_cdb) | (row_of[rows_from + rank] != 0)
        rank += 1
    for beyond in range(rank, state.reach[slot]):
        link_rank[listed], in_reach[listed] = beyond, 0
        listed += row_of[rows_from + beyond] != 0

    zero, radio, d_interference = lanes.splat(0), state.radio, 0
    for index in range(listed):
        rank, new = link_rank[index], zero
        link = first + rank
        if in_reach[index]:
            new = lanes.minus(lanes.splat(peak), losses_cdb(links, link, 0))
            offsets = elevation_offsets_ddeg(links, link)
            loss = _look_up(vertical_cdb, vertical + elevation_low[link], elevation_span[link], offsets)
            new = lanes.minus(new, loss)
            offsets = bearing_offsets_deg(links, link)
            loss = _look_up(horizontal_cdb, horizontal + bearing_low[link], bearing_span[link], offsets)
            new = lanes.larger(lanes.minus(new, loss), zero)
        lanes.store(trial.link_levels, index, new)
        trial.link_heard[index] = lanes.above(new, zero) != 0
        tile, old_row = links.tile[link], row_of[rows_from + rank]
        trial.link_tile[index], trial.link_old_row[index] = tile, old_row
        old = lanes.load(state.rows, old_row)
        d_interference += try_row(radio, tile, old, new)
        _try_servers(state, tile, slot, old, new)
    trial.links, trial.d_interference = listed, d_interference


@inlined
def _look_up(table: Lanes, start: int, span: int, offsets: Lanes) -> Lanes:
    found, passed = lanes.window(table, start, offsets), LANES
    while passed <= span:
        further = lanes.at_least(offsets, lanes.splat(passed))
        found = lanes.select(further, lanes.window(table, start + passed, offsets), found)
        passed += LANES
    return found


@inlined
def _try_servers(state: State, tile: int, slot: int, old: Lanes, new: Lanes) -> None:
    trial, top, planes = state.trial, state.top, tile * PLANES
    best = lanes.load(top, planes + BEST)
    if not lanes.at_least(lanes.larger(old, new), lanes.larger(best, lanes.splat(1))):
        return
    own, best_slot = lanes.splat(slot), lanes.load(top, planes + BEST_SLOT)
    led = lanes.equal(best_slot, own)
    rival = lanes.select(led, lanes.load(top, planes + SECOND), best)
    rival_slot = lanes.select(led, lanes.load(top, planes + SECOND_SLOT), best_slot)
    wins = lanes.above(new, rival) | (lanes.equal(new, rival) & lanes.above(rival_slot, own))
    new_best, threshold = lanes.larger(new, rival), lanes.load(top, planes + THRESHOLD)
    covered, was_covered = lanes.at_least(new_best, threshold), lanes.at_least(best, threshold)

    old_server = lanes.load(top, planes + SERVER)
    server = lanes.select(was_covered, lanes.splat(state.unserved_slot), old_server)
    server = lanes.select(covered, lanes.select(wins, own, rival_slot), server)
    changed = lanes.unequal(server, old_server)
    lanes.store(trial.server, tile, server)
    trial.changed_lanes[tile] = changed
    trial.tile[trial.tiles] = tile
    trial.tiles += changed != 0

    reachable = state.reachable[tile]
    if state.hole_step_cdb and reachable & ~(covered & was_covered):
        holes, old_holes = reachable & ~covered, reachable & ~was_covered
        deeper = lanes.minus(lanes.smaller(best, threshold), lanes.smaller(new_best, threshold))
        shortfall_cdb = lanes.total(lanes.select(reachable, deeper, lanes.splat(0)))
        steps_cdb = state.hole_step_cdb * (lanes.count(holes) - lanes.count(old_holes))
        trial.d_holes += state.hole_weight[tile] * (shortfall_cdb + steps_cdb)


@inlined
def _move_points(state: State) -> None:
    trial, top, traffic_micro = state.trial, state.top, state.traffic_micro
    server, d_traffic_micro, d_points, own = trial.server, trial.d_traffic_micro, trial.d_points, trial.slot
    for index in range(trial.tiles):
        tile = trial.tile[index]
        before, after = lanes.load(top, tile * PLANES + SERVER), lanes.load(server, tile)
        changed = trial.changed_lanes[tile]
        # Every point that moves has the changed antenna on one side, and few others on the other.
        gained = lanes.equal(after, lanes.splat(own))
        while changed:
            lane = lanes.first_lane(changed)
            if gained >> lane & 1:
                other, sign = top[(tile * PLANES + SERVER) * LANES + lane], 1
                group = changed & lanes.equal(before, lanes.splat(other))
            else:
                other, sign = server[tile * LANES + lane], -1
                group = changed & lanes.equal(after, lanes.splat(other))
            changed &= ~group
            moved_micro, moved = sign * lanes.sum_of(traffic_micro, tile, group), sign * lanes.count(group)
            list_cell(trial, other)
            d_traffic_micro[own] += moved_micro
            d_traffic_micro[other] -= moved_micro
            d_points[own] += moved
            d_points[other] -= moved
