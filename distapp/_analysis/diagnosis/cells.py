"""Cells that carry too much, serve too far off, or do next to nothing."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.diagnosis.layer import NEIGHBOURS, Layer, grouped
from distapp._model.diagnosis import IDLE, OVERLOADED, OVERSHOOTING, Finding

# A point is far if its server is so many times farther than that site's spacing, and than the nearest site.
FAR_RATIO = 1.5
FAR_SHARE = 0.1  # of its traffic; a cell that has so much far off overshoots
TRIVIAL_SHARE = 0.1  # of what the mean cell has
IDLE_SHARE = 0.05  # of the load that a cell may have


def overloaded(layer: Layer) -> Iterator[Finding]:
    for cell, label in layer.labelled(layer.cells[layer.coverage.cell_overloaded[layer.cells]]):
        load, traffic = layer.coverage.cell_load[cell], layer.cell_traffic[cell]
        excess = traffic * max(1 - layer.most_load / load, 0)
        message = (
            f"The load of {label} is {load:.1%} where {100 * layer.most_load:g}% is allowed, "
            f"so it cannot carry {layer.traffic_text(excess)} of its {layer.traffic_text(traffic)}."
        )
        yield layer.finding(OVERLOADED, excess, message, [cell], layer.cell_place_m[cell])


def overshooting(layer: Layer) -> Iterator[Finding]:
    """Far is no fault where no other site is much nearer, as in open country or beyond the last sites."""
    distance_m = abs(layer.place_m - layer.cell_place_m[layer.server])
    far = np.flatnonzero((layer.demand > 0) & (distance_m > FAR_RATIO * layer.spacing_m[layer.server]))
    nearest_m = layer.nearest_sites_m(layer.place_m[far], NEIGHBOURS)
    is_past_neighbours = nearest_m[:, -1] < distance_m[far] - 1  # the server's own site may be among them
    far = far[is_past_neighbours & (FAR_RATIO * nearest_m[:, 0] < distance_m[far])]
    demand = np.bincount(layer.server[far], layer.demand[far], len(layer.plan))
    cells = np.flatnonzero(
        demand > np.maximum(FAR_SHARE * layer.cell_traffic, TRIVIAL_SHARE * layer.mean_traffic)
    )
    for (cell, label), own in zip(layer.labelled(cells), grouped(layer.server[far], cells), strict=True):
        middle = layer.middle(far[own])
        message = (
            f"Of the traffic of {label}, {demand[cell] / layer.cell_traffic[cell]:.0%} "
            f"({layer.traffic_text(demand[cell])}) lies beyond nearer sites, about "
            f"{distance_m[middle] / 1000:.1f} km out, where its neighbours stand "
            f"{layer.spacing_m[cell] / 1000:.1f} km away."
        )
        yield layer.finding(OVERSHOOTING, demand[cell], message, [cell], layer.place_m[middle])


def idle(layer: Layer) -> Iterator[Finding]:
    """A quiet cell is not idle if its carrier's others are as quiet, or if it serves a fair area."""
    cells, coverage = layer.cells, layer.coverage
    is_idle = coverage.cell_load[cells] < IDLE_SHARE * layer.most_load
    for amount in layer.cell_traffic[cells], coverage.cell_points[cells]:
        is_idle &= amount <= TRIVIAL_SHARE * amount.mean()
    for cell, label in layer.labelled(cells[is_idle & _face_the_map(layer)]):
        traffic, points = layer.cell_traffic[cell], coverage.cell_points[cell]
        message = f"No point is served by {label}."
        if points:
            message = (
                f"Only {layer.area_text(points)} and {layer.traffic_text(traffic)} are served by {label}, "
                f"at a load of {coverage.cell_load[cell]:.1%}."
            )
        yield layer.finding(IDLE, traffic, message, [cell], layer.cell_place_m[cell])


def _face_the_map(layer: Layer) -> NDArray[np.bool_]:
    """By the layer's cells: whether the way to its neighbours' distance is all service area.

    The others may well serve users of whom the map knows nothing.
    """
    grid, points, cells = layer.instance.grid, layer.instance.points, layer.cells
    ahead = 1j * np.exp(-1j * np.radians([layer.plan[cell].azimuth_deg for cell in cells]))
    way_m = layer.cell_place_m[cells] + np.linspace(0, 1, 3)[:, None] * layer.spacing_m[cells] * ahead
    row = ((grid.north_m - way_m.imag) // grid.mesh_m).astype(int).clip(-1, grid.rows)
    col = ((way_m.real - grid.west_m) // grid.mesh_m).astype(int).clip(-1, grid.cols)
    return np.all(np.pad(points.scatter(grid, points.service, False), 1)[row + 1, col + 1], axis=0)
