"""A site has only so many sectors, and it covers a faint point only with one that faces it.

The circle is cut into `BINS` bins of azimuth. A site gets an *aim* for each bin: a variable that is 1 if a
sector's azimuth lies there. A point's *arc* is the run of bins from which the site can cover it, at the best
type, carrier, power, tilt and height. The site covers the point no more than that arc's aims add up to.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.locks import Choice, Freedom, best_field_cdb
from distapp._model.grid import LANES
from distapp._model.links import NO_SIGNAL_CDB
from distapp._model.problem import Problem
from distapp._model.radio import AntennaType, Radio

BINS = 24
BIN_DEG = 360 // BINS
# Arc `first * BINS + length` holds `length` bins, clockwise from `first`.
BINS_OF_ARC = np.array(
    [(np.arange(BINS) - first) % BINS < length for first in range(BINS) for length in range(BINS)], np.float64
)
WIDEST_ARC = 1.2  # in even shares of the circle; evenly spread sectors always meet a wider one
LEAST_SHORTFALL = 1e-4


class Shortfalls(NamedTuple):
    """Pairs of a site and a point, where the aims cover the point less than the site is open."""

    rank: NDArray[np.intp]  # of the site in `Sectors.sites`
    lane: NDArray[np.int32]  # a flat index
    arc: NDArray[np.int16]
    amount: NDArray[np.float64]


class Sectors:
    """Only the sites that a solution opens are given aims."""

    def __init__(self, problem: Problem) -> None:
        self._instance, self._freedom = problem.instance, Freedom(problem)
        self._faint: list[tuple[NDArray[np.int32], NDArray[np.int16]]] = []
        self.sites = np.zeros(0, np.intp)  # in the order of their aims

    def extend(self, wanted: NDArray[np.intp]) -> NDArray[np.intp]:
        """Returns those of the wanted sites that are new. A site whose locks fill it gets no aims."""
        new = np.setdiff1d(wanted, [*self.sites, *self._freedom.frozen]).astype(np.intp)
        self.sites = np.concatenate([self.sites, new])
        self._faint += map(self.faint_points, new.tolist())
        return new

    def faint_points(self, site: int) -> tuple[NDArray[np.int32], NDArray[np.int16]]:
        """The lanes, as flat indices, that the site covers only from a narrow arc; and those arcs."""
        found = [
            self._covered_from(mount, layer, choices)
            for layer, choices in zip(self._instance.radio.layers, self._freedom.unlocked(site), strict=True)
            for mount in self._instance.sites.mounts_of[site]
        ]
        lanes, bearing_deg, half_deg = map(np.concatenate, zip(*found, strict=True))
        if len(found) > 1:
            order = np.argsort(-half_deg, kind="stable")
            widest = order[np.unique(lanes[order], return_index=True)[1]]
            lanes, bearing_deg, half_deg = lanes[widest], bearing_deg[widest], half_deg[widest]
        first = (bearing_deg - half_deg) // BIN_DEG
        length = (bearing_deg + half_deg) // BIN_DEG - first + 1
        faint = (half_deg >= 0) & (length < BINS * min(WIDEST_ARC / self._instance.radio.max_sectors, 1))
        return lanes[faint].astype(np.int32), (first % BINS * BINS + length)[faint].astype(np.int16)

    def shortfalls(self, opened: NDArray[np.float64], aims: NDArray[np.float64]) -> Shortfalls:
        by_arc = opened[self.sites, None] - aims.reshape(-1, BINS) @ BINS_OF_ARC.T
        parts = [(np.zeros(0, np.intp), np.zeros(0, np.int32), np.zeros(0, np.int16), np.zeros(0))]
        for rank in np.flatnonzero(opened[self.sites]):
            lanes, arcs = self._faint[rank]
            amount = by_arc[rank].take(arcs)
            short = np.flatnonzero(amount > LEAST_SHORTFALL)
            parts.append((np.full(len(short), rank), lanes[short], arcs[short], amount[short]))
        return Shortfalls(*map(np.concatenate, zip(*parts, strict=True)))

    def _covered_from(
        self, mount: int, layer: Radio, choices: tuple[Choice, ...]
    ) -> tuple[NDArray[np.integer], ...]:
        """Lanes, their bearings, and how far from those an azimuth may lie (-1: none covers it)."""
        links = self._instance.links
        own = links.of_mount(mount)
        kinds = [(best_field_cdb(c) + layer.level_offset_cdb, _half_widths_deg(c.kind)) for c in choices]
        loss_cdb = links.losses_cdb(own, layer.carrier.band if layer.carrier else 0)
        needed_cdb = loss_cdb.astype(np.int32) + self._instance.points.threshold_cdb[links.tile[own]]
        peak_cdb = max(level_cdb.max() for level_cdb, _ in kinds)
        near = np.flatnonzero((loss_cdb != NO_SIGNAL_CDB) & (needed_cdb <= peak_cdb))
        needed_cdb, elevation = needed_cdb.take(near), links.elevation_ddeg(own).take(near)
        halves_deg = [
            widths_deg.take(1 + level_cdb.take(elevation) - needed_cdb, mode="clip")
            for level_cdb, widths_deg in kinds
        ]
        lanes = links.tile[own][near // LANES] * LANES + near % LANES
        return lanes, links.bearing_deg(own).take(near), np.max(halves_deg, axis=0)


@lru_cache(256)
def _half_widths_deg(kind: AntennaType) -> NDArray[np.int16]:
    """At `1 + margin` in 0.01 dB: the farthest off its axis that it loses no more than that. At 0, -1."""
    loss_cdb = kind.horizontal_cdb.astype(np.int64) - kind.horizontal_cdb.min()
    off_axis_deg = np.minimum(np.arange(360), 360 - np.arange(360)).astype(np.int16)
    widths_deg = np.full(loss_cdb.max() + 2, -1, np.int16)
    np.maximum.at(widths_deg, 1 + loss_cdb, off_axis_deg)
    return np.maximum.accumulate(widths_deg)
