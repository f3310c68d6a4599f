"""Chooses the patches of a migrant that are tried as grafts."""

import numpy as np
from numpy.typing import NDArray

from distapp._engine.network import Network
from distapp._engine.setting import EMPTY, from_settings
from distapp._jit.rng import below, uniform
from distapp._model.plan import MOUNT
from distapp._search.anneal.graft import graft
from distapp._search.anneal.walk import Walk

_MOST_SITES_A_PATCH = 6
_STEPS_A_TRY = 20


def cross(walk: Walk, network: Network, donor: NDArray[np.int64], steps: int) -> bool:
    """Spend about `steps` on grafts from the donor. Returns whether any was kept."""
    sites, end, kept = network.problem.instance.sites, walk.steps + steps, False
    donor = donor[donor != EMPTY]
    donor_site = from_settings(donor)[:, MOUNT]
    while walk.steps < end:
        own = network.settings()
        differing = np.unique(from_settings(np.setxor1d(own[own != EMPTY], donor))[:, MOUNT])
        differing = differing[walk.own_site[differing] != 0].astype(np.int64)
        if not len(differing):
            break
        centre = differing[below(walk.chance, len(differing))]
        apart_m = np.hypot(sites.x_m[differing] - sites.x_m[centre], sites.y_m[differing] - sites.y_m[centre])
        size = round(_MOST_SITES_A_PATCH ** uniform(walk.chance)) + 1
        patch = differing[np.argsort(apart_m, kind="stable")[:size]]
        kept |= graft(walk, patch, donor[np.isin(donor_site, patch)])
        # A patch that the rules refuse at once must still use up the allowance.
        walk.steps += _STEPS_A_TRY
    return kept
