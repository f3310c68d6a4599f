"""What the tracker holds: the best plan, the front, the history and the migration log."""

from dataclasses import dataclass, field, replace
from operator import attrgetter

from distapp._islands.pareto import extended_front
from distapp._model.outcome import Candidate, HistoryRow, MigrationRow
from distapp._model.settings import Weights

# A log that outgrows this loses every other row, so that a long run's checkpoints stay quick.
MAX_LOG_ROWS = 20_000

_score, _tie_break = attrgetter("score"), attrgetter("score.cost", "island")
_standing = attrgetter("phase", "feasible", "cost")


@dataclass(frozen=True, eq=False)
class Entry:
    """The news of one epoch. Its candidates have their costs under the run's weights."""

    best: Candidate
    finds: tuple[Candidate, ...] = ()
    history: tuple[HistoryRow, ...] = ()
    migrations: tuple[MigrationRow, ...] = ()


@dataclass(eq=False)
class Archive:
    """Ties go to the lower island, so the plans kept do not depend on which island reported first."""

    keeps_front: bool
    best: Candidate | None = None
    front: list[Candidate] = field(default_factory=list)
    rows: list[HistoryRow] = field(default_factory=list)  # those that differ from their island's last
    latest: dict[int, HistoryRow] = field(default_factory=dict)
    migrations: list[MigrationRow] = field(default_factory=list)

    def record(self, entry: Entry) -> None:
        self.best = better(self.best, entry.best)
        if self.keeps_front:
            feasible = (candidate for candidate in (*entry.finds, entry.best) if candidate.score.feasible)
            self.front = extended_front(self.front, feasible, _score, _tie_break)
        for row in entry.history:
            if row.island not in self.latest or _standing(row) != _standing(self.latest[row.island]):
                self.rows.append(row)
            self.latest[row.island] = row
        self.migrations += entry.migrations
        if len(self.rows) > MAX_LOG_ROWS:
            del self.rows[1::2]
        if len(self.migrations) > MAX_LOG_ROWS:
            del self.migrations[1::2]

    def copy(self) -> "Archive":
        return Archive(
            self.keeps_front, self.best, [*self.front], [*self.rows], {**self.latest}, [*self.migrations]
        )

    def history(self) -> tuple[HistoryRow, ...]:
        rows = dict.fromkeys([*self.rows, *self.latest.values()])
        return tuple(sorted(rows, key=attrgetter("seconds", "island")))

    def best_on_front(self, weights: Weights) -> Candidate | None:
        return min(self.front, key=lambda candidate: candidate.score.cost_under(weights), default=None)


def better(old: Candidate | None, new: Candidate) -> Candidate:
    return new if old is None or (new.score.rank, new.island) < (old.score.rank, old.island) else old


def reweighed(candidate: Candidate, weights: Weights) -> Candidate:
    return replace(candidate, score=replace(candidate.score, cost=candidate.score.cost_under(weights)))
