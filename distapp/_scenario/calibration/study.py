"""A calibration, from the file of measurements to the fitted keys."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._formats.measurements import read_measurements
from distapp._formats.raster import transformer
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._model.plan import Plan
from distapp._scenario.calibration.fit import Fit, fit_model
from distapp._scenario.calibration.samples import Samples, groups, points_at
from distapp._scenario.calibration.screening import path_losses
from distapp._scenario.calibration.transmitters import find_transmitters
from distapp._scenario.propagation.cautions import undulation_m, warn_if_beyond_measured
from distapp._scenario.propagation.land import Land
from distapp._scenario.propagation.model import Floats
from distapp._scenario.propagation.spec import MeasuredSpec
from distapp._scenario.spec import ScenarioSpec

FEWEST_SQUARES, FEWEST_BLOCKS = 20, 5
# Shadowing is alike over some hundreds of metres. The larger blocks are used where there are enough of them.
LARGE_BLOCK_M, SMALL_BLOCK_M, ENOUGH_BLOCKS = 1000.0, 500.0, 20
SUSPECT_BIAS_DB, SUSPECT_RMSE_DB = 35, 15
SAME_BAND_RATIO = 1.25


@dataclass(frozen=True, eq=False)
class Study:
    rows: Samples
    squares: Samples
    square_of_row: NDArray[np.intp]
    blocks: int
    block_m: float
    land: Land
    fit: Fit  # by square


def study_measurements(
    path: Path, spec: ScenarioSpec, unlinked: Instance, read_cells: Callable[[], Plan]
) -> Study:
    own = spec.measurements
    measured = read_measurements(path, own, on_carrier=unlinked.radio.carrier is not None)
    rows, land = path_losses(
        measured, find_transmitters(measured, spec, unlinked, read_cells), spec, unlinked
    )
    squares, square_of_row = rows.averaged(own.square_m)
    has_room = groups(squares.xy_m // LARGE_BLOCK_M).max() + 1 >= ENOUGH_BLOCKS
    block_m = own.block_m or (LARGE_BLOCK_M if has_room else SMALL_BLOCK_M)
    block = groups(squares.xy_m // block_m)
    places, blocks = groups(squares.xy_m // own.square_m).max() + 1, int(block.max()) + 1
    if places < FEWEST_SQUARES or blocks < FEWEST_BLOCKS:
        raise InputError(
            f"{path}: has too few measurements to fit a model and test it. Its {len(rows):,} usable rows "
            f"lie in {places:,} squares of {own.square_m:g} m and {blocks:,} blocks of {block_m:g} m; it "
            f"takes at least {FEWEST_SQUARES} and {FEWEST_BLOCKS}. Measure along more streets."
        )
    fit = fit_model(spec, land, squares, block)
    extent = _extent(squares, land)
    fit = replace(fit, keys=replace(fit.keys, propagation=replace(fit.keys.propagation, measured=extent)))
    for doubt in _doubts(spec, squares, blocks, fit):
        warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=2)
    warn_if_beyond_measured(unlinked, extent)
    return Study(rows, squares, square_of_row, blocks, block_m, land, fit)


def rmse_db(error_db: Floats) -> float:
    return float(np.sqrt(np.mean(error_db**2)))


def _extent(squares: Samples, land: Land) -> MeasuredSpec:
    lon, lat = transformer(str(land.grid.crs), "EPSG:4326").transform(*squares.xy_m.T)
    ends_m = np.vstack([squares.xy_m, np.unique(squares.mast_xy_m, axis=0)])
    return MeasuredSpec(
        round(float(np.percentile(squares.distance_m, 95)) / 1000, 2),
        [round(float(degrees), 4) for degrees in (lon.min(), lat.min(), lon.max(), lat.max())],
        round(undulation_m(ends_m, land.terrain.at_points_m()[points_at(land.grid, ends_m)]), 0),
    )


def _doubts(spec: ScenarioSpec, squares: Samples, blocks: int, fit: Fit) -> list[str]:
    doubts = []
    if blocks < ENOUGH_BLOCKS:
        doubts.append(f"the measurements lie in only {blocks} blocks, so the result is uncertain.")
    if abs(bias_db := np.mean(fit.before_db - squares.loss_db)) > SUSPECT_BIAS_DB:
        doubts.append(
            f"the measurements lie {abs(bias_db):.0f} dB from the scenario's model, which is more than "
            "models miss by. Check the powers, the antennas' gains, the units and `frequency_mhz`."
        )
    error_db = rmse_db(fit.held_out_db - squares.loss_db)
    if error_db > SUSPECT_RMSE_DB:
        doubts.append(
            f"even the fitted model misses by {error_db:.0f} dB. Check that each row names the right site or "
            "cell, and that those stand and point as the scenario says."
        )
    elif error_db > rmse_db(fit.before_db - squares.loss_db) + 0.5:
        doubts.append(
            "on held-out blocks the fit does worse than the scenario as it is. Measure more widely."
        )
    ratio = squares.frequency_mhz / spec.frequency_mhz
    if np.maximum(ratio, 1 / ratio).min() > SAME_BAND_RATIO:
        doubts.append(
            f"the measurements are at {np.median(squares.frequency_mhz):g} MHz, and the scenario plans for "
            f"{spec.frequency_mhz:g}. The correction may not carry over."
        )
    return doubts
