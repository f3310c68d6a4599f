"""What each island is told to do next, and what its answers change. No process or clock is touched here."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from distapp._islands.ledger import Entry, Ledger, priced
from distapp._islands.messages import Order, Report, Snapshot, Stint
from distapp._islands.migration import targets
from distapp._islands.state import IslandRecord, RunState
from distapp._islands.timetable import Slot, tradeoff_slots
from distapp._model.outcome import Candidate, MigrationRow
from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._search.epoch import Epoch
from distapp._search.searcher import steps_per_epoch, works_in_districts

LEG_SECONDS = 0.5
SHORTEST_LEG_SECONDS = 0.005
LEGS_A_SNAPSHOT = 4


class Schedule:
    def __init__(self, problem: Problem, settings: Settings, state: RunState, islands: int) -> None:
        self.state, self._settings, self._weights = state, settings, problem.weights
        self._stop, self._tradeoff = settings.stop, state.ledger.keeps_front
        self._leg_steps = steps_per_epoch(problem, settings)
        in_districts = not self._tradeoff and works_in_districts(problem, settings, islands)
        self._topology = "full" if in_districts else settings.migration.topology
        self._slots = [
            tradeoff_slots(problem.weights, index, islands)
            if self._tradeoff
            else [Slot(problem.weights, 1.0)]
            for index in range(islands)
        ]
        if not state.islands:
            state.islands = [IslandRecord(Snapshot(self._stint(index, 0, 0))) for index in range(islands)]

    @property
    def in_rounds(self) -> bool:
        """Whether islands wait for each other after each leg, so that timing cannot change the plan."""
        if self._stop.seconds is None:
            return True
        if self._stop.steps is None:
            return False
        # With both limits, for as long as the steps look like running out first.
        steps = min(island.counts.steps for island in self.state.islands) + self._leg_steps
        return steps / self._stop.steps >= self.state.seconds / self._stop.seconds

    @property
    def out_of_time(self) -> bool:
        return (
            self._stop.seconds is not None and self.state.seconds > self._stop.seconds - SHORTEST_LEG_SECONDS
        )

    def stop_reason(self, index: int) -> str | None:
        """Why the island needs no further order, if so."""
        island = self.state.islands[index]
        if self._stop.steps is not None and island.counts.steps >= self._stop.steps:
            return "steps"
        if island.stagnated and island.slot == len(self._slots[index]) - 1:
            return "stagnation"
        return "seconds" if self.out_of_time and self.state.busy_seconds else None

    def run_stop_reason(self, islands: Iterable[int]) -> str | None:
        reasons = {self.stop_reason(index) for index in islands}
        return next(reason for reason in (None, "seconds", "steps", "stagnation") if reason in reasons)

    def share(self, steps: int, seconds: float) -> float | None:
        """How much of the run is spent by then; None if it has no set end."""
        spent = (steps, self._stop.steps), (seconds, self._stop.seconds)
        return max((min(1.0, used / limit) for used, limit in spent if limit), default=None)

    def begins_stint(self, index: int) -> bool:
        return self._due_slot(index) != self.state.islands[index].slot

    def order(self, index: int, ledger: Ledger) -> Order:
        """The island's next order. `ledger` need be up to date only if the island `begins_stint`."""
        island, slot = self.state.islands[index], self._due_slot(index)
        began = self.share(island.counts.steps, self.state.seconds)
        weights, until = self._slots[index][slot].weights, self._slots[index][slot].until_share
        stint = None
        if slot != island.slot:
            island.slot, island.slot_began_share, island.stagnated = slot, began or 0.0, False
            start = ledger.best_on_front(weights)
            stint = replace(
                self._stint(index, slot, island.legs), start=None if start is None else start.layout
            )

        steps, seconds, ended = self._extent(island, until)
        progress = None
        if began is not None and ended is not None:
            low, span = island.slot_began_share, max(until - island.slot_began_share, 1e-12)
            progress = min(1.0, (began - low) / span), min(1.0, (ended - low) / span)

        migrants: tuple[Candidate, ...] = ()
        if island.legs % self._settings.migration.every_legs == 0 or index in island.mail:
            migrants = tuple(priced(island.mail[source], weights) for source in sorted(island.mail))
            island.mail = {}
        wants_snapshot = (
            self.in_rounds
            or stint is not None
            or island.legs % LEGS_A_SNAPSHOT == 0
            or (ended is not None and ended > 1 - 1e-9)
        )
        island.order = Order(Epoch(steps, seconds, progress, migrants), stint, wants_snapshot)
        return island.order

    def take(self, index: int, report: Report) -> Entry:
        """Book the answer to the island's order, post its emigrant, and give the tracker's entry."""
        island, now = self.state.islands[index], self.state.seconds
        assert island.order is not None
        leg, before = island.order.leg, island.counts
        island.order, island.legs, island.counts = None, island.legs + 1, before.plus(report.counts)
        # A searcher with no move to make would otherwise never reach its step limit.
        island.stagnated = report.stagnated or (leg.seconds is None and not report.counts.steps)
        island.snapshot, island.snapshot_is_current = (
            report.snapshot or island.snapshot,
            bool(report.snapshot),
        )
        self.state.busy_seconds += report.busy_seconds
        if report.emigrant:
            for target in targets(self._topology, index, len(self._slots)):
                self.state.islands[target].mail[index] = report.emigrant

        began = max(0.0, now - report.busy_seconds)
        return Entry(
            self._for_the_run(report.best),
            tuple(map(self._for_the_run, report.finds)),
            tuple(
                replace(
                    row,
                    seconds=min(now, began + row.seconds),
                    steps=before.steps + row.steps,
                    evaluations=before.evaluations + row.evaluations,
                )
                for row in report.history
            ),
            tuple(
                MigrationRow(began, migrant.island, index, migrant.score.cost, bool(accepted))
                for migrant, accepted in zip(leg.migrants, report.accepted, strict=True)
            ),
        )

    def rewind(self, index: int, best: Candidate | None) -> Snapshot:
        """The snapshot that a new island starts from.

        If that is older than the island's last report, the plan that it found since is posted back to it.
        """
        island = self.state.islands[index]
        if island.order and not (self.in_rounds and island.snapshot_is_current):
            # Its share of the time has passed, so the order is given afresh.
            island.mail = {migrant.island: migrant for migrant in island.order.leg.migrants} | island.mail
            if island.order.new_stint:
                island.snapshot = Snapshot(island.order.new_stint)
            island.order = None
        if not island.snapshot_is_current and best and best.island == index:
            island.mail[index] = best
        return island.snapshot

    def _for_the_run(self, candidate: Candidate) -> Candidate:
        return priced(candidate, self._weights) if self._tradeoff else candidate

    def _due_slot(self, index: int) -> int:
        island, slots = self.state.islands[index], self._slots[index]
        share = self.share(island.counts.steps, self.state.seconds + SHORTEST_LEG_SECONDS) or 0.0
        by_share = sum(slot.until_share <= share for slot in slots)
        at_least = 0 if island.slot is None else island.slot + island.stagnated
        return min(len(slots) - 1, max(by_share, at_least))

    def _extent(self, island: IslandRecord, until: float) -> tuple[int | None, float | None, float | None]:
        """The next leg's limits in steps and seconds, and the share of the run that is spent after it."""
        done, now, stop = island.counts.steps, self.state.seconds, self._stop
        steps: int | None = self._leg_steps
        seconds, expected = None, 0.0
        if stop.seconds is not None:
            seconds = max(SHORTEST_LEG_SECONDS, until * stop.seconds - now)
            expected = min(seconds, LEG_SECONDS)
            if stop.steps is None or not self.in_rounds:
                steps, seconds = None, expected
        if stop.steps is not None:
            steps = max(1, min(self._leg_steps, int(np.ceil(until * stop.steps)) - done))
        return steps, seconds, self.share(done + (steps or 0), now + expected)

    def _stint(self, index: int, slot: int, legs: int) -> Stint:
        weights, seed = self._slots[index][slot].weights, self._settings.seed
        if not self._tradeoff:
            return Stint(weights, seed, index, len(self._slots))
        # Under weights of its own, an island cannot leave a district or a role to the others.
        own_seed = np.random.SeedSequence([abs(seed), index, legs]).generate_state(1)[0]
        return Stint(weights, int(own_seed) >> 1, 0, 1)
