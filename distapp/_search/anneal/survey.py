"""What a team needs to know of a problem to plan its rounds."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from distapp._engine.gene import EMPTY, mount_of
from distapp._engine.limits import make_tariff
from distapp._engine.state import UNLIMITED
from distapp._model.grid import TILE_SIDE
from distapp._model.problem import Problem
from distapp._model.settings import Weights
from distapp._model.units import fixed
from distapp._search.anneal.districts import places_m
from distapp._search.anneal.rounds import DistrictResult

_mounts_of = mount_of.py_func  # type: ignore[attr-defined]
_known: "WeakKeyDictionary[Problem, Survey]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Violations:
    """Overloaded sites and tiles with holes, numbered as in `districts.places_m`."""

    places: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))
    shares: np.ndarray = field(default_factory=lambda: np.zeros(0))  # of the map's traffic, or of its points
    points_short: int = 0  # against `cover_target`; negative if some are to spare
    traffic_short_micro: int = 0

    @property
    def total(self) -> float:
        return float(self.shares.sum())


@dataclass(frozen=True, eq=False)
class Survey:
    """Costs are in `Problem.units_a_price`. Points and traffic are the reachable ones, and at least 1."""

    weights: Weights
    expanding: bool
    reserved_slots: int
    places_m: NDArray[np.float64]
    hearing_m: float  # about how far a site can be heard
    site_of_mount: NDArray[np.int32]
    mount_cost: NDArray[np.int64]
    usual_cost: int  # of a site
    least_cost: int  # of the sites that the traffic needs, or of those on air that are worth keeping
    units_a_site: int
    usual_works_cost: int  # of a new cell, or of its sector if that is dearer
    limits_sites: bool
    points: int
    traffic_micro: int
    spare_points: int
    spare_micro: int
    most_lost_micro: int

    @classmethod
    def of(cls, problem: Problem) -> "Survey":
        if problem not in _known:
            _known[problem] = _surveyed(problem)
        return _known[problem]

    @property
    def has_target(self) -> bool:
        return self.spare_points > 0

    @property
    def site_weight(self) -> float:
        return self.weights.sites * self.usual_cost / self.units_a_site

    @property
    def works_weight(self) -> float:
        return self.weights.sites * self.usual_works_cost / self.units_a_site

    def places_of(self, genes: NDArray[np.int64]) -> NDArray[np.float64]:
        """Of the antennas, less the empty slots."""
        return self.places_m[:, self.site_of_mount[_mounts_of(genes[genes != EMPTY])]]

    def site_cost(self, genes: NDArray[np.int64]) -> int:
        """Without the works."""
        mounts = _mounts_of(genes[genes != EMPTY])
        sites, site = np.unique(self.site_of_mount[mounts], return_inverse=True)
        paid = np.zeros(len(sites), np.int64)
        np.maximum.at(paid, site, self.mount_cost[mounts])
        return int(paid.sum())

    def violations(self, results: list[DistrictResult], cover_factor: float) -> Violations:
        holes = np.concatenate([result.holes for result in results]).astype(np.float64)
        points_short = int(holes.sum()) - self.spare_points
        short_micro = sum(result.hole_micro for result in results) - self.spare_micro
        short_micro = max(short_micro, sum(result.lost_micro for result in results) - self.most_lost_micro)
        short = max(points_short / self.points, 0)
        if self.has_target:
            short = cover_factor * max(short, short_micro / self.traffic_micro)
        places = [result.overloaded_sites for result in results]
        shares = [result.overload_micro / self.traffic_micro for result in results]
        if short:
            places += [result.holed_places for result in results]
            shares.append(holes * (short / holes.sum()))
        return Violations(np.concatenate(places), np.concatenate(shares), points_short, short_micro)


def _surveyed(problem: Problem) -> Survey:
    instance, rules, costs = problem.instance, problem.rules, fixed(problem.site_cost, problem.units_a_site)
    traffic_micro = max(int(problem.traffic_micro[problem.reachable].sum()), 1)
    needed = math.ceil(traffic_micro * problem.traffic_target / instance.radio.site_capacity_micro)
    tariff = make_tariff(problem)
    most_links = int(np.diff(instance.links.mount_start).max())
    return Survey(
        weights=replace(problem.weights, changes=0) if problem.prices else problem.weights,
        expanding=rules.existing is not None,
        reserved_slots=len(rules.existing or ()),
        places_m=places_m(problem),
        hearing_m=(math.sqrt(most_links / math.pi) + 1) * TILE_SIDE * instance.grid.mesh_m,
        site_of_mount=instance.sites.mounts.site,
        mount_cost=problem.mount_price,
        usual_cost=int(np.median(costs[costs > 0])) if costs.any() else 1,
        least_cost=max(int(np.sort(costs)[:needed].sum()), _cost_worth_keeping(problem, costs)),
        units_a_site=problem.units_a_site,
        usual_works_cost=max(int(tariff.cell.mean()), tariff.sector, tariff.visit),
        limits_sites=rules.max_sites is not None or rules.budget is not None,
        points=max(int(problem.reachable.sum()), 1),
        traffic_micro=traffic_micro,
        spare_points=problem.spare_points,
        spare_micro=problem.spare_traffic_micro,
        most_lost_micro=UNLIMITED if problem.most_lost_micro is None else problem.most_lost_micro,
    )


def _cost_worth_keeping(problem: Problem, costs: NDArray[np.int64]) -> int:
    """Of the sites on air whose closing would save less than taking their antennas down costs."""
    weights, index = problem.weights, problem.instance.sites.index
    on_air = Counter(index[antenna.site] for antenna in problem.rules.existing or ())
    removal = weights.changes * problem.units_a_site
    if problem.prices:
        removal = weights.sites * problem.prices.remote_change * problem.units_a_price
    kept = (site for site, count in on_air.items() if weights.sites * costs[site] < count * removal)
    return int(sum(costs[site] for site in kept))
