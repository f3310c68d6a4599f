"""An assignment, with what each unit would pay for each value. Moves keep those tables up to date.

    energy(unit, column) = clash[its cell, the column's class] + strain[unit, column]

`clash` sums the weights to the other cells' present values, and `strain` the penalties of the rules that the
column would break. All are integers, so that no sum drifts.
"""

import numpy as np
from numpy.typing import NDArray

from distapp._assign.graph import Graph, Level
from distapp._assign.rules import OTHER_CLASS
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import Rng
from distapp._jit.struct import Struct
from distapp._model.assignment import NO_VALUE, Values

MOST_PENALTY = 2**40  # above all that a unit can gain by breaking a rule
NOT_OFFERED = 2**60  # above any sum of penalties
_PADDING = 2  # a row of `clash` has a place for what is adjacent to its first and its last class


class Board(Struct):
    graph: Graph
    rng: Rng
    column: NDArray[np.int32]  # by unit; NO_VALUE until it is placed
    clash: NDArray[np.int64]
    strain: NDArray[np.int64]
    penalty: NDArray[np.int64]  # by rule
    moved: NDArray[np.int32]  # by cell: how many of its units are away from their values on air
    taken: NDArray[np.int32]  # scratch, by column

    broken: int  # pairs of units that break a rule, and units on a value that is not on offer
    cost: int
    changes: int  # cells that have moved
    least_penalty: int
    change_price: int  # what the first move of a cell on air pays
    steps: int

    best_column: NDArray[np.int32]
    best_broken: int
    best_cost: int
    best_changes: int


def new_board(level: Level, rng: Rng) -> Board:
    graph, cells = level.graph, len(level.offered)
    return Board(
        graph=graph,
        rng=rng,
        column=np.full(graph.units, NO_VALUE, np.int32),
        clash=np.zeros((cells, graph.classes + _PADDING), np.int64),
        strain=np.zeros((graph.units, graph.columns), np.int64),
        penalty=np.zeros(len(graph.least), np.int64),
        moved=np.zeros(cells, np.int32),
        taken=np.zeros(graph.columns, np.int32),
        best_column=np.full(graph.units, NO_VALUE, np.int32),
        change_price=1,
    )


def load(board: Board, level: Level, column: Values) -> None:
    """Work the tables out afresh, under the board's penalties. A unit with NO_VALUE is left out."""
    graph, column = level.graph, column.copy()
    np.multiply(~level.offered[graph.cell], NOT_OFFERED, out=board.strain)
    board.strain[graph.locked != 0] = NOT_OFFERED
    on_air = np.flatnonzero(graph.home != NO_VALUE)
    board.strain[on_air, graph.home[on_air]] = graph.home_barred[on_air].astype(np.int64) * MOST_PENALTY
    board.clash[:], board.moved[:], board.column[:] = 0, 0, NO_VALUE
    board.broken = board.cost = board.changes = 0
    board.best_column[:], board.best_broken = column, NOT_OFFERED
    _place_best(board)


@kernel
def _place_best(board: Board) -> None:
    for unit in range(board.graph.units):
        if board.best_column[unit] != NO_VALUE:
            move(board, unit, board.best_column[unit])


@inlined
def clash_row(board: Board, cell: int) -> int:
    return cell * (board.graph.classes + _PADDING) + 1


@inlined
def class_of(board: Board, column: int) -> int:
    return column if column < board.graph.classes else column % board.graph.classes


@inlined
def energy(board: Board, unit: int, column: int) -> int:
    clash = board.clash[clash_row(board, board.graph.cell[unit]) + class_of(board, column)]
    return clash + board.strain[unit * board.graph.columns + column]


@inlined
def breaks(board: Board, least: int, column: int, other_column: int) -> bool:
    if least == OTHER_CLASS:
        return class_of(board, column) == class_of(board, other_column)
    return abs(column - other_column) < least


@inlined
def add_strain(board: Board, unit: int, least: int, other_column: int, penalty: int) -> None:
    """Charge the unit for each column that breaks its rule with a unit at `other_column`."""
    strain, columns = board.strain, board.graph.columns
    if least == OTHER_CLASS:
        column, end, stride = class_of(board, other_column), columns, board.graph.classes
    else:
        column, end, stride = max(0, other_column - least + 1), min(columns, other_column + least), 1
    while column < end:
        strain[unit * columns + column] += penalty
        column += stride


@inlined
def count_change(board: Board, unit: int, old: int, new: int) -> None:
    home, cell = board.graph.home[unit], board.graph.cell[unit]
    if home != NO_VALUE:
        before = board.moved[cell]
        board.moved[cell] += int(new != home) - int(old != home and old != NO_VALUE)
        board.changes += int(board.moved[cell] > 0) - int(before > 0)
        board.broken += board.graph.home_barred[unit] * (int(new == home) - int(old == home))


@inlined
def _add_presence(board: Board, unit: int, column: int, sign: int) -> None:
    graph, clash, cell = board.graph, board.clash, board.graph.cell[unit]
    near, equal, adjacent, has_adjacent = graph.near, graph.equal, graph.adjacent, graph.has_adjacent
    width, first = graph.classes + _PADDING, clash_row(board, 0) + class_of(board, column)
    for entry in range(graph.near_start[cell], graph.near_start[cell + 1]):
        place = near[entry] * width + first
        clash[place] += sign * equal[entry]
        if has_adjacent:
            weight = sign * adjacent[entry]
            clash[place - 1] += weight
            clash[place + 1] += weight
    broken = 0
    for rule in range(graph.rule_start[unit], graph.rule_start[unit + 1]):
        other, least = graph.rule_unit[rule], graph.least[rule]
        add_strain(board, other, least, column, sign * board.penalty[rule])
        broken += (board.column[other] != NO_VALUE) & breaks(board, least, column, board.column[other])
    board.broken += sign * broken
    board.cost += sign * clash[cell * width + first]


@kernel
def move(board: Board, unit: int, new: int) -> None:
    old = board.column[unit]
    if old != NO_VALUE:
        _add_presence(board, unit, old, -1)
    _add_presence(board, unit, new, 1)
    board.column[unit] = new
    count_change(board, unit, old, new)


@inlined
def set_penalty(board: Board, unit: int, rule: int, penalty: int) -> None:
    graph, more = board.graph, penalty - board.penalty[rule]
    other, least = graph.rule_unit[rule], graph.least[rule]
    board.penalty[rule] = board.penalty[graph.twin[rule]] = penalty
    add_strain(board, other, least, board.column[unit], more)
    add_strain(board, unit, least, board.column[other], more)


@kernel
def keep_if_best(board: Board) -> None:
    if (board.broken, board.cost, board.changes) < (board.best_broken, board.best_cost, board.best_changes):
        board.best_broken, board.best_cost, board.best_changes = board.broken, board.cost, board.changes
        for unit in range(board.graph.units):
            board.best_column[unit] = board.column[unit]
