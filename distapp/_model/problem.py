"""A problem: an instance, and what the planner asks of it."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from distapp._model.instance import Instance
from distapp._model.plan import Plan, mount_of
from distapp._model.radio import Radio
from distapp._model.settings import Margins, Weights
from distapp._model.units import fixed


@dataclass(frozen=True)
class Rules:
    """The planner's limits. Sites are given by index.

    Two existing sectors that are already closer than the least angle may stay as they are, and so may two
    existing sites that are closer than the least distance.
    """

    existing: Plan | None = None
    required_sites: frozenset[int] = frozenset()
    forbidden_sites: frozenset[int] = frozenset()
    max_sites: int | None = None
    budget: float | None = None
    min_sector_angle_deg: int = 0
    min_site_distance_m: float = 0.0


@dataclass(frozen=True, eq=False)
class AppliedMargins:
    """The margins that a problem's instance holds, and what it was before the fade margin and the headroom.

    The indoor loss is no allowance but a loss that users meet, so it is part of both states.
    """

    settings: Margins
    seed: int  # of the draws of error
    fade_margin_cdb: int  # added to every threshold
    plain_radio: Radio
    plain_reachable: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Problem:
    instance: Instance
    reachable: NDArray[np.bool_]  # by lane; the rules have no bearing on it
    weights: Weights = field(default_factory=Weights)
    cover_target: float = 1.0
    traffic_growth: float = 1.0
    rules: Rules = Rules()
    margins: AppliedMargins | None = None

    @cached_property
    def traffic_micro(self) -> NDArray[np.int64]:
        """The demand by lane, growth included."""
        stored = self.instance.points.traffic_micro
        return stored if self.traffic_growth == 1 else fixed(stored * self.traffic_growth, 1)

    @cached_property
    def mount_cost(self) -> NDArray[np.float64]:
        """What each mount's site adds to the cost, before `weights.sites`, if it is the dearest in use there.

        On a site that is on air, `weights.kept_site` applies to as much of the cost as is already built.
        """
        mounts = self.instance.sites.mounts
        on_air = [mount_of(self.instance, antenna) for antenna in self.rules.existing or ()]
        built = np.zeros(len(self.instance.sites))
        np.maximum.at(built, mounts.site[on_air], mounts.cost[on_air])
        kept = np.minimum(built[mounts.site], mounts.cost)
        return kept * self.weights.kept_site + (mounts.cost - kept)

    @cached_property
    def site_cost(self) -> NDArray[np.float64]:
        """The least that each site adds to the cost, before `weights.sites`."""
        cost = np.full(len(self.instance.sites), np.inf)
        np.minimum.at(cost, self.instance.sites.mounts.site, self.mount_cost)
        return cost

    @cached_property
    def spare_points(self) -> int:
        """How many reachable points a feasible plan may leave uncovered."""
        return self._spare(int(self.reachable.sum()))

    @cached_property
    def spare_traffic_micro(self) -> int:
        """How much reachable traffic a feasible plan may leave uncovered."""
        return self._spare(int(self.traffic_micro[self.reachable].sum()))

    def _spare(self, total: int) -> int:
        # The decimal that the user wrote, so that 0.98 of 50 is 49 and not a hair more.
        return total - math.ceil(Fraction(str(self.cover_target)) * total)
