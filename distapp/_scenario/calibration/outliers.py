"""Rows that are possible but would mislead the fit: GPS jumps, the receiver's floor and stray values."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from distapp._scenario.calibration.regression import Regression
from distapp._scenario.calibration.samples import Samples, groups
from distapp._scenario.propagation.model import Floats

# A place is a jump if it is this many times as far from its mast as this percentile of the others.
JUMP_RATIO, JUMP_PERCENTILE = 4, 80
JUMP_GAP_RATIO = 1.5  # and if a gap this wide in the distances parts it from the rest
ROWS_FOR_OWN_REACH = 10  # a mast with fewer is judged by the whole drive
REPORTED_FLOORS_DBM = (-140, -141, -156, -157)  # the lowest RSRP that LTE and NR report, and "below that"
LOWEST_VALUES = 3  # a few readings may lie below the floor, and as many above it show what is usual
# A row strays if it lies this many deviations from the robust fit, and at least this far.
STRAY_DEVIATIONS, LEAST_STRAY_DB = 4.5, 15
TRIMMED_DEVIATIONS, TRIMMING_ROUNDS = 2.5, 4
# With this share of the rows at the floor, only lucky readings were heard within these deviations of it.
CENSORED_SHARE, CENSORED_DEVIATIONS = 0.02, 1.5
DEVIATIONS_PER_MAD = 1.4826  # of a normal distribution


def jumps(samples: Samples, square_m: float) -> NDArray[np.bool_]:
    """One far place would set the slope by itself, whatever its error."""
    mast, distance_m = groups(samples.mast_xy_m), samples.distance_m
    first = np.unique(groups(mast, samples.xy_m // square_m), return_index=True)[1]
    reach_m = np.full(mast.max() + 1, np.percentile(distance_m[first], JUMP_PERCENTILE))
    for number in np.flatnonzero(np.bincount(mast[first]) >= ROWS_FOR_OWN_REACH):
        own_m = np.percentile(distance_m[first[mast[first] == number]], JUMP_PERCENTILE)
        reach_m[number] = max(reach_m[number], own_m)
    beyond = distance_m > JUMP_RATIO * reach_m[mast]
    # A road that leads far out has no gap in it.
    ordered_m = np.unique(distance_m)
    gaps_m = ordered_m[1:][ordered_m[1:] > JUMP_GAP_RATIO * ordered_m[:-1]]
    return beyond & (distance_m >= gaps_m[gaps_m > np.median(distance_m[first])].min(initial=np.inf))


def floor_of(strength_db: Floats, place: NDArray[np.intp], *, is_level: bool) -> float | None:
    """The value at which the weakest readings pile up, if they do. Each place counts once."""
    values, counts = np.unique(
        np.unique(np.column_stack([strength_db, place]), axis=0)[:, 0], return_counts=True
    )
    for index in reversed(range(min(LOWEST_VALUES, len(values) - LOWEST_VALUES))):
        usual = counts[index + 1 : index + 1 + LOWEST_VALUES].max()
        if (
            counts[index] > max(2 * usual, usual + 3 * np.sqrt(usual))
            and counts[:index].sum() < counts[index] / 2
        ):
            return float(values[index])
    return float(values[0]) if is_level and values[0] in REPORTED_FLOORS_DBM else None


def robust_loss_db(regressions: Sequence[Regression], measured_db: Floats) -> Floats:
    """The loss by the regression whose trimmed fit has the least median error.

    Each fit starts from its base model, moved by the median error, so that no far sample has a first say.
    """
    fits_db = []
    for regression in regressions:
        loss_db = regression.base_db + np.median(measured_db - regression.base_db)
        for _ in range(TRIMMING_ROUNDS):
            error_db = abs(loss_db - measured_db)
            used = error_db <= TRIMMED_DEVIATIONS * deviation_db(error_db)
            loss_db = regression.loss_db(regression.fit(measured_db, np.arange(len(used)), used))
        fits_db.append(loss_db)
    return min(fits_db, key=lambda loss_db: deviation_db(loss_db - measured_db))


def deviation_db(error_db: Floats) -> float:
    """The standard deviation, from the median absolute error."""
    return DEVIATIONS_PER_MAD * float(np.median(abs(error_db)))
