"""Cuts a map into parts of equal weight, along straight lines.

This is annealing by spatial decomposition: each member of a team changes its own district while the others'
stand still in its view. The cuts are new in every round, so no place stays on a border.
"""

import math

import numpy as np
from numpy.typing import NDArray

from distapp._model.grid import TILE_SIDE
from distapp._model.problem import Problem

# A part of the map, as rows (a, b, c): it holds the places where all `a * east + b * north > c`.
Borders = NDArray[np.float64]
WHOLE_MAP: Borders = np.zeros((0, 3))


def places_m(problem: Problem) -> NDArray[np.float64]:
    """Two rows, east and north: of the sites, and then of the tiles' centres."""
    grid, points, sites = problem.instance.grid, problem.instance.points, problem.instance.sites
    east_m = np.append(sites.x_m, grid.x_m(points.tile_col * TILE_SIDE + TILE_SIDE // 2))
    return np.stack([east_m, np.append(sites.y_m, grid.y_m(points.tile_row * TILE_SIDE + TILE_SIDE // 2))])


def inside(borders: Borders, places: NDArray[np.float64]) -> NDArray[np.bool_]:
    chosen = np.ones(places.shape[1], bool)
    for east, north, least in borders.tolist():
        chosen &= east * places[0] + north * places[1] > least
    return chosen


def divide(
    places: NDArray[np.float64], counted: int, parts: int, rng: np.random.Generator
) -> tuple[list[Borders], NDArray[np.intp]]:
    """Each part's borders, and each place's part. The first `counted` places are shared out evenly.

    The map is halved again and again. Of two directions at right angles, which are turned at random, the cut
    runs across the one in which the counted places spread more, to keep it short.
    """
    found: list[Borders] = []
    part_of = np.zeros(places.shape[1], np.intp)
    waiting: list[tuple[NDArray[np.intp], int, list[list[float]]]] = [(np.arange(len(part_of)), parts, [])]
    while waiting:
        held, count, borders = waiting.pop()
        if count == 1:
            part_of[held] = len(found)
            found.append(np.array(borders).reshape(-1, 3))
            continue
        angle, (east_m, north_m) = rng.random() * math.pi, places[:, held]
        ways = (math.cos(angle), math.sin(angle)), (-math.sin(angle), math.cos(angle))
        spans = [east * east_m + north * north_m for east, north in ways]
        own = int(np.searchsorted(held, counted))
        ordered = [np.sort(span[:own]) for span in spans]
        wider = int(_spread(ordered[1]) > _spread(ordered[0]))
        (east, north), border = ways[wider], _border(ordered[wider], count // 2 / count)
        upper = spans[wider] > border
        waiting.append((held[upper], count - count // 2, [*borders, [east, north, border]]))
        lower = [-east, -north, -math.nextafter(border, math.inf)]
        waiting.append((held[~upper], count // 2, [*borders, lower]))
    return found, part_of


def _spread(ordered: NDArray[np.float64]) -> float:
    """The interquartile range."""
    return float(ordered[3 * len(ordered) // 4] - ordered[len(ordered) // 4]) if len(ordered) else 0.0


def _border(ordered: NDArray[np.float64], share: float) -> float:
    """Midway between two places, with about that share of them below it."""
    if not len(ordered):
        return 0.0
    below = ordered[max(round(share * len(ordered)) - 1, 0)]
    return float(below + ordered[min(ordered.searchsorted(below, "right"), len(ordered) - 1)]) / 2
