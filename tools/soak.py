#!/usr/bin/env python3
"""Kill an island, the tracker or the driver at a random moment of each run, and check that nothing is lost.

A run passes if it ends feasible, and no plan.csv that it wrote was followed by a worse one. Under a step
limit alone it must also end on the plan of an unbroken run. Exits with 1 if any run fails. Examples:

    tools/soak.py town.npz --runs 20 --set islands=2 stop.seconds=15
    tools/soak.py town-lte.npz --runs 20 --set islands=2 stop.seconds=15 technology=lte
"""

import argparse
import random
import signal
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from ray_actors import actors

from distapp._api import run_folder
from distapp._api.inputs import stored_config
from distapp._engine.scoring import evaluate
from distapp._formats.plan_csv import read_plan
from distapp._model.score import Score

# "ctrl-c" and "sigterm" are the polite ways of ending the driver, and the time that they take is printed.
SIGNALS = {"driver": signal.SIGKILL, "ctrl-c": signal.SIGINT, "sigterm": signal.SIGTERM}


class Run:
    """One run's folder, the driver that is working in it, and every plan that has been seen there."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.log = folder, folder.with_suffix(".log")
        self.plans: list[bytes] = []

    def start(self, *arguments: str | Path) -> None:
        with self.log.open("a") as log:
            self.driver = subprocess.Popen(
                [sys.executable, "-m", "distapp", *arguments], stdout=log, stderr=log
            )

    def is_running(self) -> bool:
        time.sleep(0.05)
        running, file = self.driver.poll() is None, self.folder / run_folder.PLAN
        if file.exists() and [plan := file.read_bytes()] != self.plans[-1:]:
            self.plans.append(plan)
        return running

    def wait(self) -> int:
        while self.is_running():
            pass
        return self.driver.returncode

    def scores(self) -> list[Score]:
        config, file = stored_config(self.folder / run_folder.CONFIG), self.folder.with_suffix(".csv")
        problem = run_folder.open_run(self.folder, run_folder.read_manifest(self.folder), config).problem
        scores = []
        for plan in self.plans:
            file.write_bytes(plan)
            scores.append(evaluate(problem, read_plan(file, problem.instance)).score)
        return scores


def inject_fault(run: Run, victim: str, delay: float, rng: random.Random) -> str | None:
    """Says what was done, or None if the run ended first. The delay counts from the islands' start."""
    while run.is_running() and not (actors("Island", run.driver.pid) and actors("Tracker", run.driver.pid)):
        pass
    moment = time.monotonic() + delay
    while run.is_running() and time.monotonic() < moment:
        pass
    if not run.is_running():
        return None
    if victim not in SIGNALS:
        targets = actors(victim.title(), run.driver.pid)
        if not targets:
            return None
        rng.choice(targets).kill()
        return f"{victim} killed at {delay:.1f} s"
    run.driver.send_signal(SIGNALS[victim])
    began = time.monotonic()
    code, seconds = run.wait(), time.monotonic() - began
    run.start("resume", run.folder)
    return f"{victim} at {delay:.1f} s, exit {code} after {seconds:.1f} s, resumed"


def verdict(run: Run, unbroken_plan: bytes | None) -> str:
    if code := run.wait():
        return f"FAILED with exit code {code}:\n{run.log.read_text()}"
    scores = run.scores()
    if not scores[-1].feasible:
        return "FAILED: the plan is infeasible"
    for earlier, later in pairwise(scores):
        if later.rank > (*earlier.rank[:2], earlier.cost + 1e-6):
            return f"FAILED: a written plan of cost {earlier.cost} gave way to one of {later.cost}"
    if unbroken_plan not in (None, run.plans[-1]):
        return "FAILED: the plan is not that of the unbroken run"
    return f"ok: {len(scores)} plans written, the last of cost {scores[-1].cost:.2f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("input", nargs="?", help="default: the built-in region")
    add("--runs", type=int, default=20)
    add("--set", nargs="+", default=["islands=2", "stop.seconds=15"], metavar="KEY=VALUE")
    add("--within", type=float, default=12.0, help="the latest moment, in seconds from the islands' start")
    add(
        "--victims",
        nargs="+",
        default=["island", "tracker", "driver"],
        choices=["island", "tracker", *SIGNALS],
    )
    add("--seed", type=int, default=1, help="of the moments")
    options = parser.parse_args()
    rng, passed, unbroken_plan = random.Random(options.seed), 0, None
    solve = ["solve", *filter(None, [options.input]), *options.set, "--out"]
    with TemporaryDirectory() as scratch:
        keys = {setting.partition("=")[0] for setting in options.set}
        if "stop.steps" in keys and "stop.seconds" not in keys:
            run = Run(Path(scratch, "unbroken"))
            run.start(*solve, run.folder)
            print(f"unbroken run: {verdict(run, None)}", flush=True)
            unbroken_plan = run.plans[-1]
        done, within = 0, options.within
        while done < options.runs:
            run, delay = Run(Path(mkdtemp(dir=scratch), "run")), rng.uniform(0, within)
            run.start(*solve, run.folder)
            fault = inject_fault(run, options.victims[done % len(options.victims)], delay, rng)
            outcome = verdict(run, unbroken_plan)
            if fault is None and outcome.startswith("ok"):
                within = delay  # the search was over by then, so this run does not count
                continue
            done, passed = done + 1, passed + outcome.startswith("ok")
            print(f"run {done}: {fault or 'nothing killed'}; {outcome}", flush=True)
    print(f"{passed} of {options.runs} runs passed")
    return passed < options.runs


if __name__ == "__main__":
    sys.exit(main())
