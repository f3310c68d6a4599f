"""Writes the checkpoint and then the best plan, beside the driver's loop so that no island waits for it."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from distapp._formats.checkpoint import write_checkpoint
from distapp._islands.state import RunState
from distapp._model.outcome import Candidate

SAVE_SECONDS = 2.0
# Saves are spaced further apart where they would otherwise take more than this share of one core.
MAX_CORE_SHARE = 0.04
LONGEST_PAUSE_SECONDS = 15.0


class Saver:
    def __init__(self, path: Path | None, on_best: Callable[[Candidate], None] | None) -> None:
        self._path, self._on_best = path, on_best
        self._thread = ThreadPoolExecutor(1, "distapp-saver")
        self._saving: Future[float] | None = None
        self._began_at = 0.0
        self._told: Candidate | None = None

    def is_due(self, now: float) -> bool:
        """Raises what the last save raised."""
        if self._saving is None:
            return True
        if not self._saving.done():
            return False
        pause = min(LONGEST_PAUSE_SECONDS, self._saving.result() / MAX_CORE_SHARE)
        return now >= self._began_at + max(SAVE_SECONDS, pause)

    def begin(self, state: RunState, now: float) -> None:
        self._saving, self._began_at = self._thread.submit(self._save, state.copy()), now

    def finish(self, state: RunState) -> None:
        self._thread.shutdown()
        self._save(state)

    def _save(self, state: RunState) -> float:
        """The checkpoint goes first, so that it is never worse than the plan on disk."""
        began, best = time.thread_time(), state.archive.best
        if best is None:
            return 0.0
        if self._path:
            write_checkpoint(self._path, state)
        told = self._told
        if self._on_best and (told is None or (told.score, told.island) != (best.score, best.island)):
            self._on_best(best)
            self._told = best
        return time.thread_time() - began
