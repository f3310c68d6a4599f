"""Regional crossover: a patch of the map is taken from a donor's network, and its edge is repaired."""

import numpy as np
from numpy.typing import NDArray

from distapp._engine.gene import EMPTY
from distapp._engine.network import Network
from distapp._engine.rules import NO_SLOT, free_slot, is_locked, site_of, slot_at
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import below, uniform
from distapp._search.anneal.annealer import Annealer, site_cost_ceiling
from distapp._search.anneal.local_repair import begin_move, end_move, force, repair


def cross(
    annealer: Annealer, network: Network, donor: NDArray[np.int64], steps: int, most_sites: int
) -> bool:
    """Spend about `steps` on patches of neighbouring sites where the donor differs. Was any kept?"""
    sites, end, kept = network.problem.instance.sites, annealer.steps + steps, False
    donor_site = network.sites_of(donor)
    while annealer.steps < end:
        own = network.genes()
        differing = np.unique(network.sites_of(np.setxor1d(own[own != EMPTY], donor[donor != EMPTY])))
        differing = differing[annealer.district.window_has_site[differing] != 0].astype(np.int64)
        if not len(differing):
            break
        centre = differing[below(annealer.rng, len(differing))]
        apart_m = np.hypot(sites.x_m[differing] - sites.x_m[centre], sites.y_m[differing] - sites.y_m[centre])
        size = round(most_sites ** uniform(annealer.rng)) + 1
        patch = differing[np.argsort(apart_m, kind="stable")[:size]]
        slots = np.flatnonzero(np.isin(donor_site, patch))
        kept |= try_patch(annealer, patch, slots, donor[slots])
        annealer.steps += annealer.params.first_round_steps  # even for a patch that the rules refuse at once
    return kept


@kernel
def try_patch(
    annealer: Annealer,
    sites: NDArray[np.int64],
    slots: NDArray[np.int64],
    genes: NDArray[np.int64],
) -> bool:
    """Try the antennas `genes`, which the donor has in `slots`, in place of all that stand on `sites`."""
    state, made = annealer.state, True
    most_site_cost = site_cost_ceiling(annealer)
    begin_move(annealer)
    for index in range(len(sites)):
        for sector in range(state.sectors[sites[index]], 0, -1):
            force(annealer, slot_at(state, sites[index], sector - 1), EMPTY)
    annealer.focused = 0
    for index in range(len(genes)):
        first = True
        for earlier in range(index):
            first &= site_of(state, genes[earlier]) != site_of(state, genes[index])
        made = made and _place(annealer, slots[index], genes[index], first)
    made = made and state.site_cost <= most_site_cost
    kept = made and repair(annealer, 0.0, annealer.params.thorough_round_steps)
    end_move(annealer, annealer.kernels.crossover, made, kept)
    return kept


@inlined
def _place(annealer: Annealer, donor_slot: int, gene: int, first_of_site: bool) -> bool:
    """What the rules kept on the site is changed in place: a locked antenna, or a required site's last."""
    state, site = annealer.state, site_of(annealer.state, gene)
    slot = donor_slot if donor_slot < state.limits.reserved else free_slot(state, site)
    held = slot_at(state, site, 0)
    if first_of_site and state.sectors[site] and held != slot and not is_locked(state, held):
        if force(annealer, slot, gene):
            return force(annealer, held, EMPTY)
        slot = held
    return slot != NO_SLOT and (state.gene[slot] == gene or force(annealer, slot, gene))
