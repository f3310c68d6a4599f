"""Finds the number of sites, where a site costs far more than tuning a cell can gain.

Left to the energy, sites would open while prices are high and never close again. So the walk pays little
for a site but has a quota of them, counted in their cost. The quota is raised when the violations fall more
slowly than a schedule, and lowered when they fall faster.
"""

import math

import numpy as np

from distapp._engine.network import Network
from distapp._engine.record import blank_record, keep
from distapp._engine.state import COST_UNIT
from distapp._jit.rng import uniform
from distapp._jit.struct import Struct
from distapp._search.anneal.climate import QUENCH_AGE, QUENCHED_AGE, along
from distapp._search.anneal.cycle import Cycle
from distapp._search.anneal.districts import take_district
from distapp._search.anneal.prices import update_prices
from distapp._search.anneal.resize import resize
from distapp._search.anneal.walk import Walk, own_points_short, own_traffic_short_micro

_UNLIMITED = 2**62
# In units of `Cycle.scale`: the weight of a site above which there is a quota, and what the walk then pays.
_HEAVY_SITE, _NOMINAL_SITE = 10, 2
# Without a quota a site is charged more than it costs, since its opening is judged at inflated prices.
_FREE_SITE_SURCHARGE = 1.3
# The share of the traffic and points that may be in violation, by age (see `along`).
_ALLOWED_FAULT = 0.16, 0.005, 0.0001
_SHEDDING_MARGIN = 2.5
# Scale the schedule, so that islands of one district try different numbers of sites.
_TOLERANCES = 1.0, 1.5, 0.7, 2.2
# The last of the cover is dear: a small shortfall stands for many sites.
_COVER_FAULT_WEIGHT = 4
# A new cycle keeps this share of the sites that the traffic alone does not call for.
_KEPT_SHARE = 0.3
# Ages: after the first no site is shed, and after the second any lasting violation earns one.
_LAST_SHEDDING_AGE, _PATIENT_AGE = 0.75, 0.84
_AGE_A_REVIEW, _AGE_TO_ABSORB, _AGE_TO_RECOVER = 0.02, 0.03, 0.05
_STEPS_A_CHOICE = 300


class _Tally(Struct):
    site_cost: int  # the quota of the district in COST_UNIT, or _UNLIMITED
    unshed_site_cost: int  # before it was last lowered, if that can be taken back; otherwise _UNLIMITED
    next_review_age: float
    next_shedding_age: float
    looks: int  # since the last review
    fault_sum: float
    least_fault: float


