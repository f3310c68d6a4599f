"""A plan scored under draws of error in the path loss.

Only the links of the plan's own mounts are read, and only cover and loads are worked out, so a draw costs a
small part of a full evaluation.
"""

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.margins import without_margins
from distapp._analysis.shadowing import Error, draw_errors
from distapp._jit.compiler import compile_lock, kernel
from distapp._jit.struct import Struct
from distapp._model.grid import LANES
from distapp._model.instance import Instance
from distapp._model.layout import to_layout
from distapp._model.links import NO_SIGNAL_CDB
from distapp._model.plan import KIND, MOUNT, Layout, Plan
from distapp._model.problem import Problem
from distapp._model.radio import FULL_TURN_DDEG
from distapp._model.robustness import Draws
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG, MICRO_PER_UNIT

_SILENT_CDB = int(np.iinfo(np.int16).min)
_LOUDEST_CDB = int(np.iinfo(np.int16).max)


def score_draws(problem: Problem, plan: Plan) -> Draws | None:
    """None unless the margins state a deviation and ask for draws."""
    applied = problem.margins
    if applied is None or not (applied.settings.shadowing_db and applied.settings.draws):
        return None
    problem = without_margins(problem)
    scorer, reachable = ErrorScorer(problem, plan), problem.reachable
    times_covered, times_overloaded = np.zeros(reachable.shape, np.int32), np.zeros(len(plan))
    cover, traffic_hold = [], []
    for error in draw_errors(problem.instance, applied.settings, applied.seed):
        covered, overloaded, hold = scorer.score(error)
        times_covered += covered
        times_overloaded += overloaded
        cover.append(covered[reachable].mean() if reachable.any() else 1.0)
        traffic_hold.append(hold)
    return Draws(
        applied.settings.shadowing_db,
        np.array(cover),
        np.array(traffic_hold),
        times_overloaded / len(cover),
        (times_covered / len(cover)).astype(np.float32),
    )


class _Signals(Struct):
    # One row for each link of each antenna, in plan order.
    rows: int
    antenna: NDArray[np.int32]
    site: NDArray[np.int32]
    tile: NDArray[np.int32]
    level_cdb: NDArray[np.int16]  # by row and lane
    # The fields of an `Error`.
    common_cdb: NDArray[np.int16]
    own_cdb: NDArray[np.int16]
    node: NDArray[np.int32]
    shift: NDArray[np.int32]
    # Under 4G and 5G: a signal's power over the noise, by its level above `inaudible_cdb`.
    sums_power: int
    inaudible_cdb: int
    power: NDArray[np.float32]
    # What is found, by lane.
    best_cdb: NDArray[np.int32]
    server: NDArray[np.int32]
    total_power: NDArray[np.float64]


