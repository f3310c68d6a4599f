"""Opens or closes the best of several sites, when the quota changes."""

import math

from distapp._engine.commit import roll_back
from distapp._engine.setting import site_of
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import below
from distapp._model.plan import NO_SITE
from distapp._search.anneal.opening import open_site, wanting_tile
from distapp._search.anneal.settle import begin_move, clear_site, settle
from distapp._search.anneal.walk import Walk, site_cost_ceiling, troubled_site

_SETTLING_STEPS = 60


@kernel
def resize(walk: Walk, opening: bool, choices: int) -> bool:
    """A site is opened only if that lowers the energy. One is closed whatever it does."""
    state, chance = walk.state, walk.chance
    site_cost, chosen, least_rise = state.site_cost, 0, 0.0 if opening else math.inf
    most_site_cost, found = site_cost_ceiling(walk), False
    for _ in range(choices):
        # The random state is all that it takes to make the move again.
        drawn_from = chance.state
        if _try(walk, opening) and state.site_cost <= most_site_cost:
            rise = walk.energy / max(abs(state.site_cost - site_cost), 1)
            if rise < least_rise:
                chosen, least_rise, found = drawn_from, rise, True
        roll_back(state)
    if found:
        chance.state, chosen = chosen, chance.state
        _try(walk, opening)
        chance.state = chosen
    return found


@kernel
def _try(walk: Walk, opening: bool) -> bool:
    begin_move(walk)
    walk.steps += 1
    made = _open(walk) if opening else _close(walk)
    if made:
        settle(walk, -math.inf, _SETTLING_STEPS)
    return made


@inlined
def _open(walk: Walk) -> bool:
    near = troubled_site(walk) if walk.troubled else NO_SITE
    return open_site(walk, wanting_tile(walk, near), NO_SITE)


@inlined
def _close(walk: Walk) -> bool:
    state = walk.state
    for _ in range(state.slots_used):
        site = site_of(state.setting[below(walk.chance, state.slots_used)])
        if site != NO_SITE and walk.own_site[site] and state.cost_of_site[site]:
            return clear_site(walk, site)
    return False
