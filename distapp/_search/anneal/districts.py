"""Shares a large map out among the islands."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distapp._engine.network import Network
from distapp._engine.setting import EMPTY
from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._search.anneal.annealer import Annealer
from distapp._search.anneal.params import MigrationParams


@dataclass(frozen=True, eq=False)
class Districts:
    """Island `i` works on district `i % count`."""

    count: int
    of_site: NDArray[np.int64]
    of_tile: NDArray[np.int64]


def count_districts(params: MigrationParams, problem: Problem, settings: Settings, islands: int) -> int:
    rules = problem.rules
    # A limit on the whole map could be passed by two islands at once.
    if (
        settings.migration.topology == "none"
        or rules.max_sites is not None
        or rules.budget is not None
        or rules.min_site_distance_m
    ):
        return 1
    sites_needed = problem.traffic_micro.sum() / problem.instance.radio.site_capacity_micro
    return max(1, min(islands, int(sites_needed / params.least_sites_per_district)))


def divide(params: MigrationParams, problem: Problem, count: int) -> Districts:
    """Cut the map across its longer side, again and again, into parts with equal work."""
    instance = problem.instance
    points, sites = instance.points, instance.sites
    tile_m = np.column_stack([instance.grid.x_m(points.col).mean(1), instance.grid.y_m(points.row).mean(1)])
    places_m = np.concatenate([tile_m, np.column_stack([sites.x_m, sites.y_m])])
    traffic_micro, served = problem.traffic_micro.sum(axis=1), problem.reachable.sum(axis=1)
    work = np.zeros(len(places_m))
    work[: points.tiles] = params.traffic_work * traffic_micro / max(traffic_micro.sum(), 1) + served / max(
        served.sum(), 1
    )
    district = np.zeros(len(places_m), np.int64)
    waiting = [(0, count)]
    while waiting:
        first, parts = waiting.pop()
        members = np.flatnonzero(district == first)
        if parts > 1 and len(members):
            along_m = places_m[members, np.ptp(places_m[members], axis=0).argmax()]
            members = members[np.argsort(along_m, kind="stable")]
            summed, half = np.cumsum(work[members]), parts // 2
            district[members[summed > summed[-1] * half / parts]] = first + half
            waiting += [(first, half), (first + half, parts - half)]
    return Districts(count, district[points.tiles :], district[: points.tiles])


def confine(annealer: Annealer, problem: Problem, districts: Districts, district: int) -> None:
    """Each district meets `cover_target` by itself: news of the others comes too late to trade cover with."""
    own_tile = districts.of_tile == district
    annealer.district.has_site, annealer.district.has_tile = districts.of_site == district, own_tile

    def share(spare: int, by_lane: NDArray[Any]) -> int:
        return spare * int(by_lane[own_tile].sum()) // max(int(by_lane.sum()), 1)

    annealer.district.spare_points = share(problem.spare_points, problem.reachable)
    annealer.district.spare_micro = share(
        problem.spare_traffic_micro, problem.traffic_micro * problem.reachable
    )


def take_district(network: Network, donor: NDArray[np.int64], taken_site: NDArray[np.bool_]) -> None:
    """Give the chosen sites the donor's antennas. An antenna keeps its slot, and so its weight, if it can."""
    own, reserved = network.settings(), network.state.limits.reserved
    length = max(len(own), len(donor), reserved) + len(donor)
    own, donor = (np.pad(each, (0, length - len(each)), constant_values=EMPTY) for each in (own, donor))
    own_site, donor_site = network.sites_of(own), network.sites_of(donor)
    leaving, coming = (own != EMPTY) & taken_site[own_site], (donor != EMPTY) & taken_site[donor_site]
    own[leaving] = EMPTY
    own[:reserved] = np.where(coming, donor, own)[:reserved]
    leaving[:reserved] = coming[:reserved] = False

    vacated: dict[int, list[int]] = {}
    for slot in np.flatnonzero(leaving)[::-1].tolist():
        vacated.setdefault(int(own_site[slot]), []).append(slot)
    homeless = []
    for site, setting in zip(donor_site[coming].tolist(), donor[coming].tolist(), strict=True):
        if vacated.get(site):
            own[vacated[site].pop()] = setting
        else:
            homeless.append(setting)
    own[reserved + np.flatnonzero(own[reserved:] == EMPTY)[: len(homeless)]] = homeless
    network.load_settings(own[: np.flatnonzero(own != EMPTY).max(initial=-1) + 1])
