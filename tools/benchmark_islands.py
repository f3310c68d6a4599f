#!/usr/bin/env python3
"""What more islands gain and cost: changes scored, time lost, the driver's work, messages and memory.

One island and then several search the same input for the same time, with checkpoints. The same run is then
replayed in this process, to see where the islands' own time goes. Linux only. Example:

    tools/benchmark_islands.py town.npz --seconds 30

Exits with 1 if Ray, merging and waiting take 15% of the islands' time or more.
"""

import argparse
import pickle
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import in_process
import psutil
from benchmark_driver import one_round
from ray_actors import actors, private_bytes

from distapp._api.display import Display
from distapp._api.inputs import open_inputs
from distapp._api.problems import build_problem, read_existing
from distapp._formats.checkpoint import FILE_NAME, read_checkpoint, write_checkpoint
from distapp._islands.driver import run_search
from distapp._islands.island import Island
from distapp._islands.messages import Order, Snapshot
from distapp._islands.schedule import EPOCH_SECONDS
from distapp._islands.session import ray_session
from distapp._islands.shared_problem import SharedProblem
from distapp._islands.state import RunState, TeamWork, working_version
from distapp._islands.types import Progress, SearchResult
from distapp._model.problem import Problem
from distapp._model.settings import Settings, Stop
from distapp._search.anneal import district_search
from distapp._search.anneal.loop import anneal
from distapp._search.anneal.resize import resize
from distapp._search.epoch import Epoch
from distapp._search.searcher import warm_up
from distapp._search.sizing import team_sizes

MOST_LOST_SHARE = 0.15


def search(problem: Problem, settings: Settings, folder: Path) -> tuple[SearchResult, float]:
    """Also the share of a core that the driver's loop took, which is one thread."""
    memory: list[str] = []
    looks: list[tuple[float, float]] = []

    def watch(progress: Progress) -> None:
        if progress.best and not memory:
            looks.append((progress.seconds, time.thread_time()))
        # The driver stands still for this, so it comes when the time is nearly up.
        if not memory and (progress.seconds_left or 0) < EPOCH_SECONDS and len(looks) > 1:
            processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
            total = sum(process.memory_full_info().pss for process in processes)
            largest = max(map(private_bytes, actors("Island")), default=0)
            memory.append(f"{largest / 1e6:,.0f} MB private an island, {total / 1e6:,.0f} MB in all")

    result = run_search(problem, settings, folder=folder, on_progress=watch)
    log, score = result.log, result.best.score
    print(
        f"{result.islands} island(s): {log.evaluations / log.search_seconds:,.0f} changes scored a second; "
        f"cost {score.cost:.2f}, {'feasible' if score.feasible else 'infeasible'}; {''.join(memory)}"
    )
    if len(looks) < 2:
        sys.exit("The run was too short to measure. Give it more --seconds.")
    return result, (looks[-1][1] - looks[0][1]) / (looks[-1][0] - looks[0][0])


def median_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def searching_share(problem: Problem, settings: Settings) -> float:
    """Of the islands' working time, when they take turns in this process."""
    if settings.search.strategy == "paper":
        return 1.0
    spent = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> None:
            began = time.perf_counter()
            function(*arguments)
            spent.append(time.perf_counter() - began)

        return call

    with patch.multiple(district_search, anneal=timed(anneal), resize=timed(resize)):
        *_, schedule = in_process.epochs(problem, settings)
    return sum(spent) / schedule.state.busy_seconds


def describe(messages: dict[str, object]) -> None:
    for name, message in messages.items():
        seconds = median_seconds(lambda message=message: pickle.loads(pickle.dumps(message, 5)))
        size = len(pickle.dumps(message, 5))
        print(f"  {name}: {size / 1e3:,.1f} kB, {seconds * 1e3:.2f} ms to pickle and back")


def describe_epoch(problem: Problem, settings: Settings, snapshot: Snapshot) -> None:
    epoch = Epoch(None, EPOCH_SECONDS, (1.0, 1.0))
    report = Island(problem, settings, 0, snapshot, False).run(Order(epoch, None, wants_snapshot=True))
    print("an epoch of an island that competes:")
    describe(
        {
            "an order with one migrant": Order(replace(epoch, migrants=(report.best,)), None, False),
            "a report": replace(report, snapshot=None),
            "a snapshot": report.snapshot,
        }
    )


