"""A re-tune's jobs in order of gain, as steps after each of which its rules hold and its loss is lower.

A set of jobs is a mask with one bit a job.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise, product
from operator import or_
from typing import NamedTuple

import numpy as np

from distapp._analysis.rollout import Rollout, Step
from distapp._engine.limits import budget_units
from distapp._engine.network import Network

LEAST_GAIN = 1e-9
LEAST_GROUPS_GROWN = 2


class _Trial(NamedTuple):
    breach: float  # how far the rules are broken, as a sum of shares; 0 where they hold
    loss: float


def by_gain(rollout: Rollout) -> list[Step]:
    """Each step is the best job that may be done alone or, failing any, the best of the smallest groups."""
    trials, stops = _Trials(rollout), [0]
    gains = dict.fromkeys(trials.jobs, math.inf)
    while stops[-1] != trials.all:
        stops.append(_best_alone(trials, stops[-1], gains) or _best_joined(trials, stops[-1]))
    while better := next(_rearranged(trials, stops), None):
        stops = better
    return [tuple(trials.jobs[bit] for bit in _bits(stop ^ last)) for last, stop in pairwise(stops)]


def _best_alone(trials: "_Trials", done: int, gains: dict[int, float]) -> int:
    """0 if there is none. `gains` holds what each job gained when it was last tried."""
    found: list[int] = []
    for tried, bit in enumerate(sorted(_bits(trials.all ^ done), key=lambda bit: -gains[bit])):
        if found and tried >= trials.rollout.trials_a_step:
            break
        gains[bit] = trials[done].loss - trials[done | bit].loss
        found += [done | bit] * trials.may_stop(done, done | bit)
    return min(found, key=lambda stop: trials[stop].loss, default=0)


def _best_joined(trials: "_Trials", done: int) -> int:
    """Groups grow by a job at a time: all of them while there are trials to spare, or else the best."""
    pending, groups = _bits(trials.all ^ done), [done]
    while True:
        groups = sorted({group | bit for group in groups for bit in pending if not group & bit})
        groups.sort(key=trials.__getitem__)
        if found := [group for group in groups if trials.may_stop(done, group)]:
            return found[0]
        groups = groups[: max(LEAST_GROUPS_GROWN, trials.spare // (4 * len(pending)))]


def _rearranged(trials: "_Trials", stops: list[int]) -> Iterator[list[int]]:
    """Better lists: one job moves so that fewer are joined, or a joined step moves up to where it belongs."""
    steps = [_bits(stop ^ last) for last, stop in pairwise(stops)]
    joined = [step for step in steps if len(step) > 1]
    if not joined:
        return
    order, summed_loss = [bit for step in steps for bit in step], sum(trials[stop].loss for stop in stops)
    singles = [[bit] for step in sorted(steps, key=len, reverse=True) for bit in step]
    for moved in *joined, *singles:
        if trials.spare <= 0:
            return
        rest = [bit for bit in order if bit not in moved]
        lists = (trials.stops_of(rest[:at] + moved + rest[at:]) for at in range(len(rest) + 1))
        _, loss, best = min((-len(each), sum(trials[stop].loss for stop in each), each) for each in lists)
        if len(best) > len(stops) or (len(best) == len(stops) and moved in joined and loss < summed_loss):
            yield best


def _bits(mask: int) -> list[int]:
    return [1 << place for place in range(mask.bit_length()) if mask >> place & 1]


class _Trials(dict[int, _Trial]):
    """By the jobs that are done. Each is scored when it is first asked for."""

    def __init__(self, rollout: Rollout) -> None:
        self.rollout, problem = rollout, rollout.problem
        self.jobs = {1 << place: job for place, job in enumerate(rollout.jobs)}
        self.all = sum(self.jobs)
        self._jobs_on: dict[str, int] = defaultdict(int)
        for bit, job in self.jobs.items():
            self._jobs_on[job.site] |= bit
        self._is_legal: dict[int, bool] = {0: True}  # by the jobs of one site
        self._too_near = self._openings_too_near_closings()
        on_air = rollout.network(rollout.start)
        was_overloaded = rollout.by_cell(rollout.start, rollout.fill(rollout.start)) > 1
        self._protected = ~was_overloaded[rollout.cell_of_slot]
        # A network on air that is past a limit may stay as far past it.
        self._most_sites = max(problem.rules.max_sites or math.inf, on_air.score().sites)
        self._most_units = max(budget_units(problem), _units(on_air))

    @property
    def spare(self) -> int:
        return self.rollout.most_trials - len(self)

    def may_stop(self, last: int, done: int) -> bool:
        """The loss must be below the last step's, and leave the rest a gain, if the plan gains at all."""
        if done == self.all or self[done].breach:
            return done == self.all
        least = self[self.all].loss + LEAST_GAIN
        return self[0].loss <= least or least < self[done].loss < self[last].loss - LEAST_GAIN

    def stops_of(self, order: list[int]) -> list[int]:
        stops = [0]
        for done in accumulate(order, or_):
            stops += [done] * self.may_stop(stops[-1], done)
        return stops

    def __missing__(self, done: int) -> _Trial:
        trial = self[done] = self._scored(done)
        return trial

    def _scored(self, done: int) -> _Trial:
        rollout, problem = self.rollout, self.rollout.problem
        on_air = rollout.after(rollout.start, (self.jobs[bit] for bit in _bits(done)))
        for site, jobs in self._jobs_on.items():
            if (own := done & jobs) not in self._is_legal:
                self._is_legal[own] = own == jobs or rollout.is_legal(on_air, site)
        if illegal := sum(not self._is_legal[done & jobs] for jobs in self._jobs_on.values()):
            return _Trial(illegal, math.inf)
        network = rollout.network(on_air)
        score = network.score()
        breach = np.maximum(rollout.fill(on_air)[self._protected] - 1, 0).sum()
        if problem.most_lost_micro is not None:
            breach += _share_over(network.state.lost_micro, problem.most_lost_micro)
        breach += _share_over(_units(network), self._most_units) + _share_over(score.sites, self._most_sites)
        breach += sum(bool(done & opening) and not done & closing for opening, closing in self._too_near)
        return _Trial(float(breach), score.loss or 0.0)

    def _openings_too_near_closings(self) -> list[tuple[int, int]]:
        rollout, sites = self.rollout, self.rollout.problem.instance.sites
        before, after = (
            {sites.index[cell.site] for cell in rollout.plan(on_air)}
            for on_air in (rollout.start, rollout.after(rollout.start, rollout.jobs))
        )
        return [
            (self._jobs_on[sites.ids[new]], self._jobs_on[sites.ids[old]])
            for new, old in product(after - before, before - after)
            if math.hypot(sites.x_m[new] - sites.x_m[old], sites.y_m[new] - sites.y_m[old])
            < rollout.problem.rules.min_site_distance_m
        ]


def _units(network: Network) -> int:
    return round(network.score().site_cost * network.problem.units_a_site)


def _share_over(value: float, most: float) -> float:
    return (value - most) / value if value > most else 0.0
