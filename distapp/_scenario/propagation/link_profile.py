"""The ground and the loss along the path from a site to one place."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from distapp._model.radio import FULL_TURN_DDEG
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG
from distapp._scenario.propagation import paths
from distapp._scenario.propagation.land import Land, class_loss_db
from distapp._scenario.propagation.linking import Linker, ModelLinker
from distapp._scenario.propagation.model import Floats, Paths
from distapp._scenario.propagation.p1812 import P1812
from distapp._scenario.spec import ScenarioSpec

STEPS = 600
RIVALS = 200  # the nearest mounts, among which the best is sought


@dataclass(frozen=True, eq=False)
class LinkProfile:
    """The arrays run along the path. Each loss is that of a receiver which stands there."""

    along_m: Floats
    ground_m: Floats
    clutter_m: Floats
    loss_db: Floats  # NaN where a prediction has no value
    free_space_db: Floats
    mast: paths.Mast
    frequency_mhz: float
    earth_radius_m: float
    diffraction_db: float | None  # the part of the last loss; None for a prediction
    best_level_dbm: float  # that any antenna could give toward the place, before path loss
    threshold_dbm: float
    is_in_range: bool

    @property
    def bulge_m(self) -> Floats:
        """Of the Earth above the chord between the ends."""
        return self.along_m * (self.along_m[-1] - self.along_m) / (2 * self.earth_radius_m)

    @property
    def ray_m(self) -> Floats:
        top_m, end_m = self.ground_m[0] + self.mast.height_m, self.ground_m[-1] + self.mast.receiver_m
        return top_m + (end_m - top_m) * self.along_m / self.along_m[-1]

    @property
    def fresnel_m(self) -> Floats:
        """The radius of the first Fresnel zone."""
        wavelength_m = paths.LIGHT_M_MHZ / self.frequency_mhz
        return np.sqrt(wavelength_m * self.along_m * (1 - self.along_m / self.along_m[-1]))

    @property
    def above_ray_m(self) -> Floats:
        return self.ground_m + self.clutter_m + self.bulge_m - self.ray_m

    @property
    def worst(self) -> int:
        """The step that cuts deepest into the Fresnel zone."""
        return 1 + int(np.argmax(self.above_ray_m[1:-1] / self.fresnel_m[1:-1]))


class Profiler:
    """Profiles to one place, which lies metres east and south of the grid's corner."""

    def __init__(self, spec: ScenarioSpec, linker: Linker, east_m: float, south_m: float) -> None:
        self._spec, self._linker, self._place_m = spec, linker, np.array([east_m, south_m])
        unlinked = linker.unlinked
        land = Land(unlinked.grid, linker.terrain, unlinked.terrain_m is None, spec.clutter)
        self._clutter_db = class_loss_db(spec, land.point_classes)

    def best_mount(self) -> int:
        sites, grid = self._linker.unlinked.sites, self._linker.unlinked.grid
        feet_m = np.column_stack([sites.x_m - grid.west_m, grid.north_m - sites.y_m])[sites.mounts.site]
        rivals = np.atleast_1d(KDTree(feet_m).query(self._place_m, min(RIVALS, len(feet_m)))[1]).tolist()
        losses_db = [self._loss_db(m, self._fan(self._linker.mast(m), np.ones(1)))[0] for m in rivals]
        return rivals[np.nan_to_num(losses_db, nan=np.inf).argmin()]

    def profile(self, mount: int, height_m: float | None = None) -> LinkProfile:
        linker, spec, mast = self._linker, self._spec, self._linker.mast(mount)
        share = np.linspace(0, 1, STEPS + 1)
        fan = self._fan(mast._replace(height_m=float(height_m)) if height_m else mast, share)
        along_m, loss_db = share * fan.distance_m[-1], self._loss_db(mount, fan)
        clutter_m, radius_m, diffraction_db, is_in_range = 0 * share, paths.EARTH_RADIUS_M, None, True
        if isinstance(linker, ModelLinker):
            is_in_range = along_m[-1] <= linker.range_m
            plain_db = linker.model.diffraction_db(fan, np.full(len(share), np.inf))[-1]
            diffraction_db = float(linker.correction.diffraction_factor * plain_db)
            if isinstance(model := linker.model, P1812):
                is_between = np.minimum(along_m, along_m[::-1]) >= model.spec.clutter_distance_m
                clutter_m = is_between * model.clutter_m[self._indices(fan, linker.terrain.pixel_m)].astype(
                    float
                )
                radius_m = model.wave.earth_radius_m
        unlinked = linker.unlinked
        threshold_dbm = unlinked.points.scatter(
            unlinked.grid, unlinked.points.threshold_cdb / CDB_PER_DB, spec.threshold_dbm
        )
        elevation_ddeg = round(DDEG_PER_DEG * fan.elevation_deg[-1]) % FULL_TURN_DDEG
        return LinkProfile(
            along_m,
            paths.heights_m(*fan.ground, fan.east_m, fan.south_m),
            clutter_m,
            loss_db,
            paths.free_space_db(fan.slant_m, spec.frequency_mhz),
            fan.mast,
            spec.frequency_mhz,
            radius_m,
            diffraction_db,
            unlinked.radio.best_level_cdb()[elevation_ddeg] / CDB_PER_DB,
            threshold_dbm[self._indices(fan, unlinked.grid.mesh_m)][-1],
            is_in_range,
        )

    def _fan(self, mast: paths.Mast, share: Floats) -> Paths:
        foot_m = np.array([mast.east_m, mast.south_m])
        east_m, south_m = foot_m[:, None] + np.outer(self._place_m - foot_m, share)
        return Paths(self._linker.terrain, mast, east_m, south_m)

    def _loss_db(self, mount: int, fan: Paths) -> Floats:
        linker, grid, points = self._linker, self._linker.unlinked.grid, self._linker.unlinked.points
        under = self._indices(fan, grid.mesh_m)
        if isinstance(linker, ModelLinker):
            return linker.model.loss_db(fan, linker.correction, self._clutter_db[under])
        return points.scatter(grid, linker.losses_db(mount)[1], np.nan)[under].astype(float)

    @staticmethod
    def _indices(fan: Paths, step_m: float) -> tuple[np.ndarray, np.ndarray]:
        return (fan.south_m // step_m).astype(int), (fan.east_m // step_m).astype(int)
