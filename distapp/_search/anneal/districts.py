"""Shares one network out among the members of a team, for one round.

This is annealing by spatial decomposition: each member changes its own district while the others' stand
still in its view. The cuts are new in every round, so no place stays on a border.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from distapp._engine.network import Network
from distapp._engine.state import UNLIMITED
from distapp._engine.totals import points_short, traffic_short_micro
from distapp._model.problem import Problem
from distapp._search.anneal.annealer import Annealer
from distapp._search.anneal.params import TeamParams
from distapp._search.anneal.penalties import District, hole_totals


def places_m(problem: Problem) -> NDArray[np.float64]:
    """East and north: of the sites, and then of the tiles' centres."""
    grid, points, sites = problem.instance.grid, problem.instance.points, problem.instance.sites
    east_m = np.append(sites.x_m, grid.x_m(points.col).mean(axis=1))
    return np.stack([east_m, np.append(sites.y_m, grid.y_m(points.row).mean(axis=1))])


def cut_out(
    params: TeamParams,
    places: NDArray[np.float64],
    antennas: NDArray[np.int32],
    member: int,
    members: int,
    seed: int,
) -> NDArray[np.bool_]:
    """The places in the member's district. `antennas` has the place of each antenna.

    The map is halved again and again, each time so that the antennas divide as the members do. Of a few
    random directions, the cut runs across the one in which the antennas spread most, to keep it short.
    """
    inside, first = np.arange(places.shape[1]), 0
    loaded = places[:, antennas] if len(antennas) else places
    while members > 1:
        half = members // 2
        angles = np.random.default_rng([seed, first, members]).uniform(0, 2 * np.pi, params.cut_choices)
        ways = np.column_stack([np.cos(angles), np.sin(angles)])
        east, north = ways[np.argmax((ways @ loaded).var(axis=1)) if loaded.size else 0]
        along = east * loaded[0] + north * loaded[1]
        border = _border(np.sort(along), half / members)
        upper = member >= first + half
        inside = inside[(east * places[0, inside] + north * places[1, inside] > border) == upper]
        loaded = loaded[:, (along > border) == upper]
        first, members = (first + half, members - half) if upper else (first, half)
    chosen = np.zeros(places.shape[1], bool)
    chosen[inside] = True
    return chosen


def _border(along: NDArray[np.float64], share: float) -> float:
    """Midway between two sites, with about that share of the antennas below it."""
    if not len(along):
        return 0.0
    below = along[max(round(share * len(along)) - 1, 0)]
    return float(below + along[min(np.searchsorted(along, below, "right"), len(along) - 1)]) / 2


@contextmanager
def confined(
    annealer: Annealer, network: Network, chosen: NDArray[np.bool_], has_spare: bool
) -> Iterator[None]:
    """Lets the annealer change only the chosen places, in such a way that the merged network keeps the rules.

    Only the one member that `has_spare` may use what a limit on the whole map leaves. The cover's shortfall,
    or its surplus, is split by the districts' antennas, so slack flows to wherever it is worth most.
    """
    state, limits, whole = network.state, network.state.limits, annealer.district
    has_site = chosen[: state.candidates].copy()
    share = state.sectors[has_site].sum() / max(state.antennas, 1)
    # Two members must not open sites that are too near each other.
    near_from = np.repeat(np.arange(state.candidates), np.diff(limits.too_near_start))
    has_site[near_from[~has_site[limits.too_near] & (state.sectors[near_from] == 0)]] = False
    district = annealer.district = District(
        share=share, has_site=has_site, has_tile=chosen[state.candidates :]
    )
    points, traffic_micro = hole_totals(state, district)
    district.spare_points = points - round(share * points_short(state))
    district.spare_micro = traffic_micro - round(share * traffic_short_micro(state))

    before = limits.max_sites, limits.budget, annealer.most_site_cost
    if not has_spare:
        if limits.max_sites < state.candidates:
            limits.max_sites = state.sites
        if network.problem.rules.budget is not None:
            limits.budget = state.site_cost
        if annealer.most_site_cost < UNLIMITED:
            annealer.most_site_cost = state.site_cost
    try:
        yield
    finally:
        annealer.district = whole
        limits.max_sites, limits.budget, annealer.most_site_cost = before
