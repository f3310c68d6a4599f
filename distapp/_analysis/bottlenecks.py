"""Districts with more demand than the open sites can carry, from a minimum cut."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from distapp._analysis.reach import Reach, most_carried_micro

FLOW_UNITS = 2**30  # SciPy's flows have 32 bits


def bottlenecks(reach: Reach, opened: NDArray[np.float64]) -> list[NDArray[np.intp]]:
    """The tiles of each district whose traffic cannot all flow to sites that are `opened` from 0 to 1.

    The flow is rounded, so a district is only a suspect until `carried_micro` confirms it.
    """
    tiles, sites = len(reach.tile_traffic_micro), len(opened)
    source, sink = tiles + sites, tiles + sites + 1
    total_micro = int(reach.tile_traffic_micro.sum())
    if total_micro == 0:
        return []
    live = np.flatnonzero((opened > 0)[reach.site] & (reach.traffic_micro > 0))
    tails = np.concatenate([np.full(tiles, source), reach.tile[live], tiles + np.arange(sites)])
    heads = np.concatenate([np.arange(tiles), tiles + reach.site[live], np.full(sites, sink)])
    offered_micro = reach.traffic_micro[live]
    if reach.sector_capacity_micro is not None:
        filled_micro = reach.sector_capacity_micro[live] * reach.sectors[reach.site[live]]
        offered_micro = np.minimum(offered_micro, filled_micro)
    scale = min(1.0, FLOW_UNITS / total_micro)
    room = np.concatenate(
        [
            np.floor(scale * reach.tile_traffic_micro),
            np.ceil(scale * offered_micro * opened[reach.site[live]]),
            np.ceil(np.minimum(scale * reach.capacity_micro * opened, FLOW_UNITS)),
        ]
    )
    graph = csr_array(
        (room.astype(np.int32), (tails.astype(np.int32), heads.astype(np.int32))), (sink + 1,) * 2
    )
    residual = (graph - maximum_flow(graph, source, sink).flow) > 0
    stuck = np.sort(breadth_first_order(residual, source, return_predecessors=False))[:-1]
    if len(stuck) == 0:
        return []
    _, district = connected_components(graph[stuck][:, stuck], directed=False)
    district, stuck = district[stuck < tiles], stuck[stuck < tiles]
    order = np.argsort(district, kind="stable")
    return np.split(stuck[order].astype(np.intp), np.flatnonzero(np.diff(district[order])) + 1)


def carried_micro(reach: Reach, districts: list[NDArray[np.intp]]) -> csr_array:
    """By district and site: the most of the district's traffic that the site can carry."""
    nowhere, sites = len(districts), len(reach.sectors)
    # The narrowest type, since NumPy sorts up to 16 bits in linear time.
    district_of = np.full(len(reach.tile_traffic_micro), nowhere, np.min_scalar_type(nowhere))
    for district, tiles in enumerate(districts):
        district_of[tiles] = district
    row = district_of[reach.tile]
    entries = np.flatnonzero((row != nowhere) & (reach.traffic_micro > 0))
    entries = entries[np.argsort(row[entries], kind="stable")]
    row, site = row[entries].astype(np.intp), reach.site[entries]
    starts = np.flatnonzero(np.diff(row * sites + site, prepend=-1))  # of each pair of a district and a site
    most_micro = np.minimum(
        np.add.reduceat(reach.traffic_micro[entries], starts), reach.capacity_micro[site[starts]]
    )
    if reach.sector_capacity_micro is not None:
        most_micro = _at_their_rates(reach, entries, starts, most_micro)
    return csr_array((most_micro, (row[starts], site[starts])), (len(districts), sites))


def _at_their_rates(
    reach: Reach, entries: NDArray[np.intp], starts: NDArray[np.intp], most_micro: NDArray[np.int64]
) -> NDArray[np.int64]:
    """Lowers `most_micro` to what each run of one site's entries can put in that site's sectors.

    The knapsack's sort is the bound's dearest step. So it is spared the runs that fit in the sectors whole,
    and those that have `most_micro` at the highest rate, neither of which it would lower.
    """
    assert reach.sector_capacity_micro is not None
    traffic_micro, rate_micro = reach.traffic_micro[entries], reach.sector_capacity_micro[entries]
    sectors, lengths = reach.sectors[reach.site[entries[starts]]], np.diff(starts, append=len(entries))
    fastest_micro = np.add.reduceat(traffic_micro * (rate_micro == rate_micro.max(initial=0)), starts)
    is_unsure = (np.add.reduceat(traffic_micro / rate_micro, starts) > sectors) & (fastest_micro < most_micro)
    asked, run = np.repeat(is_unsure, lengths), np.repeat(np.flatnonzero(is_unsure), lengths[is_unsure])
    filled_micro = np.where(is_unsure, 0, most_micro)
    np.add.at(
        filled_micro, run, most_carried_micro(run, traffic_micro[asked], rate_micro[asked], sectors[run])
    )
    return np.minimum(most_micro, filled_micro)
