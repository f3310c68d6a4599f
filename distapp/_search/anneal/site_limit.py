"""Finds the number of sites, where a site costs far more than tuning a cell can gain.

Left to the energy, sites would open while the weights are high and never close again. So the annealer pays
little for a site but has a limit on their cost. The limit is raised when the violations fall more slowly than
a schedule, and lowered when they fall faster.
"""

import math

import numpy as np

from distapp._engine.network import Network
from distapp._engine.record import blank_record, keep
from distapp._engine.state import COST_UNIT, UNLIMITED
from distapp._jit.rng import uniform
from distapp._jit.struct import Struct
from distapp._model.units import fixed
from distapp._radio.usual import usual_site_traffic_micro
from distapp._search.anneal.annealer import Annealer
from distapp._search.anneal.cooling import along
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.penalties import own_points_short, own_traffic_short_micro, update_weights
from distapp._search.anneal.resize import resize
from distapp._search.anneal.restarts import Restart


class Reviews(Struct):
    limit_before_lowering: int  # if that can be taken back; otherwise UNLIMITED
    next_review: float  # elapsed shares
    next_lowering: float
    changed_step: int  # when sites were last opened or closed
    samples: int  # of the violation, since the last review
    violation_sum: float
    least_violation: float


def site_change(
    params: AnnealParams,
    restart: Restart,
    violation: float,
    tolerance: float,
    sites: float,
    spare_sites: float,
) -> int | None:
    """By how many sites the limit should rise or fall, if at all. A fall is 0 where no site is to spare."""
    own, elapsed = params.site_limit, restart.elapsed
    early = elapsed < (own.team_tolerance_ends if restart.members > 1 else own.tolerance_ends)
    allowed = tolerance * along(params.cooling, elapsed, own.allowed_violation) if early else 0.0
    if restart.eased:
        ahead = elapsed < own.lowering_ends
    elif violation > allowed:
        least_share = own.least_raise if early else own.least_late_raise
        # Early on, most of an excess is the stir of the restart, which passes without new sites.
        lasting = own.first_raise_share ** max(1 - elapsed / params.cooling.quench_begins, 0)
        return max(1, round(sites * np.clip(lasting * (violation - allowed), least_share, own.most_raise)))
    else:
        ahead = elapsed < params.cooling.quench_begins and violation < allowed / own.lowering_margin
    far_ahead = violation < allowed / own.wide_margin and elapsed < own.wide_lowering_ends
    fall = (own.widely_lowered_share if far_ahead else own.lowered_share) * spare_sites
    return -math.ceil(max(fall, min(own.least_raise * sites, spare_sites))) if ahead else None


