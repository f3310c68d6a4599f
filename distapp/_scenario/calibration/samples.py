"""Measured path losses, laid on their own terrain and averaged over small squares."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distapp._formats.measurements_spec import MeasurementsSpec
from distapp._model.grid import Grid
from distapp._model.instance import Instance
from distapp._model.plan import Antenna
from distapp._model.radio import FULL_TURN_DDEG
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG, fixed
from distapp._scenario.limits import check_grid
from distapp._scenario.propagation.land import Land
from distapp._scenario.propagation.model import Floats, Paths
from distapp._scenario.propagation.paths import Mast
from distapp._scenario.region.terrain import Terrain, read_terrain, terrain_tiles
from distapp._scenario.spec import ScenarioSpec

MARGIN_STEPS = 2
FEWEST_SQUARES, FEWEST_BLOCKS = 20, 5
# Shadowing is alike over some hundreds of metres. The larger blocks are used where there are enough of them.
LARGE_BLOCK_M, SMALL_BLOCK_M, ENOUGH_BLOCKS = 1000.0, 500.0, 20


@dataclass(frozen=True)
class Transmitter:
    x_m: float
    y_m: float
    height_m: float
    name: str = field(default="", compare=False)
    antenna: Antenna | None = None
    frequency_mhz: float | None = None  # if it is not the scenario's

    def level_dbm(self, instance: Instance, xy_m: Floats, elevation_deg: Floats) -> Floats:
        """Toward each place and before path loss, as a plan is scored."""
        antenna = self.antenna
        assert antenna
        radio = instance.radio.layers[instance.radio.carrier_names.index(antenna.carrier)]
        kind = next(kind for kind in radio.types if kind.name == antenna.type)
        bearing_deg = fixed(np.degrees(np.arctan2(*(xy_m - (self.x_m, self.y_m)).T)), 1)
        mechanical_deg = antenna.mechanical_tilt_deg * np.cos(np.radians(bearing_deg - antenna.azimuth_deg))
        tilt_ddeg = DDEG_PER_DEG * antenna.electrical_tilt_deg + fixed(mechanical_deg, DDEG_PER_DEG)
        off_axis_ddeg = fixed(elevation_deg, DDEG_PER_DEG) + tilt_ddeg
        diagram_cdb = kind.horizontal_cdb[(bearing_deg - antenna.azimuth_deg) % 360].astype(float)
        diagram_cdb += kind.vertical_cdb[off_axis_ddeg % FULL_TURN_DDEG]
        return antenna.power_dbm + (kind.net_gain_cdb + radio.level_offset_cdb - diagram_cdb) / CDB_PER_DB


@dataclass(frozen=True, eq=False)
class Samples:
    """Places are in the CRS of the scenario's grid."""

    xy_m: Floats  # (samples, 2)
    mast_xy_m: Floats  # (samples, 2)
    mast_m: Floats
    receiver_m: Floats
    frequency_mhz: Floats
    loss_db: Floats

    def __len__(self) -> int:
        return len(self.loss_db)

    def __getitem__(self, selection: NDArray[np.bool_]) -> "Samples":
        return Samples(*(values[selection] for values in vars(self).values()))

    @property
    def distance_m(self) -> Floats:
        return np.hypot(*(self.xy_m - self.mast_xy_m).T)

    @property
    def source(self) -> NDArray[np.intp]:
        """A number for each combination of mast, receiver's height and frequency."""
        return groups(self.mast_xy_m, self.mast_m, self.receiver_m, self.frequency_mhz)

    def fans(self, land: Land) -> Iterator[tuple[NDArray[np.intp], Paths]]:
        """The samples of each source, and their paths."""
        corner_m, source = np.array([land.grid.west_m, land.grid.north_m]), self.source
        order = np.argsort(source, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(source[order])) + 1):
            first = own[0]
            foot_m = (self.mast_xy_m[first] - corner_m) * (1, -1)
            mast = Mast(*map(float, (*foot_m, self.mast_m[first], self.receiver_m[first])))
            east_m, south_m = ((self.xy_m[own] - corner_m) * (1, -1)).T.copy()
            yield own, Paths(land.terrain, mast, east_m, south_m)

    def averaged(self, square_m: float) -> tuple["Samples", NDArray[np.intp]]:
        """One sample for each source and square, at its mean place; and which one each sample went into."""
        square = groups(self.source, self.xy_m // square_m)
        first, count = np.unique(square, return_index=True)[1], np.bincount(square)
        x_m, y_m, loss_db = (np.bincount(square, values) / count for values in (*self.xy_m.T, self.loss_db))
        one_each = Samples(*(values[first] for values in vars(self).values()))
        return replace(one_each, xy_m=np.column_stack([x_m, y_m]), loss_db=loss_db), square


def groups(*columns: NDArray[np.number]) -> NDArray[np.intp]:
    """A number from 0 for each row, which equal rows share."""
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


class Spread(NamedTuple):
    """How widely some places lie."""

    squares: int
    blocks: int
    block_m: float

    @classmethod
    def of(cls, xy_m: Floats, spec: MeasurementsSpec) -> "Spread":
        def count(side_m: float) -> int:
            return int(groups(xy_m // side_m).max(initial=-1)) + 1

        block_m = spec.block_m or (LARGE_BLOCK_M if count(LARGE_BLOCK_M) >= ENOUGH_BLOCKS else SMALL_BLOCK_M)
        return cls(count(spec.square_m), count(block_m), block_m)

    @property
    def is_enough(self) -> bool:
        return self.squares >= FEWEST_SQUARES and self.blocks >= FEWEST_BLOCKS


def land_round(samples: Samples, spec: ScenarioSpec, crs: str) -> tuple[Land, NDArray[np.bool_]]:
    """The land under all paths, and the samples with an end far from any height in the terrain.

    A drive may leave the scenario's grid. This one has the same steps, and so the same heights.
    """
    mesh_m, ends_m = float(spec.mesh_m), np.vstack([samples.xy_m, samples.mast_xy_m])
    west, south = (math.floor(low / mesh_m) - MARGIN_STEPS for low in ends_m.min(axis=0))
    east, north = (math.ceil(high / mesh_m) + MARGIN_STEPS for high in ends_m.max(axis=0))
    check_grid(north - south, east - west, mesh_m, "Calibrate on the measurements of one region")
    grid = Grid(west * mesh_m, north * mesh_m, mesh_m, north - south, east - west, crs)
    guessed = np.zeros((grid.rows, grid.cols), bool)
    terrain = Terrain.of(grid, np.zeros(guessed.shape))
    if tiles := terrain_tiles(spec):
        terrain, guessed = read_terrain(tiles, grid)
    off_terrain = guessed[points_at(grid, samples.xy_m)] | guessed[points_at(grid, samples.mast_xy_m)]
    return Land(grid, terrain, not tiles, spec.clutter), off_terrain


def points_at(grid: Grid, xy_m: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows and the columns that hold these places."""
    col, row = ((xy_m - (grid.west_m, grid.north_m)) * (1, -1) // grid.mesh_m).astype(np.intp).T
    return row, col
