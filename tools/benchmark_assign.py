"""Studies of `distapp assign`. Every cost and broken rule is the referee's.

docs/assign.md gives the published instances' sources and terms.
"""

import argparse
import csv
import json
import os
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
PUBLISHED_MODULUS = 4  # that of the AT&T instances
PUBLISHED_SECONDS = {".scen": 300, ".csv": 60}
MODULUS, MOST_PCIS = 3, 1008
PRESETS = "fewest-sites", "low-interference"


def published(arguments: argparse.Namespace) -> None:
    """The median cost of each *.scen and pci_*.csv in a folder, beside its record."""
    _head("instance", "record", "median", "gap", "each seed", "rules broken")
    for instance in sorted([*arguments.folder.glob("*.scen"), *arguments.folder.glob("pci_*.csv")]):
        if arguments.only and instance.stem not in arguments.only:
            continue
        modulus, scores = [PUBLISHED_MODULUS] * (instance.suffix == ".csv"), []
        settings = _settings(arguments, PUBLISHED_SECONDS[instance.suffix])
        settings += [f"assign.modulus={each}" for each in modulus]
        for seed in range(1, arguments.seeds + 1):
            with _assigned(instance, None, [*settings, f"seed={seed}"]) as out:
                scores.append(referee_assign.score(instance, out / "assignment.csv", *modulus))
        costs, record = [score["cost"] for score in scores], RECORDS.get(instance.stem)
        median, each = statistics.median(costs), ", ".join(f"{cost:.4g}" for cost in costs)
        gap = f"{median / record - 1:+.1%}" if record else ""
        _row(instance.stem, record or "", f"{median:.4g}", gap, each, sum(s["broken"] for s in scores))


def in_order(arguments: argparse.Namespace) -> None:
    """A plan's PCIs against numbering each site's sectors in order, carrier by carrier."""
    with _assigned(arguments.input, arguments.plan, _settings(arguments, 10)) as out:
        relations = referee_assign.read_table(out / "relations.csv")
        cells = json.loads((out / "clash_layer.json").read_bytes())["cells"]
        found = {row["cell"]: int(row["pci"]) for row in referee_assign.read_table(out / "assignment.csv")}
    # Only the PCI modulo the modulus costs anything, so a sector's place on its site stands for it.
    numbered, taken = {}, Counter[tuple[str, str]]()
    for cell in cells:
        numbered[cell["name"]] = taken[cell["site"], cell["carrier"]]
        taken[cell["site"], cell["carrier"]] += 1
    _head("carrier", "cells", "relations", "in order", "assigned", "ratio", "rules broken", "highest PCI")
    for carrier in (*sorted({cell["carrier"] for cell in cells} - {""}), None):
        own = {cell["name"]: found[cell["name"]] for cell in cells if carrier in (cell["carrier"], None)}
        rows = [row for row in relations if row["cell"] in own]
        plain = referee_assign.score_identities(rows, numbered, MODULUS)["cost"]
        cost, broken = referee_assign.score_identities(rows, own, MODULUS, MOST_PCIS).values()
        figures = f"{plain:.4g}", f"{cost:.4g}", f"{cost / plain:.3f}" if plain else ""
        _row(carrier or "all", len(own), len(rows), *figures, broken, max(own.values()))


def presets(arguments: argparse.Namespace) -> None:
    """GSM plans, with channels from ever narrower pools. Without --plans, one is made under each preset."""
    plans = arguments.plans or [arguments.out / preset / "plan.csv" for preset in PRESETS]
    for preset, plan in zip(PRESETS, plans, strict=False):
        if not (arguments.plans or plan.exists()):
            limit = f"stop.seconds={arguments.plan_seconds}"
            distapp.solve(arguments.input, out=plan.parent, config=preset, overrides=[limit])
    _head("plan", "sites", "interference", "cells", "transceivers", "channels", "cost", "rules broken")
    for plan in plans:
        judged = distapp.evaluate(arguments.input, plan).score
        name = f"{plan}{'' if judged.feasible else ' (infeasible)'}"
        for size in arguments.pools:
            with _assigned(
                arguments.input, plan, [*_settings(arguments, 20), f"assign.pool=1-{size}"]
            ) as out:
                score = referee_assign.score(out / "relations.scen", out / "assignment.csv")
                rows = referee_assign.read_table(out / "assignment.csv")
            network = judged.sites, f"{judged.interference:.2f}", len(rows)
            transceivers = sum(len(row["channels"].split()) for row in rows)
            _row(name, *network, transceivers, size, f"{score['cost']:.4g}", score["broken"])


