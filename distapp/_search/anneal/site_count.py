"""Finds the number of sites, where a site costs far more than tuning a cell can gain.

Left to the energy, sites would open while the weights are high and never close again. So the annealer pays
little for a site, and may not add to their cost. Instead sites are opened when the window's violations fall
more slowly than a schedule, and closed when they fall faster.
"""

import math

from distapp._search.anneal.cooling import along
from distapp._search.anneal.cycles import Cycle
from distapp._search.anneal.params import AnnealParams

_MOST_RAISE = 0.25  # of the sites, at one review


def site_change(
    params: AnnealParams, elapsed: float, violation: float, places: int, sites: float, eased: bool
) -> int:
    """How many sites a window should open, or close if it is negative. `places` counts its violations."""
    own, cooling = params.site_count, params.cooling
    least = math.ceil(own.lowered_share * sites)
    if eased:
        return -least if elapsed < cooling.quench_ends else 0
    if elapsed >= own.tolerance_ends:
        return (
            max(min(least, math.isqrt(places)), round(sites * min(violation, _MOST_RAISE)))
            if violation
            else 0
        )
    allowed = along(cooling, elapsed, own.allowed_violation)
    if violation > allowed:
        return max(1, round(sites * min(own.gain * (violation - allowed), _MOST_RAISE)))
    if elapsed >= cooling.quench_begins:
        return 0
    margins = math.log(allowed / max(violation, own.allowed_violation[-1]), own.lowering_margin)
    return -least * max(int(margins), 0)


def site_charge(params: AnnealParams, cycle: Cycle, site_weight: float) -> float:
    """The share of its weight that the energy charges a site."""
    nominal = params.site_count.nominal_site * cycle.cost_scale
    return nominal / max(site_weight, nominal) if cycle.counts_sites else params.site_count.surcharge


def choices(params: AnnealParams, cycle: Cycle, change: int) -> int:
    """Of how many each site to open or close is the best."""
    own, steps_a_choice = params.site_count, 6 * params.moves.thorough_round_steps  # about
    affordable = own.choosing_share * cycle.steps_per_antenna * cycle.antennas / steps_a_choice
    return max(round(affordable / max(abs(change), 1)), own.fewest_choices)
