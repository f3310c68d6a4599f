"""The part of the Earth that a scenario is about, and which rows of its files lie in it."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from distapp._formats.raster import Box, Raster
from distapp._model.errors import InputError, InputWarning

WGS84 = "EPSG:4326"
FAR_M = 100_000  # sites and demand that are farther apart have nothing to do with each other
EARTH_RADIUS_M = 6_371_000
M_PER_DEG = math.radians(EARTH_RADIUS_M)
_WORLD = -180.0, -89.0, 180.0, 89.0

Degrees = NDArray[np.float64]


class ReversedSignError(InputError):
    def __init__(self, fault: str, signs: str = "longitude") -> None:
        super().__init__(f"{fault} The sign of the {signs} seems reversed: west and south are negative.")
        self.signs = signs


@dataclass(frozen=True, eq=False)
class Places:
    """Where the rows of a file lie."""

    file: str
    noun: str  # in the plural
    lon: Degrees
    lat: Degrees
    listing: Callable[[NDArray[np.intp]], str] | None = None  # names some of the rows
    boxes: Degrees | None = None  # of polygons: west, south, east and north, each by row

    def drawn_to(self, lon: Degrees, lat: Degrees) -> "Places":
        """A polygon counts as lying where its box comes nearest to these places, since a part may suffice."""
        if self.boxes is None:
            return self
        nearest = KDTree(in_space_m(lon, lat)).query(in_space_m(self.lon, self.lat))[1]
        return replace(
            self, lon=lon[nearest].clip(*self.boxes[::2]), lat=lat[nearest].clip(*self.boxes[1::2])
        )

    def keep(
        self,
        kept: NDArray[np.bool_],
        test: Callable[[Degrees, Degrees], NDArray[np.bool_]],
        fault: str,
        mend: str,
    ) -> NDArray[np.bool_]:
        """The `kept` rows that pass. To lose all is an error; to lose some warns, if there is a mend."""
        passed = kept.copy()
        passed[kept] = test(self.lon[kept], self.lat[kept])
        lost = np.flatnonzero(kept & ~passed)
        if not len(lost):
            return passed
        first = f"the first is at longitude {self.lon[lost[0]]:.4f}, latitude {self.lat[lost[0]]:.4f}"
        if not passed.any():
            if test(self.lat[kept], self.lon[kept]).any():
                mend = "Longitude and latitude seem to be swapped: check `x` and `y`."
            elif signs := self._reversed_signs(kept, test):
                raise ReversedSignError(f"{self.file}: all {self.noun} lie {fault}; {first}.", signs)
            else:
                mend = f"Check `x`, `y` and `crs`. {mend}"
            raise InputError(f"{self.file}: all {self.noun} lie {fault}; {first}. {mend}".strip())
        if mend:
            if test(self.lat[lost], self.lon[lost]).all():
                mend = "Their longitude and latitude seem to be swapped."
            elif len(lost) < passed.sum() and (signs := self._reversed_signs(kept & ~passed, test)):
                mend = f"The sign of the {signs} may be reversed. {mend}"
            warnings.warn(
                f"{self.file}: {len(lost):,} of {kept.sum():,} {self.noun} lie {fault} and are left out "
                f"({self.listing(lost) if self.listing else first}). {mend}",
                InputWarning,
                stacklevel=2,
            )
        return passed

    def _reversed_signs(
        self, rows: NDArray[np.bool_], test: Callable[[Degrees, Degrees], NDArray[np.bool_]]
    ) -> str | None:
        """The coordinates that would pass with the other sign. Registers often leave out west and south."""
        for signs, east, north in (
            ("longitude", -1, 1),
            ("latitude", 1, -1),
            ("longitude and latitude", -1, -1),
        ):
            if test(east * self.lon[rows], north * self.lat[rows]).any():
                return signs
        return None

    def keep_near(self, kept: NDArray[np.bool_], lon: Degrees, lat: Degrees, what: str) -> NDArray[np.bool_]:
        """Those of the `kept` rows that lie within FAR_M of any of these places."""
        # Places are pooled to about a kilometre, which keeps the tree small.
        pooled = np.unique(np.round(lon, 2) + 1j * np.round(lat, 2))
        tree = KDTree(in_space_m(pooled.real, pooled.imag))

        def is_near(lon: Degrees, lat: Degrees) -> NDArray[np.bool_]:
            return np.isfinite(tree.query(in_space_m(lon, lat), distance_upper_bound=FAR_M)[0])

        fault = f"over {FAR_M // 1000} km from {what}"
        return self.keep(kept, is_near, fault, "Correct them, or set `area`.")


@dataclass(frozen=True)
class Footprint:
    area: Box | None
    terrain: Sequence[Raster]

    def select(self, places: Places) -> NDArray[np.bool_]:
        """Clipping to the area is what the user asked for, and passes without a warning."""
        kept = places.keep(np.ones(len(places.lon), bool), self._in_area, "outside `area`", "")
        mend = "Add terrain that covers them, or set a smaller `area`."
        return places.keep(kept, self._on_terrain, "off the terrain", mend)

    def terrain_box(self) -> Box:
        return enclosing(np.transpose([tile.bounds(WGS84) for tile in self.terrain] or [_WORLD]))

    def _in_area(self, lon: Degrees, lat: Degrees) -> NDArray[np.bool_]:
        west, south, east, north = self.area or (-np.inf, -np.inf, np.inf, np.inf)
        return (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)

    def _on_terrain(self, lon: Degrees, lat: Degrees) -> NDArray[np.bool_]:
        covered = np.full(len(lon), not self.terrain)
        for tile in self.terrain:
            covered[~covered] = tile.covers(lon[~covered], lat[~covered])
        return covered


def as_box(corners: Iterable[float]) -> Box:
    west, south, east, north = map(float, corners)
    return west, south, east, north


def enclosing(boxes: Degrees) -> Box:
    """Of boxes given as west, south, east and north, each by box."""
    return as_box([*boxes[:2].min(axis=1), *boxes[2:].max(axis=1)])


def overlap(*boxes: Box) -> Box:
    """Inside out, if there is none."""
    return as_box([*np.max(boxes, axis=0)[:2], *np.min(boxes, axis=0)[2:]])


def lattice(box: Box, side: int) -> tuple[Degrees, Degrees]:
    lon, lat = np.meshgrid(np.linspace(*box[::2], side), np.linspace(*box[1::2], side))
    return lon.ravel(), lat.ravel()


def in_space_m(lon: Degrees, lat: Degrees) -> NDArray[np.float64]:
    """Cartesian coordinates on a sphere, in which short distances are true anywhere."""
    lon, lat = np.radians(lon), np.radians(lat)
    return EARTH_RADIUS_M * np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]


def surroundings(lon: Degrees, lat: Degrees) -> Box:
    """A box that reaches FAR_M beyond these places."""
    margin_deg = FAR_M / M_PER_DEG
    south, north = max(lat.min() - margin_deg, -89), min(lat.max() + margin_deg, 89)
    margin_deg /= np.cos(np.radians(max(-south, north)))
    return max(lon.min() - margin_deg, -180), south, min(lon.max() + margin_deg, 180), north
