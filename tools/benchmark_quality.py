#!/usr/bin/env python3
"""Compare the plans that each method finds, on equal cores and time or steps.

Each finished run is kept in OUT/runs, and is not made again, so one run serves every table that it fits. The
tables and the plot cover the whole folder. Two copies of one command share its runs between them. Examples:

    tools/benchmark_quality.py town highway:2 town-lte --weights 10,1,1 1,10,1 --seconds 60
    tools/benchmark_quality.py town --methods release --seconds 120
    tools/benchmark_quality.py my/scenario.yaml --islands 1 2 4 8 16 --steps 500000 --baselines
"""

import argparse
import itertools
import json
import multiprocessing
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path

import quality_confirm
from filelock import FileLock, Timeout
from quality_instances import KEPT_IN, NAME_HELP, Source, digest, problem_of
from quality_plot import draw
from quality_release import LAST_RELEASE, REPOSITORY, Release, checkout_commit
from quality_summary import Trace, improvements, run_key, tables

import distapp
from distapp._engine.scoring import evaluate
from distapp._formats.plan_csv import read_plan, write_plan
from distapp._model.outcome import Candidate
from distapp._model.problem import Problem
from distapp._model.score import Score
from distapp._model.settings import Settings
from distapp._search.searcher import finish

METHODS = {
    "default": [],
    "paper": ["search.strategy=paper"],
    "no-migration": ["migration.topology=none"],
    "pymoo": [],
    "release": [],
    "record": [],  # no search: the plan in tools/records
}
STORE_BYTES = 2**31  # Ray's store, which must hold any one instance


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("instances", nargs="*", help=f"{NAME_HELP}; with none, only the tables and the plot")
    add("--methods", nargs="+", choices=METHODS, default=["default"])
    add("--weights", nargs="+", type=three_weights, default=[[10.0, 1.0, 1.0]], metavar="SITES,IL,SHAPE")
    add("--seeds", nargs="+", type=int, default=[1, 2, 3])
    add("--islands", nargs="+", type=int, default=[2], help="and as many processes for pymoo")
    limit = parser.add_mutually_exclusive_group().add_argument
    limit("--seconds", type=float, default=60.0)
    limit("--steps", type=int, help="an island; a step is not the same work in every strategy")
    add("--baselines", action="store_true", help="also as many one-island runs, and one with all the steps")
    add("--set", nargs="+", default=[], metavar="KEY=VALUE", help="run settings")
    add("--build", nargs="+", default=[], metavar="KEY=VALUE", help="scenario keys, for the paths")
    add("--release", default=LAST_RELEASE, metavar="COMMIT", help="the one that the method `release` runs")
    add("--target", choices=METHODS, help="time the way to this method's final cost (release, or else paper)")
    add("--out", type=Path, default=Path("runs/quality"), help="keeps the runs and their plans")
    add("--kept-in", type=Path, default=KEPT_IN, help="keeps the built instances and the release")
    add("--again", action="store_true", help="repeat runs that are already there")
    add("--prepare", action="store_true", help="only build the instances")
    arguments = parser.parse_args()
    if arguments.baselines and not arguments.steps:
        parser.error("--baselines needs --steps")
    return arguments


def three_weights(text: str) -> list[float]:
    sites, interference, shape = map(float, text.split(","))
    return [sites, interference, shape]


def planned_runs(arguments: argparse.Namespace, source: Source) -> Iterator[dict]:
    limit = f"steps={arguments.steps}" if arguments.steps else f"seconds={arguments.seconds:g}"
    sizes = [(islands, limit, seed) for seed in arguments.seeds for islands in arguments.islands]
    if arguments.baselines:
        most = max(arguments.islands)
        sizes += [(1, limit, seed) for seed in range(1, most + 1)]
        sizes += [
            (1, f"steps={islands * arguments.steps}", seed)
            for islands in arguments.islands
            for seed in arguments.seeds
        ]
    for weights, (islands, limit, seed), method in itertools.product(
        arguments.weights, dict.fromkeys(sizes), arguments.methods
    ):
        run = {"instance": source.label, "settings": " ".join(sorted(arguments.set)), "weights": weights}
        run |= {"islands": islands, "limit": limit, "method": method, "seed": seed}
        if method != "record" or seed == arguments.seeds[0]:
            yield run


def overrides_of(run: dict, settings: list[str]) -> list[str]:
    weights = zip(("sites", "interference", "shape"), run["weights"], strict=True)
    overrides = [f"seed={run['seed']}", f"islands={run['islands']}", f"stop.{run['limit']}"]
    return (
        overrides
        + [f"weights.{name}={weight}" for name, weight in weights]
        + METHODS[run["method"]]
        + settings
    )


def record_file(source: Source, run: dict) -> Path:
    name = "-".join([source.label.removesuffix("-1"), *(f"{weight:g}" for weight in run["weights"])])
    return REPOSITORY / "tools" / "records" / f"{name}.csv"


def genetic_island(built: Path, overrides: list[str], island: int) -> tuple[Candidate, Trace]:
    from quality_genetic import evolve  # only this method needs pymoo

    return evolve(*problem_of(built, overrides), island)


