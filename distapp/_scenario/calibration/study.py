"""A calibration, from the file of measurements to the fitted keys."""

import warnings
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._formats.measured_values import Reading
from distapp._formats.measurements import Measurements, read_measurements
from distapp._formats.raster import transformer
from distapp._model.carrier import Carrier
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._scenario.calibration.cells import with_any_tuning
from distapp._scenario.calibration.fit import Bases, Fit
from distapp._scenario.calibration.matching import Match
from distapp._scenario.calibration.outliers import robust_loss_db
from distapp._scenario.calibration.samples import (
    ENOUGH_BLOCKS,
    FEWEST_BLOCKS,
    FEWEST_SQUARES,
    Samples,
    Spread,
    groups,
    points_at,
)
from distapp._scenario.calibration.screening import Screen
from distapp._scenario.calibration.tally import Tally
from distapp._scenario.calibration.transmitters import find_transmitters, keep_carrier, skip_unmatched
from distapp._scenario.propagation.cautions import undulation_m, warn_if_beyond_measured
from distapp._scenario.propagation.land import Land
from distapp._scenario.propagation.model import Floats
from distapp._scenario.propagation.spec import MeasuredSpec, PropagationKeys
from distapp._scenario.spec import ScenarioSpec

SUSPECT_BIAS_DB, SUSPECT_RMSE_DB = 35, 15
SAME_BAND_RATIO = 1.25
OFF_THE_MAP_M = 1e9  # stands for a place that the grid's CRS cannot hold
_HANDSETS_LOSS = "A handset's path loss is the RS power less the RSRP, so it holds the antenna's gain."


@dataclass(frozen=True, eq=False)
class Study:
    rows: Samples
    squares: Samples
    square_of_row: NDArray[np.intp]
    spread: Spread
    land: Land
    fit: Fit  # by square
    rows_by_transmitter: dict[str, int]
    rows_by_match: dict[str, int]
    rows_skipped: dict[str, int]


@dataclass(frozen=True, eq=False)
class Screened:
    """The rows of one carrier that can be true, which are enough for a fit."""

    path: Path
    spec: ScenarioSpec
    screen: Screen
    land: Land
    matches: list[Match]


def screen_measurements(
    path: Path, spec: ScenarioSpec, unlinked: Instance, cells_file: str | None, carrier: Carrier | None
) -> Screened:
    own = spec.measurements
    measured = read_measurements(path, own, carrier.technology if carrier else "gsm", spec.frequency_mhz)
    if len(unlinked.radio.carriers) > 1:
        measured = replace(measured, identities=[with_any_tuning(row) for row in measured.identities])
    screen, land, matches = _best_screened(measured, spec, unlinked, cells_file, carrier)
    squares, _ = screen.kept.averaged(own.square_m)
    if not (spread := Spread.of(squares.xy_m, own)).is_enough:
        raise InputError(
            f"{path}: has too few measurements to fit a model and test it. Its {len(screen.kept):,} usable "
            f"rows lie in {spread.squares:,} squares of {own.square_m:g} m and {spread.blocks:,} blocks of "
            f"{spread.block_m:g} m; it takes at least {FEWEST_SQUARES} and {FEWEST_BLOCKS}. Measure along "
            "more streets."
        )
    return Screened(path, spec, screen, land, matches)


def study_screened(found: Screened, unlinked: Instance, base: PropagationKeys | None = None) -> Study:
    """Given a `base`, only its correction is fitted."""
    spec, own, screen, land = found.spec, found.spec.measurements, found.screen, found.land
    squares, square_of_row = screen.kept.averaged(own.square_m)
    bases = Bases(spec, land, squares, base)
    screen.skip_strays(robust_loss_db(bases.regressions, squares.loss_db)[square_of_row], square_of_row)
    if len(rows := screen.kept) < len(square_of_row):
        squares, square_of_row = rows.averaged(own.square_m)
        bases = Bases(spec, land, squares, base)
    spread = Spread.of(squares.xy_m, own)
    fit = bases.fit(groups(squares.xy_m // spread.block_m))
    extent = _extent(squares, land)
    fit = replace(fit, keys=replace(fit.keys, propagation=replace(fit.keys.propagation, measured=extent)))
    for doubt in _doubts(spec, squares, spread.blocks, fit):
        warnings.warn(f"{found.path}: {doubt}", InputWarning, stacklevel=2)
    warn_if_beyond_measured(unlinked, extent)
    fitted = [found.matches[row] for row in np.flatnonzero(screen.tally.kept)]
    counts = (
        Counter(transmitter.name for transmitter, _ in fitted if transmitter),
        Counter(how for _, how in fitted),
        screen.tally.skipped,
    )
    return Study(rows, squares, square_of_row, spread, land, fit, *(dict(c.most_common()) for c in counts))


def _best_screened(
    measured: Measurements,
    spec: ScenarioSpec,
    unlinked: Instance,
    cells_file: str | None,
    carrier: Carrier | None,
) -> tuple[Screen, Land, list[Match]]:
    """Of a file with both, the levels are fitted wherever the rows name cells that the table has."""
    to_grid = transformer("EPSG:4326", str(unlinked.grid.crs))
    xy_m = np.column_stack(to_grid.transform(measured.lon, measured.lat))
    xy_m[~np.isfinite(xy_m)] = OFF_THE_MAP_M

    def screened(reading: Reading) -> tuple[Screen, Land, list[Match]]:
        tally = Tally(measured.rows, measured.skipped)
        matches, known = find_transmitters(measured, reading, xy_m, spec, unlinked, cells_file)
        skip_unmatched(measured, matches, known, tally, is_level=reading.is_level)
        if carrier and len(unlinked.radio.carriers) > 1:
            keep_carrier(measured, matches, tally, carrier, unlinked.radio.carriers)
        screen = Screen(measured, reading, xy_m, [transmitter for transmitter, _ in matches], spec, tally)
        return screen, screen.skip_impossible(unlinked), matches

    def warn(message: str) -> None:
        warnings.warn(f"{measured.rows.path}: {message}", InputWarning, stacklevel=2)

    first, last = measured.readings[0], measured.readings[-1]
    if first is not last and any(row.names or row.pci is not None for row in measured.identities):
        try:
            found = screened(first)
            if Spread.of(found[0].kept.xy_m, spec.measurements).is_enough:
                mend = "To fit that all the same, name it with measurements.path_loss."
                warn(f"{first.column!r} is fitted, and not {last.column!r}. {_HANDSETS_LOSS} {mend}")
                return found
        except InputError as error:
            warn(f"{first.column!r} cannot be fitted. {error}")
    from_handset = first is not last or any(row.pci is not None for row in measured.identities)
    if from_handset and not last.is_level and not spec.measurements.path_loss:
        warn(
            f"{last.column!r} is fitted as the loss between isotropic antennas. {_HANDSETS_LOSS} If it is "
            "one, name the levels with measurements.level. If not, name it with measurements.path_loss."
        )
    return screened(last)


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
            f"{spec.frequency_mhz:g}. The correction may not carry over. If their frequencies are channel "
            'numbers, name that column with measurements.channel, or set `measurements.frequency: ""`.'
        )
    return doubts
