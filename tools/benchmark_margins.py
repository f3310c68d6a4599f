#!/usr/bin/env python3
"""What margins buy: sites, against the cover and traffic hold to expect when the path loss is wrong.

Each row plans one input under other margins, at a step limit. All plans meet the same draws. Example:

    tools/benchmark_margins.py highway --steps 1000000
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import distapp

# Each a cover probability and a headroom on capacity.
MARGINS = ((0.5, 0.0), (0.75, 0.0), (0.9, 0.0), (0.5, 0.1), (0.9, 0.1), (0.9, 0.2))
HEADINGS = (
    "cover probability",
    "headroom",
    "sites",
    "cover",
    "5th percentile",
    "traffic hold",
    "5th percentile",
)


def row(source: Path, probability: float, headroom: float, overrides: list[str]) -> distapp.Result:
    margins = [f"margins.cover_probability={probability}", f"margins.capacity_headroom={headroom}"]
    result = distapp.solve(source, overrides=overrides + margins)
    found, score = result.robustness, result.score
    assert found is not None
    shares = found.cover_mean, found.cover_p5, found.traffic_hold_mean, found.traffic_hold_p5
    cells = [
        f"{probability:g}",
        f"{headroom:g}",
        f"{score.sites}{'' if score.feasible else ' (infeasible)'}",
        *(f"{share:.2%}" for share in shares),
        f"{found.overloaded_mean:.1f} of {score.antennas}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    return result


def measure_draws(source: Path, result: distapp.Result, overrides: list[str]) -> None:
    def seconds(*more: str) -> float:
        began = time.perf_counter()
        distapp.evaluate(source, result.plan, overrides=[*overrides, *more])
        return time.perf_counter() - began

    ratio = seconds() / seconds("margins.draws=0")
    print(f"\nWith its draws, evaluating the last plan takes {ratio:.1f} times as long as without.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", help="a scenario, bundle or built instance, or a name that generate knows")
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument("--steps", type=int, default=1_000_000, help="for each island")
    parser.add_argument("--islands", type=int, default=2)
    parser.add_argument("--error-db", type=float, default=7.0, help="the error's standard deviation")
    parser.add_argument("--draws", type=int, default=200)
    given = parser.parse_intermixed_args()
    if given.error_db <= 0 or given.draws <= 0:
        parser.error("--error-db and --draws must be above 0")
    overrides = [
        f"stop.steps={given.steps}",
        f"islands={given.islands}",
        f"margins.shadowing_db={given.error_db}",
        f"margins.draws={given.draws}",
        *given.overrides,
    ]
    with TemporaryDirectory() as scratch:
        source = Path(given.source)
        if not source.exists():
            source = distapp.generate(given.source, Path(scratch, "instance"))
        print(f"| {' | '.join(HEADINGS)} | overloaded cells |\n{'|---' * (len(HEADINGS) + 1)}|")
        results = [row(source, probability, headroom, overrides) for probability, headroom in MARGINS]
        measure_draws(source, results[-1], overrides)


if __name__ == "__main__":
    main()
