"""A step-limited run with all islands in this process. It gives the plan that the same run on Ray gives."""

from collections.abc import Iterator

from distapp._islands.archive import Archive
from distapp._islands.island import Island
from distapp._islands.state import RunState
from distapp._islands.team_schedule import make_schedule
from distapp._model.problem import Problem
from distapp._model.score import Score
from distapp._model.settings import Settings
from distapp._search.anneal.params import AnnealParams


def best_scores(
    problem: Problem, settings: Settings, params: AnnealParams | None = None
) -> Iterator[tuple[float, Score]]:
    """After each epoch: the share of the run that is spent, and the best score so far."""
    state, indices = RunState({}, settings.stop, Archive(False)), list(range(settings.islands or 1))
    schedule = make_schedule(problem, settings, state, len(indices), params)
    islands = [
        Island(problem, settings, index, schedule.rewind(index, None), False, params) for index in indices
    ]
    while not schedule.stop_reason():
        for index, order in schedule.orders(indices, lambda: state.archive).items():
            state.archive.record(schedule.take(index, islands[index].run(order)))
        yield schedule.share_done(), state.archive.best.score
