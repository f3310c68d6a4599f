"""Pilot pollution: areas in which many cells of one carrier are heard, and none is clearly the best."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from distapp._analysis.diagnosis.layer import Layer, grouped
from distapp._formats.cell_labels import cell_name
from distapp._model.diagnosis import POLLUTED, Finding
from distapp._model.grid import LANES, lane_masks, lanes_of
from distapp._model.units import CDB_PER_DB
from distapp._radio.interface import BEST

# The usual test of drive tests: three or more cells besides the server, within 6 dB of it.
SIGNALS = 4
WINDOW_DB = 6
LEAST_POINTS = 4  # fewer say more of the mesh than of the network
MOST_CELLS = 6  # that are listed for an area
COMPASS = "east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east"
ROWS_AT_ONCE = 50_000  # of 64 levels each


def polluted(layer: Layer) -> Iterator[Finding]:
    """Most places where sites meet are a little polluted, so an area needs a whole cell's worth of demand."""
    cell, lane = _near_the_best(layer)
    is_polluted = np.bincount(lane, minlength=layer.covered.size).reshape(-1, LANES) >= SIGNALS
    grid, points = layer.instance.grid, layer.instance.points
    labels, count = ndimage.label(points.scatter(grid, is_polluted, False))
    area = labels[points.row[layer.covered], points.col[layer.covered]]  # by point; 0 where it is clean
    demand, size = np.bincount(area, layer.demand, count + 1), np.bincount(area, minlength=count + 1)
    areas = 1 + np.flatnonzero(((demand > layer.mean_traffic) & (size >= LEAST_POINTS))[1:])
    point = np.cumsum(layer.covered)[lane] - 1
    heard = sparse.csr_array((layer.demand[point], (area[point], cell)), (count + 1, len(layer.plan)))
    for number, own in zip(areas, grouped(area, areas), strict=True):
        row = slice(*heard.indptr[number : number + 2])
        cells = heard.indices[row][np.argsort(-heard.data[row], kind="stable")[:MOST_CELLS]].tolist()
        place_m = layer.place_m[layer.middle(own)]
        traffic = layer.traffic_text(demand[number]) + (layer.carrier and f" on {layer.carrier}")
        message = (
            f"An area of {layer.area_text(len(own))} {_whereabouts(layer, place_m)}, with {traffic}, hears "
            f"{SIGNALS} or more cells within {WINDOW_DB} dB of the best, above all "
            f"{', '.join(cell_name(layer.plan, each) for each in cells[:SIGNALS])}."
        )
        yield layer.finding(POLLUTED, demand[number], message, cells, place_m)


def _whereabouts(layer: Layer, place_m: complex) -> str:
    """From the network's nearest site."""
    cell = abs(place_m - layer.cell_place_m).argmin()
    way_m, site = place_m - layer.cell_place_m[cell], layer.plan[cell].site
    if abs(way_m) < 100:
        return f"at site {site}"
    return f"about {abs(way_m) / 1000:.1f} km {COMPASS[round(np.angle(way_m, deg=True) / 45)]} of site {site}"


def _near_the_best(layer: Layer) -> tuple[NDArray[np.int32], NDArray[np.intp]]:
    """Pairs of a cell and a covered lane, as a flat index, at which it is within the window of the best."""
    network, heard = layer.network, layer.network.heard(layer.number)
    least = np.maximum(network.by_layer(BEST)[layer.number] - WINDOW_DB * CDB_PER_DB, 1)
    masks = lane_masks(layer.covered)[heard.tile]
    for first in range(0, len(masks), ROWS_AT_ONCE):
        part = slice(first, first + ROWS_AT_ONCE)
        masks[part] &= lane_masks(network.state.rows[heard.row[part]] >= least[heard.tile[part]])
    rows = np.flatnonzero(masks)
    row, lane = np.nonzero(lanes_of(masks[rows]))
    return heard.antenna[rows[row]], heard.tile[rows[row]] * np.intp(LANES) + lane
