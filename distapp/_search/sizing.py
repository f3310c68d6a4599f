"""How large a problem is, and so how its islands work together and how long they need."""

import math

import numpy as np

from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._radio.usual import usual_site_traffic_micro
from distapp._search.anneal.params import AnnealParams

# For each carrier on each site that a plan is likely to have: the work that gives a good plan, and the share
# of it below which a plan is poor.
CPU_SECONDS_A_SITE = 0.7
STEPS_A_SITE = 30_000
TOO_SHORT_SHARE = 0.05
_SITES_A_TOUCHED_SECTOR = 4  # a re-tune works on a few sectors, however large the map


def team_sizes(
    problem: Problem, settings: Settings, islands: int, params: AnnealParams | None = None
) -> list[int]:
    """As few teams as give each member enough sites to work on. Teams of one are islands that compete."""
    teams, sites = (params or AnnealParams()).teams, expected_sites(problem)
    if settings.search.strategy != "anneal" or settings.migration.topology == "none":
        return [1] * islands
    count = math.ceil(islands / max(int(sites / teams.least_sites_per_district), 1))
    return [len(range(team, islands, count)) for team in range(count)]


def good_limits(problem: Problem, settings: Settings, islands: int) -> tuple[float, float]:
    """The seconds, and the steps of each island, after which a plan is likely to be a good one."""
    sites_a_member = expected_sites(problem) / max(team_sizes(problem, settings, islands))
    sites_a_member *= len(problem.instance.radio.layers)
    if retune := problem.rules.retune:
        sites_a_member = min(sites_a_member, _SITES_A_TOUCHED_SECTOR * retune.most_sectors)
    return CPU_SECONDS_A_SITE * sites_a_member, STEPS_A_SITE * sites_a_member


def expected_sites(problem: Problem) -> float:
    """By the traffic, by the area that one site is heard in, or as on air; whichever is most."""
    instance, rules = problem.instance, problem.rules
    by_traffic = problem.traffic_micro.sum() / usual_site_traffic_micro(instance.radio)
    on_air = len({antenna.site for antenna in rules.existing or ()})
    return min(
        max(by_traffic, _site_areas(problem), on_air), len(instance.sites), rules.max_sites or math.inf
    )


def _site_areas(problem: Problem) -> float:
    """The map's area over that in which a site is heard."""
    instance = problem.instance
    return instance.points.tiles / max(np.diff(instance.links.mount_start).mean(), 1)
