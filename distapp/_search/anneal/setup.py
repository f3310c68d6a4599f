"""Lays out the annealer's memory."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from distapp._engine.network import Network
from distapp._engine.record import Record, blank_record
from distapp._jit.rng import Rng
from distapp._search.anneal.changes import CHANGES
from distapp._search.anneal.prices import HOLE_STEP_CDB
from distapp._search.anneal.site_moves import SITE_MOVES
from distapp._search.anneal.walk import MAX_FOCUS, NEAR_SITES, Walk

OPERATORS = (*CHANGES, *SITE_MOVES, "graft")


def make_walk(network: Network, chance: Rng, best: Record) -> Walk:
    state, instance = network.state, network.problem.instance
    sites, links = instance.sites, instance.links
    state.hole_step_cdb = 0 if state.spare_points else HOLE_STEP_CDB
    places_m = np.column_stack([sites.x_m, sites.y_m])
    ranks = 1 + np.minimum(1 + np.arange(NEAR_SITES) % max(len(sites) - 1, 1), len(sites) - 1)
    return Walk(
        state=state,
        chance=chance,
        best=best,
        recent=blank_record(state),
        near_sites=KDTree(places_m).query(places_m, ranks.tolist())[1],
        tile_start=np.concatenate([[0], np.cumsum(np.bincount(links.tile, minlength=state.tiles))]),
        tile_links=np.argsort(links.tile.astype(np.int64) << 16 | links.least_loss_cdb, kind="stable"),
        best_level_cdb=instance.radio.best_level_cdb(),
        spare_points=state.spare_points,
        spare_uerl=state.spare_uerl,
        own_site=np.ones(len(sites)),
        own_tile=np.ones(state.tiles),
        capacity_uerl=max(int(state.kinds.capacity_uerl.max()), 1),
        change_odds=_cumulative(CHANGES if state.limits.expanding else CHANGES | {"restore": 0.0}),
        site_move_odds=_cumulative(SITE_MOVES),
        point_price=np.inf,
        traffic_price=np.inf,
        load_price=np.zeros(state.nobody + 1),
        troubled_slot=np.zeros(state.nobody + state.tiles),
        holed_tile=np.zeros(state.tiles),
        focus=np.zeros(MAX_FOCUS),
        tries=np.zeros(len(OPERATORS)),
        successes=np.zeros(len(OPERATORS)),
    )


def _cumulative(odds: dict[str, float]) -> NDArray[np.float64]:
    summed = np.cumsum(list(odds.values()))
    return summed / summed[-1]
