"""A search's changes, step by step, against a plan that may have been edited since."""

import hashlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from distapp._analysis.actions import identity
from distapp._analysis.edits import Edit, Step
from distapp._analysis.work_list import work_list
from distapp._model.outcome import Change
from distapp._model.plan import Plan
from distapp._model.problem import Problem
from distapp._report import steps


@dataclass(frozen=True, eq=False)
class Proposal:
    problem: Problem  # whose `existing` is the network that the search began with
    plan: Plan

    @cached_property
    def steps(self) -> dict[str, steps.Step]:
        """Its work list. A key names what is done, so it means the same after a restart."""
        found = steps.steps_of(self.problem.instance, work_list(self.problem, self.plan))
        return {_key(step.changes[0]): step for step in found}

    def states(self, plan: Plan, rejected: Collection[str]) -> dict[str, str]:
        """By key: open, accepted, rejected, or overtaken by an edit."""
        on_air, states = {identity(cell): cell for cell in plan}, {}
        for key, step in self.steps.items():
            now = [on_air.get(_identity(change)) for change in step.changes]
            if now == [change.after for change in step.changes]:
                states[key] = "accepted"
            elif now != [change.before for change in step.changes]:
                states[key] = "overtaken"
            else:
                states[key] = "rejected" if key in rejected else "open"
        return states

    def accepting(self, keys: Iterable[str], plan: Plan) -> Step:
        """A cell keeps the locks and the name that it has now."""
        changes = {_identity(change): change for key in keys for change in self.steps[key].changes}
        edits, length = [], len(plan)
        for index, own in reversed(list(enumerate(plan))):
            if change := changes.pop(identity(own), None):
                after = change.after and replace(change.after, locked=own.locked, name=own.name)
                edits.append(Edit(index, own, after))
                length -= after is None
        return (*edits, *(Edit(index, None, new.after) for index, new in enumerate(changes.values(), length)))


def _identity(change: Change) -> tuple[str, str, str]:
    return identity(next(filter(None, (change.before, change.after))))


def _key(change: Change) -> str:
    sides = [side and replace(side, locked=frozenset()) for side in (change.before, change.after)]
    return hashlib.sha256(repr(sides).encode()).hexdigest()[:12]
