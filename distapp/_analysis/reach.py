"""What each site could cover and carry at the very best, under the planner's rules."""

from dataclasses import dataclass
from threading import Event
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.locks import Choices, Freedom, forced_sites, sent_cdb
from distapp._analysis.spacing import Spacing
from distapp._formats.link_files import release
from distapp._model.carrier import Carrier
from distapp._model.grid import LANES, lane_masks
from distapp._model.instance import Instance
from distapp._model.links import NO_SIGNAL_CDB
from distapp._model.problem import Problem
from distapp._model.units import CDB_PER_DB, MICRO_PER_UNIT

NOT_COVERED_CDB = np.iinfo(np.int16).min
_SITES_HELD = 256  # whose links the survey keeps resident


@dataclass(frozen=True, eq=False)
class Reach:
    """One entry for each site and tile in which the site, at any height or carrier, can cover a point.

    Entries are in the order of their sites. A site that the rules close has none.
    """

    site: NDArray[np.int32]
    tile: NDArray[np.int32]
    mask: NDArray[np.int64]  # a bit for each lane that the site can cover
    traffic_micro: NDArray[np.int64]  # of those lanes
    # Under 4G and 5G, what one sector would carry if all its traffic were at the best of those lanes.
    sector_capacity_micro: NDArray[np.float64] | None
    sectors: NDArray[np.int64]  # by site: the most
    capacity_micro: NDArray[np.int64]  # by site
    tile_traffic_micro: NDArray[np.int64]  # by tile: of its reachable points
    best_level_cdb: NDArray[np.int16]  # by layer and lane: from any site that covers it, or NOT_COVERED_CDB

    def covered(self) -> NDArray[np.bool_]:
        """By lane: whether any site can cover it."""
        return np.any(self.best_level_cdb != NOT_COVERED_CDB, axis=0)

    def points_in(self, marked: NDArray[np.bool_]) -> NDArray[np.uint8]:
        """By entry: how many of the marked lanes it covers."""
        # Unsigned, since NumPy counts the bits of the absolute value.
        return np.bitwise_count((self.mask & lane_masks(marked)[self.tile]).view(np.uint64))

    def sites_covering(self, marked: NDArray[np.bool_]) -> NDArray[np.intp]:
        """The sites that can cover some of the marked lanes, those that cover most first."""
        points = np.bincount(self.site, self.points_in(marked))
        return np.argsort(-points, kind="stable")[: np.count_nonzero(points)]


def cell_capacity_micro(carrier: Carrier, rsrp_cdb: NDArray[np.integer]) -> NDArray[np.float64]:
    """`max_load * MHz * bits/Hz(RSRP / noise)`: the most that a cell carries at an RSRP, as SINR <= SNR."""
    return np.ceil(carrier.max_load * carrier.usable_mhz * MICRO_PER_UNIT * _bits_per_hz(carrier, rsrp_cdb))


def _bits_per_hz(carrier: Carrier, rsrp_cdb: NDArray[np.integer]) -> NDArray[np.float64]:
    return carrier.bits_per_hz(10 ** ((rsrp_cdb.astype(np.float64) - carrier.noise_cdb) / (10 * CDB_PER_DB)))


def crowded_out_sites(problem: Problem) -> set[int]:
    """The sites that are too near to one that every plan uses."""
    spacing, forced = Spacing(problem), forced_sites(problem)
    return {int(near) for site in forced for near in spacing.too_near(site)} - set(forced)


_known: WeakKeyDictionary[Problem, Reach] = WeakKeyDictionary()


def reach_of(problem: Problem, cancelled: Event | None = None) -> Reach:
    """One pass over the links, made once a problem. Raises InterruptedError once `cancelled` is set."""
    if problem not in _known:
        _known[problem] = _survey(problem, cancelled or Event())
    return _known[problem]


