"""The driver's loop: give out orders, take in news, replace lost islands, save, and stop."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

from distapp._islands.ledger import Entry, Ledger, better
from distapp._islands.messages import Lost, News, Order, Ready, Report, Snapshot
from distapp._islands.saver import Saver
from distapp._islands.schedule import Schedule
from distapp._islands.types import Progress

POLL_SECONDS = 0.2
STRAGGLER_SECONDS = 15.0  # how long the start of a timed search waits for one more island to come up
LAST_WORD_SECONDS = 1.5  # how long its end waits for legs that are under way
MAX_LOSSES_IN_A_ROW = 5


class Fleet(Protocol):
    """Where islands run. Each `start` and each `send` is answered by one piece of news."""

    def now(self) -> float: ...
    def start(self, index: int, snapshot: Snapshot) -> None: ...
    def send(self, index: int, order: Order) -> None: ...
    def news(self, timeout: float) -> list[tuple[int, News]]: ...
    def dismiss(self, index: int) -> None: ...


class Tracker(Protocol):
    def record(self, entry: Entry) -> None: ...
    def ledger(self) -> Ledger: ...


@dataclass
class _Patience:
    """How long an answer may take before its island counts as hung, learned from the answers so far."""

    least_seconds: float
    slowest_seconds: float | None = None

    def saw(self, seconds: float) -> None:
        self.slowest_seconds = max(seconds, self.slowest_seconds or 0.0)

    @property
    def seconds(self) -> float:
        return 600.0 if self.slowest_seconds is None else max(self.least_seconds, 4 * self.slowest_seconds)


@dataclass
class _Watch:
    asked_at: float | None = None  # None while no answer is due
    ready: bool = False
    losses: int = 0


class Conductor:
    def __init__(
        self,
        schedule: Schedule,
        fleet: Fleet,
        tracker: Tracker,
        saver: Saver,
        on_progress: Callable[[Progress], None] | None,
    ) -> None:
        self._schedule, self._fleet, self._tracker, self._saver = schedule, fleet, tracker, saver
        self._state, self._on_progress = schedule.state, on_progress
        self._best, self._phase = self._state.ledger.best, "starting"
        self._watches = {index: _Watch() for index in range(len(self._state.islands))}
        self._start_patience, self._leg_patience = _Patience(60.0), _Patience(15.0)
        self._last_ready_at: float | None = None
        self._zero: float | None = None  # the fleet's time at second 0 of the search
        self._shown_at = -POLL_SECONDS
        for index in self._watches:
            self._start(index)

    def run(self, interrupted: Callable[[], bool]) -> str:
        """Search until a limit or an interrupt, and say which. The state is saved whatever happens."""
        try:
            while not interrupted():
                self._give_orders()
                if reason := self._stop_reason():
                    return reason
                self._show()
                if self._best and self._saver.is_due(self._fleet.now()):
                    self._state.ledger = self._tracker.ledger()
                    self._saver.begin(self._state, self._fleet.now())
                self._listen()
            return "interrupted"
        finally:
            self._state.ledger = self._tracker.ledger()
            self._saver.finish(self._state)

    def _start(self, index: int) -> None:
        self._fleet.start(index, self._schedule.rewind(index, self._best))
        self._watches[index] = replace(self._watches[index], asked_at=self._fleet.now(), ready=False)

    def _give_orders(self) -> None:
        if self._zero is None and not self._start_clock():
            return
        islands = self._state.islands
        active = {i: watch for i, watch in self._watches.items() if not self._schedule.stop_reason(i)}
        free = [index for index, watch in active.items() if watch.asked_at is None]
        # A round is open while any order is unanswered, even one whose island was lost or has just resumed.
        must_wait = self._schedule.in_rounds and (
            len(free) < len(active) or any(islands[index].order for index in active)
        )
        if not must_wait and any(map(self._schedule.begins_stint, free)):
            self._state.ledger = self._tracker.ledger()
        for index in free:
            order = islands[index].order
            if order or not must_wait:
                self._fleet.send(index, order or self._schedule.order(index, self._state.ledger))
                active[index].asked_at = self._fleet.now()

    def _start_clock(self) -> bool:
        now = self._fleet.now()
        waited = self._last_ready_at is not None and now > self._last_ready_at + STRAGGLER_SECONDS
        if (waited and self._state.stop.seconds) or all(watch.ready for watch in self._watches.values()):
            self._zero = now - self._state.seconds
        return self._zero is not None

    def _listen(self) -> None:
        news = self._fleet.news(POLL_SECONDS)
        now = self._fleet.now()
        if self._zero is not None:
            self._state.seconds = now - self._zero
        for index, item in news:
            watch = self._watches[index]
            assert watch.asked_at is not None
            took, watch.asked_at = now - watch.asked_at, None
            if isinstance(item, Lost):
                self._replace(index, item.reason)
            elif isinstance(item, Ready):
                self._start_patience.saw(took)
                watch.ready, self._last_ready_at = True, now
            else:
                self._leg_patience.saw(took)
                watch.losses = 0
                self._take(index, item)
        for index, watch in list(self._watches.items()):
            patience = (self._leg_patience if watch.ready else self._start_patience).seconds * 2**watch.losses
            if watch.asked_at is not None and now > watch.asked_at + patience:
                self._replace(index, f"it gave no answer in {patience:.0f} s")

    def _take(self, index: int, report: Report) -> None:
        entry = self._schedule.take(index, report)
        self._tracker.record(entry)
        self._best = better(self._best, entry.best)
        if self._best.island == index or self._phase == "starting":
            self._phase = report.phase

    def _replace(self, index: int, reason: str) -> None:
        self._fleet.dismiss(index)
        self._watches[index].losses += 1
        if self._watches[index].losses < MAX_LOSSES_IN_A_ROW:
            self._start(index)
            return
        del self._watches[index]
        message = f"Island {index} was lost {MAX_LOSSES_IN_A_ROW} times in a row, last because {reason}"
        if not self._watches:
            raise RuntimeError(f"{message}. No island is left.")
        warnings.warn(f"{message}. The search goes on without it.", RuntimeWarning, stacklevel=1)

    def _stop_reason(self) -> str | None:
        reason = self._schedule.run_stop_reason(self._watches)
        limit = self._state.stop.seconds
        if reason == "seconds" and limit is not None:
            under_way = any(watch.ready and watch.asked_at is not None for watch in self._watches.values())
            if under_way and self._state.seconds < limit + LAST_WORD_SECONDS:
                return None
        return reason

    def _show(self) -> None:
        now, state = self._fleet.now(), self._state
        if self._on_progress is None or now < self._shown_at + POLL_SECONDS:
            return
        self._shown_at = now
        steps = min(state.islands[index].counts.steps for index in self._watches)
        share = self._schedule.share(steps, state.seconds)
        self._on_progress(
            Progress(
                phase=self._phase,
                seconds=state.seconds,
                seconds_left=state.seconds * (1 - share) / share if share else state.stop.seconds,
                share_done=share,
                islands=len(state.islands),
                evaluations=sum(island.counts.evaluations for island in state.islands),
                best=self._best.score if self._best else None,
                front_size=len(state.ledger.front),
            )
        )
