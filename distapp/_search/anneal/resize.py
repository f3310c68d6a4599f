"""Opens or closes the best of several sites, to change their number."""

import math

from distapp._engine.journal import unmark
from distapp._jit.compiler import inlined, kernel
from distapp._model.plan import NO_SITE
from distapp._search.anneal.annealer import Annealer, random_open_site, site_cost_ceiling, undo_move
from distapp._search.anneal.local_repair import begin_move, clear_site, repair
from distapp._search.anneal.opening import open_for, wanting_point
from distapp._search.anneal.site_operators import least_missed


@kernel
def resize(annealer: Annealer, opening: bool, choices: int) -> bool:
    """A site is opened only if that lowers the energy. One is closed whatever it does."""
    state, rng = annealer.state, annealer.rng
    site_cost, chosen, least_rise = state.site_cost, 0, 0.0 if opening else math.inf
    most_site_cost, found = site_cost_ceiling(annealer), False
    for _ in range(choices):
        # The random state is all that it takes to make the move again.
        drawn_from = rng.state
        if _try(annealer, opening) and state.site_cost <= most_site_cost:
            rise = annealer.energy / max(abs(state.site_cost - site_cost), 1)
            if rise < least_rise:
                chosen, least_rise, found = drawn_from, rise, True
        undo_move(annealer)
    if found:
        rng.state, chosen = chosen, rng.state
        _try(annealer, opening)
        unmark(state)
        rng.state = chosen
    return found


@kernel
def _try(annealer: Annealer, opening: bool) -> bool:
    begin_move(annealer)
    annealer.steps += 1
    made = open_for(annealer, wanting_point(annealer), NO_SITE) if opening else _close(annealer)
    if made:
        repair(annealer, -math.inf, annealer.params.thorough_round_steps)
    return made


@inlined
def _close(annealer: Annealer) -> bool:
    state = annealer.state
    for _ in range(annealer.district.antennas):
        site = random_open_site(annealer)
        if site != NO_SITE and state.paid[site]:
            return clear_site(annealer, least_missed(annealer, site, annealer.params.most_choices // 2 + 1))
    return False
