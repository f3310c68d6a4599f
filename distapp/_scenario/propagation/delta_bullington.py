"""The diffraction loss of Recommendation ITU-R P.1812, section 4.3, compiled."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distapp._jit.compiler import njit
from distapp._scenario.propagation.paths import (
    LIGHT_M_MHZ,
    ROUGH_STRIDE,
    Mast,
    bullington_db,
    from_bits,
    ground_at_m,
    nearest_pixel,
    pixel_at,
    to_bits,
)

Floats = NDArray[np.float64]
# The relative permittivity, and the conductivity in S/m.
LAND, SEA = (22.0, 0.003), (80.0, 5.0)


class Wave(NamedTuple):
    frequency_mhz: float
    earth_radius_m: float  # the effective one
    is_vertical: bool


@njit(cache=True, error_model="numpy")
def _height_gain_db(height: float, admittance: float) -> float:
    """G(Y), from the normalised height B."""
    if height > 2:
        gain_db = 17.6 * math.sqrt(height - 1.1) - 5 * math.log10(height - 1.1) - 8
    else:
        gain_db = 20 * math.log10(height + 0.1 * height**3)
    return max(gain_db, 2 + 20 * math.log10(admittance))


@njit(cache=True, error_model="numpy")
def _first_term_db(
    km: float, start_m: float, end_m: float, radius_km: float, wave: Wave, surface: tuple[float, float]
) -> float:
    """Section 4.3.3, over one kind of surface."""
    ghz, (permittivity, conductivity) = wave.frequency_mhz / 1000, surface
    root = (radius_km * ghz) ** (1 / 3)
    conduction = (18 * conductivity / ghz) ** 2
    admittance = 0.036 / root / math.sqrt(math.sqrt((permittivity - 1) ** 2 + conduction))
    if wave.is_vertical:
        admittance *= math.sqrt(permittivity**2 + conduction)
    square = admittance**2
    beta = (1 + 1.6 * square + 0.67 * square**2) / (1 + 4.5 * square + 1.53 * square**2)
    x = 21.88 * beta * root / radius_km * km
    distance_db = 11 + 10 * math.log10(x) - 17.6 * x if x >= 1.6 else -20 * math.log10(x) - 5.6488 * x**1.425
    per_m = 0.9575 * beta**2 * ghz / root
    return (
        -distance_db
        - _height_gain_db(per_m * start_m, admittance)
        - _height_gain_db(per_m * end_m, admittance)
    )


@njit(cache=True, error_model="numpy")
def spherical_earth_db(length_m: float, start_m: float, end_m: float, wave: Wave, sea_share: float) -> float:
    """Section 4.3.2, for antennas at these heights above a smooth Earth."""
    km, radius_km = length_m / 1000, wave.earth_radius_m / 1000
    grazing_radius_km = 500 * (km / (math.sqrt(start_m) + math.sqrt(end_m))) ** 2
    blocked_share = 1.0
    if grazing_radius_km < radius_km:  # the ends see each other
        c, m = (start_m - end_m) / (start_m + end_m), 250 * km**2 / (radius_km * (start_m + end_m))
        angle = math.acos(1.5 * c * math.sqrt(3 * m / (m + 1) ** 3))
        before_km = km / 2 * (1 + 2 * math.sqrt((m + 1) / (3 * m)) * math.cos((math.pi + angle) / 3))
        after_km = km - before_km
        clearance_m = (start_m - 500 * before_km**2 / radius_km) * after_km / km
        clearance_m += (end_m - 500 * after_km**2 / radius_km) * before_km / km
        needed_m = 17.456 * math.sqrt(before_km * after_km * LIGHT_M_MHZ / wave.frequency_mhz / km)
        if not clearance_m < needed_m:
            return 0.0
        radius_km, blocked_share = grazing_radius_km, 1 - clearance_m / needed_m
    loss_db = (1 - sea_share) * _first_term_db(km, start_m, end_m, radius_km, wave, LAND)
    if sea_share:
        loss_db += sea_share * _first_term_db(km, start_m, end_m, radius_km, wave, SEA)
    return blocked_share * max(loss_db, 0.0)


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def _smooth_earth_m(along_m: Floats, ground_m: Floats, top_m: float, end_m: float) -> tuple[float, float]:
    """Both ends' heights on the smooth surface that stands for the ground: equations 83 to 89."""
    last = len(along_m) - 1
    length_m = along_m[last]
    area, moment = 0.0, 0.0
    for i in range(last):
        near, far = along_m[i], along_m[i + 1]
        area += (far - near) * (ground_m[i] + ground_m[i + 1])
        moment += (far - near) * (ground_m[i + 1] * (2 * far + near) + ground_m[i] * (far + 2 * near))
    start_m, finish_m = (2 * area * length_m - moment) / length_m**2, (moment - area * length_m) / length_m**2

    # Only maxima above 0 count, and positive floats sort like their bits.
    highest, from_start, from_end = 0, 0, 0
    climb = (end_m - top_m) / length_m
    for i in range(last - 1):
        before_m, after_m = along_m[i + 1], length_m - along_m[i + 1]
        above_ray_m = ground_m[i + 1] - top_m - climb * before_m
        shared = above_ray_m / (before_m * after_m)
        highest = max(highest, to_bits(above_ray_m))
        from_start = max(from_start, to_bits(shared * after_m))
        from_end = max(from_end, to_bits(shared * before_m))
    if from_start > 0:
        lowering = from_bits(highest) / (from_bits(from_start) + from_bits(from_end))
        start_m -= lowering * from_bits(from_start)
        finish_m -= lowering * from_bits(from_end)
    return min(start_m, ground_m[0]), min(finish_m, ground_m[last])


