"""Which source of path loss a scenario asks for."""

import math
import warnings
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._model.errors import InputWarning
from distapp._model.instance import Instance
from distapp._model.radio import Radio
from distapp._scenario.equipment.carriers import warn_of_one_loss
from distapp._scenario.propagation import cautions
from distapp._scenario.propagation.hata import Hata
from distapp._scenario.propagation.land import Land, class_loss_db
from distapp._scenario.propagation.linking import Linker, ModelLinker
from distapp._scenario.propagation.model import LevelGroundModel
from distapp._scenario.propagation.predictions import PredictionLinker, prediction_files
from distapp._scenario.propagation.spec import Correction, PropagationKeys, PropagationSpec, unread_keys
from distapp._scenario.propagation.tr38901 import TR38901
from distapp._scenario.region.terrain import Terrain
from distapp._scenario.spec import ScenarioSpec

DEFAULT_RANGE_KM = 20


def choose_linker(
    spec: ScenarioSpec, unlinked: Instance, terrain: Terrain, service: NDArray[np.bool_]
) -> tuple[Linker, list[str]]:
    """The linker of all bands, and each band's method in words. Its instance's carriers know their bands."""
    radio, bands = unlinked.radio, _bands(spec, unlinked.radio)
    band_of = {name: band for band, names in enumerate(bands) for name in names}
    carriers = tuple(replace(carrier, band=band_of[carrier.name]) for carrier in radio.carriers)
    unlinked = replace(unlinked, radio=replace(radio, carriers=carriers))
    specs = [spec.on_carrier(names[0]) for names in bands]
    land = Land(unlinked.grid, terrain, unlinked.terrain_m is None, spec.clutter)
    if not all(own.predictions for own in specs):
        if unread := unread_keys(spec):
            _warn(
                f"{', '.join(unread)}: has no effect while `propagation.model` is {spec.propagation.model}."
            )
        land.check_classes(spec, service)
    elif any(own.propagation != PropagationSpec() for own in specs):
        _warn("propagation: has no effect with `predictions`, which are used as they are.")
    for band, own in enumerate(specs):
        if own.predictions and (sharing := tuple(carrier for carrier in carriers if carrier.band == band)):
            warn_of_one_loss(sharing, own.predictions, "its own `predictions`")

    # A caution about the ground is the same in every band.
    with warnings.catch_warnings(record=True, action="always") as caught:
        linkers, methods = zip(*(_band_linker(own, unlinked, land) for own in specs), strict=True)
    for warning in {str(each.message): each.message for each in caught or ()}.values():
        warnings.warn(warning, stacklevel=2)
    titles = [f"Path loss on {', '.join(names)}" if any(names) else "Path loss" for names in bands]
    notes = [f"{title}: {method}" for title, method in zip(titles, methods, strict=True)]
    return replace(linkers[0], higher=linkers[1:]), notes


def _bands(spec: ScenarioSpec, radio: Radio) -> list[list[str]]:
    """The names of the carriers that share each set of losses, from the lowest frequency up."""
    bands: dict[object, list[str]] = {}
    for name in sorted(radio.carrier_names, key=lambda name: spec.on_carrier(name).frequency_mhz):
        own = spec.on_carrier(name)
        source = own.predictions or (own.frequency_mhz, *astuple(own.propagation.correction))
        bands.setdefault(source, []).append(name)
    return list(bands.values())


def _band_linker(spec: PropagationKeys, unlinked: Instance, land: Land) -> tuple[Linker, str]:
    own, terrain = spec.propagation, land.terrain
    if spec.predictions:
        files = prediction_files(Path(spec.predictions), unlinked)
        method = f"{len(set(files)):,} rasters in {spec.predictions}"
        return PredictionLinker(unlinked, terrain, spec.receiver_height_m, files), method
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
