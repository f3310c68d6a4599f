"""A new user's way through the commands, under 4G and 5G."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import distapp
from tests.cli.test_runs import result_in, rows_of

pytestmark = pytest.mark.usefixtures("without_ray", "drawn")
SHORT = "stop.steps=12000"
ENOUGH = "stop.steps=80000", "islands=1"
FIGURES = "cost", "interference", "traffic_hold", "highest_load", "highest_coupled_load", "sinr_db_5_50_95"


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    return distapp.generate("village", tmp_path_factory.mktemp("lte") / "village", lte=True)


def said(*runs):
    return "".join(ran.out + ran.err for ran in runs)


@pytest.mark.parametrize("technology", ["lte", "nr", "gsm"])
def test_each_starter_is_planned_as_it_stands(cli, technology):
    runs = [
        cli("init", "region", "--technology", technology),
        cli("check", "region/scenario.yaml", "mesh_m=400"),
        cli("solve", "region/scenario.yaml", "--out", "run", "mesh_m=400", *ENOUGH),
    ]
    assert [ran.code for ran in runs] == [0, 0, 0], said(*runs)
    assert "P.1812" in runs[1].out and "warning" not in said(*runs)
    assert ("Erlang" in said(*runs)) == (technology == "gsm")
    pairs = [(a, b) for a, b in combinations(rows_of("run/plan.csv"), 2) if a["site"] == b["site"]]
    assert min(abs((int(a["azimuth_deg"]) - int(b["azimuth_deg"]) + 180) % 360 - 180) for a, b in pairs) >= 60


def test_an_unknown_starter_is_refused_and_writes_nothing(cli):
    ran = cli("init", "region", "--technology", "umts")
    assert (ran.code, "lte (4G), nr (5G) or gsm" in ran.err, Path("region").exists()) == (2, True, False)


def test_a_plan_and_its_exported_instance_score_alike_by_the_referee(cli, village, tool):
    keys = (
        "technology=nr",
        "carrier.downlink_share=0.9",
        "max_load=0.7",
        "sinr_target_db=2",
        "min_sector_angle_deg=30",
    )
    assert cli("solve", village, "--out", "run", SHORT, *keys).code == 0
    assert "Give min_sector_angle_deg=30 again" in cli("export", "run/instance", "--out", "out.npz").err
    referee = tool("referee_lte")
    stated = {"downlink_share": 0.9, "max_load": 0.7, "sinr_target_db": 2, "max_bits_per_hz": 5.98}
    plan = referee.read_plan("run/plan.csv")
    wanted = referee.score(dict(np.load("out.npz")), plan, resource_blocks=106, **stated)
    assert wanted["feasible"]
    for result in result_in("run"), cli("evaluate", "out.npz", "run/plan.csv", "--json").json:
        for figure in FIGURES:
            assert result[figure] == pytest.approx(wanted[figure], rel=1e-3, abs=1e-3), figure


def test_an_expansion_keeps_its_locks_and_carries_the_new_traffic(cli, village):
    cli("solve", village, "--out", "old", SHORT)
    old = rows_of("old/plan.csv")
    names = "site", "type", "power_dbm", "azimuth_deg", "downtilt_deg"
    lines = [",".join([*map(row.get, names), "" if at else "all"]) for at, row in enumerate(old)]
    Path("old.csv").write_text("\n".join([",".join([*names, "locked"]), *lines]))
    ran = cli("solve", village, "--out", "run", *ENOUGH, "existing=old.csv", "traffic_growth=1.6")
    result = result_in("run")
    assert (ran.code, result["before"]["feasible"], result["feasible"]) == (0, False, True)
    assert result["before"]["highest_load"] > 0.8 >= result["highest_load"]
    assert [old[0][name] for name in names] in [
        [row[name] for name in names] for row in rows_of("run/plan.csv")
    ]
    assert len(rows_of("run/changes.csv")) == result["changes"] > 0
    assert "Erlang" not in said(ran) + json.dumps(result)


def test_a_trade_off_holds_feasible_plans_and_resumes(cli, village):
    assert cli("tradeoff", village, "--out", "run", SHORT).code == 0
    first = result_in("run")
    assert cli("resume", "run", "stop.steps=16000").code == 0
    assert result_in("run")["evaluations"] > first["evaluations"]
    table = rows_of("run/front.csv")
    for row in table[0], table[-1]:
        score = cli("evaluate", village, Path("run", row["plan"]), "--json").json
        assert (score["feasible"], score["interference"]) == (True, pytest.approx(float(row["interference"])))
    assert "max_load cannot change" in cli("resume", "run", "max_load=0.5").err


def test_too_much_traffic_is_explained_in_its_own_unit(cli, village):
    ran = cli("solve", village, "--out", "run", "stop.steps=1000", "traffic_growth=10", "max_sites=2")
    assert (ran.code, "Mbit/s" in ran.out, "Erlang" in said(ran)) == (3, True, False)
