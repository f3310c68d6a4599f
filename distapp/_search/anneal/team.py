"""A team anneals one network in rounds. This plans them: the cycle, the cooling and the number of sites.

No engine is needed here, so the driver does it for a team of several islands. A lone island is a team of one.
"""

import math
from dataclasses import replace

import numpy as np

from distapp._engine.gene import to_genes
from distapp._engine.state import UNLIMITED
from distapp._model.outcome import Candidate
from distapp._model.problem import Problem
from distapp._search.anneal.cooling import conditions
from distapp._search.anneal.cycles import (
    OVERTIME_ENDS,
    Situation,
    advanced,
    leisure,
    next_cycle,
    was_extended,
)
from distapp._search.anneal.districts import divide
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.rounds import Common, DistrictResult, Task
from distapp._search.anneal.sharing import shared_out
from distapp._search.anneal.site_count import choices, site_change, site_charge
from distapp._search.anneal.survey import Survey
from distapp._search.anneal.team_state import TeamState


class Team:
    def __init__(
        self,
        problem: Problem,
        params: AnnealParams,
        seed: int,
        rival: int,
        state: TeamState,
        islands: int = 1,
    ) -> None:
        """`rival` numbers the teams that compete, and `islands` counts the members of them all."""
        self.state, self._params, self._seed = state, params, (abs(seed), rival)
        self._survey, self._islands = Survey.of(problem), islands
        # So that teams try different numbers of sites.
        self._tolerance = params.site_count.tolerance_spread ** ((rival + 1) % 3 - 1)

    @property
    def at_rest(self) -> bool:
        """Whether a pass has just ended, so that the best network is a fair measure of the search."""
        cycle = self.state.cycle
        return cycle.number > 0 and cycle.window == cycle.windows - 1 and self._cycle_is_over()

    def receive(self, migrant: Candidate) -> bool:
        """A better network is where the next cycle starts, and what this one must have fewer sites than."""
        return migrant.score.feasible and self.state.offer(migrant)

    def round_steps(self, members: int) -> int:
        """Short enough for the borders and for the schedule, and long enough to outweigh the merging.

        The driver serves one island at a time, so a round also grows with their number.
        """
        cycle, own = self.state.cycle, self._params.cycles
        least, most = own.round_steps_per_antenna
        if members == 1 and not self.state.faint_levels:  # it has nothing to take on
            least = self._params.penalties.steps_per_antenna
        own_antennas, steps = cycle.antennas / members, cycle.steps_per_antenna * cycle.antennas / members
        least_steps = max(least * own_antennas, own.least_round_steps * self._islands)
        usual = min(steps / own.rounds, most * own_antennas)
        return math.ceil(max(usual, min(least_steps, steps / own.fewest_rounds), own.least_round_steps))

    def tasks(self, members: int, progress: float | None) -> list[Task]:
        """Those of the next round. In the first, all members construct the same network."""
        state, params, survey = self.state, self._params, self._survey
        rng = np.random.default_rng([*self._seed, state.rounds])
        if not state.rounds:
            return [Task(None, int(rng.integers(2**62)))] * members
        begins = not state.cycle.number or self._cycle_is_over() or was_extended(state.cycle, progress)
        if begins:
            self._begin_cycle(members, progress)
        cycle = state.cycle = advanced(params.cycles, state.cycle, state.steps, progress, members)
        self._return_to_best_if_due()

        site_cost = survey.site_cost(state.genes)
        eased = cycle.elapsed > params.cooling.quench_begins and state.feasible_site_cost <= site_cost
        now = conditions(params, cycle, eased, survey.has_target)
        if cycle.elapsed < params.cooling.quench_begins:
            state.cover_shares = tuple(
                weight / now.most_point_weight for weight in state.adapted.cover_weights
            )
        is_quenched = cycle.elapsed >= params.cooling.quench_ends
        is_near = state.violations.total * cycle.windows < math.sqrt(
            math.prod(params.site_count.allowed_violation[1:])
        )
        settles = is_quenched and not eased and is_near
        change = self._site_change(begins, site_cost, eased)
        common = Common(
            round_steps=self.round_steps(members),
            conditions=now,
            adapted=state.adapted,
            window=state.window,
            windows=cycle.windows,
            faint_levels=state.faint_levels,
            points_short=state.violations.points_short,
            traffic_short_micro=state.violations.traffic_short_micro,
            is_quenched=is_quenched,
            is_eased=eased,
            settles=settles,
            counts_sites=cycle.counts_sites,
            site_charge=site_charge(params, cycle, survey.site_weight),
            choices=choices(params, cycle, change),
            best_rank=state.best.score.rank if state.best else (math.inf,),
        )
        return shared_out(survey, state, common, change, members, rng)

    def merge(self, results: list[DistrictResult], is_complete: bool) -> None:
        state = self.state
        if not state.rounds:
            results, is_complete = results[:1], True
        state.merge(results, self._survey.reserved_slots)
        if is_complete:
            state.violations = self._survey.violations(
                results, self._params.site_count.cover_violation_factor
            )
            state.least_violation = min(state.least_violation, state.violations.total)

    def _best_site_cost(self) -> int:
        assert self.state.best
        return self._survey.site_cost(to_genes(self.state.best.layout))

    def _cycle_is_over(self) -> bool:
        state, cycle = self.state, self.state.cycle
        if not state.feasible_best:
            return cycle.elapsed >= OVERTIME_ENDS
        if cycle.is_last:
            return False
        site_cost = self._survey.site_cost(state.genes)
        if cycle.counts_sites and state.feasible_site_cost <= site_cost:
            return cycle.elapsed >= self._params.cooling.quench_ends
        # One that would beat the best network as soon as it is feasible goes into overtime.
        is_ahead = site_cost < self._best_site_cost()
        return cycle.elapsed >= (OVERTIME_ENDS if is_ahead and cycle.counts_sites else 1)

    def _begin_cycle(self, members: int, progress: float | None) -> None:
        state, survey, best = self.state, self._survey, self.state.feasible_best
        state.genes = to_genes(best.layout) if best else state.genes
        places = survey.places_of(state.genes)
        now = Situation(
            weights=survey.weights,
            expanding=survey.expanding,
            site_weight=survey.site_weight,
            works_weight=survey.works_weight,
            antennas=places.shape[1],
            members=members,
            feasible=best is not None,
            steps=state.steps,
            progress=progress,
        )
        cycle = state.cycle = next_cycle(self._params, state.cycle, now)
        of_the_pass = np.random.default_rng([*self._seed, 0, cycle.number - cycle.window])
        state.window = divide(places, now.antennas, cycle.windows, of_the_pass)[0][cycle.window]
        state.faint_levels, state.feasible_site_cost = state.next_faint_levels, UNLIMITED
        state.has_returned, state.least_violation = False, math.inf
        state.next_review = 2 * self._params.site_count.review_gap
        # The quench left the cover's weights where they would outweigh all overload.
        most = conditions(self._params, cycle, False, survey.has_target).most_point_weight
        state.adapted = replace(
            state.adapted, cover_weights=tuple(most * each for each in state.cover_shares)
        )

    def _return_to_best_if_due(self) -> None:
        state, best = self.state, self.state.feasible_best
        if best and state.cycle.is_last and not state.has_returned:
            state.has_returned = state.cycle.elapsed >= self._params.teams.return_begins
            if state.has_returned and best.score.cost < state.cost:
                state.genes, state.feasible_site_cost = to_genes(best.layout), 0

    def _site_change(self, begins: bool, site_cost: int, eased: bool) -> int:
        state, own, survey, cycle = self.state, self._params.site_count, self._survey, self.state.cycle
        sites, best = site_cost / survey.usual_cost / cycle.windows, state.feasible_best
        change, is_late = 0, cycle.elapsed >= own.tolerance_ends
        if cycle.counts_sites and begins:
            change = -math.ceil(own.closed_share * leisure(self._params.cycles, cycle) * sites) if best else 0
        elif cycle.counts_sites and cycle.elapsed >= state.next_review and state.least_violation < math.inf:
            # Moving weights keep stirring up violations, so the least of them says more than the mean.
            violation, places = state.least_violation * cycle.windows, len(state.violations.places)
            change = site_change(
                self._params, cycle.elapsed, violation / self._tolerance, places, sites, eased
            )
            state.least_violation, state.next_review = (
                math.inf,
                cycle.elapsed + own.review_gap / (1 + is_late),
            )
        if best and not is_late:
            # As many sites as the best network has could gain little, so the time goes into one fewer.
            fewer_cost = self._best_site_cost() - site_cost - 1
            change = min(change, max(fewer_cost, 0) // survey.usual_cost)
        return max(change, -(max(site_cost - survey.least_cost, 0) // survey.usual_cost))
