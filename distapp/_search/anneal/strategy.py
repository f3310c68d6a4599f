"""The default strategy: a few quick cycles for an early plan, then one that fills the run."""

import math

import numpy as np

from distapp._engine.network import Network
from distapp._engine.record import Record, blank_record, keep, keep_if_better
from distapp._engine.setting import from_settings, to_settings
from distapp._engine.totals import cost
from distapp._model.outcome import Candidate, OperatorCount
from distapp._model.settings import Settings
from distapp._search.anneal import cycle as cycles
from distapp._search.anneal.crossover import cross
from distapp._search.anneal.cycle import OVERTIME_AGE, Cycle, set_climate
from distapp._search.anneal.districts import count_districts, divide, take_district
from distapp._search.anneal.loop import anneal
from distapp._search.anneal.quota import Quota, apply_quota, begin_quota, own_site_cost, review
from distapp._search.anneal.setup import OPERATORS, make_walk
from distapp._search.anneal.tune import P
from distapp._search.strategy import Strategy

_CYCLE_GROWTH = 3.5
_FEWEST_CELLS = 8
_POLISHING_AGES = 0.9, 0.96


class AnnealStrategy(Strategy):
    steps_per_leg = 100_000
    steps_per_look = 2_000

    def __init__(self, network: Network, settings: Settings, island: int, islands: int) -> None:
        super().__init__(network, settings, island, islands)
        state, problem = network.state, network.problem
        walk = self.walk = make_walk(network, self.chance, self.best)
        districts = self.districts = divide(problem, count_districts(problem, settings, islands))
        walk.own_site = districts.of_site == island % districts.count
        walk.own_tile = own_tile = districts.of_tile == island % districts.count
        self.cycle, self.cycle_best = Cycle(), blank_record(state)
        traffic_uerl = int((problem.traffic_uerl * problem.reachable)[own_tile].sum())
        paid = state.cost_of_site[state.cost_of_site > 0]
        sites_needed = math.ceil(traffic_uerl * problem.cover_target / problem.instance.radio.site_capacity_uerl)
        self.quota = Quota(
            usual_site_cost=int(np.median(paid)) if len(paid) else 1,
            least_site_cost=int(np.sort(state.cost_of_site)[: max(sites_needed, 1)].sum()),
            traffic_uerl=traffic_uerl,
            unshed=blank_record(state),
            points=int(problem.reachable[own_tile].sum()),
            tolerance=P["amb"] ** ((0, 1, -0.5, 0.5)[island // districts.count % 4]),
        )
        self._finds: list[Candidate] = []

    @property
    def steps(self) -> int:
        return self.walk.steps

    @property
    def phase(self) -> str:
        return "optimise" if self.best.feasible else "repair" if self.steps else "initialise"

    def run(self, steps: int, progress: float | None) -> None:
        walk, cycle = self.walk, self.cycle
        if not cycle.number or self._cycle_is_over():
            self._begin_cycle(progress)
        before = cycle.age
        self._grow_older(progress)
        for age in _POLISHING_AGES:
            if before < age <= cycle.age:
                self._return_to_best(age == _POLISHING_AGES[-1])
        recent, active = walk.recent, self.quota.active
        cycle.satisfied = cycle.age > P["q0"] and (not active and self.best.feasible or recent.feasible and recent.site_cost <= walk.most_site_cost)
        set_climate(walk, cycle)
        apply_quota(self.quota, walk)
        anneal(walk, steps)
        review(self.quota, walk, self.network, cycle)

    def _cycle_is_over(self) -> bool:
        return self.cycle.age >= (1.0 if self.best.feasible else OVERTIME_AGE)

    def _begin_cycle(self, progress: float | None) -> None:
        walk, cycle, state = self.walk, self.cycle, self.network.state
        cells = max(state.total_uerl / walk.capacity_uerl, self.best.antennas / 2, _FEWEST_CELLS)
        own_cells = cells / self.districts.count
        steps = round(cycle.steps * _CYCLE_GROWTH if cycle.number else P["quick"] * own_cells)
        last = False
        if P["quota"]:
            steps, last = int(P["steps"]), True
        if progress and cycle.number:
            left = self.steps * (1 - progress) / progress
            last = left < (4 if cycle.number == 1 else 12) * steps
            steps = round(left) if last else steps
        cycles.begin(cycle, self.steps, steps, own_cells, progress or 0.0)
        if last:
            cycle.steps = 2**60
        if not self.best.feasible and not P["quota"]:
            cycle.last_progress = cycle.first_progress + 0.6 * (1 - cycle.first_progress)
        weights = self.network.problem.weights
        stake = 5 * weights.interference**0.6 * weights.sites**0.4 + 3 * weights.shape
        changes = 0.2 * weights.changes * state.limits.expanding
        cycle.scale = max(stake, 0.01 * weights.sites, 0.1 * weights.interference, 1e-9) / cells + changes
        cycle.hardness = float(np.clip(weights.sites * self.quota.usual_site_cost / 1e6 / cycle.scale / 3.5, 1, P['hmax'])) if self.best.feasible or P['quota'] else P['hmax']
        set_climate(walk, cycle)
        begin_quota(self.quota, walk, cycle, wanted=not self.best.feasible)
        self.walk.recent.unserved, self.walk.recent.feasible = math.inf, 0

    def _grow_older(self, progress: float | None) -> None:
        cycle = self.cycle
        spent = (self.steps - cycle.first_step) / cycle.steps
        if progress is not None:
            span = max(cycle.last_progress - cycle.first_progress, 1e-9)
            spent = max(spent, (progress - cycle.first_progress) / span)
        cycle.age = cycle.first_age + (1 - cycle.first_age) * spent

    def _return_to_best(self, whatever: bool) -> None:
        best, state = self.best, self.network.state
        if best.feasible and self.districts.count == 1 and (whatever or best.cost < cost(state) * 0.99):
            self._become(best.setting[: best.slots_used])

    def _become(self, settings: np.ndarray) -> None:
        self.network.load_settings(settings)
        keep_if_better(self.walk.recent, self.network.state)
        keep_if_better(self.best, self.network.state)
        self.quota.site_cost, self.quota.unshed_site_cost = own_site_cost(self.walk), 2**62

    def receive(self, migrant: Candidate) -> bool:
        donor, districts, state = to_settings(migrant.layout), self.districts, self.network.state
        theirs = migrant.island % districts.count
        if theirs != self.island % districts.count:
            take_district(self.network, donor, districts.of_site == theirs)
            keep_if_better(self.best, state)
            return True
        if not self.cycle.number:
            return False
        score = migrant.score
        leads = score.feasible and (not self.best.feasible or score.cost < self.best.cost)
        if leads and self.cycle.age >= P["adopt"] and score.cost < cost(state) * (1 - P["adopt_gap"]):
            self._become(donor)
            return True
        apply_quota(self.quota, self.walk)
        return cross(self.walk, self.network, donor, round(P["grafts"] * self.steps_per_leg))

    def emigrant(self) -> Candidate | None:
        if self.districts.count > 1 or (P.get("cur") and self.cycle.age < P["adopt"]):
            return Candidate(self.network.layout(), self.network.score(), self.island)
        return super().emigrant()

    def operators(self) -> dict[str, OperatorCount]:
        counts = zip(OPERATORS, self.walk.tries.tolist(), self.walk.successes.tolist(), strict=True)
        return {name: OperatorCount(tries, successes) for name, tries, successes in counts}

    def saved(self) -> dict[str, np.ndarray]:
        return (
            super().saved()
            | self.walk.saved("walk", "load_price", "troubled_slot", "holed_tile", "tries", "successes")
            | self.walk.recent.saved("recent", "setting")
            | self.cycle.saved("cycle")
            | self.quota.saved("quota")
            | {"holes": self.network.state.hole_weight.copy()}
        )

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        super().restore(saved)
        self.walk.restore("walk", saved)
        self.walk.recent.restore("recent", saved)
        self.cycle.restore("cycle", saved)
        self.quota.restore("quota", saved)
        self.network.state.hole_weight[:] = saved["holes"]
