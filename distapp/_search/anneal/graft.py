"""Crossover: a patch of the map is taken from another island's network, and the seam is mended."""

import numpy as np
from numpy.typing import NDArray

from distapp._engine.rules import free_slot
from distapp._engine.setting import site_of
from distapp._jit.compiler import kernel
from distapp._search.anneal.changes import CHANGES
from distapp._search.anneal.settle import begin_move, clear_site, end_move, force, settle
from distapp._search.anneal.site_moves import SITE_MOVES
from distapp._search.anneal.walk import Walk, site_cost_ceiling

_COUNTER = len(CHANGES) + len(SITE_MOVES)
_FIRST_ROUND_STEPS = 40


@kernel
def graft(walk: Walk, sites: NDArray[np.int64], settings: NDArray[np.int64]) -> bool:
    """Try the antennas `settings` in place of all that stand on `sites`."""
    state, made = walk.state, True
    most_site_cost = site_cost_ceiling(walk)
    begin_move(walk)
    for index in range(len(sites)):
        made = made and clear_site(walk, sites[index])
    walk.focused = 0
    for index in range(len(settings)):
        made = made and force(walk, free_slot(state, site_of(settings[index])), settings[index])
    made = made and state.site_cost <= most_site_cost
    kept = made and settle(walk, 0.0, _FIRST_ROUND_STEPS)
    end_move(walk, _COUNTER, made, kept)
    return kept
