"""A problem as the search sees it: whole weights, and values that are numbered from 0.

The search's values are *columns*. A column's class is its number modulo `classes`, and weights are paid
between equal or adjacent classes. Under GSM each column is a class of its own.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from distapp._assign.rules import OTHER_CLASS, Indices, least_distances, on_offer, unit_pairs
from distapp._model.assignment import NO_VALUE, AssignProblem, Values

HEAVIEST_CELL = 2**36  # weights are scaled so that no unit can pay more than this
HEAVY_PARTNERS = 6  # a unit may swap with those of this many of its cell's heaviest relations


@dataclass(frozen=True, eq=False)
class Graph:
    """Each `_start` array cuts those after it into one run for each cell or unit."""

    units: int
    columns: int
    classes: int
    most_changes: int
    has_adjacent: int
    cell: NDArray[np.int32]  # by unit
    home: NDArray[np.int32]  # by unit: its column on air, or NO_VALUE
    home_barred: NDArray[np.int8]  # by unit: that column is not on offer
    locked: NDArray[np.int8]  # by unit

    near_start: NDArray[np.int64]  # by cell: the cells that it shares a weight with
    near: NDArray[np.int32]
    equal: NDArray[np.int64]
    adjacent: NDArray[np.int64]

    rule_start: NDArray[np.int64]  # by unit: the units that it must keep away from
    rule_unit: NDArray[np.int32]
    least: NDArray[np.int16]
    twin: NDArray[np.int32]  # the same rule, as the other unit lists it

    partner_start: NDArray[np.int64]  # by unit: the units that it may swap values with
    partner: NDArray[np.int32]
    partner_near: NDArray[np.int32]  # this and the next are -1 where the two have none
    partner_rule: NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Level:
    """A graph with what is needed outside the kernels."""

    graph: Graph
    value_of: Values  # by column; NO_VALUE in a gap of the spectrum
    offered: NDArray[np.bool_]  # by cell and column
    weight_unit: float  # what a whole weight of 1 stands for


def levels(problem: AssignProblem) -> tuple[Level, ...]:
    """The whole problem, and before it that of the PCIs' classes alone, where that can be solved first.

    A limit on changes counts PCIs and not classes, so it leaves only the whole.
    """
    on_air, rules = problem.on_air, least_distances(problem)
    held = on_air.values if on_air else np.full(len(problem.cell_of), NO_VALUE, np.int32)
    value_of = _columns(problem, held, int(rules.data.max(initial=0)))
    column_of = np.full(value_of.max() + 2, NO_VALUE, np.int32)
    column_of[value_of[value_of >= 0]] = np.flatnonzero(value_of >= 0)
    whole = _level(problem, rules, value_of, on_offer(problem, value_of), column_of[held])
    if problem.channels or whole.graph.most_changes < len(problem.cells):
        return (whole,)
    modulus, apart = problem.modulus, rules.copy()
    apart.data[apart.data != OTHER_CLASS] = 0
    apart.eliminate_zeros()
    offered = np.asarray(whole.offered.reshape(len(problem.cells), -1, modulus).any(axis=1))
    home = np.where(held == NO_VALUE, NO_VALUE, held % modulus)
    return _level(problem, apart, np.arange(modulus, dtype=np.int32), offered, home), whole


def _columns(problem: AssignProblem, held: Values, widest_rule: int) -> Values:
    """What is in no use is left out, as far as classes and distances stay what they are."""
    used = np.union1d(problem.pool, held[held != NO_VALUE])
    if modulus := problem.modulus:
        return (np.unique(used // modulus)[:, None] * modulus + np.arange(modulus)).ravel().astype(np.int32)
    column = np.concatenate([[0], np.cumsum(np.minimum(np.diff(used), max(2, widest_rule)))])
    value_of = np.full(column[-1] + 1, NO_VALUE, np.int32)
    value_of[column] = used
    return value_of


def _level(
    problem: AssignProblem,
    rules: sparse.csr_array,
    value_of: Values,
    offered: NDArray[np.bool_],
    home: Values,
) -> Level:
    on_air, cell_of, units = problem.on_air, problem.cell_of, len(problem.cell_of)
    near = _weights(problem)
    heaviest = float((abs(near.real) + abs(near.imag)).dot(np.diff(problem.first_unit)).max())
    weight_unit = heaviest / HEAVIEST_CELL or 1.0
    partners = _partners(problem, near, rules)
    unit = _rows(partners)
    limit = on_air.most_changes if on_air else None
    graph = Graph(
        units=units,
        columns=len(value_of),
        classes=problem.modulus or len(value_of),
        most_changes=units + 1 if limit is None else min(limit, units + 1),
        has_adjacent=int(near.data.imag.any()),
        cell=cell_of,
        home=home.astype(np.int32),
        home_barred=((home != NO_VALUE) & ~offered[cell_of, home]).astype(np.int8),
        locked=(on_air.locked[cell_of] if on_air else np.zeros(units)).astype(np.int8),
        near_start=near.indptr.astype(np.int64),
        near=near.indices.astype(np.int32),
        equal=np.ceil(near.data.real / weight_unit).astype(np.int64),
        adjacent=np.ceil(near.data.imag / weight_unit).astype(np.int64),
        rule_start=rules.indptr.astype(np.int64),
        rule_unit=rules.indices.astype(np.int32),
        least=rules.data,
        # The matrix is symmetric, so its entries by column are the twins of its entries by row.
        twin=_numbered(rules).tocsc().data - 1,
        partner_start=partners.indptr.astype(np.int64),
        partner=partners.indices.astype(np.int32),
        partner_near=_entries(near, cell_of[unit], cell_of[partners.indices]),
        partner_rule=_entries(rules, unit, partners.indices),
    )
    return Level(graph, value_of, offered, weight_unit)


def _weights(problem: AssignProblem) -> sparse.csr_array:
    """By two cells, summed over both directions. The imaginary part is the weight of adjacent channels."""
    relations, count = problem.relations, len(problem.cells)
    both = relations.weight + 1j * relations.adjacent_weight
    directed = sparse.csr_array((both, (relations.cell, relations.other)), (count, count))
    near = (directed + directed.T).tocsr()
    near.eliminate_zeros()
    near.sort_indices()
    return near


def _partners(problem: AssignProblem, near: sparse.csr_array, rules: sparse.csr_array) -> sparse.csr_array:
    """The pairs that are too dear to pass through one value, so that only a swap exchanges theirs."""
    cell = _rows(near)
    order = np.lexsort((-near.data.real, cell))
    heavy = order[np.arange(len(order)) - near.indptr[cell] < HEAVY_PARTNERS]
    _, unit, other = unit_pairs(problem, cell[heavy], near.indices[heavy])
    ruled = rules if problem.channels else rules == OTHER_CLASS
    return (
        sparse.csr_array((np.ones(len(unit), bool), (unit, other)), rules.shape) + ruled.astype(bool)
    ).tocsr()


def _rows(matrix: sparse.csr_array) -> Indices:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _numbered(matrix: sparse.csr_array) -> sparse.csr_array:
    numbers = np.arange(1, matrix.nnz + 1, dtype=np.int32)
    return sparse.csr_array((numbers, matrix.indices, matrix.indptr), matrix.shape)


def _entries(matrix: sparse.csr_array, row: Indices, column: Indices) -> NDArray[np.int32]:
    return _numbered(matrix)[row, column] - 1 if len(row) else np.zeros(0, np.int32)
