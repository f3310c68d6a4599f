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
from distapp._model.settings import Margins, Prices, RetuneSettings, Weights
from distapp._model.units import fixed

_UNITS_A_SITE = 10**6
_PRICE_DIGITS = 9  # that are kept of a site's price, after its first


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
    most_lost_share: float | None = None  # of all demand: what `existing` covers and a plan does not
    retune: RetuneSettings | None = None  # only in a re-tune, whose limits are then rules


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
    traffic_cover_target: float | None = None  # None: as `cover_target`
    prices: Prices | None = None
    focus: NDArray[np.bool_] | None = None  # by lane: the points whose traffic and interference count
    focus_sites: frozenset[int] | None = None  # the sites that may change

    @cached_property
    def traffic_micro(self) -> NDArray[np.int64]:
        """The demand by lane, growth included."""
        stored = self.instance.points.traffic_micro
        return stored if self.traffic_growth == 1 else fixed(stored * self.traffic_growth, 1)

    @cached_property
    def mount_cost(self) -> NDArray[np.float64]:
        """What each mount's site adds to the cost, before `weights.sites`, if it is the dearest in use there.

        On a site that is on air, `weights.kept_site` applies to as much of the cost as is already built.
        With prices, that part costs `prices.kept_site`.
        """
        mounts = self.instance.sites.mounts
        on_air = [mount_of(self.instance, antenna) for antenna in self.rules.existing or ()]
        built = np.zeros(len(self.instance.sites))
        np.maximum.at(built, mounts.site[on_air], mounts.cost[on_air])
        kept = np.minimum(built[mounts.site], mounts.cost)
        if (prices := self.prices) is None:
            return kept * self.weights.kept_site + (mounts.cost - kept)
        return np.isin(mounts.site, mounts.site[on_air]) * prices.kept_site / prices.site + mounts.cost - kept

    @cached_property
    def units_a_price(self) -> float:
        """The engine sums whole *units*. So many make 1 of the prices' currency, or else an ordinary site."""
        if self.prices is None:
            return _UNITS_A_SITE
        return 10.0 ** (_PRICE_DIGITS - math.floor(math.log10(self.prices.site)))

    @cached_property
    def units_a_site(self) -> int:
        return round(self.units_a_price * (self.prices.site if self.prices else 1))

    @cached_property
    def mount_price(self) -> NDArray[np.int64]:
        """`mount_cost` in units."""
        return fixed(self.mount_cost, self.units_a_site)

    @cached_property
    def site_cost(self) -> NDArray[np.float64]:
        """The least that each site adds to the cost, before `weights.sites`."""
        cost = np.full(len(self.instance.sites), np.inf)
        np.minimum.at(cost, self.instance.sites.mounts.site, self.mount_cost)
        return cost

    @cached_property
    def spare_points(self) -> int:
        """How many reachable points a feasible plan may leave uncovered."""
        return _spare(int(self.reachable.sum()), self.cover_target)

    @cached_property
    def spare_traffic_micro(self) -> int:
        """How much reachable traffic a feasible plan may leave uncovered."""
        return _spare(int(self.traffic_micro[self.reachable].sum()), self.traffic_target)

    @property
    def traffic_target(self) -> float:
        """The share of the reachable traffic that a feasible plan covers."""
        return self.cover_target if self.traffic_cover_target is None else self.traffic_cover_target

    @cached_property
    def most_lost_micro(self) -> int | None:
        """How much of the demand that `existing` covers a plan may leave uncovered."""
        share = self.rules.most_lost_share
        if share is None or self.rules.existing is None:
            return None
        return math.floor(Fraction(str(share)) * int(self.traffic_micro.sum()))


def _spare(total: int, target: float) -> int:
    # The decimal that the user wrote, so that 0.98 of 50 is 49 and not a hair more.
    return total - math.ceil(Fraction(str(target)) * total)
