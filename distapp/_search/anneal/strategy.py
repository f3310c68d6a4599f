"""The default strategy on an island that works alone: a team of one, which plans its own rounds."""

import numpy as np

from distapp._engine.gene import to_genes
from distapp._engine.network import Network
from distapp._engine.record import keep_if_better
from distapp._engine.totals import feasible
from distapp._formats.checkpoint import flattened, structure_digest, unflattened
from distapp._model.outcome import Candidate, OperatorCount
from distapp._model.settings import Settings
from distapp._search.anneal.district_search import DistrictSearch
from distapp._search.anneal.operators import OPERATORS
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.team import Team
from distapp._search.anneal.team_state import TeamState
from distapp._search.strategy import Strategy

_DEFAULTS = AnnealParams()


class AnnealStrategy(Strategy):
    steps_per_epoch = 100_000
    steps_per_look = 100_000  # a round ends sooner
    state_layout = repr((structure_digest(TeamState), OPERATORS, _DEFAULTS))

    def __init__(
        self,
        network: Network,
        settings: Settings,
        island: int,
        islands: int,
        params: AnnealParams = _DEFAULTS,
    ) -> None:
        super().__init__(network, settings, island, islands)
        self.search = DistrictSearch(network, params)
        self.team = Team(network.problem, params, settings.seed, island, TeamState())

    @property
    def steps(self) -> int:
        return self.team.state.steps

    @property
    def at_rest(self) -> bool:
        return self.team.at_rest

    def run(self, steps: int, seconds: float, progress: float | None) -> None:
        (task,) = self.team.tasks(1, progress)
        result = self.search.work(task, min(steps, self.team.round_steps(1)), seconds)
        self.team.merge([result], is_complete=True)
        if result.best is self.team.state.best:
            self.best.restore("found", self.search.record.saved("found", "gene"), "gene")

    def receive(self, migrant: Candidate) -> bool:
        if not self.team.receive(migrant):
            return False
        self.network.load_genes(to_genes(migrant.layout))
        keep_if_better(self.best, self.network.state)
        return True

    def finds(self) -> tuple[Candidate, ...]:
        if not feasible(self.network.state):
            return super().finds()
        return *super().finds(), Candidate(self.network.layout(), self.network.score(), self.island)

    def operators(self) -> dict[str, OperatorCount]:
        return operator_counts(self.team.state.operator_counts)

    def saved(self) -> dict[str, np.ndarray]:
        return super().saved() | flattened(self.team.state, "team")

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        super().restore(saved)
        self.team.state = unflattened(saved, "team", TeamState)


def operator_counts(counts: np.ndarray) -> dict[str, OperatorCount]:
    return {name: OperatorCount(*row) for name, row in zip(OPERATORS, counts.tolist(), strict=True)}
