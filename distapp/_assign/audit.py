"""What an assignment breaks and pays, worked out afresh and by name. Units without a value are left out."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from distapp._assign.rules import (
    OTHER_CLASS,
    Indices,
    neighbours,
    on_offer,
    pairs_within,
    separations,
    unit_pairs,
)
from distapp._model.assignment import NO_VALUE, AssignProblem, Clash, Values


def audit(problem: AssignProblem, values: Values) -> tuple[Clash, ...]:
    """The broken rules, and then the weights from the heaviest down. Each row of relations counts alone."""
    found = [*_outside_pool(problem, values), *_too_close(problem, values), *_paid(problem, values)]
    if not problem.channels:
        found += _confusions(problem, values)
    return tuple(sorted(found, key=lambda clash: (not clash.is_broken, -clash.weight)))


def cost_of(clashes: Iterable[Clash]) -> float:
    return math.fsum(clash.weight for clash in clashes)


def broken_of(clashes: Iterable[Clash]) -> int:
    return sum(clash.is_broken for clash in clashes)


def _distance(problem: AssignProblem, values: Values, unit: Indices, other: Indices, modulo: bool) -> Indices:
    """Far for a pair that lacks a value."""
    distance = abs(values[unit] - values[other])
    is_whole = (values[unit] != NO_VALUE) & (values[other] != NO_VALUE)
    return np.where(is_whole, distance % problem.modulus if modulo else distance, np.iinfo(np.int16).max)


def _named(problem: AssignProblem, values: Values, units: Indices) -> list[tuple[str, int]]:
    cells = problem.cell_of[units].tolist()
    return [(problem.cells[cell], value) for cell, value in zip(cells, values[units].tolist(), strict=True)]


def _outside_pool(problem: AssignProblem, values: Values) -> Iterator[Clash]:
    distinct, place = np.unique(values, return_inverse=True)
    outside = ~on_offer(problem, distinct)[problem.cell_of, place] & (values != NO_VALUE)
    return (Clash("pool", *own) for own in _named(problem, values, np.flatnonzero(outside)))


def _too_close(problem: AssignProblem, values: Values) -> Iterator[Clash]:
    for kind, unit, other, least in separations(problem):
        modulo = bool((least == OTHER_CLASS).any())
        hit = _distance(problem, values, unit, other, modulo) < (1 if modulo else least)
        ends = _named(problem, values, unit[hit]), _named(problem, values, other[hit])
        yield from (Clash(kind, *own, *theirs) for own, theirs in zip(*ends, strict=True))


def _confusions(problem: AssignProblem, values: Values) -> Iterator[Clash]:
    via, neighbour = neighbours(problem).nonzero()
    via, neighbour = via[values[neighbour] != NO_VALUE], neighbour[values[neighbour] != NO_VALUE]
    one, other = pairs_within(via.astype(np.int64) * (values.max() + 1) + values[neighbour])
    ends = _named(problem, values, neighbour[one]), _named(problem, values, neighbour[other])
    for own, theirs, cell in zip(*ends, via[one].tolist(), strict=True):
        yield Clash("confusion", *own, *theirs, via=problem.cells[cell])


def _paid(problem: AssignProblem, values: Values) -> Iterator[Clash]:
    relations = problem.relations
    row, unit, other = unit_pairs(problem, relations.cell, relations.other)
    distance = _distance(problem, values, unit, other, not problem.channels)
    for kind, apart, weights in ("clash", 0, relations.weight), ("adjacent", 1, relations.adjacent_weight):
        hit = (distance == apart) & (weights[row] > 0)
        ends = _named(problem, values, unit[hit]), _named(problem, values, other[hit])
        for own, theirs, weight in zip(*ends, weights[row[hit]].tolist(), strict=True):
            yield Clash(kind, *own, *theirs, weight)
