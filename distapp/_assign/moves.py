"""The compiled search: annealing in sweeps over the units, with a penalty of its own for each rule.

A step draws a new value for one unit, and then tries one swap. Rules may be broken on the way. After each
sweep the penalty of each broken rule rises, and all slowly fall again, so that each settles where its rule
only just holds: the breakout method (Morris, AAAI 1993), with forgetting.
"""

import math

from distapp._assign.board import (
    MOST_PENALTY,
    NOT_OFFERED,
    Board,
    breaks,
    clash_row,
    class_of,
    count_change,
    energy,
    keep_if_best,
    move,
    set_penalty,
)
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import below, uniform
from distapp._model.assignment import NO_VALUE

SWEEPS_A_FALL = 32  # a fall visits every rule, so it is made seldom and in one go
PRICE_STEP = 0.1  # the share by which the price of a change follows the limit on changes, each sweep
MOST_PRICE = 2**52
HOPELESS_TEMPERATURES = 16  # a swap that costs more needs no draw


@kernel
def anneal(board: Board, steps: int, temperature: float, rise: float, fall: float) -> None:
    """Each sweep a broken rule's penalty gains the share `rise`, and every penalty loses the share `fall`."""
    units, locked = board.graph.units, board.graph.locked
    unit = board.steps % units
    for _ in range(steps):
        if not locked[unit]:
            _redraw(board, unit, temperature)
            _try_swap(board, unit, temperature)
        unit += 1
        board.steps += 1
        if unit == units:
            unit = 0
            keep_if_best(board)
            _raise_penalties(board, rise)
            _follow_limit(board)
            if fall and board.steps // units % SWEEPS_A_FALL == 0:
                _lower_penalties(board, (1 - fall) ** SWEEPS_A_FALL)


@inlined
def _allowance(board: Board, temperature: float) -> int:
    """Accepting any rise up to this is Metropolis's rule."""
    return int(-temperature * math.log(1 - uniform(board.rng)))


@inlined
def _redraw(board: Board, unit: int, temperature: float) -> None:
    """Slice sampling (Neal, Ann. Statist. 31, 2003): any other column that is within the allowance."""
    graph, old = board.graph, board.column[unit]
    cell, home, present = graph.cell[unit], graph.home[unit], energy(board, unit, old)
    limit = present + _allowance(board, temperature)
    if home != NO_VALUE and board.moved[cell] == int(old != home):
        if old == home:
            if board.changes >= graph.most_changes:
                return
            limit -= board.change_price
        elif not graph.home_barred[unit] and energy(board, unit, home) - board.change_price <= limit:
            move(board, unit, home)
            return

    clash, strain, classes = board.clash, board.strain, graph.classes
    clashes, strains = clash_row(board, cell), unit * graph.columns
    count, first = -int(present <= limit), 0
    while first < graph.columns:
        for kind in range(classes):
            count += clash[clashes + kind] + strain[strains + first + kind] <= limit
        first += classes
    if not count:
        return
    skipped, new, kind = below(board.rng, count), -1, -1
    while skipped >= 0:
        new += 1
        kind = kind + 1 if kind + 1 < classes else 0
        skipped -= (clash[clashes + kind] + strain[strains + new] <= limit) & (new != old)
    if strain[strains + old] or kind != class_of(board, old):  # otherwise there is nothing to gain
        move(board, unit, new)


@inlined
def swap_change(board: Board, unit: int, entry: int) -> int:
    """What the energy gains if the unit and one of its partners exchange their columns."""
    graph = board.graph
    other, near, rule = graph.partner[entry], graph.partner_near[entry], graph.partner_rule[entry]
    own, theirs = board.column[unit], board.column[other]
    change = energy(board, unit, theirs) - energy(board, unit, own)
    change += energy(board, other, own) - energy(board, other, theirs)
    # The tables take the other to stay put, so each holds the pair's cost at equal columns.
    distance = abs(class_of(board, own) - class_of(board, theirs))
    if near >= 0 and distance:
        change -= 2 * (graph.equal[near] - graph.adjacent[near] * (distance == 1))
    if rule >= 0 and not breaks(board, graph.least[rule], own, theirs):
        change -= 2 * board.penalty[rule]
    return change


