"""The default strategy: the annealer, its restarts and its site limit, and what it does with migrants."""

import math

import numpy as np
from numpy.typing import NDArray

from distapp._engine.gene import to_genes
from distapp._engine.network import Network
from distapp._engine.record import keep_if_better
from distapp._engine.totals import cost, feasible, points_short, traffic_short_micro
from distapp._model.outcome import Candidate, OperatorCount
from distapp._model.settings import Settings
from distapp._radio.usual import usual_cell_traffic_micro
from distapp._search.anneal.annealer import Annealer
from distapp._search.anneal.cooling import conditions, impose, reset_cover_weights
from distapp._search.anneal.crossover import cross, try_patch
from distapp._search.anneal.loop import anneal
from distapp._search.anneal.operators import OPERATORS
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.penalties import District, Penalties, hole_totals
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
        self.params, self._migration = params, params.migration
        self.annealer = make_annealer(network, params, self.rng, self.best)
        self.restart, self.members = Restart(), 1
        self.site_limit = SiteLimit(params, self.annealer, network, island)

    @property
    def steps(self) -> int:
        return self.annealer.steps

    @property
    def phase(self) -> str:
        return "optimise" if self.best.feasible else "repair" if self.steps else "initialise"

    @property
    def at_rest(self) -> bool:
        return is_over(self.restart)

    def run(self, steps: int, progress: float | None) -> None:
        annealer, setback = self.annealer, self.params.restarts.progress_setback
        given_more_time = progress is not None and progress < self.restart.progress - setback
        if not self.restart.number or self.at_rest or given_more_time:
            self._begin_restart(progress)
        restart, before = self.restart, self.restart.elapsed
        advance(self.params, restart, self.steps, progress, bool(annealer.recent.feasible))
        self._return_to_incumbent_if_due(before)
        within_limit = annealer.recent.feasible and annealer.recent.site_cost <= annealer.most_site_cost
        restart.eased = restart.elapsed > self.params.cooling.quench_begins and within_limit
        self._cool()
        anneal(annealer, steps)
        before = self.steps
        self.site_limit.review(restart)
        restart.first_step += self.steps - before  # choosing sites cools nothing

    def _begin_restart(self, progress: float | None) -> None:
        network, annealer = self.network, self.annealer
        now = Situation(
            weights=network.problem.weights,
            expanding=bool(network.state.limits.expanding),
            site_weight=self.site_limit.usual_site_weight,
            cells=max(
                network.state.total_micro / usual_cell_traffic_micro(network.problem.instance.radio),
                self.best.antennas / 2,
            ),
            members=self.members,
            feasible=bool(self.best.feasible),
            steps=self.steps,
            progress=progress,
        )
        before, self.restart = self.restart, next_restart(self.params.restarts, self.restart, now)
        self._cool()
        reset_cover_weights(self.params.cooling, annealer)
        self.site_limit.begin(self.restart, before)
        self.restart.first_step = self.steps
        # Only now, since the networks met while sites were closed belong to the restart before.
        annealer.recent.unserved, annealer.recent.feasible = math.inf, False

    def _cool(self) -> None:
        most_scale, has_target = self.params.restarts.most_penalty_scale, self.network.state.spare_points > 0
        impose(conditions(self.params.cooling, self.restart, most_scale, has_target), self.annealer)

    def _return_to_incumbent_if_due(self, elapsed_before: float) -> None:
        best, restart, params = self.best, self.restart, self._migration
        if not best.feasible:
            return
        behind = best.cost < cost(self.network.state)
        if (elapsed_before < params.first_return <= restart.elapsed and behind) or (
            elapsed_before < params.last_return <= restart.elapsed and (behind or restart.eased)
        ):
            self._become(best.gene[: best.slots_used])

    def _become(self, genes: NDArray[np.int64]) -> None:
        self.network.load_genes(genes)
        self._offer()
        self.site_limit.fit_to_network()

    def _offer(self) -> None:
        keep_if_better(self.annealer.recent, self.network.state)
        keep_if_better(self.best, self.network.state)

    def receive(self, migrant: Candidate) -> bool:
        return self._adopt(migrant) or self._cross_with(migrant)

    def _leads(self, migrant: Candidate) -> bool:
        return migrant.score.feasible and (not self.best.feasible or migrant.score.cost < self.best.cost)

    def _adopt(self, migrant: Candidate) -> bool:
        # An island that is sent its own plan has been restarted from an older state.
        own = migrant.island == self.island
        ahead = migrant.score.cost < cost(self.network.state) * (1 + self._migration.adoption_slack)
        due = ahead and self.restart.elapsed >= self._migration.adoption_begins
        if not (self._leads(migrant) and (own or due)):
            return False
        self._become(to_genes(migrant.layout))
        # The sender is polishing this network already, so the better use of it is to try one site fewer.
        if not own and self.restart.elapsed < self._migration.first_return - self._migration.lowering_lead:
            self.site_limit.try_fewer(self.restart, 1)
        return True

    def _cross_with(self, migrant: Candidate) -> bool:
        stale = migrant.score.feasible and migrant.score.cost > cost(self.network.state) * (
            1 + self._migration.donor_lag
        )
        if stale or self.restart.elapsed < (
            self._migration.crossover_begins if self._breeding else self.params.cooling.quench_begins
        ):
            return False
        steps = min(
            self._migration.crossover_share_of_epoch * self.last_epoch_steps,
            self._migration.crossover_share_of_restart * self.restart.steps,
        )
        return cross(
            self._migration,
            self.annealer,
            self.network,
            to_genes(migrant.layout),
            math.ceil(steps / self._donors),
        )

    @property
    def _breeding(self) -> bool:
        """Whether the islands trade patches while they are hot, when a patch can still move sites."""
        return bool(self.restart.last) and self.islands > 1

    @property
    def _donors(self) -> int:
        """How many islands send networks to this one."""
        return max(self.islands - 1, 1) if self.settings.migration.topology == "full" else 1

    def emigrant(self) -> Candidate | None:
        recent = self.annealer.recent
        adoptable = (
            self.restart.elapsed >= self._migration.adoption_begins
            and recent.feasible
            and recent.cost <= self.best.cost
        )
        if self._breeding and not adoptable:
            return self._present()
        return super().emigrant()

    def finds(self) -> tuple[Candidate, ...]:
        met = [self.candidate(record) for record in (self.best, self.annealer.recent) if record.feasible]
        return (*met, self._present()) if feasible(self.network.state) else tuple(met)

    def _present(self) -> Candidate:
        return Candidate(self.network.layout(), self.network.score(), self.island)

    def compile_rare_kernels(self) -> None:
        """Those that a short search may not reach, or that only a team uses."""
        state, nothing = self.network.state, np.zeros(0, np.int64)
        try_patch(self.annealer, nothing, nothing, nothing, 0)
        (
            hole_totals(state, self.annealer.district),
            points_short(state),
            traffic_short_micro(state),
            cost(state),
        )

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
            | annealer.recent.saved("recent", "gene")
            | self.restart.saved("restart")
            | self.site_limit.saved()
            | {"hole_weight": self.network.state.hole_weight.copy()}
            | {
                "cover_weights": np.array(
                    [annealer.penalties.point_weight, annealer.penalties.traffic_weight]
                )
            }
        )

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        super().restore(saved)
        annealer = self.annealer
        annealer.restore("annealer", saved, "tries", "successes")
        annealer.penalties.restore("penalties", saved, *_SAVED_PENALTIES)
        annealer.district.restore("district", saved)
        annealer.recent.restore("recent", saved, "gene")
        self.restart.restore("restart", saved)
        self.site_limit.restore(saved)
        self.network.state.hole_weight[:] = saved["hole_weight"]
        annealer.penalties.point_weight, annealer.penalties.traffic_weight = saved["cover_weights"]
