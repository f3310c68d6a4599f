"""One carrier of a network, as the diagnosis reads it. Places are complex numbers, `x + iy` in metres."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from distapp._engine.network import Network
from distapp._formats.cell_labels import cell_labels
from distapp._model.diagnosis import Finding
from distapp._model.plan import Plan
from distapp._model.score import UNCOVERED, Coverage
from distapp._model.units import MICRO_PER_UNIT

NEIGHBOURS = 3  # the nearest sites, whose mean distance is a site's spacing

Places = NDArray[np.complex128]


class Layer:
    """Arrays by cell are by the whole plan's cells. Those by point are for the points that it covers."""

    def __init__(self, network: Network, plan: Plan, number: int, coverage: Coverage) -> None:
        self.network, self.plan, self.number, self.coverage = network, plan, number, coverage
        self.problem, self.instance = network.problem, network.problem.instance
        grid, points, sites = self.instance.grid, self.instance.points, self.instance.sites
        names = self.instance.radio.carrier_names
        self.carrier = names[number]
        self.cells = np.flatnonzero([(cell.carrier or names[0]) == self.carrier for cell in plan])
        self.cell_site = np.array([sites.index[cell.site] for cell in plan], np.intp)
        self.cell_place_m = (sites.x_m + 1j * sites.y_m)[self.cell_site]
        self.cell_traffic = coverage.cell_traffic_micro / MICRO_PER_UNIT
        # Of the cells that have any, on all carriers: what a finding is weighed against.
        self.mean_traffic = self.cell_traffic.sum() / max(np.count_nonzero(self.cell_traffic), 1)

        self.covered = covered = coverage.server != UNCOVERED
        self.server = coverage.server[covered]
        self.place_m = grid.x_m(points.col[covered]) + 1j * grid.y_m(points.row[covered])
        share = coverage.rates.share[covered] if coverage.rates else 1
        self.demand = share * self.problem.traffic_micro[covered] / MICRO_PER_UNIT

    @property
    def most_load(self) -> float:
        carrier = self.instance.radio.carrier
        return carrier.max_load if carrier else 1.0

    @cached_property
    def spacing_m(self) -> NDArray[np.float64]:
        """By cell: the mean distance to the nearest other sites of this carrier, or 0 if there is none."""
        others_m = self.nearest_sites_m(self.cell_place_m, NEIGHBOURS + 1)[:, 1:]
        exists = np.isfinite(others_m)
        return others_m.sum(axis=1, where=exists) / np.maximum(exists.sum(axis=1), 1)

    def nearest_sites_m(self, places_m: Places, count: int) -> NDArray[np.float64]:
        """By place, the distances to so many of this carrier's sites; infinite where it has no more."""
        sites_m = np.unique(self.cell_place_m[self.cells])
        return KDTree(np.c_[sites_m.real, sites_m.imag]).query(np.c_[places_m.real, places_m.imag], count)[0]

    def middle(self, points: NDArray[np.intp]) -> int:
        """Of some points with demand, the one nearest to the centre of it."""
        places_m = self.place_m[points]
        return int(points[abs(places_m - np.average(places_m, weights=self.demand[points])).argmin()])

    def labelled(self, cells: NDArray[np.intp]) -> Iterable[tuple[int, str]]:
        return zip(cells.tolist(), cell_labels(self.instance, self.plan, cells.tolist()), strict=True)

    def traffic_text(self, traffic: float) -> str:
        number = f"{traffic:,.0f}" if traffic >= 100 else f"{round(traffic, 3):.3g}"
        return f"{number} {self.instance.radio.traffic_unit}"

    def area_text(self, points: int) -> str:
        area_km2 = points * (self.instance.grid.mesh_m / 1000) ** 2
        return f"{area_km2:,.0f} km²" if area_km2 >= 10 else f"{area_km2:.2g} km²"

    def finding(self, kind: str, demand: float, message: str, cells: list[int], place_m: complex) -> Finding:
        """It has no rank yet."""
        x_m, y_m = float(place_m.real), float(place_m.imag)
        return Finding(kind, 0, self.carrier, float(demand), message, tuple(cells), x_m, y_m)


def grouped(group: NDArray[np.integer], wanted: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """For each wanted group, the indices of its members."""
    order = np.argsort(group, kind="stable")
    starts, ends = (np.searchsorted(group[order], wanted + step) for step in (0, 1))
    return [order[start:end] for start, end in zip(starts, ends, strict=True)]
