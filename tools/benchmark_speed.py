#!/usr/bin/env python3
"""Changes scored a second on one core, against scoring the whole plan with NumPy in the same run.

    tools/benchmark_speed.py town.npz --plan plan.csv --referee referee.py
    tools/benchmark_speed.py small_instance large_instance

With several instances it gives each one's rate as a ratio to the first's, around a plan that it finds first.
"""

import argparse
import importlib.util
import re
import time
from collections.abc import Callable
from pathlib import Path

import numba
import numpy as np

from distapp._engine.gene import EMPTY, azimuth_of, kind_of, power_of, tilt_of
from distapp._engine.network import Network
from distapp._engine.rows import fold
from distapp._engine.rules import fitted, site_of
from distapp._engine.scoring import make_problem
from distapp._engine.shape import try_shape
from distapp._engine.state import State
from distapp._engine.trial import try_change
from distapp._formats.plan_csv import read_plan
from distapp._jit.rng import Rng, below, between, seeded
from distapp._model.plan import Layout, to_layout
from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._scenario.load import load_instance
from distapp._scenario.spec import ScenarioSpec
from distapp._search.epoch import Epoch
from distapp._search.searcher import Searcher, warm_up

BATCH = 4_000
CHANGES_AN_ANTENNA = 4  # in a row, as in the search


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
            try_change(state, slot, fitted(state, site_of(state, old), kind_of(old), power, azimuth, tilt))
            try_shape(state)
    return state.evaluations - before


def rate(work: Callable[[], int], seconds: float) -> float:
    work()
    done, began = 0, time.perf_counter()
    while time.perf_counter() < began + seconds:
        done += work()
    return done / (time.perf_counter() - began)


def first_feasible(problem: Problem) -> Layout:
    searcher = Searcher(problem, Settings(), 0, 1)
    for _ in range(200):
        best = searcher.advance(Epoch(100_000, None, None)).best
        if best.score.feasible:
            return best.layout
    raise SystemExit("No feasible plan was found to measure around. Give one with --plan.")


def rates(problem: Problem, layout: Layout, seconds: float) -> tuple[float, float]:
    """Of scoring alone, and of the search with its commits, roll-backs and prices."""
    network, rng = Network(problem), seeded(0)
    network.load(layout)
    scoring = rate(lambda: score_changes(network.state, rng), seconds)
    report = Searcher(problem, Settings(), 0, 1, layout).advance(Epoch(None, seconds, None))
    return scoring, report.evaluations / report.history[-1].seconds


def numpy_rate(referee_file: Path, bundle_file: Path, plan_file: Path, seconds: float) -> float:
    spec = importlib.util.spec_from_file_location("referee", referee_file)
    referee = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(referee)
    bundle, plan = dict(np.load(bundle_file)), referee.read_plan(plan_file)
    return rate(lambda: bool(referee.score(bundle, plan)), seconds)


def vector_instructions() -> set[str]:
    """The 16-bit vector minima and maxima that the fold compiles to, on x86 or ARM."""
    compiled = numba.njit(fold.py_func)
    compiled.compile((State._numba_type_, numba.int64))
    (code,) = compiled.inspect_asm().values()
    found = re.findall(r"\b(v?pm(?:ax|in)sw)\s.*%([xyz]mm)|\b(sm(?:ax|in))\s.*\.(8h)", code)
    return {" ".join(filter(None, match)) for match in found}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("instances", nargs="+", type=Path, help="bundles or built instances")
    parser.add_argument("--plan", type=Path, help="of the first instance")
    parser.add_argument("--referee", type=Path, help="a NumPy scorer with read_plan and score; needs --plan")
    parser.add_argument("--seconds", type=float, default=4.0, help="for each figure")
    arguments = parser.parse_args()
    if arguments.referee and not (arguments.plan and arguments.instances[0].suffix == ".npz"):
        parser.error("--referee needs --plan, and a bundle as the first instance")

    warm_up(Settings())
    print("The fold runs on:", ", ".join(sorted(vector_instructions())) or "no vector instructions")
    bases: dict[str, tuple[float, float]] = {}
    if arguments.referee:
        full = numpy_rate(arguments.referee, arguments.instances[0], arguments.plan, arguments.seconds)
        print(f"NumPy: {full:,.1f} whole plans scored a second")
        bases["NumPy"] = full, full
    for number, path in enumerate(arguments.instances):
        problem = make_problem(load_instance(path, ScenarioSpec()))
        if arguments.plan and not number:
            layout = to_layout(problem.instance, read_plan(arguments.plan, problem.instance))
        else:
            layout = first_feasible(problem)
        scoring, searching = rates(problem, layout, arguments.seconds)
        print(f"{path.name}: {scoring:,.0f} changes scored a second, {searching:,.0f} within the search")
        for name, base in bases.items():
            print(f"  {scoring / base[0]:,.2f} and {searching / base[1]:,.2f} times {name}")
        bases = bases if number else {path.name: (scoring, searching)}


if __name__ == "__main__":
    main()
