#!/usr/bin/env python3
"""What more islands gain and cost: changes scored, time lost to Ray and migration, messages and memory.

One island and then several search the same input for the same time, with checkpoints. Linux only. Example:

    tools/benchmark_islands.py town.npz --seconds 30
"""

import argparse
import math
import pickle
import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from ray_actors import actors, private_bytes

from distapp._api.display import Display
from distapp._api.inputs import open_inputs
from distapp._api.problems import build_problem, read_existing
from distapp._formats.checkpoint import FILE_NAME, read_checkpoint, write_checkpoint
from distapp._islands.driver import run_search
from distapp._islands.island import Island
from distapp._islands.messages import Order
from distapp._islands.schedule import EPOCH_SECONDS
from distapp._islands.session import ray_session
from distapp._islands.shared_problem import SharedProblem
from distapp._islands.state import RunState, working_version
from distapp._islands.types import Progress, SearchResult
from distapp._model.outcome import Candidate
from distapp._model.problem import Problem
from distapp._model.settings import Settings, Stop
from distapp._search.epoch import Epoch
from distapp._search.searcher import Searcher, warm_up


def search(problem: Problem, settings: Settings, folder: Path) -> SearchResult:
    memory: list[str] = []

    def weigh(progress: Progress) -> None:
        if not memory and (progress.share_done or 0) > 0.8:
            processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
            total = sum(process.memory_full_info().pss for process in processes)
            largest = max(map(private_bytes, actors("Island")), default=0)
            memory.append(f"{largest / 1e6:,.0f} MB private an island, {total / 1e6:,.0f} MB in all")

    result = run_search(problem, settings, folder=folder, on_progress=weigh)
    log, score = result.log, result.best.score
    print(
        f"{result.islands} island(s): {log.evaluations / log.search_seconds:,.0f} changes scored a second; "
        f"cost {score.cost:.2f}, {'feasible' if score.feasible else 'infeasible'}; {''.join(memory)}"
    )
    return result


def median_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def migration_share(problem: Problem, settings: Settings) -> float:
    """The share of the search that goes on migrants, when a ring of islands takes turns in this process."""
    assert settings.islands and settings.stop.seconds
    ring = [Searcher(problem, settings, index, settings.islands) for index in range(settings.islands)]
    epochs = math.ceil(settings.stop.seconds / EPOCH_SECONDS)
    emigrants: list[Candidate | None] = [None] * len(ring)
    migrant_seconds = 0.0
    for number in range(epochs):
        epoch = Epoch(None, EPOCH_SECONDS, (number / epochs, (number + 1) / epochs))
        for searcher, migrant in zip(ring, emigrants[-1:] + emigrants[:-1], strict=True):
            began = time.perf_counter()
            searcher.advance(replace(epoch, steps=0, migrants=(migrant,) if migrant else ()))
            migrant_seconds += time.perf_counter() - began
        emigrants = [searcher.advance(epoch).emigrant for searcher in ring]
    return migrant_seconds / (migrant_seconds + len(ring) * epochs * EPOCH_SECONDS)


def describe_messages(problem: Problem, settings: Settings, checkpoint: Path) -> None:
    """Prints them as they are at the run's end."""
    state = read_checkpoint(checkpoint, RunState, working_version(settings))
    island = Island(problem, settings, 0, state.working[0].snapshot, False)
    epoch = Epoch(None, EPOCH_SECONDS, (1.0, 1.0))
    report = island.run(Order(epoch, None, wants_snapshot=True))
    with_migrant = Order(replace(epoch, migrants=(report.best,)), None, wants_snapshot=False)
    messages = {
        "an order with one migrant": with_migrant,
        "a report": replace(report, snapshot=None),
        "a snapshot": report.snapshot,
        "the tracker's archive": state.archive,
    }
    for name, message in messages.items():
        seconds = median_seconds(lambda message=message: pickle.loads(pickle.dumps(message, 5)))
        size = len(pickle.dumps(message, 5))
        print(f"{name}: {size / 1e3:,.1f} kB, {seconds * 1e3:.2f} ms to pickle and back")
    seconds = median_seconds(lambda: write_checkpoint(checkpoint, state))
    print(f"the checkpoint: {checkpoint.stat().st_size / 1e3:,.1f} kB, {seconds * 1e3:.1f} ms to write")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("input", nargs="?", help="default: the built-in region")
    parser.add_argument("--seconds", type=float, default=30.0)
    parser.add_argument("--islands", type=int, default=2)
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
        one, many = results
        gain = many.log.evaluations / one.log.evaluations
        print(f"{many.islands} islands score {gain:.2f} times the changes of 1")

        warm_up(settings)
        describe_messages(problem, settings, folder / FILE_NAME)
        epochs = sum(island.epochs for island in read_checkpoint(folder / FILE_NAME, RunState).islands)
        offered = many.islands * many.log.search_seconds
        waited = offered - many.busy_seconds
        print(
            f"lost to Ray and the driver: {waited / offered:.2%}, or {waited / epochs * 1e3:.1f} ms an epoch"
        )
        print(f"spent on migrants and crossover: {migration_share(problem, settings):.2%}")


if __name__ == "__main__":
    main()
