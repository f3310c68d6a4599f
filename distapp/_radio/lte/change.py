"""What a change does to SINR and load, with every interferer at `max_load`.

    SINR = S / (max_load * (T - S) + 1)
    rate = usable MHz * min(0.6 log2(1 + max(SINR, 0.1)), max bits/Hz)
    load = demand * share / rate, where `sharing` gives the share

S is the server's power and T the sum of all audible powers, both in units of the noise. A tile keeps its T,
so a trial swaps one cell's part of it. Each part is a multiple of 2^-16 below 2^34, and T is a
float64: the sum is exact, and neither drifts nor cancels beside a mast.
"""

import math

from distapp._jit import floats, lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.floats import QUARTERS, Vector
from distapp._model.carrier import AUDIBLE_BELOW_NOISE_CDB, LEAST_SINR
from distapp._model.units import CDB_PER_DB
from distapp._radio.interface import PLANES, THRESHOLD, best_after, map_tile
from distapp._radio.lte.memory import (
    HEARD,
    POOR_POINT,
    SHARED,
    UNCHANGED,
    Lte,
    Tiles,
    copy_heard,
    copy_shared,
)
from distapp._radio.lte.sharing import try_loads, try_shares

# No signal counts as more than this above the noise. That is more than a handset can take in.
STRONGEST_OVER_NOISE_CDB = 100 * CDB_PER_DB
_OCTAVES_PER_CDB = math.log2(10) / (10 * CDB_PER_DB)
_QUANTISER = 2.0**7  # adding it to a float32 and taking it off again leaves a multiple of 2^-16


@kernel
def try_links(lte: Lte) -> None:
    """Fill the trial's `d_load` and `d_interference`, once its rows and servers are known."""
    signals, trial, poorer = lte.signals, lte.signals.trial, 0
    for index in range(trial.links):
        tile, new = trial.link_tile[index], lanes.load(trial.link_levels, index)
        if not lanes.unequal(new, lanes.load(signals.rows, trial.link_old_row[index])):
            lte.stage[index] = UNCHANGED
            continue
        layer = 0 if tile < signals.tiles else tile // signals.tiles
        lanes.store(lte.best_level, 0, best_after(trial, signals.top, index))
        _try_power_sums(lte, index, tile, lte.noise_level[layer])
        _try_sinr(lte, index, tile, lte.noise_level[layer])
        lte.stage[index] = HEARD if lte.shares else SHARED
        if lte.shares:
            _try_weights(lte, index, layer)
        elif lte.demand_lanes[tile]:
            _try_airtime(lte, index, tile)
            try_loads(lte, index, tile, tile, lte.demand_lanes[tile])
    for index in range(trial.links):
        if lte.stage[index] == HEARD:
            try_shares(lte, index)
        if lte.stage[index] == SHARED:
            poorer += lte.tried.poor[index] - lte.kept.poor[map_tile(trial.link_tile[index], signals.tiles)]
    trial.d_interference = poorer


@kernel
def commit_links(lte: Lte) -> None:
    trial = lte.signals.trial
    for index in range(trial.links):
        if lte.stage[index] != UNCHANGED:
            copy_heard(lte, lte.tried, index, lte.kept, trial.link_tile[index])
        if lte.stage[index] == SHARED:
            copy_shared(lte.tried, index, lte.kept, map_tile(trial.link_tile[index], lte.signals.tiles))


@inlined
def copy_tile(lte: Lte, layer_tile: int, source: Tiles, read: int, target: Tiles, written: int) -> None:
    copy_heard(lte, source, read, target, written)
    if layer_tile < lte.signals.tiles:
        copy_shared(source, read, target, written)


@inlined
def _power(level: Vector, noise_level: float, faintest_level: float) -> Vector:
    """In units of the noise, or 0 if it is not audible."""
    over_cdb = level - noise_level
    over_cdb = floats.where_above(STRONGEST_OVER_NOISE_CDB, over_cdb, over_cdb, STRONGEST_OVER_NOISE_CDB)
    return floats.where_above(level, faintest_level, floats.exp2(over_cdb * _OCTAVES_PER_CDB), 0.0)


