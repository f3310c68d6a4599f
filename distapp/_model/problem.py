"""A problem: an instance, and what the planner asks of it."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from distapp._model.instance import Instance
from distapp._model.plan import Plan
from distapp._model.settings import Weights
from distapp._model.units import fixed


@dataclass(frozen=True)
class Rules:
    """The planner's limits. Sites are given by index.

    Two existing sectors that are already closer than the least angle may stay as they are.
    """

    existing: Plan | None = None
    required_sites: frozenset[int] = frozenset()
    forbidden_sites: frozenset[int] = frozenset()
    max_sites: int | None = None
    budget: float | None = None
    min_sector_angle_deg: int = 0


@dataclass(frozen=True, eq=False)
class Problem:
    instance: Instance
    reachable: NDArray[np.bool_]  # by lane; the rules have no bearing on it
    weights: Weights = field(default_factory=Weights)
    cover_target: float = 1.0
    traffic_growth: float = 1.0
    rules: Rules = Rules()

    @cached_property
    def traffic_uerl(self) -> NDArray[np.int64]:
        """The demand by lane, growth included."""
        stored = self.instance.points.traffic_uerl
        return stored if self.traffic_growth == 1 else fixed(stored * self.traffic_growth, 1)

    @cached_property
    def site_cost(self) -> NDArray[np.float64]:
        """What each site adds to the cost, before `weights.sites`."""
        sites = self.instance.sites
        cost = sites.cost.copy()
        cost[sorted({sites.index[a.site] for a in self.rules.existing or ()})] *= self.weights.kept_site
        return cost

    @cached_property
    def spare_points(self) -> int:
        """How many reachable points a feasible plan may leave uncovered."""
        return self._spare(int(self.reachable.sum()))

    @cached_property
    def spare_traffic_uerl(self) -> int:
        """How much reachable traffic a feasible plan may leave uncovered."""
        return self._spare(int(self.traffic_uerl[self.reachable].sum()))

    def _spare(self, total: int) -> int:
        # The decimal that the user wrote, so that 0.98 of 50 is 49 and not a hair more.
        return total - math.ceil(Fraction(str(self.cover_target)) * total)