class ErrorScorer:
    """Holds every antenna's levels, to which each draw only adds its error."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        instance = problem.instance
        layout, radio, links = to_layout(instance, plan), instance.radio, instance.links
        counts = np.diff(links.mount_start)[layout[:, MOUNT]]
        antenna = np.repeat(np.arange(len(plan)), counts)
        tile, level_cdb = np.empty(len(antenna), np.int32), np.empty((len(antenna), LANES), np.int16)
        for row, end, count in zip(layout, np.cumsum(counts), counts, strict=True):
            tile[end - count : end] = links.tile[links.of_mount(row[MOUNT])]
            level_cdb[end - count : end] = _levels_cdb(instance, row)
        self._problem = problem
        self._capacity_uerl = np.array([kind.capacity_uerl for kind in radio.types])[layout[:, KIND]]
        self._signals = _Signals(
            rows=len(antenna),
            antenna=antenna,
            site=instance.sites.mounts.site[layout[antenna, MOUNT]],
            tile=tile,
            level_cdb=level_cdb,
            best_cdb=np.zeros(problem.reachable.shape, np.int32),
            server=np.zeros(problem.reachable.shape, np.int32),
            total_power=np.zeros(problem.reachable.shape),
        )
        if carrier := radio.carrier:
            over_noise_cdb = np.arange(carrier.inaudible_cdb, _LOUDEST_CDB + 1) - carrier.noise_cdb
            # Beyond 300 dB a 32-bit power would overflow.
            power = 10 ** np.minimum(over_noise_cdb / CDB_PER_DB / 10, 30)
            power[0] = 0
            self._signals.sums_power, self._signals.inaudible_cdb = 1, carrier.inaudible_cdb
            self._signals.power = power.astype(np.float32)

    def score(self, error: Error) -> tuple[NDArray[np.bool_], NDArray[np.bool_], float]:
        """Which lanes are covered, which antennas are overloaded, and the traffic hold."""
        signals, problem = self._signals, self._problem
        signals.common_cdb, signals.own_cdb = error.common_cdb, error.own_cdb
        signals.node, signals.shift = error.node, error.shift
        signals.best_cdb[:], signals.total_power[:] = _SILENT_CDB, 0
        with compile_lock():
            _receive(signals)
        points = problem.instance.points
        covered = points.service & (signals.best_cdb >= points.threshold_cdb)
        busy = covered & (problem.traffic_micro > 0)
        traffic = self._by_cell(busy, problem.traffic_micro[busy])
        fill = self._load_over_limit(busy) if signals.sums_power else traffic / self._capacity_uerl
        total = int(problem.traffic_micro.sum())
        return covered, fill > 1, float((traffic / np.maximum(fill, 1)).sum() / total) if total else 1.0

    def _load_over_limit(self, busy: NDArray[np.bool_]) -> NDArray[np.float64]:
        """With every other cell at `max_load`, as in the plan's own score."""
        signals, carrier = self._signals, self._problem.instance.radio.carrier
        assert carrier is not None
        own = signals.power[np.maximum(signals.best_cdb[busy] - carrier.inaudible_cdb, 0)]
        others = signals.total_power[busy] - own
        rate_mbps = carrier.usable_mhz * carrier.bits_per_hz(own / (carrier.max_load * others + 1))
        demand_mbps = self._problem.traffic_micro[busy] / MICRO_PER_UNIT
        return self._by_cell(busy, demand_mbps / rate_mbps) / carrier.max_load

    def _by_cell(self, lanes: NDArray[np.bool_], values: NDArray[np.number]) -> NDArray[np.float64]:
        sums = np.bincount(self._signals.server[lanes], values.astype(float), len(self._capacity_uerl))
        return sums.astype(np.float64)


def _levels_cdb(instance: Instance, antenna: Layout) -> NDArray[np.int64]:
    """One antenna's level, by its mount's links and their lanes."""
    mount, kind_index, power_dbm, azimuth_deg, downtilt_deg = antenna.tolist()
    links, kind = instance.links, instance.radio.types[kind_index]
    own = links.of_mount(mount)
    loss_cdb = links.loss_cdb[own]
    level_cdb = (
        np.int64(CDB_PER_DB * power_dbm + kind.net_gain_cdb + instance.radio.level_offset_cdb)
        - loss_cdb.astype(np.int64)
        - kind.vertical_cdb[(links.elevation_ddeg(own) + DDEG_PER_DEG * downtilt_deg) % FULL_TURN_DDEG]
        - kind.horizontal_cdb[(links.bearing_deg(own) - azimuth_deg) % 360]
    )
    return np.where(loss_cdb == NO_SIGNAL_CDB, _SILENT_CDB, np.maximum(level_cdb, _SILENT_CDB))


@kernel
def _receive(signals: _Signals) -> None:
    """Each lane's strongest signal, its server and its summed power. A tie goes to the earlier antenna."""
    for row in range(signals.rows):
        first, shift = signals.tile[row] * LANES, signals.shift[signals.site[row]]
        for lane in range(LANES):
            predicted_cdb, point = signals.level_cdb[row * LANES + lane], first + lane
            if predicted_cdb == _SILENT_CDB:
                continue
            error_cdb = signals.common_cdb[point] + signals.own_cdb[signals.node[point] + shift]
            level_cdb = min(predicted_cdb - error_cdb, _LOUDEST_CDB)
            if level_cdb > signals.best_cdb[point]:
                signals.best_cdb[point] = level_cdb
                signals.server[point] = signals.antenna[row]
            if signals.sums_power:
                signals.total_power[point] += signals.power[max(level_cdb - signals.inaudible_cdb, 0)]
