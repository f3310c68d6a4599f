"""How heat and prices follow a cycle's age."""

import math

import numpy as np

from distapp._search.anneal.cycle import OVERTIME_AGE, Cycle
from distapp._search.anneal.tune import P
from distapp._search.anneal.walk import Walk

# Between these ages a walk that has not been feasible turns from the cost to its violations.
QUENCH_AGE, QUENCHED_AGE = 0.55, 0.7
_AGES = 0.0, QUENCHED_AGE, 1.0, OVERTIME_AGE


def along(age: float, values: tuple[float, ...]) -> float:
    """Passes geometrically through `values`: at the start, once quenched, at the end and after overtime."""
    return math.exp(np.interp(age, _AGES[: len(values)], np.log(values)))


def set_climate(walk: Walk, cycle: Cycle) -> None:
    age = min(cycle.age, 1.0) if cycle.satisfied else cycle.age
    urgency = 0.0 if cycle.satisfied else float(np.interp(age, (P["q0"], P["q1"]), (0, 1)))
    hardness = cycle.hardness ** (P["ease"] if cycle.satisfied else 1)
    hard_heat = hardness ** (P["th"] * np.interp(age, (P["q0"], P["q1"], 1), (1, P["qt"], 0)))
    walk.temperature = cycle.scale * along(age, (P["t0"], P["t1"], P["t2"])) * hard_heat
    rise = min(cycle.pace * along(age, (P["r0"], P["r1"], P["r2"])), 0.7)
    walk.price_rise = math.exp(rise)
    walk.price_fall = math.exp(-rise * along(age, (P["f0"], P["f1"], P["f2"])) * P["qf"] ** urgency)
    walk.price_range = along(age, (P["p0"], P["p1"], P["p2"], 1e9)) / hardness ** P["ph"]
    floor = cycle.scale * along(age, (P["l0"], P["l1"], P["l2"])) * hardness / walk.temperature
    walk.knob[3], walk.knob[4], walk.knob[6] = P["lload"] * floor, P["lhole"] * floor * P["qh"] ** urgency, P["lpoint"] * floor
    walk.knob[15] = along(age, (P["share"], P["share"], P["share2"]))
    walk.knob[16] = P["trouble"] + urgency * (P["trouble2"] - P["trouble"])
