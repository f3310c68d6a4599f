#!/usr/bin/env python3
"""Plan a country with this checkout and with a release, one run at a time, and compare them. Linux only.

Each run is kept in OUT and is not made again. A side's first run on a map starts from the scenario, and
gives the time to the first step and the memory; later ones start from its stored instance. The table has
all the kept runs of these limits and windows, whichever parts and sides were run. Examples:

    tools/benchmark_country.py my/scenario.yaml --windows towns=4.85,51.85,5.65,52.35 --referee
    tools/benchmark_country.py my/scenario.yaml --sides checkout --seconds 60 --again
    tools/benchmark_country.py my/scenario.yaml --windows towns=4.85,51.85,5.65,52.35 --parts
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from country_runs import Case, Side
from quality_instances import KEPT_IN, Source
from quality_release import LAST_RELEASE, REPOSITORY, Release, checkout_commit
from quality_summary import markdown, over_final, shown

import distapp

SIDES, PARTS = ["release", "checkout"], ["country", "windows"]
START_ROWS = {
    "CPU seconds from the scenario to the first step": ("cpu_seconds", 1, ".0f"),
    "peak memory until then, GB": ("start_peak_bytes", 1e9, ".2f"),
    "peak memory of that whole run, GB": ("peak_bytes", 1e9, ".2f"),
    "stored, GB": ("stored_bytes", 1e9, ".2f"),
}


class Window(NamedTuple):
    name: str
    area_deg: tuple[float, ...]  # west, south, east, north

    @classmethod
    def parsed(cls, text: str) -> "Window":
        name, _, area = text.rpartition("=")
        west, south, east, north = map(float, area.split(","))
        if west >= east or south >= north:
            raise argparse.ArgumentTypeError(f"{text}: west must be less than east, and south than north")
        return cls(name or area, (west, south, east, north))

    def count(self, places_deg: list[list[float]]) -> int:
        west, south, east, north = self.area_deg
        return sum(west <= lon <= east and south <= lat <= north for lon, lat in places_deg)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("scenario", type=Path)
    add("--seconds", nargs="+", type=float, default=[60.0, 600.0], help="the country's limits")
    add("--windows", nargs="+", type=Window.parsed, default=[], metavar="NAME=WEST,SOUTH,EAST,NORTH")
    add("--window-seconds", type=float, default=60.0, help="the limit of a window that is planned alone")
    add("--sides", nargs="+", choices=SIDES, default=SIDES)
    add("--parts", nargs="*", choices=PARTS, default=PARTS, help="with none, no search is run")
    add("--islands", type=int, default=2)
    add("--seed", type=int, default=1)
    add("--set", nargs="+", default=[], metavar="KEY=VALUE", help="scenario keys and run settings")
    add("--release", default=LAST_RELEASE, metavar="COMMIT")
    add("--referee", action="store_true", help="have the referee confirm the country's plans")
    add("--again", action="store_true", help="repeat the runs, from the stored instances")
    add("--rebuild", action="store_true", help="repeat the runs, the first on each map from the scenario")
    add("--out", type=Path, default=Path("runs/country"), help="keeps the runs and the built instances")
    add("--kept-in", type=Path, default=KEPT_IN, help="keeps the release")
    return parser.parse_args()


def side_of(arguments: argparse.Namespace, name: str) -> Side:
    if name == "checkout":
        return Side(name, checkout_commit(), REPOSITORY)
    return Side(arguments.release, arguments.release, Release(arguments.kept_in, arguments.release).code())


def case_of(arguments: argparse.Namespace, side: Side, window: Window | None = None) -> Case:
    area = [f"area=[{','.join(map(str, window.area_deg))}]"] if window else []
    source = Source.named(str(arguments.scenario.resolve()), arguments.set + area)
    return Case(side, source.path, source.overrides, arguments.out.resolve() / source.label / side.name)


def run_name(arguments: argparse.Namespace, seconds: float) -> str:
    return f"{seconds:g}s-{arguments.islands}islands-seed{arguments.seed}"


def run_side(arguments: argparse.Namespace, side: Side) -> None:
    country, work = case_of(arguments, side), []
    if "country" in arguments.parts:
        work.append((country, arguments.seconds))
    if "windows" in arguments.parts:
        work += [(case_of(arguments, side, each), [arguments.window_seconds]) for each in arguments.windows]
    for case, limits_s in work:
        for seconds in limits_s:
            name, rebuild = run_name(arguments, seconds), arguments.rebuild and seconds == limits_s[0]
            if case.kept(name) and not (arguments.again or arguments.rebuild):
                continue
            print(f"Running {case.folder / name}", file=sys.stderr)
            if case is country and (rebuild or not case.instance.exists()):
                side.warm_up()
            settings = [f"stop.seconds={seconds:g}", f"islands={arguments.islands}", f"seed={arguments.seed}"]
            case.solve(name, settings, rebuild)
    for seconds in arguments.seconds if arguments.referee else ():
        country.confirm(run_name(arguments, seconds))


def column(arguments: argparse.Namespace, side: Side) -> Iterator[tuple[str, str]]:
    """Each row's name, and this side's cell. A figure that has not been measured is empty."""
    country = case_of(arguments, side)
    start = country.kept("start") or {}
    for row, (key, unit, form) in START_ROWS.items():
        yield row, format(start[key] / unit, form) if start.get(key) else ""
    alone = [
        case_of(arguments, side, window).kept(run_name(arguments, arguments.window_seconds))
        for window in arguments.windows
    ]
    runs = [country.kept(run_name(arguments, seconds)) for seconds in arguments.seconds]
    for seconds, run in zip(arguments.seconds, runs, strict=True):
        cells = run_cells(run) if run else {}
        for row in "sites", "cost", "feasible", "confirmed", "best cost at a quarter, over the final one":
            yield f"{seconds:g} s: {row}", cells.get(row, "")
        for window, own in zip(arguments.windows, alone, strict=True):
            yield f"{seconds:g} s: sites in {window.name}, over it alone", window_cell(window, run, own)
    yield "commit", " ".join(sorted({kept["commit"] for kept in [start, *runs, *alone] if kept}))


def run_cells(run: dict) -> dict[str, str]:
    score = run["score"]
    faults = f"no: {score['overloaded']:,} overloaded, {score['cover']:.2%} cover"
    verdicts = {True: "yes", False: "NO", None: "beyond the referee"}
    return {
        "sites": f"{score['sites']:,}",
        "cost": f"{score['cost']:,.1f}",
        "feasible": "yes" if score["feasible"] else faults,
        "confirmed": verdicts[run["confirmed"]] if "confirmed" in run else "",
        "best cost at a quarter, over the final one": shown(over_final(run, 0.25), ".3f"),
    }


def window_cell(window: Window, run: dict | None, alone: dict | None) -> str:
    """The ratio is given only between two feasible plans."""
    if not run and not alone:
        return ""
    inside, own = window.count(run["sites_deg"]) if run else "?", alone["score"]["sites"] if alone else "?"
    if not run or not alone:
        return f"{inside} / {own}"
    is_fair = run["score"]["feasible"] and alone["score"]["feasible"]
    return f"{inside} / {own}" + (f" = {inside / own:.2f}" if is_fair else ", not both feasible")


def main() -> None:
    arguments = parse_arguments()
    sides = {name: side_of(arguments, name) for name in SIDES}
    for name in arguments.sides:
        run_side(arguments, sides[name])
    columns = {side.name: dict(column(arguments, side)) for side in sides.values()}
    measured = [row for row in columns["checkout"] if any(cells[row] for cells in columns.values())]
    if not measured:
        sys.exit(f"{arguments.out} holds no run of this scenario. Name a part to run.")
    rows = [{"figure": row} | {name: cells[row] for name, cells in columns.items()} for row in measured]
    print(markdown(rows))
    if any("NO" in row.values() for row in rows):
        sys.exit("The referee disagrees with the score of a plan.")


if __name__ == "__main__":
    try:
        main()
    except distapp.InputError as error:
        sys.exit(str(error))
