"""Opens or closes the best of several sites, when the site limit changes."""

import math

from distapp._engine.journal import unmark
from distapp._engine.rules import site_of
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import below
from distapp._model.plan import NO_SITE
from distapp._search.anneal.annealer import Annealer, site_cost_ceiling, undo_move, violator_site
from distapp._search.anneal.local_repair import begin_move, clear_site, repair
from distapp._search.anneal.opening import open_for, wanting_tile
from distapp._search.anneal.site_operators import least_missed


@kernel
def resize(annealer: Annealer, opening: bool, choices: int, repair_steps: int) -> bool:
    """A site is opened only if that lowers the energy. One is closed whatever it does."""
    state, rng = annealer.state, annealer.rng
    site_cost, chosen, least_rise = state.site_cost, 0, 0.0 if opening else math.inf
    most_site_cost, found = site_cost_ceiling(annealer), False
    for _ in range(choices):
        # The random state is all that it takes to make the move again.
        drawn_from = rng.state
        if _try(annealer, opening, repair_steps) and state.site_cost <= most_site_cost:
            rise = annealer.energy / max(abs(state.site_cost - site_cost), 1)
            if rise < least_rise:
                chosen, least_rise, found = drawn_from, rise, True
        undo_move(annealer)
    if found:
        rng.state, chosen = chosen, rng.state
        _try(annealer, opening, repair_steps)
        unmark(state)
        rng.state = chosen
    return found


@kernel
def _try(annealer: Annealer, opening: bool, repair_steps: int) -> bool:
    begin_move(annealer)
    annealer.steps += 1
    made = _open(annealer) if opening else _close(annealer)
    if made:
        repair(annealer, -math.inf, repair_steps)
    return made


@inlined
def _open(annealer: Annealer) -> bool:
    near = violator_site(annealer) if annealer.penalties.violators else NO_SITE
    return open_for(annealer, wanting_tile(annealer, near), NO_SITE)


@inlined
def _close(annealer: Annealer) -> bool:
    state = annealer.state
    for _ in range(state.slots_used):
        site = site_of(state, state.gene[below(annealer.rng, state.slots_used)])
        if site != NO_SITE and annealer.district.has_site[site] and state.paid[site]:
            return clear_site(annealer, least_missed(annealer, site, annealer.params.closing_choices))
    return False
