"""What the propagation models share: the paths from a mast, and the sum of a path's losses."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from distapp._formats.arrow_file import aligned
from distapp._scenario.propagation import paths
from distapp._scenario.propagation.spec import Correction
from distapp._scenario.region.terrain import Terrain

Floats = NDArray[np.float64]

HIGHEST_EFFECTIVE_M = 200  # the tallest mast that Hata's formula is valid for
MEAN_GROUND_SHARES = np.linspace(0.2, 1, 9)  # of a path's length, as in ITU-R P.1546 for paths under 15 km


@dataclass(frozen=True, eq=False)
class Paths:
    """From one mast to many receivers, which lie metres east and south of the terrain's corner."""

    terrain: Terrain
    mast: paths.Mast
    east_m: Floats
    south_m: Floats

    @property
    def ground(self) -> tuple[NDArray[np.float32], float]:
        """The terrain as the kernels take it."""
        return aligned(self.terrain.height_m), float(self.terrain.pixel_m)

    @cached_property
    def distance_m(self) -> Floats:
        """At least 1 m."""
        east_m, south_m = self.east_m - self.mast.east_m, self.south_m - self.mast.south_m
        return np.maximum(np.sqrt(east_m**2 + south_m**2), 1.0)

    @cached_property
    def log_km(self) -> Floats:
        return np.log10(self.distance_m / 1000)

    @cached_property
    def top_m(self) -> float:
        """The antenna's height above the sea."""
        foot = np.array([self.mast.east_m]), np.array([self.mast.south_m])
        return float(paths.heights_m(*self.ground, *foot)[0]) + self.mast.height_m

    @cached_property
    def slant_m(self) -> Floats:
        drop_m = self.top_m - self.mast.receiver_m - paths.heights_m(*self.ground, self.east_m, self.south_m)
        return np.sqrt(self.distance_m**2 + drop_m**2)

    @property
    def elevation_deg(self) -> Floats:
        return paths.elevations_deg(*self.ground, self.mast, self.east_m, self.south_m)

    @cached_property
    def log_height_ratio(self) -> Floats:
        """log10 of the effective height over the mast's own.

        The effective height is the antenna's above the mean ground of the far four fifths of the path. It is
        never below the mast's own, since diffraction already counts the ground that is in the way.
        """
        mast = self.mast
        east_m, south_m = self.east_m - mast.east_m, self.south_m - mast.south_m
        total_m = np.zeros(len(east_m))
        for share in MEAN_GROUND_SHARES:
            places = mast.east_m + share * east_m, mast.south_m + share * south_m
            total_m += paths.heights_m(*self.ground, *places)
        effective_m = np.minimum(self.top_m - total_m / len(MEAN_GROUND_SHARES), HIGHEST_EFFECTIVE_M)
        return np.log10(np.maximum(effective_m / mast.height_m, 1))


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """A path's loss is a median that grows with distance, plus diffraction, and never below free space."""

    frequency_mhz: float

    @property
    @abstractmethod
    def description(self) -> str: ...

    @abstractmethod
    def median_db(self, fan: Paths) -> Floats: ...

    @abstractmethod
    def diffraction_db(self, fan: Paths, most_db: Floats) -> Floats:
        """At least 0. Above a receiver's `most_db`, it is only some value that is above it too."""

    @abstractmethod
    def free_space_db(self, fan: Paths) -> Floats: ...

    def loss_db(
        self,
        fan: Paths,
        correction: Correction,
        clutter_db: NDArray[np.floating] | float = 0.0,
        most_db: Floats | float = np.inf,
    ) -> Floats:
        """The whole loss to each receiver, or infinity where that is above `most_db`."""
        loss_db = self.median_db(fan) + clutter_db + correction.offset_db
        if correction.slope_db:
            loss_db += correction.slope_db * fan.log_km
        if correction.height_db:
            loss_db += correction.height_db * fan.log_height_ratio
        if factor := correction.diffraction_factor:
            loss_db += factor * self.diffraction_db(fan, (most_db - loss_db) / factor)
        loss_db = np.maximum(loss_db, self.free_space_db(fan))
        return np.where(loss_db <= most_db, loss_db, np.inf)


@dataclass(frozen=True, eq=False)
class LevelGroundModel(Model):
    """An empirical median for level ground, to which the terrain adds its diffraction."""

    def diffraction_db(self, fan: Paths, most_db: Floats) -> Floats:
        """The median already holds the loss over level ground, so only the excess counts."""
        return paths.excess_diffraction_db(
            *fan.ground, fan.mast, float(self.frequency_mhz), fan.east_m, fan.south_m, most_db
        )

    def free_space_db(self, fan: Paths) -> Floats:
        return paths.free_space_db(fan.slant_m, self.frequency_mhz)
