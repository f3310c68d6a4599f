"""The heights that sites offer, proposed sites, and the way from a cell table to the builders' sheet."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import yaml
from scipy.spatial.distance import cdist, pdist

import distapp
from distapp._analysis.work_list import work_list
from distapp._api import run_folder
from distapp._api.display import Display
from distapp._api.inputs import open_inputs
from distapp._formats.changes_csv import write_changes
from distapp._model.errors import InputError
from distapp._scenario.region.masts import offers_of
from distapp._scenario.region.read import read_region
from tests.scenarios import NORTH, WEST, small_spec, write_points, write_raster
from tests.worlds import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::distapp.InputWarning")
CELLS = """Site,Cell,Longitude,Latitude,Height (m),Azimuth,Tilt,Power (W),Active
007,North,24.90000,60.3,45,0,2,20,yes
B,Hill,24.93000,60.31,30,200,4.4,20,yes
007,East,24.90004,60.3,12,120,2,20,yes
007,West,24.90008,60.3,12,240,2,20,no
"""


def sites_of(folder, **keys):
    return read_region(small_spec(folder, **keys)).linker.unlinked.sites


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "cells.csv").write_text(CELLS)
    (tmp_path / "demand.csv").write_text("lon,lat,erlang\n24.9,60.3,30")
    keys = {
        "sites": "cells.csv",
        "cells": {"azimuth_from": "true_north", "defaults": {"type": "SD"}},
        "demand": {"file": "demand.csv", "cell_m": 6000},
        "crs": "EPSG:3035",
        "mesh_m": 300,
    }
    (tmp_path / "scenario.yaml").write_text(yaml.safe_dump(keys))
    return tmp_path / "scenario.yaml"


def test_a_site_offers_each_height_of_its_rows_at_its_own_cost(tmp_path):
    rows = [(500, 500, "A", 20, 1), (502, 500, "A", 40, 1.5), (500, 500, "A", 20, 3), (900, 900, "B", 30, 2)]
    sites = write_points(tmp_path / "s.csv", rows, "site,height,cost") | {"more_heights": {"60": 2, "40": 9}}
    found = sites_of(tmp_path, sites=sites)
    assert offers_of(found) == [{40: 1.5, 20: 1, 60: 3}, {30: 2, 60: 4, 40: 18}]
    assert found.height_m.tolist() == [40, 30]  # where a plan gives no height, it is the tallest listed


def test_sectors_keep_their_own_site_ids_however_close(tmp_path):
    sites = write_points(tmp_path / "s.csv", [(500, 500, "A", 0), (503, 500, "B", 90)], "site,azimuth")
    assert sites_of(tmp_path, sites=sites).ids == ("A", "B")


def test_a_reversed_sign_is_laid_at_the_sites_file(tmp_path):
    (tmp_path / "s.csv").write_text("lon,lat\n-9.02,45.14")
    with pytest.raises(InputError, match=r"s\.csv: its sites.*sign of the longitude seems reversed"):
        sites_of(tmp_path, sites={"file": "s.csv"})


def test_proposals_take_the_summit_and_the_town_and_leave_no_gap(tmp_path):
    row, col = np.indices((80, 80))
    hill = write_raster(
        tmp_path / "t.tif", 50 + 90 * np.exp(-((row - 21) ** 2 + (col - 61) ** 2) / 60), 100, -1000, -1000
    )
    demand = [
        (x, y, 500 if (x, y) == (1500, 4500) else 1)
        for x in range(500, 6000, 1000)
        for y in range(500, 6000, 1000)
    ]
    demand = write_points(tmp_path / "d.csv", demand, "erlang") | {"cell_m": 1000}
    spec = small_spec(
        tmp_path, terrain=hill, demand=demand, sites={"propose": {"spacing_m": 1500, "cost": 2}}
    )
    instance = read_region(spec).linker.unlinked
    sites, points, grid = instance.sites, instance.points, instance.grid
    places = np.c_[sites.x_m - WEST, NORTH - sites.y_m]
    assert np.diag(cdist(places[:2], [(5150, 1150), (1500, 4500)])).max() < 150
    assert pdist(places).min() >= 1500
    served = np.c_[grid.x_m(points.col[points.service]) - WEST, NORTH - grid.y_m(points.row[points.service])]
    assert cdist(served, places).min(axis=1).max() < 1500
    assert all(site.startswith("proposed_N45.") for site in sites.ids) and set(sites.cost) == {2}


def test_proposals_keep_away_from_listed_sites(tmp_path):
    listed = write_points(tmp_path / "s.csv", [(2000, 2000, "A")], "id")
    sites = sites_of(tmp_path, sites=listed | {"propose": {"spacing_m": 1500}})
    assert sites.ids[0] == "A" and len(sites) > 3
    assert pdist(np.c_[sites.x_m, sites.y_m]).min() >= 1500


def test_the_build_sheet_reads_back_as_the_same_plan(scenario, monkeypatch):
    monkeypatch.setattr("distapp._api.evaluation._draw", lambda *_: None)
    out = scenario.with_name("out")
    first = distapp.evaluate(scenario, scenario.with_name("cells.csv"), out=out)
    sheet = [
        (r["site"], r["cell"], r["height_m"], r["true_azimuth_deg"]) for r in rows_of(out / "build_sheet.csv")
    ]
    assert sheet == [
        ("'007", "North", "45.0", "0"),
        ("'007", "East", "12.0", "120"),
        ("B", "Hill", "30.0", "200"),
    ]
    assert any("downtilt_deg 4.4 to 4" in note for note in first.adjusted)
    for name in "build_sheet.csv", "plan.csv":
        again = distapp.evaluate(scenario, out / name)
        assert (again.plan, again.score) == (first.plan, first.score)


def test_heights_in_a_plan_replace_a_default_and_stay_with_the_run(scenario, monkeypatch):
    monkeypatch.setattr("distapp._api.evaluation._draw", lambda *_: None)
    cells, masts, out = (scenario.with_name(name) for name in ("cells.csv", "masts.csv", "out"))
    cells.write_text(CELLS.replace("30,200", "18,200"))
    masts.write_text("site,lon,lat\n007,24.9,60.3\nB,24.93,60.31")
    apart = [f"sites.file={masts}"]
    score = distapp.evaluate(scenario, cells).score
    assert distapp.evaluate(scenario, cells, overrides=apart, out=out).score == score
    assert distapp.evaluate(scenario, out / "plan.csv", overrides=apart).score == score


def test_the_work_list_gives_names_heights_and_true_azimuths(scenario):
    inputs = open_inputs(scenario, None, [f"existing={scenario.with_name('cells.csv')}"], Display(False))
    with run_folder.new_run(inputs, "solve", None, False) as run:
        *kept, east = run.problem.rules.existing
        plan = (*kept, replace(east, azimuth_deg=east.azimuth_deg + 10, height_m=45.0))
        write_changes(scenario.with_name("c.csv"), work_list(run.problem, plan), run.problem.instance)
    (row,) = rows_of(scenario.with_name("c.csv"))
    assert list(row.values())[16:21] == ["East", "120", "130", "12.0", "45.0"]


def test_required_sites_that_break_the_least_distance_are_refused(scenario):
    cells, rules = scenario.with_name("cells.csv"), ["required_sites=['007',B]", "min_site_distance_m=2500"]
    with pytest.raises(InputError, match=r"min_site_distance_m is 2500, but 007 and B lie 1,9\d\d m apart"):
        distapp.evaluate(scenario, cells, overrides=rules)
    assert distapp.evaluate(scenario, cells, overrides=[*rules, f"existing={cells}"]).score.sites == 2


@needs_shared
def test_utrecht_is_both_sites_and_plan():
    from distapp._formats.plan_csv import read_plan
    from distapp._scenario.table_keys import table_keys

    spec = open_inputs(
        SHARED / "data/regions/nl_utrecht/scenario.yaml", None, ["mesh_m=500"], Display(False)
    ).config.spec
    instance = read_region(spec).linker.unlinked
    plan = read_plan(spec.sites.file, instance, keys=table_keys(spec))
    assert (len(instance.sites), len(instance.sites.more_mounts), len(plan)) == (288, 15, 865)
    assert plan[0] == distapp.Antenna("8641752044", "SD", 46, 89, 4)
