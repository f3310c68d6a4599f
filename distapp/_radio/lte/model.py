"""Load is the share of a cell's resource blocks that its demand takes."""

import math
from typing import Self

import numpy as np

from distapp._jit.struct import aligned_zeros
from distapp._model.carrier import LEAST_SINR, SHANNON_SHARE
from distapp._model.errors import InputError
from distapp._model.grid import LANES, lane_masks, lanes_of
from distapp._model.problem import Problem
from distapp._model.score import Coverage
from distapp._model.units import CDB_PER_DB, MICRO_PER_UNIT
from distapp._radio.interface import BEST, THRESHOLD, Heard, RadioModel, Signals
from distapp._radio.lte.coupling import in_detail
from distapp._radio.lte.memory import Lte, Tiles

_FULL_LOAD = 2**36
_MOST_IN_A_TILE = 2**30  # in the tile's own unit
# A cell counts as overloaded this far below `max_load`. It exceeds the error of the kernels' single
# precision, so a plan that they call feasible is feasible in exact arithmetic.
LOAD_MARGIN = 1e-4
# On a flat country, the tiles in which an antenna is fainter take under a tenth of the harm that it does.
FAINT_BELOW_CDB = 1100
_SAMPLED_TILES = 7  # one in so many


class LteModel(RadioModel):
    rank = 1

    def __init__(self, problem: Problem, signals: Signals) -> None:
        super().__init__(problem, signals)
        radio, tiles = problem.instance.radio, signals.tiles
        carriers, first = radio.carriers, radio.carriers[0]
        self.capacity = [int(first.max_load * (1 - LOAD_MARGIN) * _FULL_LOAD)] * len(radio.kinds)
        self.load, signals.trial.d_load = np.zeros((2, len(signals.cell_traffic_micro)), np.int64)

        demand = problem.traffic_micro / MICRO_PER_UNIT * (_FULL_LOAD / first.usable_mhz / SHANNON_SHARE)
        least_rate = np.array([each.usable_mhz * each.bits_per_hz(LEAST_SINR) for each in carriers])
        most_load = demand.sum(axis=1) * SHANNON_SHARE / (least_rate[:, None] / first.usable_mhz)
        if most_load.sum(axis=1).max() >= 2**62:
            raise InputError(
                f"The demand is {problem.traffic_micro.sum() / MICRO_PER_UNIT:,.0f} Mbit/s, which would fill "
                "millions of cells. Check its unit, and `demand.mbps_per_unit`."
            )
        load_unit = np.maximum(np.ceil(most_load / _MOST_IN_A_TILE), 1)
        traffic_unit = np.maximum(np.ceil(problem.traffic_micro.sum(axis=1) / _MOST_IN_A_TILE), 1)
        micro_a_load = MICRO_PER_UNIT * first.usable_mhz * SHANNON_SHARE / _FULL_LOAD
        preference = np.array([each.preference / first.preference for each in carriers])
        links = len(signals.trial.link_rank)
        self.memory = Lte(
            signals=signals,
            shares=len(carriers) > 1 or problem.focus is not None,
            max_load=first.max_load,
            target_sinr=10 ** (first.sinr_target_db / 10),
            noise_level=[each.noise_cdb - signals.floor_cdb for each in carriers],
            most_log2=[each.max_bits_per_hz / SHANNON_SHARE for each in carriers],
            weight=preference * [each.usable_mhz / first.usable_mhz for each in carriers],
            demand=aligned_zeros((tiles, LANES), np.float32),
            demand_lanes=lane_masks(demand > 0),
            in_focus=aligned_zeros((tiles, LANES), np.int16),
            load_scale=preference[:, None] * load_unit[0] / load_unit,
            load_unit=load_unit,
            traffic_scale=load_unit[0] * micro_a_load / traffic_unit,
            traffic_unit=traffic_unit,
            kept=_tiles(len(carriers) * tiles),
            tried=_tiles(links),
            journalled=_tiles(len(carriers) * tiles),
            stage=np.zeros(links),
            best_level=aligned_zeros((LANES,), np.int16),
            sinr=aligned_zeros((LANES,), np.float32),
            covered=aligned_zeros((LANES,), np.float32),
            summed=aligned_zeros((2, LANES), np.float32),
            counts=aligned_zeros((3, LANES), np.int32),
        )
        self.memory.demand[:] = demand / load_unit[0, :, None]
        self.memory.in_focus[:] = lanes_of(signals.focus)

    def faint_levels(self) -> tuple[int, ...]:
        levels = tuple(map(self._faint_level, range(self.signals.layers)))
        return levels if any(levels) else ()

    def _faint_level(self, layer: int) -> int:
        """`FAINT_BELOW_CDB` under the median of interference and noise, and too low to cover any point."""
        tiles, noise_level = self.signals.tiles, float(self.memory.noise_level[layer])
        sample = slice(layer * tiles, (layer + 1) * tiles, _SAMPLED_TILES)
        top = self.signals.top[sample]
        covered = top[:, BEST] >= top[:, THRESHOLD]
        if not covered.any():
            return 0
        server = 10 ** ((top[:, BEST][covered] - noise_level) / (10 * CDB_PER_DB))
        others = np.maximum(self.memory.kept.power_sum[sample][covered] - server, 0)
        usual = noise_level + 10 * CDB_PER_DB * math.log10(np.median(others) + 1)
        return max(min(round(usual) - FAINT_BELOW_CDB, int(self.signals.top[:, THRESHOLD].min()) - 1), 0)

    def copy_sums(self, other: Self) -> None:
        own, theirs, tiles = self.memory.kept, other.memory.kept, self.signals.tiles
        own.power_sum[:], own.airtime[:tiles], own.poor[:] = (
            theirs.power_sum,
            theirs.airtime[:tiles],
            theirs.poor,
        )
        if self.memory.shares:
            own.weight[:] = theirs.weight

    def detailed(self, layers: list[Coverage], all_heard: list[Heard]) -> Coverage:
        """Worked out afresh, in double precision."""
        return in_detail(self.problem, self.signals, layers, all_heard)


def _tiles(count: int) -> Tiles:
    return Tiles(
        power_sum=aligned_zeros((count, LANES), np.float64),
        weight=aligned_zeros((count, LANES), np.float32),
        airtime=aligned_zeros((count, LANES), np.float32),
        poor=np.zeros(count),
    )
