"""Which of the cells that share a PCI a row has heard."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distapp._formats.measured_values import Reading
from distapp._model.instance import Instance
from distapp._scenario.calibration.outliers import deviation_db
from distapp._scenario.calibration.samples import Transmitter
from distapp._scenario.propagation.model import Floats

USUAL_SLOPE_DB = 35  # for each tenfold of distance
LEAST_DEVIATION_DB = 4
NEARNESS_POWER = 2  # the odds of a cell fall with this power of its distance
ROUNDS = 3


class Rivalry(NamedTuple):
    """Rows that state the same, and the cells that they could be of."""

    rows: list[int]
    cells: list[int]
    is_one_cell: bool  # as rows of one ECI are


def likeliest(
    rivalries: Sequence[Rivalry],
    cells: Sequence[Transmitter],
    xy_m: Floats,
    reading: Reading,
    instance: Instance,
) -> NDArray[np.intp]:
    """By row, the nearest cell, unless the reading suits another far better; -1 if two share its mast.

    A cell's cost is `error^2 / (2 deviation^2) + 2 ln(distance)`. The error is that of a plain slope, whose
    offset and deviation come from the last round's choices. So readings that scatter have little say.
    """
    paths = [_paths([cells[c] for c in own.cells], xy_m, own.rows, reading, instance) for own in rivalries]
    found, chosen_db = np.full(len(xy_m), -1), np.full(len(xy_m), np.nan)
    offset_db, spread_db = 0.0, np.inf
    for _ in range(ROUNDS):
        for (rows, rivals, is_one_cell), (distance_m, excess_db) in zip(rivalries, paths, strict=True):
            error = np.nan_to_num((excess_db - offset_db) / spread_db)
            cost = error**2 / 2 + NEARNESS_POWER * np.log(distance_m)
            if is_one_cell:
                cost[:] = np.median(cost, axis=1, keepdims=True)
            best, each = cost.argmin(axis=0), np.arange(len(rows))
            shares_mast = np.count_nonzero(distance_m == distance_m[best, each], axis=0) > 1
            found[rows] = np.where(shares_mast, -1, np.array(rivals)[best])
            chosen_db[rows] = excess_db[best, each]
        if len(known_db := chosen_db[np.isfinite(chosen_db)]):
            offset_db = float(np.median(known_db))
            spread_db = max(deviation_db(known_db - offset_db), LEAST_DEVIATION_DB)
    return found


def _paths(
    rivals: list[Transmitter], xy_m: Floats, rows: list[int], reading: Reading, instance: Instance
) -> tuple[Floats, Floats]:
    """By rival and row, on level ground: the distance, and the loss that is left after the plain slope."""
    places_m, value = xy_m[rows], reading.value[rows]
    distance_m, loss_db = np.empty((2, len(rivals), len(rows)))
    for index, cell in enumerate(rivals):
        distance_m[index] = np.maximum(np.hypot(*(places_m - (cell.x_m, cell.y_m)).T), 1)
        elevation_deg = -np.degrees(np.arctan2(cell.height_m, distance_m[index]))
        loss_db[index] = (
            cell.level_dbm(instance, places_m, elevation_deg) - value if reading.is_level else value
        )
    return distance_m, loss_db - USUAL_SLOPE_DB * np.log10(distance_m)
