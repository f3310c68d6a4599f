"""Finds the number of sites, where a site costs far more than tuning a cell can gain.

Left to the energy, sites would open while the weights are high and never close again. So the annealer pays
little for a site, and may not add to their cost. Instead sites are opened when the window's violations fall
more slowly than a schedule, and closed when they fall faster.
"""

import math

from distapp._search.anneal.cooling import along
from distapp._search.anneal.params import AnnealParams

_MOST_RAISE = 0.25  # of the sites, at one review


def site_change(
    params: AnnealParams, elapsed: float, violation: float, tolerance: float, sites: float, eased: bool
) -> int:
    """How many sites a window of so many should open, or close if it is negative."""
    own, cooling = params.site_count, params.cooling
    least = math.ceil(own.lowered_share * sites)
    if eased:
        return -least if elapsed < cooling.quench_ends else 0
    early = elapsed < own.tolerance_ends
    allowed = tolerance * along(cooling, elapsed, own.allowed_violation) if early else 0.0
    if violation > allowed:
        return max(1 if early else least, round(sites * min(own.gain * (violation - allowed), _MOST_RAISE)))
    if elapsed >= cooling.quench_begins:
        return 0
    margins = math.log(allowed / max(violation, own.allowed_violation[-1]), own.lowering_margin)
    return -least * max(int(margins), 0)
