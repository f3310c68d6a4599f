"""Synthetic benchmark instances, as the arrays of a matrix bundle.

`town` and `highway` have the size, site count and total traffic of the two networks that Zimmermann, Hoens
and Muehlenbein report on. `village` is for quick checks. `squares` has a known optimum of 49 sites.
Published scores rest on these arrays, so the order of the random draws must never change.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

MESH_M = 200.0
MAST_M = 30.0
HANDSET_M = 1.5
MBPS_PER_ERLANG = 0.3
RSRP_DBM = -117.0


@dataclass(frozen=True)
class Region:
    rows: int
    cols: int
    sites: int
    service_points: int
    traffic_points: int
    erlang: float
    towns: int
    road: bool


REGIONS = {
    "town": Region(230, 250, 568, 17393, 6652, 2988.08, towns=14, road=False),
    "highway": Region(850, 200, 250, 29954, 4967, 3210.94, towns=16, road=True),
    "village": Region(60, 70, 60, 2400, 900, 400.0, towns=4, road=False),
}


def smooth_noise(rng: np.random.RandomState, shape: tuple[int, ...], length: float) -> Array:
    """Unit-variance noise that is correlated over about `length` grid steps."""
    fy = np.fft.fftfreq(shape[0])[:, None]
    fx = np.fft.rfftfreq(shape[1])[None, :]
    spectrum = (1 + (2 * np.pi * length) ** 2 * (fx**2 + fy**2)) ** -1.25
    noise = np.fft.irfft2(np.fft.rfft2(rng.standard_normal(shape)) * spectrum, shape)
    return (noise - noise.mean()) / noise.std()


def settlement_density(rng: np.random.RandomState, region: Region) -> Array:
    row, col = np.indices((region.rows, region.cols))
    size = min(region.rows, region.cols)
    density = np.zeros(row.shape)
    if region.road:
        along = np.arange(region.rows)
        road = region.cols * (0.5 + 0.25 * np.sin(along / 110 + rng.uniform(0, 6)))
        density += 0.25 * np.exp(-np.abs(col - road[:, None]) / 5)
        centre_rows = rng.uniform(0.03, 0.97, region.towns) * region.rows
        centres: list[Any] = [(r, road[int(r)] + rng.normal(0, 8)) for r in centre_rows]
    else:
        middle = np.array([region.rows, region.cols]) / 2
        centres = [middle, *(middle + rng.normal(0, size / 6, (region.towns - 1, 2)))]
    for rank, (r, c) in enumerate(centres):
        radius = size / (14 if rank == 0 and not region.road else 32)
        density += np.exp(-np.hypot(row - r, col - c) / radius) / (1 + rank) ** 0.4
    return density * np.exp(0.3 * smooth_noise(rng, density.shape, 4))


def highest(values: Array, count: int) -> Array:
    mask = np.zeros(values.size, bool)
    mask[np.argsort(-values, axis=None, kind="stable")[:count]] = True
    return mask.reshape(values.shape)


def hata_suburban_900(distance_km: Array) -> Array:
    return 116.5 + 35.2 * np.log10(distance_km)


def make_region(region: Region, seed: int) -> dict[str, Any]:
    rng = np.random.RandomState(seed)
    shape = (region.rows, region.cols)
    density = settlement_density(rng, region)
    service = highest(density, region.service_points)
    traffic = np.where(highest(density, region.traffic_points), density, 0.0)
    traffic *= region.erlang / traffic.sum()
    ground = 45 * smooth_noise(rng, shape, 14)
    clutter = 4 * smooth_noise(rng, shape, 2) + 8 * np.sqrt(density / density.max())

    weight = np.where(service, np.sqrt(density), 0.0).ravel()
    at = rng.choice(weight.size, region.sites, replace=False, p=weight / weight.sum())
    site_row, site_col = np.unravel_index(at, shape)
    site_x = (site_col + rng.uniform(0.1, 0.9, region.sites)) * MESH_M
    site_y = (region.rows - site_row - rng.uniform(0.1, 0.9, region.sites)) * MESH_M

    x = (np.arange(region.cols) + 0.5)[None, :] * MESH_M
    y = (region.rows - np.arange(region.rows) - 0.5)[:, None] * MESH_M
    loss = np.empty((region.sites, *shape), np.float32)
    elevation = np.empty_like(loss)
    for i in range(region.sites):
        distance = np.maximum(np.hypot(x - site_x[i], y - site_y[i]), 30.0)
        rise = ground + HANDSET_M - ground[site_row[i], site_col[i]] - MAST_M
        shadow = 4 * smooth_noise(rng, shape, 4) * np.minimum(distance / 2000, 1)
        loss[i] = np.round(hata_suburban_900(distance / 1000) + clutter + shadow, 2)
        elevation[i] = np.round(np.degrees(np.arctan2(rise, distance)), 1)
    return bundle(service, traffic, site_x, site_y, loss, elevation)


def make_squares(seed: int) -> dict[str, Any]:
    """287 x 287 points; each of 349 sites reaches a 41 x 41 square; 49 of them tile the grid."""
    rng = np.random.RandomState(seed)
    tiling = [(20 + 41 * r, 20 + 41 * c) for r in range(7) for c in range(7)]
    centres = rng.permutation(np.vstack([tiling, rng.randint(0, 287, (300, 2))]))
    loss = np.full((len(centres), 287, 287), 250, np.float32)
    for i, (r, c) in enumerate(centres):
        loss[i, max(r - 20, 0) : r + 21, max(c - 20, 0) : c + 21] = 120
    site_x, site_y = (centres[:, 1] + 0.5) * MESH_M, (286.5 - centres[:, 0]) * MESH_M
    service = np.ones((287, 287), bool)
    return bundle(service, np.zeros(service.shape), site_x, site_y, loss, 0 * loss)


def for_lte(arrays: dict[str, Any]) -> dict[str, Any]:
    """The same map, with its demand in Mbit/s and a threshold of RSRP."""
    return {name: array for name, array in arrays.items() if name != "traffic_erl"} | {
        "threshold_dbm": np.where(np.isnan(arrays["threshold_dbm"]), np.nan, RSRP_DBM),
        "traffic_mbps": np.round(MBPS_PER_ERLANG * arrays["traffic_erl"], 6),
    }


def bundle(
    service: Array, traffic: Array, site_x: Array, site_y: Array, loss: Array, elevation: Array
) -> dict[str, Any]:
    return {
        "mesh_m": MESH_M,
        "origin": np.array([0.0, service.shape[0] * MESH_M]),
        "threshold_dbm": np.where(service, -90.0, np.nan),
        "traffic_erl": np.round(traffic, 6),
        "site_id": np.array([f"S{i:04d}" for i in range(len(site_x))]),
        "site_x": site_x,
        "site_y": site_y,
        "loss_db": loss,
        "elevation_deg": elevation,
    }
