"""One island's search: a pilot that finds the scale of the weights, and then one long cooling.

PCIs are searched as classes modulo the modulus, which are all that the cost depends on, and are coloured
within their classes afterwards. Once a colouring fails, the island searches the PCIs themselves.
"""

import math

import numpy as np

from distapp._assign import graph
from distapp._assign.board import MOST_PENALTY, Board, load, new_board
from distapp._assign.graph import HEAVIEST_CELL, Level
from distapp._assign.moves import anneal, place_rest
from distapp._jit.compiler import compile_lock
from distapp._jit.rng import seeded
from distapp._model.assignment import NO_VALUE, AssignProblem, Relations, Values

# Temperatures and the least penalty are shares of the scale: what a unit that pays anything pays on average.
HOT, COLD = 0.6, 0.055
LEAST_PENALTY = 1.5
RISE = 0.02
# A penalty's fall as a share of its rise, and so the share of the time for which a tight rule is broken.
HOT_FALL, COLD_FALL = 0.002, 0.0003
PILOTS, PILOT_SWEEPS, PILOT_HOT, PILOT_COLD = 2, 100, 1.0, 0.03
QUENCH_SWEEPS, QUENCH_RISE = 40, 0.5
SWEEPS_A_QUENCH = 600
LAST_SHARE = 0.98  # of the cooling; from there on every epoch ends in a quench
MIGRATION_SHARE = 0.7  # before it, the order of two islands says little about their ends
FIRST_CYCLE_SWEEPS = 1000  # a run with no set end cools again and again, for twice as long each time

Standing = tuple[int, int, int]  # broken rules, cost and changes; lower is better


class Annealing:
    """`best` is by unit, in columns of the last of the `levels`."""

    def __init__(self, levels: tuple[Level, ...], seed: int, island: int) -> None:
        self._levels, self._rng = levels, seeded(seed, island)
        self._boards = [new_board(level, self._rng) for level in levels]
        self._level = self.steps = self._quenched_at = 0
        self._share, self._scale = 0.0, float(HEAVIEST_CELL)
        for board, level in zip(self._boards, levels, strict=True):
            board.penalty[:] = MOST_PENALTY
            load(board, level, level.graph.home)
            place_rest(board, False)
        self.best, self.standing = self._boards[-1].column.copy(), _standing(self._boards[-1])
        self._rescale()
        self._quench()
        for _ in range(PILOTS):
            for heat in np.geomspace(PILOT_HOT, PILOT_COLD, PILOT_SWEEPS).tolist():
                anneal(self._board, len(self.best), heat * self._scale, QUENCH_RISE, 0.0)
            self._quench()
            self._rescale()

    @property
    def is_perfect(self) -> bool:
        return self.standing[:2] == (0, 0)

    def run(self, steps: int, progress: float | None) -> bool:
        """`progress` is the share of the one cooling that is spent, or None for one cooling after another.

        Says whether one of those has just ended.
        """
        has_ended = False
        if progress is None:
            progress = 2 ** (math.log2(1 + self.steps / len(self.best) / FIRST_CYCLE_SWEEPS) % 1) - 1
            if has_ended := progress < self._share:
                self._quench()
        self._share = progress
        temperature = self._scale * HOT * (COLD / HOT) ** progress
        anneal(self._board, steps, temperature, RISE, RISE * HOT_FALL * (COLD_FALL / HOT_FALL) ** progress)
        self.steps += steps
        return has_ended

    def take_stock(self, is_last: bool) -> None:
        """Bring `best` up to date, unless that was done so lately that it would slow the search."""
        is_due = self.steps >= self._quenched_at + SWEEPS_A_QUENCH * len(self.best)
        if is_last or is_due or self._share >= LAST_SHARE:
            self._quench()

    def receive(self, column: Values, standing: Standing) -> bool:
        """Late in a cooling, go on from another island's assignment if it beats all of this one's."""
        if standing >= self.standing or (self._share < MIGRATION_SHARE and standing[:2] != (0, 0)):
            return False
        self.best, self.standing = column.copy(), standing
        load(self._board, self._levels[self._level], column % self._levels[self._level].graph.columns)
        return True

    def saved(self) -> dict[str, np.ndarray]:
        board = self._board
        raised = np.flatnonzero(board.penalty != board.least_penalty)
        return board.saved("board", "column", "best_column") | {
            "counts": np.array([self._level, self.steps, self._quenched_at, self._rng.state, *self.standing]),
            "heat": np.array([self._share, self._scale]),
            "best": self.best.copy(),
            "penalties": np.array([raised, board.penalty[raised]]),
        }

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        self._level, self.steps, self._quenched_at, self._rng.state, *standing = saved["counts"].tolist()
        self._share, self._scale = saved["heat"].tolist()
        self.best, self.standing, board = saved["best"].copy(), tuple(standing), self._board
        board.restore("board", saved, "column")
        board.penalty[:] = board.least_penalty
        board.penalty[saved["penalties"][0]] = saved["penalties"][1]
        load(board, self._levels[self._level], board.column)
        board.restore("board", saved, "best_column")

    @property
    def _board(self) -> Board:
        return self._boards[self._level]

    def _rescale(self) -> None:
        board, level = self._board, self._levels[self._level]
        paid = board.clash[level.graph.cell, board.column % level.graph.classes + 1]
        self._scale = float(paid[paid > 0].mean()) if paid.any() else self._scale
        self._begin_at(board.column)

    def _begin_at(self, column: Values) -> None:
        board = self._board
        board.penalty[:] = board.least_penalty = max(1, int(LEAST_PENALTY * self._scale))
        load(board, self._levels[self._level], column)

    def _quench(self) -> None:
        """Find a local optimum below the present assignment, and then go back to that assignment."""
        board, self._quenched_at = self._board, self.steps
        column, penalty, price = board.column.copy(), board.penalty.copy(), board.change_price
        anneal(board, QUENCH_SWEEPS * len(column), 0.0, QUENCH_RISE, 0.0)
        found, standing = board.best_column.copy(), _standing(board)
        board.penalty[:], board.change_price = penalty, price
        load(board, self._levels[self._level], column)
        if board is not self._boards[-1]:
            if standing[:2] > self.standing[:2]:
                return
            found, standing = self._coloured(found, standing)
        if standing < self.standing:
            self.best, self.standing = found, standing

    def _coloured(self, classes: Values, hoped: Standing) -> tuple[Values, Standing]:
        whole = self._boards[-1]
        whole.penalty[:], whole.steps = MOST_PENALTY, 0
        load(whole, self._levels[-1], np.full_like(classes, NO_VALUE))
        whole.best_column[:] = classes
        place_rest(whole, True)
        if whole.broken > hoped[0]:
            anneal(whole, QUENCH_SWEEPS * len(classes), 0.0, QUENCH_RISE, 0.0)
        found, standing = whole.best_column.copy(), _standing(whole)
        if standing[:2] > hoped[:2]:
            self._level = len(self._levels) - 1
            self._begin_at(found)
        return found, standing


def _standing(board: Board) -> Standing:
    return board.best_broken, board.best_cost, board.best_changes


def warm_up() -> None:
    """Compile the kernels, or read them from the cache, on two cells."""
    cell, other = np.array([[0], [1]], np.int32)
    relations = Relations(cell, other, np.ones(1), np.zeros(1, np.int8), np.zeros(1), np.zeros(1, np.int16))
    with compile_lock():
        Annealing(graph.levels(AssignProblem(("a", "b"), relations, (0, 1), modulus=2)), 0, 0)
