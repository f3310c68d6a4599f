"""Which source of path loss a scenario asks for."""

import math
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._model.errors import InputWarning
from distapp._model.instance import Instance
from distapp._scenario.propagation import cautions
from distapp._scenario.propagation.hata import Hata
from distapp._scenario.propagation.land import Land, class_loss_db
from distapp._scenario.propagation.linking import Linker, ModelLinker
from distapp._scenario.propagation.model import LevelGroundModel
from distapp._scenario.propagation.predictions import PredictionLinker, prediction_files
from distapp._scenario.propagation.spec import Correction, PropagationKeys, PropagationSpec, unread_keys
from distapp._scenario.propagation.tr38901 import TR38901
from distapp._scenario.region.terrain import Terrain

DEFAULT_RANGE_KM = 20


def choose_linker(
    spec: PropagationKeys, unlinked: Instance, terrain: Terrain, service: NDArray[np.bool_]
) -> tuple[Linker, str]:
    """The linker, and its method in words."""
    own, grid = spec.propagation, unlinked.grid
    if spec.predictions:
        if own != PropagationSpec():
            _warn("propagation: has no effect with `predictions`, which are used as they are.")
        files = prediction_files(Path(spec.predictions), unlinked)
        method = f"{len(set(files)):,} rasters in {spec.predictions}"
        return PredictionLinker(unlinked, terrain, spec.receiver_height_m, files), method
    if unread := unread_keys(spec):
        _warn(f"{', '.join(unread)}: has no effect while `propagation.model` is {own.model}.")

    land = Land(grid, terrain, unlinked.terrain_m is None, spec.clutter)
    land.check_classes(spec, service)
    model, clutter_db = land.model(spec), class_loss_db(spec, unlinked.points.gather(land.point_classes))
    linker = ModelLinker(
        unlinked, terrain, spec.receiver_height_m, model, clutter_db, own.correction, link_range_m(own)
    )
    is_corrected = own.correction != Correction()
    advice = cautions.advise(unlinked, spec.frequency_mhz)
    if not is_corrected:
        _warn_if_unsuited(linker, advice, is_advised=advice.model == own.model)
    if math.isfinite(linker.range_m):
        cautions.warn_if_out_of_range(unlinked, linker.range_m)
    cautions.warn_if_beyond_measured(unlinked, own.measured)

    method = model.description
    method += ", with Bullington diffraction" * (isinstance(model, LevelGroundModel) and not land.is_level)
    method += f", with clutter from {spec.clutter.file}" * bool(spec.clutter.file)
    if is_corrected:
        return linker, f"{method}, corrected"
    return linker, method + f". {advice}" * (advice.model != own.model)


def _warn_if_unsuited(linker: ModelLinker, advice: cautions.Advice, *, is_advised: bool) -> None:
    model, unlinked, better = linker.model, linker.unlinked, None if is_advised else advice
    if isinstance(model, Hata):
        extent_m = math.hypot(unlinked.grid.rows, unlinked.grid.cols) * unlinked.grid.mesh_m
        faults = model.faults(unlinked.sites.mounts.height_m, linker.cover_db, min(extent_m, linker.range_m))
        cautions.warn_outside_validity(model.name, faults, better)
        if not model.effective_height:
            cautions.warn_if_hilly(unlinked, "Hata's formula", ", or `propagation.effective_height: true`")
    elif isinstance(model, TR38901):
        faults = model.faults(linker.receiver_m, advice.longest_path_m)
        cautions.warn_outside_validity(model.name, faults, better)
        if not is_advised:
            cautions.warn_if_hilly(unlinked, model.name)
    else:
        cautions.warn_outside_validity("ITU-R P.1812", cautions.short_path_faults(advice), better)


def link_range_m(spec: PropagationSpec) -> float:
    """Plain Hata falls so steeply that it needs no range."""
    if spec.range_km:
        return 1000 * spec.range_km
    is_plain = spec.model == "hata" and not spec.effective_height and spec.correction == Correction()
    return math.inf if is_plain else 1000.0 * DEFAULT_RANGE_KM


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
