"""What each island is told to do next, and what its answers change. No process or clock is touched here."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from distapp._islands.archive import Archive, Entry, reweighed
from distapp._islands.messages import Counts, MemberOrder, MemberReport, Order, Report, Snapshot, SubRun
from distapp._islands.migration import targets
from distapp._islands.state import SHORTEST_EPOCH_SECONDS, IslandProgress, IslandWork, RunState
from distapp._islands.timetable import Stage, tradeoff_stages
from distapp._model.outcome import Candidate, HistoryRow, MigrationRow
from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._search.epoch import Epoch
from distapp._search.searcher import steps_per_epoch

EPOCH_SECONDS = 0.5
EPOCHS_A_SNAPSHOT = 4


class Schedule:
    """The coordinator uses `state`, `orders`, `take`, `rewind`, `give_up`, `stop_reason` and `share_done`."""

    def __init__(self, problem: Problem, settings: Settings, state: RunState, islands: int) -> None:
        self.state, self._settings, self._weights = state, settings, problem.weights
        self._stop, self._tradeoff = settings.stop, state.archive.keeps_front
        self._epoch_steps = steps_per_epoch(problem, settings)
        self._topology = settings.migration.topology
        self._stages = [
            tradeoff_stages(problem.weights, index, islands)
            if self._tradeoff
            else [Stage(problem.weights, 1.0)]
            for index in range(islands)
        ]
        self._living = list(range(islands))
        state.islands = state.islands or [IslandProgress() for _ in self._living]
        self._working = state.working = state.working or [self._new_work(index) for index in self._living]

    def orders(
        self, idle: list[int], latest_archive: Callable[[], Archive]
    ) -> Mapping[int, Order | MemberOrder]:
        """The orders to send now, to some of the islands that are up and owe no answer."""
        active = [index for index in self._living if not self.state.island_stop_reason(index)]
        free = sorted({*active} & {*idle})
        unanswered = {index: order for index in free if (order := self._working[index].order)}
        # A round is open while any order is unanswered, even one whose island was lost or has just resumed.
        if self._in_rounds and (len(free) < len(active) or unanswered):
            return unanswered
        if any(self._due_stage(index) != self._working[index].stage for index in free):
            self.state.archive = latest_archive()
        return {index: unanswered.get(index) or self._order(index) for index in free}

    def give_up(self, index: int) -> None:
        """The island will answer no more in this process."""
        self._living.remove(index)

    def stop_reason(self) -> str | None:
        return self.state.stop_reason(self._living)

    def share_done(self) -> float | None:
        steps = min(self.state.islands[index].counts.steps for index in self._living)
        return self._share(steps, self.state.seconds)

    def take(self, index: int, report: Report | MemberReport) -> Entry | None:
        """Book the answer to the island's order, post its emigrant, and give the tracker's entry."""
        island, work, now = self.state.islands[index], self._working[index], self.state.seconds
        assert work.order is not None and isinstance(report, Report)
        epoch, before = work.order.epoch, island.counts
        work.order, island.epochs, island.counts = None, island.epochs + 1, before.plus(report.counts)
        # A searcher with no move to make would otherwise never reach its step limit.
        work.stage_stagnated = report.stagnated or (epoch.seconds is None and not report.counts.steps)
        island.stagnated = work.stage_stagnated and work.stage == len(self._stages[index]) - 1
        work.snapshot, work.snapshot_is_current = report.snapshot or work.snapshot, bool(report.snapshot)
        self.state.busy_seconds += report.busy_seconds
        if report.emigrant:
            for target in targets(self._topology, index, len(self._stages)):
                self._working[target].inbox[index] = report.emigrant

        began = max(0.0, now - report.busy_seconds)
        return Entry(
            self._for_the_run(report.best),
            tuple(map(self._for_the_run, report.finds)),
            self._dated(report, before),
            tuple(
                MigrationRow(began, migrant.island, index, migrant.score.cost, bool(accepted))
                for migrant, accepted in zip(epoch.migrants, report.accepted, strict=True)
            ),
        )

    def rewind(self, index: int, best: Candidate | None) -> Snapshot:
        """The snapshot that a new island starts from.

        If that is older than the island's last report, the plan that it found since is posted back to it.
        """
        work = self._working[index]
        if work.order and not (self._in_rounds and work.snapshot_is_current):
            # Its share of the time has passed, so the order is given afresh.
            work.inbox = {migrant.island: migrant for migrant in work.order.epoch.migrants} | work.inbox
            if work.order.new_sub_run:
                work.snapshot = Snapshot(work.order.new_sub_run)
            work.order = None
        if not work.snapshot_is_current and best and best.island == index:
            work.inbox[index] = best
        return work.snapshot

    @property
    def _in_rounds(self) -> bool:
        """Whether islands wait for each other after each epoch, so that timing cannot change the plan."""
        if self._stop.seconds is None:
            return True
        if self._stop.steps is None:
            return False
        # With both limits, for as long as the steps look like running out first.
        steps = min(island.counts.steps for island in self.state.islands) + self._epoch_steps
        return steps / self._stop.steps >= self.state.seconds / self._stop.seconds

    def _share(self, steps: int, seconds: float) -> float | None:
        """How much of the run is spent by then; None if it has no set end."""
        spent = (steps, self._stop.steps), (seconds, self._stop.seconds)
        return max((min(1.0, used / limit) for used, limit in spent if limit), default=None)

    def _order(self, index: int) -> Order:
        island, work, stage = self.state.islands[index], self._working[index], self._due_stage(index)
        began = self._share(island.counts.steps, self.state.seconds)
        weights, until = self._stages[index][stage].weights, self._stages[index][stage].until_share
        sub_run = None
        if stage != work.stage:
            work.stage, work.stage_began_share, work.stage_stagnated = stage, began or 0.0, False
            sub_run = self._sub_run(index, stage, self.state.archive.best_on_front(weights))

        steps, seconds, ended = self._extent(island, until)
        progress = None
        if began is not None and ended is not None:
            low, span = work.stage_began_share, max(until - work.stage_began_share, 1e-12)
            progress = min(1.0, (began - low) / span), min(1.0, (ended - low) / span)

        migrants: tuple[Candidate, ...] = ()
        if island.epochs % self._settings.migration.every_legs == 0 or index in work.inbox:
            migrants = tuple(reweighed(work.inbox[source], weights) for source in sorted(work.inbox))
            work.inbox = {}
        wants_snapshot = (
            self._in_rounds
            or sub_run is not None
            or island.epochs % EPOCHS_A_SNAPSHOT == 0
            or (ended is not None and ended > 1 - 1e-9)
        )
        work.order = Order(Epoch(steps, seconds, progress, migrants), sub_run, wants_snapshot)
        return work.order

    def _dated(self, report: Report, before: Counts) -> tuple[HistoryRow, ...]:
        """The report's history, counted from the start of the run."""
        now = self.state.seconds
        began = max(0.0, now - report.busy_seconds)
        return tuple(
            replace(
                row,
                seconds=min(now, began + row.seconds),
                steps=before.steps + row.steps,
                evaluations=before.evaluations + row.evaluations,
            )
            for row in report.history
        )

    def _for_the_run(self, candidate: Candidate) -> Candidate:
        return reweighed(candidate, self._weights) if self._tradeoff else candidate

    def _due_stage(self, index: int) -> int:
        island, work, stages = self.state.islands[index], self._working[index], self._stages[index]
        share = self._share(island.counts.steps, self.state.seconds + SHORTEST_EPOCH_SECONDS) or 0.0
        by_share = sum(stage.until_share <= share for stage in stages)
        at_least = 0 if work.stage is None else work.stage + work.stage_stagnated
        return min(len(stages) - 1, max(by_share, at_least))

    def _extent(self, island: IslandProgress, until: float) -> tuple[int | None, float | None, float | None]:
        """The next epoch's limits in steps and seconds, and the share of the run that is spent after it."""
        done, now, stop = island.counts.steps, self.state.seconds, self._stop
        steps: int | None = self._epoch_steps
        seconds, expected = None, 0.0
        if stop.seconds is not None:
            seconds = max(SHORTEST_EPOCH_SECONDS, until * stop.seconds - now)
            expected = min(seconds, EPOCH_SECONDS)
            if stop.steps is None or not self._in_rounds:
                steps, seconds = None, expected
        if stop.steps is not None:
            steps = max(1, min(self._epoch_steps, int(np.ceil(until * stop.steps)) - done))
        return steps, seconds, self._share(done + (steps or 0), now + expected)

    def _new_work(self, index: int) -> IslandWork:
        """For a new run, or for one of which only the plans and the progress are left."""
        island, archive, stages = self.state.islands[index], self.state.archive, self._stages[index]
        share = self._share(island.counts.steps, self.state.seconds) or 0.0
        stage = min(len(stages) - 1, sum(stage.until_share <= share for stage in stages))
        start = archive.best_on_front(stages[stage].weights) or archive.best
        began = stages[stage - 1].until_share if stage else 0.0
        return IslandWork(Snapshot(self._sub_run(index, stage, start)), stage=stage, stage_began_share=began)

    def _sub_run(self, index: int, stage: int, start: Candidate | None) -> SubRun:
        weights, seed = self._stages[index][stage].weights, self._settings.seed
        layout = None if start is None else start.layout
        if not self._tradeoff:
            return SubRun(weights, seed, index, len(self._stages), layout)
        # Under weights of its own, an island cannot leave a role to the others.
        entropy = [abs(seed), index, self.state.islands[index].epochs]
        return SubRun(weights, int(np.random.SeedSequence(entropy).generate_state(1)[0]) >> 1, 0, 1, layout)
