"""What a search hands back, and what a run's files and report are drawn from."""

from dataclasses import dataclass, field

from distapp._model.diagnosis import Finding
from distapp._model.plan import Antenna, Layout, Plan
from distapp._model.problem import Problem
from distapp._model.robustness import Draws
from distapp._model.score import Coverage, Score
from distapp._model.settings import ReportSettings


@dataclass(frozen=True, eq=False)
class Candidate:
    """A network with its score, as islands pass it round."""

    layout: Layout
    score: Score
    island: int


@dataclass(frozen=True)
class HistoryRow:
    """An island's best network at a moment of the search."""

    seconds: float
    island: int
    steps: int
    evaluations: int
    phase: str
    feasible: bool
    cost: float
    sites: int
    interference: float
    shape: float


@dataclass(frozen=True)
class MigrationRow:
    seconds: float
    source: int
    target: int
    cost: float
    accepted: bool


@dataclass(frozen=True)
class OperatorCount:
    tries: int
    successes: int


@dataclass(frozen=True)
class SearchLog:
    search_seconds: float
    evaluations: int
    stop_reason: str
    history: tuple[HistoryRow, ...] = ()
    migrations: tuple[MigrationRow, ...] = ()
    operators: dict[str, OperatorCount] = field(default_factory=dict)


@dataclass(frozen=True)
class Obstacle:
    """One thing that stands in the way of a feasible plan."""

    message: str
    proved: bool  # it holds for every plan, not just for the one found
    x_m: float | None = None
    y_m: float | None = None


@dataclass(frozen=True)
class Change:
    """What is done to one cell. `score`, and all from `is_remote` on, are the same throughout a step."""

    action: str  # "add", "change" or "remove"
    before: Antenna | None
    after: Antenna | None
    score: Score  # once the step is done: its `price` is the running total, and its `loss` what is left
    step: int = 0  # from 1; the changes of one step are done together
    row_before: int | None = None  # from 1, among the existing plan's antennas
    row_after: int | None = None  # from 1, among the new plan's antennas
    is_remote: bool = False  # the step needs no visit
    price: float | None = None  # what the step adds, with `prices`
    gain: float | None = None  # what the step takes off a re-tune's loss
    mends: str = ""  # the step's largest effects, in words
    helps_share: float | None = None  # of the draws of error in the path loss: those in which the step helps


@dataclass(frozen=True, eq=False)
class Outcome:
    """A plan and all that is known about it."""

    problem: Problem
    plan: Plan
    score: Score
    sites_lower_bound: int
    log: SearchLog | None = None  # None for a plan that was only evaluated
    obstacles: tuple[Obstacle, ...] = ()
    score_before: Score | None = None  # of `problem.rules.existing`
    work_list: tuple[Change, ...] = ()
    front: tuple[tuple[Plan, Score], ...] = ()  # of a trade-off run; `plan` is one of them
    draws: Draws | None = None  # `plan` under error in the path loss
    # The detail behind `score` and `score_before`, kept so that it is worked out once.
    coverage: Coverage | None = None
    coverage_before: Coverage | None = None
    report: ReportSettings = field(default_factory=ReportSettings)
    diagnosis: tuple[Finding, ...] = ()
