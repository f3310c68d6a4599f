"""Which source of path loss a scenario asks for."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._model.instance import Instance
from distapp._model.units import CDB_PER_DB
from distapp._scenario.propagation.hata import Hata
from distapp._scenario.propagation.linking import Linker, ModelLinker
from distapp._scenario.propagation.predictions import PredictionLinker, prediction_files
from distapp._scenario.region.layers import clutter_db
from distapp._scenario.region.terrain import Terrain
from distapp._scenario.spec import ScenarioSpec


def choose_linker(
    spec: ScenarioSpec, unlinked: Instance, terrain: Terrain, service: NDArray[np.bool_]
) -> tuple[Linker, str]:
    if spec.predictions:
        files = prediction_files(Path(spec.predictions), unlinked)
        linker = PredictionLinker(unlinked, terrain, spec.receiver_height_m, files)
        return linker, f"{len(set(files)):,} rasters in {spec.predictions}"
    grid, points, radio = unlinked.grid, unlinked.points, unlinked.radio
    hata = Hata(spec.frequency_mhz, spec.environment, spec.receiver_height_m)
    cover_db = (int(radio.best_level_cdb().max()) - int(points.threshold_cdb.min())) / CDB_PER_DB
    hata.warn_outside_validity(
        unlinked.sites.mounts.height_m, cover_db, math.hypot(grid.rows, grid.cols) * grid.mesh_m
    )
    clutter = points.gather(clutter_db(spec.clutter, grid, service))
    method = f"{hata.name}, {spec.environment}, {spec.frequency_mhz:g} MHz"
    method += ", with Bullington diffraction" * (unlinked.terrain_m is not None)
    method += f", with clutter from {spec.clutter.file}" * bool(spec.clutter.file)
    return ModelLinker(unlinked, terrain, spec.receiver_height_m, hata, clutter), method
