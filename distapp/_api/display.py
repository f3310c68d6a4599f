"""Progress on standard error: one live line on a terminal, and plain lines elsewhere."""

import sys
import time
from contextlib import suppress

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as LiveLine
from rich.table import Column

from distapp._islands.types import Progress
from distapp._model.score import Score

PLAIN_LINE_EVERY_S = 5.0


class Display:
    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._live: LiveLine | None = None
        self._topic: object = None
        self._printed_at_s = 0.0
        if enabled and sys.stderr.isatty() and not (console := Console(stderr=True)).is_dumb_terminal:
            text = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True))
            self._live = LiveLine(
                BarColumn(12),
                text,
                console=console,
                transient=True,
                redirect_stdout=False,
                refresh_per_second=4,
            )

    def __enter__(self) -> "Display":
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def say(self, text: str) -> None:
        """A line that stays."""
        if self._enabled:
            with suppress(OSError):  # a closed pipe must not end a search
                print(text, file=sys.stderr, flush=True)

    def stage(self, text: str) -> None:
        self._show(text, text, None)

    def building(self, done: int, total: int) -> None:
        self._show("building", f"Predicting path loss: {done:,} of {total:,} sites", done / max(total, 1))

    def searching(self, progress: Progress) -> None:
        best = progress.best
        if best is None:
            self.stage("Starting the islands (the first run on a machine also compiles the search)")
            return
        is_retune = isinstance(best, Score) and best.loss is not None
        if isinstance(best, Score) and is_retune:
            figures = [f"best loss {best.loss:.2f}"]
        elif isinstance(best, Score):
            figures = [f"best cost {best.cost:.1f}", f"{best.sites} site{'s' * (best.sites != 1)}"]
        else:
            figures = [f"best cost {best.cost:,.6g}"]
        parts = [progress.phase, *figures]
        if not (best.feasible or is_retune):
            parts.append("infeasible")
        if progress.front_size:
            parts.append(f"front of {progress.front_size}")
        left_s = progress.seconds_left
        parts.append(f"{progress.seconds:.0f} s so far" if left_s is None else f"{left_s:.0f} s left")
        self._show(best.feasible, " | ".join(parts), progress.share_done)

    def _show(self, topic: object, text: str, share_done: float | None) -> None:
        is_new, self._topic = topic != self._topic, topic
        if self._live:
            if is_new:
                for task in self._live.task_ids:
                    self._live.remove_task(task)
                self._live.add_task(text, total=None if share_done is None else 1)
            self._live.update(self._live.task_ids[0], description=text, completed=share_done)
        elif is_new or (text != topic and time.monotonic() - self._printed_at_s >= PLAIN_LINE_EVERY_S):
            self._printed_at_s = time.monotonic()
            self.say(text)