def scale(arguments: argparse.Namespace) -> None:
    """The whole command's time, and its largest process's peak memory, for shares of a plan, by site id."""
    cells = sorted(referee_assign.read_table(arguments.plan), key=lambda row: row["site"])
    _head("cells", "relations", "seconds", "of them searching", "peak MB", "cost", "rules broken")
    for share in arguments.shares:
        with TemporaryDirectory() as scratch:
            plan, out, part = (
                Path(scratch, "plan.csv"),
                Path(scratch, "out"),
                cells[: round(share * len(cells))],
            )
            with plan.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows([list(cells[0]), *(row.values() for row in part)])
            command = "assign", arguments.input, plan, "--out", out, *_settings(arguments, 20)
            began = time.perf_counter()
            with subprocess.Popen([sys.executable, "-m", "distapp", *command], stdout=sys.stderr) as process:
                peak_kb = os.wait4(process.pid, 0)[2].ru_maxrss  # in Linux's unit
            seconds, result = time.perf_counter() - began, json.loads((out / "result.json").read_bytes())
            relations = len(referee_assign.read_table(out / "relations.csv"))
            score = referee_assign.score(out / "relations.csv", out / "assignment.csv", MODULUS, MOST_PCIS)
        times = f"{seconds:.1f}", f"{result['search_seconds']:.1f}"
        _row(len(part), relations, *times, peak_kb // 1024, f"{score['cost']:.4g}", score["broken"])


@contextmanager
def _assigned(source: Path, plan: Path | None, settings: Sequence[str]) -> Iterator[Path]:
    with TemporaryDirectory() as out:
        distapp.assign(source, plan, out=out, overrides=settings)
        yield Path(out)


def _settings(arguments: argparse.Namespace, usual_seconds: float) -> list[str]:
    has_limit = any(setting.startswith("stop.") for setting in arguments.set)
    return arguments.set + [f"stop.seconds={usual_seconds}"] * (not has_limit)


def _head(*names: str) -> None:
    _row(*names)
    print("|---" * len(names) + "|")


def _row(*values: object) -> None:
    print(f"| {' | '.join(map(str, values))} |", flush=True)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    studies, options = parser.add_subparsers(required=True), {}
    paths = {published: ["folder"], in_order: ["input", "plan"], presets: ["input"], scale: ["input", "plan"]}
    for study, names in paths.items():
        options[study] = own = studies.add_parser(study.__name__.replace("_", "-"), help=study.__doc__)
        own.set_defaults(study=study)
        for name in names:
            own.add_argument(name, type=Path)
        own.add_argument("--set", nargs="+", default=[], metavar="key=value", help="such as stop.seconds=20")
    options[published].add_argument("--only", nargs="+", metavar="NAME")
    options[published].add_argument("--seeds", type=int, default=3)
    options[presets].add_argument("--plans", nargs="+", type=Path)
    options[presets].add_argument(
        "--out", type=Path, default=Path("presets"), help="keeps the plans it makes"
    )
    options[presets].add_argument("--plan-seconds", type=float, default=120)
    options[presets].add_argument("--pools", nargs="+", type=int, default=[90, 80, 70], metavar="CHANNELS")
    options[scale].add_argument("--shares", nargs="+", type=float, default=[0.25, 0.5, 1])
    arguments = parser.parse_args(argv)
    arguments.study(arguments)


if __name__ == "__main__":
    main()
