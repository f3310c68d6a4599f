"""The ground under a grid with what stands on it, and the model that a scenario lays over it."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid
from distapp._scenario.propagation.hata import Hata
from distapp._scenario.propagation.model import Model
from distapp._scenario.propagation.p1812 import P1812
from distapp._scenario.propagation.spec import ClutterSpec, PropagationKeys
from distapp._scenario.propagation.tr38901 import DEPLOYMENTS, TR38901
from distapp._scenario.region.layers import classes_on_grid
from distapp._scenario.region.terrain import Terrain, open_sea


@dataclass(frozen=True, eq=False)
class Land:
    grid: Grid
    terrain: Terrain
    is_level: bool  # for lack of a terrain file
    clutter: ClutterSpec

    @cached_property
    def sea(self) -> NDArray[np.bool_]:
        """By the terrain's pixels."""
        height_m = self.terrain.height_m
        return np.zeros(height_m.shape, bool) if self.is_level else open_sea(height_m, self.terrain.pixel_m)

    @cached_property
    def point_classes(self) -> NDArray[np.float32]:
        """The commonest class of clutter round each grid point, or NaN."""
        if not self.clutter.file:
            return np.full((self.grid.rows, self.grid.cols), np.nan, np.float32)
        return classes_on_grid(self.clutter.file, self.grid, self.clutter.band)

    @cached_property
    def pixel_classes(self) -> NDArray[np.float32]:
        """The same by the terrain's pixels."""
        assert self.clutter.file
        grid, per_step = self.grid, self.terrain.per_step
        fine = replace(
            grid, mesh_m=self.terrain.pixel_m, rows=grid.rows * per_step, cols=grid.cols * per_step
        )
        return np.pad(classes_on_grid(self.clutter.file, fine, self.clutter.band), (0, 1), mode="edge")

    def model(self, spec: PropagationKeys) -> Model:
        own = spec.propagation
        if own.model == "hata":
            return Hata(spec.frequency_mhz, spec.environment, spec.receiver_height_m, own.effective_height)
        if own.model in DEPLOYMENTS:
            return TR38901(spec.frequency_mhz, DEPLOYMENTS[own.model])
        clutter_m = np.where(self.sea, np.float32(0), np.float32(own.clutter_height_m))
        for name, height_m in spec.clutter.height_m.items():
            clutter_m[self.pixel_classes == int(name)] = height_m
        return P1812(spec.frequency_mhz, own, clutter_m, self.sea)

    def check_classes(self, spec: PropagationKeys, service: NDArray[np.bool_]) -> None:
        """Warns of the classes that the scenario does not list."""
        if not self.clutter.file:
            return
        classes = self.point_classes[service]
        if np.isnan(classes).all():
            raise InputError(
                f"{self.clutter.file}: covers no service point. Give the clutter of this region."
            )
        usual = f"{spec.propagation.clutter_height_m:g} m of clutter (propagation.clutter_height_m)"
        for key, outcome in ("loss_db", "no clutter loss"), ("height_m", usual):
            listed = [int(name) for name in getattr(spec.clutter, key)]
            unknown = classes[~np.isin(classes, listed)]
            if listed and len(unknown):
                names = ["no data" if np.isnan(n) else f"class {n:g}" for n in np.unique(unknown)[:10]]
                warnings.warn(
                    f"{self.clutter.file}: {len(unknown):,} service points get {outcome}, since they have "
                    f"{', '.join(names)}. List each class under clutter.{key}.",
                    InputWarning,
                    stacklevel=2,
                )


def class_loss_db(spec: PropagationKeys, classes: NDArray[np.float32]) -> NDArray[np.float32]:
    loss_db = np.zeros(classes.shape, np.float32)
    for name, class_db in spec.clutter.loss_db.items():
        loss_db[classes == int(name)] = class_db
    return loss_db
