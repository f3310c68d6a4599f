"""What is gained and lost between two plans, and without each site."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from distapp._analysis.live import LiveNetwork
from distapp._model.problem import Problem
from distapp._model.score import UNCOVERED, Coverage
from distapp._model.units import MICRO_PER_UNIT

# The classes of `change_by_lane` run from LOST to GAINED. Those between are changes of level.
LOST, GAINED = -3, 3
LEVEL_STEPS_DB = 1, 3
THROUGHPUT_STEPS = 0.05, 0.25


@dataclass(frozen=True)
class Patch:
    """Points that touch, and that all gain cover or all lose it."""

    gained: bool
    points: int
    demand: float  # in Erlang, or in Mbit/s under 4G and 5G
    x_m: float  # of a point near its middle
    y_m: float
    nearest_site: str


@dataclass(frozen=True)
class SiteOutage:
    """The network without one site."""

    site: str
    antennas: int
    lost_demand: float  # no longer carried; negative if the site does more harm than good
    uncovered_demand: float  # the demand of the points that lose their cover
    uncovered_points: int
    overloaded: int  # in the whole network, once the neighbours have taken over
    traffic_hold: float


def change_by_lane(before: Coverage, after: Coverage) -> NDArray[np.float32]:
    """Each point's class; NaN where neither plan covers it."""
    return _classes(before, after, (after.level_dbm - before.level_dbm).round(2), LEVEL_STEPS_DB)


def throughput_change_by_lane(before: Coverage, after: Coverage) -> NDArray[np.float32]:
    """The same classes, by the throughput of 4G and 5G."""
    assert before.rates and after.rates
    rise = after.rates.throughput_mbps / before.rates.throughput_mbps - 1
    return _classes(before, after, rise, THROUGHPUT_STEPS)


def _classes(
    before: Coverage, after: Coverage, rise: NDArray[np.floating], limits: tuple[float, float]
) -> NDArray[np.float32]:
    was, now = before.server != UNCOVERED, after.server != UNCOVERED
    steps = sum((abs(rise) > limit).astype(np.float32) for limit in limits)
    classes = np.select([was & now, was, now], [np.sign(rise) * steps, LOST, GAINED], np.nan)
    return classes.astype(np.float32)


def patches(problem: Problem, change: NDArray[np.float32], most: int) -> list[Patch]:
    """The `most` lost ones with the most demand, and then as many gained ones."""
    grid, points, sites = problem.instance.grid, problem.instance.points, problem.instance.sites
    classes, traffic_micro = points.scatter(grid, change, 0), points.scatter(grid, problem.traffic_micro, 0)
    found = []
    for kind in LOST, GAINED:
        labels, _ = ndimage.label(classes == kind, np.ones((3, 3)))
        rows, cols = np.nonzero(labels)
        label = labels[rows, cols] - 1
        size, demand = np.bincount(label), np.bincount(label, traffic_micro[rows, cols]) / MICRO_PER_UNIT
        for number in np.lexsort((-size, -demand))[:most]:
            x_m, y_m = grid.x_m(cols[label == number]), grid.y_m(rows[label == number])
            middle = np.hypot(x_m - x_m.mean(), y_m - y_m.mean()).argmin()
            place_m = float(x_m[middle]), float(y_m[middle])
            site = sites.ids[np.hypot(sites.x_m - place_m[0], sites.y_m - place_m[1]).argmin()]
            found.append(Patch(kind == GAINED, int(size[number]), float(demand[number]), *place_m, site))
    return found


def rank_outages(network: LiveNetwork) -> list[SiteOutage]:
    """The worst first. No other antenna is set anew, and no lock or rule keeps a site from failing."""
    problem, whole = network.problem, network.score()
    demand_micro = int(problem.traffic_micro.sum())
    reachable_micro = int(problem.traffic_micro[problem.reachable].sum())
    on_site = defaultdict(list)
    for index, antenna in enumerate(network.plan):
        on_site[antenna.site].append(index)
    outages = []
    for site, indices in on_site.items():
        left = network.score_without(indices)
        outages.append(
            SiteOutage(
                site,
                len(indices),
                round((whole.traffic_hold - left.traffic_hold) * demand_micro) / MICRO_PER_UNIT,
                round((whole.traffic_cover - left.traffic_cover) * reachable_micro) / MICRO_PER_UNIT,
                left.uncovered - whole.uncovered,
                left.overloaded,
                left.traffic_hold,
            )
        )
    return sorted(outages, key=lambda outage: (-outage.lost_demand, -outage.uncovered_points))
