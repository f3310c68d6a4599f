#!/usr/bin/env python3
"""Compare the plans that each method finds, on equal cores and time.

Each run is appended to OUT/results.jsonl, and one that is already there is skipped, so the benchmark can be
run in pieces. The table and the plot cover the whole file. Example:

    tools/benchmark_quality.py town highway:2 my/scenario.yaml --weights 10,1,1 1,10,1 --seconds 60
"""

import argparse
import itertools
import json
import math
import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from quality_genetic import evolve
from quality_summary import draw, markdown_table, run_key

import distapp
from distapp._api.display import Display
from distapp._api.inputs import open_inputs
from distapp._api.posing import pose, read_existing
from distapp._formats.plan_csv import write_plan
from distapp._model.outcome import Candidate
from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._scenario.generated.generate import NAMES
from distapp._search.searcher import finish

METHODS = {
    "default": [],
    "paper": ["search.strategy=paper"],
    "no-migration": ["migration.topology=none"],
    "pymoo": [],
}
REFEREE_KEYS = ("sites", "interference", "shape", "uncovered", "overloaded", "cost")

Trace = list[tuple[float, float]]  # the seconds and the cost of each feasible network that was reported


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("instances", nargs="*", help="NAME, NAME:SEED or a path; with none, only the table and the plot")
    add("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    add("--weights", nargs="+", type=three_weights, default=[[10.0, 1.0, 1.0]], metavar="SITES,IL,SHAPE")
    add("--seeds", nargs="+", type=int, default=[1, 2, 3])
    add("--islands", type=int, default=2, help="and as many processes for pymoo")
    limit = parser.add_mutually_exclusive_group().add_argument
    limit("--seconds", type=float, default=60.0)
    limit("--steps", type=int, help="an island; a step is not the same work in every strategy")
    add("--referee", type=Path, help="a script that takes BUNDLE PLAN --weights S I F and prints JSON")
    add("--out", type=Path, default=Path("runs/quality"), help="also keeps the built instances and the plans")
    add("--again", action="store_true", help="repeat recorded runs; the latest counts")
    return parser.parse_args()


def three_weights(text: str) -> list[float]:
    sites, interference, shape = map(float, text.split(","))
    return [sites, interference, shape]


def prepare(name: str, out: Path, needs_bundle: bool) -> tuple[str, Path, Path]:
    """The instance's label, its built folder and its bundle. Each is made only once."""
    kind, _, seed = name.partition(":")
    generated, path = kind in NAMES, Path(name).resolve()
    label = f"{kind}-{seed or 1}" if generated else path.parent.name if path.stem == "scenario" else path.stem
    built, bundle = out / "instances" / label, out / "instances" / f"{label}.npz"
    built.parent.mkdir(parents=True, exist_ok=True)
    if not built.exists() and generated:
        distapp.generate(kind, built, seed=int(seed or 1))
    elif not built.exists():
        distapp.build(path, built)
    if needs_bundle and not bundle.exists():
        distapp.export(built, bundle)
    return label, built, bundle


def posed(built: Path, run: dict) -> tuple[Problem, Settings]:
    weights = zip(("sites", "interference", "shape"), run["weights"], strict=True)
    overrides = [f"seed={run['seed']}", f"islands={run['islands']}", f"stop.{run['limit']}"]
    overrides += [f"weights.{name}={weight}" for name, weight in weights] + METHODS[run["method"]]
    inputs = open_inputs(built, None, overrides, Display(False))
    instance = inputs.instance()
    return pose(inputs.config, instance, read_existing(inputs.config, instance)[0]), inputs.config.settings


def genetic_island(built: Path, run: dict, island: int) -> tuple[Candidate, Trace]:
    return evolve(*posed(built, run), island)


def run_genetic(built: Path, run: dict) -> tuple[Candidate, Trace]:
    with ProcessPoolExecutor(run["islands"], multiprocessing.get_context("spawn")) as pool:
        jobs = [pool.submit(genetic_island, built, run, island) for island in range(run["islands"])]
        bests, traces = zip(*(job.result() for job in jobs), strict=True)
    return min(bests, key=lambda best: best.score.rank), list(itertools.chain(*traces))


def run_islands(problem: Problem, settings: Settings, stack: ExitStack) -> tuple[Candidate, Trace]:
    # Imported here, since pymoo's processes load this file too.
    from distapp._islands.driver import run_search
    from distapp._islands.fleet import Cargo
    from distapp._islands.session import ray_session

    # Only the first call starts Ray.
    stack.enter_context(ray_session(settings.ray.address, max(Cargo.of(problem).bytes, 2**31)))
    found = run_search(problem, settings, folder=None)
    if found.interrupted:
        raise KeyboardInterrupt
    return found.best, [(row.seconds, row.cost) for row in found.log.history if row.feasible]


def improvements(trace: Trace) -> Trace:
    kept: Trace = []
    for seconds, cost in sorted(trace):
        if not kept or cost < kept[-1][1]:
            kept.append((round(seconds, 3), cost))
    return kept


def agrees(referee: Path, bundle: Path, plan: Path, run: dict) -> bool:
    command = [sys.executable, referee, bundle, plan, "--weights", *map(str, run["weights"])]
    theirs = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return all(
        math.isclose(theirs[key], run["score"][key], rel_tol=1e-9, abs_tol=1e-9) for key in REFEREE_KEYS
    )


def run_all(arguments: argparse.Namespace, results: Path, recorded: dict[tuple, dict]) -> None:
    limit = f"steps={arguments.steps}" if arguments.steps else f"seconds={arguments.seconds:g}"
    instances = [prepare(name, arguments.out, bool(arguments.referee)) for name in arguments.instances]
    with ExitStack() as stack:
        for (label, built, bundle), weights, seed, method in itertools.product(
            instances, arguments.weights, arguments.seeds, arguments.methods
        ):
            run = {"instance": label, "weights": weights, "islands": arguments.islands, "limit": limit}
            run |= {"method": method, "seed": seed}
            if run_key(run) in recorded and not arguments.again:
                continue
            problem, settings = posed(built, run)
            best, trace = (
                run_genetic(built, run) if method == "pymoo" else run_islands(problem, settings, stack)
            )
            plan, score = finish(problem, best)
            plan_file = arguments.out / "plans" / ("_".join(map(str, run_key(run))) + ".csv")
            plan_file.parent.mkdir(exist_ok=True)
            write_plan(plan_file, plan)
            run |= {"score": asdict(score), "trace": improvements(trace)}
            run["confirmed"] = (
                agrees(arguments.referee, bundle, plan_file, run) if arguments.referee else None
            )
            with results.open("a") as file:
                print(json.dumps(run), file=file)
            recorded[run_key(run)] = run
            verdict = "feasible" if score.feasible else "infeasible"
            print(f"{plan_file.stem}: {verdict}, cost {score.cost:.2f}, {score.sites} sites", file=sys.stderr)


def main() -> None:
    arguments = parse_arguments()
    results = arguments.out / "results.jsonl"
    lines = results.read_text().splitlines() if results.exists() else []
    recorded = {run_key(run): run for run in map(json.loads, lines)}
    run_all(arguments, results, recorded)
    if not recorded:
        sys.exit(f"{results} holds no runs. Name an instance, such as town.")
    runs = list(recorded.values())
    print(markdown_table(runs))
    draw(runs, arguments.out / "cost_against_time.png")
    if any(run["confirmed"] is False for run in runs):
        sys.exit("The referee disagrees with the score of a plan.")


if __name__ == "__main__":
    try:
        main()
    except distapp.InputError as error:
        sys.exit(str(error))
