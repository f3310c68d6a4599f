"""Proved lower bounds on the sites of any feasible plan.

HiGHS solves a linear relaxation that grows by the cuts in `cuts.py`. The solver is not trusted: its dual
values only suggest how to add the cuts up, and any such sum is a proof, however early the solver was stopped.
"""

import math
import time
import warnings
from collections.abc import Iterator
from threading import Event, Thread

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.cuts import Cuts
from distapp._analysis.locks import forced_sites
from distapp._analysis.reach import reach_of
from distapp._analysis.relaxation import ROUNDING, Relaxation, SolverError
from distapp._model.problem import Problem

SMOOTHING = 0.3  # the latest solution's share in the point that is cut off


class _Prover:
    """Raises a bound on the sites' `cost` in a thread of its own, for at most `seconds` of CPU time.

    HiGHS fixes its number of threads once for each calling thread. On the caller's, it would refuse our
    one thread after their solve with two, and theirs after ours.
    """

    def __init__(self, problem: Problem, cost: NDArray[np.float64], seconds: float) -> None:
        self.bound = 0.0
        self.infeasible = False  # proved
        self._failure: Exception | None = None
        self._cancelled = Event()
        self._thread = Thread(target=self._work, args=(problem, cost, seconds), name="bound", daemon=True)
        self._thread.start()

    def wait(self) -> None:
        try:
            self._thread.join()
        finally:
            self.close()

    def close(self) -> None:
        self._cancelled.set()
        self._thread.join()
        failure, self._failure = self._failure, None
        if failure:
            message = f"The lower bound holds, but may be weak: its work ended early with {failure!r}."
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def _work(self, problem: Problem, cost: NDArray[np.float64], seconds: float) -> None:
        try:
            for bound in _bounds(problem, cost, seconds, self._cancelled):
                if bound == math.inf:
                    self.infeasible = True
                else:
                    self.bound = max(self.bound, bound)
        except InterruptedError:
            pass
        except (SolverError, MemoryError) as failure:
            self._failure = failure


class BackgroundBound:
    """Works on the fewest sites in a thread, for at most `seconds` of CPU time."""

    def __init__(self, problem: Problem, seconds: float) -> None:
        self._counted = _counted_bound(problem)
        self._prover = _Prover(problem, np.ones(len(problem.instance.sites)), seconds)

    def result(self) -> int:
        """The best bound proved so far."""
        return max(self._counted, math.ceil(self._prover.bound))

    def wait(self) -> int:
        self._prover.wait()
        return self.result()

    def close(self) -> None:
        self._prover.close()


def sites_lower_bound(problem: Problem, seconds: float) -> int:
    """No feasible plan that obeys the rules has fewer sites."""
    return BackgroundBound(problem, seconds).wait()


def site_cost_lower_bound(problem: Problem, cost: NDArray[np.float64], seconds: float) -> float:
    """No feasible plan that obeys the rules has sites whose `cost` adds up to less."""
    cheapest = np.sort(cost)[: sites_lower_bound(problem, seconds / 2)].sum() * (1 - ROUNDING)
    prover = _Prover(problem, cost, seconds / 2)
    prover.wait()
    return max(float(cheapest), prover.bound)


def proved_infeasible(problem: Problem, seconds: float) -> bool:
    """Whether not even the relaxation has a solution, whatever `max_sites` and `budget` are."""
    prover = _Prover(problem, np.ones(len(problem.instance.sites)), seconds)
    prover.wait()
    return prover.infeasible


def _counted_bound(problem: Problem) -> int:
    """From the total traffic alone."""
    to_carry_micro = int(problem.traffic_micro[problem.reachable].sum()) - problem.spare_traffic_micro
    by_traffic = -(-to_carry_micro // problem.instance.radio.site_capacity_micro)
    return max(by_traffic, len(forced_sites(problem)), int(problem.reachable.sum() > problem.spare_points))


def _bounds(problem: Problem, cost: NDArray[np.float64], seconds: float, cancelled: Event) -> Iterator[float]:
    """Lower bounds, mostly rising, until no cut is left or the time is spent. Infinite if no plan exists."""
    deadline = time.thread_time() + seconds
    if seconds <= 0:
        return
    cuts = Cuts(problem, reach_of(problem, cancelled))
    relaxation = Relaxation(cost, forced_sites(problem), cuts.blocks)
    smoothed = None
    while time.thread_time() < deadline and not cancelled.is_set():
        status = relaxation.solve()
        yield relaxation.proved()
        if status == "unfinished":
            continue
        if status == "infeasible":
            return
        # Cuts at an average of the solutions are deeper than cuts at the latest, which jumps about.
        solution = relaxation.solution()
        smoothed = solution if smoothed is None else smoothed + SMOOTHING * (solution - smoothed)
        rows = cuts.violated_by(solution, smoothed)
        if rows.shape[0] == 0:
            rows = cuts.violated_by(solution, solution)
        exclusions = cuts.exclusions_violated_by(solution)
        if rows.shape[0] + exclusions.shape[0] == 0:
            return
        relaxation.add(rows)
        relaxation.add(exclusions, least=-1.0)
