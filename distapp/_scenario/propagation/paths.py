"""Compiled geometry and Bullington diffraction, from one mast to many points."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distapp._jit.compiler import njit

EARTH_RADIUS_M = 6_371_000 * 4 / 3  # with standard refraction
LIGHT_M_MHZ = 299.8  # as in ITU-R P.1812
ROUGH_STRIDE = 6
_FRACTION_BITS = 30
_ONE = 1 << _FRACTION_BITS


class Mast(NamedTuple):
    """Positions are metres east and south of the grid's north-west corner."""

    east_m: float
    south_m: float
    height_m: float
    receiver_m: float


def free_space_db(
    distance_m: NDArray[np.float64], frequency_mhz: NDArray[np.float64] | float
) -> NDArray[np.float64]:
    return 20 * np.log10(4 * math.pi * frequency_mhz / LIGHT_M_MHZ * distance_m)


@njit(cache=True, forceinline=True)
def to_bits(value: float) -> int:
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


@njit(cache=True, forceinline=True)
def from_bits(bits: int) -> float:
    return np.int64(bits).view(np.float64)


@njit(cache=True, nogil=True, error_model="numpy")
def bullington_db(
    along_m: NDArray[np.float64],
    ground_m: NDArray[np.float64],
    length_m: float,
    start_m: float,
    end_m: float,
    frequency_mhz: float,
    earth_radius_m: float,
) -> float:
    """The Bullington loss of ITU-R P.1812, section 4.3.1, for the points between a path's two ends.

    With slopes measured from the direct ray, a point's diffraction parameter, and the Bullington point's
    too, is the geometric mean of its slopes from the two ends, times sqrt(2 * length / wavelength).
    """
    if len(along_m) == 0:
        return 0.0
    # Positive floats sort like their bits, and LLVM vectorises the maxima of integers only.
    from_start, from_end, nearest = -1, -1, to_bits(np.inf)
    climb, curve = (end_m - start_m) / length_m, 0.5 / earth_radius_m
    for i in range(len(along_m)):
        before_m, after_m = along_m[i], length_m - along_m[i]
        above_ray_m = ground_m[i] + before_m * after_m * curve - (start_m + climb * before_m)
        shared = above_ray_m / (before_m * after_m)
        from_start = max(from_start, to_bits(shared * after_m))
        from_end = max(from_end, to_bits(shared * before_m))
        nearest = min(nearest, to_bits(shared * above_ray_m))
    scale = 2 * length_m * frequency_mhz / LIGHT_M_MHZ
    if from_start < 0:
        nu = -math.sqrt(scale * from_bits(nearest))
    else:
        nu = math.sqrt(scale * from_bits(from_start) * from_bits(from_end))
    if nu <= -0.78:
        return 0.0
    edge_db = 6.9 + 20 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)
    return edge_db + (1 - math.exp(-edge_db / 6)) * (10 + 0.02 * length_m / 1000)


@njit(cache=True, forceinline=True)
def pixel_at(
    terrain_m: NDArray[np.float32], pixel_m: float, east_m: float, south_m: float
) -> tuple[int, int]:
    """A place in fixed-point pixels from the first pixel's centre. The edges extend outward."""
    rows, cols = terrain_m.shape
    col = min(max(round((east_m / pixel_m - 0.5) * _ONE), 0), (cols - 1) * _ONE - 1)
    row = min(max(round((south_m / pixel_m - 0.5) * _ONE), 0), (rows - 1) * _ONE - 1)
    return col, row


@njit(cache=True, forceinline=True)
def ground_at_m(terrain_m: NDArray[np.float32], col: int, row: int) -> float:
    # Unsigned indices spare the checks for negative ones.
    left, top = np.uint64(col >> _FRACTION_BITS), np.uint64(row >> _FRACTION_BITS)
    right, bottom = left + np.uint64(1), top + np.uint64(1)
    across = np.float32(col & (_ONE - 1)) * np.float32(1 / _ONE)
    down = np.float32(row & (_ONE - 1)) * np.float32(1 / _ONE)
    upper = terrain_m[top, left] + across * (terrain_m[top, right] - terrain_m[top, left])
    lower = terrain_m[bottom, left] + across * (terrain_m[bottom, right] - terrain_m[bottom, left])
    return upper + down * (lower - upper)


