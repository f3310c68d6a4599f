"""What a search tells its caller. Importing this does not import Ray."""

from dataclasses import dataclass

from distapp._model.assignment import AssignScore
from distapp._model.outcome import Candidate, SearchLog
from distapp._model.score import Score


@dataclass(frozen=True)
class Progress:
    """The state of a search, given a few times a second."""

    phase: str  # "starting" until the first island reports, then the phase of the island with the best plan
    seconds: float  # of search, from the run's first start
    seconds_left: float | None  # an estimate under a step limit; None if the run has no set end
    share_done: float | None
    islands: int
    evaluations: int
    best: Score | AssignScore | None
    front_size: int = 0


@dataclass(frozen=True, eq=False)
class SearchResult:
    """`log.stop_reason` is "seconds", "steps", "stagnation" or "interrupted"."""

    best: Candidate
    log: SearchLog
    front: tuple[Candidate, ...]  # empty but for a trade-off run
    interrupted: bool
    islands: int
    busy_seconds: float  # spent searching, summed over the islands; the rest of their time went on waiting
