"""Choosing a base model for averaged measurements, and fitting its correction."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distapp._scenario.calibration.regression import Regression, select
from distapp._scenario.calibration.samples import Samples, groups, points_at
from distapp._scenario.propagation.cautions import SHORT_PATH_M
from distapp._scenario.propagation.hata import HEIGHT_GAIN_DB, VALID_FREQUENCY_MHZ
from distapp._scenario.propagation.land import Land, class_loss_db
from distapp._scenario.propagation.model import Floats
from distapp._scenario.propagation.spec import CLUTTER_LOSS_RANGE_DB, Correction, PropagationKeys
from distapp._scenario.propagation.tr38901 import DEPLOYMENTS

CLUTTER_HEIGHTS_M = (0.0, 5.0, 10.0, 15.0, 20.0, 30.0)  # P.1812's usual heights, and one for scrub
MAX_HELD_OUT_SITES = 20


class Prior(NamedTuple):
    """How far a coefficient is expected to move from the base model, and how far it may."""

    deviation: float
    lowest: float
    highest: float


OFFSET_DB = Prior(20, -100, 100)
# The loss must not grow more slowly than in free space, where it is 20 dB a decade. That of Hata and
# TR 38.901 is 35 or more. P.1812's is 20, and about 5 more from diffraction over clutter.
SLOPE_DB, P1812_SLOPE_DB = Prior(10, -15, 30), Prior(10, -5, 40)
HEIGHT_DB = Prior(6, -30, 0)  # a hill is never a handicap
DIFFRACTION = Prior(0.3, -0.8, 0.5)  # the factor less 1; hills never vanish
CLASS_DEVIATION_DB = 5


@dataclass(frozen=True, eq=False)
class Fit:
    keys: PropagationKeys  # with the fitted model
    description: str  # of the base model
    rmse_by_base_db: dict[str, float]  # held out
    before_db: Floats  # by sample, the scenario's own loss
    fitted_db: Floats
    held_out_db: Floats
    site_held_out_db: Floats | None  # by fits to the other sites


class Bases:
    """The base models, each as a regression over the samples."""

    def __init__(
        self, spec: PropagationKeys, land: Land, samples: Samples, base: PropagationKeys | None = None
    ) -> None:
        """Another carrier's `base` is the only one, and keeps its losses by clutter."""
        self._spec, self._land, self._samples = spec, land, samples
        classes = land.point_classes[points_at(land.grid, samples.xy_m)]
        self._numbers = [] if base else [int(number) for number in np.unique(classes[~np.isnan(classes)])]
        self._keys = (
            [replace(base, frequency_mhz=spec.frequency_mhz)] if base else _bases(spec, land, samples)
        )
        self.regressions = [_regression(keys, land, samples, classes, self._numbers) for keys in self._keys]

    def fit(self, block: NDArray[np.intp]) -> Fit:
        samples, descriptions = self._samples, [self._land.model(base).description for base in self._keys]
        selection = select(self.regressions, samples.loss_db, block)
        best = self.regressions[selection.best]
        coefficients = best.fit(samples.loss_db, block, np.ones(len(samples), bool)).round(2)
        site = groups(samples.mast_xy_m)
        return Fit(
            _corrected(self._keys[selection.best], coefficients, self._numbers),
            descriptions[selection.best],
            dict(zip(descriptions, selection.rmse_db, strict=True)),
            predicted_db(self._spec, self._land, samples),
            best.loss_db(coefficients),
            selection.held_out_db,
            best.held_out_db(samples.loss_db, block, site % MAX_HELD_OUT_SITES) if site.any() else None,
        )


def predicted_db(spec: PropagationKeys, land: Land, samples: Samples) -> Floats:
    model, loss_db = land.model(spec), np.empty(len(samples))
    clutter_db = class_loss_db(spec, land.point_classes[points_at(land.grid, samples.xy_m)])
    for own, fan in samples.fans(land):
        at_frequency = replace(model, frequency_mhz=samples.frequency_mhz[own[0]])
        loss_db[own] = at_frequency.loss_db(fan, spec.propagation.correction, clutter_db[own])
    return loss_db


def _bases(spec: PropagationKeys, land: Land, samples: Samples) -> list[PropagationKeys]:
    """The scenario's own model comes first."""
    own = replace(spec.propagation, correction=Correction())
    bases = [own, replace(own, model="hata", effective_height=False)]
    if not land.is_level:
        bases.append(replace(own, model="hata", effective_height=True))
    for height_m in [own.clutter_height_m] if spec.clutter.height_m else CLUTTER_HEIGHTS_M:
        bases.append(replace(own, model="p1812", clutter_height_m=height_m))
    # The models of TR 38.901 are tried where the others are not at home.
    is_short = np.median(samples.distance_m) < SHORT_PATH_M
    if own.model in DEPLOYMENTS or is_short or spec.frequency_mhz > VALID_FREQUENCY_MHZ[1]:
        bases += [replace(own, model=name) for name in DEPLOYMENTS]
    distinct = {
        (base.model, base.effective_height if base.model == "hata" else base.clutter_height_m): base
        for base in bases
    }
    return [replace(spec, propagation=base) for base in distinct.values()]


def _regression(
    base: PropagationKeys, land: Land, samples: Samples, classes: NDArray[np.float32], numbers: list[int]
) -> Regression:
    model, columns = land.model(base), np.empty((5, len(samples)))
    for own, fan in samples.fans(land):
        model = replace(model, frequency_mhz=samples.frequency_mhz[own[0]])
        diffraction_db = model.diffraction_db(fan, np.full(len(own), np.inf))
        columns[:, own] = (
            model.median_db(fan),
            model.free_space_db(fan),
            fan.log_km,
            fan.log_height_ratio,
            diffraction_db,
        )
    median_db, free_space_db, *terms = columns
    has_gain = base.propagation.model == "hata" and base.propagation.effective_height
    height = HEIGHT_DB._replace(highest=HEIGHT_GAIN_DB) if has_gain else HEIGHT_DB
    slope = P1812_SLOPE_DB if base.propagation.model == "p1812" else SLOPE_DB
    priors = [OFFSET_DB, slope, height, DIFFRACTION]
    for class_db in class_loss_db(base, np.array(numbers, np.float32)).tolist():
        priors.append(Prior(CLASS_DEVIATION_DB, *(limit - class_db for limit in CLUTTER_LOSS_RANGE_DB)))
    return Regression(
        median_db + terms[-1] + class_loss_db(base, classes),
        free_space_db,
        np.column_stack([np.ones(len(samples)), *terms, *(classes == number for number in numbers)]),
        *np.array(priors, float).T,
    )


def _corrected(base: PropagationKeys, coefficients: Floats, numbers: list[int]) -> PropagationKeys:
    offset_db, slope_db, height_db, diffraction, *by_class_db = (coefficients + 0.0).tolist()  # no -0.0
    correction = Correction(offset_db, slope_db, height_db, round(1 + diffraction, 2))
    loss_db = {int(name): 0.0 for name in base.clutter.height_m}
    loss_db |= {int(name): class_db for name, class_db in base.clutter.loss_db.items()}
    for number, change_db in zip(numbers, by_class_db, strict=True):
        loss_db[number] = float(
            np.clip(round(loss_db.get(number, 0.0) + change_db, 2), *CLUTTER_LOSS_RANGE_DB)
        )
    clutter = replace(base.clutter, loss_db={str(number): loss_db[number] for number in sorted(loss_db)})
    return replace(base, propagation=replace(base.propagation, correction=correction), clutter=clutter)
