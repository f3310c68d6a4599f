"""What an island is asked to do next, and what it reports back."""

from dataclasses import dataclass

from distapp._model.outcome import Candidate, HistoryRow, OperatorCount


@dataclass(frozen=True)
class Epoch:
    """A short stretch of search, ended by whichever limit comes first.

    Without `seconds`, an epoch's result depends only on the searcher's state and the migrants.
    """

    steps: int | None
    seconds: float | None
    # The shares of the whole run that are spent before and after the epoch; None if the run has no set end.
    progress: tuple[float, float] | None
    migrants: tuple[Candidate, ...] = ()


@dataclass(frozen=True, eq=False)
class EpochReport:
    """Counts run from the island's start."""

    best: Candidate  # by `Score.rank`, since the island's start
    emigrant: Candidate | None  # what the neighbours should be sent, if anything
    finds: tuple[Candidate, ...]  # feasible networks met in this epoch, for a trade-off front
    accepted: tuple[bool, ...]  # for each migrant, whether any of it was taken
    history: tuple[HistoryRow, ...]  # seconds since the epoch began; at least one row
    steps: int
    evaluations: int
    operators: dict[str, OperatorCount]
    stagnated: bool
