"""What each site could cover and carry at the very best, under the planner's rules."""

from collections import defaultdict
from dataclasses import dataclass, replace
from threading import Event
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from distapp._model.grid import LANES
from distapp._model.instance import Instance
from distapp._model.plan import Antenna
from distapp._model.problem import Problem
from distapp._model.radio import FULL_TURN_DDEG, AntennaType, Radio


@dataclass(frozen=True, eq=False)
class Reach:
    """One entry for each site and tile in which the site can cover a point. Forbidden sites have none."""

    site: NDArray[np.int32]
    tile: NDArray[np.int32]
    mask: NDArray[np.uint64]  # a bit for each lane that the site can cover
    traffic_micro: NDArray[np.int64]  # of those lanes
    capacity_uerl: NDArray[np.int64]  # by site
    tile_traffic_micro: NDArray[np.int64]  # by tile: of its reachable points

    def covered(self) -> NDArray[np.bool_]:
        """By lane: whether any site can cover it."""
        masks = np.zeros(len(self.tile_traffic_micro), np.uint64)
        np.bitwise_or.at(masks, self.tile, self.mask)
        return unpack(masks)

    def sites_covering(self, marked: NDArray[np.bool_]) -> NDArray[np.intp]:
        """The sites that can cover some of the marked lanes, those that cover most first."""
        points = np.bincount(self.site, np.bitwise_count(self.mask & pack(marked)[self.tile]))
        return np.argsort(-points, kind="stable")[: np.count_nonzero(points)]


def pack(lanes: NDArray[np.bool_]) -> NDArray[np.uint64]:
    return np.packbits(lanes, axis=1).view(np.uint64).ravel()


def unpack(masks: NDArray[np.uint64]) -> NDArray[np.bool_]:
    return np.unpackbits(masks.view(np.uint8)).view(np.bool_).reshape(-1, LANES)


def locked_antennas(problem: Problem) -> dict[int, list[Antenna]]:
    """The existing antennas that must stay on air, by site."""
    by_site = defaultdict(list)
    for antenna in problem.rules.existing or ():
        if antenna.locked:
            by_site[problem.instance.sites.index[antenna.site]].append(antenna)
    return dict(by_site)


def forced_sites(problem: Problem) -> list[int]:
    """The sites that every plan uses."""
    return sorted(problem.rules.required_sites | locked_antennas(problem).keys())


def frozen_sites(problem: Problem) -> dict[int, list[Antenna]]:
    """The sites whose locked antennas leave no room for another."""
    radio = problem.instance.radio
    return {
        site: antennas
        for site, antennas in locked_antennas(problem).items()
        if len(antennas) >= radio.max_sectors
        or not all(any(kind.directive for kind in _allowed_types(radio, a, True)) for a in antennas)
    }


def _allowed_types(radio: Radio, antenna: Antenna, alone: bool) -> list[AntennaType]:
    """The types that an antenna may have, with their ranges narrowed to its locked settings."""
    narrowed: dict[str, Any] = {}
    if "power_dbm" in antenna.locked:
        narrowed["power_range_dbm"] = (antenna.power_dbm, antenna.power_dbm)
    tilted = dict(narrowed)
    if "downtilt_deg" in antenna.locked:
        tilted["downtilt_range_deg"] = (antenna.downtilt_deg, antenna.downtilt_deg)
    return [
        replace(kind, **(tilted if kind.directive else narrowed))
        for kind in radio.types
        if kind.name == antenna.type or ("type" not in antenna.locked and (alone or kind.directive))
    ]


def _locked_level_cdb(instance: Instance, site: int, antennas: list[Antenna]) -> NDArray[np.int64]:
    own = instance.links.of_mount(site)
    elevation, bearing = instance.links.elevation_ddeg(own), instance.links.bearing_deg(own)
    levels = []
    for antenna in antennas:
        for kind in _allowed_types(instance.radio, antenna, len(antennas) == 1):
            level_cdb = kind.best_level_cdb()[elevation % FULL_TURN_DDEG]
            if "azimuth_deg" in antenna.locked:
                level_cdb += int(kind.horizontal_cdb.min())
                level_cdb -= kind.horizontal_cdb[(bearing - antenna.azimuth_deg) % 360]
            levels.append(level_cdb)
    return np.max(levels, axis=0)


_known: WeakKeyDictionary[Problem, Reach] = WeakKeyDictionary()


def reach_of(problem: Problem, cancelled: Event | None = None) -> Reach:
    """One pass over the links, made once a problem. Raises InterruptedError once `cancelled` is set."""
    if problem not in _known:
        _known[problem] = _survey(problem, cancelled or Event())
    return _known[problem]


def _survey(problem: Problem, cancelled: Event) -> Reach:
    instance, frozen = problem.instance, frozen_sites(problem)
    radio, links = instance.radio, instance.links
    best_level_cdb = radio.best_level_cdb().astype(np.int32)
    capacity_uerl = np.full(len(instance.sites), radio.site_capacity_micro)
    closed = problem.rules.forbidden_sites - set(forced_sites(problem))
    parts = []
    for site in range(len(instance.sites)):
        if cancelled.is_set():
            raise InterruptedError
        own = links.of_mount(site)
        if site in frozen:
            covers = instance.covers(site, _locked_level_cdb(instance, site, frozen[site]))
            options = [_allowed_types(radio, a, len(frozen[site]) == 1) for a in frozen[site]]
            capacity_uerl[site] = sum(max(kind.capacity_uerl for kind in kinds) for kinds in options)
        else:
            covers = instance.covers(site, best_level_cdb.take(links.elevation_ddeg(own)))
        if site in closed:
            covers[:], capacity_uerl[site] = False, 0
        masks = pack(covers)
        useful = np.flatnonzero(masks)
        tiles = links.tile[own][useful]
        traffic_micro = np.einsum("ij,ij->i", problem.traffic_micro[tiles], covers[useful])
        parts.append((np.full(len(tiles), site, np.int32), tiles, masks[useful], traffic_micro))
    sites, tiles, masks, traffic_micro = (np.concatenate(column) for column in zip(*parts, strict=True))
    tile_traffic_micro = np.where(problem.reachable, problem.traffic_micro, 0).sum(axis=1)
    return Reach(sites, tiles, masks, traffic_micro, capacity_uerl, tile_traffic_micro)
