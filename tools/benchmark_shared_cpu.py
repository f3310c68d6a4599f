#!/usr/bin/env python3
"""How a run fares on one CPU, alone and beside a busy process. Linux only. Example:

    tools/benchmark_shared_cpu.py town.npz --seconds 20

Exits with 1 unless the default is one island, and it keeps 35% of its changes a second.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

LEAST_SHARE = 0.35


def solve(arguments: list[str]) -> tuple[int, float]:
    """The number of islands, and the changes scored a second."""
    with TemporaryDirectory() as scratch:
        run = Path(scratch, "run")
        command = [sys.executable, "-m", "distapp", "solve", *arguments, "--out", str(run)]
        done = subprocess.run(command, capture_output=True, text=True)
        if not (run / "result.json").exists():
            sys.exit(done.stderr)
        result = json.loads((run / "result.json").read_text())
        islands = yaml.safe_load((run / "config.yaml").read_text())["islands"]
    return islands, result["evaluations"] / result["search_seconds"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("input", nargs="?", help="default: the built-in region")
    parser.add_argument("--seconds", type=float, default=20.0)
    parser.add_argument("--set", nargs="+", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    arguments = [*filter(None, [options.input]), *options.set, f"stop.seconds={options.seconds}"]
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    islands, alone = solve(arguments)
    print(f"alone on one CPU: {islands} island(s), {alone:,.0f} changes scored a second", flush=True)
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            _, beside = solve(arguments)
        finally:
            busy.kill()
    print(f"beside a busy process: {beside:,.0f} a second, or {beside / alone:.0%}")
    return islands != 1 or beside < LEAST_SHARE * alone


if __name__ == "__main__":
    sys.exit(main())
