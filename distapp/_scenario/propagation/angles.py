"""Rounded angles for a tile's 64 lanes at once, equal to those that `math.atan2` gives."""

import math

import numpy as np
from numpy.typing import NDArray

from distapp._jit.compiler import inlined, kernel
from distapp._model.grid import LANES

_TAN_EIGHTH_TURN = math.sqrt(2) - 1
# In rounded units, of at least 0.1 degree. The series errs by at most a tenth of this.
_DOUBT = 2e-4


@kernel
def round_angles(
    rise: NDArray[np.float64], run: NDArray[np.float64], per_deg: float, angles: NDArray[np.int32]
) -> None:
    """A series, which vectorises, settles the rounding of all but about one tile in 40."""
    doubts = 0
    for lane in range(LANES):
        units = _rough_atan2(rise[lane], run[lane]) * (per_deg * 180 / math.pi)
        nearest = np.rint(units)
        doubts += not abs(units - nearest) < 0.5 - _DOUBT  # NaN too
        angles[lane] = np.int32(nearest)
    if doubts:
        for lane in range(LANES):
            angles[lane] = np.int32(np.rint(math.degrees(math.atan2(rise[lane], run[lane])) * per_deg))


@inlined
def _rough_atan2(rise: float, run: float) -> float:
    """Within 2e-8 radians: Taylor's series, about the nearest multiple of 45 degrees."""
    is_steep = abs(rise) > abs(run)
    short, long = (abs(run), abs(rise)) if is_steep else (abs(rise), abs(run))
    is_diagonal = short > _TAN_EIGHTH_TURN * long
    z = (short - long if is_diagonal else short) / (short + long if is_diagonal else long)
    s = z * z
    series = 1 - s * (
        1 / 3 - s * (1 / 5 - s * (1 / 7 - s * (1 / 9 - s * (1 / 11 - s * (1 / 13 - s * (1 / 15))))))
    )
    angle = z * series + (math.pi / 4 if is_diagonal else 0.0)
    angle = math.pi / 2 - angle if is_steep else angle
    return math.copysign(math.pi - angle if run < 0 else angle, rise)