class SiteLimit:
    """Sets `annealer.most_site_cost`."""

    def __init__(self, params: AnnealParams, annealer: Annealer, network: Network, rival: int) -> None:
        """`rival` numbers the islands or teams that compete."""
        self._all, self._params, self._annealer, self._network = params, params.site_limit, annealer, network
        problem, state = network.problem, network.state
        self._reviews, self._before_lowering = Reviews(), blank_record(state)
        self._tolerance = params.site_limit.tolerances[rival % len(params.site_limit.tolerances)]
        self._points = max(int(problem.reachable.sum()), 1)
        self._traffic_micro = max(int(problem.traffic_micro[problem.reachable].sum()), 1)
        needed = self._traffic_micro * problem.cover_target / usual_site_traffic_micro(problem.instance.radio)
        costs = fixed(problem.site_cost, COST_UNIT)
        self._least_cost = int(np.sort(costs)[: math.ceil(needed)].sum())
        self._usual_cost = int(np.median(costs[costs > 0])) if costs.any() else 1
        self.usual_site_weight = state.weight_sites * self._usual_cost / COST_UNIT

    def begin(self, restart: Restart, before: Restart) -> None:
        """Set the limit for a new restart. There always is one until a feasible network is known."""
        annealer, params, reviews = self._annealer, self._params, self._reviews
        annealer.most_site_cost = reviews.limit_before_lowering = UNLIMITED
        paid, nominal = params.surcharge, params.nominal_site * restart.cost_scale
        if not annealer.best.feasible or self.usual_site_weight > params.heavy_site * restart.cost_scale:
            paid = nominal / max(self.usual_site_weight, nominal)
            annealer.most_site_cost = annealer.state.site_cost
        annealer.site_discount = (1 - paid) * annealer.state.weight_sites / COST_UNIT
        if not annealer.best.feasible:
            first_sites = 0 if annealer.state.limits.expanding else params.first_sites
            lacking_cost = first_sites * self._least_cost - annealer.state.site_cost
            self._open(restart, math.ceil(lacking_cost / self._usual_cost))
        elif self._applies:
            most = annealer.state.sites * np.interp(
                before.steps_per_cell, params.closing_steps_per_cell, params.most_closed_share
            )
            self._close(restart, round(restart.warmth * min(params.closed_share * self._spare_sites(), most)))
        reviews.next_lowering = 0.0
        self._review_in(restart, 2 * params.gap_after_raising)

    @property
    def _applies(self) -> bool:
        return self._annealer.most_site_cost != UNLIMITED

    def fit_to_network(self) -> None:
        if self._applies:
            self._annealer.most_site_cost = self._annealer.state.site_cost
            self._reviews.limit_before_lowering = UNLIMITED

    def review(self, restart: Restart) -> None:
        """Take a sample of the violation and, every so often, act on the samples."""
        reviews, violation = self._reviews, self._violation()
        reviews.samples += 1
        reviews.violation_sum += violation
        reviews.least_violation = min(reviews.least_violation, violation)
        absorbing_steps = self._params.absorbing_steps * self._annealer.state.antennas / restart.members
        absorbed = self._annealer.steps >= reviews.changed_step + absorbing_steps
        may_lower = restart.eased and reviews.next_lowering <= restart.elapsed < self._params.lowering_ends
        due = restart.elapsed >= reviews.next_review or may_lower
        if not (self._applies and due and absorbed):
            return
        # Moving weights keep stirring up violations, so the least sample says more than the mean.
        violation = reviews.least_violation
        if restart.elapsed < self._all.cooling.quench_ends:
            violation = math.sqrt(violation * reviews.violation_sum / reviews.samples)
        sites = self._annealer.state.site_cost / self._usual_cost
        change = site_change(self._all, restart, violation, self._tolerance, sites, self._spare_sites())
        if (raised := min(change or 0, self._most_raise(restart))) > 0:
            self._raise(restart, raised)
        elif change is not None and change <= 0 and restart.elapsed >= reviews.next_lowering:
            self.try_fewer(restart, -change)
        else:
            self._review_in(restart, self._params.review_gap)

    def try_fewer(self, restart: Restart, sites: int) -> None:
        """Lower the limit, if there is one, in a way that the next review can take back."""
        if self._applies and self._spare_sites():
            keep(self._before_lowering, self._annealer.state)
            self._reviews.limit_before_lowering = self._annealer.state.site_cost
            self._close(restart, sites)
        self._review_in(restart, self._params.gap_after_lowering)

    def saved(self) -> dict[str, np.ndarray]:
        return self._reviews.saved("reviews") | self._before_lowering.saved("before_lowering", "gene")

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        self._reviews.restore("reviews", saved)
        self._before_lowering.restore("before_lowering", saved, "gene")

    def _most_raise(self, restart: Restart) -> int:
        """As many sites as the incumbent has could gain little, so the time goes into one fewer."""
        best, own = self._annealer.best, self._annealer.state.site_cost
        if restart.last and best.feasible and restart.elapsed < self._params.undercutting_ends:
            return max(best.site_cost - own - 1, 0) // self._usual_cost
        return UNLIMITED

    def _raise(self, restart: Restart, sites: int) -> None:
        params, reviews, annealer = self._params, self._reviews, self._annealer
        elapsed, own = restart.elapsed, annealer.state.site_cost
        if reviews.limit_before_lowering <= own + sites * self._usual_cost:
            self._network.load_genes(self._before_lowering.gene[: self._before_lowering.slots_used])
            self.fit_to_network()
            reviews.next_lowering = elapsed + 2 * params.gap_after_raising
        else:
            # Unused room adds up only in overtime, when a dear site may be the one way out.
            annealer.most_site_cost = annealer.most_site_cost if elapsed > 1 else own
            reviews.limit_before_lowering = UNLIMITED
            self._open(restart, sites)
        slow = self._all.cooling.quench_begins < elapsed < params.slow_reviews_end
        self._review_in(restart, params.gap_after_lowering if slow else params.gap_after_raising)

    def _open(self, restart: Restart, sites: int) -> None:
        annealer, hole_weight = self._annealer, self._annealer.state.hole_weight
        annealer.most_site_cost += max(sites, 0) * self._usual_cost
        for _ in range(sites):
            self._update_weights()
            usual_hole_weight = hole_weight.copy()
            # A few holes can outweigh a whole town's overload, though a turned antenna may mend them.
            if (
                uniform(annealer.rng) * self._violation()
                < annealer.penalties.overload_micro / self._traffic_micro
            ):
                hole_weight /= self._params.hole_discount
                annealer.penalties.holed = 0
            resize(annealer, True, self._choices(restart, sites), self._params.repair_steps)
            hole_weight[:] = usual_hole_weight
        self._reviews.changed_step = annealer.steps

    def _close(self, restart: Restart, sites: int) -> None:
        annealer = self._annealer
        self._update_weights()
        for _ in range(sites):
            resize(annealer, False, self._choices(restart, sites), self._params.repair_steps)
        annealer.most_site_cost, self._reviews.changed_step = annealer.state.site_cost, annealer.steps

    def _update_weights(self) -> None:
        annealer = self._annealer
        update_weights(annealer.penalties, annealer.state, annealer.district, annealer.rng)

    def _choices(self, restart: Restart, sites: int) -> int:
        params = self._params
        affordable = params.gap_after_raising * restart.steps / params.steps_per_choice / sites
        return int(np.clip(affordable, params.fewest_choices, params.most_choices))

    def _review_in(self, restart: Restart, gap: float) -> None:
        reviews = self._reviews
        reviews.next_review = restart.elapsed + gap
        reviews.samples, reviews.violation_sum, reviews.least_violation = 0, 0.0, math.inf

    def _spare_sites(self) -> float:
        return max(self._annealer.state.site_cost - self._least_cost, 0) / self._usual_cost

    def _violation(self) -> float:
        """The shares of the traffic and points that are not served as they must be."""
        state, district, penalties = self._annealer.state, self._annealer.district, self._annealer.penalties
        overload = penalties.overload_micro / self._traffic_micro
        if not state.spare_points:
            return overload + penalties.holes / self._points
        points = own_points_short(state, district) / self._points
        traffic = own_traffic_short_micro(state, district) / self._traffic_micro
        return overload + self._params.cover_violation_factor * max(points, traffic, 0.0)
