#!/usr/bin/env python3
"""The lower bound on the sites of each instance, after so many seconds of CPU time. Example:

tools/benchmark_bound.py highway town-lte my/scenario.yaml --seconds 1 5
"""

import argparse
import sys
import time
from pathlib import Path

from quality_instances import KEPT_IN, NAME_HELP, Source, problem_of
from quality_summary import markdown

import distapp
from distapp._analysis.bound import sites_lower_bound


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("instances", nargs="+", help=NAME_HELP)
    add("--seconds", nargs="+", type=float, default=[5.0])
    add("--set", nargs="+", default=[], metavar="KEY=VALUE", help="run settings")
    add("--build", nargs="+", default=[], metavar="KEY=VALUE", help="scenario keys, for the paths")
    add("--kept-in", type=Path, default=KEPT_IN, help="keeps the built instances")
    arguments, rows = parser.parse_args(), []
    for source in [Source.named(name, arguments.build) for name in arguments.instances]:
        row = {"instance": source.label}
        for seconds in 0, *arguments.seconds:
            problem, _ = problem_of(source.built(arguments.kept_in), arguments.set)
            began = time.process_time()
            sites, spent = sites_lower_bound(problem, seconds), time.process_time() - began
            row |= (
                {f"in {seconds:g} s": f"{sites} ({spent:.1f} s spent)"}
                if seconds
                else {"counted": str(sites)}
            )
        rows.append(row)
    print(markdown(rows))


if __name__ == "__main__":
    try:
        main()
    except distapp.InputError as error:
        sys.exit(str(error))