@inlined
def _part(power: Vector) -> Vector:
    return floats.widened((power + _QUANTISER) - _QUANTISER)


# Each of these passes is short, so that the processor works on several quarters at once.
@inlined
def _try_power_sums(lte: Lte, index: int, tile: int, noise: float) -> None:
    signals, trial = lte.signals, lte.signals.trial
    faintest = noise - AUDIBLE_BELOW_NOISE_CDB
    rows, old_row, link_levels = signals.rows, trial.link_old_row[index], trial.link_levels
    kept, tried = lte.kept.power_sum, lte.tried.power_sum
    for quarter in range(QUARTERS):
        old = _power(floats.load(rows, old_row * QUARTERS + quarter), noise, faintest)
        power_sum = floats.load(kept, tile * QUARTERS + quarter) - _part(old)
        floats.store(tried, index * QUARTERS + quarter, power_sum)
    for quarter in range(index * QUARTERS, (index + 1) * QUARTERS):
        new = _power(floats.load(link_levels, quarter), noise, faintest)
        floats.store(tried, quarter, floats.load(tried, quarter) + _part(new))


@inlined
def _try_sinr(lte: Lte, index: int, tile: int, noise: float) -> None:
    signals, best_level, sinrs, power_sums = lte.signals, lte.best_level, lte.sinr, lte.tried.power_sum
    faintest = noise - AUDIBLE_BELOW_NOISE_CDB
    max_load, target_sinr, top, covers = lte.max_load, lte.target_sinr, signals.top, lte.covered
    for quarter in range(QUARTERS):
        floats.store(sinrs, quarter, _power(floats.load(best_level, quarter), noise, faintest))
    poor = floats.load(lte.counts, 0) * 0
    for quarter in range(QUARTERS):
        signal = floats.load(sinrs, quarter)
        others = floats.narrowed(floats.load(power_sums, index * QUARTERS + quarter) - _part(signal))
        sinr = signal / floats.multiply_add(others, max_load, 1.0)
        threshold = floats.load(top, (tile * PLANES + THRESHOLD) * QUARTERS + quarter)
        covered = floats.where_above(threshold, floats.load(best_level, quarter), 0.0, 1.0)
        poor = poor + floats.truncated(floats.where_above(target_sinr, sinr, covered, 0.0))
        floats.store(sinrs, quarter, sinr)
        floats.store(covers, quarter, covered)
    lte.tried.poor[index] = POOR_POINT * floats.total(poor)


@inlined
def _log2(sinr: Vector, most_log2: float) -> Vector:
    log2 = floats.log2(floats.where_above(sinr, LEAST_SINR, sinr, LEAST_SINR) + 1.0)
    return floats.where_above(most_log2, log2, log2, most_log2)


@inlined
def _try_weights(lte: Lte, index: int, layer: int) -> None:
    most_log2, unit, target_sinr = lte.most_log2[layer], lte.weight[layer], lte.target_sinr
    sinrs, covers, weights = lte.sinr, lte.covered, lte.tried.weight
    for quarter in range(QUARTERS):
        sinr = floats.load(sinrs, quarter)
        signed = floats.where_above(target_sinr, sinr, -unit, unit) * floats.load(covers, quarter)
        floats.store(weights, index * QUARTERS + quarter, signed * _log2(sinr, most_log2))


@inlined
def _try_airtime(lte: Lte, index: int, tile: int) -> None:
    """Where each share is 1."""
    most_log2, sinrs, covers, demand, tried = lte.most_log2[0], lte.sinr, lte.covered, lte.demand, lte.tried
    for quarter in range(QUARTERS):
        airtime = floats.load(demand, tile * QUARTERS + quarter) / _log2(
            floats.load(sinrs, quarter), most_log2
        )
        floats.store(tried.airtime, index * QUARTERS + quarter, airtime * floats.load(covers, quarter))
