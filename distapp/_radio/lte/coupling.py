"""A plan's SINR and loads when each cell interferes only as much as it is loaded.

The *coupled* loads are the fixed point of `load = f(min(load, 1))`, where f gives each cell's load from the
loads of its interferers. f is monotone and concave, so iterating it converges (Siomina and Yuan, IEEE Trans.
Wireless Commun. 11(6), 2012). With several carriers, the demand is shared out anew in each round.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from distapp._jit.compiler import kernel
from distapp._jit.struct import Struct
from distapp._model.carrier import Carrier
from distapp._model.grid import LANES
from distapp._model.problem import Problem
from distapp._model.score import UNCOVERED, Coverage, Rates
from distapp._model.units import CDB_PER_DB, MICRO_PER_UNIT, fixed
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


class _Layer:
    """Values by point are for those that it covers."""

    def __init__(
        self, carrier: Carrier, signals: Signals, number: int, heard: Heard, coverage: Coverage
    ) -> None:
        level_cdb = np.arange(2**15) + signals.floor_cdb
        over_cdb = np.minimum(level_cdb - carrier.noise_cdb, STRONGEST_OVER_NOISE_CDB)
        power = np.where(level_cdb > carrier.inaudible_cdb, 10 ** (over_cdb / (10 * CDB_PER_DB)), 0)
        self.terms = _Sum(
            count=len(heard.row), **vars(heard), rows=signals.rows, server=coverage.server, power=power
        )
        self.carrier, self.covered = carrier, coverage.server != UNCOVERED
        best = signals.top[number * signals.tiles : (number + 1) * signals.tiles, BEST]
        self.cell, self._signal = coverage.server[self.covered], power[best[self.covered]]

    def hear(self, loads: NDArray[np.float64]) -> None:
        """Set `sinr` and `rate_mbps`, with the interferers at these loads."""
        self.terms.load, self.terms.interference = loads, np.zeros(self.covered.shape)
        _add_interferers(self.terms)
        self.sinr = self._signal / (self.terms.interference[self.covered] + 1)
        self.rate_mbps = self.carrier.usable_mhz * self.carrier.bits_per_hz(self.sinr)

    def by_lane(self, values: NDArray[np.float64], elsewhere: float) -> NDArray[np.float64]:
        spread = np.full(self.covered.shape, elsewhere, np.float64)
        spread[self.covered] = values
        return spread


def in_detail(problem: Problem, signals: Signals, plain: list[Coverage], all_heard: list[Heard]) -> Coverage:
    carriers, cells = problem.instance.radio.carriers, len(plain[0].cell_points)
    layers = [_Layer(carriers[n], signals, n, all_heard[n], plain[n]) for n in range(len(carriers))]

    def by_cell(values: list[NDArray[np.float64]]) -> NDArray[np.float64]:
        parts = [np.bincount(own.cell, each, cells) for own, each in zip(layers, values, strict=True)]
        return np.sum(parts, axis=0, dtype=np.float64)

    def under(loads: NDArray[np.float64]) -> tuple[list[NDArray[np.float64]], ...]:
        """By layer and point: the share, the traffic and the load."""
        summed = np.zeros(problem.traffic_micro.shape)
        for own in layers:
            own.hear(loads)
            summed[own.covered] += own.carrier.preference * own.rate_mbps
        shares = [own.carrier.preference * own.rate_mbps / summed[own.covered] for own in layers]
        micro = [
            share * problem.traffic_micro[own.covered] for own, share in zip(layers, shares, strict=True)
        ]
        return (
            shares,
            micro,
            [m / MICRO_PER_UNIT / own.rate_mbps for own, m in zip(layers, micro, strict=True)],
        )

    shares, micro, point_loads = under(np.full(cells, carriers[0].max_load))
    load, traffic_micro = by_cell(point_loads), fixed(by_cell(micro), 1)
    coupled, found = load.copy(), []
    for own, share, coverage in zip(layers, shares, plain, strict=True):
        sinr_db = own.by_lane(10 * np.log10(np.maximum(own.sinr, _LEAST_SINR_SHOWN)), np.nan)
        rates = Rates(sinr_db, own.by_lane(own.rate_mbps, np.nan), coupled, own.by_lane(share, 0))
        rise_db = (10 * np.log10(1 + own.terms.interference)).astype(np.float32)
        found.append(replace(coverage, interference_db=rise_db, rates=rates))
    for _ in range(_MOST_ROUNDS):
        before, coupled[:] = coupled.copy(), by_cell(under(np.minimum(coupled, 1))[-1])
        if np.allclose(coupled, before, rtol=_TOLERANCE, atol=0):
            break
    whole = combined([replace(each, cell_load=load, cell_traffic_micro=traffic_micro) for each in found])
    assert whole.rates
    sinr_db = whole.rates.sinr_db[whole.server != UNCOVERED]
    score = replace(
        whole.score,
        highest_load=float(load.max(initial=0)),
        highest_coupled_load=float(coupled.max(initial=0)),
        sinr_db_5_50_95=tuple(np.percentile(sinr_db, (5, 50, 95)).tolist()) if len(sinr_db) else None,
    )
    return replace(whole, score=score)


def combined(layers: list[Coverage]) -> Coverage:
    """See `Coverage`. The layers have their rates."""
    if len(layers) == 1:
        return layers[0]
    rates = [each.rates for each in layers if each.rates]
    main = np.argmax([each.share for each in rates], axis=0)
    server = np.choose(main, [each.server for each in layers])
    throughput_mbps = np.nansum([each.throughput_mbps for each in rates], axis=0)
    return replace(
        layers[0],
        server=server,
        level_dbm=np.fmax.reduce([each.level_dbm for each in layers]),
        interference_db=np.choose(main, [each.interference_db for each in layers]),
        rates=Rates(
            np.choose(main, [each.sinr_db for each in rates]),
            np.where(server == UNCOVERED, np.nan, throughput_mbps),
            rates[0].coupled_load,
            (server != UNCOVERED).astype(np.float64),
        ),
        by_carrier=tuple(layers),
    )
