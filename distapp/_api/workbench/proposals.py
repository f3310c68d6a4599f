"""A search's changes, one by one, against a plan that may have been edited since."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from distapp._analysis.actions import Action, actions_between
from distapp._analysis.edits import Edit, Step, edited
from distapp._api.workbench.search import Proposal
from distapp._model.plan import Plan


def keyed_actions(proposal: Proposal) -> dict[str, Action]:
    """A key names what is done, so it holds while the search adds and drops other changes."""
    seen: Counter[str] = Counter()
    actions = {}
    for action in actions_between(proposal.start, proposal.plan):
        sides = [side and replace(side, locked=frozenset()) for side in (action.before, action.after)]
        key = hashlib.sha256(repr(sides).encode()).hexdigest()[:12]
        seen[key] += 1
        actions[f"{key}-{seen[key]}"] = action
    return actions


def states(actions: dict[str, Action], plan: Plan, rejected: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each key, with open, accepted, rejected, or overtaken by an edit."""
    on_air, refused = set(plan), set(rejected)
    for key, action in actions.items():
        if action.after in on_air if action.after else action.before not in on_air:
            yield key, "accepted"
        elif action.before and action.before not in on_air:
            yield key, "overtaken"
        else:
            yield key, "rejected" if key in refused else "open"


def accepting(actions: Iterable[Action], plan: Plan) -> Step:
    """Removals come first, so that no site ever holds more antennas than it may."""
    edits = []
    for action in sorted(actions, key=lambda action: (action.after is not None, action.before is None)):
        if action.before is None:
            edit = Edit(len(plan), None, action.after)
        elif action.before in plan:
            own = plan[index := plan.index(action.before)]
            edit = Edit(index, own, action.after and replace(action.after, locked=own.locked, name=own.name))
        else:
            continue
        edits.append(edit)
        plan = edited(plan, [edit])
    return tuple(edits)