def describe_round(problem: Problem, settings: Settings, work: TeamWork, members: int, islands: int) -> None:
    orders, reports = one_round(problem, settings, work.state, members, islands)
    seconds = statistics.median(report.busy_seconds for report in reports)
    print(f"a round of a team of {members}: {orders[0].steps:,} steps, {seconds * 1e3:,.0f} ms")
    describe({"the first member's order": orders[0], "another's": orders[-1], "a report": reports[-1]})


def describe_messages(problem: Problem, settings: Settings, checkpoint: Path, many: int) -> None:
    """Prints them as they are at the run's end, and as they would be with `many` islands."""
    state = read_checkpoint(checkpoint, RunState, working_version(settings))
    first, sizes = state.working[0], team_sizes(problem, settings, many)
    print(f"{many} islands would form {len(sizes)} team(s) of up to {max(sizes)}")
    if first.team:
        for members, islands in (len(first.team.islands), len(state.islands)), (max(sizes), many):
            describe_round(problem, settings, first.team, members, islands)
    else:
        describe_epoch(problem, settings, first.snapshot)
    print("every few seconds:")
    describe({"the tracker's archive": state.archive})
    seconds = median_seconds(lambda: write_checkpoint(checkpoint, state))
    print(f"  the checkpoint: {checkpoint.stat().st_size / 1e3:,.1f} kB, {seconds * 1e3:.1f} ms to write")


def describe_time(
    problem: Problem, settings: Settings, result: SearchResult, epochs: int, driver_share: float
) -> float:
    """Gives the share of the islands' time that Ray, merging and waiting took."""
    seconds, offered = result.log.search_seconds, result.islands * result.log.search_seconds
    print(f"an epoch took {offered / epochs * 1e3:,.1f} ms on average")
    order_seconds = driver_share * seconds / epochs
    print(f"the driver's loop: {driver_share:.1%} of a core, or {order_seconds * 1e3:.2f} ms an order")
    busy = result.busy_seconds / offered
    searching = busy * searching_share(problem, settings)
    print("the islands' time:")
    for name, share in {
        "searching": searching,
        "constructing, taking on the merged network, scoring it exactly and reporting": busy - searching,
        "Ray, the driver and waiting": 1 - busy,
    }.items():
        print(f"  {name}: {share:.1%}")
    return 1 - searching


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("input", nargs="?", help="default: the built-in region")
    parser.add_argument("--seconds", type=float, default=30.0)
    parser.add_argument("--islands", type=int, default=2)
    parser.add_argument("--many", type=int, default=256, help="the islands to work a round out for")
    parser.add_argument("--set", nargs="+", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    with Display(False) as display, TemporaryDirectory() as scratch:
        inputs, folder = open_inputs(options.input, None, options.set, display), Path(scratch)
        instance = inputs.instance(folder / "instance")
        existing, _ = read_existing(inputs.config, instance)
        problem = build_problem(inputs.config, instance, existing and existing.plan)
        settings = replace(inputs.config.settings, stop=Stop(options.seconds), islands=options.islands)
        shared_bytes = SharedProblem.of(problem).bytes
        print(f"the instance: {shared_bytes / 1e6:,.1f} MB, once a node")
        results = []
        for islands in 1, options.islands:
            with ray_session(settings.ray.address, shared_bytes):
                results.append(search(problem, replace(settings, islands=islands), folder))
        (one, _), (many, driver_share) = results
        gain = many.log.evaluations / one.log.evaluations
        print(f"{many.islands} islands score {gain:.2f} times the changes of 1")

        warm_up(settings)
        describe_messages(problem, settings, folder / FILE_NAME, options.many)
        epochs = sum(island.epochs for island in read_checkpoint(folder / FILE_NAME, RunState).islands)
        lost = describe_time(problem, settings, many, epochs, driver_share)
    print(f"lost to Ray, merging and waiting: {lost:.1%}")
    return lost >= MOST_LOST_SHARE


if __name__ == "__main__":
    sys.exit(main())
