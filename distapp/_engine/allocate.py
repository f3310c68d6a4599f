"""Lays out the state of an empty network."""

import numpy as np

from distapp._engine.diagrams import make_kinds
from distapp._engine.gene import EMPTY, from_genes
from distapp._engine.limits import make_limits, make_tariff
from distapp._engine.links import link_arrays
from distapp._engine.state import (
    CELL_FIELDS,
    MAX_SLOTS,
    OUTSIDE,
    ROWS_A_CHUNK,
    UNLIMITED,
    Journal,
    State,
)
from distapp._jit.struct import aligned_zeros
from distapp._model.grid import LANES, NOT_SERVICE_CDB, Points, lane_masks
from distapp._model.plan import NO_SITE, SECTOR, sites_of
from distapp._model.problem import Problem
from distapp._radio.interface import PLANES, SERVER, THRESHOLD, RadioModel, Signals, Trial
from distapp._radio.models import make_model

# A plan can hold so many rows only in theory; the cap keeps the reservation within any address space.
_MAX_ROWS = 2**25


def empty_state(problem: Problem) -> tuple[State, RadioModel]:
    """Nothing is yet marked as covered on air."""
    state, radio = State(limits=make_limits(problem), tariff=make_tariff(problem)), problem.instance.radio
    _add_problem(state, problem)
    _add_links(state, problem)
    _add_cells(state)
    _add_tiles(state, problem.instance.points)
    state.trial, state.journal = _trial(state), _journal(state)
    # All that is on air has been taken down.
    on_air = from_genes(state.limits.original)
    state.changes, state.works_cost = len(on_air), len(on_air) * state.tariff.remote_change
    state.works_cost += int(np.count_nonzero(state.limits.original_cells)) * state.tariff.visit
    state.touched_sectors = len({*zip(sites_of(problem.instance, on_air), on_air[:, SECTOR], strict=True)})

    shown = ("trial", "layers", "tiles", "unserved_slot", "top", "rows", "cell_traffic_micro", "floor_cdb")
    signals = Signals(
        **{name: getattr(state, name) for name in shown},
        focus=np.full(state.tiles, -1) if problem.focus is None else lane_masks(problem.focus),
        sensitivity_level=radio.sensitivity_cdb - state.floor_cdb,
    )
    model, state.radio = make_model(problem, signals)
    state.kinds, state.load, state.rank = make_kinds(radio, model.capacity), model.load, model.rank
    state.ranked = aligned_zeros((max(model.rank, 4) + 1, LANES), np.int16)
    return state, model


def _add_problem(state: State, problem: Problem) -> None:
    points, radio, weights = problem.instance.points, problem.instance.radio, problem.weights
    unreachable = points.service & ~problem.reachable
    state.tiles, state.candidates = points.tiles, len(problem.instance.sites)
    state.layers, state.layer_tiles = len(radio.layers), len(radio.layers) * points.tiles
    state.faint_level = np.zeros(state.layers, np.int64)
    state.service_points = state.focus_points = int(points.service.sum())
    state.traffic_micro = state.demand_micro = problem.traffic_micro
    if problem.focus is not None:
        state.traffic_micro, state.focus_points = (
            problem.traffic_micro * problem.focus,
            int(problem.focus.sum()),
        )
    state.floor_cdb = min(radio.sensitivity_cdb, int(points.threshold_cdb.min()) - 1)
    state.unreachable = int(unreachable.sum())
    state.unreachable_micro = int(state.traffic_micro[unreachable].sum())
    state.spare_points, state.spare_micro = problem.spare_points, problem.spare_traffic_micro
    state.total_micro = int(state.traffic_micro.sum())
    state.most_lost_micro = UNLIMITED if problem.most_lost_micro is None else problem.most_lost_micro
    state.weight_sites, state.weight_interference = weights.sites, weights.interference
    state.weight_shape, state.weight_changes = weights.shape, weights.changes * (not problem.prices)
    state.weight_unserved = weights.unserved
    state.reachable, state.covered_on_air = lane_masks(problem.reachable), np.zeros(state.tiles, np.int64)
    state.cost_of_mount, state.units_a_site = problem.mount_price, problem.units_a_site
    state.site_of_mount = np.append(NO_SITE, problem.instance.sites.mounts.site)


def _add_links(state: State, problem: Problem) -> None:
    links = problem.instance.links
    state.mounts = len(links.mount_start) - 1
    state.max_links = int(np.diff(links.mount_start).max(initial=1))
    state.links = link_arrays(links)


