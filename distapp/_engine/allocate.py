"""Lays out the state of an empty network."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from distapp._engine.diagrams import make_kinds
from distapp._engine.gene import BITS_OF, EMPTY, to_genes
from distapp._engine.links import link_arrays
from distapp._engine.state import (
    CELL_FIELDS,
    COST_UNIT,
    MAX_SLOTS,
    OUTSIDE,
    ROWS_A_CHUNK,
    UNLIMITED,
    Journal,
    Limits,
    State,
)
from distapp._jit.struct import aligned_zeros
from distapp._model.grid import LANES, NOT_SERVICE_CDB, Points, lane_masks
from distapp._model.layout import to_layout
from distapp._model.plan import NO_SITE, sites_of
from distapp._model.problem import Problem
from distapp._model.units import fixed
from distapp._radio.interface import PLANES, SERVER, THRESHOLD, RadioModel, Signals, Trial
from distapp._radio.models import make_model

# A plan can hold so many rows only in theory; the cap keeps the reservation within any address space.
_MAX_ROWS = 2**25


def empty_state(problem: Problem) -> tuple[State, RadioModel]:
    state, radio = State(limits=_limits(problem)), problem.instance.radio
    _add_problem(state, problem)
    _add_links(state, problem)
    _add_antennas(state)
    _add_tiles(state, problem.instance.points)
    state.trial, state.journal = _trial(state), _journal(state)
    state.changes = state.limits.reserved

    shown = {
        name: getattr(state, name) for name in ("trial", "top", "rows", "cell_traffic_micro", "floor_cdb")
    }
    signals = Signals(**shown, sensitivity_level=radio.sensitivity_cdb - state.floor_cdb)
    model, state.radio = make_model(problem, signals)
    state.kinds, state.load, state.rank = make_kinds(radio, model.capacity), model.load, model.rank
    state.ranked = aligned_zeros((max(model.rank, 4) + 1, LANES), np.int16)
    return state, model


def _limits(problem: Problem) -> Limits:
    instance, rules = problem.instance, problem.rules
    existing = rules.existing or ()
    layout = to_layout(instance, existing)
    original_slots = np.full((len(instance.sites), instance.radio.max_sectors), -1)
    for slot, site in enumerate(sites_of(instance, layout)):
        original_slots[site, np.argmin(original_slots[site])] = slot
    sites = np.arange(len(instance.sites))
    pairs = _too_near(problem, on_air=original_slots[:, 0] >= 0)
    return Limits(
        max_sectors=instance.radio.max_sectors,
        max_sites=UNLIMITED if rules.max_sites is None else rules.max_sites,
        budget=UNLIMITED if rules.budget is None else min(round(rules.budget * COST_UNIT), UNLIMITED),
        min_angle_deg=rules.min_sector_angle_deg,
        expanding=rules.existing is not None,
        reserved=len(existing),
        original=to_genes(layout),
        locked_bits=[sum(BITS_OF[name] for name in antenna.locked) for antenna in existing],
        original_slots=original_slots,
        required=np.isin(sites, list(rules.required_sites)),
        forbidden=np.isin(sites, list(rules.forbidden_sites)),
        too_near_start=np.searchsorted(pairs[:, 0], np.arange(len(sites) + 1)),
        too_near=pairs[:, 1],
    )


def _too_near(problem: Problem, on_air: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The pairs of sites that break the least distance, both ways round and sorted. Two on air do not."""
    sites, least_m = problem.instance.sites, problem.rules.min_site_distance_m
    if not least_m:
        return np.zeros((0, 2), np.intp)
    tree = KDTree(np.column_stack([sites.x_m, sites.y_m]))
    pairs = tree.query_pairs(np.nextafter(least_m, 0), output_type="ndarray")
    pairs = pairs[~on_air[pairs].all(axis=1)]
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    return pairs[np.argsort(pairs[:, 0], kind="stable")]


def _add_problem(state: State, problem: Problem) -> None:
    points, radio, weights = problem.instance.points, problem.instance.radio, problem.weights
    unreachable = points.service & ~problem.reachable
    state.tiles, state.candidates = points.tiles, len(problem.instance.sites)
    state.service_points = int(points.service.sum())
    state.floor_cdb = min(radio.sensitivity_cdb, int(points.threshold_cdb.min()) - 1)
    state.unreachable = int(unreachable.sum())
    state.unreachable_micro = int(problem.traffic_micro[unreachable].sum())
    state.spare_points, state.spare_micro = problem.spare_points, problem.spare_traffic_micro
    state.total_micro = int(problem.traffic_micro.sum())
    state.weight_sites, state.weight_interference = weights.sites, weights.interference
    state.weight_shape, state.weight_changes = weights.shape, weights.changes
    state.traffic_micro = problem.traffic_micro
    state.reachable = lane_masks(problem.reachable)
    state.cost_of_mount = fixed(problem.mount_cost, COST_UNIT)
    state.site_of_mount = np.append(NO_SITE, problem.instance.sites.mounts.site)


