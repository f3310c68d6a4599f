"""Inequalities that every feasible plan obeys, chosen to cut off a fractional choice of sites.

The variables are one for each site (1 if it is used), then one for each block of the map: the share of the
spare points that is spent there. Each inequality is worked out in integers, then scaled to `row @ z >= 1`,
or to `row @ z >= -1` for sites that exclude each other.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array, hstack, vstack

from distapp._analysis.bottlenecks import bottlenecks, carried_micro
from distapp._analysis.reach import Reach, lanes_of
from distapp._analysis.spacing import Spacing
from distapp._model.grid import LANES, Points
from distapp._model.problem import Problem

MOST_BLOCKS = 300
TOLERANCE = 1e-6


class Cuts:
    def __init__(self, problem: Problem, reach: Reach) -> None:
        self._problem, self._reach = problem, reach
        self._sites = len(problem.instance.sites)
        self._spacing = Spacing(problem)
        self._block = _blocks(problem.instance.points)
        self.blocks = int(self._block.max()) + 1
        # Of equally bare points, the one with the fewest sites near it gives the strongest cut.
        self._tie_break = TOLERANCE * np.bincount(reach.tile, minlength=len(self._block)) / (self._sites + 1)

    def violated_by(self, solution: NDArray[np.float64], sought_at: NDArray[np.float64]) -> csr_array:
        """Of the cuts that are tightest at `sought_at`, those that `solution` breaks."""
        opened = np.where(sought_at[: self._sites] > TOLERANCE, sought_at[: self._sites], 0)
        rows = vstack([self._cover(opened), self._capacity(opened)], format="csr")
        return rows[np.flatnonzero(rows @ solution < 1 - 10 * TOLERANCE)]

    def exclusions_violated_by(self, solution: NDArray[np.float64]) -> csr_array:
        """Of sites that are all too near to each other, at most one is used."""
        cliques = self._spacing.cliques(solution[: self._sites])
        broken = [clique for clique in cliques if solution[list(clique)].sum() > 1 + 10 * TOLERANCE]
        members = np.array([site for clique in broken for site in clique], np.int32)
        starts = np.cumsum([0, *map(len, broken)])
        return csr_array((-np.ones(len(members)), members, starts), (len(broken), len(solution)))

    def _cover(self, opened: NDArray[np.float64]) -> csr_array:
        """Each point of a set, chosen in each block, is either covered by a site or spared."""
        reach, spare = self._reach, self._problem.spare_points
        depth = np.where(self._problem.reachable, self._depth(opened), np.inf)
        chosen = depth < 1 - TOLERANCE if spare else self._barest(depth)
        shared = reach.points_in(chosen)
        hit = np.flatnonzero(shared)
        covers = csr_array(
            (shared[hit].astype(np.int64), (self._block[reach.tile[hit]], reach.site[hit])),
            (self.blocks, self._sites),
        )
        spent = diags_array(np.full(self.blocks, float(spare)))
        return _scaled(hstack([covers, spent]), np.bincount(self._block, chosen.sum(axis=1)))

    def _depth(self, opened: NDArray[np.float64]) -> NDArray[np.float64]:
        """By lane: how many sites cover it, each counted as far as it is open."""
        reach = self._reach
        live = np.flatnonzero((opened > 0)[reach.site])
        weights = csr_array(
            (opened[reach.site[live]].astype(np.float32), (reach.tile[live], np.arange(len(live)))),
            (len(self._block), len(live)),
        )
        return (weights @ lanes_of(reach.mask[live])).astype(np.float64)

    def _barest(self, depth: NDArray[np.float64]) -> NDArray[np.bool_]:
        """The least covered point of each block."""
        least = depth.min(axis=1) + self._tie_break
        order = np.lexsort((least, self._block))
        tiles = order[np.unique(self._block[order], return_index=True)[1]]
        tiles = tiles[least[tiles] < 1]
        barest = np.zeros((len(depth), LANES), np.bool_)
        barest[tiles, depth[tiles].argmin(axis=1)] = True
        return barest

    def _capacity(self, opened: NDArray[np.float64]) -> csr_array:
        """The sites that reach a district must carry its traffic, less all that may be left uncovered."""
        reach = self._reach
        districts = bottlenecks(reach, opened)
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
        rows.resize((rows.shape[0], self._sites + self.blocks))
        return _scaled(rows, np.concatenate([demand, count * rest]))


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
