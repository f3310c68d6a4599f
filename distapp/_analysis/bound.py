"""Proved lower bounds on the sites of any feasible plan.

HiGHS solves a linear relaxation that grows by the cuts in `cuts.py`. The solver is not trusted: its dual
values only suggest how to add the cuts up, and any such sum is a proof, however early the solver was stopped.
"""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from threading import Event, Thread

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from distapp._analysis.cuts import Cuts
from distapp._analysis.reach import forced_sites, reach_of
from distapp._model.problem import Problem

SLICE_SECONDS = 0.25  # how long HiGHS runs between looks at the clock and at `cancelled`
ROUNDING = 1e-9  # above the relative error of a sum of a million doubles
SMOOTHING = 0.3  # the latest solution's share in the point that is cut off


class BackgroundBound:
    """Works on the bound in a thread, for at most `seconds` of CPU time."""

    def __init__(self, problem: Problem, seconds: float) -> None:
        self._best = _counted_bound(problem)
        self._cancelled = Event()
        self._thread = Thread(target=self._work, args=(problem, seconds), name="sites bound", daemon=True)
        self._thread.start()

    def result(self) -> int:
        """The best bound proved so far."""
        return self._best

    def wait(self) -> int:
        self._thread.join()
        return self._best

    def close(self) -> None:
        self._cancelled.set()
        self._thread.join()

    def _work(self, problem: Problem, seconds: float) -> None:
        with suppress(InterruptedError):
            for bound in _bounds(problem, np.ones(len(problem.instance.sites)), seconds, self._cancelled):
                self._best = max(self._best, math.ceil(bound))


def sites_lower_bound(problem: Problem, seconds: float) -> int:
    """No feasible plan that obeys the rules has fewer sites."""
    bound = BackgroundBound(problem, seconds)
    try:
        return bound.wait()
    finally:
        bound.close()


def site_cost_lower_bound(problem: Problem, cost: NDArray[np.float64], seconds: float) -> float:
    """No feasible plan that obeys the rules has sites whose `cost` adds up to less."""
    cheapest = np.sort(cost)[: sites_lower_bound(problem, seconds / 2)].sum() * (1 - ROUNDING)
    return max([float(cheapest), *_bounds(problem, cost, seconds / 2, Event())])


def _counted_bound(problem: Problem) -> int:
    """From the total traffic alone."""
    to_carry_uerl = int(problem.traffic_micro[problem.reachable].sum()) - problem.spare_traffic_micro
    by_traffic = -(-to_carry_uerl // problem.instance.radio.site_capacity_micro)
    return max(by_traffic, len(forced_sites(problem)), int(problem.reachable.sum() > problem.spare_points))


def _bounds(problem: Problem, cost: NDArray[np.float64], seconds: float, cancelled: Event) -> Iterator[float]:
    """Lower bounds, mostly rising, until no cut is left or the time is spent."""
    deadline = time.thread_time() + seconds
    if seconds <= 0:
        return
    cuts = Cuts(problem, reach_of(problem, cancelled))
    relaxation = _Relaxation(cost, forced_sites(problem), cuts.blocks)
    smoothed = None
    while time.thread_time() < deadline and not cancelled.is_set():
        status = relaxation.solve()
        yield relaxation.proved()
        if status == highspy.HighsModelStatus.kTimeLimit:
            continue
        if status != highspy.HighsModelStatus.kOptimal:
            return
        # Cuts at an average of the solutions are deeper than cuts at the latest, which jumps about.
        solution = relaxation.solution()
        smoothed = solution if smoothed is None else smoothed + SMOOTHING * (solution - smoothed)
        rows = cuts.violated_by(solution, smoothed)
        if rows.shape[0] == 0:
            rows = cuts.violated_by(solution, solution)
        if rows.shape[0] == 0:
            return
        relaxation.add(rows)


class _Relaxation:
    """Least `cost @ z` for z from 0 to 1, with `rows @ z >= least`."""

    def __init__(self, cost: NDArray[np.float64], forced: list[int], blocks: int) -> None:
        self._cost = np.concatenate([cost, np.zeros(blocks)])
        columns = len(self._cost)
        self._low = np.zeros(columns)
        self._low[forced] = 1
        self._rows, self._least = csr_array((0, columns)), np.zeros(0)
        self._highs = highspy.Highs()
        for option, value in (
            ("output_flag", False),
            ("presolve", "off"),
            ("solver", "simplex"),
            ("threads", 1),
        ):
            self._highs.setOptionValue(option, value)
        self._highs.addVars(columns, self._low, np.ones(columns))
        self._highs.changeColsCost(columns, np.arange(columns, dtype=np.int32), self._cost)
        # The blocks' shares of the spare points add up to at most 1.
        self.add(csr_array(np.where(np.arange(columns) < len(cost), 0.0, -1.0)[None, :]), least=-1.0)

    def add(self, rows: csr_array, least: float = 1.0) -> None:
        count = rows.shape[0]
        lower, upper = np.full(count, least), np.full(count, highspy.kHighsInf)
        self._highs.addRows(count, lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        self._rows, self._least = vstack([self._rows, rows], format="csr"), np.append(self._least, lower)

    def solve(self) -> highspy.HighsModelStatus:
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + SLICE_SECONDS)
        self._highs.run()
        return self._highs.getModelStatus()

    def solution(self) -> NDArray[np.float64]:
        return np.clip(self._highs.getSolution().col_value, 0, 1)

    def proved(self) -> float:
        """Weak duality, less the most that rounding can have added."""
        found = self._highs.getSolution()
        if not found.dual_valid:
            return 0.0
        dual = np.maximum(np.nan_to_num(found.row_dual, posinf=0), 0)
        reduced = self._cost - dual @ self._rows
        bound = dual @ self._least + np.minimum(reduced, reduced * self._low).sum()
        magnitude = dual.sum() + (dual @ abs(self._rows)).sum() + self._cost.sum()
        return float(bound - ROUNDING * magnitude)
