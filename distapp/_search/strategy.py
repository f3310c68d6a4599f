"""What the strategies have in common."""

from abc import ABC, abstractmethod

import numpy as np

from distapp._engine.gene import from_genes
from distapp._engine.network import Network
from distapp._engine.record import Record, blank_record
from distapp._jit.rng import seeded
from distapp._model.outcome import Candidate, OperatorCount
from distapp._model.settings import Settings


class Strategy(ABC):
    """One island's way of searching. It works on `network`, and offers every network it stops at to `best`.

    `network` arrives holding the start: the rules' own antennas, and those of any earlier plan.
    """

    # About half a second's worth, and how many may pass between two looks at the clock.
    steps_per_epoch: int
    steps_per_look: int
    # All that the saved state depends on: its structs' layouts, the operators and the parameters.
    state_layout: str

    def __init__(self, network: Network, settings: Settings, island: int, islands: int) -> None:
        self.network, self.settings, self.island = network, settings, island
        self.rng = seeded(settings.seed, island)
        self.best = blank_record(network.state)

    @property
    @abstractmethod
    def steps(self) -> int:
        """Steps taken so far."""

    @property
    def phase(self) -> str:
        return "optimise" if self.best.feasible else "repair" if self.steps else "initialise"

    @property
    def at_rest(self) -> bool:
        """Whether the best network is a fair measure of the search so far, as the stagnation rule needs."""
        return True

    @abstractmethod
    def run(self, steps: int, seconds: float, progress: float | None) -> None:
        """Take some steps, about within both limits. `progress` is the spent share of the run, if known."""

    @abstractmethod
    def receive(self, migrant: Candidate) -> bool:
        """Whether any of the migrant was taken."""

    @abstractmethod
    def operators(self) -> dict[str, OperatorCount]: ...

    def emigrant(self) -> Candidate | None:
        return self.best_candidate() if self.best.feasible else None

    def finds(self) -> tuple[Candidate, ...]:
        """Feasible networks met since the last call."""
        return (self.best_candidate(),) if self.best.feasible else ()

    def best_candidate(self) -> Candidate:
        return self.candidate(self.best)

    def candidate(self, record: Record) -> Candidate:
        layout = from_genes(record.gene[: record.slots_used])
        return Candidate(layout, self.network.score_of(record), self.island)

    def saved(self) -> dict[str, np.ndarray]:
        """All that decides what comes next. A subclass adds its own."""
        network = {
            "network": self.network.genes(),
            "evaluations": np.array([self.network.state.evaluations]),
        }
        return network | self.rng.saved("rng") | self.best.saved("best", "gene")

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        self.network.load_genes(saved["network"])
        self.network.state.evaluations = saved["evaluations"].item()
        self.rng.restore("rng", saved)
        self.best.restore("best", saved, "gene")
