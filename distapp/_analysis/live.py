"""A plan that stays in the evaluator, so that an edit costs only what it touches."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.edit_rules import broken_locks, broken_rules
from distapp._analysis.edits import Step, edited, edits_between
from distapp._engine import rules
from distapp._engine.gene import EMPTY, to_genes
from distapp._engine.network import Network
from distapp._engine.state import ROWS_A_CHUNK, SHAPE_UNIT
from distapp._jit.compiler import compile_lock
from distapp._model.errors import InputError
from distapp._model.layout import to_layout
from distapp._model.plan import ANY_SECTOR, SECTOR, Antenna, Plan
from distapp._model.problem import Problem
from distapp._model.score import UNCOVERED, Coverage, Score
from distapp._model.units import CDB_PER_DB
from distapp._radio.interface import BEST, SERVER
from distapp._radio.lte.model import LOAD_MARGIN


class LiveNetwork:
    """The antennas keep their order in the slots, with gaps, so that a removal moves none of the others."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        self._network = Network(problem)
        self._state = self._network.state
        # The engine's rules tie the slots before this to the `existing` antennas.
        self._first_slot = self._state.limits.reserved
        self._slots = list(range(self._first_slot, self._first_slot + len(plan)))
        self._genes = to_genes(to_layout(problem.instance, plan)).tolist()
        with compile_lock():
            self._load()

    def check(self, step: Step) -> None:
        """Refuses a step that breaks a lock or a rule."""
        reason = next(broken_locks(step), None)
        if reason is None and not self._engine_allows(step):
            reason = next(broken_rules(self.problem, self.plan, step), None)
        if reason:
            raise InputError(reason)

    def apply(self, step: Step) -> None:
        """Whatever the rules say."""
        for edit in step:
            if edit.after is None:
                del self._slots[edit.index], self._genes[edit.index]
            elif edit.before is None:
                self._genes.insert(edit.index, self._gene(edit.after))
                self._make_room(edit.index)
            else:
                self._genes[edit.index] = self._gene(edit.after)
        self.plan = edited(self.plan, step)
        self._load()

    def become(self, plan: Plan) -> None:
        if plan is not self.plan:
            self.apply(edits_between(self.plan, plan))
            self.plan = plan

    def score(self) -> Score:
        """Without the figures that only `coverage` works out."""
        return self._network.score()

    def score_without(self, indices: Collection[int]) -> Score:
        """As if those antennas had failed."""
        genes = self._network.genes()
        genes[[self._slots[index] for index in indices]] = EMPTY
        try:
            self._network.load_genes(genes)
            return self.score()
        finally:
            self._load()

    def later_detail(self) -> Callable[[], Score]:
        """A function that gives the full score of the present plan, whatever has been edited by then."""
        genes = self._network.genes()

        def detail() -> Score:
            try:
                self._network.load_genes(genes)
                return self.coverage().score
            finally:
                self._load()

        return detail

    def coverage(self) -> Coverage:
        with compile_lock():
            return self._network.coverage()

    def quick_coverage(self) -> Coverage:
        """What the evaluator holds anyway: all but the interference by point and the rates."""
        state, slots, load = self._state, np.array(self._slots, np.intp), self.cell_load()
        server, best, score = state.top[:, SERVER], state.top[:, BEST], self.score()
        level_dbm = ((best.astype(np.float32) + state.floor_cdb) / CDB_PER_DB).astype(np.float32)
        level_dbm[best <= 0] = np.nan
        points = state.points[slots]
        if self.problem.instance.radio.carrier:
            score = replace(score, highest_load=float(load.max(initial=0)))
        return Coverage(
            score,
            self._index_of_slot()[np.where(server < 0, state.unserved_slot, server)],
            level_dbm,
            np.broadcast_to(np.float32(np.nan), server.shape),
            state.cell_traffic_micro[slots],
            load,
            state.load[slots] > state.capacity[slots],
            points,
            np.where(points > 0, state.cell_shape[slots] / SHAPE_UNIT, np.nan),
        )

    def cell_load(self) -> NDArray[np.float64]:
        """Under 4G and 5G it is summed in single precision, and within LOAD_MARGIN of the exact load."""
        carrier = self.problem.instance.radio.carrier
        full = carrier.max_load * (1 - LOAD_MARGIN) if carrier else 1
        return full * self._state.load[self._slots] / np.maximum(self._state.capacity[self._slots], 1)

    def heard_at(self, x_m: float, y_m: float) -> list[tuple[int, float]]:
        """Each audible antenna's index and level in dBm, strongest first. Only a service point hears any."""
        state, instance = self._state, self.problem.instance
        grid, points = instance.grid, instance.points
        row, col = (grid.north_m - y_m) // grid.mesh_m, (x_m - grid.west_m) // grid.mesh_m
        found = np.argwhere((points.row == row) & (points.col == col) & points.service)
        if not len(found):
            return []
        tile, lane = found[0]
        chunk, place = np.divmod(np.arange(state.depth[tile]), ROWS_A_CHUNK)
        rows = state.tile_rows[chunk, tile, place]
        indices, levels = self._index_of_slot()[state.row_slot[rows]], state.rows[rows, lane]
        heard = sorted(zip(indices.tolist(), levels.tolist(), strict=True), key=lambda pair: -pair[1])
        return [(index, (level + state.floor_cdb) / CDB_PER_DB) for index, level in heard if level > 0]

    def _index_of_slot(self) -> NDArray[np.int32]:
        index = np.full(self._state.unserved_slot + 1, UNCOVERED, np.int32)
        index[self._slots] = np.arange(len(self._slots))
        return index

    def _gene(self, antenna: Antenna) -> int:
        layout = to_layout(self.problem.instance, [antenna])
        layout[:, SECTOR] = ANY_SECTOR
        return int(to_genes(layout)[0])

    def _engine_allows(self, step: Step) -> bool:
        """It judges one antenna at a time, and gives no reason."""
        if len(step) != 1:
            return False
        edit = step[0]
        slot = self._slots[edit.index] if edit.before else max(self._state.slots_used, self._first_slot)
        gene = self._gene(edit.after) if edit.after else EMPTY
        return slot < self._state.unserved_slot and bool(rules.allowed(self._state, slot, gene))

    def _make_room(self, index: int) -> None:
        slots = self._slots
        slots.insert(index, slots[index - 1] + 1 if index else self._first_slot)
        while index + 1 < len(slots) and slots[index + 1] == slots[index]:
            index += 1
            slots[index] += 1
        if slots[-1] >= self._state.unserved_slot:
            slots[:] = range(self._first_slot, self._first_slot + len(slots))

    def _load(self) -> None:
        genes = np.full(self._slots[-1] + 1 if self._slots else 0, EMPTY)
        genes[self._slots] = self._genes
        self._network.load_genes(genes)