def run_genetic(built: Path, overrides: list[str], islands: int) -> tuple[Candidate, Trace]:
    with ProcessPoolExecutor(islands, multiprocessing.get_context("spawn")) as pool:
        jobs = [pool.submit(genetic_island, built, overrides, island) for island in range(islands)]
        bests, traces = zip(*(job.result() for job in jobs), strict=True)
    return min(bests, key=lambda best: best.score.rank), list(itertools.chain(*traces))


def run_islands(problem: Problem, settings: Settings, stack: ExitStack) -> tuple[Candidate, Trace, float]:
    # Imported here, since pymoo's processes load this file too.
    from distapp._islands.driver import run_search
    from distapp._islands.session import ray_session

    # Only the first call starts Ray.
    stack.enter_context(ray_session(settings.ray.address, max(problem.instance.links.nbytes, STORE_BYTES)))
    found = run_search(problem, settings, folder=None)
    if found.interrupted:
        raise KeyboardInterrupt
    trace = [(row.seconds, row.cost) for row in found.log.history if row.feasible]
    return found.best, trace, found.log.search_seconds


def measure(
    arguments: argparse.Namespace, source: Source, run: dict, plan_file: Path, stack: ExitStack
) -> dict:
    """Makes the run, writes its plan, and has the referee score that."""
    built, overrides = source.built(arguments.kept_in), overrides_of(run, arguments.set)
    problem, settings = problem_of(built, overrides)
    trace: Trace = []
    seconds = settings.stop.seconds or 0.0
    if run["method"] == "record":
        plan_file.write_bytes(record_file(source, run).read_bytes())
    elif run["method"] == "release":
        history = Release(arguments.kept_in, arguments.release).solve(source, overrides, plan_file)
        trace = [(row["seconds"], row["cost"]) for row in history if row["feasible"]]
        seconds = seconds or max(row["seconds"] for row in history)
    elif run["method"] == "pymoo":
        best, trace = run_genetic(built, overrides, run["islands"])
        write_plan(plan_file, finish(problem, best)[0])
    else:
        best, trace, seconds = run_islands(problem, settings, stack)
        write_plan(plan_file, finish(problem, best)[0])
    score = evaluate(problem, read_plan(plan_file, problem.instance)).score
    seconds = max([seconds, *(at for at, _ in trace)])
    if trace and score.feasible:
        trace.append((seconds, score.cost))  # finishing a plan drops its idle antennas
    reachable_file = arguments.kept_in / f"{source.label}.{digest(run['settings'])}.reachable.npy"
    found = {"score": asdict(score), "trace": improvements(trace), "seconds": seconds}
    found["commit"] = arguments.release if run["method"] == "release" else checkout_commit()
    return run | found | {"confirmed": confirmed(problem, score, plan_file, reachable_file)}


def confirmed(problem: Problem, score: Score, plan_file: Path, reachable_file: Path) -> bool | None:
    if not quality_confirm.can_referee(problem):
        return None
    theirs = quality_confirm.referee_score(problem, plan_file, reachable_file)
    if differences := quality_confirm.disagreements(problem, score, theirs):
        print(f"{plan_file}: our figures and the referee's differ: {differences}", file=sys.stderr)
    return not differences


def run_all(arguments: argparse.Namespace, folder: Path, stack: ExitStack) -> None:
    for source in [Source.named(name, arguments.build) for name in arguments.instances]:
        source.built(arguments.kept_in)
        if "release" in arguments.methods:
            Release(arguments.kept_in, arguments.release).built(source)
        for run in () if arguments.prepare else planned_runs(arguments, source):
            instance, settings, *rest = map(str, run_key(run))
            name = "_".join([instance, *([digest(settings)] if settings else []), *rest])
            if run["method"] == "release":
                name += f"_{arguments.release}"
            if run["method"] == "record" and not record_file(source, run).exists():
                print(f"{name}: left out, as it has no record", file=sys.stderr)
                continue
            with suppress(Timeout), FileLock(folder / f".{name}.lock", timeout=0):
                if arguments.again or not (folder / f"{name}.json").exists():
                    run = measure(arguments, source, run, folder / f"{name}.csv", stack)
                    (folder / f"{name}.draft").write_text(json.dumps(run))
                    (folder / f"{name}.draft").replace(folder / f"{name}.json")
                    score = run["score"]
                    verdict = "feasible" if score["feasible"] else "infeasible"
                    print(
                        f"{name}: {verdict}, cost {score['cost']:.2f}, {score['sites']} sites",
                        file=sys.stderr,
                    )


def main() -> None:
    arguments = parse_arguments()
    folder = arguments.out / "runs"
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        run_all(arguments, folder, stack)
    if arguments.prepare:
        return
    runs = [json.loads(path.read_text()) for path in folder.glob("*.json")]
    runs = [run for run in runs if run["method"] != "release" or run["commit"] == arguments.release]
    if not runs:
        sys.exit(f"{folder} holds no runs. Name an instance, such as town.")
    print(tables(runs, arguments.target))
    draw(runs, arguments.out / "cost_against_time.png")
    if any(run["confirmed"] is False for run in runs):
        sys.exit("The referee disagrees with the score of a plan.")


if __name__ == "__main__":
    try:
        main()
    except distapp.InputError as error:
        sys.exit(str(error))
