#!/usr/bin/env python3
"""What more islands gain and cost: changes scored, time lost to Ray and migration, messages and memory.

One island and then several search the same input for the same time, with checkpoints. Linux only. Example:

    tools/benchmark_islands.py town.npz --seconds 30
"""

import argparse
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
from distapp._api.posing import pose, read_existing
from distapp._formats.checkpoint import FILE_NAME, read_checkpoint, write_checkpoint
from distapp._islands.driver import run_search
from distapp._islands.fleet import Cargo
from distapp._islands.island import Island
from distapp._islands.messages import Order
from distapp._islands.schedule import LEG_SECONDS
from distapp._islands.session import ray_session
from distapp._islands.state import RunState
from distapp._islands.types import Progress, SearchResult
from distapp._model.problem import Problem
from distapp._model.settings import Settings, Stop
from distapp._search.leg import Leg
from distapp._search.searcher import warm_up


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


def describe_messages(problem: Problem, settings: Settings, checkpoint: Path) -> float:
    """Prints them as they are at the run's end, and gives the seconds that an island spends on a migrant."""
    state = read_checkpoint(checkpoint, RunState)
    warm_up(settings)
    sender, receiver = (Island(problem, settings, i, state.islands[i].snapshot, False) for i in (-1, 0))
    order = Order(Leg(None, LEG_SECONDS, (1.0, 1.0)), None, wants_snapshot=True)
    welcomes = []
    for _ in range(5):
        report = sender.run(order)
        migrant = replace(report.emigrant or report.best, island=len(state.islands) - 1)
        with_migrant = Order(Leg(0, None, (1.0, 1.0), (migrant,)), None, wants_snapshot=False)
        welcomes.append(receiver.run(with_migrant).busy_seconds)
    messages = {
        "an order with one migrant": with_migrant,
        "a report": replace(report, snapshot=None),
        "a snapshot": report.snapshot,
        "the tracker's ledger": state.ledger,
    }
    for name, message in messages.items():
        seconds = median_seconds(lambda message=message: pickle.loads(pickle.dumps(message, 5)))
        size = len(pickle.dumps(message, 5))
        print(f"{name}: {size / 1e3:,.1f} kB, {seconds * 1e3:.2f} ms to pickle and back")
    seconds = median_seconds(lambda: write_checkpoint(checkpoint, state))
    print(f"the checkpoint: {checkpoint.stat().st_size / 1e3:,.1f} kB, {seconds * 1e3:.1f} ms to write")
    print(f"an island takes in a migrant in {statistics.mean(welcomes) * 1e3:.2f} ms")
    return statistics.mean(welcomes)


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
        problem = pose(inputs.config, instance, read_existing(inputs.config, instance)[0])
        settings = replace(inputs.config.settings, stop=Stop(options.seconds), islands=options.islands)
        shared_bytes = Cargo.of(problem).bytes
        print(f"the instance: {shared_bytes / 1e6:,.1f} MB, once a node")
        results = []
        for islands in 1, options.islands:
            with ray_session(settings.ray.address, shared_bytes):
                results.append(search(problem, replace(settings, islands=islands), folder))
        one, many = results
        gain = many.log.evaluations / one.log.evaluations
        print(f"{many.islands} islands score {gain:.2f} times the changes of 1")

        migrant_seconds = describe_messages(problem, settings, folder / FILE_NAME)
        legs = sum(island.legs for island in read_checkpoint(folder / FILE_NAME, RunState).islands)
        offered = many.islands * many.log.search_seconds
        waited, welcomed = offered - many.busy_seconds, migrant_seconds * len(many.log.migrations)
        print(f"lost to Ray and the driver: {waited / offered:.2%}, or {waited / legs * 1e3:.1f} ms a leg")
        print(f"spent on taking in migrants: {welcomed / offered:.2%}")


if __name__ == "__main__":
    main()
