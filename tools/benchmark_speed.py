#!/usr/bin/env python3
"""Changes scored a second on one core, as ratios to other rates of the same run.

Against scoring the whole plan with NumPy, and 4G against the paper's model on the same map:
    tools/benchmark_speed.py town-lte.npz town.npz --plan lte.csv gsm.csv --referee
Against the first release (`git worktree add ../release 1545d07`):
    tools/benchmark_speed.py town.npz --plan gsm.csv --release ../release
A large map against a small one, around plans that it finds first:
    tools/benchmark_speed.py large_instance small_instance

The first instance is compared with all else. The measurements take turns, and each figure is a median.
"""

import argparse
import json
import os
import re
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numba
import numpy as np
import referee
import referee_lte
from quality_confirm import can_referee

from distapp._engine.gene import EMPTY, azimuth_of, kind_of, mount_of, power_of, tilt_of
from distapp._engine.network import Network
from distapp._engine.rows import fold
from distapp._engine.scoring import make_problem
from distapp._engine.sectors import fitted
from distapp._engine.shape import try_shape
from distapp._engine.state import State
from distapp._engine.trial import try_change
from distapp._formats.plan_csv import read_plan
from distapp._jit.rng import Rng, below, between, seeded
from distapp._model.layout import to_layout
from distapp._model.plan import Layout
from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._scenario.load import load_instance
from distapp._scenario.spec import ScenarioSpec
from distapp._search.epoch import Epoch
from distapp._search.searcher import Searcher, warm_up

BATCH = 4_000
CHANGES_AN_ANTENNA = 4  # in a row, as in the search
EPOCH_STEPS = 100_000
# Has the release's own copy of this tool measure once for each line that it reads.
IN_RELEASE = """
import json, sys
from benchmark_speed import *
warm_up(Settings())
read = globals().get("problem_in") or (lambda path: make_problem(load_instance(path, ScenarioSpec())))
problem = read(Path(sys.argv[1]))
layout = to_layout(problem.instance, read_plan(Path(sys.argv[2]), problem.instance))
for _ in sys.stdin:
    print(json.dumps(rates(problem, layout, float(sys.argv[3]))), flush=True)
"""

Measure = Callable[[], tuple[float, float]]  # the rates of scoring alone, and within the search


@numba.njit
def score_changes(state: State, rng: Rng) -> int:
    """Score random changes of power, azimuth and tilt in full, shape included, without keeping any."""
    before = state.evaluations
    while state.evaluations < before + BATCH:
        slot = below(rng, state.slots_used)
        old = state.gene[slot]
        for _ in range(0 if old == EMPTY else CHANGES_AN_ANTENNA):
            power, azimuth = (
                power_of(old) + between(rng, -2, 2),
                azimuth_of(old) + between(rng, -20, 20),
            )
            tilt = tilt_of(old) + between(rng, -1, 1)
            try_change(state, slot, fitted(state, mount_of(old), kind_of(old), power, azimuth, tilt))
            try_shape(state)
    return state.evaluations - before


def rate(work: Callable[[], int], seconds: float) -> float:
    work()
    done, began = 0, time.perf_counter()
    while time.perf_counter() < began + seconds:
        done += work()
    return done / (time.perf_counter() - began)


def problem_in(path: Path) -> Problem:
    """A bundle with demand in Mbit/s need not name its technology."""
    arrays = list(np.load(path)) if path.suffix == ".npz" else []
    unnamed = "traffic_mbps" in arrays and "technology" not in arrays
    return make_problem(load_instance(path, ScenarioSpec(technology="lte" if unnamed else None)))


def first_feasible(problem: Problem, most_steps: float) -> Layout:
    """Or the nearest to feasible that so many steps find."""
    searcher = Searcher(problem, Settings(), 0, 1)
    while True:
        report = searcher.advance(Epoch(EPOCH_STEPS, None, None))
        if report.best.score.feasible or report.steps >= most_steps:
            return report.best.layout


def describe(problem: Problem, layout: Layout) -> str:
    network = Network(problem)
    network.load(layout)
    score, instance = network.score(), problem.instance
    verdict = "feasible" if score.feasible else f"infeasible ({score.traffic_hold:.2%} of the traffic held)"
    return f"{instance.radio.technology}, {score.sites:,} of {len(instance.sites):,} sites, {verdict}"


def rates(problem: Problem, layout: Layout, seconds: float) -> tuple[float, float]:
    """Of scoring alone, and of the search with its commits, roll-backs and penalties."""
    network, rng = Network(problem), seeded(0)
    network.load(layout)
    scoring = rate(lambda: score_changes(network.state, rng), seconds)
    report = Searcher(problem, Settings(), 0, 1, layout).advance(Epoch(None, seconds, None))
    return scoring, report.evaluations / report.history[-1].seconds


