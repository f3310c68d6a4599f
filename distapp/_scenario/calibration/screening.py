"""From the rows of a drive test to path losses that can be true."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from distapp._formats.measurements import Measurements
from distapp._formats.raster import transformer
from distapp._model.errors import InputError
from distapp._model.instance import Instance
from distapp._scenario.calibration.samples import Samples, land_round
from distapp._scenario.calibration.transmitters import Transmitter
from distapp._scenario.propagation.land import Land
from distapp._scenario.propagation.paths import free_space_db
from distapp._scenario.spec import ScenarioSpec

FARTHEST_M = 100_000
HIGHEST_LOSS_DB = 220
LEVEL_RANGE_DBM = (-160, -10)
# Reflections and an antenna's unknown gain can bring a loss this far below that of free space.
BELOW_FREE_SPACE_DB = 20
# If more of the rows have one fault, the file is misunderstood as a whole.
TOLERATED_SHARE = 0.5


def path_losses(
    measured: Measurements, transmitters: list[Transmitter | None], spec: ScenarioSpec, instance: Instance
) -> tuple[Samples, Land]:
    """The usable rows, and the land under them. The others are skipped with a warning."""
    crs, own, column = str(instance.grid.crs), spec.measurements, repr(measured.column)
    masts = np.array([(t.x_m, t.y_m, t.height_m) if t else (np.nan,) * 3 for t in transmitters])
    samples = Samples(
        np.column_stack(transformer("EPSG:4326", crs).transform(measured.lon, measured.lat)),
        masts[:, :2],
        np.where(np.isnan(measured.mast_m), masts[:, 2], measured.mast_m),
        np.nan_to_num(measured.receiver_m, nan=spec.receiver_height_m),
        np.nan_to_num(measured.frequency_mhz, nan=spec.frequency_mhz),
        measured.value,
    )
    kept = ~np.isnan(masts[:, 0])

    def skip(
        wrong: NDArray[np.bool_], fault: str, mend: str, tolerated_share: float = TOLERATED_SHARE
    ) -> None:
        """`wrong` is by row."""
        wrong = wrong & kept
        if wrong.sum() > tolerated_share * kept.sum() or wrong.sum() == kept.sum():
            raise InputError(
                f"{measured.rows.path}: {wrong.sum():,} of {kept.sum():,} measurements "
                f"({measured.rows.listing(wrong)}) {fault}. {mend}"
            )
        measured.rows.warn(wrong, f"skipped, since they {fault}.")
        kept[wrong] = False

    skip(np.isnan(measured.value), f"have no number in {column}", "Check the column and its unit.", 1)
    skip(
        ~(samples.distance_m <= FARTHEST_M),
        f"lie over {FARTHEST_M // 1000} km from their masts",
        "Check the coordinates of both, and whether longitude and latitude are swapped.",
    )
    nearest = f"lie within {own.min_distance_m:g} m of their masts"
    skip(samples.distance_m < own.min_distance_m, nearest, "Give the places of the receiver.", 1)
    if measured.is_level:
        low, high = LEVEL_RANGE_DBM
        mend = "Give dBm, not a phone's codes (RxLev 0 to 63). For losses, set measurements.path_loss."
        skip(
            (measured.value < low) | (measured.value > high),
            f"have no level of {low} to {high} dBm in {column}",
            mend,
        )

    land, off_terrain = land_round(samples[kept], spec, crs)
    wrong = np.zeros(len(kept), bool)
    wrong[kept] = off_terrain
    skip(wrong, "have an end outside the terrain", "Add the missing tiles to `terrain`.")
    if measured.is_level:
        sent_dbm = np.full(len(kept), np.nan)
        sent_dbm[kept] = _sent_dbm(
            samples[kept], [transmitters[row] for row in np.flatnonzero(kept)], land, instance
        )
        samples = replace(samples, loss_db=sent_dbm + own.receiver_gain_db - measured.value)

    least_db = free_space_db(np.maximum(samples.distance_m, 1), samples.frequency_mhz) - BELOW_FREE_SPACE_DB
    mend = (
        "Check the cells' powers and directions, and measurements.receiver_gain_db."
        if measured.is_level
        else f"{column} must be the loss between isotropic antennas, in positive dB. If it holds levels, "
        "name it with measurements.level."
    )
    skip(samples.loss_db < least_db, "have far less loss than free space", mend)
    skip(
        samples.loss_db > HIGHEST_LOSS_DB,
        f"have over {HIGHEST_LOSS_DB} dB of loss, which no receiver hears",
        mend,
    )
    if kept.sum() > 1 and np.ptp(measured.value[kept]) == 0:
        raise InputError(
            f"{measured.rows.path}: every value in {column} is {measured.value[kept][0]:g}, so they are no "
            "measurements. Name the right column with measurements.path_loss or measurements.level."
        )
    return samples[kept], land


def _sent_dbm(
    samples: Samples, transmitters: list[Transmitter | None], land: Land, instance: Instance
) -> NDArray[np.float64]:
    """The level that each sample would have without path loss."""
    elevation_deg, level_dbm = np.empty((2, len(samples)))
    for own, fan in samples.fans(land):
        elevation_deg[own] = fan.elevation_deg
    rows_of = defaultdict(list)
    for row, transmitter in enumerate(transmitters):
        rows_of[transmitter].append(row)
    for transmitter, rows in rows_of.items():
        assert transmitter
        level_dbm[rows] = transmitter.level_dbm(instance, samples.xy_m[rows], elevation_deg[rows])
    return level_dbm