@njit(cache=True, error_model="numpy")
def profile_db(
    along_m: Floats,
    ground_m: Floats,
    surface_m: Floats,
    zeros: Floats,
    mast: Mast,
    wave: Wave,
    sea_share: float,
) -> float:
    """Section 4.3.4, for a profile with both its ends. `surface_m` is the ground with its clutter."""
    last = len(along_m) - 1
    between_m, length_m = along_m[1:last], along_m[last]
    top_m, end_m = ground_m[0] + mast.height_m, ground_m[last] + mast.receiver_m
    frequency_mhz, radius_m = wave.frequency_mhz, wave.earth_radius_m
    actual_db = bullington_db(between_m, surface_m[1:], length_m, top_m, end_m, frequency_mhz, radius_m)
    start_m, finish_m = _smooth_earth_m(along_m, ground_m, top_m, end_m)
    top_m, end_m = top_m - start_m, end_m - finish_m
    spherical_db = spherical_earth_db(length_m, top_m, end_m, wave, sea_share)
    if spherical_db == 0:
        return actual_db
    smooth_db = bullington_db(between_m, zeros, length_m, top_m, end_m, frequency_mhz, radius_m)
    return actual_db + max(spherical_db - smooth_db, 0.0)


@njit(cache=True, nogil=True, error_model="numpy")
def diffraction_db(
    terrain_m: NDArray[np.float32],
    pixel_m: float,
    clutter_m: NDArray[np.float32],
    sea: NDArray[np.bool_],
    gap_m: float,
    mast: Mast,
    wave: Wave,
    east_m: Floats,
    south_m: Floats,
    most_db: Floats,
) -> Floats:
    """The loss to each receiver. Above its `most_db`, it is only some value that is above it too.

    A profile has its two ends, a point `gap_m` from each, and even steps of at most a pixel between those.
    """
    col, row = pixel_at(terrain_m, pixel_m, mast.east_m, mast.south_m)
    foot_m = ground_at_m(terrain_m, col, row)
    room = terrain_m.shape[0] + terrain_m.shape[1] + 3
    along_m, ground_m, surface_m, zeros = np.zeros(room), np.zeros(room), np.zeros(room), np.zeros(room)
    ground_m[0] = foot_m
    losses = np.zeros(len(east_m))
    for i in range(len(east_m)):
        if most_db[i] < 0:
            continue
        length_m = max(math.sqrt((east_m[i] - mast.east_m) ** 2 + (south_m[i] - mast.south_m) ** 2), 1.0)
        end_col, end_row = pixel_at(terrain_m, pixel_m, east_m[i], south_m[i])
        end_ground_m = ground_at_m(terrain_m, end_col, end_row)
        inner_m = length_m - 2 * gap_m
        count = min(math.ceil(inner_m / pixel_m) + 1, room - 2) if inner_m >= 0 else 0
        step_m = inner_m / max(count - 1, 1)
        cols_per_m, rows_per_m = (end_col - col) / length_m, (end_row - row) / length_m
        first_col, first_row = col + int(cols_per_m * gap_m), row + int(rows_per_m * gap_m)
        col_step, row_step = int(cols_per_m * step_m), int(rows_per_m * step_m)

        # Part of a profile never loses more than the whole, so a rough pass rules out most hidden points.
        rough = (count - 1) // ROUGH_STRIDE + 1
        for k in range(rough):
            at = count - 1 - k * ROUGH_STRIDE
            at_col, at_row = first_col + at * col_step, first_row + at * row_step
            along_m[k + 1] = gap_m + at * step_m
            surface_m[k + 1] = (
                ground_at_m(terrain_m, at_col, at_row) + clutter_m[nearest_pixel(at_col, at_row)]
            )
        losses[i] = bullington_db(
            along_m[1 : rough + 1],
            surface_m[1:],
            length_m,
            foot_m + mast.height_m,
            end_ground_m + mast.receiver_m,
            wave.frequency_mhz,
            wave.earth_radius_m,
        )
        if losses[i] > most_db[i]:
            continue

        at_sea = 0
        for k in range(count):
            at_col, at_row = first_col + k * col_step, first_row + k * row_step
            pixel, height_m = nearest_pixel(at_col, at_row), ground_at_m(terrain_m, at_col, at_row)
            along_m[k + 1], ground_m[k + 1] = gap_m + k * step_m, height_m
            surface_m[k + 1] = height_m + clutter_m[pixel]
            at_sea += sea[pixel]
        along_m[count + 1], ground_m[count + 1] = length_m, end_ground_m
        losses[i] = profile_db(
            along_m[: count + 2], ground_m, surface_m, zeros, mast, wave, at_sea / max(count, 1)
        )
    return losses
