"""A change to a plan, in a form that can be stored and taken back."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import SequenceMatcher

from distapp._analysis.actions import Action, actions_between
from distapp._model.plan import Antenna, Plan


@dataclass(frozen=True)
class Edit:
    """Without `before` it inserts an antenna at `index`, and without `after` it deletes that one."""

    index: int
    before: Antenna | None
    after: Antenna | None


# What one undo takes back. Each index counts in the plan that the edits before it have left.
Step = tuple[Edit, ...]


def inverse(step: Step) -> Step:
    return tuple(Edit(edit.index, edit.after, edit.before) for edit in reversed(step))


def edited(plan: Plan, edits: Iterable[Edit]) -> Plan:
    antennas = list(plan)
    for edit in edits:
        antennas[edit.index : edit.index + (edit.before is not None)] = [edit.after] if edit.after else []
    return tuple(antennas)


def edits_between(old: Plan, new: Plan) -> Step:
    """Locks and names count as differences."""
    old_keys, new_keys = ([(a, a.locked, a.name) for a in plan] for plan in (old, new))
    edits = []
    for tag, start, end, at, new_end in SequenceMatcher(None, old_keys, new_keys, False).get_opcodes():
        if tag != "equal":
            edits += [Edit(at, antenna, None) for antenna in old[start:end]]
            edits += [Edit(index, None, new[index]) for index in range(at, new_end)]
    return tuple(edits)


def real_actions(old: Plan, new: Plan) -> list[Action]:
    """The work between two plans that may have named their sectors apart, so the most alike are paired."""
    return actions_between(*(tuple(replace(cell, sector="") for cell in plan) for plan in (old, new)))


def same_antennas(old: Plan, new: Plan) -> dict[int, int]:
    """By index in `new`, the index of an equal antenna in `old`, each taken once."""
    indices = defaultdict(list)
    for index, antenna in enumerate(old):
        indices[antenna].append(index)
    return {index: found.pop(0) for index, antenna in enumerate(new) if (found := indices.get(antenna))}
