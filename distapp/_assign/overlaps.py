"""The relations between the cells of each carrier, from their coverage.

    weight(cell, other) = the demand in `cell`, by its carrier's share, where `other` is within a margin of it

A cell's neighbours are its carrier's other cells on its site, and then those that overlap most of its demand.
"""

from functools import cache
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from distapp._assign.rules import Indices, pairs_within
from distapp._engine.network import Network
from distapp._jit.compiler import compile_lock
from distapp._model.assignment import APART, MOST_TRANSCEIVERS, NEIGHBOUR, NO_RULE, Relations
from distapp._model.plan import Plan
from distapp._model.problem import Problem
from distapp._model.score import Coverage
from distapp._model.settings import AssignSettings
from distapp._model.units import CDB_PER_DB, MICRO_PER_UNIT
from distapp._radio.interface import BEST
from distapp._scenario.equipment.erlang import erlang_b_capacity_erl

# 3GPP TS 45.005 asks for a ratio of 9 dB on one channel. On adjacent ones it asks for -9 dB, which a point's
# strongest signal always has, so a plan has no weight for those.
CO_CHANNEL_RATIO_CDB = 900
BLOCKING = 0.02
TIMESLOTS = 8
ROWS_AT_ONCE = 50_000  # of 64 levels each


class PlanRelations(NamedTuple):
    relations: Relations
    transceivers: NDArray[np.int32] | None  # by cell, under GSM


def plan_relations(problem: Problem, plan: Plan, settings: AssignSettings) -> PlanRelations:
    radio, network = problem.instance.radio, Network(problem)
    with compile_lock():
        network.load_plan(plan)
        coverage = network.coverage()
    margins_cdb = [round(settings.overlap_db * CDB_PER_DB)] + [CO_CHANNEL_RATIO_CDB - 1] * (not radio.carrier)
    overlap, *harm = _overlaps(network, coverage, len(plan), margins_cdb)
    numbers: dict[tuple[str, str], int] = {}  # a site counts once for each carrier
    site = np.array([numbers.setdefault((cell.site, cell.carrier), len(numbers)) for cell in plan])
    one, other = pairs_within(site)
    ends = np.r_[one, other], np.r_[other, one]
    on_site = sparse.csr_array((np.ones(len(ends[0])), ends), overlap.shape)
    weights = harm[0] if harm else overlap

    cell, other = (abs(overlap) + abs(weights) + on_site).nonzero()
    shared, is_on_site = _at(overlap, cell, other), site[cell] == site[other]
    order = np.lexsort((other, -shared.imag, -shared.real, ~is_on_site, cell))
    cell, other, shared, is_on_site = cell[order], other[order], shared[order], is_on_site[order]
    place = np.arange(len(cell)) - np.searchsorted(cell, cell)
    is_neighbour = is_on_site | ((shared != 0) & (place < settings.most_neighbours))
    rule, weight = np.where(is_neighbour, NEIGHBOUR, NO_RULE), _at(weights, cell, other).real / MICRO_PER_UNIT

    kept = np.flatnonzero(is_neighbour | (weight > 0))
    has_room = np.bincount(site)[site[cell]] <= (settings.modulus if radio.carrier else 0)
    apart = np.flatnonzero(is_on_site & has_room & (cell < other))
    rows = np.r_[kept, apart]
    relations = Relations(
        cell[rows].astype(np.int32),
        other[rows].astype(np.int32),
        np.r_[weight[kept], np.zeros(len(apart))],
        np.r_[rule[kept], np.full(len(apart), APART)].astype(np.int8),
        np.zeros(len(rows)),
        np.zeros(len(rows), np.int16),
    )
    if radio.carrier:
        return PlanRelations(relations, None)
    capacity_uerl = {kind.name: kind.capacity_uerl for kind in radio.types}
    carried_uerl = np.minimum(coverage.cell_traffic_micro, [capacity_uerl[antenna.type] for antenna in plan])
    return PlanRelations(
        relations, np.array([*map(transceivers_for, carried_uerl / MICRO_PER_UNIT)], np.int32)
    )


def transceivers_for(traffic_erl: float) -> int:
    """The fewest that carry it at 2% blocking, by Erlang B. Seven carry 43 Erlang, as in the paper."""
    return next(n for n in count(1) if n == MOST_TRANSCEIVERS or _capacity_erl(n) >= traffic_erl)


@cache
def _capacity_erl(transceivers: int) -> float:
    signalling_slots = 1 + (transceivers + 1) // 3
    return erlang_b_capacity_erl(TIMESLOTS * transceivers - signalling_slots, BLOCKING)


def _overlaps(
    network: Network, coverage: Coverage, cells: int, margins_cdb: list[int]
) -> list[sparse.csr_array]:
    """For each margin, by (cell, other): the demand in millionths, with the points as its imaginary part."""
    sums = [sparse.csr_array((cells, cells), dtype=np.complex128) for _ in margins_cdb]
    for layer, own in enumerate(coverage.layers):
        heard, best = network.heard(layer), network.by_layer(BEST)[layer]
        demand_micro = np.rint(network.problem.traffic_micro * (own.rates.share if own.rates else 1))
        for first in range(0, len(heard.row), ROWS_AT_ONCE):
            part = slice(first, first + ROWS_AT_ONCE)
            tile, antenna, level = heard.tile[part], heard.antenna[part], network.state.rows[heard.row[part]]
            below_cdb = best[tile] - level
            row, lane = np.nonzero((level > 0) & (below_cdb <= max(margins_cdb)))
            cell, other = own.server[tile[row], lane], antenna[row]
            amount, below_cdb = demand_micro[tile[row], lane] + 1j, below_cdb[row, lane]
            for index, margin_cdb in enumerate(margins_cdb):
                hit = (cell >= 0) & (cell != other) & (below_cdb <= margin_cdb)
                sums[index] += sparse.csr_array((amount[hit], (cell[hit], other[hit])), (cells, cells))
    return sums


def _at(matrix: sparse.csr_array, row: Indices, column: Indices) -> NDArray[np.complex128]:
    return matrix[row, column] if len(row) else np.zeros(0, np.complex128)
