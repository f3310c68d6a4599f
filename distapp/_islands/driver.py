"""Runs a search on Ray, from a new state or from a checkpoint."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import reduce
from pathlib import Path

from distapp._formats.checkpoint import FILE_NAME
from distapp._islands.actor_pool import RayActorPool
from distapp._islands.address import cluster_address
from distapp._islands.coordinator import Coordinator
from distapp._islands.cpus import default_islands
from distapp._islands.interrupts import Interrupts
from distapp._islands.messages import Counts
from distapp._islands.saver import Saver
from distapp._islands.session import is_private, ray_session
from distapp._islands.shared_problem import SharedProblem
from distapp._islands.state import RunState, new_state, resumed_state
from distapp._islands.team_schedule import make_schedule
from distapp._islands.tracker import RayTracker
from distapp._islands.types import Progress, SearchResult
from distapp._model.outcome import Candidate, SearchLog
from distapp._model.problem import Problem
from distapp._model.settings import Settings, Stop


def run_search(
    problem: Problem,
    settings: Settings,
    *,
    folder: Path | None,
    resume: bool = False,
    tradeoff: bool = False,
    limits_for: Callable[[int], Stop] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_best: Callable[[Candidate], None] | None = None,
) -> SearchResult:
    """Search until a limit in `settings.stop`, Ctrl-C or SIGTERM.

    `limits_for` is told the number of islands once that is known, and gives the limits that hold instead.
    Every few seconds the checkpoint is written to `folder`, and then `on_best` is given the best network if
    it is new, from another thread. An interrupt that comes before any network raises KeyboardInterrupt.
    """
    path = folder / FILE_NAME if folder else None
    state, saver = new_state(problem, settings, tradeoff), Saver(path, on_best)
    if resume and path:
        state = resumed_state(path, state, settings.islands)
        if reason := state.stop_reason():
            Saver(None, on_best).finish(state)
            return result_of(state, problem, reason)

    shared = SharedProblem.of(problem, one_machine=is_private(settings.ray.address))
    with Interrupts() as interrupts:
        try:
            with (
                ray_session(settings.ray.address, shared.bytes),
                closing(RayActorPool(shared, settings, wants_finds=tradeoff)) as pool,
                closing(RayTracker(state.archive)) as tracker,
            ):
                on_cluster = bool(cluster_address(settings.ray.address))
                islands = (
                    len(state.islands) or settings.islands or default_islands(pool.free_cpus, on_cluster)
                )
                if limits_for:
                    state.stop = limits_for(islands)
                    settings = replace(settings, stop=state.stop)
                schedule = make_schedule(problem, settings, state, islands)
                coordinator = Coordinator(schedule, pool, tracker, saver, on_progress)
                interrupts.defer()
                reason = coordinator.run(interrupts.came)
                if reason == "seconds":
                    pool.cpu_use.warn_if_starved()
        except KeyboardInterrupt:
            reason = "interrupted"
    return result_of(state, problem, reason)


def result_of(state: RunState, problem: Problem, stop_reason: str) -> SearchResult:
    archive = state.archive
    best = archive.best_on_front(problem.weights) or archive.best
    if best is None:
        raise KeyboardInterrupt
    counts = reduce(Counts.plus, (island.counts for island in state.islands))
    log = SearchLog(
        state.seconds,
        counts.evaluations,
        stop_reason,
        archive.history(),
        tuple(archive.migrations),
        counts.operators,
    )
    interrupted = stop_reason == "interrupted"
    return SearchResult(best, log, tuple(archive.front), interrupted, len(state.islands), state.busy_seconds)
