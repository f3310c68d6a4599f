"""A cycle cools the search from hot and lenient to cold and strict. Its *age* runs from 0 to 1.

Past 1 it is in overtime: prices soar until the network is feasible.
"""

import math

import numpy as np

from distapp._engine.struct import Struct
from distapp._search.anneal.tune import P
from distapp._search.anneal.walk import Walk

OVERTIME_AGE = 2.0
# A cycle of fewer steps than this for each cell has to move its prices faster.
_LEISURELY_STEPS_A_CELL = 40_000


class Cycle(Struct):
    number: int
    first_step: int
    steps: int  # its length, unless the run ends first
    length: int
    first_progress: float
    last_progress: float  # the run's progress at which the age is 1, whatever the steps
    first_age: float
    age: float
    pace: float
    satisfied: int
    hardness: float
    scale: float  # the energy that is at stake in one cell


def begin(cycle: Cycle, step: int, steps: int, cells: float, progress: float) -> None:
    cycle.number, cycle.satisfied = cycle.number + 1, False
    cycle.first_step, cycle.steps = step, steps
    cycle.length = steps
    cycle.first_progress, cycle.last_progress = progress, 1.0
    cycle.first_age = cycle.age = 0.0
    cycle.pace = max(1.0, _LEISURELY_STEPS_A_CELL * cells / max(steps, 1)) ** 0.75


def along(age: float, *values: float) -> float:
    """A value that passes geometrically through `values`: at the start, the knee, the end and overtime."""
    return math.exp(np.interp(age, (0.0, P["knee"], 1.0, OVERTIME_AGE), np.log(values)))


def set_climate(walk: Walk, cycle: Cycle) -> None:
    age = cycle.age
    # Until a feasible network is found at this number of sites, the violations come first.
    urgency = 0.0 if cycle.satisfied else np.interp(age, (P["q0"], P["q1"]), (0, 1))
    hardness = cycle.hardness ** (P["ease"] if cycle.satisfied else 1)
    heat = along(age, P["t0"], P["t1"], P["t2"], P["t2"]) * hardness ** (P["th"] * np.interp(age, (P["q0"], P["q1"], 1), (1, P["qt"], 0)))
    walk.temperature = cycle.scale * heat
    rise = min(cycle.pace * along(age, P["r0"], P["r1"], P["r2"], P["r2"]), 0.7)
    walk.price_rise = math.exp(rise)
    walk.price_fall = math.exp(-rise * along(age, P["f0"], P["f1"], P["f2"], P["f2"]) * P["qf"] ** urgency)
    walk.price_range = along(age, P["p0"], P["p1"], P["p2"], 1e9) / hardness ** P["ph"]
    floor = along(age, P["l0"], P["l1"], P["l2"], P["l2"]) * hardness / heat
    walk.knob[3], walk.knob[4], walk.knob[6] = P["lload"] * floor, P["lhole"] * floor * P["qh"] ** urgency, P["lpoint"] * floor
    walk.knob[15] = along(age, P["share"], P["share"], P["share2"], P["share2"])
    walk.knob[16] = P["trouble"] + urgency * (P["trouble2"] - P["trouble"])
