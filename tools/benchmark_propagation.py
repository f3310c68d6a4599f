#!/usr/bin/env python3
"""The errors of the propagation models, and of their calibration: the figures in docs/benchmarks.md.

DATA is a folder that holds
  p1812/profiles, p1812/results    ITU's validation profiles and logs
  regions/fr_cote_azur             a scenario in hills
  measurements/recife_cells.csv, recife_drive.csv and bekaa.csv, and terrain/N33E035.hgt
"""

import argparse
import csv
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

import distapp
from distapp._api.display import Display
from distapp._api.inputs import open_inputs
from distapp._engine.scoring import evaluate, make_problem
from distapp._model.instance import Sites
from distapp._scenario.load import region_of
from distapp._scenario.propagation.land import Land
from distapp._scenario.propagation.model import Paths
from distapp._scenario.propagation.spec import Correction
from distapp._scenario.region.terrain import Terrain, terrain_tiles

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.scenario import plain_p1812

PATHS = 1500
PLAIN_STEP_M = 100
RANGES_KM = (5, 10, 15, 20, 30, 80)
SITE_SPACING_M = 2500
MODELS = {
    "`hata`": {},
    "`hata`, effective height": {"propagation.effective_height": True},
    "`p1812`, 10 m of clutter": {"propagation.model": "p1812"},
    "`p1812`, no clutter": {"propagation.model": "p1812", "propagation.clutter_height_m": 0},
    "`uma`": {"propagation.model": "uma"},
}


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def errors(error_db: np.ndarray) -> str:
    return f"{error_db.mean():+.2f}, {np.sqrt(np.mean(error_db**2)):.2f}"


def itu(data: Path) -> None:
    cases = plain_p1812.validation_cases(data / "p1812")
    misses_db = [abs(plain_p1812.lbd50(*arguments) - logged["Lbd50"]) for _, arguments, logged in cases]
    print(f"Plain P.1812 against Lbd50 in {len(misses_db)} logs: at most {max(misses_db):.1e} dB")


def paths(data: Path) -> None:
    scenario = data / "regions" / "fr_cote_azur" / "scenario.yaml"

    def linker(overrides: dict):
        return region_of(scenario, open_inputs(scenario, None, overrides, Display(False)).config.spec).linker

    usual = linker({"propagation.model": "p1812"})
    grid, points, rng = usual.unlinked.grid, usual.unlinked.points, np.random.default_rng(1)
    places_m = (np.array([points.col[points.service], points.row[points.service]]) + 0.5) * grid.mesh_m
    chosen = []
    for site in rng.choice(len(usual.unlinked.sites), PATHS):
        distance_m = Paths(usual.terrain, usual.mast(site), *places_m).distance_m
        point = rng.choice(np.flatnonzero((distance_m > 250) & (distance_m <= usual.range_m)))
        chosen.append((site, *places_m[:, point], distance_m[point]))

    def compiled_db(other) -> np.ndarray:
        own = other.unlinked.grid
        shift_m = np.array([[grid.west_m - own.west_m], [own.north_m - grid.north_m]])
        fans = (
            Paths(other.terrain, other.mast(site), *(shift_m + np.c_[[e, s]])) for site, e, s, _ in chosen
        )
        return np.concatenate([other.model.loss_db(fan, Correction()) for fan in fans])

    plain_db = []
    for site, east_m, south_m, length_m in chosen:
        along_m = np.linspace(0, length_m, round(length_m / PLAIN_STEP_M) + 1)
        plain_db.append(
            plain_p1812.over_terrain(usual.terrain, usual.model, usual.mast(site), east_m, south_m, along_m)
        )
    print_row(f"{PATHS:,} paths, against plain P.1812 in even steps of {PLAIN_STEP_M} m", "bias, RMSE in dB")
    for name, overrides in MODELS.items():
        print_row(name, errors(compiled_db(linker(overrides)) - plain_db))

    spec = open_inputs(scenario, None, {"propagation.model": "p1812"}, Display(False)).config.spec
    for per_step in usual.terrain.per_step // 2, 2 * usual.terrain.per_step:
        fine = replace(
            grid, mesh_m=grid.mesh_m / per_step, rows=grid.rows * per_step, cols=grid.cols * per_step
        )
        height_m = terrain_tiles(spec)[0].heights_m(fine)
        filled_m = np.kron(usual.unlinked.terrain_m, np.ones((per_step, per_step)))
        terrain = Terrain.of(grid, np.where(np.isnan(height_m), filled_m, height_m), per_step)
        other = replace(usual, terrain=terrain, model=Land(grid, terrain, False, spec.clutter).model(spec))
        name = f"`p1812` with pixels of {terrain.pixel_m:g} m, against {usual.terrain.pixel_m:g} m"
        print_row(name, errors(compiled_db(other) - compiled_db(usual)))


