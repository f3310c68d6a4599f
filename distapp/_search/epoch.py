"""What an island is asked to do next, and what it reports back."""

from dataclasses import dataclass

import numpy as np

from distapp._model.outcome import Candidate, HistoryRow, OperatorCount

SavedState = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Round:
    """What makes an epoch one of a team's rounds."""

    state: dict[str, np.ndarray] | None  # None in the first
    steps: int  # that each member has taken
    member: int
    members: int


@dataclass(frozen=True, eq=False)
class DistrictResult:
    """What a member made of its district in one round."""

    origin: int  # a checksum of the network and the cuts that it started from
    slots_before: np.ndarray  # that its antennas were in
    slots: np.ndarray
    genes: np.ndarray
    load_weight: np.ndarray
    tiles: np.ndarray
    hole_weight: np.ndarray
    cover_weights: tuple[float, ...]
    found: dict[str, np.ndarray]  # the records that it improved
    reserved_slots: int
    round_steps: int  # how long the next round should be
    first_step: int = 0
    common: dict[str, np.ndarray] | None = None  # from the first member: the state before the districts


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
    round: Round | None = None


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
    phase: str
    operators: dict[str, OperatorCount]
    stagnated: bool
    district: DistrictResult | None = None
