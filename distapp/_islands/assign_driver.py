"""Runs the search for PCIs or channels on Ray."""

from collections.abc import Callable

from distapp._assign.graph import levels
from distapp._islands.archive import Archive
from distapp._islands.assign_island import SharedLevels
from distapp._islands.driver import run_islands
from distapp._islands.saver import Saver
from distapp._islands.schedule import Schedule
from distapp._islands.state import RunState
from distapp._islands.types import Progress
from distapp._model.assignment import AssignProblem, Values
from distapp._model.outcome import SearchLog
from distapp._model.settings import Settings

EPOCH_STEPS = 1_000_000  # a few tenths of a second


def run_assignment(
    problem: AssignProblem,
    settings: Settings,
    *,
    on_progress: Callable[[Progress], None],
    on_best: Callable[[Values], None],
) -> tuple[Values, SearchLog]:
    """As `driver.run_search`, with no checkpoint."""
    shared, state = SharedLevels(levels(problem)), RunState({}, settings.stop, Archive(keeps_front=False))
    value_of = shared.levels[-1].value_of
    saver = Saver(None, lambda best: on_best(value_of[best.layout]))

    def schedule_for(islands: int) -> Schedule:
        return Schedule(None, settings, state, islands, EPOCH_STEPS)

    reason = run_islands(shared, settings, state, schedule_for, saver, on_progress)
    if state.archive.best is None:
        raise KeyboardInterrupt
    steps = sum(island.counts.steps for island in state.islands)
    return value_of[state.archive.best.layout], SearchLog(state.seconds, steps, reason)
