#!/usr/bin/env python3
"""How the time and the memory of a build grow with the map, and how long given scenarios take to build.

Each build runs in a process of its own, with the kernels already compiled.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple, dataclass
from pathlib import Path

import psutil

import distapp


@dataclass
class Cost:
    seconds: float
    cpu_seconds: float
    private_mb: float  # the peak, without mapped files, which the system can drop and read again
    resident_mb: float  # the peak, with them
    stored_mb: float


def build(what: int | Path, scratch: Path | None) -> Cost:
    """`what` is a scenario, or the number of sites of a generated country."""
    process, done, private_bytes = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.02):
            memory = process.memory_info()
            private_bytes[0] = max(private_bytes[0], memory.rss - getattr(memory, "shared", 0))

    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        distapp.build(None, Path(folder) / "warm-up")
        threading.Thread(target=watch, daemon=True).start()
        out, started, cpu_started = Path(folder) / "built", time.perf_counter(), time.process_time()
        if isinstance(what, int):
            distapp.generate("country", out, sites=what)
        else:
            distapp.build(what, out)
        seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
        done.set()
        stored_bytes = sum(path.stat().st_size for path in out.iterdir())
    resident_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return Cost(seconds, cpu_seconds, private_bytes[0] / 1e6, resident_bytes / 1e6, stored_bytes / 1e6)


def measure(name: str, what: int | Path, scratch: Path | None) -> Cost:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        cost = pool.submit(build, what, scratch).result()
    print_row(name, *(f"{value:,.1f}" for value in astuple(cost)))
    return cost


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=Path)
    parser.add_argument(
        "--sites", nargs="*", type=int, default=[1000, 10_000], help="sizes of country; none to skip it"
    )
    parser.add_argument("--scratch", type=Path, help="a folder on a real disk, if the temporary one is not")
    args = parser.parse_args()

    print_row("build", "seconds", "CPU seconds", "private MB", "resident MB", "stored MB")
    print_row(*["---"] * 6)
    for scenario in args.scenarios:
        measure(scenario.resolve().parent.name, scenario, args.scratch)
    costs = [measure(f"country, {sites:,} sites", sites, args.scratch) for sites in args.sites]
    if len(costs) > 1:
        ratios = [last / first for first, last in zip(astuple(costs[0]), astuple(costs[-1]), strict=True)]
        print_row(f"{args.sites[-1] / args.sites[0]:g} times the sites", *(f"x {r:.1f}" for r in ratios))


if __name__ == "__main__":
    main()
