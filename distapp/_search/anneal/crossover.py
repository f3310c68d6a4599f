"""Regional crossover: a patch of the map is taken from a donor's network, and its edge is repaired."""

import numpy as np
from numpy.typing import NDArray

from distapp._engine.network import Network
from distapp._engine.rules import free_slot, site_of
from distapp._engine.setting import EMPTY
from distapp._jit.compiler import kernel
from distapp._jit.rng import below, uniform
from distapp._search.anneal.annealer import Annealer, site_cost_ceiling
from distapp._search.anneal.local_repair import begin_move, clear_site, end_move, force, repair
from distapp._search.anneal.params import MigrationParams


def cross(
    params: MigrationParams, annealer: Annealer, network: Network, donor: NDArray[np.int64], steps: int
) -> bool:
    """Spend about `steps` on patches of a few neighbouring sites where the donor differs. Was any kept?"""
    sites, end, kept = network.problem.instance.sites, annealer.steps + steps, False
    donor = donor[donor != EMPTY]
    donor_site = network.sites_of(donor)
    while annealer.steps < end:
        own = network.settings()
        differing = np.unique(network.sites_of(np.setxor1d(own[own != EMPTY], donor)))
        differing = differing[annealer.district.has_site[differing] != 0].astype(np.int64)
        if not len(differing):
            break
        centre = differing[below(annealer.rng, len(differing))]
        apart_m = np.hypot(sites.x_m[differing] - sites.x_m[centre], sites.y_m[differing] - sites.y_m[centre])
        size = round(params.most_patch_sites ** uniform(annealer.rng)) + 1
        patch = differing[np.argsort(apart_m, kind="stable")[:size]]
        kept |= try_patch(annealer, patch, donor[np.isin(donor_site, patch)], params.patch_repair_steps)
        annealer.steps += params.steps_per_patch
    return kept


@kernel
def try_patch(
    annealer: Annealer, sites: NDArray[np.int64], settings: NDArray[np.int64], repair_steps: int
) -> bool:
    """Try the antennas `settings` in place of all that stand on `sites`."""
    state, made = annealer.state, True
    most_site_cost = site_cost_ceiling(annealer)
    begin_move(annealer)
    for index in range(len(sites)):
        made = made and clear_site(annealer, sites[index])
    annealer.focused = 0
    for index in range(len(settings)):
        made = made and force(annealer, free_slot(state, site_of(state, settings[index])), settings[index])
    made = made and state.site_cost <= most_site_cost
    kept = made and repair(annealer, 0.0, repair_steps)
    end_move(annealer, annealer.kernels.crossover, made, kept)
    return kept
