"""The paper's three phases as an island's strategy. A step is one generation."""

import numpy as np

from distapp._engine.network import Network
from distapp._engine.record import keep_if_better
from distapp._model.outcome import Candidate, OperatorCount
from distapp._model.settings import Settings
from distapp._search.paper.generations import evolve
from distapp._search.paper.placement import place_initial
from distapp._search.paper.run import OPERATORS, Run, make_run
from distapp._search.strategy import Strategy


class PaperStrategy(Strategy):
    steps_per_epoch = 250
    steps_per_look = 5
    state_layout = repr((Run.layout(), OPERATORS))

    def __init__(self, network: Network, settings: Settings, island: int, islands: int) -> None:
        super().__init__(network, settings, island, islands)
        self._run = make_run(network, self.rng, self.best)

    @property
    def steps(self) -> int:
        return self._run.generations

    def run(self, steps: int, seconds: float, progress: float | None) -> None:
        if self.steps == 0 and self._starts_afresh():
            rng = np.random.default_rng([self.settings.seed, self.island])
            place_initial(self._run, self.network.problem, self.settings.search.initial_antennas, rng)
        evolve(self._run, steps)

    def receive(self, migrant: Candidate) -> bool:
        """A migrant that is better under this island's weights replaces its network."""
        own, weights = self.network.score_of(self.best), self.network.problem.weights
        if not migrant.score.feasible or (own.feasible and own.cost <= migrant.score.cost_under(weights)):
            return False
        self.network.load(migrant.layout)
        keep_if_better(self.best, self.network.state)
        return True

    def operators(self) -> dict[str, OperatorCount]:
        counts = zip(OPERATORS, self._run.tries.tolist(), self._run.successes.tolist(), strict=True)
        return {name: OperatorCount(tries, successes) for name, tries, successes in counts}

    def saved(self) -> dict[str, np.ndarray]:
        return super().saved() | self._run.saved("paper", "tries", "successes")

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        super().restore(saved)
        self._run.restore("paper", saved, "tries", "successes")

    def _starts_afresh(self) -> bool:
        """Whether the network holds no earlier plan, but at most an antenna for each required site."""
        rules = self.network.problem.rules
        from_rules = self.network.state.antennas <= len(rules.required_sites)
        return from_rules and not rules.existing and not self.best.feasible
