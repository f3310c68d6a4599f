"""Counts in polygons, such as a census's districts, spread over the grid by area.

An area is the integral of x dy round its outline. Cut at the grid's lines, each piece of an outline adds to
its own square and to all those east of it, so one running sum along each row lays all polygons on the grid.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyproj
from numpy.typing import NDArray

from distapp._formats.crs_checks import Floats
from distapp._formats.polygons import Parts
from distapp._formats.raster import Box, transformer
from distapp._formats.table import Rows
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid

Points = NDArray[np.complex128]  # east + north * 1j
Indices = NDArray[np.intp]

_LONGEST_EDGE_M = 2000  # a longer one bends in another CRS
_ROUNDING = 1e-9  # of a grid square


@dataclass(frozen=True, eq=False)
class Districts:
    """The edges of all outlines. Those round a hole run the other way."""

    start: Points
    end: Points
    owner: Indices  # by edge, rising
    count: Floats
    crs: str | pyproj.CRS
    rows: Rows

    @classmethod
    def of(
        cls, shapes: Sequence[Parts], count: Floats, crs: pyproj.CRS, unit_m: float, rows: Rows
    ) -> "Districts":
        rings = [
            (owner, ring if (_ring_area(ring) > 0) == (number == 0) else ring[::-1])
            for owner, parts in enumerate(shapes)
            for part in parts
            for number, ring in enumerate(part)
        ]
        start = np.concatenate([ring[:-1] for _, ring in rings]) @ (1, 1j)
        step = np.concatenate([ring[1:] for _, ring in rings]) @ (1, 1j) - start
        owner = np.repeat([owner for owner, _ in rings], [len(ring) - 1 for _, ring in rings])
        pieces = np.clip(np.ceil(np.abs(step) * unit_m / _LONGEST_EDGE_M), 1, 1000).astype(np.intp)
        edge, rank = _repeated(pieces)
        ends = (start[edge] + step[edge] * (rank + side) / pieces[edge] for side in (0, 1))
        return cls(next(ends), next(ends), owner[edge], count, crs, rows)

    def projected(self, crs: str, kept: NDArray[np.bool_]) -> "Districts":
        edges, convert = kept[self.owner], transformer(self.crs, crs).transform
        start, end = (
            np.transpose(convert(place.real, place.imag)) for place in (self.start[edges], self.end[edges])
        )
        if (off := ~np.isfinite(start).all(axis=1)).any():
            place = self.rows.place(int(self.owner[edges][off.argmax()]))
            raise InputError(f"{place}: has a corner that is not on the map. Correct it.")
        owner = (np.cumsum(kept) - 1)[self.owner[edges]]
        return Districts(start @ (1, 1j), end @ (1, 1j), owner, self.count[kept], crs, self.rows[kept])

    def boxes(self) -> Floats:
        """West, south, east and north, each by polygon."""
        first, axes = self._first_edges(), (self.start.real, self.start.imag)
        return np.array([least.reduceat(axis, first) for least in (np.minimum, np.maximum) for axis in axes])

    def box(self) -> Box:
        x, y = self.start.real, self.start.imag
        return x.min(), y.min(), x.max(), y.max()

    def areas(self) -> Floats:
        """Negative on a mirrored map."""
        origin = self.start[self._first_edges()][self.owner]
        return _sums(
            self.owner, ((self.start - origin).conj() * (self.end - origin)).imag / 2, len(self.count)
        )

    def spread(self, grid: Grid, sea: NDArray[np.bool_]) -> Floats:
        """The count at each grid point. What falls beyond the grid is left out."""
        corner = complex(grid.west_m, grid.north_m)
        start, end = (np.conj((place - corner) / grid.mesh_m) for place in (self.start, self.end))
        in_squares = replace(self, start=start, end=end)
        areas, pieces = in_squares.areas(), _Pieces(in_squares, grid)
        covered = pieces.laid(np.sign(areas))
        self._warn_of_overlaps(covered)
        total, waiting = np.zeros(sea.shape), np.ones(len(areas), bool)
        # A count goes to the first of these that holds enough of its polygon. The first leaves out the rim.
        for allowed, least_share in (~sea & (covered >= 0.5), 0.5), (~sea, 1e-6), (np.ones_like(sea), 0):
            inside = areas - pieces.areas_in(~allowed)
            chosen = waiting & (inside / areas >= least_share)
            reached = allowed & (pieces.laid(np.where(chosen, np.sign(areas), 0)) > _ROUNDING)
            density = np.divide(self.count, inside, out=np.zeros(len(areas)), where=chosen)
            total += np.maximum(pieces.laid(density), 0) * reached
            if not (waiting := waiting & ~chosen).any():
                break
        return total

    def _first_edges(self) -> Indices:
        return np.searchsorted(self.owner, np.arange(len(self.count)))

    def _warn_of_overlaps(self, covered: Floats) -> None:
        for wrong, fault, mend in (
            (covered > 1.5, "polygons overlap, and their counts add up", "Keep one level of a census only."),
            (covered < -0.5, "an outline crosses itself, which misplaces its count", "Repair it in a GIS."),
        ):
            if (share := wrong.sum() / max(np.count_nonzero(abs(covered) > _ROUNDING), 1)) > 0.001:
                message = f"{self.rows.path}: on {share:.1%} of the ground, {fault}. {mend}"
                warnings.warn(message, InputWarning, stacklevel=2)


class _Pieces:
    """Edges whose places are col + row * 1j, cut so that each piece lies in one square of the grid."""

    def __init__(self, districts: Districts, grid: Grid) -> None:
        start, step = districts.start, districts.end - districts.start
        edges, alongs = [np.arange(len(start))] * 2, [np.zeros(len(start)), np.ones(len(start))]
        for begin, change, last in (start.real, step.real, grid.cols), (start.imag, step.imag, grid.rows):
            low, high = np.clip(np.floor(np.sort([begin, begin + change], axis=0)), -1, last)
            edge, rank = _repeated((high - low).astype(np.intp))
            edges.append(edge)
            alongs.append((low[edge] + 1 + rank - begin[edge]) / change[edge])
        edge, along = np.concatenate(edges), np.concatenate(alongs)
        order = np.lexsort((along, edge))
        edge = edge[order]
        place = start[edge] + step[edge] * along[order]
        middle = (place[1:] + place[:-1]) / 2
        kept = (edge[1:] == edge[:-1]) & (middle.imag >= 0) & (middle.imag < grid.rows)
        x = np.clip(middle.real[kept], 0, grid.cols)
        self._shape, self._polygons = (grid.rows, grid.cols), len(districts.count)
        self._owner, self._rise = districts.owner[edge[1:][kept]], np.diff(place.imag)[kept]
        self._row, self._col = middle.imag[kept].astype(np.intp), np.minimum(x.astype(np.intp), grid.cols - 1)
        self._west_share = x - self._col

    def laid(self, density: Floats) -> Floats:
        """For each square, the sum over the polygons of density times the signed area inside it."""
        rows, cols = self._shape
        square, weight = self._row * cols + self._col, -self._rise * density[self._owner]
        whole, west = (
            _sums(square, part, rows * cols).reshape(rows, cols)
            for part in (weight, weight * self._west_share)
        )
        return np.cumsum(whole, axis=1) - west

    def areas_in(self, mask: NDArray[np.bool_]) -> Floats:
        """Each polygon's signed area within these squares."""
        at = self._row, self._col
        to_west = np.cumsum(mask, axis=1)[at] - mask[at] * (1 - self._west_share)
        return _sums(self._owner, self._rise * to_west, self._polygons)


def polygon_area(parts: Parts) -> float:
    return sum(
        abs(_ring_area(outer)) - sum(abs(_ring_area(hole)) for hole in holes) for outer, *holes in parts
    )


def _ring_area(ring: Floats) -> float:
    """Positive if it runs anticlockwise."""
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def _sums(index: Indices, values: Floats, size: int) -> Floats:
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def _repeated(times: Indices) -> tuple[Indices, Indices]:
    """Each index that many times, and 0, 1, 2 and so on within each."""
    index = np.repeat(np.arange(len(times)), times)
    return index, np.arange(len(index)) - (np.cumsum(times) - times)[index]
