"""Lays out the annealer's memory."""

import numpy as np
from scipy.spatial import KDTree

from distapp._engine.chance import Chance
from distapp._engine.network import Network
from distapp._engine.record import Record, blank_record
from distapp._search.anneal.changes import CHANGES
from distapp._search.anneal.site_moves import SITE_MOVES
from distapp._search.anneal.walk import MAX_FOCUS, NEAR_SITES, Walk

OPERATORS = CHANGES + SITE_MOVES


def make_walk(network: Network, chance: Chance, best: Record) -> Walk:
    state, instance = network.state, network.problem.instance
    sites, links = instance.sites, instance.links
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
        own_site=np.ones(len(sites)),
        own_tile=np.ones(state.tiles),
        load_price=np.zeros(state.nobody + 1),
        troubled_slot=np.zeros(state.nobody + state.tiles),
        holed_tile=np.zeros(state.tiles),
        focus=np.zeros(MAX_FOCUS),
        tries=np.zeros(len(OPERATORS)),
        successes=np.zeros(len(OPERATORS)),
        spent=np.zeros(len(OPERATORS)),
    )
