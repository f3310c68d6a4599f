"""A synthetic island as scenario files: the start of a user's own scenario, and the demo region."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray

from distapp._formats.atomic import replacing
from distapp._formats.raster import grid_transform, transformer
from distapp._formats.spreadsheet import write_csv
from distapp._model.errors import InputError
from distapp._model.grid import Grid
from distapp._scenario.equipment.carrier import TECHNOLOGIES, technology_named
from distapp._scenario.generated.starter_text import scenario_text
from distapp._scenario.generated.synthetic import OCEAN_CORNER_M, OCEAN_CRS, rolling_noise
from distapp._scenario.region.footprint import WGS84
from distapp._scenario.spec import ScenarioSpec

_GRID = Grid(*OCEAN_CORNER_M, 100.0, 216, 280, OCEAN_CRS)
_CELL_PIXELS = 4
_SITES = 160
_ERLANG = 1300
_RESIDENTS = 65_000
_DEMO_MBPS = 500
_CELL_COLUMNS = [
    *("Site", "Cell", "Band", "Antenna", "Azimuth"),
    *("Mechanical tilt", "Electrical tilt", "Power (dBm)"),
]
_TOWN_DENSITY, _BUSY_DENSITY = 0.2, 0.05  # masts stand closer, and get a second band
_TOWN_SPACING_M, _RURAL_SPACING_M = 1000, 2500
# East and south of the corner, radius (all in km), and weight.
_TOWNS = ((8.5, 13.5, 1.5, 1.0), (19.5, 8.0, 1.1, 0.8), (20.0, 15.0, 0.8, 0.6), (8.0, 6.5, 0.7, 0.5))


def write_starter(folder: Path, technology: str = "gsm", *, has_carriers: bool = False) -> list[Path]:
    """Returns the files, with the scenario first. None of them may exist yet."""
    if (named := technology_named(technology)) not in TECHNOLOGIES:
        raise InputError(f"technology: {technology!r} is not known. Choose lte (4G), nr (5G) or gsm.")
    named = "carriers" if has_carriers else named
    files = "scenario.yaml", "terrain.tif", "sites.csv", "traffic.csv" if named == "gsm" else "residents.csv"
    paths = [folder / name for name in (*files, *["cells.csv"] * has_carriers)]
    scenario, terrain, sites, demand = paths[:4]
    if taken := [path for path in paths if path.exists()]:
        raise InputError(f"{taken[0]} exists already, and is not overwritten. Choose a new folder.")
    rng = np.random.default_rng(1)
    height_m, density = _island(rng)
    with replacing(terrain) as draft:
        layout = {"height": _GRID.rows, "width": _GRID.cols, "count": 1, "dtype": "float32"}
        with rasterio.open(
            draft, "w", "GTiff", crs=OCEAN_CRS, transform=grid_transform(_GRID), **layout
        ) as out:
            out.write(height_m.round(1).astype(np.float32), 1)

    weight = np.sqrt(density).ravel()
    chosen = np.sort(rng.choice(weight.size, _SITES, replace=False, p=weight / weight.sum()))
    row, col = np.unravel_index(chosen, density.shape)
    lon, lat = np.round(transformer(OCEAN_CRS, WGS84).transform(_GRID.x_m(col), _GRID.y_m(row)), 6).tolist()
    ids = [f"S{number:03d}" for number in range(1, _SITES + 1)]
    write_csv(sites, ["id", "lon", "lat"], zip(ids, lon, lat, strict=True))
    if has_carriers:
        write_csv(paths[4], _CELL_COLUMNS, _cells_on_air(ids, np.c_[row, col], density[row, col]))

    cells = replace(_GRID, mesh_m=_CELL_PIXELS * _GRID.mesh_m)
    share = density.reshape(-1, _CELL_PIXELS, _GRID.cols // _CELL_PIXELS, _CELL_PIXELS).sum(axis=(1, 3))
    row, col = np.nonzero(share)
    name, total, decimals = ("erlang", _ERLANG, 4) if named == "gsm" else ("residents", _RESIDENTS, 0)
    columns = cells.x_m(col), cells.y_m(row), np.round(share[row, col] * total / share.sum(), decimals)
    write_csv(demand, ["x", "y", name], np.transpose(columns).tolist())
    with replacing(scenario, sealed=False) as draft:
        draft.write_text(scenario_text(named, demand.name, OCEAN_CRS, cells.mesh_m), encoding="utf-8")
    return paths


def demo_spec(spec: ScenarioSpec, folder: Path) -> ScenarioSpec:
    """`spec`, with the island's files, which are written to `folder`."""
    _, terrain, sites, counts = map(str, write_starter(folder, spec.asked_technology or "gsm"))
    demand = replace(
        spec.demand,
        file=counts,
        x="x",
        y="y",
        crs=OCEAN_CRS,
        value="erlang",
        cell_m=_CELL_PIXELS * _GRID.mesh_m,
    )
    if spec.has_carrier:
        demand = replace(
            demand, value="residents", mbps_per_unit=demand.mbps_per_unit * _DEMO_MBPS / _RESIDENTS
        )
    return replace(
        spec, terrain=spec.terrain or terrain, sites=replace(spec.sites, file=sites), demand=demand
    )


def _cells_on_air(
    ids: list[str], pixel: NDArray[np.intp], density: NDArray[np.float64]
) -> Iterator[tuple[object, ...]]:
    """Laid out by rule of thumb, which leaves a re-tune something to gain."""
    chosen: list[int] = []
    for site in np.argsort(-density, kind="stable").tolist():
        in_town = density[site] > _TOWN_DENSITY
        apart_m = np.hypot(*(pixel[chosen] - pixel[site]).T) * _GRID.mesh_m
        if (apart_m < (_TOWN_SPACING_M if in_town else _RURAL_SPACING_M)).any():
            continue
        chosen.append(site)
        for sector, azimuth_deg in zip("ABC", (0, 120, 240), strict=True):
            for band in (800, 1800)[: 1 + (density[site] > _BUSY_DENSITY)]:
                name, tilts_deg = f"{ids[site]}{sector}{band // 100}", (2, 6) if in_town else (0, 4)
                yield ids[site], name, f"LTE {band}", "SD", azimuth_deg, *tilts_deg, 46


def _island(rng: np.random.Generator) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Its heights, and the density of its people, who keep off the high ground."""
    shape = _GRID.rows, _GRID.cols
    south_km, east_km = (np.indices(shape) + 0.5) * _GRID.mesh_m / 1000
    inland = 1 - np.hypot((east_km - 14) / 12, (south_km - 10.8) / 8.8) + 0.07 * rolling_noise(rng, shape, 12)
    hill = np.exp(-(((east_km - 14.5) / 2.2) ** 2) - ((south_km - 9) / 3) ** 2)
    relief_m = np.clip(inland, 0, 0.5) * (70 + 12 * rolling_noise(rng, shape, 9)) + 150 * hill
    height_m = np.where(inland > 0, 1 + np.maximum(relief_m, 0), 0)
    towns = sum(weight * np.exp(-np.hypot(east_km - x, south_km - y) / r) for x, y, r, weight in _TOWNS)
    return height_m, np.where((inland > 0) & (hill < 0.35), towns + 0.03, 0)
