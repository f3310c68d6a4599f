"""What a change does to SINR and load, with every interferer at `max_load`.

    SINR = S / (max_load * (T - S) + 1)
    load = demand / (usable MHz * min(0.6 log2(1 + max(SINR, 0.1)), max bits/Hz))

S is the server's power and T the sum of all audible powers, both in units of the noise. A tile keeps its T,
so a trial swaps one antenna's share of it. Each share is a multiple of 2^-16 below 2^34, and T is a
float64: the sum is exact, and neither drifts nor cancels beside a mast.
"""

import math

import numpy as np
from numpy.typing import NDArray

from distapp._jit import floats, lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.floats import QUARTERS, Vector
from distapp._jit.struct import Struct
from distapp._model.carrier import LEAST_SINR
from distapp._model.grid import LANES
from distapp._model.units import CDB_PER_DB
from distapp._radio.interface import (
    BEST,
    BEST_SLOT,
    PLANES,
    SECOND,
    SERVER,
    THRESHOLD,
    Signals,
    Trial,
    list_cell,
)

# No signal counts as more than this above the noise. That is more than a handset can take in.
STRONGEST_OVER_NOISE_CDB = 100 * CDB_PER_DB
_OCTAVES_PER_CDB = math.log2(10) / (10 * CDB_PER_DB)
_QUANTISER = 2.0**7  # adding it to a float32 and taking it off again leaves a multiple of 2^-16
_POOR_POINT = 100 * 100  # interference is a percentage of the points, in hundredths
_UNCHANGED = -1


class Tiles(Struct):
    power_sum: NDArray[np.float64]  # by lane
    point_load: NDArray[np.int32]  # by lane; of no meaning in a tile without demand
    poor_points: NDArray[
        np.int64
    ]  # covered, with an SINR below the target; _UNCHANGED if the rest is not set


class Lte(Struct):
    signals: Signals
    noise_level: int
    max_load: float
    target_sinr: float  # as a ratio
    most_log2: float  # of 1 + SINR: above it the rate is the highest

    # By tile. A point's load is an int32, in a unit that lets the whole tile's load fit in one too.
    demand: NDArray[np.float32]  # by lane: its load, were log2(1 + SINR) 1
    demand_lanes: NDArray[np.int64]  # a mask
    load_unit: NDArray[np.int64]

    kept: Tiles  # by tile, as the network stands
    tried: Tiles  # by link of the trial
    journalled: Tiles  # by entry of the journal

    # Scratch, for one tile.
    best_level: NDArray[np.int16]
    sinr: NDArray[np.float32]
    covered: NDArray[np.float32]  # 1 or 0
    load_change: NDArray[np.int32]


@kernel
def try_links(lte: Lte) -> None:
    """Fill the trial's `d_load` and `d_interference`, once its rows and servers are known."""
    signals, poorer = lte.signals, 0
    trial, top = signals.trial, signals.top
    for index in range(trial.links):
        tile, new = trial.link_tile[index], lanes.load(trial.link_levels, index)
        if not lanes.unequal(new, lanes.load(signals.rows, trial.link_old_row[index])):
            lte.tried.poor_points[index] = _UNCHANGED
            continue
        planes = tile * PLANES
        led = lanes.equal(lanes.load(top, planes + BEST_SLOT), lanes.splat(trial.slot))
        rival = lanes.select(led, lanes.load(top, planes + SECOND), lanes.load(top, planes + BEST))
        lanes.store(lte.best_level, 0, lanes.larger(new, rival))
        _try_power_sums(lte, index, tile)
        _try_sinr(lte, index, tile)
        poorer += lte.tried.poor_points[index] - lte.kept.poor_points[tile]
        if lte.demand_lanes[tile]:
            _try_point_loads(lte, index, tile)
            _try_cells(lte, index, tile)
    trial.d_interference = _POOR_POINT * poorer


@kernel
def commit_links(lte: Lte) -> None:
    trial = lte.signals.trial
    for index in range(trial.links):
        if lte.tried.poor_points[index] != _UNCHANGED:
            copy_tile(lte.tried, index, lte.kept, trial.link_tile[index])


@inlined
def copy_tile(source: Tiles, source_index: int, target: Tiles, target_index: int) -> None:
    target.poor_points[target_index] = source.poor_points[source_index]
    for quarter in range(QUARTERS):
        read, written = source_index * QUARTERS + quarter, target_index * QUARTERS + quarter
        floats.store(target.power_sum, written, floats.load(source.power_sum, read))
        floats.store(target.point_load, written, floats.load(source.point_load, read))