def by_referee(problem: Problem, bundle_file: Path, plan_file: Path, seconds: float) -> Measure:
    """Whole plans a second. The reachable points are worked out beforehand, as they are for the search."""
    if not can_referee(problem):
        sys.exit(f"{bundle_file}: the referees know only the built-in antennas, at one height a site.")
    bundle, carrier = dict(np.load(bundle_file)), problem.instance.radio.carrier
    scorer = referee_lte if carrier else referee
    keys = {key: getattr(carrier, key) for key in referee_lte.DEFAULTS} if carrier else {}
    reachable = scorer.reachable_points(bundle, *([carrier.resource_blocks] if carrier else []))
    score = partial(scorer.score, bundle, scorer.read_plan(plan_file), reachable=reachable, **keys)
    return lambda: (rate(lambda: bool(score()), seconds),) * 2


@contextmanager
def by_release(checkout: Path, bundle_file: Path, plan_file: Path, seconds: float) -> Iterator[Measure]:
    command = [sys.executable, "-c", IN_RELEASE, bundle_file.resolve(), plan_file.resolve(), str(seconds)]
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve() / "tools")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    # The working folder comes first on the path, so `distapp` is the release's.
    with subprocess.Popen(command, cwd=checkout, env=environment, **pipes) as process:

        def measure() -> tuple[float, float]:
            print(file=process.stdin, flush=True)
            return json.loads(process.stdout.readline() or sys.exit(f"{checkout}: the release failed."))

        measure()  # so that it has done compiling before anything is timed
        yield measure


def vector_instructions() -> set[str]:
    """The 16-bit vector minima and maxima that the fold compiles to, on x86 or ARM."""
    compiled = numba.njit(fold.py_func)
    compiled.compile((State._numba_type_, numba.int64))
    (code,) = compiled.inspect_asm().values()
    found = re.findall(r"\b(v?pm(?:ax|in)sw)\s.*%([xyz]mm)|\b(sm(?:ax|in))\s.*\.(8h)", code)
    return {" ".join(filter(None, match)) for match in found}


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("instances", nargs="+", type=Path, help="bundles or built instances")
    add("--plan", nargs="+", type=Path, default=[], help="of the first instances, in their order")
    add("--referee", action="store_true", help="compare with the NumPy referee of the instance's model")
    add("--release", type=Path, metavar="CHECKOUT", help="compare with the first release")
    add("--seconds", type=float, default=4.0, help="for each figure in each round")
    add("--rounds", type=int, default=3)
    add("--steps", type=float, default=2e7, help="the most to spend on finding a plan")
    arguments = parser.parse_args()
    has_bundle_and_plan = arguments.plan and arguments.instances[0].suffix == ".npz"
    if (arguments.referee or arguments.release) and not has_bundle_and_plan:
        parser.error("--referee and --release need --plan, and a bundle as the first instance")
    if arguments.release and not (arguments.release / "tools" / "benchmark_speed.py").exists():
        parser.error(f"{arguments.release} is not a checkout of the release")
    if len(arguments.plan) > len(arguments.instances) or arguments.rounds < 1:
        parser.error("give at most one plan an instance, and at least one round")
    return arguments


def main() -> None:
    arguments = parse()
    warm_up(Settings())
    print("The fold runs on:", ", ".join(sorted(vector_instructions())) or "no vector instructions")
    problems, measures = [problem_in(path) for path in arguments.instances], dict[str, Measure]()
    for number, (path, problem) in enumerate(zip(arguments.instances, problems, strict=True)):
        if number < len(arguments.plan):
            layout = to_layout(problem.instance, read_plan(arguments.plan[number], problem.instance))
        else:
            layout = first_feasible(problem, arguments.steps)
        print(f"{path}: {describe(problem, layout)}", flush=True)
        measures[str(path)] = partial(rates, problem, layout, arguments.seconds)

    first = arguments.instances[0], *arguments.plan[:1], arguments.seconds
    with ExitStack() as stack:
        if arguments.referee:
            measures["NumPy"] = by_referee(problems[0], *first)
        if arguments.release:
            if problems[0].instance.radio.carrier:
                sys.exit("The release has only the paper's model. Give a GSM bundle first.")
            measures["the release"] = stack.enter_context(by_release(arguments.release, *first))
        found = np.array([[measure() for measure in measures.values()] for _ in range(arguments.rounds)])

    print(f"\n{'':40}{'scoring alone':>16}{'within the search':>20}")
    for name, (scoring, searching) in zip(measures, np.median(found, axis=0), strict=True):
        print(f"{f'{name}, a second':40}{scoring:16,.1f}{searching:20,.1f}")
    ratios = np.median(found[:, :1] / found, axis=0)
    for name, (scoring, searching) in list(zip(measures, ratios, strict=True))[1:]:
        print(f"{f'the first, times {name}':40}{scoring:16,.2f}{searching:20,.2f}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"\nPeak memory, with all instances loaded: {peak / 1e9:.1f} GB")


if __name__ == "__main__":
    main()
