"""A problem's rules and weights, spelled out for pairs of units."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from distapp._model.assignment import APART, DISTINCT, NEIGHBOUR, AssignProblem

OTHER_CLASS = -1  # in place of a separation: the two values differ modulo the modulus
Indices = NDArray[np.integer]


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanPcis(AssignProblem):
    """The cells of a plan's carriers. No relation joins two carriers, but they share `most_changes`."""

    highest: Indices  # by cell: the last PCI of its technology


class Separations(NamedTuple):
    """Each pair of units keeps its values at least `least` apart. One that is listed twice counts twice."""

    kind: str
    unit: Indices
    other: Indices
    least: Indices


def unit_pairs(problem: AssignProblem, cell: Indices, other: Indices) -> tuple[Indices, Indices, Indices]:
    """Each unit of a `cell` with each of its `other`: the row that they come from, and the two units."""
    first, counts = problem.first_unit, np.diff(problem.first_unit)
    sizes = counts[cell] * counts[other]
    row = np.repeat(np.arange(len(cell)), sizes)
    own, others = np.divmod(np.arange(len(row)) - (np.cumsum(sizes) - sizes)[row], counts[other][row])
    return row, first[cell][row] + own, first[other][row] + others


def pairs_within(group: Indices) -> tuple[Indices, Indices]:
    """Every two places that hold the same number, the lower place first."""
    order = np.argsort(group, kind="stable")
    later = np.searchsorted(group[order], group[order], side="right") - np.arange(len(group)) - 1
    one = np.repeat(np.arange(len(group)), later)
    step = np.arange(len(one)) - (np.cumsum(later) - later)[one] + 1
    return order[one], order[one + step]


def separations(problem: AssignProblem) -> Iterator[Separations]:
    """All the rules between two units, but for confusion, which is a matter of three."""
    relations, channels = problem.relations, problem.channels
    if channels is None:
        for kind, rules, least in ("collision", (DISTINCT, NEIGHBOUR), 1), ("apart", (APART,), OTHER_CLASS):
            rows = np.flatnonzero(np.isin(relations.rule, rules))
            yield Separations(kind, relations.cell[rows], relations.other[rows], np.full(len(rows), least))
        return
    unit, other = pairs_within(problem.cell_of)
    yield Separations("separation", unit, other, np.full(len(unit), channels.within_cell))
    _, unit, other = unit_pairs(problem, *pairs_within(np.unique(channels.site, return_inverse=True)[1]))
    yield Separations("separation", unit, other, np.full(len(unit), channels.within_site))

    rows = np.flatnonzero((relations.rule == NEIGHBOUR) | (relations.separation > 0))
    row, unit, other = unit_pairs(problem, relations.cell[rows], relations.other[rows])
    is_traffic = np.arange(len(problem.cell_of)) > problem.first_unit[problem.cell_of]
    handover = np.array(channels.handover)[2 * is_traffic[unit] + is_traffic[other]]
    handover *= relations.rule[rows][row] == NEIGHBOUR
    yield Separations("separation", unit, other, np.maximum(relations.separation[rows][row], handover))


def neighbours(problem: AssignProblem) -> sparse.csr_array:
    """True at (cell, each of its neighbours)."""
    relations, count = problem.relations, len(problem.cells)
    rows = relations.rule == NEIGHBOUR
    places = relations.cell[rows], relations.other[rows]
    return sparse.csr_array((np.ones(rows.sum(), bool), places), (count, count))


def least_distances(problem: AssignProblem) -> sparse.csr_array:
    """By two units, either way round: the strictest of their rules, confusion included."""
    count, strictest = len(problem.cell_of), np.iinfo(np.int16).max
    matrix = sparse.csr_array((count, count), dtype=np.int16)
    for _, unit, other, least in separations(problem):
        for distance in np.unique(least[least != 0]).tolist():
            rows = least == distance
            listed = sparse.csr_array((np.ones(rows.sum(), bool), (unit[rows], other[rows])), matrix.shape)
            matrix = matrix.maximum(listed * np.int16(strictest if distance == OTHER_CLASS else distance))
    matrix = matrix.maximum(matrix.T)
    if not problem.channels:
        listed = neighbours(problem)
        shared = sparse.triu(listed.T @ listed, 1, format="csr")
        matrix = matrix.maximum((shared + shared.T).astype(np.int16))
    matrix.data[matrix.data == strictest] = OTHER_CLASS
    matrix.sort_indices()
    return matrix


def on_offer(problem: AssignProblem, values: Indices) -> NDArray[np.bool_]:
    """By cell and each of `values`. The pool is for new values, so a locked cell's own are always in it."""
    offered = np.tile(np.isin(values, problem.pool), (len(problem.cells), 1))
    if isinstance(problem, PlanPcis):
        offered &= values <= problem.highest[:, None]
    if on_air := problem.on_air:
        for unit in np.flatnonzero(on_air.locked[problem.cell_of]).tolist():
            offered[problem.cell_of[unit]] |= values == on_air.values[unit]
    for cell, blocked in problem.channels.blocked.items() if problem.channels else ():
        offered[cell] &= ~np.isin(values, list(blocked))
    return offered