@njit(cache=True, forceinline=True)
def nearest_pixel(col: int, row: int) -> tuple[np.uint64, np.uint64]:
    """As an index: the row, then the column."""
    return np.uint64((row + _ONE // 2) >> _FRACTION_BITS), np.uint64((col + _ONE // 2) >> _FRACTION_BITS)


@njit(cache=True, nogil=True, error_model="numpy")
def heights_m(
    terrain_m: NDArray[np.float32], pixel_m: float, east_m: NDArray[np.float64], south_m: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The ground at each place."""
    ground_m = np.empty(len(east_m))
    for i in range(len(east_m)):
        col, row = pixel_at(terrain_m, pixel_m, east_m[i], south_m[i])
        ground_m[i] = ground_at_m(terrain_m, col, row)
    return ground_m


@njit(cache=True, nogil=True, error_model="numpy")
def elevations_deg(
    terrain_m: NDArray[np.float32],
    pixel_m: float,
    mast: Mast,
    east_m: NDArray[np.float64],
    south_m: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The angle of the straight ray to each receiver, over a curved Earth."""
    col, row = pixel_at(terrain_m, pixel_m, mast.east_m, mast.south_m)
    top_m = ground_at_m(terrain_m, col, row) + mast.height_m
    angles = np.empty(len(east_m))
    for i in range(len(east_m)):
        length_m = math.sqrt((east_m[i] - mast.east_m) ** 2 + (south_m[i] - mast.south_m) ** 2)
        end_col, end_row = pixel_at(terrain_m, pixel_m, east_m[i], south_m[i])
        end_m = ground_at_m(terrain_m, end_col, end_row) + mast.receiver_m
        angles[i] = math.degrees(math.atan2(end_m - top_m - length_m**2 / (2 * EARTH_RADIUS_M), length_m))
    return angles


@njit(cache=True, nogil=True, error_model="numpy")
def excess_diffraction_db(
    terrain_m: NDArray[np.float32],
    pixel_m: float,
    mast: Mast,
    frequency_mhz: float,
    east_m: NDArray[np.float64],
    south_m: NDArray[np.float64],
    most_db: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The Bullington loss to each receiver, less that over level ground, and at least 0.

    Above a receiver's `most_db`, it is only some value that is above it too.
    """
    col, row = pixel_at(terrain_m, pixel_m, mast.east_m, mast.south_m)
    top_m = ground_at_m(terrain_m, col, row) + mast.height_m
    room = terrain_m.shape[0] + terrain_m.shape[1]
    along_m, ground_m, level_m = np.empty(room), np.empty(room), np.zeros(room)
    losses = np.zeros(len(east_m))
    for i in range(len(east_m)):
        if most_db[i] < 0:
            continue
        length_m = max(math.sqrt((east_m[i] - mast.east_m) ** 2 + (south_m[i] - mast.south_m) ** 2), 1.0)
        end_col, end_row = pixel_at(terrain_m, pixel_m, east_m[i], south_m[i])
        end_m = ground_at_m(terrain_m, end_col, end_row) + mast.receiver_m
        steps = min(math.ceil(length_m / pixel_m), room)
        step_m = length_m / steps
        col_step, row_step = int((end_col - col) / steps), int((end_row - row) / steps)
        for k in range(steps - 1):
            along_m[k] = (k + 1) * step_m
        level_db = bullington_db(
            along_m[: steps - 1],
            level_m,
            length_m,
            mast.height_m,
            mast.receiver_m,
            frequency_mhz,
            EARTH_RADIUS_M,
        )
        # Part of a profile never loses more than the whole, so a rough pass rules out most hidden points.
        # It starts from the receiver, where the worst obstacles are.
        for stride in (ROUGH_STRIDE, 1):
            count = (steps - 2) // stride + 1
            for k in range(count):
                at = steps - 1 - k * stride
                along_m[k] = at * step_m
                ground_m[k] = ground_at_m(terrain_m, col + at * col_step, row + at * row_step)
            diffraction_db = bullington_db(
                along_m[:count], ground_m, length_m, top_m, end_m, frequency_mhz, EARTH_RADIUS_M
            )
            losses[i] = max(diffraction_db - level_db, 0.0)
            if losses[i] > most_db[i]:
                break
    return losses
