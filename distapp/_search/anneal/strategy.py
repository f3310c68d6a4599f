"""The default strategy: the walk, its cycles and its quota, and what it does with migrants."""

import math

import numpy as np
from numpy.typing import NDArray

from distapp._engine.network import Network
from distapp._engine.record import keep_if_better
from distapp._engine.setting import to_settings
from distapp._engine.totals import cost, feasible
from distapp._model.outcome import Candidate, OperatorCount
from distapp._model.settings import Settings
from distapp._search.anneal.climate import QUENCH_AGE, reset_cover_prices, set_climate
from distapp._search.anneal.crossover import cross
from distapp._search.anneal.cycle import Cycle, begin_cycle, grow_older, is_over
from distapp._search.anneal.districts import confine, count_districts, divide, take_district
from distapp._search.anneal.loop import anneal
from distapp._search.anneal.quota import Quota
from distapp._search.anneal.setup import OPERATORS, make_walk
from distapp._search.strategy import Strategy

# At these ages the walk goes back to the best network, if that looks the better one to finish.
_HOMING_AGE, _LAST_HOMING_AGE = 0.9, 0.96
# Islands are to differ, so a migrant replaces the whole network only late. It may cost this share more than
# the network at hand, whose cost has yet to rise with the mending of its violations.
_ADOPTION_AGE, _ADOPTION_SLACK = 0.6, 0.012
_DONOR_LAG = 0.1  # a network that is further behind is from an earlier cycle, and has nothing to give
_FIRST_BREEDING_AGE = 0.1
_GRAFTING_SHARE_OF_A_LEG, _GRAFTING_SHARE_OF_A_CYCLE = 0.04, 0.005


class AnnealStrategy(Strategy):
    steps_per_epoch = 100_000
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
            districts=districts.count, lingering_steps=3 * self.steps_per_epoch * (districts.count > 1)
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
            reset_cover_prices(walk)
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
        if self._adopt(migrant):
            return True
        if migrant.island % self.districts.count != self.district:
            return self._merge_district(migrant)
        return self._take_grafts(migrant)

    def _leads(self, migrant: Candidate) -> bool:
        return migrant.score.feasible and (not self.best.feasible or migrant.score.cost < self.best.cost)

    def _adopt(self, migrant: Candidate) -> bool:
        # An island that is sent its own plan has been restarted from an older state.
        own = migrant.island == self.island
        ahead = migrant.score.cost < cost(self.network.state) * (1 + _ADOPTION_SLACK)
        due = ahead and self.cycle.age >= _ADOPTION_AGE and self.districts.count == 1
        if not (self._leads(migrant) and (own or due)):
            return False
        self._become(to_settings(migrant.layout))
        # The sender is polishing this network already, so the better use of it is to try one site fewer.
        if not own and self.cycle.age < _HOMING_AGE - 0.04:
            self.quota.try_fewer(1)
        return True

    def _merge_district(self, migrant: Candidate) -> bool:
        network, donor, leads = self.network, to_settings(migrant.layout), self._leads(migrant)
        district = migrant.island % self.districts.count
        if leads:
            own = network.settings()
            network.load_settings(donor)
            self._offer()
            network.load_settings(own)
        if migrant.island != self._partner(district):
            return leads
        take_district(network, donor, self.districts.of_site == district)
        self._offer()
        return True

    def _take_grafts(self, migrant: Candidate) -> bool:
        stale = migrant.score.feasible and migrant.score.cost > cost(self.network.state) * (1 + _DONOR_LAG)
        if stale or self.cycle.age < (_FIRST_BREEDING_AGE if self._breeding else QUENCH_AGE):
            return False
        self.quota.apply()
        steps = min(
            _GRAFTING_SHARE_OF_A_LEG * self.last_leg_steps, _GRAFTING_SHARE_OF_A_CYCLE * self.cycle.steps
        )
        return cross(self.walk, self.network, to_settings(migrant.layout), math.ceil(steps / self._donors))

    @property
    def _breeding(self) -> bool:
        """Whether the islands trade patches while they are hot, when a graft can still move sites."""
        return bool(self.cycle.last) and self.islands > 1

    @property
    def _donors(self) -> int:
        """How many islands send networks of this district."""
        if self.districts.count == 1 and self.settings.migration.topology != "full":
            return 1
        return max(len(range(self.district, self.islands, self.districts.count)) - 1, 1)

    def _partner(self, district: int) -> int:
        """The one island whose version of a district this one follows, so that its seams stay still."""
        island = self.island - self.district + district
        return island if island < self.islands else district

    def emigrant(self) -> Candidate | None:
        recent = self.walk.recent
        adoptable = self.cycle.age >= _ADOPTION_AGE and recent.feasible and recent.cost <= self.best.cost
        if self.districts.count > 1 or (self._breeding and not adoptable):
            return self._present()
        return super().emigrant()

    def finds(self) -> tuple[Candidate, ...]:
        met = [self.candidate(record) for record in (self.best, self.walk.recent) if record.feasible]
        return (*met, self._present()) if feasible(self.network.state) else tuple(met)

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
