"""Calibration, on synthetic measurements that are drawn from a built instance."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.ndimage import gaussian_filter

import distapp
from distapp._api.display import Display
from distapp._api.inputs import open_inputs
from distapp._scenario.calibration.regression import Regression, folds_of, select
from tests.scenarios import from_corner, link_rasters, lon_lat, write_points, write_raster
from tests.worlds import SHARED, needs_shared
from tools.benchmark_propagation import drives

pytestmark = pytest.mark.filterwarnings("ignore::distapp.InputWarning")

SIDE = 40  # grid points
SITES = [(1500, 1700, "A", 30), (6100, 2500, "B", 45), (3900, 6300, "007", 25)]
EAST_M, SOUTH_M = np.indices((SIDE, SIDE))[::-1] * 200 + 100


@pytest.fixture
def scenario(tmp_path):
    height_m = 200 + gaussian_filter(np.random.default_rng(0).normal(0, 600, (80, 80)), 5)
    keys = {
        "terrain": write_raster(tmp_path / "dem.tif", height_m),
        "sites": write_points(tmp_path / "sites.csv", SITES, "id,height_m"),
        "demand": write_points(tmp_path / "demand.csv", [(4000, 4000, 50)], "erlang") | {"cell_m": 8000},
        "cover_target": 0.9,
    }
    path = tmp_path / "scenario.yaml"
    path.write_text(yaml.safe_dump(keys))
    return path


def matrices(scenario, overrides=()):
    """The loss and the elevation, by site, row and column."""
    instance = open_inputs(scenario, None, overrides, Display(False)).instance()
    rasters = [[from_corner(instance, r, SIDE, SIDE) for r in link_rasters(instance, s)] for s in range(3)]
    return np.swapaxes(rasters, 0, 1)


def write_drive(path, values, names=("A", "B", "007"), header="site,lon,lat,path_loss_db", noise_db=0):
    """A row for each name and grid point that has a value."""
    values = values + np.random.default_rng(1).normal(0, noise_db, values.shape)
    lon, lat = lon_lat(EAST_M, SOUTH_M)
    rows = [
        f"{names[n]},{lon[row, col]:.6f},{lat[row, col]:.6f},{values[n, row, col]:.2f}"
        for n, row, col in np.argwhere(~np.isnan(values))
    ]
    path.write_text("\n".join([header, *rows]))
    return path


def rms(error_db):
    return np.sqrt(np.nanmean(error_db**2))


@pytest.mark.parametrize(
    ("base", "correction"),
    [
        (
            {"model": "p1812", "clutter_height_m": 15},
            {"offset_db": 4, "slope_db": 3, "diffraction_factor": 1},
        ),
        (
            {"model": "hata", "effective_height": False},
            {"offset_db": -9, "slope_db": -6, "diffraction_factor": 0.6},
        ),
    ],
)
def test_a_known_model_is_found_under_6_db_of_noise(scenario, base, correction):
    true_db = matrices(scenario, {"propagation": base | {"correction": correction}})[0]
    drive = write_drive(scenario.with_name("drive.csv"), true_db, noise_db=6)
    result = distapp.calibrate(scenario, drive)
    assert {key: result.settings[f"propagation.{key}"] for key in base} == base
    for key, value in correction.items():
        within = 0.05 if key == "diffraction_factor" else 1
        assert result.settings[f"propagation.correction.{key}"] == pytest.approx(value, abs=within)
    assert result.rmse_before_db > 10
    assert result.rmse_after_db == pytest.approx(6, abs=0.2)
    assert rms(matrices(scenario, result.settings)[0] - true_db) < 0.5


def test_the_command_writes_a_scenario_that_holds_the_fit_and_can_be_moved(scenario, cli):
    classes = np.where(np.indices((80, 80))[0] % 20 < 10, 1, 2).astype(np.uint8)
    clutter = {"file": write_raster(scenario.with_name("cover.tif"), classes), "loss_db": {1: 0, 2: 0}}
    scenario.write_text(scenario.read_text() + yaml.safe_dump({"clutter": clutter, "environment": "urban"}))
    true_db = matrices(scenario, {"propagation.model": "p1812", "clutter.loss_db.2": 8})[0]
    drive = write_drive(scenario.with_name("drive.csv"), true_db, noise_db=3)
    ran = cli("calibrate", scenario, drive, "--out", "fits/tuned.yaml", "--json")
    assert ran.code == 0
    assert Path("fits/tuned.png").read_bytes().startswith(b"\x89PNG")
    tuned = yaml.safe_load(Path("fits/tuned.yaml").read_text())
    assert (tuned["terrain"], tuned["cover_target"], "environment" in tuned) == ("../dem.tif", 0.9, False)
    assert tuned["margins"]["shadowing_db"] == pytest.approx(json.loads(ran.out)["rmse_after_db"], abs=0.06)
    assert tuned["clutter"]["loss_db"]["2"] - tuned["clutter"]["loss_db"]["1"] == pytest.approx(8, abs=0.5)
    moved = shutil.copytree(scenario.parent, scenario.parent.with_suffix(".moved"))
    scenario.with_name("dem.tif").unlink()
    assert rms(matrices(moved / "fits" / "tuned.yaml")[0] - true_db) < 0.5
    assert "--overwrite" in cli("calibrate", scenario, drive, "--out", "fits/tuned.yaml").err


@pytest.mark.parametrize(
    ("technology", "column", "gain_db"), [("gsm", "RxLev (dBm)", 10.15), ("lte", "RSRP", 15.15 - 30.79)]
)
def test_levels_of_known_cells_give_the_loss_without_their_diagrams(scenario, technology, column, gain_db):
    loss_db, elevation_deg = matrices(scenario, {"propagation.correction.offset_db": -7})
    cells = [(0, "A1", 40, 120, 6), (0, "A2", 43, 240, 2), (1, "B1", 58, 200, -2)]
    rows = [
        f"{SITES[site][2]},{name},SD,{power},{azimuth},{tilt}" for site, name, power, azimuth, tilt in cells
    ]
    table = scenario.with_name("cells.csv")
    table.write_text("\n".join(["site,cell,type,power_dbm,azimuth_deg,downtilt_deg", *rows]))
    levels_dbm = []
    for site, _, power_dbm, azimuth_deg, tilt_deg in cells:
        bearing_deg = np.degrees(np.arctan2(EAST_M - SITES[site][0], SITES[site][1] - SOUTH_M))
        across_db = np.minimum(12 * (((bearing_deg - azimuth_deg + 180) % 360 - 180) / 65) ** 2, 25)
        up_db = np.minimum(12 * ((elevation_deg[site] + tilt_deg) / 10) ** 2, 20)
        levels_dbm.append(power_dbm + gain_db - across_db - up_db - loss_db[site] - 2)
    drive = write_drive(
        scenario.with_name("drive.csv"), np.array(levels_dbm), ("A1", "a2", "B1"), f"cell,lon,lat,{column}"
    )
    overrides = {"technology": technology, "measurements.receiver_gain_db": -2}
    result = distapp.calibrate(scenario, drive, cells=table, overrides=overrides)
    assert result.bias_before_db == pytest.approx(7, abs=0.05)
    assert result.rmse_after_db < 0.3
    with pytest.raises(distapp.InputError, match="--cells FILE"):
        distapp.calibrate(scenario, drive, overrides=overrides)


def test_a_parked_car_counts_once_and_odd_rows_are_skipped_aloud(scenario):
    loss_db = matrices(scenario)[0]
    loss_db[:, ::2] = loss_db[:, :, ::2] = np.nan
    drive = write_drive(scenario.with_name("drive.csv"), loss_db, ("a", "B", "7"), noise_db=4)
    lon, lat = lon_lat(2020, 2020)
    odd = [f"A,{lon},{lat},120"] * 5000 + [f"Z,{lon},{lat},120", f"A,{lon},{lat},999", f"A,{lon},{lat},"]
    drive.write_text("\n".join([drive.read_text(), *odd, f"A,{lat},{lon},120"]))
    with pytest.warns(distapp.InputWarning) as caught:
        result = distapp.calibrate(scenario, drive)
    said = " ".join(str(warning.message) for warning in caught)
    assert [
        words for words in ("such as 'Z'", "over 220 dB", "no number", "100 km") if words not in said
    ] == []
    assert result.squares == np.count_nonzero(~np.isnan(loss_db))  # less one at a mast, plus the car
    assert abs(result.bias_before_db) < 0.5


def test_a_column_that_the_sites_file_has_too_names_its_rows(scenario):
    loss_db = matrices(scenario)[0]
    write_points(scenario.with_name("sites.csv"), SITES, "BTS_ID,height_m")
    drive = write_drive(scenario.with_name("drive.csv"), loss_db[:1], header="BTS_ID,lon,lat,loss")
    assert distapp.calibrate(scenario, drive).rmse_before_db < 0.05


def test_a_rows_own_heights_and_frequency_are_used(scenario):
    loss_db = matrices(scenario, {"receiver_height_m": 3, "frequency_mhz": 1800})[0]
    names, header = ("A,3,1.8", "B,3,1.8", "007,3,1.8"), "site,rx height,frequency (GHz),lon,lat,PL"
    with pytest.warns(distapp.InputWarning, match="are at 1800 MHz, and the scenario plans for 900"):
        result = distapp.calibrate(
            scenario, write_drive(scenario.with_name("drive.csv"), loss_db, names, header)
        )
    assert result.rmse_before_db < 0.05


def test_a_plan_that_reaches_beyond_the_measurements_is_warned_of_whenever_it_is_built(scenario):
    loss_db = matrices(scenario)[0]
    loss_db[1:] = loss_db[0, np.hypot(EAST_M - 1500, SOUTH_M - 1700) > 1000] = np.nan
    with pytest.warns(distapp.InputWarning, match="far beyond what was measured: cells must reach"):
        result = distapp.calibrate(
            scenario, write_drive(scenario.with_name("drive.csv"), loss_db, noise_db=5)
        )
    with pytest.warns(distapp.InputWarning, match="far beyond what was measured: cells must reach"):
        matrices(scenario, result.settings)
    with pytest.warns(distapp.InputWarning, match="100% of the service points .* the measured by 3 m"):
        matrices(scenario, {"propagation.measured": {"area": [8, 44, 8.1, 44.1], "undulation_m": 3}})


@pytest.mark.parametrize(
    ("change", "keys", "words"),
    [
        (lambda loss: np.where(EAST_M + SOUTH_M < 900, loss, np.nan), {}, "too few measurements"),
        (lambda loss: -loss, {}, "far less loss than free space.* measurements.level"),
        (lambda loss: 10 * loss, {}, "over 220 dB"),
        (lambda loss: 0 * loss + 120, {}, "every value in 'path_loss_db' is 120"),
        (np.copy, {"header": "site,lat,lon,path_loss_db"}, "swapped"),
        (np.copy, {"header": "site,lon,lat,reading"}, "measurements.path_loss=NAME"),
        (np.copy, {"header": "site,lon,lat,rsrp"}, "technology: lte"),
        (np.copy, {"header": "who,lon,lat,path_loss_db"}, "measurements.site=NAME"),
        (np.copy, {"names": "XYZ"}, "line 2: 'X' is no known site"),
    ],
)
def test_too_few_or_impossible_measurements_are_refused(scenario, change, keys, words):
    loss_db = 110 + np.random.default_rng(0).uniform(0, 30, (1, SIDE, SIDE))
    drive, out = (
        write_drive(scenario.with_name("drive.csv"), change(loss_db), **keys),
        scenario.with_stem("t"),
    )
    with pytest.raises(distapp.InputError, match=words):
        distapp.calibrate(scenario, drive, out=out)
    assert not out.exists()


def regression_on(terms, deviation=1e3):
    count, width = terms.shape
    return Regression(
        np.zeros(count), np.full(count, -np.inf), terms, *np.outer([deviation, -1e3, 1e3], np.ones(width))
    )


def test_the_fit_is_least_squares_that_leans_to_the_base_as_errors_cluster():
    rng = np.random.default_rng(0)
    terms, block, used = rng.normal(size=(600, 3)), np.arange(600) // 100, np.ones(600, bool)
    measured_db = terms @ [5, -2, 0] + rng.normal(0, 6, 600)
    assert regression_on(terms).fit(measured_db, block, used) == pytest.approx(
        np.linalg.lstsq(terms, measured_db)[0], abs=1e-3
    )
    offset, clustered_db = regression_on(np.ones((600, 1)), 3), 10 + np.repeat([8, -8] * 3, 100)
    assert offset.fit(rng.permutation(clustered_db), block, used)[0] > 9.5
    assert offset.fit(clustered_db, block, used)[0] == pytest.approx(10 / (1 + 64 / 6 / 9), abs=0.1)


def test_a_held_out_loss_owes_nothing_to_its_own_block():
    rng = np.random.default_rng(0)
    block, measured_db = rng.integers(0, 30, 300), rng.normal(0, 6, 300)
    regressions = [regression_on(rng.normal(size=(300, 4))) for _ in range(4)]
    assert all(len(set(folds_of(block)[block == number])) == 1 for number in range(30))
    own = block == 3
    # Only the last regression explains this, and it would be chosen if the block had a say.
    changed_db = np.where(own, regressions[-1].terms @ np.full(4, 500), measured_db)
    before, after = (select(regressions, values, block).held_out_db for values in (measured_db, changed_db))
    assert after[own] == pytest.approx(before[own])
    assert after[~own] != pytest.approx(before[~own])


@needs_shared
def test_real_drive_tests(tmp_path):
    found = {name: distapp.calibrate(*files) for name, files in drives(SHARED / "data", tmp_path).items()}
    assert found["Recife"].rmse_after_db <= 10.5
    assert found["Bekaa"].rmse_after_db <= 8.5
