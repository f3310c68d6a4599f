"""Small random problems, and their scores by the referee."""

from dataclasses import replace

import numpy as np

from distapp._formats.cost259 import write_scenario
from distapp._model.assignment import NO_VALUE, RULES, AssignProblem, ChannelRules, OnAir, Relations
from distapp._model.carrier import Carrier
from tools import referee_assign

CARRIERS = Carrier(name="L", frequency_mhz=900), Carrier("nr", name="N", frequency_mhz=1800, extra_loss_db=5)


def random_problem(seed, gsm, cells=14, rows=50, ruled=0.3):
    """Its rows repeat, and its pool has gaps."""
    rng = np.random.default_rng(seed)
    cell = rng.integers(cells, size=rows, dtype=np.int32)
    other = (cell + rng.integers(1, cells, size=rows, dtype=np.int32)) % cells
    rule = (rng.choice([2] if gsm else [1, 2, 2, 3], rows) * (rng.random(rows) < ruled)).astype(np.int8)
    weight, adjacent = rng.random((2, rows)).round(3) * (rng.random((2, rows)) < 0.8)
    separation = (rng.integers(4, size=rows) * (rng.random(rows) < ruled / 2) * gsm).astype(np.int16)
    relations = Relations(cell, other, weight, rule, adjacent * gsm / 4, separation)
    names = tuple(f"C{number}" for number in range(cells))
    if not gsm:
        return AssignProblem(names, relations, (*range(1, 11), *range(40, 47)), 3 + seed % 2)
    rules = ChannelRules(
        rng.integers(1, 4, cells, dtype=np.int32),
        tuple(f"S{number // 2}" for number in range(cells)),
        handover=(2, 1, 3, 1),
        blocked={1: frozenset({5, 6, 33})},
    )
    return AssignProblem(names, relations, (*range(3, 18), *range(30, 44)), channels=rules)


def with_values_on_air(problem, seed, most_changes=None):
    """Two cells are new, and two are locked."""
    values = np.random.default_rng(seed).choice(problem.pool, len(problem.cell_of)).astype(np.int32)
    values[problem.cell_of >= len(problem.cells) - 2] = NO_VALUE
    return replace(problem, on_air=OnAir(values, np.isin(range(len(problem.cells)), (0, 4)), most_changes))


def refereed(problem, values, scratch):
    by_name = dict(zip(problem.cells, problem.by_cell(values), strict=True))
    if problem.channels:
        write_scenario(scratch / "refereed.scen", problem)
        return referee_assign.score_channels((scratch / "refereed.scen").read_text(), by_name)
    relations, names = problem.relations, problem.cells
    columns = zip(relations.cell, relations.other, relations.weight, relations.rule, strict=True)
    rows = [{"cell": names[a], "other": names[b], "weight": w, "rule": RULES[r]} for a, b, w, r in columns]
    return referee_assign.score_identities(
        rows, {name: own[0] for name, own in by_name.items()}, problem.modulus
    )
