"""Which sites `min_site_distance_m` keeps from being used together."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from distapp._model.problem import Problem

ROUNDING_M = 1e-6  # sites at just the least distance never count as too near


class Spacing:
    def __init__(self, problem: Problem) -> None:
        sites = problem.instance.sites
        self._least_m = problem.rules.min_site_distance_m - ROUNDING_M
        self._places_m = np.column_stack([sites.x_m, sites.y_m])
        self._tree = KDTree(self._places_m)
        self._on_air = np.zeros(len(sites), np.bool_)
        self._on_air[[sites.index[antenna.site] for antenna in problem.rules.existing or ()]] = True

    def too_near(self, site: int) -> NDArray[np.intp]:
        """The sites that no plan uses together with this one."""
        if self._least_m <= 0:
            return np.zeros(0, np.intp)
        near = self._tree.query_ball_point(self._places_m[site], self._least_m, return_sorted=True)
        return self._in_conflict(site, np.array(near, np.intp))

    def cliques(self, opened: NDArray[np.float64]) -> list[tuple[int, ...]]:
        """Sets of sites of which a plan uses at most one. Each grows greedily, the most open site first."""
        found = set()
        for site in np.flatnonzero(opened).tolist():
            members, rest = [site], self.too_near(site)
            if opened[site] + opened[rest].sum() <= 1:
                continue
            rest = rest[np.argsort(-opened[rest], kind="stable")]
            while len(rest):
                members.append(int(rest[0]))
                rest = self._in_conflict(members[-1], rest)
            found.add(tuple(sorted(members)))
        return sorted(found)

    def _in_conflict(self, site: int, others: NDArray[np.intp]) -> NDArray[np.intp]:
        near = np.hypot(*(self._places_m[others] - self._places_m[site]).T) < self._least_m
        return others[near & (others != site) & ~(self._on_air[site] & self._on_air[others])]
