"""The default strategy: the walk, its cycles and its quota, and what it does with migrants."""

import math

import numpy as np
from numpy.typing import NDArray

from distapp._engine.network import Network
from distapp._engine.record import keep_if_better
from distapp._engine.setting import to_settings
from distapp._engine.totals import cost
from distapp._model.outcome import Candidate, OperatorCount
from distapp._model.settings import Settings
from distapp._search.anneal.climate import QUENCH_AGE, set_climate
from distapp._search.anneal.crossover import cross
from distapp._search.anneal.cycle import Cycle, begin_cycle, grow_older, is_over
from distapp._search.anneal.districts import confine, count_districts, divide, take_district
from distapp._search.anneal.loop import anneal
from distapp._search.anneal.quota import Quota
from distapp._search.anneal.setup import OPERATORS, make_walk
from distapp._search.strategy import Strategy

# At these ages the walk goes back to the best network, if that looks the better one to finish.
_HOMING_AGE, _LAST_HOMING_AGE = 0.9, 0.96
# A migrant replaces the whole network only late, and only if it is clearly ahead: islands are to differ.
_ADOPTION_AGE, _ADOPTION_LEAD = 0.7, 0.01
_DONOR_LAG = 0.1  # a network that is further behind is from an earlier cycle, and has nothing to give
_MOST_GRAFTING_STEPS, _GRAFTING_SHARE_OF_A_CYCLE = 6_000, 0.005


class AnnealStrategy(Strategy):
    steps_per_leg = 100_000
    steps_per_look = 2_000

    def __init__(self, network: Network, settings: Settings, island: int, islands: int) -> None:
        super().__init__(network, settings, island, islands)
        walk = self.walk = make_walk(network, self.chance, self.best)
        districts = self.districts = divide(
            network.problem, count_districts(network.problem, settings, islands)
        )
        rival, self.district = divmod(island, districts.count)
        confine(walk, network.problem, districts, self.district)
        # The other districts' islands need a few legs to learn that the whole map is feasible.
        self.cycle = Cycle(
            districts=districts.count, lingering_steps=3 * self.steps_per_leg * (districts.count > 1)
        )
        self.quota = Quota(walk, network, self.cycle, rival)

    @property
    def steps(self) -> int:
        return self.walk.steps

    @property
    def phase(self) -> str:
        return "optimise" if self.best.feasible else "repair" if self.steps else "initialise"

    @property
    def at_rest(self) -> bool:
        return is_over(self.cycle, self.walk)

    def run(self, steps: int, progress: float | None) -> None:
        walk, cycle = self.walk, self.cycle
        # The progress falls back when a run is resumed with a longer limit.
        if not cycle.number or self.at_rest or (progress is not None and progress < cycle.progress - 0.05):
            begin_cycle(cycle, walk, self.quota.usual_site_weight, progress)
            walk.recent.unserved, walk.recent.feasible = math.inf, False
            set_climate(walk, cycle)
            self.quota.begin()
        before = cycle.age
        grow_older(cycle, walk, progress)
        self._go_home_if_due(before)
        self.quota.apply()
        within_quota = walk.recent.feasible and walk.recent.site_cost <= walk.most_site_cost
        cycle.satisfied = cycle.age > QUENCH_AGE and within_quota
        set_climate(walk, cycle)
        anneal(walk, steps)
        self.quota.review()

    def _go_home_if_due(self, age_before: float) -> None:
        best, cycle = self.best, self.cycle
        if not best.feasible or self.districts.count > 1:
            return
        behind = best.cost < cost(self.network.state)
        if (age_before < _HOMING_AGE <= cycle.age and behind) or (
            age_before < _LAST_HOMING_AGE <= cycle.age and (behind or cycle.satisfied)
        ):
            self._become(best.setting[: best.slots_used])

    def _become(self, settings: NDArray[np.int64]) -> None:
        self.network.load_settings(settings)
        self._offer()
        self.quota.fit_to_network()

    def _offer(self) -> None:
        keep_if_better(self.walk.recent, self.network.state)
        keep_if_better(self.best, self.network.state)

    def receive(self, migrant: Candidate) -> bool:
        network, districts, score = self.network, self.districts, migrant.score
        donor, their_district = to_settings(migrant.layout), migrant.island % districts.count
        leads = score.feasible and (not self.best.feasible or score.cost < self.best.cost)
        late = self.cycle.age >= _ADOPTION_AGE and score.cost < cost(network.state) * (1 - _ADOPTION_LEAD)
        # An island that is sent its own plan has been restarted from an older state.
        if leads and (migrant.island == self.island or (late and districts.count == 1)):
            self._become(donor)
            # The sender is polishing this network already, so the better use of it is to try one site fewer.
            if migrant.island != self.island and self.cycle.age < _HOMING_AGE - 0.04:
                self.quota.try_fewer(1)
            return True
        if their_district != self.district:
            if leads:
                own = network.settings()
                network.load_settings(donor)
                self._offer()
                network.load_settings(own)
            if migrant.island != self._partner(their_district):
                return leads
            take_district(network, donor, districts.of_site == their_district)
            self._offer()
            return True
        if self.cycle.age < QUENCH_AGE or score.cost > cost(network.state) * (1 + _DONOR_LAG):
            return False
        self.quota.apply()
        senders = max(self.islands - 1, 1) if self.settings.migration.topology == "full" else 1
        steps = min(_MOST_GRAFTING_STEPS, _GRAFTING_SHARE_OF_A_CYCLE * self.cycle.steps) / senders
        return cross(self.walk, network, donor, math.ceil(steps))

    def _partner(self, district: int) -> int:
        """The one island whose version of a district this one follows, so that its seams stay still."""
        island = self.island - self.district + district
        return island if island < self.islands else district

    def emigrant(self) -> Candidate | None:
        return self._present() if self.districts.count > 1 else super().emigrant()

    def finds(self) -> tuple[Candidate, ...]:
        met = self.best_candidate(), self.candidate(self.walk.recent), self._present()
        return tuple(candidate for candidate in met if candidate.score.feasible)

    def _present(self) -> Candidate:
        return Candidate(self.network.layout(), self.network.score(), self.island)

    def operators(self) -> dict[str, OperatorCount]:
        counts = zip(OPERATORS, self.walk.tries.tolist(), self.walk.successes.tolist(), strict=True)
        return {name: OperatorCount(tries, successes) for name, tries, successes in counts}

    def saved(self) -> dict[str, np.ndarray]:
        return (
            super().saved()
            | self.walk.saved("walk", "load_price", "troubled_slot", "holed_tile", "tries", "successes")
            | self.walk.recent.saved("recent", "setting")
            | self.cycle.saved("cycle")
            | self.quota.saved()
            | {"hole_price": self.network.state.hole_weight.copy()}
        )

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        super().restore(saved)
        self.walk.restore("walk", saved)
        self.walk.recent.restore("recent", saved)
        self.cycle.restore("cycle", saved)
        self.quota.restore(saved)
        self.network.state.hole_weight[:] = saved["hole_price"]
