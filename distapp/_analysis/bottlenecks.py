"""Districts with more demand than the open sites can carry, from a minimum cut."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from distapp._analysis.reach import Reach

FLOW_UNITS = 2**30  # SciPy's flows have 32 bits


def bottlenecks(reach: Reach, opened: NDArray[np.float64]) -> list[NDArray[np.intp]]:
    """The tiles of each district whose traffic cannot all flow to sites that are `opened` from 0 to 1.

    The flow is rounded, so a district is only a suspect until `carried_uerl` confirms it.
    """
    tiles, sites = len(reach.tile_traffic_micro), len(opened)
    source, sink = tiles + sites, tiles + sites + 1
    total_uerl = int(reach.tile_traffic_micro.sum())
    if total_uerl == 0:
        return []
    live = np.flatnonzero((opened > 0)[reach.site] & (reach.traffic_micro > 0))
    tails = np.concatenate([np.full(tiles, source), reach.tile[live], tiles + np.arange(sites)])
    heads = np.concatenate([np.arange(tiles), tiles + reach.site[live], np.full(sites, sink)])
    scale = min(1.0, FLOW_UNITS / total_uerl)
    room = np.concatenate(
        [
            np.floor(scale * reach.tile_traffic_micro),
            np.ceil(scale * reach.traffic_micro[live] * opened[reach.site[live]]),
            np.ceil(np.minimum(scale * reach.capacity_uerl * opened, FLOW_UNITS)),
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


def carried_uerl(reach: Reach, districts: list[NDArray[np.intp]]) -> csr_array:
    """By district and site: the most of the district's traffic that the site can carry."""
    district_of = np.full(len(reach.tile_traffic_micro), -1)
    for district, tiles in enumerate(districts):
        district_of[tiles] = district
    inside = np.flatnonzero((district_of >= 0)[reach.tile] & (reach.traffic_micro > 0))
    carried = csr_array(
        (reach.traffic_micro[inside], (district_of[reach.tile[inside]], reach.site[inside])),
        (len(districts), len(reach.capacity_uerl)),
    )
    carried.data = np.minimum(carried.data, reach.capacity_uerl[carried.indices])
    return carried
