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
    if reach.cell_capacity_micro is not None:
        filled_micro = reach.cell_capacity_micro[live] * reach.cells[reach.site[live]]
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
    district_of = np.full(len(reach.tile_traffic_micro), -1)
    for district, tiles in enumerate(districts):
        district_of[tiles] = district
    inside = np.flatnonzero((district_of >= 0)[reach.tile] & (reach.traffic_micro > 0))
    row, site, traffic_micro = (
        district_of[reach.tile[inside]],
        reach.site[inside],
        reach.traffic_micro[inside],
    )
    if reach.cell_capacity_micro is not None:
        pair = row * len(reach.cells) + site
        traffic_micro = most_carried_micro(
            pair, traffic_micro, reach.cell_capacity_micro[inside], reach.cells[site]
        )
    carried = csr_array((traffic_micro, (row, site)), (len(districts), len(reach.cells)))
    carried.data = np.minimum(carried.data, reach.capacity_micro[carried.indices])
    return carried
