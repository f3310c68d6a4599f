"""From the rows of a drive test to path losses that can be true."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from distapp._formats.measured_values import Reading
from distapp._formats.measurements import Measurements
from distapp._model.errors import InputError
from distapp._model.instance import Instance
from distapp._scenario.calibration import outliers
from distapp._scenario.calibration.samples import Samples, Spread, Transmitter, groups, land_round
from distapp._scenario.calibration.tally import Tally
from distapp._scenario.propagation.land import Land
from distapp._scenario.propagation.model import Floats
from distapp._scenario.propagation.paths import free_space_db
from distapp._scenario.spec import ScenarioSpec

FARTHEST_M = 100_000
HIGHEST_LOSS_DB = 220
LEVEL_RANGE_DBM = (-160, -10)
# Reflections and an antenna's unknown gain can bring a loss this far below that of free space.
BELOW_FREE_SPACE_DB = 20


class Screen:
    """The rows as samples. The tally keeps those that pass, and skips the others with a warning."""

    def __init__(
        self,
        measured: Measurements,
        reading: Reading,
        xy_m: Floats,
        transmitters: list[Transmitter | None],
        spec: ScenarioSpec,
        tally: Tally,
    ) -> None:
        self._reading, self._transmitters, self._spec, self.tally = reading, transmitters, spec, tally
        masts = np.array(
            [(t.x_m, t.y_m, t.height_m, t.frequency_mhz) if t else (np.nan,) * 4 for t in transmitters], float
        )
        mhz = np.where(np.isnan(measured.frequency_mhz), masts[:, 3], measured.frequency_mhz)
        self._samples = Samples(
            xy_m,
            masts[:, :2],
            np.where(np.isnan(measured.mast_m), masts[:, 2], measured.mast_m),
            np.nan_to_num(measured.receiver_m, nan=spec.receiver_height_m),
            np.nan_to_num(mhz, nan=spec.frequency_mhz),
            reading.value,
        )
        self._headroom_db: Floats | None = None  # by row, above a floor that many readings are at

    @property
    def kept(self) -> Samples:
        return self._samples[self.tally.kept]

    def skip_impossible(self, instance: Instance) -> Land:
        """The land under the rows that remain, which now hold path losses."""
        reading, tally, own = self._reading, self.tally, self._spec.measurements
        skip, column, distance_m = tally.skip_or_refuse, repr(reading.column), self._samples.distance_m
        mend = "Check the column and its unit."
        skip(np.isnan(reading.value), "no number", f"have no number in {column}", mend, 1)
        skip(
            ~(distance_m <= FARTHEST_M),
            "far from the mast",
            f"lie over {FARTHEST_M // 1000} km from their masts",
            "Check the coordinates of both, and whether longitude and latitude are swapped.",
        )
        nearest = f"lie within {own.min_distance_m:g} m of their masts"
        skip(distance_m < own.min_distance_m, "at the mast", nearest, "Give the places of the receiver.", 1)
        if reading.is_level:
            low, high = LEVEL_RANGE_DBM
            skip(
                (reading.value < low) | (reading.value > high),
                "impossible value",
                f"have no level of {low} to {high} dBm in {column}",
                "Give dBm, not a phone's codes (RxLev 0 to 63). For losses, set measurements.path_loss.",
            )
        fault = "lie far beyond all other measurements of their masts, as after a jump of the GPS"
        self._doubt(outliers.jumps(self.kept, own.square_m), "far from the mast", fault)
        land, off_terrain = land_round(self.kept, self._spec, str(instance.grid.crs))
        mend = "Add the missing tiles to `terrain`."
        skip(tally.by_row(off_terrain), "off the terrain", "have an end outside the terrain", mend)
        if reading.is_level:
            sent_dbm = np.full(len(distance_m), np.nan)
            transmitters = [self._transmitters[row] for row in np.flatnonzero(tally.kept)]
            sent_dbm[tally.kept] = _sent_dbm(self.kept, transmitters, land, instance)
            self._samples = replace(self._samples, loss_db=sent_dbm + own.receiver_gain_db - reading.value)
        self._skip_impossible_losses()
        self._skip_floor()
        return land

    def skip_strays(self, expected_db: Floats, square: NDArray[np.intp]) -> None:
        """By kept row: the loss of a robust fit, and the number of its square."""
        was_kept, error_db = self.tally.kept.copy(), self.kept.loss_db - expected_db
        deviation_db = outliers.deviation_db(error_db[np.unique(square, return_index=True)[1]])
        limit_db = max(outliers.STRAY_DEVIATIONS * deviation_db, outliers.LEAST_STRAY_DB)
        fault = f"lie over {limit_db:.0f} dB from what the others predict: check their places and cells"
        self._doubt(abs(error_db) > limit_db, "stray value", fault)
        if self._headroom_db is not None:
            is_near = self._headroom_db[was_kept] + error_db < outliers.CENSORED_DEVIATIONS * deviation_db
            fault = "lie where the signal is expected so near the floor that only the lucky ones were heard"
            self._doubt(is_near[self.tally.kept[was_kept]], "near the floor", fault)

    def _skip_impossible_losses(self) -> None:
        samples, reading, tally = self._samples, self._reading, self.tally
        free_db = free_space_db(np.maximum(samples.distance_m, 1), samples.frequency_mhz)
        mend = (
            "Check the cells' powers and directions, and measurements.receiver_gain_db."
            if reading.is_level
            else f"{reading.column!r} must be the loss between isotropic antennas, in positive dB. If it "
            "holds levels, name it with measurements.level."
        )
        too_high = f"have over {HIGHEST_LOSS_DB} dB of loss, which no receiver hears"
        for wrong, fault in (
            (samples.loss_db < free_db - BELOW_FREE_SPACE_DB, "have far less loss than free space"),
            (samples.loss_db > HIGHEST_LOSS_DB, too_high),
        ):
            tally.skip_or_refuse(wrong, "impossible value", fault, mend)
        if len(values := reading.value[tally.kept]) > 1 and np.ptp(values) == 0:
            raise InputError(
                f"{tally.rows.path}: every value in {reading.column!r} is {values[0]:g}, so they are no "
                "measurements. Name the right column with measurements.path_loss or measurements.level."
            )

    def _skip_floor(self) -> None:
        sign, kept = 1 if self._reading.is_level else -1, self.tally.kept
        strength_db = sign * self._reading.value
        place = groups(self.kept.xy_m // self._spec.measurements.square_m)
        floor_db = outliers.floor_of(strength_db[kept], place, is_level=self._reading.is_level)
        if floor_db is not None:
            at_floor = strength_db[kept] <= floor_db
            if at_floor.mean() >= outliers.CENSORED_SHARE:
                self._headroom_db = strength_db - floor_db
            fault = f"are at the receiver's floor, {sign * floor_db:g} in {self._reading.column!r}"
            self._doubt(at_floor, "at the floor", fault)

    def _doubt(self, wrong: NDArray[np.bool_], reason: str, fault: str) -> None:
        """`wrong` is by kept row. They stay if no fit is possible without them."""
        if not wrong.any():
            return
        if Spread.of(self.kept.xy_m[~wrong], self._spec.measurements).is_enough:
            self.tally.skip(self.tally.by_row(wrong), reason, fault)
        else:
            self.tally.rows.warn(self.tally.by_row(wrong), f"kept for lack of others, though they {fault}.")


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
