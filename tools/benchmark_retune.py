#!/usr/bin/env python3
"""A re-tune's loss beside that of a greedy list, under the same rules.

    tools/benchmark_retune.py SCENARIO CELLS --seeds 3 --set stop.seconds=60 retune.actions=[electrical_tilt]

The greedy list takes the one best tilt, turn or added cell, again and again, until none gains.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import distapp
from distapp._api import run_folder
from distapp._api.display import Display
from distapp._api.inputs import open_inputs
from distapp._engine.commit import apply
from distapp._engine.gene import EMPTY, azimuth_of, electrical_of, kind_of, mount_of, power_of, tilt_of
from distapp._engine.journal import mark, roll_back
from distapp._engine.network import Network
from distapp._engine.rules import allowed
from distapp._engine.sectors import fitted, free_slot, on_sector
from distapp._engine.state import State
from distapp._engine.totals import loss
from distapp._model.problem import Problem

TURN_STEP_DEG = 10
RETRIED = 300  # of the best offers, after each step; all are tried again before it gives up


def offers(state: State) -> Iterator[tuple[int, int, int, int]]:
    """A slot, and a turn, a step of tilt or a layer to add."""
    steps = state.limits.steps
    for slot in range(state.slots_used):
        for turn in range(-steps.turn_deg, steps.turn_deg + 1, TURN_STEP_DEG):
            yield slot, turn, 0, -1
        for tilt in range(-steps.electrical_tilt_deg, steps.electrical_tilt_deg + 1):
            yield slot, 0, tilt, -1
        for layer in range(state.layers * steps.add_cell):
            yield slot, 0, 0, layer


def change_of(state: State, slot: int, turn_deg: int, tilt_deg: int, layer: int) -> tuple[int, int]:
    old = int(state.gene[slot])
    if layer >= 0:
        gene = on_sector(state, old, layer, int(state.kinds.max_power_dbm.max()), electrical_of(old))
        return free_slot(state, gene), gene
    aim = azimuth_of(old) + turn_deg, tilt_of(old) + tilt_deg
    return slot, fitted(state, mount_of(old), kind_of(old), power_of(old), *aim)


def greedy(problem: Problem) -> distapp.Score:
    network = Network(problem)
    network.load_plan(problem.rules.existing)
    state = network.state
    may_overload = state.cell_overload_micro > 0

    def loss_after(offer: tuple[int, int, int, int]) -> float:
        slot, gene = change_of(state, *offer)
        if gene == EMPTY or not allowed(state, slot, gene):
            return np.inf
        mark(state)
        apply(state, slot, gene)
        harms = state.lost_micro > state.most_lost_micro or state.cell_overload_micro[~may_overload].any()
        found = np.inf if harms else loss(state)
        roll_back(state)
        return found

    while (ranked := sorted(offers(state), key=loss_after)[:RETRIED]) and loss_after(ranked[0]) < loss(state):
        while loss_after(best := min(ranked, key=loss_after)) < loss(state):
            apply(state, *change_of(state, *best))
    return network.score()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument("cells", type=Path)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--set", nargs="*", default=[], metavar="key=value")
    arguments = parser.parse_args()
    implied = {"existing": str(arguments.cells), "search.strategy": "retune"}
    inputs = open_inputs(arguments.source, None, arguments.set, Display(False), implied=implied)
    with run_folder.new_run(inputs, "retune", None, False) as run:
        found = greedy(run.problem)
    print(f"greedy: loss {found.loss:.2f}, {found.changes} cells, price {found.price}", flush=True)
    for seed in range(1, arguments.seeds + 1):
        result = distapp.retune(arguments.source, arguments.cells, overrides=[*arguments.set, f"seed={seed}"])
        score = result.score
        print(
            f"seed {seed}: loss {score.loss:.2f} from {result.score_before.loss:.2f}, {score.changes} cells, "
            f"price {score.price}, lost share {score.lost_share:.5f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
