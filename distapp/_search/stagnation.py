"""The stagnation rule."""

import math

from distapp._model.settings import Stagnation

# The rule's last look: the step, and the best network's unserved share and cost.
Look = tuple[float, ...]
FIRST_LOOK: Look = 0, math.inf, math.inf


def next_look(rule: Stagnation, last: Look, now: Look) -> Look | None:
    """The look to judge by from now on, or None if the search has stagnated."""
    if rule.steps is None or now[0] < last[0] + rule.steps:
        return last
    before, after = (last[1], now[1]) if last[1] else (last[2], now[2])
    return None if after >= before * (1 - rule.percent / 100) else now
