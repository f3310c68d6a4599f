"""Inequalities that every feasible plan obeys, chosen to cut off a fractional choice of sites.

The variables are one for each site (1 if it is used); then one for each block of the map, the share of the
spare points that is spent there; then the aims of `sectors.py`. Each inequality is worked out in whole
numbers, then scaled to `row @ z >= 1`, or to `row @ z >= -1` for sites that exclude each other.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, diags_array, hstack, vstack

from distapp._analysis.bottlenecks import bottlenecks, carried_micro
from distapp._analysis.reach import Reach
from distapp._analysis.sectors import BINS, BINS_OF_ARC, Sectors, Shortfalls
from distapp._analysis.spacing import Spacing
from distapp._model.grid import LANES, Points, lane_masks, lanes_of
from distapp._model.problem import Problem

MOST_BLOCKS = 300
TOLERANCE = 1e-6
PAUSE_ROUNDS = 3  # with aims, capacity is left alone for so long when it gave no cut
NEARLY_FULL = 0.97  # a district that needs this share of its sites' capacity is looked at point by point


class Cuts:
    def __init__(self, problem: Problem, reach: Reach) -> None:
        self._problem, self._reach = problem, reach
        self.sites = len(problem.instance.sites)
        self._spacing, self.sectors = Spacing(problem), Sectors(problem)
        self._pause = 0
        self._block = _blocks(problem.instance.points)
        self.blocks = int(self._block.max()) + 1
        # Of equally bare points, the one with the fewest sites near it gives the strongest cut.
        self._tie_break = TOLERANCE * np.bincount(reach.tile, minlength=len(self._block)) / (self.sites + 1)

    def violated_by(
        self, solution: NDArray[np.float64], sought_at: NDArray[np.float64], by: float = 10 * TOLERANCE
    ) -> csr_array:
        """Of the cuts that are tightest at `sought_at`, those that `solution` breaks."""
        opened = np.where(sought_at[: self.sites] > TOLERANCE, sought_at[: self.sites], 0)
        aims = sought_at[self.sites + self.blocks :]
        parts = [self._cover(opened, aims)]
        if not len(aims) and (districts := bottlenecks(self._reach, opened)):
            parts += [self._capacity(districts), self._capacity_by_point(districts, opened, aims)]
        elif self._pause and len(aims):
            self._pause -= 1
        else:
            if districts := bottlenecks(self._reach, NEARLY_FULL * opened):
                parts.append(self._capacity_by_point(districts, opened, aims))
            if not districts or (parts[-1] @ solution >= 1 - by).all():
                self._pause = PAUSE_ROUNDS
        for part in parts:
            part.resize((part.shape[0], len(solution)))
        rows = vstack(parts, format="csr")
        return rows[np.flatnonzero(rows @ solution < 1 - by)]

    def exclusions_violated_by(self, solution: NDArray[np.float64], by: float = 10 * TOLERANCE) -> csr_array:
        """Of sites that are all too near to each other, at most one is used."""
        cliques = self._spacing.cliques(solution[: self.sites])
        broken = [clique for clique in cliques if solution[list(clique)].sum() > 1 + by]
        members = np.array([site for clique in broken for site in clique], np.int32)
        starts = np.cumsum([0, *map(len, broken)])
        return csr_array((-np.ones(len(members)), members, starts), (len(broken), len(solution)))

    def _cover(self, opened: NDArray[np.float64], aims: NDArray[np.float64]) -> csr_array:
        """Each point of a set, chosen in each block, is either covered by a site or spared."""
        reach, spare = self._reach, self._problem.spare_points
        short = self.sectors.shortfalls(opened, aims)
        depth = np.where(self._problem.reachable, self._depth(opened, short), np.inf)
        chosen = depth < 1 - TOLERANCE if spare else self._barest(depth)
        shared = reach.points_in(chosen)
        hit = np.flatnonzero(shared)
        covers = csr_array(
            (shared[hit].astype(np.int64), (self._block[reach.tile[hit]], reach.site[hit])),
            (self.blocks, self.sites),
        )
        by_site, by_aim = self._aimed(short, chosen, self._block, self.blocks)
        spent = diags_array(np.full(self.blocks, float(spare)))
        return _scaled(
            hstack([covers - by_site, spent, by_aim]), np.bincount(self._block, chosen.sum(axis=1))
        )

    def _aimed(
        self, short: Shortfalls, weight: NDArray[Any], row_of_tile: NDArray[np.intp], rows: int
    ) -> tuple[csr_array, csr_array]:
        """Each short point's `weight`, to be taken from its site and given to each aim of its arc instead."""
        aimed, amount = len(self.sectors.sites), weight.take(short.lane)
        counts = np.flatnonzero(amount)
        row, rank = row_of_tile[short.lane[counts] // LANES], short.rank[counts]
        pairs, pair = np.unique(row * aimed + rank, return_inverse=True)
        row, rank = np.divmod(pairs, max(aimed, 1))
        by_arc = csr_array((amount[counts].astype(float), (pair, short.arc[counts])), (len(pairs), BINS**2))
        by_bin = coo_array(by_arc @ BINS_OF_ARC)
        return (
            csr_array((by_arc.sum(axis=1), (row, self.sectors.sites[rank])), (rows, self.sites)),
            csr_array(
                (by_bin.data, (row[by_bin.row], BINS * rank[by_bin.row] + by_bin.col)), (rows, BINS * aimed)
            ),
        )

    def _depth(self, opened: NDArray[np.float64], short: Shortfalls) -> NDArray[np.float64]:
        """By lane: how many sites cover it, each counted as far as it is open and aimed."""
        reach = self._reach
        live = np.flatnonzero((opened > 0)[reach.site])
        weights = csr_array(
            (opened[reach.site[live]].astype(np.float32), (reach.tile[live], np.arange(len(live)))),
            (len(self._block), len(live)),
        )
        depth = (weights @ lanes_of(reach.mask[live])).astype(np.float64)
        return depth - np.bincount(short.lane, short.amount, depth.size).reshape(depth.shape)

    def _barest(self, depth: NDArray[np.float64]) -> NDArray[np.bool_]:
        """The least covered point of each block."""
        least = depth.min(axis=1) + self._tie_break
        order = np.lexsort((least, self._block))
        tiles = order[np.unique(self._block[order], return_index=True)[1]]
        tiles = tiles[least[tiles] < 1]
        barest = np.zeros((len(depth), LANES), np.bool_)
        barest[tiles, depth[tiles].argmin(axis=1)] = True
        return barest

    def _capacity(self, districts: list[NDArray[np.intp]]) -> csr_array:
        """The sites that reach a district must carry its traffic, less all that may be left uncovered."""
        reach = self._reach
        carried = carried_micro(reach, districts)
        if len(districts) > 1:
            whole = np.concatenate(districts)
            districts, carried = (
                [*districts, whole],
                vstack([carried, carried_micro(reach, [whole])], format="csr"),
            )
        demand = np.array([reach.tile_traffic_micro[tiles].sum() for tiles in districts], np.int64)
        demand -= self._problem.spare_traffic_micro
        # Mixed-integer rounding: a demand of 2.1 full sites takes 3 sites that can each carry 0.1.
        full = max(int(reach.capacity_micro.max()), 1)
        count, rest = -(-demand // full), (demand - 1) % full + 1
        rounded = carried.copy()
        rounded.data = np.minimum(carried.data, np.repeat(rest, np.diff(carried.indptr)))
        rows = vstack([carried, rounded], format="csr")
        return _scaled(rows, np.concatenate([demand, count * rest]))

    def _capacity_by_point(
        self, districts: list[NDArray[np.intp]], opened: NDArray[np.float64], aims: NDArray[np.float64]
    ) -> csr_array:
        """The same for the points that depend on the sites which the districts fill, wherever those lie."""
        reach, traffic_micro = self._reach, self._problem.traffic_micro
        tiles = np.arange(len(self._block))
        inside = np.isin(tiles, np.concatenate(districts))
        offered = np.bincount(reach.site, reach.traffic_micro * inside[reach.tile], self.sites)
        with_room = np.where(carried_micro(reach, [tiles[inside]]).toarray()[0] < offered, 0, opened)
        short = self.sectors.shortfalls(with_room, aims)
        chosen = self._problem.reachable & (self._depth(with_room, short) < 1 - TOLERANCE)
        chosen_micro = np.where(chosen, traffic_micro, 0)

        masks = reach.mask & lane_masks(chosen)[reach.tile]
        by_entry = np.where(masks == reach.mask, reach.traffic_micro, 0)
        split = np.flatnonzero((masks != 0) & (masks != reach.mask))
        by_entry[split] = np.einsum("ij,ij->i", traffic_micro[reach.tile[split]], lanes_of(masks[split]))
        carried = carried_micro(replace(reach, traffic_micro=by_entry), [tiles]).toarray()[0]

        # A site's capacity and its aims each limit what it carries. The row takes whichever is less here.
        by_site, by_aim = (part.toarray()[0] for part in self._aimed(short, chosen_micro, 0 * tiles, 1))
        unaimed, aimed = np.bincount(reach.site, by_entry, self.sites) - by_site, self.sectors.sites
        faced = (by_aim * aims).reshape(-1, BINS).sum(axis=1)
        is_less = (unaimed * opened)[aimed] + faced < (carried * opened)[aimed]
        carried[aimed[is_less]] = unaimed[aimed[is_less]]
        row = np.concatenate([carried, np.zeros(self.blocks), by_aim * np.repeat(is_less, BINS)])
        return _scaled(
            csr_array(row[None]), np.array([chosen_micro.sum() - self._problem.spare_traffic_micro])
        )


def _scaled(rows: csr_array, least: NDArray[np.number]) -> csr_array:
    binding = np.flatnonzero(least > 0)
    scaled = csr_array(rows, dtype=np.float64)[binding]
    scaled.data /= np.repeat(least[binding], np.diff(scaled.indptr))
    scaled.eliminate_zeros()
    return scaled


def _blocks(points: Points) -> NDArray[np.intp]:
    """Each tile's block: the map is cut into the smallest squares of which few enough hold a point."""
    side, across = 1, int(points.tile_col.max()) + 1
    while True:
        names, block = np.unique(
            points.tile_row // side * across + points.tile_col // side, return_inverse=True
        )
        if len(names) <= MOST_BLOCKS:
            return block
        side += 1
