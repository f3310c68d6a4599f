"""Load is the share of a cell's resource blocks that its demand takes."""

import math
from dataclasses import replace
from typing import Self

import numpy as np

from distapp._jit.struct import aligned_zeros
from distapp._model.carrier import LEAST_SINR, SHANNON_SHARE, Carrier
from distapp._model.errors import InputError
from distapp._model.grid import LANES, lane_masks
from distapp._model.problem import Problem
from distapp._model.score import Coverage
from distapp._model.units import CDB_PER_DB, MICRO_PER_UNIT
from distapp._radio.interface import BEST, THRESHOLD, Heard, RadioModel, Signals
from distapp._radio.lte.change import Lte, Tiles
from distapp._radio.lte.coupling import Coupling

_FULL_LOAD = 2**36
_MOST_TILE_LOAD = 2**30  # in the tile's own unit
# A cell counts as overloaded this far below `max_load`. It exceeds the error of the kernels' single
# precision, so a plan that they call feasible is feasible in exact arithmetic.
LOAD_MARGIN = 1e-4
# On a flat country, the tiles in which an antenna is fainter take under a tenth of the harm that it does.
FAINT_BELOW_CDB = 1100
_SAMPLED_TILES = 7  # one in so many


class LteModel(RadioModel):
    rank = 1

    def __init__(self, problem: Problem, signals: Signals, carrier: Carrier) -> None:
        super().__init__(problem, signals)
        self._carrier = carrier
        self.capacity = [int(carrier.max_load * (1 - LOAD_MARGIN) * _FULL_LOAD)] * len(
            problem.instance.radio.types
        )
        self.load, signals.trial.d_load = np.zeros((2, len(signals.cell_traffic_micro)), np.int64)

        tiles, links = problem.instance.points.tiles, len(signals.trial.link_rank)
        demand = problem.traffic_micro / MICRO_PER_UNIT * (_FULL_LOAD / carrier.usable_mhz / SHANNON_SHARE)
        most_load = demand.sum(axis=1) * SHANNON_SHARE / carrier.bits_per_hz(LEAST_SINR)
        if most_load.sum() >= 2**62:
            raise InputError(
                f"The demand is {problem.traffic_micro.sum() / MICRO_PER_UNIT:,.0f} Mbit/s, which would fill "
                "millions of cells. Check its unit, and `demand.mbps_per_unit`."
            )
        load_unit = np.maximum(np.ceil(most_load / _MOST_TILE_LOAD), 1)
        self.memory = Lte(
            signals=signals,
            noise_level=carrier.noise_cdb - signals.floor_cdb,
            max_load=carrier.max_load,
            target_sinr=10 ** (carrier.sinr_target_db / 10),
            most_log2=carrier.max_bits_per_hz / SHANNON_SHARE,
            demand=aligned_zeros((tiles, LANES), np.float32),
            demand_lanes=lane_masks(demand > 0),
            load_unit=load_unit,
            kept=_tiles(tiles),
            tried=_tiles(links),
            journalled=_tiles(tiles),
            best_level=aligned_zeros((LANES,), np.int16),
            sinr=aligned_zeros((LANES,), np.float32),
            covered=aligned_zeros((LANES,), np.float32),
            load_change=aligned_zeros((LANES,), np.int32),
        )
        self.memory.demand[:] = demand / load_unit[:, None]

    def faint_level(self) -> int:
        """`FAINT_BELOW_CDB` under the median of interference and noise, and too low to cover any point."""
        top, memory = self.signals.top[::_SAMPLED_TILES], self.memory
        covered = top[:, BEST] >= top[:, THRESHOLD]
        if not covered.any():
            return 0
        server = 10 ** ((top[:, BEST][covered] - float(memory.noise_level)) / (10 * CDB_PER_DB))
        others = np.maximum(memory.kept.power_sum[::_SAMPLED_TILES][covered] - server, 0)
        usual = memory.noise_level + 10 * CDB_PER_DB * math.log10(np.median(others) + 1)
        return max(min(round(usual) - FAINT_BELOW_CDB, int(self.signals.top[:, THRESHOLD].min()) - 1), 0)

    def copy_sums(self, other: Self) -> None:
        own, theirs = self.memory.kept, other.memory.kept
        own.power_sum[:], own.point_load[:] = theirs.power_sum, theirs.point_load
        own.poor_points[:] = theirs.poor_points

    def detailed(self, coverage: Coverage, heard: Heard) -> Coverage:
        """Worked out afresh, in double precision."""
        coupling = Coupling(self._carrier, self.signals, heard, coverage, self.problem.traffic_micro)
        rates, load, rise_db = coupling.solve()
        sinr_db = rates.sinr_db[~np.isnan(rates.sinr_db)]
        score = replace(
            coverage.score,
            highest_load=float(load.max(initial=0)),
            highest_coupled_load=float(rates.coupled_load.max(initial=0)),
            sinr_db_5_50_95=tuple(np.percentile(sinr_db, (5, 50, 95)).tolist()) if len(sinr_db) else None,
        )
        return replace(coverage, score=score, interference_db=rise_db, cell_load=load, rates=rates)


def _tiles(count: int) -> Tiles:
    return Tiles(
        power_sum=aligned_zeros((count, LANES), np.float64),
        point_load=aligned_zeros((count, LANES), np.int32),
        poor_points=np.zeros(count),
    )
