"""What passes between the driver and an island."""

from dataclasses import dataclass, field

import numpy as np

from distapp._model.outcome import Candidate, HistoryRow, OperatorCount
from distapp._model.plan import Layout
from distapp._model.settings import Weights
from distapp._search.anneal.rounds import DistrictResult, Task
from distapp._search.epoch import Epoch


@dataclass(frozen=True)
class Counts:
    steps: int = 0
    evaluations: int = 0
    operators: dict[str, OperatorCount] = field(default_factory=dict)

    def plus(self, other: "Counts", sign: int = 1) -> "Counts":
        operators = dict(self.operators)
        for name, count in other.operators.items():
            own = operators.get(name, OperatorCount(0, 0))
            operators[name] = OperatorCount(
                own.tries + sign * count.tries, own.successes + sign * count.successes
            )
        return Counts(self.steps + sign * other.steps, self.evaluations + sign * other.evaluations, operators)


@dataclass(frozen=True, eq=False)
class SubRun:
    """One search from its start to its end. An ordinary run has one for each island, a trade-off several."""

    weights: Weights
    seed: int
    island: int  # its place among the `islands` that share out the work under these weights
    islands: int
    start: Layout | None = None
    in_team: bool = False  # if so, `island` and `islands` count the teams


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All that a new island needs to carry on from where another was."""

    sub_run: SubRun
    state: dict[str, np.ndarray] | None = None  # None before the first epoch
    counts: Counts = field(default_factory=Counts)


@dataclass(frozen=True, eq=False)
class Order:
    epoch: Epoch
    new_sub_run: SubRun | None
    wants_snapshot: bool


@dataclass(frozen=True, eq=False)
class Report:
    """An island's answer to an order. Counts and seconds are those of the epoch alone."""

    best: Candidate
    emigrant: Candidate | None
    finds: tuple[Candidate, ...]
    accepted: tuple[bool, ...]
    history: tuple[HistoryRow, ...]
    counts: Counts
    stagnated: bool
    busy_seconds: float
    snapshot: Snapshot | None


@dataclass(frozen=True, eq=False)
class MemberOrder:
    """For a member of a team: one round, up to whichever limit comes first. Either may be infinite."""

    task: Task
    steps: float
    seconds: float


@dataclass(frozen=True, eq=False)
class MemberReport:
    result: DistrictResult
    evaluations: int
    busy_seconds: float


@dataclass(frozen=True)
class Ready:
    """A new island has its kernels and its state, and awaits orders."""


@dataclass(frozen=True)
class Lost:
    reason: str


News = Ready | Report | MemberReport | Lost
