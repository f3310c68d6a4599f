"""A network as Python sees it."""

import numpy as np
from numpy.typing import NDArray

from distapp._engine.allocate import empty_state
from distapp._engine.commit import apply
from distapp._engine.gene import EMPTY, from_genes, to_genes
from distapp._engine.journal import unmark
from distapp._engine.record import Record, blank_record, keep
from distapp._engine.state import COST_UNIT, ROWS_A_CHUNK, SHAPE_UNIT
from distapp._model.errors import InputError
from distapp._model.plan import MOUNT, Layout
from distapp._model.problem import Problem
from distapp._model.score import UNCOVERED, Coverage, Score
from distapp._model.units import CDB_PER_DB
from distapp._radio.interface import BEST, SERVER, Heard


class Network:
    """Starts empty. Its score is exact after every change, and does not depend on the way there."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.state, self.radio = empty_state(problem)
        self._present = blank_record(self.state)

    def genes(self) -> NDArray[np.int64]:
        return self.state.gene[: self.state.slots_used].copy()

    def layout(self) -> Layout:
        return from_genes(self.genes())

    def sites_of(self, genes: NDArray[np.int64]) -> NDArray[np.int32]:
        """NO_SITE for an empty slot."""
        return self.state.site_of_mount[from_genes(genes)[:, MOUNT] + 1]

    def load(self, layout: Layout) -> None:
        """Become `layout`, touching only the slots that differ. The planner's rules are not checked."""
        self.load_genes(to_genes(layout))

    def load_genes(self, genes: NDArray[np.int64]) -> None:
        state = self.state
        if len(genes) > state.unserved_slot:
            raise InputError(
                f"The plan has {len(genes)} antennas, and at most {state.unserved_slot} fit: split it."
            )
        wanted = np.full(max(len(genes), state.slots_used), EMPTY)
        wanted[: len(genes)] = genes
        present = state.gene[: len(wanted)]
        unmark(state)
        moved = from_genes(present)[:, MOUNT] != from_genes(wanted)[:, MOUNT]
        for slot in np.flatnonzero(moved & (present != EMPTY)).tolist():
            apply(state, slot, EMPTY)
        for slot in np.flatnonzero(present != wanted).tolist():
            apply(state, slot, int(wanted[slot]))

    def score(self) -> Score:
        keep(self._present, self.state)
        return self.score_of(self._present)

    def score_of(self, record: Record) -> Score:
        """The score of a network that this one has been."""
        state = self.state
        missed, missed_micro = (
            record.uncovered - state.unreachable,
            record.uncovered_micro - state.unreachable_micro,
        )
        shape = record.shape_sum / SHAPE_UNIT / max(record.cells, 1)
        interference = record.interference / CDB_PER_DB / state.service_points
        site_cost = record.site_cost / COST_UNIT
        return Score(
            sites=record.sites,
            antennas=record.antennas,
            interference=interference,
            shape=shape,
            uncovered=record.uncovered,
            overloaded=record.overloaded,
            traffic_hold=_share_left(record.uncovered_micro + record.overload_micro, state.total_micro),
            feasible=bool(record.feasible),
            cost=self.problem.weights.cost(site_cost, interference, shape, record.changes),
            service_points=state.service_points,
            unreachable=state.unreachable,
            cover=_share_left(missed, state.service_points - state.unreachable),
            traffic_cover=_share_left(missed_micro, state.total_micro - state.unreachable_micro),
            site_cost=site_cost,
            changes=record.changes,
        )

    def coverage(self) -> Coverage:
        state, slots, antenna_in = self.state, np.flatnonzero(self.genes() != EMPTY), self._antenna_by_slot()
        server, best = state.top[:, SERVER], state.top[:, BEST].astype(np.float32)
        coverage = Coverage(
            score=self.score(),
            server=antenna_in[np.where(server < 0, state.unserved_slot, server)],
            level_dbm=np.where(best > 0, (best + state.floor_cdb) / CDB_PER_DB, np.nan).astype(np.float32),
            interference_db=np.zeros_like(best),
            cell_traffic_micro=state.cell_traffic_micro[slots],
            cell_load=state.load[slots] / np.maximum(state.capacity[slots], 1),
            cell_overloaded=state.load[slots] > state.capacity[slots],
            cell_points=state.points[slots],
            cell_shape=np.where(state.points[slots] > 0, state.cell_shape[slots] / SHAPE_UNIT, np.nan),
        )
        return self.radio.detailed(coverage, self.heard())

    def heard(self) -> Heard:
        state = self.state
        tile = np.repeat(np.arange(state.tiles, dtype=np.int32), state.depth)
        chunk, place = np.divmod(np.arange(len(tile)) - np.searchsorted(tile, tile), ROWS_A_CHUNK)
        row = state.tile_rows[chunk, tile, place]
        return Heard(row, tile, self._antenna_by_slot()[state.row_slot[row]])

    def _antenna_by_slot(self) -> NDArray[np.int32]:
        slots = np.flatnonzero(self.genes() != EMPTY)
        antenna_in = np.full(self.state.unserved_slot + 1, UNCOVERED, np.int32)
        antenna_in[slots] = np.arange(len(slots))
        return antenna_in


def _share_left(lost: int, total: int) -> float:
    return (total - lost) / total if total else 1.0
