"""A short cut for Hata's formula over level ground, where a loss is a line in the logarithm of the distance.

Far from the mast a tile's distances differ little, so one logarithm and a series that vectorises serve all of
its lanes. A tile is left to the whole model wherever that could round to another loss.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distapp._jit.compiler import kernel
from distapp._model.grid import LANES, TILE_SIDE
from distapp._model.units import CDB_PER_DB

_MOST_RATIO = 0.25  # of the series' argument, at which it errs by 1e-10 decades
_DOUBT_DB = 1e-7


class Line(NamedTuple):
    at_1_km_db: float
    per_decade_db: float
    free_space_at_1_km_db: float
    drop_m: float  # from the antenna to the receivers
    range_m: float
    most_db: float


@kernel
def far_losses_db(
    line: Line,
    east_m: NDArray[np.float64],
    south_m: NDArray[np.float64],
    mesh_m: float,
    clutter_db: NDArray[np.float32],
    loss_db: NDArray[np.float64],
    settled: NDArray[np.bool_],
) -> None:
    """Fills `loss_db` and `settled`, for tiles whose first lanes lie so far east and south of the mast."""
    for tile in range(len(east_m)):
        first_east_m, first_south_m, half_m = east_m[tile], south_m[tile], mesh_m * (TILE_SIDE - 1) / 2
        middle_m2 = (first_east_m + half_m) ** 2 + (first_south_m + half_m) ** 2
        middle_log_km = math.log10(middle_m2) / 2 - 3
        # A slant path is longer, by at most this in a tile whose ratios are in bounds.
        slant_db = 10 * math.log10(1 + 2 * line.drop_m**2 / middle_m2)
        doubts = 0
        for lane in range(LANES):
            across_m, down_m = (
                first_east_m + lane % TILE_SIDE * mesh_m,
                first_south_m + lane // TILE_SIDE * mesh_m,
            )
            distance_m2 = across_m**2 + down_m**2
            z = (distance_m2 - middle_m2) / (distance_m2 + middle_m2)
            s = z * z
            series = 1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9 + s * (1 / 11 + s * (1 / 13))))))
            log_km = middle_log_km + z * series * (1 / math.log(10))
            value_db = line.at_1_km_db + line.per_decade_db * log_km + clutter_db[tile, lane]
            value_cdb = value_db * CDB_PER_DB
            is_sure = (
                (abs(z) < _MOST_RATIO)
                & (distance_m2 > 1)
                & (distance_m2 < (line.range_m - 1) * abs(line.range_m - 1))
                & (value_db > line.free_space_at_1_km_db + 20 * log_km + slant_db + _DOUBT_DB)
                & (abs(value_cdb - np.rint(value_cdb)) < 0.5 - _DOUBT_DB * CDB_PER_DB)
            )
            doubts += (not is_sure) & (clutter_db[tile, lane] < np.inf)
            loss_db[tile, lane] = value_db if value_db <= line.most_db else np.inf
        settled[tile] = doubts == 0