class Quota:
    def __init__(self, walk: Walk, network: Network, cycle: Cycle, rival: int) -> None:
        """`rival` numbers the islands that work on one district."""
        self._walk, self._network, self._cycle = walk, network, cycle
        problem, state = network.problem, network.state
        self._tally, self._unshed = _Tally(site_cost=_UNLIMITED), blank_record(state)
        self._tolerance = _TOLERANCES[rival % len(_TOLERANCES)]
        reachable = problem.reachable & (walk.own_tile != 0)[:, None]
        self._points = max(int(reachable.sum()), 1)
        self._traffic_micro = max(int(problem.traffic_micro[reachable].sum()), 1)
        needed = (
            self._traffic_micro * problem.cover_target / max(problem.instance.radio.site_capacity_micro, 1)
        )
        self._least_cost = int(np.sort(state.cost_of_site)[: math.ceil(needed)].sum())
        paid = state.cost_of_site[state.cost_of_site > 0]
        self._usual_cost = int(np.median(paid)) if len(paid) else 1
        self.usual_site_weight = state.weight_sites * self._usual_cost / COST_UNIT

    def begin(self) -> None:
        """Set the quota for a new cycle. There always is one until a feasible network is known."""
        walk, tally, scale, weight = self._walk, self._tally, self._cycle.scale, self.usual_site_weight
        tally.site_cost = tally.unshed_site_cost = _UNLIMITED
        paid = _FREE_SITE_SURCHARGE
        if not walk.best.feasible or weight > _HEAVY_SITE * scale:
            paid = _NOMINAL_SITE * scale / max(weight, _NOMINAL_SITE * scale)
            tally.site_cost = self._own_cost()
        walk.site_discount = (1 - paid) * walk.state.weight_sites / COST_UNIT
        if not walk.best.feasible:
            self._concede(math.ceil((1.2 * self._least_cost - tally.site_cost) / self._usual_cost))
        elif tally.site_cost != _UNLIMITED:
            self._shed(round((1 - _KEPT_SHARE) * self._spare_sites()))
        tally.next_shedding_age = 0.0
        self._review_in(2 * _AGE_TO_ABSORB)

    def apply(self) -> None:
        self._walk.most_site_cost = self._tally.site_cost + self._walk.state.site_cost - self._own_cost()

    def fit_to_network(self) -> None:
        if self._tally.site_cost != _UNLIMITED:
            self._tally.site_cost, self._tally.unshed_site_cost = self._own_cost(), _UNLIMITED

    def review(self) -> None:
        """Take a look at the violations and, every so often, act on the looks."""
        tally, cycle, age = self._tally, self._cycle, self._cycle.age
        fault = self._fault()
        tally.looks += 1
        tally.fault_sum += fault
        tally.least_fault = min(tally.least_fault, fault)
        if tally.site_cost == _UNLIMITED or age < tally.next_review_age:
            return
        # Moving prices keep stirring up violations, so the calmest look says more than the mean.
        fault = tally.least_fault
        if age < QUENCHED_AGE:
            fault = math.sqrt(fault * tally.fault_sum / tally.looks)
        allowed = self._tolerance * along(age, _ALLOWED_FAULT) if age < _PATIENT_AGE else 0.0
        ahead = (
            age < _LAST_SHEDDING_AGE
            if cycle.satisfied
            else age < QUENCH_AGE and fault < allowed / _SHEDDING_MARGIN
        )
        if fault > allowed and not cycle.satisfied:
            self._raise(fault - allowed)
        elif ahead and age >= tally.next_shedding_age:
            far_ahead = fault < allowed / 10 and age < 0.4
            self.try_fewer(math.ceil((0.15 if far_ahead else 0.03) * self._spare_sites()))
        else:
            self._review_in(_AGE_A_REVIEW)

    def try_fewer(self, sites: int) -> None:
        """Lower the quota, if there is one, in a way that the next review can take back."""
        if self._tally.site_cost != _UNLIMITED and self._spare_sites():
            keep(self._unshed, self._walk.state)
            self._tally.unshed_site_cost = self._own_cost()
            self._shed(sites)
        self._review_in(_AGE_TO_RECOVER)

    def saved(self) -> dict[str, np.ndarray]:
        return self._tally.saved("quota") | self._unshed.saved("unshed", "setting")

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        self._tally.restore("quota", saved)
        self._unshed.restore("unshed", saved)

    def _raise(self, excess_fault: float) -> None:
        tally, age, own = self._tally, self._cycle.age, self._own_cost()
        least_share = 0.005 if age < _PATIENT_AGE else 0.01
        sites = max(1, round(own / self._usual_cost * np.clip(excess_fault, least_share, 0.25)))
        if tally.unshed_site_cost <= own + sites * self._usual_cost:
            unshed = self._unshed.setting[: self._unshed.slots_used]
            take_district(self._network, unshed, self._walk.own_site != 0)
            self.fit_to_network()
            tally.next_shedding_age = age + 2 * _AGE_TO_ABSORB
        else:
            # Unused room adds up only in overtime, when a dear site may be the one way out.
            tally.site_cost, tally.unshed_site_cost = tally.site_cost if age > 1 else own, _UNLIMITED
            self._concede(sites)
        self._review_in(_AGE_TO_RECOVER if QUENCH_AGE < age < 0.9 else _AGE_TO_ABSORB)

    def _concede(self, sites: int) -> None:
        walk, hole_price = self._walk, self._walk.state.hole_weight
        self._tally.site_cost += max(sites, 0) * self._usual_cost
        self.apply()
        for _ in range(sites):
            update_prices(walk)
            usual_hole_price = hole_price.copy()
            # A few holes can outbid a whole town's overload, though a turned antenna may mend them.
            if uniform(walk.chance) * self._fault() < walk.overload_uerl / self._traffic_micro:
                hole_price /= 100
                walk.holed = 0
            resize(walk, True, self._choices(sites))
            hole_price[:] = usual_hole_price

    def _shed(self, sites: int) -> None:
        update_prices(self._walk)
        for _ in range(sites):
            resize(self._walk, False, self._choices(sites))
        self._tally.site_cost = self._own_cost()

    def _choices(self, sites: int) -> int:
        return int(np.clip(_AGE_TO_ABSORB * self._cycle.steps / _STEPS_A_CHOICE / sites, 3, 100))

    def _review_in(self, age: float) -> None:
        tally = self._tally
        tally.next_review_age = self._cycle.age + age
        tally.looks, tally.fault_sum, tally.least_fault = 0, 0.0, math.inf

    def _own_cost(self) -> int:
        state = self._walk.state
        return int(state.cost_of_site[(state.sectors > 0) & (self._walk.own_site != 0)].sum())

    def _spare_sites(self) -> float:
        return max(self._own_cost() - self._least_cost, 0) / self._usual_cost

    def _fault(self) -> float:
        """The shares of the district's traffic and points that are not served as they must be."""
        walk, state = self._walk, self._walk.state
        overload = walk.overload_uerl / self._traffic_micro
        if not state.spare_points:
            return overload + walk.holes / self._points
        points = own_points_short(walk) / self._points
        traffic = own_traffic_short_micro(walk) / self._traffic_micro
        return overload + _COVER_FAULT_WEIGHT * max(points, traffic, 0.0)
