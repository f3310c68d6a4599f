"""Assign published instances, and print the referee's median cost beside each record.

docs/assign.md gives the instances' sources and terms. Without a record, a file is still run and scored.
"""

import argparse
import statistics
from pathlib import Path
from tempfile import TemporaryDirectory

import referee_assign

import distapp

RECORDS = {
    "siemens1": 2.2,
    "siemens3": 5.186,
    "K": 0.45,
    "Swisscom": 27.36,
    "pci_1026": 857,
    "pci_4125": 6454,
}
PCI_MODULUS = 4  # that of the AT&T instances
SECONDS = {".scen": 300, ".csv": 60}


def refereed(instance: Path, overrides: list[str]) -> dict[str, float]:
    modulus = [PCI_MODULUS] * (instance.suffix == ".csv")
    with TemporaryDirectory() as out:
        distapp.assign(instance, out=out, overrides=[*(f"assign.modulus={m}" for m in modulus), *overrides])
        return referee_assign.score(instance, Path(out, "assignment.csv"), *modulus)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds *.scen and pci_*.csv")
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--set", nargs="+", default=[], metavar="key=value", help="such as stop.seconds=20")
    arguments = parser.parse_args(argv)
    print("| instance | record | median | gap | each seed | rules broken |\n|---|---|---|---|---|---|")
    for instance in sorted([*arguments.folder.glob("*.scen"), *arguments.folder.glob("pci_*.csv")]):
        if arguments.only and instance.stem not in arguments.only:
            continue
        has_limit = any(setting.startswith("stop.") for setting in arguments.set)
        overrides = arguments.set + [f"stop.seconds={SECONDS[instance.suffix]}"] * (not has_limit)
        scores = [refereed(instance, [*overrides, f"seed={seed + 1}"]) for seed in range(arguments.seeds)]
        costs, record = [score["cost"] for score in scores], RECORDS.get(instance.stem)
        median, broken = statistics.median(costs), sum(score["broken"] for score in scores)
        gap, each = (
            f"{median / record - 1:+.1%}" if record else "",
            ", ".join(f"{cost:.4g}" for cost in costs),
        )
        print(f"| {instance.stem} | {record or ''} | {median:.4g} | {gap} | {each} | {broken} |", flush=True)


if __name__ == "__main__":
    main()