@inlined
def _try_swap(board: Board, unit: int, temperature: float) -> None:
    graph = board.graph
    first, end = graph.partner_start[unit], graph.partner_start[unit + 1]
    if first == end:
        return
    entry = first + below(board.rng, end - first)
    other = graph.partner[entry]
    own, theirs = board.column[unit], board.column[other]
    if class_of(board, own) == class_of(board, theirs):
        return
    change = swap_change(board, unit, entry)
    if graph.home[unit] != NO_VALUE or graph.home[other] != NO_VALUE:
        before = board.changes
        count_change(board, unit, own, theirs)
        count_change(board, other, theirs, own)
        after = board.changes
        count_change(board, other, own, theirs)
        count_change(board, unit, theirs, own)
        change += NOT_OFFERED if after > graph.most_changes else (after - before) * board.change_price
    if change <= HOPELESS_TEMPERATURES * temperature and change <= _allowance(board, temperature):
        move(board, unit, theirs)
        move(board, other, own)


@inlined
def _raise_penalties(board: Board, rise: float) -> None:
    graph = board.graph
    for unit in range(graph.units if board.broken else 0):
        column = board.column[unit]
        if board.strain[unit * graph.columns + column]:
            for rule in range(graph.rule_start[unit], graph.rule_start[unit + 1]):
                other = graph.rule_unit[rule]
                if other > unit and breaks(board, graph.least[rule], column, board.column[other]):
                    set_penalty(
                        board, unit, rule, min(MOST_PENALTY, int(board.penalty[rule] * (1 + rise)) + 1)
                    )


@inlined
def _lower_penalties(board: Board, kept: float) -> None:
    graph = board.graph
    for unit in range(graph.units):
        for rule in range(graph.rule_start[unit], graph.rule_start[unit + 1]):
            if board.penalty[rule] > board.least_penalty and graph.rule_unit[rule] > unit:
                set_penalty(board, unit, rule, max(board.least_penalty, int(board.penalty[rule] * kept)))


@inlined
def _follow_limit(board: Board) -> None:
    """The price settles where the changes are just used up, so that they go where they gain most."""
    if board.changes >= board.graph.most_changes:
        board.change_price = min(MOST_PRICE, int(board.change_price * (1 + PRICE_STEP)) + 1)
    else:
        board.change_price = max(1, int(board.change_price * (1 - PRICE_STEP)))


@kernel
def place(board: Board, unit: int, first: int, stride: int) -> None:
    """Give a unit the cheapest of the columns `first`, `first + stride` and so on.

    Of equals it takes its own on air, or else one that no related cell has, or else any.
    """
    graph, cell = board.graph, board.graph.cell[unit]
    if graph.classes < graph.columns:  # PCIs, so that a cell is a unit
        for entry in range(graph.near_start[cell], graph.near_start[cell + 1]):
            if board.column[graph.near[entry]] != NO_VALUE:
                board.taken[board.column[graph.near[entry]]] = unit + 1
    least, chosen, equals = (2 * NOT_OFFERED, 0), first, 0
    for column in range(first, graph.columns, stride):
        dislike = 0 if column == graph.home[unit] else 1 + int(board.taken[column] == unit + 1)
        standing = energy(board, unit, column), dislike
        if standing < least:
            least, chosen, equals = standing, column, 1
        elif standing == least:
            equals += 1
            chosen = chosen if below(board.rng, equals) else column
    move(board, unit, chosen)


@kernel
def place_rest(board: Board, in_classes: bool) -> None:
    """Place the units that have no column; if `in_classes`, each within the class in `best_column`."""
    graph = board.graph
    for column in range(graph.columns):
        board.taken[column] = 0
    # Locked units go first, and then those that may keep their value on air.
    for turn in range(3):
        for unit in range(graph.units):
            first, stride = (board.best_column[unit], graph.classes) if in_classes else (0, 1)
            may_stay = graph.home[unit] != NO_VALUE and graph.home[unit] % stride == first
            if board.column[unit] == NO_VALUE and turn == (0 if graph.locked[unit] else 2 - int(may_stay)):
                place(board, unit, first, stride)
    keep_if_best(board)
