"""Compiled path loss and elevation angles from one mast to many points."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

EARTH_RADIUS_M = 6_371_000 * 4 / 3  # with standard refraction
LIGHT_M_MHZ = 299.8  # as in ITU-R P.1812
# These let the maxima vectorise but reorder no sum, so that every CPU gets the same result.
_FAST = {"nnan", "ninf", "nsz"}
_ROUGH_STRIDE = 8


class Mast(NamedTuple):
    """Positions are metres east and south of the grid's north-west corner."""

    east_m: float
    south_m: float
    height_m: float
    receiver_m: float


class Law(NamedTuple):
    """The loss over level ground, and the most loss that is of any interest."""

    at_1_km_db: float
    per_decade_db: float
    frequency_mhz: float
    most_db: float


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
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
    from_start, from_end, nearest = -1e30, -1e30, 1e30
    climb, curve = (end_m - start_m) / length_m, 0.5 / earth_radius_m
    for i in range(len(along_m)):
        before_m, after_m = along_m[i], length_m - along_m[i]
        above_ray_m = ground_m[i] + before_m * after_m * curve - (start_m + climb * before_m)
        shared = above_ray_m / (before_m * after_m)
        from_start = max(from_start, shared * after_m)
        from_end = max(from_end, shared * before_m)
        nearest = min(nearest, shared * above_ray_m)
    scale = 2 * length_m * frequency_mhz / LIGHT_M_MHZ
    nu = -math.sqrt(scale * nearest) if from_start < 0 else math.sqrt(scale * from_start * from_end)
    if nu <= -0.78:
        return 0.0
    edge_db = 6.9 + 20 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)
    return edge_db + (1 - math.exp(-edge_db / 6)) * (10 + 0.02 * length_m / 1000)


@njit(cache=True, nogil=True, fastmath=_FAST, inline="always")
def _ground_m(terrain_m: NDArray[np.float32], col: float, row: float) -> float:
    """Bilinear, at a place counted in pixels from the corner. The edges extend outward."""
    rows, cols = terrain_m.shape
    col, row = min(max(col - 0.5, 0.0), cols - 1.000001), min(max(row - 0.5, 0.0), rows - 1.000001)
    left, top = np.uint32(col), np.uint32(row)
    right, bottom = left + np.uint32(1), top + np.uint32(1)
    upper = terrain_m[top, left] + (col - left) * (terrain_m[top, right] - terrain_m[top, left])
    lower = terrain_m[bottom, left] + (col - left) * (terrain_m[bottom, right] - terrain_m[bottom, left])
    return upper + (row - top) * (lower - upper)


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def elevations_deg(
    terrain_m: NDArray[np.float32],
    pixel_m: float,
    mast: Mast,
    east_m: NDArray[np.float64],
    south_m: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The angle of the straight ray to each receiver, over a curved Earth."""
    top_m = _ground_m(terrain_m, mast.east_m / pixel_m, mast.south_m / pixel_m) + mast.height_m
    angles = np.empty(len(east_m))
    for i in range(len(east_m)):
        length_m = math.sqrt((east_m[i] - mast.east_m) ** 2 + (south_m[i] - mast.south_m) ** 2)
        end_m = _ground_m(terrain_m, east_m[i] / pixel_m, south_m[i] / pixel_m) + mast.receiver_m
        angles[i] = math.degrees(math.atan2(end_m - top_m - length_m**2 / (2 * EARTH_RADIUS_M), length_m))
    return angles


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def losses_db(
    terrain_m: NDArray[np.float32],
    pixel_m: float,
    mast: Mast,
    law: Law,
    east_m: NDArray[np.float64],
    south_m: NDArray[np.float64],
    clutter_db: NDArray[np.float32],
) -> NDArray[np.float64]:
    """The path loss to each receiver. Where it is above `law.most_db`, it may be understated but not to that."""
    col, row = mast.east_m / pixel_m, mast.south_m / pixel_m
    top_m = _ground_m(terrain_m, col, row) + mast.height_m
    room = terrain_m.shape[0] + terrain_m.shape[1] + 2
    along_m, ground_m, level_m = np.empty(room), np.empty(room), np.zeros(room)
    losses = np.empty(len(east_m))
    for i in range(len(east_m)):
        across, down = east_m[i] / pixel_m - col, south_m[i] / pixel_m - row
        length_m = max(math.sqrt(across**2 + down**2) * pixel_m, 1.0)
        median_db = law.at_1_km_db + law.per_decade_db * math.log10(length_m / 1000) + clutter_db[i]
        losses[i] = median_db
        if median_db > law.most_db:
            continue
        end_m = _ground_m(terrain_m, col + across, row + down) + mast.receiver_m
        steps = min(math.ceil(length_m / pixel_m), room)
        step = 1 / steps
        for k in range(steps - 1):
            along_m[k] = (k + 1) * step * length_m
        # The median law already holds the loss over level ground, so only the excess is added.
        level_db = bullington_db(
            along_m[: steps - 1],
            level_m,
            length_m,
            mast.height_m,
            mast.receiver_m,
            law.frequency_mhz,
            EARTH_RADIUS_M,
        )
        # Part of a profile never loses more than the whole, so a rough pass rules out most hidden points.
        for stride in (_ROUGH_STRIDE, 1):
            count = (steps - 1) // stride
            for k in range(count):
                share = (k + 1) * stride * step
                along_m[k] = share * length_m
                ground_m[k] = _ground_m(terrain_m, col + share * across, row + share * down)
            diffraction_db = bullington_db(
                along_m[:count], ground_m, length_m, top_m, end_m, law.frequency_mhz, EARTH_RADIUS_M
            )
            losses[i] = median_db + max(diffraction_db - level_db, 0.0)
            if losses[i] > law.most_db:
                break
        slant_m = math.sqrt(length_m**2 + (end_m - top_m) ** 2)
        losses[i] = max(losses[i], 20 * math.log10(4 * math.pi * slant_m * law.frequency_mhz / LIGHT_M_MHZ))
    return losses
