"""A plan's SINR and loads when each cell interferes only as much as it is loaded.

The *coupled* loads are the fixed point of `load = f(min(load, 1))`, where f gives each cell's load from the
loads of its interferers. f is monotone and concave, so iterating it converges (Siomina and Yuan, IEEE Trans.
Wireless Commun. 11(6), 2012).
"""

import numpy as np
from numpy.typing import NDArray

from distapp._jit.compiler import kernel
from distapp._jit.struct import Struct
from distapp._model.carrier import Carrier
from distapp._model.grid import LANES
from distapp._model.score import UNCOVERED, Coverage, Rates
from distapp._model.units import CDB_PER_DB, MICRO_PER_UNIT
from distapp._radio.interface import BEST, Heard, Signals
from distapp._radio.lte.change import STRONGEST_OVER_NOISE_CDB

_TOLERANCE = 1e-6  # of a load, between two rounds
_MOST_ROUNDS = 1000
_LEAST_SINR_SHOWN = 1e-6  # a server that is not audible has an SINR of 0, which has no value in dB


class _Sum(Struct):
    count: int
    row: NDArray[np.int32]
    tile: NDArray[np.int32]
    antenna: NDArray[np.int32]
    rows: NDArray[np.int16]
    server: NDArray[np.int32]
    power: NDArray[np.float64]  # by level, in units of the noise
    load: NDArray[np.float64]  # by antenna
    interference: NDArray[np.float64]


@kernel
def _add_interferers(terms: _Sum) -> None:
    rows, server, power, interference = terms.rows, terms.server, terms.power, terms.interference
    for index in range(terms.count):
        antenna, row, point = terms.antenna[index], terms.row[index] * LANES, terms.tile[index] * LANES
        load = terms.load[antenna]
        for lane in range(LANES):
            interference[point + lane] += (server[point + lane] != antenna) * load * power[rows[row + lane]]


class Coupling:
    def __init__(
        self,
        carrier: Carrier,
        signals: Signals,
        heard: Heard,
        coverage: Coverage,
        traffic_micro: NDArray[np.int64],
    ) -> None:
        level = np.arange(2**15)
        over_cdb = np.minimum(level + signals.floor_cdb - carrier.noise_cdb, STRONGEST_OVER_NOISE_CDB)
        power = np.where(level > signals.sensitivity_level, 10 ** (over_cdb / (10 * CDB_PER_DB)), 0)
        self._terms = _Sum(
            count=len(heard.row), **vars(heard), rows=signals.rows, server=coverage.server, power=power
        )
        self._carrier, self._antennas = carrier, len(coverage.cell_points)
        self._covered = covered = coverage.server != UNCOVERED
        self._cell, self._signal = coverage.server[covered], power[signals.top[:, BEST][covered]]
        self._demand_mbps = traffic_micro[covered] / MICRO_PER_UNIT

    def solve(self) -> tuple[Rates, NDArray[np.float64], NDArray[np.float32]]:
        """The rates, the loads with every interferer at `max_load`, and the rise over the noise in dB."""
        carrier = self._carrier
        sinr = self._sinr(np.full(self._antennas, carrier.max_load))
        rise_db = (10 * np.log10(1 + self._terms.interference)).astype(np.float32)
        load = coupled = self._loads(sinr)
        for _ in range(_MOST_ROUNDS):
            coupled, before = self._loads(self._sinr(np.minimum(coupled, 1))), coupled
            if np.allclose(coupled, before, rtol=_TOLERANCE, atol=0):
                break
        sinr_db, throughput_mbps = np.full((2, *self._covered.shape), np.nan)
        sinr_db[self._covered] = 10 * np.log10(np.maximum(sinr, _LEAST_SINR_SHOWN))
        throughput_mbps[self._covered] = carrier.usable_mhz * carrier.bits_per_hz(sinr)
        return Rates(sinr_db, throughput_mbps, coupled), load, rise_db

    def _sinr(self, loads: NDArray[np.float64]) -> NDArray[np.float64]:
        self._terms.load, self._terms.interference = loads, np.zeros(self._covered.shape)
        _add_interferers(self._terms)
        return self._signal / (self._terms.interference[self._covered] + 1)

    def _loads(self, sinr: NDArray[np.float64]) -> NDArray[np.float64]:
        by_point = self._demand_mbps / (self._carrier.usable_mhz * self._carrier.bits_per_hz(sinr))
        return np.bincount(self._cell, by_point, self._antennas).astype(np.float64)