def ranges(data: Path) -> None:
    """Scores a regular 4G network: three sectors at 43 dBm on evenly spaced sites."""
    scenario = data / "regions" / "fr_cote_azur" / "scenario.yaml"
    overrides = {"propagation.model": "p1812", "technology": "lte", "demand.mbps_per_unit": 0.001}
    linker = region_of(scenario, open_inputs(scenario, None, overrides, Display(False)).config.spec).linker
    sites, spaced = linker.unlinked.sites, []
    for site, place in enumerate(places := sites.x_m + 1j * sites.y_m):
        if np.all(np.abs(places[spaced] - place) >= SITE_SPACING_M):
            spaced.append(site)
    columns = (values[spaced] for values in (sites.x_m, sites.y_m, sites.cost, sites.height_m))
    unlinked = replace(linker.unlinked, sites=Sites(tuple(sites.ids[site] for site in spaced), *columns))
    plan = tuple(
        distapp.Antenna(site, "SD", 43, turn, 4) for site in unlinked.sites.ids for turn in (0, 120, 240)
    )
    print_row(
        f"range in km, {len(spaced)} sites", "links a site", "uncovered", "SINR: 5, 50, 95%", "highest load"
    )
    for range_km in RANGES_KM:
        links = replace(linker, unlinked=unlinked, range_m=1000 * range_km).links(range(len(spaced)))
        score = evaluate(make_problem(replace(unlinked, links=links)), plan).score
        sinr = ", ".join(f"{sinr_db:.1f}" for sinr_db in score.sinr_db_5_50_95)
        print_row(
            range_km, len(links.tile) // len(spaced), score.uncovered, sinr, f"{score.highest_load:.2f}"
        )


def write_csv(path: Path, rows: list[list[object]]) -> Path:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def write_scenario(folder: Path, sites: list[list[object]], **keys: object) -> Path:
    """With a little demand at each site."""
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(folder / "sites.csv", [["id", "lon", "lat", "height_m"], *sites])
    write_csv(folder / "demand.csv", [["lon", "lat", "erlang"], *([*site[1:3], 1] for site in sites)])
    path = folder / "scenario.yaml"
    path.write_text(yaml.safe_dump({"sites": "sites.csv", "demand": "demand.csv", **keys}))
    return path


def drives(data: Path, scratch: Path) -> dict[str, tuple[Path, Path]]:
    measured = data / "measurements"
    with (measured / "recife_cells.csv").open() as file:
        cells = list(csv.DictReader(file, delimiter=";"))
    # Three of the longitudes have a slipped decimal point.
    sites = [
        [c["BTS_ID"], float(c["lon"]) * (10 if float(c["lon"]) > -10 else 1), c["lat"], c["height"]]
        for c in cells
    ]
    columns = {"site": "BTS_ID", "path_loss": "PLreal"}
    recife = write_scenario(
        scratch / "recife", sites, frequency_mhz=1800, environment="urban", measurements=columns
    )
    # PLreal is the EIRP less the received level, so it holds the antenna's diagram. As levels, it loses that.
    settings = [[c["BTS_ID"], "SD", c["eirp"], c["azimuth"], c["tiltEle"]] for c in cells]
    table = write_csv(
        scratch / "cells.csv",
        [["lon", "lat", "height_m", "cell", "type", "eirp_dbm", "azimuth", "tilt"]]
        + [site[1:] + own for site, own in zip(sites, settings, strict=True)],
    )
    eirp_dbm = {cell["BTS_ID"]: float(cell["eirp"]) for cell in cells}
    with (measured / "recife_drive.csv").open() as file:
        levels = [
            [r["BTS_ID"], r["lon"], r["lat"], eirp_dbm[r["BTS_ID"]] - float(r["PLreal"])]
            for r in csv.DictReader(file)
        ]
    drive = write_csv(scratch / "levels.csv", [["cell", "lon", "lat", "level_dbm"], *levels])
    sectors = write_scenario(
        scratch / "sectors",
        sites,
        frequency_mhz=1800,
        environment="urban",
        cells={"file": str(table.resolve())},
    )
    bekaa = write_scenario(
        scratch / "bekaa",
        [["gateway", 35.7475, 33.65667, 12]],
        terrain=str((data / "terrain" / "N33E035.hgt").resolve()),
        frequency_mhz=868,
        measurements={"min_distance_m": 500},
    )
    return {
        "Recife": (sectors, drive),
        "Recife, with the diagrams left in": (recife, measured / "recife_drive.csv"),
        "Bekaa": (bekaa, measured / "bekaa.csv"),
    }


def measured(data: Path, keep: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for place, (scenario, drive) in drives(data, keep or Path(scratch)).items():
            print_row(place, "bias, RMSE in dB")
            for name, overrides in MODELS.items():
                result = distapp.calibrate(scenario, drive, overrides=overrides)
                print_row(name, f"{result.bias_before_db:+.1f}, {result.rmse_before_db:.1f}")
            print(
                distapp.calibrate(scenario, drive, out=scenario.with_stem("tuned"), overwrite=True).summary()
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", metavar="DATA", type=Path)
    parser.add_argument("--only", choices=["itu", "paths", "ranges", "measured"])
    parser.add_argument("--keep", type=Path, help="a folder for the drive tests' scenarios and charts")
    args = parser.parse_args()
    warnings.simplefilter("ignore", distapp.InputWarning)
    parts = {"itu": itu, "paths": paths, "ranges": ranges, "measured": lambda data: measured(data, args.keep)}
    for name, part in parts.items():
        if args.only in (None, name):
            part(args.data)


if __name__ == "__main__":
    main()