@inlined
def _power(level: Vector, noise_level: float, faintest_level: float) -> Vector:
    """In units of the noise, or 0 if it is not audible."""
    over_cdb = level - noise_level
    over_cdb = floats.where_above(STRONGEST_OVER_NOISE_CDB, over_cdb, over_cdb, STRONGEST_OVER_NOISE_CDB)
    return floats.where_above(level, faintest_level, floats.exp2(over_cdb * _OCTAVES_PER_CDB), 0.0)


@inlined
def _share(power: Vector) -> Vector:
    return floats.widened((power + _QUANTISER) - _QUANTISER)


# Each of these passes is short, so that the processor works on several quarters at once.
@inlined
def _try_power_sums(lte: Lte, index: int, tile: int) -> None:
    signals, trial = lte.signals, lte.signals.trial
    noise, faintest = float(lte.noise_level), float(signals.sensitivity_level)
    rows, old_row, link_levels = signals.rows, trial.link_old_row[index], trial.link_levels
    kept, tried = lte.kept.power_sum, lte.tried.power_sum
    for quarter in range(QUARTERS):
        old = _power(floats.load(rows, old_row * QUARTERS + quarter), noise, faintest)
        power_sum = floats.load(kept, tile * QUARTERS + quarter) - _share(old)
        floats.store(tried, index * QUARTERS + quarter, power_sum)
    for quarter in range(index * QUARTERS, (index + 1) * QUARTERS):
        new = _power(floats.load(link_levels, quarter), noise, faintest)
        floats.store(tried, quarter, floats.load(tried, quarter) + _share(new))


@inlined
def _try_sinr(lte: Lte, index: int, tile: int) -> None:
    signals, best_level, sinrs, power_sums = lte.signals, lte.best_level, lte.sinr, lte.tried.power_sum
    noise, faintest = float(lte.noise_level), float(signals.sensitivity_level)
    max_load, target_sinr, top, covers = lte.max_load, lte.target_sinr, signals.top, lte.covered
    for quarter in range(QUARTERS):
        floats.store(sinrs, quarter, _power(floats.load(best_level, quarter), noise, faintest))
    poor = floats.load(lte.load_change, 0) * 0
    for quarter in range(QUARTERS):
        signal = floats.load(sinrs, quarter)
        others = floats.narrowed(floats.load(power_sums, index * QUARTERS + quarter) - _share(signal))
        sinr = signal / floats.multiply_add(others, max_load, 1.0)
        threshold = floats.load(top, (tile * PLANES + THRESHOLD) * QUARTERS + quarter)
        covered = floats.where_above(threshold, floats.load(best_level, quarter), 0.0, 1.0)
        poor = poor + floats.truncated(floats.where_above(target_sinr, sinr, covered, 0.0))
        floats.store(sinrs, quarter, sinr)
        floats.store(covers, quarter, covered)
    lte.tried.poor_points[index] = floats.total(poor)


@inlined
def _try_point_loads(lte: Lte, index: int, tile: int) -> None:
    most_log2, sinrs, covers, demand, change = (
        lte.most_log2,
        lte.sinr,
        lte.covered,
        lte.demand,
        lte.load_change,
    )
    kept_load, tried_load = lte.kept.point_load, lte.tried.point_load
    for quarter in range(QUARTERS):
        sinr, kept = floats.load(sinrs, quarter), tile * QUARTERS + quarter
        log2 = floats.log2(floats.where_above(sinr, LEAST_SINR, sinr, LEAST_SINR) + 1.0)
        load = floats.load(demand, kept) / floats.where_above(most_log2, log2, log2, most_log2)
        whole = floats.truncated(floats.multiply_add(load, floats.load(covers, quarter), 0.5))
        floats.store(tried_load, index * QUARTERS + quarter, whole)
        floats.store(change, quarter, whole - floats.load(kept_load, kept))


@inlined
def _try_cells(lte: Lte, index: int, tile: int) -> None:
    trial, counted, unit = lte.signals.trial, lte.demand_lanes[tile], lte.load_unit[tile]
    if trial.changed_lanes[tile] & counted:
        _add_by_server(
            trial, lte.signals.top, tile * PLANES + SERVER, counted, lte.kept.point_load, tile, -unit
        )
        _add_by_server(trial, trial.server, tile, counted, lte.tried.point_load, index, unit)
    else:
        _add_by_server(trial, trial.server, tile, counted, lte.load_change, 0, unit)


@inlined
def _add_by_server(
    trial: Trial, servers: Vector, row: int, counted: int, loads: Vector, load_row: int, unit: int
) -> None:
    server = lanes.load(servers, row)
    while counted:
        slot = servers[row * LANES + lanes.first_lane(counted)]
        own = lanes.splat(slot)
        counted &= ~lanes.equal(server, own)
        list_cell(trial, slot)
        trial.d_load[slot] += unit * lanes.sum_where_equal(loads, load_row, server, own)
