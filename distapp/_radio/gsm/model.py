"""Load is traffic, in micro-Erlang. Interference is in 0.01 dB."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.lanes import Lanes
from distapp._jit.struct import Struct
from distapp._model.grid import LANES
from distapp._model.problem import Problem
from distapp._model.score import Coverage
from distapp._model.units import CDB_PER_DB
from distapp._radio.interface import AFTER_NTH, NTH, PLANES, SERVER, Heard, RadioModel, Signals


class Gsm(Struct):
    has_focus: int  # if so, the engine counts only the traffic there
    demand_micro: NDArray[np.int64]


class GsmModel(RadioModel):
    def __init__(self, problem: Problem, signals: Signals) -> None:
        super().__init__(problem, signals)
        radio = problem.instance.radio
        self.rank = radio.handover_signals
        self.capacity = [kind.capacity_uerl for kind in radio.types]
        # The engine counts each cell's traffic anyway, so the load costs nothing more.
        self.load, signals.trial.d_load = signals.cell_traffic_micro, signals.trial.d_traffic_micro
        self.memory = Gsm(has_focus=problem.focus is not None, demand_micro=problem.traffic_micro)
        if self.memory.has_focus:
            self.load, signals.trial.d_load = np.zeros((2, len(self.load)), np.int64)

    def detailed(self, layers: list[Coverage], all_heard: list[Heard]) -> Coverage:
        (coverage,), (heard,) = layers, all_heard
        strongest = np.zeros((self.rank, *coverage.server.shape), np.int16)
        summed_cdb = np.zeros(coverage.server.shape, np.int32)
        depth = np.arange(len(heard.tile)) - np.searchsorted(heard.tile, heard.tile)
        for layer in range(int(depth.max(initial=-1)) + 1):
            chosen = np.flatnonzero(depth == layer)
            tiles = heard.tile[chosen]
            excess = np.maximum(self.signals.rows[heard.row[chosen]] - self.signals.sensitivity_level, 0)
            for kept in strongest:
                kept[tiles], excess = np.maximum(kept[tiles], excess), np.minimum(kept[tiles], excess)
            summed_cdb[tiles] += excess
        return replace(coverage, interference_db=(summed_cdb / CDB_PER_DB).astype(np.float32))


@inlined
def interference_change(signals: Signals, tile: int, old: Lanes, new: Lanes) -> int:
    """Of the sum of `max(level - sensitivity, 0)` over all but the n strongest levels.

    Taking `old` out removes the lower of it and the first interferer. Putting `new` in adds the lower of it
    and what is then the last level for handover.
    """
    last = lanes.load(signals.top, tile * PLANES + NTH)
    interferer = lanes.load(signals.top, tile * PLANES + AFTER_NTH)
    last_without_old = lanes.select(lanes.at_least(old, last), interferer, last)
    sensitivity = lanes.splat(signals.sensitivity_level)
    gained = lanes.larger(lanes.smaller(new, last_without_old), sensitivity)
    lost = lanes.larger(lanes.smaller(old, interferer), sensitivity)
    change = lanes.minus(gained, lost)
    if signals.focus[tile] != -1:
        change = lanes.select(signals.focus[tile], change, lanes.splat(0))
    return lanes.total(change)


@kernel
def try_loads(gsm: Gsm, signals: Signals) -> None:
    trial = signals.trial
    for index in range(trial.tiles):
        tile = trial.tile[index]
        for lane in range(LANES):
            if trial.changed_lanes[tile] >> lane & 1:
                demand_micro = gsm.demand_micro[tile * LANES + lane]
                trial.d_load[signals.top[(tile * PLANES + SERVER) * LANES + lane]] -= demand_micro
                trial.d_load[trial.server[tile * LANES + lane]] += demand_micro
