import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import distapp
from distapp._engine.scoring import evaluate, make_problem
from distapp._formats.plan_csv import write_plan
from distapp._model.carrier import Carrier
from distapp._model.plan import Antenna
from distapp._model.radio import Radio
from distapp._model.settings import Weights
from tests.worlds import on_carrier, rough_world, smooth_world

TOOLS = Path(__file__).parents[2] / "tools"
NR = Carrier("nr", 40, 106, 30, 0.7, 1.5, 7, 5.98, 0.6, 3)


def test_the_referees_share_no_code_with_the_product():
    for name in "referee.py", "referee_lte.py", "referee_network.py":
        assert not re.search(r"(import|from) (distapp|quality)", (TOOLS / name).read_text())


def test_the_record_for_the_village_has_its_known_cost(tool, tmp_path):
    referee = tool("referee")
    bundle = referee.read_bundle(distapp.generate("village", tmp_path / "village.npz"), "traffic_erl")
    score = referee.score(bundle, referee.read_plan(TOOLS / "records" / "village-10-1-1.csv"))
    assert (score["feasible"], round(score["cost"], 2)) == (True, 45.66)


@pytest.mark.parametrize("carrier", [None, Carrier(), NR], ids=["gsm", "lte", "nr"])
def test_the_referee_confirms_right_scores_and_no_others(tool, tmp_path, monkeypatch, carrier):
    confirm, verdicts = tool("quality_confirm"), set()
    monkeypatch.setattr(tool("referee"), "BAND_POINTS", 50)
    for seed in range(8):
        rng, world = np.random.default_rng(seed), rough_world(seed)
        world.traffic_erl *= 0.1
        world.loss_db += 9
        if carrier:
            world.radio, world.threshold_dbm = Radio.on_carrier(carrier), world.threshold_dbm - 22
        cover_target = (1.0, 0.6)[seed % 2]
        problem = make_problem(world.instance(), cover_target=cover_target, weights=Weights(2, 3, 5))
        plan = tuple(
            Antenna(site, "LD", int(rng.integers(42, 50)), int(rng.integers(360)), int(rng.integers(5)))
            for site in world.sites.ids[1:] * 2
        )
        write_plan(tmp_path / "plan.csv", plan)
        score = evaluate(problem, plan).score
        theirs = confirm.referee_score(problem, tmp_path / "plan.csv", tmp_path / f"{seed}.npy")
        assert confirm.can_referee(problem)
        assert confirm.disagreements(problem, score, theirs) == {}
        assert (np.load(tmp_path / f"{seed}.npy").sum(), theirs["sites"]) == (problem.reachable.sum(), 8)
        for key in ("highest_load", "highest_coupled_load", "sinr_db_5_50_95") if carrier else ():
            assert getattr(score, key) == pytest.approx(theirs[key], rel=1e-3)
        wrong = replace(score, feasible=not score.feasible, cost=1.01 * score.cost)
        assert confirm.disagreements(problem, wrong, theirs).keys() == {"feasible", "cost"}
        verdicts.add(score.feasible)
    assert verdicts == {True, False}


def test_other_antennas_are_beyond_the_referees(tool):
    world = smooth_world()
    world.radio = Radio(tuple(replace(kind, capacity_uerl=10**6) for kind in world.radio.types))
    assert not tool("quality_confirm").can_referee(make_problem(world.instance()))


def random_cells(rng, sites, carriers):
    """In any order, so that ties fall differently on each carrier."""
    cells = []
    for site in rng.choice(sites, 6, replace=False).tolist():
        for sector in rng.choice(list("abcd"), rng.integers(1, 4), replace=False).tolist():
            hardware = rng.choice(["LD", "SD"]).item(), int(rng.choice([0, 200])), int(rng.choice([0, 0, 3]))
            for carrier in rng.choice(carriers, rng.integers(1, 4), replace=False).tolist():
                power, tilt = int(rng.choice([43, 49])), int(rng.choice([1, 6]))
                named = {"carrier": carrier, "sector": sector, "mechanical_tilt_deg": hardware[2]}
                cells.append(Antenna(site, hardware[0], power, hardware[1], tilt, **named))
    return tuple(cells[index] for index in rng.permutation(len(cells)))


@pytest.mark.parametrize("seed", range(6))
def test_random_plans_of_three_carriers_score_as_the_referee_says(tool, tmp_path, seed):
    referee, rng, world = tool("referee_network"), np.random.default_rng(seed), on_carrier(smooth_world(seed))
    settings = json.loads((TOOLS / "records" / "three_carriers.json").read_text())
    settings["prices"]["kept_site"] = 1234.5
    (tmp_path / "settings.json").write_text(json.dumps(settings))
    np.savez(
        tmp_path / "world.npz",
        mesh_m=world.grid.mesh_m,
        origin=(world.grid.west_m, world.grid.north_m),
        site_id=world.sites.ids,
        site_x=world.sites.x_m,
        site_y=world.sites.y_m,
        traffic_mbps=world.traffic_erl,
        **{name: getattr(world, name) for name in ("threshold_dbm", "loss_db", "elevation_deg")},
    )
    for name in "plan.csv", "existing.csv":
        write_plan(tmp_path / name, random_cells(rng, world.sites.ids[:8], list(settings["carriers"])))
    existing = [tmp_path / "existing.csv"] * (seed % 2)
    given = {"config": tmp_path / "settings.json", "overrides": [f"existing={path}" for path in existing]}
    ours = distapp.evaluate(tmp_path / "world.npz", tmp_path / "plan.csv", **given).to_dict()
    bundle, plan = dict(np.load(tmp_path / "world.npz")), referee.read_plan(tmp_path / "plan.csv")
    theirs = referee.score(bundle, plan, settings, *map(referee.read_plan, existing))
    assert ours["price"] == theirs["price"]
    assert {key: ours[key] for key in theirs} == pytest.approx(theirs, rel=1e-4)
