"""The changes that operators are made of. Each asks the planner's rules first."""

from distapp._engine.diagrams import HORIZONTAL_ZERO, TABLE_LENGTH, TABLES, VERTICAL_ZERO
from distapp._engine.gene import EMPTY, azimuth_of, kind_of, mount_of, power_of, tilt_of
from distapp._engine.links import bearing_deg_at, elevation_ddeg_at, loss_cdb_at
from distapp._engine.rules import allowed
from distapp._engine.sectors import NO_SLOT, fitted, free_slot
from distapp._jit.compiler import inlined, kernel
from distapp._jit.indirect import call_at
from distapp._jit.rng import below, between
from distapp._model.grid import LANES
from distapp._model.links import NO_SIGNAL_CDB
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG
from distapp._radio.interface import BEST, THRESHOLD
from distapp._search.paper.picking import at_point
from distapp._search.paper.run import NO_POINT, Run

SITE_NOISE_CDB = 1200  # blurs the choice of the site with the least loss
MOST_MARGIN_DB = 6  # of a new antenna, above what it takes to win its point


@kernel
def change(run: Run, slot: int, gene: int) -> bool:
    if not allowed(run.state, slot, gene):
        return False
    call_at(run.evaluator.apply, (run.state, slot, gene))
    run.state.evaluations += 1
    return True


@kernel
def nudge(run: Run, slot: int, power_db: int, turn_deg: int, tilt_deg: int) -> bool:
    """Move an antenna's settings by so much, as far as its ranges go."""
    if slot == NO_SLOT:
        return False
    old = run.state.gene[slot]
    power, azimuth, tilt = power_of(old) + power_db, azimuth_of(old) + turn_deg, tilt_of(old) + tilt_deg
    return change(run, slot, fitted(run.state, mount_of(old), kind_of(old), power, azimuth, tilt))


@kernel
def new_antenna(run: Run, point: int) -> tuple[int, int]:
    """The slot and gene of an antenna, on a site near the point, that takes the point if any can."""
    if point == NO_POINT:
        return NO_SLOT, EMPTY
    state, rng, tile = run.state, run.rng, point // LANES
    kind, margin_db = below(rng, state.kinds.types), between(rng, 0, MOST_MARGIN_DB)
    thrifty = below(rng, 4) > 0  # a site that is in use costs nothing more
    best_slot, best_gene, best_cdb = NO_SLOT, EMPTY, 3 * NO_SIGNAL_CDB
    for index in range(run.tile_start[tile], run.tile_start[tile + 1]):
        link = run.tile_link[index]
        mount = run.link_mount[link]
        site = state.site_of_mount[mount + 1]
        rank_cdb = NO_SIGNAL_CDB * (thrifty and state.site_cells[site] == 0)
        if rank_cdb + state.links.least_loss_cdb[link] >= best_cdb:
            continue
        rank_cdb += loss_cdb_at(state.links, link, point % LANES, 0) + below(rng, SITE_NOISE_CDB)
        if rank_cdb < best_cdb:
            gene = _aimed(run, mount, link, kind, point, margin_db)
            if gene != EMPTY and allowed(state, free_slot(state, gene), gene):
                best_slot, best_gene, best_cdb = free_slot(state, gene), gene, rank_cdb
    return best_slot, best_gene


@inlined
def _aimed(run: Run, mount: int, link: int, kind: int, point: int, margin_db: int) -> int:
    """The gene that turns the main lobe on the point and wins it, or EMPTY if no power does."""
    state, kinds, tables = run.state, run.state.kinds, kind * TABLES * TABLE_LENGTH
    elevation_ddeg = elevation_ddeg_at(state.links, link, point % LANES)
    vertical, tilt = tables + VERTICAL_ZERO + elevation_ddeg, kinds.min_tilt_deg[kind]
    for other in range(tilt + 1, kinds.max_tilt_deg[kind] + 1):
        if (
            kinds.vertical_cdb[vertical + DDEG_PER_DEG * other]
            < kinds.vertical_cdb[vertical + DDEG_PER_DEG * tilt]
        ):
            tilt = other
    lobe_deg = run.lobe_deg[kind]
    loss_cdb = (
        loss_cdb_at(state.links, link, point % LANES, 0)
        + kinds.vertical_cdb[vertical + DDEG_PER_DEG * tilt]
        + kinds.horizontal_cdb[tables + HORIZONTAL_ZERO + lobe_deg]
    )
    wanted_cdb = state.floor_cdb + max(at_point(state, THRESHOLD, point), at_point(state, BEST, point) + 1)
    power_dbm = -((kinds.gain_cdb[kind] - loss_cdb - wanted_cdb) // CDB_PER_DB)
    if power_dbm > kinds.max_power_dbm[kind]:
        return EMPTY
    bearing_deg = bearing_deg_at(state.links, link, point % LANES)
    return fitted(state, mount, kind, power_dbm + margin_db, bearing_deg - lobe_deg, tilt)
