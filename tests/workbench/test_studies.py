import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import distapp
from distapp._engine import scoring
from distapp._formats.plan_csv import write_plan
from tests.workbench.networks import CARRIERS, PLAN, TWO_BANDS, write_inputs
from tests.worlds import on_carrier, smooth_world

OTHER = (replace(PLAN[0], downtilt_deg=12), *PLAN[1:9], distapp.Antenna("S9", "OD", 49))
WORLDS = pytest.mark.parametrize("world", [smooth_world(), on_carrier(smooth_world())], ids=["gsm", "lte"])


@WORLDS
def test_a_comparison_equals_two_fresh_evaluations(world, tmp_path):
    source, plan = write_inputs(tmp_path, world)
    found = distapp.compare(source, plan, OTHER)
    problem = scoring.make_problem(world.instance())
    was, now = (scoring.evaluate(problem, side).server >= 0 for side in (PLAN, OTHER))
    assert [found.before, found.after] == [distapp.evaluate(source, side).score for side in (PLAN, OTHER)]
    assert (found.added, found.changed, found.removed) == (1, 1, 6)
    assert (found.gained_points, found.lost_points) == ((now & ~was).sum(), (was & ~now).sum())
    assert found.lost_demand == problem.traffic_micro[was & ~now].sum() / 1e6 > 0
    worst, grid = found.patches[0], world.grid
    place = int((grid.north_m - worst.y_m) // grid.mesh_m), int((worst.x_m - grid.west_m) // grid.mesh_m)
    assert not worst.gained
    assert problem.instance.points.scatter(grid, was & ~now, False)[place]
    assert sum(patch.points for patch in found.patches if not patch.gained) == found.lost_points


@WORLDS
def test_each_outage_equals_a_fresh_evaluation_whatever_is_locked(world, tmp_path):
    plan = tuple(replace(antenna, locked=frozenset({"type"})) for antenna in PLAN)
    source, _ = write_inputs(tmp_path, world)
    found = distapp.outage(source, plan, overrides={"required_sites": ["S0"]})
    problem = scoring.make_problem(world.instance())
    assert sorted(outage.site for outage in found.sites) == ["S0", "S1", "S2", "S3", "S4"]
    for outage in found.sites:
        left = scoring.evaluate(problem, tuple(a for a in PLAN if a.site != outage.site)).score
        assert (outage.traffic_hold, outage.overloaded) == (left.traffic_hold, left.overloaded)
        lost_share = found.score.traffic_hold - left.traffic_hold
        assert outage.lost_demand == pytest.approx(lost_share * world.traffic_erl.sum(), abs=1e-3)
    assert (np.diff([outage.lost_demand for outage in found.sites]) <= 0).all()


def test_the_commands_write_their_files_and_replace_only_their_own(cli, tmp_path):
    world = smooth_world()
    world.sites = replace(world.sites, ids=(*world.sites.ids[:-1], "=1+1"))
    source, plan = write_inputs(tmp_path, world, (*PLAN, distapp.Antenna("=1+1", "OD", 40)))
    write_plan("other.csv", OTHER)
    ran = cli("compare", source, plan, "other.csv", "--json", "--out", "out")
    assert ran.json == json.loads((tmp_path / "out/comparison.json").read_text())
    assert (ran.code, ran.json["format_version"], ran.json["after"]["sites"]) == (0, 1, 4)
    assert "Cover lost: " in cli("compare", source, plan, "other.csv").out
    assert "Without each, in Erlang" in cli("outage", source, plan, "--out", "out").out
    with open("out/outage.csv") as file:
        assert "'=1+1" in [row["site"] for row in csv.DictReader(file)]
    assert all((tmp_path / f"out/{name}.png").stat().st_size > 10_000 for name in ("comparison", "outage"))

    assert "--overwrite" in cli("outage", source, plan, "--out", "out").err
    write_plan("out/outage.csv", OTHER)
    assert "is an input" in cli("outage", source, "out/outage.csv", "--out", "out", "--overwrite").err
    assert "outage.kept-1.csv" in cli("outage", source, plan, "--out", "out", "--overwrite").err
    assert cli("compare", source, plan, "missing.csv").code == 2


def test_an_empty_plan_has_no_outages(bundle):
    assert distapp.outage(bundle, ()).sites == ()
    assert distapp.compare(bundle, (), ()).patches == ()


def test_both_studies_on_several_carriers_with_prices(tmp_path):
    source, plan = write_inputs(tmp_path, on_carrier(smooth_world()), TWO_BANDS)
    settings = CARRIERS | {"existing": str(plan)}
    without = [cell for cell in TWO_BANDS if cell.site != "S1"]
    fresh = distapp.evaluate(source, without, overrides=settings).score
    found = distapp.compare(source, plan, without, overrides=settings)
    assert (found.after, found.removed, found.changed) == (fresh, 6, 0)
    assert f"{fresh.price:,.0f}" in found.summary()
    (outage,) = (own for own in distapp.outage(source, plan, overrides=settings).sites if own.site == "S1")
    assert (outage.antennas, outage.traffic_hold) == (6, fresh.traffic_hold)
    assert outage.uncovered_points == found.lost_points
