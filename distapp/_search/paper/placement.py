"""The initial solution (section 4.1)."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from distapp._engine.sectors import fitted, free_slot, slot_at
from distapp._model.instance import Instance
from distapp._model.problem import Problem
from distapp._model.radio import Radio
from distapp._search.paper.edits import change
from distapp._search.paper.run import Run

NEIGHBOURS = 6


def place_initial(run: Run, problem: Problem, antennas: int, rng: np.random.Generator) -> None:
    """Give each site, with its placement probability, the policy's antennas at full power."""
    state, radio = run.state, problem.instance.radio
    kind, count = policy(radio, antennas)
    chosen = rng.random(state.candidates) < placement_probability(problem, antennas)
    for site in rng.permutation(np.flatnonzero(chosen | (state.site_cells > 0))).tolist():
        first_deg, holds_one = int(rng.integers(360)), state.site_cells[site] > 0
        for sector in range(count):
            azimuth_deg = first_deg + 360 * sector // count
            gene = fitted(state, site, kind, radio.types[kind].power_range_dbm[1], azimuth_deg, 0)
            change(
                run, slot_at(state, site, 0) if holds_one and sector == 0 else free_slot(state, gene), gene
            )


def policy(radio: Radio, antennas: int) -> tuple[int, int]:
    """The kind and the number of the antennas on a first site: one omnidirectional, or several directive."""
    wants_directive = antennas > 1
    suited = [kind for kind in radio.types if kind.directive == wants_directive] or list(radio.types)
    chosen = max(suited, key=lambda kind: (radio.sector_capacity_micro(kind), kind.net_gain_cdb))
    return radio.types.index(chosen), min(antennas, radio.max_sectors) if chosen.directive else 1


def placement_probability(problem: Problem, antennas: int) -> NDArray[np.float64]:
    """By site. The larger of the two shares is the paper's case: they cross at the critical density."""
    instance = problem.instance
    kind, count = policy(instance.radio, antennas)
    neighbours, distance_m = _nearest_sites(instance)
    by_traffic = traffic_density(problem, neighbours) / (
        count * instance.radio.sector_capacity_micro(instance.radio.types[kind])
    )
    area_m2 = max_cell_area_m2(instance)
    by_cover = 1 / np.maximum(area_m2, 1)
    probability = np.minimum(np.maximum(by_traffic, by_cover) / site_density(instance, distance_m), 1)
    return np.where(area_m2 > 0, probability, 0)


def site_density(instance: Instance, distance_m: NDArray[np.float64]) -> NDArray[np.float64]:
    """Candidate sites a square metre: one to a hexagon as wide as the mean distance to the nearest."""
    spacing_m = np.where(distance_m.any(axis=1), distance_m.mean(axis=1), instance.grid.mesh_m)
    return 1 / (np.sqrt(3) / 2 * spacing_m**2)


def traffic_density(problem: Problem, neighbours: NDArray[np.intp]) -> NDArray[np.float64]:
    """Traffic a square metre, in the grid cells that the nearest sites' bounding box touches."""
    grid, sites = problem.instance.grid, problem.instance.sites
    summed = np.pad(
        problem.instance.points.scatter(grid, problem.traffic_micro, 0).cumsum(0).cumsum(1), (1, 0)
    )
    rows = np.clip((grid.north_m - sites.y_m) // grid.mesh_m, 0, grid.rows - 1).astype(int)[neighbours]
    cols = np.clip((sites.x_m - grid.west_m) // grid.mesh_m, 0, grid.cols - 1).astype(int)[neighbours]
    top, bottom, left, right = rows.min(axis=1), rows.max(axis=1) + 1, cols.min(axis=1), cols.max(axis=1) + 1
    traffic_micro = summed[bottom, right] - summed[top, right] - summed[bottom, left] + summed[top, left]
    return traffic_micro / ((bottom - top) * (right - left) * grid.mesh_m**2)


def max_cell_area_m2(instance: Instance) -> NDArray[np.float64]:
    """By site: the service area that one omnidirectional antenna covers at full power."""
    links, radio = instance.links, instance.radio
    level_cdb = radio.types[policy(radio, 1)[0]].best_level_cdb().astype(np.int32) + radio.level_offset_cdb
    covered = [
        np.count_nonzero(instance.covers(site, level_cdb.take(links.elevation_ddeg(links.of_mount(site)))))
        for site in range(len(instance.sites))
    ]
    return np.array(covered, np.float64) * instance.grid.mesh_m**2


def _nearest_sites(instance: Instance) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Each site's nearest others and their distances. A lone site is its own neighbour."""
    places_m = np.column_stack([instance.sites.x_m, instance.sites.y_m])
    ranks = list(range(2, min(NEIGHBOURS + 1, len(places_m)) + 1)) or [1]
    distance_m, neighbours = KDTree(places_m).query(places_m, ranks)
    return neighbours, distance_m
