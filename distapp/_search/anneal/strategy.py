"""The default strategy: the annealer, its restarts and its site limit, and what it does with migrants."""

import math

import numpy as np
from numpy.typing import NDArray

from distapp._engine.network import Network
from distapp._engine.record import keep_if_better
from distapp._engine.setting import to_settings
from distapp._engine.totals import cost, feasible
from distapp._model.outcome import Candidate, OperatorCount
from distapp._model.settings import Settings
from distapp._search.anneal.annealer import Annealer
from distapp._search.anneal.cooling import conditions, impose, reset_cover_weights
from distapp._search.anneal.crossover import cross
from distapp._search.anneal.districts import confine, count_districts, divide, take_district
from distapp._search.anneal.loop import anneal
from distapp._search.anneal.operators import OPERATORS
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.penalties import District, Penalties
from distapp._search.anneal.restarts import Restart, Situation, advance, is_over, next_restart
from distapp._search.anneal.setup import make_annealer
from distapp._search.anneal.site_limit import Reviews, SiteLimit
from distapp._search.strategy import Strategy

_DEFAULTS = AnnealParams()
_SAVED_PENALTIES = "load_weight", "violator_slot", "holed_tile"


class AnnealStrategy(Strategy):
    steps_per_epoch = 100_000
    steps_per_look = 2_000

    state_layout = repr(
        ([kind.layout() for kind in (Annealer, Penalties, District, Restart, Reviews)], OPERATORS, _DEFAULTS)
    )

    def __init__(
        self,
        network: Network,
        settings: Settings,
        island: int,
        islands: int,
        params: AnnealParams = _DEFAULTS,
    ) -> None:
        super().__init__(network, settings, island, islands)
        problem, self.params, self._migration = network.problem, params, params.migration
        annealer = self.annealer = make_annealer(network, params, self.rng, self.best)
        count = count_districts(params.migration, problem, settings, islands)
        self.districts = divide(params.migration, problem, count)
        rival, self.district = divmod(island, count)
        confine(annealer, problem, self.districts, self.district)
        self.restart = Restart()
        self.site_limit = SiteLimit(params, annealer, network, rival)

    @property
    def steps(self) -> int:
        return self.annealer.steps

    @property
    def phase(self) -> str:
        return "optimise" if self.best.feasible else "repair" if self.steps else "initialise"

    @property
    def at_rest(self) -> bool:
        lingering_steps = self._migration.lingering_epochs * self.steps_per_epoch * (self.districts.count > 1)
        return is_over(self.restart, self.steps, lingering_steps)

    def run(self, steps: int, progress: float | None) -> None:
        annealer, setback = self.annealer, self.params.restarts.progress_setback
        given_more_time = progress is not None and progress < self.restart.progress - setback
        if not self.restart.number or self.at_rest or given_more_time:
            self._begin_restart(progress)
        restart, before = self.restart, self.restart.elapsed
        advance(restart, self.steps, progress, bool(self.best.feasible))
        self._return_to_incumbent_if_due(before)
        self.site_limit.apply()
        within_limit = annealer.recent.feasible and annealer.recent.site_cost <= annealer.most_site_cost
        restart.eased = restart.elapsed > self.params.cooling.quench_begins and within_limit
        self._cool()
        anneal(annealer, steps)
        self.site_limit.review(restart)

    def _begin_restart(self, progress: float | None) -> None:
        network, annealer = self.network, self.annealer
        now = Situation(
            weights=network.problem.weights,
            expanding=bool(network.state.limits.expanding),
            site_weight=self.site_limit.usual_site_weight,
            cells=max(
                network.state.total_micro / network.radio.usual_cell_traffic_micro, self.best.antennas / 2
            ),
            districts=self.districts.count,
            feasible=bool(self.best.feasible),
            steps=self.steps,
            progress=progress,
        )
        self.restart = next_restart(self.params.restarts, self.restart, now)
        annealer.recent.unserved, annealer.recent.feasible = math.inf, False
        self._cool()
        reset_cover_weights(self.params.cooling, annealer)
        self.site_limit.begin(self.restart)

    def _cool(self) -> None:
        impose(
            conditions(self.params.cooling, self.restart, self.params.restarts.most_penalty_scale),
            self.annealer,
        )

    def _return_to_incumbent_if_due(self, elapsed_before: float) -> None:
        best, restart, params = self.best, self.restart, self._migration
        if not best.feasible or self.districts.count > 1:
            return
        behind = best.cost < cost(self.network.state)
        if (elapsed_before < params.first_return <= restart.elapsed and behind) or (
            elapsed_before < params.last_return <= restart.elapsed and (behind or restart.eased)
        ):
            self._become(best.setting[: best.slots_used])

    def _become(self, settings: NDArray[np.int64]) -> None:
        self.network.load_settings(settings)
        self._offer()
        self.site_limit.fit_to_network()

    def _offer(self) -> None:
        keep_if_better(self.annealer.recent, self.network.state)
        keep_if_better(self.best, self.network.state)

    def receive(self, migrant: Candidate) -> bool:
        if self._adopt(migrant):
            return True
        if migrant.island % self.districts.count != self.district:
            return self._merge_district(migrant)
        return self._cross_with(migrant)

    def _leads(self, migrant: Candidate) -> bool:
        return migrant.score.feasible and (not self.best.feasible or migrant.score.cost < self.best.cost)

    def _adopt(self, migrant: Candidate) -> bool:
        # An island that is sent its own plan has been restarted from an older state.
        own = migrant.island == self.island
        ahead = migrant.score.cost < cost(self.network.state) * (1 + self._migration.adoption_slack)
        due = ahead and self.restart.elapsed >= self._migration.adoption_begins and self.districts.count == 1
        if not (self._leads(migrant) and (own or due)):
            return False
        self._become(to_settings(migrant.layout))
        # The sender is polishing this network already, so the better use of it is to try one site fewer.
        if not own and self.restart.elapsed < self._migration.first_return - self._migration.lowering_lead:
            self.site_limit.try_fewer(self.restart, 1)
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

    def _cross_with(self, migrant: Candidate) -> bool:
        stale = migrant.score.feasible and migrant.score.cost > cost(self.network.state) * (
            1 + self._migration.donor_lag
        )
        if stale or self.restart.elapsed < (
            self._migration.crossover_begins if self._breeding else self.params.cooling.quench_begins
        ):
            return False
        self.site_limit.apply()
        steps = min(
            self._migration.crossover_share_of_epoch * self.last_epoch_steps,
            self._migration.crossover_share_of_restart * self.restart.steps,
        )
        return cross(
            self._migration,
            self.annealer,
            self.network,
            to_settings(migrant.layout),
            math.ceil(steps / self._donors),
        )

    @property
    def _breeding(self) -> bool:
        """Whether the islands trade patches while they are hot, when a patch can still move sites."""
        return bool(self.restart.last) and self.islands > 1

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
        recent = self.annealer.recent
        adoptable = (
            self.restart.elapsed >= self._migration.adoption_begins
            and recent.feasible
            and recent.cost <= self.best.cost
        )
        if self.districts.count > 1 or (self._breeding and not adoptable):
            return self._present()
        return super().emigrant()

    def finds(self) -> tuple[Candidate, ...]:
        met = [self.candidate(record) for record in (self.best, self.annealer.recent) if record.feasible]
        return (*met, self._present()) if feasible(self.network.state) else tuple(met)

    def _present(self) -> Candidate:
        return Candidate(self.network.layout(), self.network.score(), self.island)

    def operators(self) -> dict[str, OperatorCount]:
        counts = zip(OPERATORS, self.annealer.tries.tolist(), self.annealer.successes.tolist(), strict=True)
        return {name: OperatorCount(tries, successes) for name, tries, successes in counts}

    def saved(self) -> dict[str, np.ndarray]:
        annealer = self.annealer
        return (
            super().saved()
            | annealer.saved("annealer", "tries", "successes")
            | annealer.penalties.saved("penalties", *_SAVED_PENALTIES)
            | annealer.district.saved("district")
            | annealer.recent.saved("recent", "setting")
            | self.restart.saved("restart")
            | self.site_limit.saved()
            | {"hole_weight": self.network.state.hole_weight.copy()}
        )

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        super().restore(saved)
        annealer = self.annealer
        annealer.restore("annealer", saved, "tries", "successes")
        annealer.penalties.restore("penalties", saved, *_SAVED_PENALTIES)
        annealer.district.restore("district", saved)
        annealer.recent.restore("recent", saved, "setting")
        self.restart.restore("restart", saved)
        self.site_limit.restore(saved)
        self.network.state.hole_weight[:] = saved["hole_weight"]
