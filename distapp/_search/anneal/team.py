"""A team anneals one network in rounds. This is what it knows between them, and how it plans the next.

No engine is needed here, so the driver does it for a team of several islands. A lone island is a team of one.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from distapp._engine.gene import EMPTY, to_genes
from distapp._engine.state import COST_UNIT, UNLIMITED
from distapp._model.outcome import Candidate
from distapp._model.problem import Problem
from distapp._search.anneal.cooling import conditions
from distapp._search.anneal.cycles import OVERTIME_ENDS, Cycle, Situation, advanced, next_cycle, was_extended
from distapp._search.anneal.districts import WHOLE_MAP, divide, inside
from distapp._search.anneal.operators import OPERATORS
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.rounds import Common, DistrictResult, Task, View, Weighted
from distapp._search.anneal.site_count import site_change
from distapp._search.anneal.survey import Survey

_MOST_PARTIAL_SHARE = 1 / 3  # of the window: a member that would be shown more is shown the whole map


def _no_numbers() -> np.ndarray:
    return np.zeros(0, np.int64)


@dataclass(eq=False)
class TeamState:
    """Its arrays are replaced, never changed, so a shallow copy is a snapshot."""

    rounds: int = 0
    steps: int = 0  # of each member
    operator_counts: np.ndarray = field(default_factory=lambda: np.zeros((len(OPERATORS), 2), np.int64))
    genes: np.ndarray = field(default_factory=_no_numbers)
    cost: float = math.inf  # about; as its first member last saw it
    best: Candidate | None = None

    load_weight: Weighted = field(default_factory=lambda: Weighted.joined([]))
    hole_weight: Weighted = field(default_factory=lambda: Weighted.joined([]))
    point_weight: float = 0.0
    traffic_weight: float = 0.0
    cover_shares: tuple[float, ...] = (0.1, 0.1)  # those two over their most, before the last quench

    cycle: Cycle = field(default_factory=Cycle)
    window: np.ndarray = field(default_factory=lambda: WHOLE_MAP)
    faint_level: int = 0
    next_faint_level: int = 0
    feasible_site_cost: int = UNLIMITED  # the least of this cycle
    has_returned: bool = False

    # The violations, each as a share of the map's traffic or points, and their sums since the last review.
    violated_places: np.ndarray = field(default_factory=_no_numbers)
    violation: np.ndarray = field(default_factory=_no_numbers)
    points_short: int = 0
    traffic_short_micro: int = 0
    samples: tuple[float, ...] = ()
    next_review: float = 0.0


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
        self._tolerance = params.site_count.tolerance_spread ** ((rival + 1) % 3 - 1)

    @property
    def is_feasible(self) -> bool:
        return self.state.best is not None and self.state.best.score.feasible

    @property
    def at_rest(self) -> bool:
        """Whether a pass has just ended, so that the best network is a fair measure of the search."""
        cycle = self.state.cycle
        return cycle.number > 0 and cycle.window == cycle.windows - 1 and self._cycle_is_over()

    def offer(self, candidate: Candidate) -> bool:
        is_better = self.state.best is None or candidate.score.rank < self.state.best.score.rank
        self.state.best = candidate if is_better else self.state.best
        return is_better

    def receive(self, migrant: Candidate) -> bool:
        """A better network is where the next cycle starts, and what this one must have fewer sites than."""
        return migrant.score.feasible and self.offer(migrant)

    def round_steps(self, members: int) -> int:
        """Short enough for the borders and for the schedule, and long enough to outweigh the merging.

        The driver serves one island at a time, so a round also grows with their number.
        """
        cycle, own = self.state.cycle, self._params.cycles
        least, most = own.round_steps_per_antenna
        per_antenna = min(max(cycle.steps_per_antenna / own.rounds, least), most)
        for_the_driver = min(self._islands * own.least_round_steps, cycle.steps / own.fewest_rounds)
        return math.ceil(max(per_antenna * cycle.antennas / members, own.least_round_steps, for_the_driver))

    def tasks(self, members: int, progress: float | None) -> list[Task]:
        """Those of the next round. In the first, all members construct the same network."""
        state, params, survey = self.state, self._params, self._survey
        rng = np.random.default_rng([*self._seed, state.rounds])
        if not state.rounds:
            return [Task(None, int(rng.integers(2**62)))] * members
        begins = not state.cycle.number or self._cycle_is_over() or was_extended(state.cycle, progress)
        if begins:
            self._begin_cycle(members, progress)
        state.cycle = advanced(params.cycles, state.cycle, state.steps, progress, members)
        self._return_to_best_if_due()
        slots = np.flatnonzero(state.genes != EMPTY).astype(np.int32)
        places = survey.places_m[:, survey.sites_of(state.genes[slots])]
        in_window, (sites, site_cost) = inside(state.window, places), survey.site_totals(state.genes)
        share = max(in_window.mean(), 1 / len(slots)) if len(slots) else 1.0
        eased = state.cycle.elapsed > params.cooling.quench_begins and state.feasible_site_cost <= site_cost
        change = self._site_change(begins, share, site_cost, eased)
        common = self._common(eased, change, members)
        if state.cycle.elapsed < params.cooling.quench_begins:
            most = common.conditions.most_point_weight
            state.cover_shares = state.point_weight / most, state.traffic_weight / most
        mends = (
            state.cycle.elapsed >= params.cooling.quench_ends
            and self._violation(share) < (params.site_count.allowed_violation[1])
        )

        counted = int(in_window.sum())
        shared_out = np.hstack([places[:, in_window], places, survey.places_m[:, state.violated_places]])
        borders, part = divide(shared_out, counted, members, rng)
        shares = (
            np.bincount(part[:counted], minlength=members) / counted
            if counted
            else np.full(members, 1 / members)
        )
        violation = np.bincount(part[counted + len(slots) :], state.violation, members)
        odds = violation if change > 0 and violation.any() else shares
        changes = _dealt(abs(change), odds, rng)
        spare_sites, spare_cost = survey.max_sites - sites, survey.budget - site_cost
        holder = int(np.argmax(changes if change > 0 else rng.random(members)))
        views = self._views(slots, places, part[counted : counted + len(slots)], members, counted)
        return [
            Task(
                common,
                int(seed),
                views[member],
                borders[member],
                float(shares[member]),
                int(math.copysign(changes[member], change)),
                spare_sites if member == holder or not survey.limits_sites else 0,
                spare_cost if member == holder or not survey.limits_sites else 0,
                mends and member == 0,
            )
            for member, seed in enumerate(rng.integers(2**62, size=members).tolist())
        ]

    def merge(self, results: list[DistrictResult], is_complete: bool) -> None:
        """In the members' order. A district that is missing stays as it was."""
        state, first = self.state, results[0]
        results = results if state.rounds else [first]
        state.operator_counts = sum((result.operator_counts for result in results), state.operator_counts)
        state.rounds, state.steps = state.rounds + 1, state.steps + first.steps
        state.genes = merged_genes(state.genes, results, self._survey.reserved_slots)
        state.load_weight = Weighted.joined([result.load_weight for result in results])
        state.hole_weight = Weighted.joined([result.hole_weight for result in results])
        state.point_weight = _geometric_mean([result.point_weight for result in results])
        state.traffic_weight = _geometric_mean([result.traffic_weight for result in results])
        state.cost, state.next_faint_level = first.cost, first.faint_level
        for result in results:
            if result.best:
                self.offer(result.best)
            # The network that a cycle starts from must not pass for one that it has made feasible.
            if result.feasible_site_cost is not None and state.cycle.elapsed:
                state.feasible_site_cost = min(state.feasible_site_cost, result.feasible_site_cost)
        if is_complete or state.rounds == 1:
            found = self._survey.violations(results, self._params.site_count.cover_violation_factor)
            state.violated_places, state.violation, state.points_short, state.traffic_short_micro = found
            state.samples += (float(state.violation.sum()),)

    def _cycle_is_over(self) -> bool:
        state, cycle = self.state, self.state.cycle
        if not self.is_feasible:
            return cycle.elapsed >= OVERTIME_ENDS
        if cycle.is_last:
            return False
        has_won = cycle.counts_sites and state.feasible_site_cost <= self._survey.site_totals(state.genes)[1]
        return cycle.elapsed >= (self._params.cooling.quench_ends if has_won else 1)

    def _begin_cycle(self, members: int, progress: float | None) -> None:
        state, survey = self.state, self._survey
        if state.best and self.is_feasible:
            state.genes = to_genes(state.best.layout)
        places = survey.places_m[:, survey.sites_of(state.genes[state.genes != EMPTY])]
        antennas, steps = places.shape[1], state.steps
        now = Situation(
            survey.weights,
            survey.expanding,
            survey.site_weight,
            antennas,
            members,
            self.is_feasible,
            steps,
            progress,
        )
        cycle = state.cycle = next_cycle(self._params, state.cycle, now)
        rng = np.random.default_rng([*self._seed, 0, cycle.number - cycle.window])
        state.window = divide(places, antennas, cycle.windows, rng)[0][cycle.window]
        state.faint_level, state.feasible_site_cost, state.has_returned = (
            state.next_faint_level,
            UNLIMITED,
            False,
        )
        most = conditions(self._params, cycle, False, survey.has_target).most_point_weight
        state.point_weight, state.traffic_weight = (most * share for share in state.cover_shares)
        state.samples, state.next_review = (), 2 * self._params.site_count.review_gap

    def _return_to_best_if_due(self) -> None:
        state, best = self.state, self.state.best
        if best and self.is_feasible and state.cycle.is_last and not state.has_returned:
            state.has_returned = state.cycle.elapsed >= self._params.teams.return_begins
            if state.has_returned and best.score.cost < state.cost:
                state.genes, state.feasible_site_cost = to_genes(best.layout), 0

    def _violation(self, window_share: float) -> float:
        """Moving weights keep stirring up violations, so the least sample says more than the mean."""
        samples = self.state.samples or (float(self.state.violation.sum()),)
        return min(samples) / window_share

    def _site_change(self, begins: bool, window_share: float, site_cost: int, eased: bool) -> int:
        state, own, survey, elapsed = (
            self.state,
            self._params.site_count,
            self._survey,
            self.state.cycle.elapsed,
        )
        sites = window_share * site_cost / survey.usual_cost
        change = 0
        if not state.cycle.counts_sites:
            state.samples = state.samples[-1:]
        elif begins:
            change = -math.ceil(own.closed_share * sites) * self.is_feasible
        elif elapsed >= state.next_review and state.samples:
            change = site_change(
                self._params, elapsed, self._violation(window_share), self._tolerance, sites, eased
            )
            state.samples, state.next_review = (
                (),
                elapsed + own.review_gap / (1 + (elapsed >= own.tolerance_ends)),
            )
        if state.best and self.is_feasible and elapsed < own.tolerance_ends:
            # As many sites as the best network has could gain little, so the time goes into one fewer.
            fewer_cost = round(state.best.score.site_cost * COST_UNIT) - site_cost - 1
            change = min(change, max(fewer_cost, 0) // survey.usual_cost)
        return max(change, -max(site_cost - survey.least_cost, 0) // survey.usual_cost)

    def _common(self, eased: bool, change: int, members: int) -> Common:
        state, own, cycle = self.state, self._params.site_count, self.state.cycle
        nominal = own.nominal_site * cycle.cost_scale
        steps_a_choice = 6 * self._params.moves.thorough_round_steps
        affordable = own.choosing_share * cycle.steps_per_antenna * cycle.antennas / steps_a_choice
        return Common(
            round_steps=self.round_steps(members),
            conditions=conditions(self._params, cycle, eased, self._survey.has_target),
            window=state.window,
            window_share=1 / cycle.windows,
            faint_level=state.faint_level,
            point_weight=state.point_weight,
            traffic_weight=state.traffic_weight,
            points_short=state.points_short,
            traffic_short_micro=state.traffic_short_micro,
            site_charge=nominal / max(self._survey.site_weight, nominal)
            if cycle.counts_sites
            else own.surcharge,
            counts_sites=cycle.counts_sites,
            choices=max(round(affordable / max(abs(change), 1)), own.fewest_choices),
            best_rank=state.best.score.rank if state.best else (math.inf,),
        )

    def _views(
        self,
        slots: NDArray[np.int32],
        places: NDArray[np.float64],
        part: NDArray[np.intp],
        members: int,
        counted: int,
    ) -> list[View]:
        """The first member is always shown the whole, for it to score."""
        state, margin_m = self.state, self._survey.hearing_m
        whole = View(slots, state.genes[slots], True, state.load_weight, state.hole_weight)
        views = [whole] * members
        for member in range(1, members if members * _MOST_PARTIAL_SHARE > 1 else 0):
            own = places[:, part == member]
            if not own.size:
                continue
            near = (places > own.min(axis=1)[:, None] - margin_m) & (
                places < own.max(axis=1)[:, None] + margin_m
            )
            shown = slots[near[0] & near[1]]
            if len(shown) < _MOST_PARTIAL_SHARE * counted:
                views[member] = replace(whole, slots=shown, genes=state.genes[shown], is_whole=False)
        return views


def merged_genes(genes: NDArray[np.int64], results: list[DistrictResult], reserved: int) -> NDArray[np.int64]:
    """Two members may have taken the same empty slot. The later one's antenna moves, once the rest are in."""
    length = max(len(genes), reserved, *(int(result.slots.max(initial=0)) + 1 for result in results))
    merged = np.full(length + sum(len(result.slots) for result in results), EMPTY)
    merged[: len(genes)] = genes
    for result in results:
        merged[result.slots_before] = EMPTY
    clashes = []
    for result in results:
        free = merged[result.slots] == EMPTY
        merged[result.slots[free]] = result.genes[free]
        clashes.append(result.genes[~free])
    moved = np.concatenate(clashes)
    merged[reserved + np.flatnonzero(merged[reserved:] == EMPTY)[: len(moved)]] = moved
    return merged[: np.flatnonzero(merged != EMPTY).max(initial=-1) + 1]


def _dealt(count: int, odds: np.ndarray, rng: np.random.Generator) -> NDArray[np.int64]:
    """So many things shared out by the odds, by systematic sampling."""
    edges = np.floor(np.cumsum(odds) * (count / odds.sum()) + rng.random())
    return np.diff(np.minimum(edges, count), prepend=0).astype(np.int64)


def _geometric_mean(values: list[float]) -> float:
    return math.prod(value ** (1 / len(values)) for value in values)