def _add_links(state: State, problem: Problem) -> None:
    links = problem.instance.links
    state.mounts = len(links.mount_start) - 1
    state.max_links = int(np.diff(links.mount_start).max(initial=1))
    state.links = link_arrays(links)


def _add_antennas(state: State) -> None:
    limits = state.limits
    slots = state.unserved_slot = min(state.candidates * limits.max_sectors + limits.reserved, MAX_SLOTS)
    state.free_from = limits.reserved
    state.gene = np.full(slots, EMPTY)
    state.sectors = np.zeros(state.candidates, np.int32)
    state.site_slots = np.zeros((state.candidates, limits.max_sectors), np.int32)
    state.paid = np.zeros(state.candidates, np.int64)
    state.capacity, state.cell_traffic_micro, state.cell_overload_micro = np.zeros((3, slots + 1), np.int64)
    state.points, state.boundary, state.cell_shape = np.zeros((3, slots + 1), np.int64)
    state.capacity[slots] = UNLIMITED
    state.cell_traffic_micro[slots], state.points[slots] = state.total_micro, state.service_points
    state.row_of, state.reach = np.zeros((slots, state.max_links), np.int32), np.zeros(slots, np.int32)


def _add_tiles(state: State, points: Points) -> None:
    tiles, sectors = points.tiles, state.limits.max_sectors
    rows = 1 + min(len(state.links.tile) * sectors, _MAX_ROWS)
    state.rows, state.row_slot = aligned_zeros((rows, LANES), np.int16), np.zeros(rows, np.int32)
    state.max_rows, state.rows_used = rows, 1
    deepest = sectors * int(np.bincount(state.links.tile).max(initial=0))
    state.tile_rows = aligned_zeros((deepest // ROWS_A_CHUNK + 1, tiles, ROWS_A_CHUNK), np.int32)
    state.depth = np.zeros(tiles, np.int32)

    state.top = aligned_zeros((tiles, PLANES, LANES), np.int16)
    threshold = points.threshold_cdb.astype(np.int32) - state.floor_cdb
    state.top[:, THRESHOLD] = np.where(points.service, threshold, NOT_SERVICE_CDB)
    state.top[:, SERVER] = np.where(points.service, state.unserved_slot, OUTSIDE)
    state.boundary_lanes, state.hole_lanes = np.zeros(tiles, np.int64), state.reachable.copy()
    state.hole_weight = np.zeros(tiles)

    number = np.full((points.tile_row.max() + 3, points.tile_col.max() + 3), tiles)
    number[points.tile_row + 1, points.tile_col + 1] = np.arange(tiles)
    state.beside = np.stack(
        [number[points.tile_row + way // 3, points.tile_col + way % 3] for way in range(9)], 1
    )


def _trial(state: State) -> Trial:
    tiles, links, slots = state.tiles + 1, state.max_links, state.unserved_slot + 1
    server = aligned_zeros((tiles, LANES), np.int16)
    server[:-1], server[-1] = state.top[:, SERVER], OUTSIDE
    return Trial(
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
        edge_listed=np.arange(tiles) == state.tiles,
        cell=np.zeros(slots),
        cell_listed=np.zeros(slots),
        d_traffic_micro=np.zeros(slots),
        d_points=np.zeros(slots),
        d_boundary=np.zeros(slots),
    )


def _journal(state: State) -> Journal:
    tiles, slots = state.tiles, state.unserved_slot + 1
    return Journal(
        **{name: np.zeros(slots) for name in ("has_slot", "slot", "gene", "rows_start", "has_cell", "cell")},
        **{name: np.zeros(tiles) for name in ("has_tile", "tile", "boundary_lanes", "hole_lanes")},
        row_rank=np.zeros(state.max_rows, np.int32),
        rows=aligned_zeros((state.max_rows, LANES), np.int16),
        top=aligned_zeros((tiles, PLANES, LANES), np.int16),
        cell_values=np.zeros((slots, CELL_FIELDS), np.int64),
    )
