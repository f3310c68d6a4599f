"""What the generated regions share, and the largest of them: a country of any size."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from distapp._model.carrier import Carrier
from distapp._model.errors import InputError
from distapp._model.grid import Grid, Points
from distapp._model.instance import Instance, Sites
from distapp._model.links import Links
from distapp._model.radio import Radio
from distapp._scenario.generated.benchmarks import (
    HANDSET_M,
    MAST_M,
    MBPS_PER_ERLANG,
    MESH_M,
    RSRP_DBM,
    highest,
)
from distapp._scenario.limits import MAX_SITES, check_grid
from distapp._scenario.propagation.hata import Hata
from distapp._scenario.propagation.linking import ModelLinker
from distapp._scenario.region.terrain import Terrain

# In the middle of the Atlantic, so that no one takes a generated region for a real one.
OCEAN_CRS = "EPSG:32625"
OCEAN_CORNER_M = (400_000.0, 5_000_000.0)

COUNTRY_SITES = 10_000
MIN_COUNTRY_SITES = 50
POINTS_PER_SITE = 100
ERLANG_PER_SITE = 10
SITES_PER_TOWN = 100
TOWN_TRAFFIC_SHARE = 0.55
COUNTRY_MEND = "Ask for fewer sites"
# Every block of this side that holds a service point gets a site, so no point is far from one.
_BLOCK_STEPS = 14


def rolling_noise(rng: np.random.Generator, shape: tuple[int, int], steps: float) -> NDArray[np.float64]:
    """Smooth noise of unit variance, whatever the size of the map."""
    return (
        ndimage.gaussian_filter(rng.standard_normal(shape), steps, mode="wrap")
        * steps
        * math.sqrt(4 * math.pi)
    )


def country_grid(sites: int) -> Grid:
    if not MIN_COUNTRY_SITES <= sites <= MAX_SITES:
        raise InputError(
            f"country: {sites:,} sites are out of range. Ask for {MIN_COUNTRY_SITES} to {MAX_SITES:,}."
        )
    side = math.ceil(1.25 * math.sqrt(sites * POINTS_PER_SITE))
    check_grid(side, side, MESH_M, COUNTRY_MEND)
    return Grid(*OCEAN_CORNER_M, MESH_M, side, side, OCEAN_CRS)


def make_country(sites: int, seed: int, lte: bool = False) -> ModelLinker:
    """Towns in rolling countryside. Sites, points, towns and traffic all grow in proportion."""
    grid, rng = country_grid(sites), np.random.default_rng(seed)
    shape, side = (grid.rows, grid.cols), grid.rows
    from_middle = np.hypot(*(np.indices(shape) - side / 2))
    coast = side / 30 * ndimage.zoom(rolling_noise(rng, (64, 64), 3), side / 64, order=1)
    land = highest(coast - from_middle, sites * POINTS_PER_SITE)
    towns = _towns(rng, land, max(1, sites // SITES_PER_TOWN))
    countryside = land * np.exp(0.4 * rolling_noise(rng, shape, 10))
    share = (
        TOWN_TRAFFIC_SHARE * towns / towns.sum() + (1 - TOWN_TRAFFIC_SHARE) * countryside / countryside.sum()
    )
    traffic = share * sites * ERLANG_PER_SITE * (MBPS_PER_ERLANG if lte else 1)
    points = Points.from_rasters(np.where(land, RSRP_DBM if lte else -90.0, np.nan), traffic)
    radio = Radio.on_carrier(Carrier()) if lte else Radio()

    relief_m = 100 + 22 * rolling_noise(rng, shape, 14) + 2 * rolling_noise(rng, shape, 3)
    shore = np.minimum(ndimage.distance_transform_edt(land) / 30, 1)
    terrain = Terrain.of(grid, np.maximum(relief_m, 1) * shore)
    clutter_db = np.clip(3 + 1.5 * rolling_noise(rng, shape, 3), 0, 6) + 6 * np.sqrt(np.minimum(towns, 1))
    unlinked = Instance(
        grid, points, _sites(rng, grid, land, towns, sites), Links.none(sites), radio, terrain.at_points_m()
    )
    hata = Hata(900.0, "suburban", HANDSET_M)
    return ModelLinker(unlinked, terrain, HANDSET_M, hata, points.gather(clutter_db.astype(np.float32)))


def _towns(rng: np.random.Generator, land: NDArray[np.bool_], count: int) -> NDArray[np.float64]:
    """A density that is 1 at each town's centre."""
    density = np.zeros(land.shape)
    for centre in rng.choice(np.flatnonzero(land), count, replace=False):
        row, col = divmod(int(centre), land.shape[1])
        radius = min(6 * (1 + rng.pareto(2.5)), 25)
        reach = int(7 * radius)
        window = tuple(
            slice(max(middle - reach, 0), min(middle + reach, size))
            for middle, size in zip((row, col), land.shape, strict=True)
        )
        rows, cols = np.ogrid[window]
        density[window] += np.exp(-np.hypot(rows - row, cols - col) / radius)
    return density * land


def _sites(
    rng: np.random.Generator, grid: Grid, land: NDArray[np.bool_], towns: NDArray[np.float64], count: int
) -> Sites:
    row, col = np.divmod(rng.permutation(np.flatnonzero(land)), grid.cols)
    _, first_in_block = np.unique(row // _BLOCK_STEPS * grid.cols + col // _BLOCK_STEPS, return_index=True)
    spaced = first_in_block[:count]
    weight = towns[row, col] + 0.002
    weight[spaced] = 0
    in_towns = rng.choice(len(row), count - len(spaced), replace=False, p=weight / weight.sum())
    chosen = np.append(spaced, in_towns)
    chosen = chosen[np.lexsort((col[chosen], row[chosen]))]
    x_m, y_m = (grid.x_m(col[chosen]), grid.y_m(row[chosen])) + rng.uniform(-0.4, 0.4, (2, count)) * MESH_M
    return Sites(
        tuple(f"S{site:05d}" for site in range(count)), x_m, y_m, np.ones(count), np.full(count, MAST_M)
    )
