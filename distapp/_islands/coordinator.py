"""The driver's loop: give out orders, take in news, replace lost islands, save, and stop."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

from distapp._islands.archive import Archive, Entry, better
from distapp._islands.messages import Lost, MemberOrder, MemberReport, News, Order, Ready, Report, Snapshot
from distapp._islands.saver import Saver
from distapp._islands.schedule import Schedule
from distapp._islands.types import Progress

POLL_SECONDS = 0.2
STRAGGLER_SECONDS = 15.0  # how long the start of a timed search waits for one more island to come up
LAST_REPORT_SECONDS = 1.5  # how long its end waits for epochs that are under way
MAX_LOSSES_IN_A_ROW = 5


class ActorPool(Protocol):
    """Where islands run. Each `start` and each `send` is answered by one piece of news."""

    def now(self) -> float: ...
    def start(self, index: int, snapshot: Snapshot) -> None: ...
    def send(self, index: int, order: Order | MemberOrder) -> None: ...
    def news(self, timeout: float) -> list[tuple[int, News]]: ...
    def dismiss(self, index: int) -> None: ...


class Tracker(Protocol):
    def record(self, entry: Entry) -> None: ...
    def archive(self) -> Archive: ...


@dataclass
class _Timeout:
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


class Coordinator:
    def __init__(
        self,
        schedule: Schedule,
        pool: ActorPool,
        tracker: Tracker,
        saver: Saver,
        on_progress: Callable[[Progress], None] | None,
    ) -> None:
        self._schedule, self._pool, self._tracker, self._saver = schedule, pool, tracker, saver
        self._state, self._on_progress = schedule.state, on_progress
        self._best, self._phase = self._state.archive.best, "starting"
        self._watches = {index: _Watch() for index in range(len(self._state.islands))}
        self._start_timeout, self._epoch_timeout = _Timeout(60.0), _Timeout(15.0)
        self._last_ready_at: float | None = None
        self._zero: float | None = None  # the pool's time at second 0 of the search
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
                if self._best and self._saver.is_due(self._pool.now()):
                    self._state.archive = self._tracker.archive()
                    self._saver.begin(self._state, self._pool.now())
                self._listen()
            return "interrupted"
        finally:
            self._state.archive = self._tracker.archive()
            self._saver.finish(self._state)

    def _start(self, index: int) -> None:
        self._pool.start(index, self._schedule.rewind(index, self._best))
        self._watches[index] = replace(self._watches[index], asked_at=self._pool.now(), ready=False)

    def _give_orders(self) -> None:
        if self._zero is None and not self._start_clock():
            return
        idle = [index for index, watch in self._watches.items() if watch.asked_at is None]
        for index, order in self._schedule.orders(idle, self._tracker.archive).items():
            self._pool.send(index, order)
            self._watches[index].asked_at = self._pool.now()

    def _start_clock(self) -> bool:
        now = self._pool.now()
        waited = self._last_ready_at is not None and now > self._last_ready_at + STRAGGLER_SECONDS
        if (waited and self._state.stop.seconds) or all(watch.ready for watch in self._watches.values()):
            self._zero = now - self._state.seconds
        return self._zero is not None

    def _listen(self) -> None:
        news = self._pool.news(POLL_SECONDS)
        now = self._pool.now()
        if self._zero is not None:
            self._state.seconds = now - self._zero
        for index, item in news:
            watch = self._watches[index]
            assert watch.asked_at is not None
            took, watch.asked_at = now - watch.asked_at, None
            if isinstance(item, Lost):
                self._replace(index, item.reason)
            elif isinstance(item, Ready):
                self._start_timeout.saw(took)
                watch.ready, self._last_ready_at = True, now
            else:
                self._epoch_timeout.saw(took)
                watch.losses = 0
                self._take(index, item)
        for index, watch in list(self._watches.items()):
            timeout = (self._epoch_timeout if watch.ready else self._start_timeout).seconds * 2**watch.losses
            if watch.asked_at is not None and now > watch.asked_at + timeout:
                self._replace(index, f"it gave no answer in {timeout:.0f} s")

    def _take(self, index: int, report: Report | MemberReport) -> None:
        entry = self._schedule.take(index, report)
        if entry is None:
            return
        self._tracker.record(entry)
        self._best = better(self._best, entry.best)
        if self._best.score is entry.best.score or self._best.island == index or self._phase == "starting":
            self._phase = entry.history[-1].phase

    def _replace(self, index: int, reason: str) -> None:
        self._pool.dismiss(index)
        self._watches[index].losses += 1
        if self._watches[index].losses < MAX_LOSSES_IN_A_ROW:
            self._start(index)
            return
        del self._watches[index]
        self._schedule.give_up(index)
        message = f"Island {index} was lost {MAX_LOSSES_IN_A_ROW} times in a row, last because {reason}"
        if not self._watches:
            raise RuntimeError(f"{message}. No island is left.")
        warnings.warn(f"{message}. The search goes on without it.", RuntimeWarning, stacklevel=1)

    def _stop_reason(self) -> str | None:
        reason = self._schedule.stop_reason()
        limit = self._state.stop.seconds
        if reason == "seconds" and limit is not None:
            under_way = any(watch.ready and watch.asked_at is not None for watch in self._watches.values())
            if under_way and self._state.seconds < limit + LAST_REPORT_SECONDS:
                return None
        return reason

    def _show(self) -> None:
        now, state = self._pool.now(), self._state
        if self._on_progress is None or now < self._shown_at + POLL_SECONDS:
            return
        self._shown_at = now
        share = self._schedule.share_done()
        self._on_progress(
            Progress(
                phase=self._phase,
                seconds=state.seconds,
                seconds_left=state.seconds * (1 - share) / share if share else state.stop.seconds,
                share_done=share,
                islands=len(state.islands),
                evaluations=sum(island.counts.evaluations for island in state.islands),
                best=self._best.score if self._best else None,
                front_size=len(state.archive.front),
            )
        )
