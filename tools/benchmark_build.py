#!/usr/bin/env python3
"""How the time and the memory of a build grow with the map and with the heights that a site offers, and
how long given scenarios take to build, with one carrier and with three.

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
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np
import psutil

import distapp
from distapp._model.instance import Mounts
from distapp._model.links import Links
from distapp._scenario import load
from distapp._scenario.generated.synthetic import make_country

HEIGHTS_SITES = 1000
HEIGHT_SPAN_M = 5
CARRIERS_MHZ = 800, 1800, 3500


@dataclass
class Cost:
    seconds: float
    cpu_seconds: float
    private_mb: float  # the peak, without mapped files, which the system can drop and read again
    resident_mb: float  # the peak, with them
    stored_mb: float


@dataclass
class Country:
    sites: int
    heights: int = 1

    def build(self, out: Path) -> None:
        """The heights lie evenly round the usual one, since a taller mast is heard farther."""
        linker = make_country(self.sites, seed=1)
        sites, more = linker.unlinked.sites, self.heights - 1
        offsets_m = np.linspace(-HEIGHT_SPAN_M, HEIGHT_SPAN_M, self.heights) if more else np.zeros(1)
        first_m, *more_m = sites.height_m + offsets_m[:, None]
        site = np.tile(np.arange(self.sites, dtype=np.int32), more)
        sites = replace(sites, height_m=first_m, more_mounts=Mounts(site, np.ravel(more_m), sites.cost[site]))
        unlinked = replace(linker.unlinked, sites=sites, links=Links.none(len(sites.mounts)))
        load.build(replace(linker, unlinked=unlinked), out, {}, None, None)


def build(what: Country | Path, overrides: list[str], scratch: Path | None) -> Cost:
    process, done, private_bytes = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.02):
            memory = process.memory_info()
            private_bytes[0] = max(private_bytes[0], memory.rss - getattr(memory, "shared", 0))

    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        distapp.build(None, Path(folder) / "warm-up", overrides=overrides)
        threading.Thread(target=watch, daemon=True).start()
        out, started, cpu_started = Path(folder) / "built", time.perf_counter(), time.process_time()
        if isinstance(what, Country):
            what.build(out)
        else:
            distapp.build(what, out, overrides=overrides)
        seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
        done.set()
        stored_bytes = sum(path.stat().st_size for path in out.iterdir())
    resident_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return Cost(seconds, cpu_seconds, private_bytes[0] / 1e6, resident_bytes / 1e6, stored_bytes / 1e6)


def measure(name: str, what: Country | Path, overrides: list[str], scratch: Path | None) -> Cost:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        cost = pool.submit(build, what, overrides, scratch).result()
    print_row(name, *(f"{value:,.1f}" for value in astuple(cost)))
    return cost


def print_growth(name: str, costs: list[Cost]) -> None:
    ratios = [last / first for first, last in zip(astuple(costs[0]), astuple(costs[-1]), strict=True)]
    print_row(name, *(f"x {ratio:.1f}" for ratio in ratios))


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=Path)
    parser.add_argument(
        "--sites", nargs="*", type=int, default=[1000, 10_000], help="sizes of country; none to skip it"
    )
    parser.add_argument(
        "--heights", nargs="*", type=int, default=[1, 3], help="heights at each site; none to skip them"
    )
    parser.add_argument("--set", nargs="*", default=[], metavar="key=value", help="for the scenarios")
    parser.add_argument("--carriers", action="store_true", help="build the scenarios on 1 and on 3 carriers")
    parser.add_argument("--scratch", type=Path, help="a folder on a real disk, if the temporary one is not")
    args = parser.parse_args()

    print_row("build", "seconds", "CPU seconds", "private MB", "resident MB", "stored MB")
    print_row(*["---"] * 6)
    for scenario in args.scenarios:
        name = scenario.resolve().parent.name
        if not args.carriers:
            measure(name, scenario, args.set, args.scratch)
            continue
        keys = [f"carriers.C{mhz}.frequency_mhz={mhz}" for mhz in CARRIERS_MHZ]
        costs = [
            measure(f"{name}, {n} carrier(s)", scenario, args.set + keys[:n], args.scratch) for n in (1, 3)
        ]
        print_growth("3 times the carriers", costs)
    costs = [measure(f"country, {sites:,} sites", Country(sites), [], args.scratch) for sites in args.sites]
    if len(costs) > 1:
        print_growth(f"{args.sites[-1] / args.sites[0]:g} times the sites", costs)
    countries = [Country(HEIGHTS_SITES, heights) for heights in args.heights]
    costs = [
        measure(f"country, {c.sites:,} sites, {c.heights} heights", c, [], args.scratch) for c in countries
    ]
    if len(costs) > 1:
        print_growth(f"{args.heights[-1] / args.heights[0]:g} times the heights", costs)


if __name__ == "__main__":
    main()
