"""Proved lower bounds on the sites of any feasible plan.

A linear relaxation grows by the cuts in `cuts.py`. HiGHS solves it first, and a first-order method carries on
with the sectors' aims. Neither is trusted: their dual values only suggest how to add the cuts up, and any
such sum is a proof, however early the solver was stopped. docs/model.md has the whole of it.
"""

import math
import time
import warnings
from collections.abc import Generator, Iterator
from threading import Event, Thread

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.cuts import Cuts
from distapp._analysis.first_order import FirstOrder
from distapp._analysis.locks import forced_sites
from distapp._analysis.reach import reach_of
from distapp._analysis.relaxation import ROUNDING, Relaxation, SolverError
from distapp._model.problem import Problem

SMOOTHING = 0.3  # the latest solution's share in the point that is cut off
ROUGH_SMOOTHING = 0.7  # the same for the first-order method, whose solutions jump less
EXACT_SHARE = 0.2  # of the time; after it, the simplex method gives way as soon as it stalls
STALL_ROUNDS, STALL_SHARE = 3, 5e-3  # a gain of no more than this share in so many rounds
TREND_ROUNDS, TREND_REPEATS = 8, 8
LEAST_AIM_ROUNDS = 8  # the aims prove nothing in fewer, so they are skipped where there is no time for these
LEAST_AIMED = 0.02  # a site that is less open gets no aims yet
ROUGH_ZERO = 1e-3  # what the first-order method's errors may be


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


class _Allowance:
    """This thread's CPU time, spent in rounds that cannot be cut short. On a country one takes 0.5 s."""

    def __init__(self, seconds: float, cancelled: Event) -> None:
        self._seconds, self._cancelled = seconds, cancelled
        self._began_s = time.thread_time()
        self._rounds_began_s: list[float] = []

    def spent_share(self) -> float:
        return (time.thread_time() - self._began_s) / self._seconds

    def begin_round(self) -> bool:
        """Whether there is time for one as long as the longest so far."""
        self._rounds_began_s.append(time.thread_time())
        return self._has_left(np.diff(self._rounds_began_s).max(initial=0))

    def lasts_for(self, rounds: int) -> bool:
        """Whether there is time for so many of the mean length."""
        began_s = self._rounds_began_s
        return self._has_left(rounds * (time.thread_time() - began_s[0]) / len(began_s))

    def _has_left(self, seconds: float) -> bool:
        return not self._cancelled.is_set() and self.spent_share() + seconds / self._seconds < 1


def _bounds(problem: Problem, cost: NDArray[np.float64], seconds: float, cancelled: Event) -> Iterator[float]:
    """Lower bounds, mostly rising, until they stall or the time is spent. Infinite if no plan exists."""
    if seconds <= 0:
        return
    allowance = _Allowance(seconds, cancelled)
    cuts = Cuts(problem, reach_of(problem, cancelled))
    relaxation = Relaxation(cost, forced_sites(problem), cuts.blocks)
    is_solved = yield from _without_aims(cuts, relaxation, allowance)
    radio = problem.instance.radio
    if is_solved and allowance.lasts_for(LEAST_AIM_ROUNDS) and any(kind.directive for kind in radio.types):
        solver = FirstOrder(relaxation.programme, len(cost), relaxation.solution(), relaxation.dual())
        yield from _with_aims(cuts, solver, radio.max_sectors, allowance)


def _without_aims(cuts: Cuts, relaxation: Relaxation, allowance: _Allowance) -> Generator[float, None, bool]:
    """Returns whether it came to a solution before the time was spent."""
    smoothed, bounds = None, []
    while True:
        status = relaxation.solve()
        bound = relaxation.proved()
        yield bound
        # A round runs from here, since cuts that are never solved for prove nothing.
        if status == "infeasible" or not allowance.begin_round():
            return False
        if status == "unfinished":
            continue
        bounds.append(bound)
        if allowance.spent_share() > EXACT_SHARE and _has_stalled(bounds):
            return True
        # Cuts at an average of the solutions are deeper than cuts at the latest, which jumps about.
        solution = relaxation.solution()
        smoothed = solution if smoothed is None else smoothed + SMOOTHING * (solution - smoothed)
        rows = cuts.violated_by(solution, smoothed)
        if rows.shape[0] == 0:
            rows = cuts.violated_by(solution, solution)
        exclusions = cuts.exclusions_violated_by(solution)
        if rows.shape[0] + exclusions.shape[0] == 0:
            return True
        relaxation.add(rows)
        relaxation.add(exclusions, least=-1.0)


def _with_aims(cuts: Cuts, solver: FirstOrder, sectors: int, allowance: _Allowance) -> Iterator[float]:
    bounds, smoothed = [solver.proved()], solver.solution
    while allowance.begin_round() and _may_gain_a_site(bounds):
        wanted = np.flatnonzero(solver.solution[: cuts.sites] > LEAST_AIMED)
        solver.add_aims(cuts.sectors.extend(wanted), sectors)
        solution = solver.solution
        smoothed = np.append(smoothed, solution[len(smoothed) :])
        smoothed += ROUGH_SMOOTHING * (solution - smoothed)
        solver.add(cuts.violated_by(solution, np.where(smoothed > ROUGH_ZERO, smoothed, 0), ROUGH_ZERO))
        solver.add(cuts.exclusions_violated_by(solution, ROUGH_ZERO), least=-1.0)
        solver.iterate()
        bounds.append(solver.proved())
        if bounds[-1] > solver.cost_of_all_sites:
            yield math.inf
            return
        yield bounds[-1]


def _has_stalled(bounds: list[float]) -> bool:
    return len(bounds) > STALL_ROUNDS and bounds[-1] - bounds[-1 - STALL_ROUNDS] <= STALL_SHARE * bounds[-1]


def _may_gain_a_site(bounds: list[float]) -> bool:
    """Whether the latest rounds' gain, a few times over, would pass the next whole number."""
    if len(bounds) <= 2 * TREND_ROUNDS:
        return True
    latest, before = max(bounds[-TREND_ROUNDS:]), max(bounds[-2 * TREND_ROUNDS : -TREND_ROUNDS])
    return latest + TREND_REPEATS * (latest - before) > math.ceil(max(bounds))
