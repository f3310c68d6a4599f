"""A re-tune's work list, and what it says of the overload that is left."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest

from distapp._analysis import rollout
from distapp._analysis.overload_left import overload_left
from distapp._analysis.robustness import losses_under_draws
from distapp._analysis.work_list import work_list
from distapp._engine.scoring import evaluate, make_problem
from distapp._formats.changes_csv import write_changes
from distapp._model.plan import Antenna
from distapp._model.problem import AppliedMargins, Rules
from distapp._model.sectors import with_sector_names
from distapp._model.settings import RETUNE_ACTIONS, Margins, Prices, RetuneSettings
from tests.engine.test_carriers import random_plan
from tests.retune_rules import assert_retune_rules
from tests.retunes import prefixes, retuned
from tests.worlds import on_carrier, on_carriers, smooth_world

PRICES = Prices(site=1.4, sector=0.04, visit=0.025, remote_change=0.0005)


def random_retune(seed):
    """Every third has a focus area, and odd seeds may do anything within a budget."""
    world, rng = smooth_world(seed, 16, 16, 9, erlang=500, mesh_m=600), np.random.default_rng(seed)
    world = (world, on_carrier(world), on_carriers(world, seed), on_carriers(world, seed))[seed // 2 % 4]
    problem = make_problem(world.instance(), prices=PRICES, traffic_growth=2 if world.radio.carrier else 1)
    existing = random_plan(replace(problem, rules=Rules(min_sector_angle_deg=40)), rng, 120)
    retune = RetuneSettings(list(RETUNE_ACTIONS[: 10 if seed % 2 else 3]), most_sectors=8)
    rules = Rules(existing, budget=2.0, min_sector_angle_deg=40, most_lost_share=0.002, retune=retune)
    focus = problem.instance.points.service & (problem.instance.points.col < 10) if seed % 3 == 0 else None
    problem = replace(problem, rules=rules, focus=focus)
    return world, problem, retuned(problem, rng, 300, 0.3 * (seed % 2))


@pytest.mark.parametrize("seed", range(16))
def test_the_list_may_be_cut_after_any_step(seed, monkeypatch):
    if seed % 5 == 4:
        monkeypatch.setattr(rollout, "MOST_TRIALS", 1)
    world, problem, plan = random_retune(seed)
    changes, before = work_list(problem, plan), evaluate(problem, problem.rules.existing).score
    for step, done in prefixes(problem.rules.existing, changes):
        assert_retune_rules(world, problem, done)
        score, change = evaluate(problem, done).score, step[0]
        assert change.gain > 0
        assert (change.gain, change.price) == pytest.approx(
            (before.loss - score.loss, score.price - before.price)
        )
        assert (change.score.loss, change.score.cover) == pytest.approx((score.loss, score.cover))
        before = score
    assert set(done) == set(plan)


def two_cells(erlang, **retune):
    """Two sites share even demand."""
    world = smooth_world(rows=8, cols=16, sites=3, erlang=erlang)
    east_m = world.grid.x_m(np.arange(16)) - world.grid.west_m
    world.sites.x_m[:], world.sites.y_m[:] = world.grid.west_m + np.array([0, 6400, 3200]), world.grid.y_m(4)
    world.loss_db[:] = 100 + np.abs(east_m - np.array([0, 6400, 3200])[:, None, None]) / 400
    world.elevation_deg[:], world.traffic_erl[:] = 0, erlang / 128
    existing = Antenna("S0", "OD", 48, name="West"), Antenna("S1", "OD", 40, name="East")
    rules = Rules(with_sector_names(existing), most_lost_share=0, retune=RetuneSettings(**retune))
    return world, make_problem(world.instance(), rules=rules, prices=PRICES)


def test_a_step_says_what_it_mends_and_costs(tmp_path):
    _, problem = two_cells(64, actions=["power"], most_power_db=9)
    west, east = problem.rules.existing
    write_changes(
        tmp_path / "c.csv", work_list(problem, (replace(west, power_dbm=40), east)), problem.instance
    )
    (row,) = csv.DictReader((tmp_path / "c.csv").read_text("utf-8-sig").splitlines())
    # West serves 12 of the 16 columns and then 8, and carries 43 Erlang at most.
    assert set(row["mends"].split("; ")) == {"load of West from 112% to 74%", "5 Erlang more carried"}
    assert [row[name] for name in ("cell", "work", "price", "total_price")] == [
        "West",
        "remote",
        *["0.0005"] * 2,
    ]
    assert (float(row["gain"]), float(row["loss"])) == (1000 * 5 / 64, 0)


def test_changes_that_only_gain_together_share_a_step():
    """Either alone leaves the border between the same two columns."""
    _, problem = two_cells(64, actions=["power"])
    west, east = problem.rules.existing
    plan = replace(west, power_dbm=47), replace(east, power_dbm=41)
    halves = (plan[0], east), (west, plan[1])
    start, *alone, both = (evaluate(problem, each).score.loss for each in ((west, east), *halves, plan))
    assert alone == [start, start]
    assert [(change.step, change.gain) for change in work_list(problem, plan)] == [(1, start - both)] * 2


def test_a_step_says_in_what_share_of_the_draws_it_helps():
    _, problem, plan = random_retune(2)
    assert {change.helps_share for change in work_list(problem, plan)} == {None}
    margins = AppliedMargins(
        Margins(shadowing_db=8, draws=6), 1, 0, problem.instance.radio, problem.reachable
    )
    problem, last = replace(problem, margins=margins), problem.rules.existing
    changes = work_list(problem, plan)
    for step, done in prefixes(last, changes):
        before, after = losses_under_draws(problem, [last, done]).T
        assert step[0].helps_share == (after < before).mean()
        last = done
    assert len({change.helps_share for change in changes}) > 1


def test_the_cheapest_cure_of_what_is_left_names_its_settings():
    _, problem = two_cells(80, most_sectors=0)
    problem = replace(problem, rules=replace(problem.rules, budget=0.0))
    (left,) = overload_left(problem, problem.rules.existing)
    assert left.message.startswith(
        "West is left at a load of 140%, over 100%. The cheapest cure found costs 0.0005"
    )
    assert "93%: set the power of West to 40 dBm. That" in left.message
    assert left.message.endswith(
        "power in retune.actions, retune.most_sectors=1, retune.most_power_db=8, budget=0.0005."
    )


def test_locks_hold_in_a_cure():
    _, problem = two_cells(80)
    existing = tuple(replace(cell, locked=frozenset({"site"})) for cell in problem.rules.existing)
    problem = replace(problem, rules=replace(problem.rules, existing=existing))
    (left,) = overload_left(problem, existing)
    load, power = re.search(
        r"costs 1.44 and brings it to (\d+)%: build site S2 .* at (\d+) dBm", left.message
    ).groups()
    assert left.message.endswith("That needs add_site in retune.actions.")
    loads = evaluate(problem, (*existing, Antenna("S2", "OD", int(power)))).cell_load
    assert (round(100 * loads[0]), loads.max() <= 1) == (int(load), True)
    walled = replace(problem, rules=replace(problem.rules, forbidden_sites=frozenset({2})))
    assert "No further tilt" in overload_left(walled, existing)[0].message


def test_nothing_is_left_without_overload():
    _, problem = two_cells(40)
    assert overload_left(problem, problem.rules.existing) == ()
