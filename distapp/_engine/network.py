"""A network as Python sees it."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from distapp._engine.allocate import empty_state
from distapp._engine.commit import apply
from distapp._engine.gene import EMPTY, from_genes, to_genes
from distapp._engine.journal import unmark
from distapp._engine.record import Record, blank_record, keep
from distapp._engine.state import ROWS_A_CHUNK, SHAPE_UNIT
from distapp._model.errors import InputError
from distapp._model.grid import lane_masks, lanes_of
from distapp._model.layout import to_layout
from distapp._model.plan import ANY_SECTOR, KIND, MOUNT, SECTOR, Layout, Plan
from distapp._model.problem import Problem, Rules
from distapp._model.score import UNCOVERED, Coverage, Score
from distapp._model.units import CDB_PER_DB
from distapp._radio.interface import BEST, SERVER, THRESHOLD, Heard

_covered_on_air: "WeakKeyDictionary[Problem, NDArray[np.int64]]" = WeakKeyDictionary()


class Network:
    """Starts empty. Its score is exact after every change, and does not depend on the way there."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.state, self.radio = empty_state(problem)
        self._present = blank_record(self.state)
        self._all_demand_micro = int(problem.traffic_micro.sum())
        if problem.rules.existing:
            if problem not in _covered_on_air:
                on_air = Network(replace(problem, rules=Rules(), focus=None, focus_sites=None))
                on_air.load_plan(problem.rules.existing)
                _covered_on_air[problem] = lane_masks(on_air.covered())
            self.state.covered_on_air = held = _covered_on_air[problem]
            self.state.lost_micro = int(problem.traffic_micro.sum(where=lanes_of(held)))

    def genes(self) -> NDArray[np.int64]:
        return self.state.gene[: self.state.slots_used].copy()

    def layout(self) -> Layout:
        return from_genes(self.genes())

    def sites_of(self, genes: NDArray[np.int64]) -> NDArray[np.int32]:
        """NO_SITE for an empty slot."""
        return self.state.site_of_mount[from_genes(genes)[:, MOUNT] + 1]

    def by_layer(self, plane: int) -> NDArray[np.int16]:
        """One plane of `top`, as (layers, tiles, 64)."""
        return self.state.top[:, plane].reshape(self.state.layers, self.state.tiles, -1)

    def covered(self) -> NDArray[np.bool_]:
        """By lane."""
        return self.by_layer(BEST).max(axis=0) >= self.by_layer(THRESHOLD)[0]

    def load_plan(self, plan: Plan) -> None:
        """In the first slots, in its own order."""
        self.load(to_layout(self.problem.instance, plan, self.problem.rules.existing or ()))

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
        differing = np.flatnonzero((present != wanted) & (present != EMPTY))
        old, new = from_genes(present[differing]), from_genes(wanted[differing])
        moved = (old[:, MOUNT] != new[:, MOUNT]) | (
            (old[:, SECTOR] != new[:, SECTOR]) & (new[:, SECTOR] != ANY_SECTOR)
        )
        moved |= state.kinds.layer[old[:, KIND]] != state.kinds.layer[new[:, KIND]]
        for slot in differing[moved].tolist():
            apply(state, slot, EMPTY)
        # New cells come last, when their sectors have the hardware that they expect.
        for slot in (
            *differing[~moved].tolist(),
            *np.flatnonzero((present == EMPTY) & (wanted != EMPTY)).tolist(),
        ):
            if present[slot] != wanted[slot]:
                apply(state, slot, int(wanted[slot]))

    def score(self) -> Score:
        keep(self._present, self.state)
        return self.score_of(self._present)

    def score_of(self, record: Record) -> Score:
        """The score of a network that this one has been."""
        state, problem = self.state, self.problem
        missed, missed_micro = (
            record.uncovered - state.unreachable,
            record.uncovered_micro - state.unreachable_micro,
        )
        shape = record.shape_sum / SHAPE_UNIT / max(record.cells, 1)
        interference = record.interference / CDB_PER_DB / state.focus_points
        price = record.site_cost + record.works_cost
        site_cost = price / state.units_a_site
        hold = _share_left(record.uncovered_micro + record.overload_micro, state.total_micro)
        return Score(
            sites=record.sites,
            antennas=record.antennas,
            interference=interference,
            shape=shape,
            uncovered=record.uncovered,
            overloaded=record.overloaded,
            traffic_hold=hold,
            feasible=bool(record.feasible),
            cost=problem.weights.cost(site_cost, interference, shape, record.changes * (not problem.prices)),
            service_points=state.service_points,
            unreachable=state.unreachable,
            cover=_share_left(missed, state.service_points - state.unreachable),
            traffic_cover=_share_left(missed_micro, state.total_micro - state.unreachable_micro),
            site_cost=site_cost,
            changes=record.changes,
            sectors=record.sectors,
            price=price / problem.units_a_price if problem.prices else None,
            loss=problem.weights.loss(hold, interference) if problem.rules.retune else None,
            lost_share=record.lost_micro / max(self._all_demand_micro, 1) if state.limits.expanding else None,
        )

    def coverage(self) -> Coverage:
        return self.radio.detailed(self.quick_layers(), [self.heard(n) for n in range(self.state.layers)])

    def quick_layers(self) -> list[Coverage]:
        """Each layer's coverage, with only what the evaluator holds anyway."""
        state, slots, antenna_in = self.state, np.flatnonzero(self.genes() != EMPTY), self._antenna_by_slot()
        server, best = self.by_layer(SERVER), self.by_layer(BEST).astype(np.float32)
        level_dbm = np.where(best > 0, (best + state.floor_cdb) / CDB_PER_DB, np.nan).astype(np.float32)
        first = Coverage(
            score=self.score(),
            server=antenna_in[np.where(server < 0, state.unserved_slot, server)],
            level_dbm=level_dbm,
            interference_db=np.zeros_like(best[0]),
            cell_traffic_micro=state.cell_traffic_micro[slots],
            cell_load=state.load[slots] / np.maximum(state.capacity[slots], 1),
            cell_overloaded=state.load[slots] > state.capacity[slots],
            cell_points=state.points[slots],
            cell_shape=np.where(state.points[slots] > 0, state.cell_shape[slots] / SHAPE_UNIT, np.nan),
        )
        return [replace(first, server=first.server[n], level_dbm=level_dbm[n]) for n in range(state.layers)]

    def heard(self, layer: int = 0) -> Heard:
        state, first = self.state, layer * self.state.tiles
        tile = np.repeat(np.arange(state.tiles, dtype=np.int32), state.depth[first : first + state.tiles])
        chunk, place = np.divmod(np.arange(len(tile)) - np.searchsorted(tile, tile), ROWS_A_CHUNK)
        row = state.tile_rows[chunk, first + tile, place]
        return Heard(row, tile, self._antenna_by_slot()[state.row_slot[row]])

    def _antenna_by_slot(self) -> NDArray[np.int32]:
        slots = np.flatnonzero(self.genes() != EMPTY)
        antenna_in = np.full(self.state.unserved_slot + 1, UNCOVERED, np.int32)
        antenna_in[slots] = np.arange(len(slots))
        return antenna_in


def _share_left(lost: int, total: int) -> float:
    return (total - lost) / total if total else 1.0
