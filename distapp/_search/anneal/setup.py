"""Lays out the annealer's memory."""

import numpy as np
from scipy.spatial import KDTree

from distapp._engine.network import Network
from distapp._engine.record import blank_record
from distapp._engine.state import UNLIMITED
from distapp._jit.rng import Rng
from distapp._model.instance import Instance
from distapp._search.anneal.annealer import MAX_FOCUS, NEAR_SITES, Annealer, Geometry
from distapp._search.anneal.operators import OPERATORS, make_kernels
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.penalties import make_penalties, whole_map


def make_annealer(network: Network, params: AnnealParams, rng: Rng) -> Annealer:
    state = network.state
    annealer = Annealer(
        params=params.moves,
        state=state,
        rng=rng,
        geometry=_geometry(network.problem.instance),
        district=whole_map(state),
        penalties=make_penalties(params.penalties, state),
        best=blank_record(state),
        repaired_share=1.0,
        most_site_cost=UNLIMITED,
        focus=np.zeros(MAX_FOCUS),
        carried=np.zeros(state.limits.max_cells),
        tries=np.zeros(len(OPERATORS)),
        successes=np.zeros(len(OPERATORS)),
    )
    annealer.kernels = make_kernels(annealer, params.odds_ratio)
    return annealer


def _geometry(instance: Instance) -> Geometry:
    sites, links = instance.sites, instance.links
    places_m = np.column_stack([sites.x_m, sites.y_m])
    ranks = 1 + np.minimum(1 + np.arange(NEAR_SITES) % max(len(sites) - 1, 1), len(sites) - 1)
    best_level_cdb = instance.radio.best_level_cdb()
    most_loss_cdb = int(best_level_cdb.max()) - int(instance.points.threshold_cdb.min())
    covering = np.flatnonzero(links.least_loss_cdb <= most_loss_cdb)
    tile, loss_cdb = links.tile[covering], links.least_loss_cdb[covering]
    return Geometry(
        near_sites=KDTree(places_m).query(places_m, ranks.tolist())[1],
        tile_start=np.append(0, np.cumsum(np.bincount(tile, minlength=instance.points.tiles))),
        tile_links=covering[np.lexsort((loss_cdb, tile))],
        most_cover_loss_cdb=most_loss_cdb,
        site_start=np.append(0, np.cumsum(np.bincount(sites.mounts.site))),
        site_mounts=np.argsort(sites.mounts.site, kind="stable"),
        best_level_cdb=best_level_cdb,
    )
