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
    distances_m, excesses_db = [], []
    for rows, rivals, _ in rivalries:
        distance_m = np.array(
            [np.hypot(*(xy_m[rows] - (cells[c].x_m, cells[c].y_m)).T) for c in rivals]
        ).clip(1)
        loss_db = [
            _loss_db(cells[c], xy_m[rows], m, reading, rows, instance)
            for c, m in zip(rivals, distance_m, strict=True)
        ]
        distances_m.append(distance_m)
        excesses_db.append(loss_db - USUAL_SLOPE_DB * np.log10(distance_m))

    found, chosen_db = np.full(len(xy_m), -1), np.full(len(xy_m), np.nan)
    offset_db, spread_db = 0.0, np.inf
    for _ in range(ROUNDS):
        for (rows, rivals, is_one_cell), distance_m, excess_db in zip(
            rivalries, distances_m, excesses_db, strict=True
        ):
            cost = np.nan_to_num((excess_db - offset_db) / spread_db) ** 2 / 2 + NEARNESS_POWER * np.log(
                distance_m
            )
            best = (
                np.full(len(rows), np.median(cost, axis=1).argmin()) if is_one_cell else cost.argmin(axis=0)
            )
            each = np.arange(len(rows))
            shares_mast = np.count_nonzero(distance_m == distance_m[best, each], axis=0) > 1
            found[rows], chosen_db[rows] = (
                np.where(shares_mast, -1, np.array(rivals)[best]),
                excess_db[best, each],
            )
        if len(known_db := chosen_db[np.isfinite(chosen_db)]):
            offset_db = float(np.median(known_db))
            spread_db = max(deviation_db(known_db - offset_db), LEAST_DEVIATION_DB)
    return found


def _loss_db(
    cell: Transmitter, xy_m: Floats, distance_m: Floats, reading: Reading, rows: list[int], instance: Instance
) -> Floats:
    """If the rows were this cell's, on level ground."""
    if not reading.is_level:
        return reading.value[rows]
    return (
        cell.level_dbm(instance, xy_m, -np.degrees(np.arctan2(cell.height_m, distance_m)))
        - reading.value[rows]
    )
