"""One member's work in a round: it takes on the network, anneals its district, and reports."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from distapp._engine.draft import Draft
from distapp._engine.gene import EMPTY, from_genes
from distapp._engine.network import Network
from distapp._engine.record import blank_record, keep_if_better
from distapp._engine.state import UNLIMITED
from distapp._engine.totals import cost, feasible, points_short, traffic_short_micro
from distapp._jit.rng import seeded
from distapp._model.grid import lanes_of
from distapp._model.outcome import Candidate
from distapp._search.anneal.construction import construct
from distapp._search.anneal.cooling import impose
from distapp._search.anneal.districts import inside, places_m
from distapp._search.anneal.loop import FEWEST_ANTENNAS, anneal
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.penalties import update_weights
from distapp._search.anneal.resize import resize
from distapp._search.anneal.rounds import Adapted, Common, DistrictResult, Task, View, Weighted
from distapp._search.anneal.setup import make_annealer

_STEPS_A_LOOK = 200  # at the clock


class DistrictSearch:
    """A result depends on the task alone. `network` arrives holding what the construction starts from."""

    def __init__(self, network: Network, params: AnnealParams) -> None:
        self.network, self._params, self._start = network, params, network.genes()
        self.annealer = make_annealer(network, params, seeded(0))
        self._places_m = places_m(network.problem)
        self._draft: Draft | None = None
        self.record, self._no_record = self.annealer.best, blank_record(network.state)
        self._no_record.unserved = -math.inf  # no network beats it
        state = network.state
        self._spare = state.spare_points, state.spare_micro, state.most_lost_micro
        self._near_from = np.repeat(np.arange(state.candidates), np.diff(state.limits.too_near_start))

    def work(self, task: Task, steps: float, seconds: float) -> DistrictResult:
        """The seconds are those of the annealing, without taking on the network."""
        network, annealer, state = self.network, self.annealer, self.network.state
        self.record.unserved, self.record.feasible, self.record.gene[:] = math.inf, False, 0
        annealer.rng.state, first_step = seeded(task.seed).state, annealer.steps
        annealer.tries[:] = annealer.successes[:] = annealer.steps_to_site_move = 0
        common, view = task.common, task.view
        if common is None or view is None or task.borders is None:
            return self._constructed()
        self._take_on(common, view)
        if task.leads and common.is_quenched and common.is_eased and not feasible(state):
            began = time.perf_counter()
            self._mend(common, self._params.cooling.mending_share * min(steps, common.round_steps))
            self._take_on(common, view)
            seconds -= time.perf_counter() - began

        chosen = inside(task.borders, self._places_m)
        slots_before = self._slots_in(chosen)
        self._confine(common, chosen, task.share)
        if common.windows > 1:
            self._keep_to_window(common)
        with self._searching(task, () if common.settles else common.faint_levels, view.is_whole):
            began, before = time.perf_counter(), annealer.steps
            self._change_sites(common, task.sites)
            (self._settle if common.settles else self._anneal)(first_step + steps, began + seconds)
            seconds_per_step = (time.perf_counter() - began) / max(annealer.steps - before, 1)
        # A round with nothing to settle must still move the schedule on.
        taken = max(
            annealer.steps - first_step,
            math.ceil(min(steps, self._params.cycles.least_round_steps)) * common.settles,
        )
        result = self._result(taken, chosen, slots_before, view.is_whole)
        return replace(
            result,
            seconds_per_step=0.0 if common.settles or annealer.steps == before else seconds_per_step,
            best=result.best if result.best and result.best.score.rank < common.best_rank else None,
            faint_levels=network.radio.faint_levels() if task.leads and common.is_quenched else (),
        )

    def compile_rare_kernels(self) -> None:
        """Those that a short search may not reach."""
        state = self.network.state
        resize(self.annealer, True, 0)
        update_weights(self.annealer.penalties, state, self.annealer.district, self.annealer.rng)
        traffic_short_micro(state)

    def _constructed(self) -> DistrictResult:
        network, state = self.network, self.network.state
        state.spare_points, state.spare_micro, state.most_lost_micro = self._spare
        network.load_genes(self._start)
        keep_if_better(self.record, state)
        construct(self._params.construction, self.annealer, network)
        state.hole_weight[:] = self.annealer.penalties.load_weight[:] = 0
        result = self._result(1, np.ones(self._places_m.shape[1], bool), np.zeros(0, np.int32), True)
        return replace(result, adapted=Adapted(), faint_levels=network.radio.faint_levels())

    def _take_on(self, common: Common, view: View) -> None:
        state, annealer, penalties = self.network.state, self.annealer, self.annealer.penalties
        genes = np.full(int(view.slots.max(initial=-1)) + 1, EMPTY)
        genes[view.slots] = view.genes
        self.network.load_genes(genes)
        state.spare_points, state.spare_micro, state.most_lost_micro = self._spare
        if view.is_whole:
            keep_if_better(self.record, state)
        elif state.spare_points:  # so that it shows the whole map's shortfall
            state.spare_points = max(state.spare_points + points_short(state) - common.points_short, 1)
            state.spare_micro, state.most_lost_micro = (
                state.cell_traffic_micro[state.unserved_slot]
                - state.unreachable_micro
                - common.traffic_short_micro,
                state.lost_micro - common.traffic_short_micro
                if self.network.problem.most_lost_micro is not None
                else UNLIMITED,
            )
        impose(common.conditions, annealer)
        for weights, given in (
            (penalties.load_weight, view.load_weight),
            (state.hole_weight, view.hole_weight),
        ):
            weights[:] = 0
            weights[given.index] = given.weight
        penalties.point_weight, penalties.traffic_weight = common.adapted.cover_weights
        annealer.most_repaired_gap = common.adapted.repaired_gap
        annealer.site_discount = (1 - common.site_charge) * state.weight_sites / state.units_a_site
        annealer.most_site_cost = state.site_cost if common.counts_sites else UNLIMITED

    def _confine(self, common: Common, chosen: NDArray[np.bool_], share: float) -> None:
        """The cover's shortfall or surplus is split by `share`, so it flows to where it is worth most."""
        state, annealer, district = self.network.state, self.annealer, self.annealer.district
        has_site, too_near = chosen[: state.candidates].copy(), state.limits.too_near
        # Two members must not open sites that are too near each other.
        has_site[self._near_from[~has_site[too_near] & (state.site_cells[self._near_from] == 0)]] = False
        district.has_site[:], district.has_tile[:] = has_site, chosen[state.candidates :]
        district.window_has_site[:] = has_site & inside(common.window, self._places_m[:, : state.candidates])
        short_micro = traffic_short_micro(state)
        district.points_offset = math.ceil(share * points_short(state)) - points_short(state)
        district.traffic_offset_micro = math.ceil(share * short_micro) - short_micro
        district.share = max(share / common.windows, 1 / state.candidates)
        annealer.next_weight_update = 0

    def _keep_to_window(self, common: Common) -> None:
        """Tuning a cell outside would disturb its neighbours, and so on across the map.

        Only the overloaded ones there are tuned, once it is cold. The weights there start high.
        """
        state, district, penalties = self.network.state, self.annealer.district, self.annealer.penalties
        window = inside(common.window, self._places_m)
        if state.spare_points:
            district.has_tile[~window[state.candidates :]] = 0
        outside = self._slots_in(~window)
        is_overloaded = state.cell_overload_micro[outside] > 0
        may_change = district.window_has_site.copy()
        may_change[self.network.sites_of(state.gene[outside[is_overloaded]])] = common.is_quenched
        district.has_site[:] &= may_change
        exponent = np.where(is_overloaded, 1, 0.5)
        penalties.load_weight[outside] = penalties.least_load_weight * penalties.weight_range**exponent

    def _mend(self, common: Common, steps: float) -> None:
        """Look for a feasible network near the merged one, on the whole map. Only the record is kept.

        Districts that were each feasible seldom are together, and a draft's loads are a little off.
        """
        annealer, cooling = self.annealer, self._params.cooling
        self._confine(common, np.ones(self._places_m.shape[1], bool), 1.0)
        annealer.penalties.rise, annealer.penalties.fall = math.exp(cooling.fastest_rise), 1.0
        self._settle(annealer.steps + steps, math.inf)

    def _settle(self, end_step: float, deadline: float) -> None:
        """Work at the district's violations until there is none. Few changes then clash in the merge."""
        annealer, penalties = self.annealer, self.annealer.penalties
        annealer.violation_share = 1 - annealer.params.neighbour_share
        while True:
            update_weights(penalties, annealer.state, annealer.district, annealer.rng)
            left = penalties.violators + min(penalties.holed, FEWEST_ANTENNAS)
            steps = min(left * annealer.params.thorough_round_steps, end_step - annealer.steps)
            if steps <= 0 or time.perf_counter() >= deadline:
                return
            annealer.next_weight_update = annealer.steps + penalties.params.steps_per_antenna * max(
                annealer.district.antennas, FEWEST_ANTENNAS
            )
            self._anneal(annealer.steps + steps, deadline)

    @contextmanager
    def _searching(self, task: Task, faint_levels: tuple[int, ...], is_whole: bool) -> Iterator[None]:
        """The annealer works on a draft, if one helps, and within its share of the planner's limits."""
        annealer, searched, state = self.annealer, self.network, self.network.state
        limits, before = state.limits, (state.limits.max_sites, state.limits.budget)
        if not task.may_spend:
            limits.max_sites, limits.budget = state.sites, state.site_cost + state.works_cost
        if faint_levels:
            searched = self._draft = self._draft or Draft(self.network)
            self._draft.match(faint_levels)
        # Only exact scores are recorded.
        annealer.state = searched.state
        annealer.best = self.record if is_whole and not faint_levels else self._no_record
        yield
        if faint_levels:
            state.evaluations, searched.state.evaluations = state.evaluations + searched.state.evaluations, 0
            self.network.load_genes(searched.genes())
        annealer.state, annealer.best = state, self.record
        limits.max_sites, limits.budget = before

    def _change_sites(self, common: Common, sites: int) -> None:
        annealer, state = self.annealer, self.annealer.state
        for _ in range(abs(sites)):
            rise, fall = annealer.penalties.rise, annealer.penalties.fall
            annealer.penalties.rise = annealer.penalties.fall = 1.0
            update_weights(annealer.penalties, state, annealer.district, annealer.rng)
            annealer.penalties.rise, annealer.penalties.fall = rise, fall
            annealer.most_site_cost = UNLIMITED
            resize(annealer, sites > 0, common.choices)
            annealer.most_site_cost = state.site_cost

    def _anneal(self, end_step: float, deadline: float) -> None:
        annealer = self.annealer
        while annealer.steps < end_step and time.perf_counter() < deadline:
            anneal(annealer, math.ceil(min(_STEPS_A_LOOK, end_step - annealer.steps)))

    def _slots_in(self, chosen: NDArray[np.bool_]) -> NDArray[np.int32]:
        sites = self.network.sites_of(self.network.genes())
        return np.flatnonzero((sites >= 0) & chosen[sites]).astype(np.int32)

    def _result(
        self, steps: int, chosen: NDArray[np.bool_], slots_before: NDArray[np.int32], is_whole: bool
    ) -> DistrictResult:
        network, state, record = self.network, self.network.state, self.record
        penalties = self.annealer.penalties
        slots, tiles = self._slots_in(chosen), np.flatnonzero(chosen[state.candidates :]).astype(np.int32)
        overloaded, holed = slots[state.cell_overload_micro[slots] > 0], tiles[state.hole_lanes[tiles] != 0]
        best = None
        if is_whole:
            keep_if_better(record, state)
            best = Candidate(from_genes(record.gene[: record.slots_used]), network.score_of(record), 0)
        tuned = slots[self.annealer.district.has_site[network.sites_of(state.gene[slots])] != 0]
        weighted_tiles = tiles[:0] if state.spare_points else tiles
        return DistrictResult(
            steps=steps,
            seconds_per_step=0.0,
            operator_counts=np.column_stack([self.annealer.tries, self.annealer.successes]),
            slots_before=slots_before,
            slots=slots,
            genes=state.gene[slots],
            load_weight=_above(penalties.load_weight, tuned, penalties.least_load_weight),
            hole_weight=_above(state.hole_weight, weighted_tiles, penalties.least_hole_weight),
            adapted=Adapted(
                (penalties.point_weight, penalties.traffic_weight), self.annealer.most_repaired_gap
            ),
            overloaded_sites=network.sites_of(state.gene[overloaded]),
            overload_micro=state.cell_overload_micro[overloaded],
            holed_places=holed + np.int32(state.candidates),
            holes=np.bitwise_count(state.hole_lanes[holed].view(np.uint64)),
            hole_micro=int(state.traffic_micro[holed].sum(where=lanes_of(state.hole_lanes[holed]))),
            lost_micro=int(
                state.traffic_micro[holed].sum(
                    where=lanes_of((state.hole_lanes & state.covered_on_air)[holed])
                )
            ),
            best=best,
            feasible_site_cost=record.site_cost if record.feasible else None,
            cost=cost(state),
            faint_levels=(),
        )


def _above(weights: NDArray[np.float64], index: NDArray[np.int32], least: float) -> Weighted:
    index = index[weights[index] > least]
    return Weighted(index, weights[index].astype(np.float32))
