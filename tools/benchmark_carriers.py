#!/usr/bin/env python3
"""Trials a second with three carriers, as ratios to one carrier's in the same run.

    distapp generate town --lte --out town-lte.npz
    tools/benchmark_carriers.py town-lte.npz [--before CHECKOUT]

The one-carrier plan is that of the three carriers' first, so both have the same sectors. `--before` adds the
one-carrier rate of an earlier checkout, such as a release. The measurements take turns.
"""

import argparse
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numba
import numpy as np
from benchmark_speed import BATCH, CHANGES_AN_ANTENNA, by_release, problem_in, rate, rates

from distapp._api.display import Display
from distapp._api.inputs import open_inputs
from distapp._api.problems import build_problem
from distapp._engine.gene import azimuth_of, kind_of, mount_of, power_of, tilt_of
from distapp._engine.network import Network
from distapp._engine.sectors import fitted
from distapp._engine.shape import try_shape
from distapp._engine.state import State
from distapp._engine.trial import try_change
from distapp._formats.plan_csv import read_plan
from distapp._jit.rng import Rng, below, between, seeded
from distapp._model.layout import to_layout

RECORDS = Path(__file__).parent / "records"


@numba.njit
def score_changes(state: State, rng: Rng, most_turn_deg: int) -> int:
    """Changes of power and tilt touch one carrier, and turns touch all."""
    for _ in range(BATCH // CHANGES_AN_ANTENNA):
        slot = below(rng, state.slots_used)
        old = state.gene[slot]
        for _ in range(CHANGES_AN_ANTENNA):
            power, tilt = power_of(old) - between(rng, 1, 2), tilt_of(old) + between(rng, -1, 1)
            azimuth = azimuth_of(old) + between(rng, -most_turn_deg, most_turn_deg)
            try_change(state, slot, fitted(state, mount_of(old), kind_of(old), power, azimuth, tilt))
            try_shape(state)
    return BATCH


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("bundle", type=Path, help="of town, for 4G")
    parser.add_argument("--before", type=Path, metavar="CHECKOUT")
    parser.add_argument("--seconds", type=float, default=1.0, help="for each figure in each round")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()

    inputs = open_inputs(arguments.bundle, RECORDS / "three_carriers.json", (), Display(False))
    three, one = build_problem(inputs.config, inputs.instance(), None), problem_in(arguments.bundle)
    plan_file = RECORDS / "town-lte-10-1-1.csv"
    plan, names = read_plan(plan_file, one.instance), three.instance.radio.carrier_names
    single, stacked, rng = Network(one), Network(three), seeded(0)
    single.load_plan(plan)
    stacked.load_plan(tuple(replace(cell, carrier=name) for name in names for cell in plan))

    def trials(network: Network, most_turn_deg: int) -> float:
        return rate(partial(score_changes, network.state, rng, most_turn_deg), arguments.seconds)

    for_one = partial(rates, one, to_layout(one.instance, plan), arguments.seconds)
    ratios = {
        "a trial on one of three carriers, over one carrier's": lambda: (
            trials(stacked, 0) / trials(single, 0)
        ),
        "a turn of three carriers, over one carrier's": lambda: trials(stacked, 20) / trials(single, 20),
    }
    with ExitStack() as stack:
        if arguments.before:
            before = stack.enter_context(
                by_release(arguments.before, arguments.bundle, plan_file, arguments.seconds)
            )
            ratios["one carrier, over the earlier checkout's"] = lambda: for_one()[0] / before()[0]
        found = np.array([[ratio() for ratio in ratios.values()] for _ in range(arguments.rounds)])
    for name, column in zip(ratios, found.T, strict=True):
        print(f"{name:56}{np.median(column):6.2f}   ({column.min():.2f} to {column.max():.2f})")


if __name__ == "__main__":
    main()