def _survey(problem: Problem, cancelled: Event) -> Reach:
    instance, freedom = problem.instance, Freedom(problem)
    radio, sites, most_loss_cdb = instance.radio, len(instance.sites), instance.most_covering_loss_cdb()
    sectors = np.array([freedom.sectors(site) for site in range(sites)])
    capacity_micro = np.array([freedom.capacity_micro(site) for site in range(sites)])
    closed = (problem.rules.forbidden_sites - set(forced_sites(problem))) | crowded_out_sites(problem)
    best_level_cdb = np.full((len(radio.layers), *problem.reachable.shape), NOT_COVERED_CDB, np.int16)
    parts = []
    for site in range(sites):
        if cancelled.is_set():
            raise InterruptedError
        if site % _SITES_HELD == 0:
            release(instance.links)
        tiles, level_cdb = site_levels_cdb(instance, site, freedom.choices(site), most_loss_cdb)
        if site in closed:
            tiles, level_cdb, capacity_micro[site] = tiles[:0], level_cdb[:, :0], 0
        best_level_cdb[:, tiles] = np.maximum(best_level_cdb[:, tiles], level_cdb)
        covers = (level_cdb != NOT_COVERED_CDB).any(axis=0)
        traffic_micro = np.where(covers, problem.traffic_micro[tiles], 0)
        busy_cdb = level_cdb.max(axis=2, where=traffic_micro > 0, initial=NOT_COVERED_CDB)
        owner = np.full(len(tiles), site, np.int32)
        parts.append((owner, tiles, lane_masks(covers), traffic_micro.sum(axis=1), busy_cdb.T))
    release(instance.links)
    owner, tiles, masks, traffic_micro, busy_cdb = map(np.concatenate, zip(*parts, strict=True))
    by_entry = None
    if radio.carriers:
        # Each carrier may serve the tiles that suit it, so a sum of their rates by tile would be no bound.
        # But none comes nearer to its peak rate in a tile than the best of them does.
        of_peak = [_bits_per_hz(c, busy_cdb[:, n]) / c.max_bits_per_hz for n, c in enumerate(radio.carriers)]
        by_entry = np.ceil((capacity_micro / sectors)[owner] * np.max(of_peak, axis=0))
        filled = most_carried_micro(owner, traffic_micro, by_entry, sectors[owner])
        capacity_micro = np.minimum(capacity_micro, np.bincount(owner, filled, sites).astype(np.int64))
    tile_traffic_micro = np.where(problem.reachable, problem.traffic_micro, 0).sum(axis=1)
    return Reach(
        owner,
        tiles,
        masks,
        traffic_micro,
        by_entry,
        sectors,
        capacity_micro,
        tile_traffic_micro,
        best_level_cdb,
    )


def most_carried_micro(
    group: NDArray[np.integer],
    traffic_micro: NDArray[np.int64],
    sector_capacity_micro: NDArray[np.float64],
    sectors: NDArray[np.int64],
) -> NDArray[np.int64]:
    """By entry: a fractional knapsack, in which each group fills its `sectors`, highest rate first."""
    order = np.lexsort((-sector_capacity_micro, group))
    needed = np.minimum(traffic_micro / sector_capacity_micro, sectors)[order]
    before = np.cumsum(needed) - needed
    free = sectors[order] - (before - before[np.searchsorted(group[order], group[order])])
    # Each addition within a group can have erred by half a unit in the last place of the running sum.
    free += (np.bincount(group).max(initial=0) + 4) * needed.sum() * np.finfo(float).eps
    carried = np.empty_like(traffic_micro)
    carried[order] = np.clip(np.ceil(free * sector_capacity_micro[order]), 0, traffic_micro[order])
    return carried


def site_levels_cdb(
    instance: Instance, site: int, choices: Choices, most_loss_cdb: int
) -> tuple[NDArray[np.int32], NDArray[np.int16]]:
    """The tiles in which the site can cover a point, and by layer and lane its best level from any mount."""
    links, found = instance.links, []
    for mount in instance.sites.mounts_of[site]:
        own = links.of_mount(mount)
        # Links are in order of their least loss, and most of them only interfere.
        near = int(np.searchsorted(links.least_loss_cdb[own], most_loss_cdb, side="right"))
        own = slice(own.start, own.start + near)
        tiles, level_cdb = links.tile[own], np.full((len(choices), near, LANES), NOT_COVERED_CDB, np.int16)
        for layer, on_layer, best in zip(instance.radio.layers, choices, level_cdb, strict=True):
            if on_layer:
                loss_cdb = links.losses_cdb(own, layer.carrier.band if layer.carrier else 0)
                heard_cdb = sent_cdb(links, own, on_layer) + layer.level_offset_cdb - loss_cdb
                covers = (loss_cdb != NO_SIGNAL_CDB) & (heard_cdb >= instance.points.threshold_cdb[tiles])
                np.copyto(best, heard_cdb, "same_kind", covers)
        useful = (level_cdb != NOT_COVERED_CDB).any(axis=(0, 2))
        found.append((tiles[useful], level_cdb[:, useful]))
    if len(found) == 1:
        return found[0]
    tiles = np.unique(np.concatenate([own_tiles for own_tiles, _ in found]))
    best_cdb = np.full((len(choices), len(tiles), LANES), NOT_COVERED_CDB, np.int16)
    for own_tiles, level_cdb in found:
        rows = np.searchsorted(tiles, own_tiles)
        best_cdb[:, rows] = np.maximum(best_cdb[:, rows], level_cdb)
    return tiles, best_cdb
