"""The jobs that search, on the sample of three carriers."""

import csv
import json

import numpy as np
import pytest

import distapp

pytestmark = pytest.mark.filterwarnings("ignore::distapp.InputWarning")
STEPS = "stop.steps=4000", "islands=2"


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    scenario = distapp.init(tmp_path_factory.mktemp("sample") / "island", carriers=True)
    coarse = "propagation.model=hata", "mesh_m=400"
    return distapp.build(scenario, scenario.parent / "built", overrides=coarse), scenario.parent / "cells.csv"


def rows(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def write_box(path, west, south, east, north):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    path.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))


def test_a_retune_keeps_to_its_focus_resumes_and_hands_the_table_back(island, cli, without_ray, tmp_path):
    built, table = island
    places = {row["id"]: (float(row["lon"]), float(row["lat"])) for row in rows(table.parent / "sites.csv")}
    middle = np.median([east for east, _ in places.values()])
    write_box(
        tmp_path / "west.geojson",
        *np.min([*places.values()], 0) - 0.1,
        middle,
        max(n for _, n in places.values()) + 0.1,
    )
    limits = "traffic_growth=6", "retune.most_sectors=3", f"retune.focus={tmp_path / 'west.geojson'}"
    assert cli("retune", built, table, "--out", tmp_path / "run", *limits, *STEPS).code == 0
    first = json.loads((tmp_path / "run" / "result.json").read_text())
    (tmp_path / "west.geojson").unlink()
    assert cli("resume", tmp_path / "run", "stop.steps=8000").code == 0

    result, changes = (
        json.loads((tmp_path / "run" / "result.json").read_text()),
        rows(tmp_path / "run" / "changes.csv"),
    )
    assert not result["feasible"] and result["lost_share"] <= 0.001
    assert result["loss"] < 1.02 * first["loss"] and first["loss"] < result["before"]["loss"]
    assert 0 < len({(row["site"], row["sector"]) for row in changes}) <= 3
    assert all(places[row["site"]][0] <= middle for row in changes)
    assert float(changes[-1]["loss"]) == pytest.approx(result["loss"], abs=1e-4)

    returned = tmp_path / "run" / "cells_changed.csv"
    differing = {new["Cell"] for old, new in zip(rows(table), rows(returned), strict=True) if old != new}
    assert differing == {row["cell"] for row in changes}
    again = distapp.evaluate(built, returned, overrides=["traffic_growth=6"]).score
    assert (again.interference, again.traffic_hold) == (result["interference"], result["traffic_hold"])


def test_a_focus_area_without_sites_is_refused_before_the_search(island, cli, tmp_path):
    write_box(tmp_path / "far.geojson", 100, 10, 101, 11)
    ran = cli("retune", *island, "--out", tmp_path / "run", f"retune.focus={tmp_path / 'far.geojson'}")
    assert ran.code == 2 and "far.geojson: the focus area holds no" in ran.err


@pytest.mark.slow
def test_an_expansion_keeps_to_a_budget_in_money_and_resumes(island, without_ray, tmp_path):
    built, table = island
    overrides = f"existing={table}", "traffic_growth=8", "budget=60000", *STEPS
    first = distapp.solve(built, out=tmp_path / "run", overrides=overrides)
    result = distapp.resume(tmp_path / "run", overrides=["stop.steps=8000"])
    assert 0 < first.score.price <= 60_000 and 0 < result.score.price <= 60_000
    assert result.score.traffic_hold > result.score_before.traffic_hold
    assert sum(float(row["price"]) for row in rows(tmp_path / "run" / "bill.csv")) == result.score.price


@pytest.mark.slow
def test_a_tradeoff_weighs_the_price(island, without_ray):
    front = distapp.tradeoff(island[0], overrides=["stop.steps=200000", "islands=1"]).front
    assert len(front) > 1 and all(score.feasible for _, score in front)
    assert [score.price for _, score in front] == sorted(score.price for _, score in front)
