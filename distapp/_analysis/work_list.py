"""The actions that turn the existing network into a plan, in an order of rollout by gain."""

from collections import defaultdict
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.pairing import Action, pair_up
from distapp._engine.gene import EMPTY, to_genes
from distapp._engine.network import Network
from distapp._jit.compiler import compile_lock
from distapp._model.layout import to_layout
from distapp._model.outcome import Change
from distapp._model.plan import Antenna, Plan
from distapp._model.problem import Problem
from distapp._model.score import Score
from distapp._model.site_rules import may_share_site

# Each step scores the most promising actions again: all of a list of up to 100, fewer of a longer one.
MOST_TRIALS = 10_000
MOST_TRIED_LINKS = 3_000_000  # a trial takes as long as its antenna has links, so large maps get fewer
LEAST_TRIALS_A_STEP = 2

Step = tuple[Action, ...]


def work_list(problem: Problem, plan: Plan) -> tuple[Change, ...]:
    """Each step is the one that most raises cover and traffic hold, or else most lowers the cost."""
    if problem.rules.existing is None:
        return ()
    rollout = _Rollout(problem, *pair_up(problem.rules.existing, plan))
    changes, step = [], 0
    links_a_mount = max(len(problem.instance.links.tile) // len(problem.instance.sites.mounts), 1)
    all_trials = min(MOST_TRIALS, MOST_TRIED_LINKS // links_a_mount)
    trials = max(LEAST_TRIALS_A_STEP, all_trials // max(rollout.actions, 1))
    offers = {group: rollout.loss(group) for site in rollout.pending for group in rollout.next_steps(site)}
    while offers:
        promising = sorted(offers, key=offers.__getitem__)[:trials]
        # The likeliest goes last, so that the network mostly holds it already when it is carried out.
        offers.update((group, rollout.loss(group)) for group in reversed(promising))
        chosen = min(promising, key=offers.__getitem__)
        site = chosen[0].site
        earlier = {group: offers.pop(group) for group in rollout.next_steps(site)}
        rollout.carry_out(chosen)
        offers.update(
            (group, earlier.get(group) or rollout.loss(group)) for group in rollout.next_steps(site)
        )
        step += 1
        changes += [
            Change(a.name, a.before, a.after, rollout.score, step, a.row_before, a.row_after) for a in chosen
        ]
    return tuple(changes)


class _Rollout:
    """The network part-way from the existing plan to the new one."""

    def __init__(self, problem: Problem, antennas: list[Antenna], actions: list[Action]) -> None:
        self._problem, self._antennas, self.actions = problem, antennas, len(actions)
        self.pending: dict[str, list[Action]] = defaultdict(list)
        for action in actions:
            self.pending[action.site].append(action)
        self._slots_on: dict[str, list[int]] = defaultdict(list)
        for slot, antenna in enumerate(antennas):
            self._slots_on[antenna.site].append(slot)
        self._turned = {action.slot_after for action in actions if action.turns}
        self._genes = to_genes(to_layout(problem.instance, antennas))
        self._on_air = np.ones(len(antennas), np.bool_)
        self._on_air[[action.slot_after for action in actions if action.slot_after is not None]] = False
        self._network = Network(problem)
        with compile_lock():
            self.score = self._score(())

    def next_steps(self, site: str) -> list[Step]:
        """Each action that leaves the site legal; failing any, all that are left there as one step."""
        waiting = self.pending[site]
        alone: list[Step] = [(action,) for action in waiting if self._is_legal_after(action)]
        return alone if alone or not waiting else [tuple(waiting)]

    def loss(self, step: Step) -> tuple[float, float]:
        """What the step would add to the unserved share, and to the cost."""
        now, then = self.score, self._score(step)
        unserved = (now.traffic_hold - then.traffic_hold) + (now.cover - then.cover)
        return round(unserved, 12), then.cost - now.cost

    def carry_out(self, step: Step) -> None:
        self.score, self._on_air = self._score(step), self._on_air_after(step)
        for action in step:
            self.pending[action.site].remove(action)

    def _on_air_after(self, step: Step) -> NDArray[np.bool_]:
        on_air = self._on_air.copy()
        on_air[[action.slot_before for action in step if action.slot_before is not None]] = False
        on_air[[action.slot_after for action in step if action.slot_after is not None]] = True
        return on_air

    def _score(self, step: Step) -> Score:
        self._network.load_genes(np.where(self._on_air_after(step), self._genes, EMPTY))
        return self._network.score()

    def _is_legal_after(self, action: Action) -> bool:
        on_air = self._on_air_after((action,))
        slots = [slot for slot in self._slots_on[action.site] if on_air[slot]]
        fit = all(self._fit_together(*pair) for pair in combinations(slots, 2))
        return fit and len(slots) <= self._problem.instance.radio.max_sectors

    def _fit_together(self, slot: int, other_slot: int) -> bool:
        one, other = self._antennas[slot], self._antennas[other_slot]
        types = self._problem.instance.radio.types
        return may_share_site(
            all(kind.directive for kind in types if kind.name in (one.type, other.type)),
            one.azimuth_deg,
            other.azimuth_deg,
            self._problem.rules.min_sector_angle_deg,
            as_built=self._turned.isdisjoint((slot, other_slot)),
        )
