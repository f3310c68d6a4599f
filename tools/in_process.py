"""A run with all islands in this process. Under a step limit it gives the plan that Ray gives."""

from collections.abc import Iterator

from distapp._islands.archive import Archive
from distapp._islands.island import make_island
from distapp._islands.schedule import Schedule
from distapp._islands.state import RunState
from distapp._islands.team_schedule import make_schedule
from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._search.anneal.params import AnnealParams


def epochs(problem: Problem, settings: Settings, params: AnnealParams | None = None) -> Iterator[Schedule]:
    """The run's schedule after each epoch. The clock runs as if each island had a core."""
    state, indices = RunState({}, settings.stop, Archive(False)), list(range(settings.islands or 1))
    schedule = make_schedule(problem, settings, state, len(indices), params)
    islands = [
        make_island(problem, settings, index, schedule.rewind(index, None), False, params)
        for index in indices
    ]
    while not schedule.stop_reason():
        orders = schedule.orders(indices, lambda: state.archive)
        reports = {index: islands[index].run(order) for index, order in orders.items()}
        state.seconds += max(report.busy_seconds for report in reports.values())
        for index, report in reports.items():
            if entry := schedule.take(index, report):
                state.archive.record(entry)
        yield schedule
