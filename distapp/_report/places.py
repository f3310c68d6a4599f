"""The places where an expert's time is best spent."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from distapp._model.instance import Sites
from distapp._model.score import UNCOVERED
from distapp._report.scene import UNREACHABLE, Scene
from distapp._report.wording import count

LISTED = 5
COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


@dataclass(frozen=True)
class Place:
    """An antenna's cell, or else a spot on the map."""

    name: str
    finding: str
    antenna: int | None = None  # an index into the plan
    xy_m: tuple[float, float] | None = None


def worst_places(scene: Scene) -> dict[str, list[Place]]:
    coverage = scene.coverage
    shape = np.nan_to_num(coverage.cell_shape)
    return {
        "Fullest cells": [_cell(scene, row, _fullness(scene, row)) for row in _highest(scene.load_percent)],
        "Largest holes": largest_holes(scene),
        "Most ragged cells": [
            _cell(scene, row, f"shape {shape[row]:.1f}, {count(int(coverage.cell_points[row]), 'point')}")
            for row in _highest(shape)
        ],
    }


def cells_at_risk(scene: Scene) -> list[Place]:
    risk = scene.draws.overload_probability if scene.draws else np.zeros(0)
    return [
        _cell(
            scene, row, f"overloaded in {risk[row]:.0%} of the draws; as predicted, {_fullness(scene, row)}"
        )
        for row in _highest(risk)
    ]


def largest_holes(scene: Scene) -> list[Place]:
    """Unserved points that touch, even at a corner, make one hole."""
    grid, sites = scene.grid, scene.problem.instance.sites
    hole, _ = ndimage.label(np.isin(scene.server, (UNCOVERED, UNREACHABLE)), np.ones((3, 3)))
    rows, cols = np.nonzero(hole)
    hole = hole[rows, cols]
    places = []
    for number in _highest(np.bincount(hole)):
        row, col = rows[hole == number], cols[hole == number]
        # A point of the hole itself: the centre of a ring is well served.
        middle = np.hypot(row - row.mean(), col - col.mean()).argmin()
        x_m, y_m = float(grid.x_m(col[middle])), float(grid.y_m(row[middle]))
        finding = (
            f"{count(len(row), 'point')}, {scene.traffic[row, col].sum():,.2f} {scene.short_traffic_unit}"
        )
        if unreachable := np.count_nonzero(scene.server[row, col] == UNREACHABLE):
            finding += f", {'all' if unreachable == len(row) else f'{unreachable:,}'} unreachable"
        places.append(Place(_whereabouts(sites, x_m, y_m), finding, xy_m=(x_m, y_m)))
    return places


def _whereabouts(sites: Sites, x_m: float, y_m: float) -> str:
    """From the nearest candidate site."""
    east_m, north_m = x_m - sites.x_m, y_m - sites.y_m
    distance_m = np.hypot(east_m, north_m)
    site = distance_m.argmin()
    direction = COMPASS[round(np.degrees(np.arctan2(east_m[site], north_m[site])) / 45) % 8]
    return f"{distance_m[site] / 1000:.1f} km {direction} of {sites.ids[site]}"


def _fullness(scene: Scene, row: int) -> str:
    record, load_percent = scene.records[row], scene.load_percent[row]
    if scene.carrier:
        return f"{load_percent:.1f}% load, {record['coupled_load']:.1%} coupled"
    return f"{load_percent:.1f}% of {record['capacity_erl']:.4g} Erl"


def _cell(scene: Scene, row: int, finding: str) -> Place:
    antenna = scene.plan[row]
    name = f"Antenna {row + 1} on {antenna.site}"
    own_name = antenna.name or antenna.carrier
    return Place(f"{name} ({own_name})" if own_name else name, finding, antenna=row)


def _highest(values: NDArray[np.number]) -> list[int]:
    return [int(index) for index in np.argsort(-values, kind="stable")[:LISTED] if values[index] > 0]