def _add_cells(state: State) -> None:
    limits = state.limits
    slots = state.unserved_slot = min(state.candidates * limits.max_cells + limits.reserved, MAX_SLOTS)
    state.free_from = limits.reserved
    state.gene = np.full(slots, EMPTY)
    state.site_cells = np.zeros(state.candidates, np.int32)
    state.site_slots = np.zeros((state.candidates, limits.max_cells), np.int32)
    state.site_genes = np.zeros(limits.max_cells + 2, np.int64)
    state.paid = np.zeros(state.candidates, np.int64)
    state.capacity, state.cell_traffic_micro, state.cell_overload_micro = np.zeros((3, slots + 1), np.int64)
    state.points, state.boundary, state.cell_shape = np.zeros((3, slots + 1), np.int64)
    state.capacity[slots] = UNLIMITED
    state.cell_traffic_micro[slots], state.points[slots] = state.total_micro, state.service_points
    state.row_of, state.reach = np.zeros((slots, state.max_links), np.int32), np.zeros(slots, np.int32)


def _add_tiles(state: State, points: Points) -> None:
    tiles, layers, sectors = points.tiles, state.layers, state.limits.max_sectors
    rows = 1 + min(len(state.links.tile) * state.limits.max_cells, _MAX_ROWS)
    state.rows, state.row_slot = aligned_zeros((rows, LANES), np.int16), np.zeros(rows, np.int32)
    state.max_rows, state.rows_used = rows, 1
    deepest = sectors * int(np.bincount(state.links.tile).max(initial=0))
    state.tile_rows = aligned_zeros((deepest // ROWS_A_CHUNK + 1, layers * tiles, ROWS_A_CHUNK), np.int32)
    state.depth = np.zeros(layers * tiles, np.int32)

    state.top = aligned_zeros((layers * tiles, PLANES, LANES), np.int16)
    by_layer = state.top.reshape(layers, tiles, PLANES, LANES)
    threshold = points.threshold_cdb.astype(np.int32) - state.floor_cdb
    by_layer[:, :, THRESHOLD] = np.where(points.service, threshold, NOT_SERVICE_CDB)
    by_layer[:, :, SERVER] = np.where(points.service, state.unserved_slot, OUTSIDE)
    state.boundary_lanes, state.hole_lanes = np.zeros(layers * tiles, np.int64), state.reachable.copy()
    state.hole_weight = np.zeros(tiles)

    number = np.full((points.tile_row.max() + 3, points.tile_col.max() + 3), -1)
    number[points.tile_row + 1, points.tile_col + 1] = np.arange(tiles)
    beside = np.stack([number[points.tile_row + way // 3, points.tile_col + way % 3] for way in range(9)], 1)
    state.beside = np.where(beside < 0, layers * tiles, beside + tiles * np.arange(layers)[:, None, None])


def _trial(state: State) -> Trial:
    tiles, links, slots = state.layer_tiles + 1, state.layers * state.max_links + 1, state.unserved_slot + 1
    server = aligned_zeros((tiles, LANES), np.int16)
    server[:-1], server[-1] = state.top[:, SERVER], OUTSIDE
    return Trial(
        changed_slot=np.zeros(state.layers),
        changed_gene=np.zeros(state.layers),
        link_slot=np.zeros(links),
        link_of=np.zeros(tiles),
        link_rank=np.zeros(links),
        link_tile=np.zeros(links),
        link_old_row=np.zeros(links),
        link_heard=np.zeros(links),
        link_levels=aligned_zeros((links, LANES), np.int16),
        tile=np.zeros(links),
        changed_lanes=np.zeros(tiles),
        server=server,
        edge_tile=np.zeros(tiles),
        edge_boundary=np.zeros(tiles),
        edge_listed=np.arange(tiles) == state.layer_tiles,
        cell=np.zeros(slots),
        cell_listed=np.zeros(slots),
        d_traffic_micro=np.zeros(slots),
        d_points=np.zeros(slots),
        d_boundary=np.zeros(slots),
    )


def _journal(state: State) -> Journal:
    tiles, slots = state.layer_tiles, state.unserved_slot + 1
    return Journal(
        **{name: np.zeros(slots) for name in ("has_slot", "slot", "gene", "rows_start", "has_cell", "cell")},
        **{name: np.zeros(tiles) for name in ("has_tile", "tile", "boundary_lanes", "hole_lanes")},
        row_rank=np.zeros(state.max_rows, np.int32),
        rows=aligned_zeros((state.max_rows, LANES), np.int16),
        top=aligned_zeros((tiles, PLANES, LANES), np.int16),
        cell_values=np.zeros((slots, CELL_FIELDS), np.int64),
    )
