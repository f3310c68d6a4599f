from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from distapp._analysis.work_list import work_list
from distapp._engine.scoring import evaluate, make_problem
from distapp._model.layout import to_layout, to_plan
from distapp._model.outcome import Candidate
from distapp._model.plan import Antenna
from distapp._model.problem import Rules
from distapp._model.sectors import with_sector_names
from distapp._model.settings import RETUNE_ACTIONS, Prices, RetuneSettings, Search, Settings
from distapp._search.epoch import Epoch
from distapp._search.searcher import Searcher, finish
from tests import reference
from tests.retune_rules import assert_retune_rules
from tests.worlds import on_carrier, on_carriers, smooth_world, with_heights

SETTINGS = Settings(search=Search("retune"))


def on_air(world, rng, sites=5):
    plan = []
    for site, azimuth in product(range(sites), (0, 180)):
        height = float(world.sites.height_m[site]) if len(world.sites.mounts_of[site]) > 1 else None
        for carrier in world.radio.carrier_names[: rng.integers(1, 3)]:
            locked = frozenset(
                rng.choice(["power_dbm", "azimuth_deg", "sector"], int(rng.random() < 0.2)).tolist()
            )
            plan.append(
                Antenna(f"S{site}", "SD", 43, azimuth, int(rng.integers(8)), locked, height, carrier=carrier)
            )
    return with_sector_names(tuple(plan))


def random_retune(seed):
    rng, world = (
        np.random.default_rng(seed),
        with_heights(smooth_world(seed, rows=20, cols=20, sites=9), seed),
    )
    world = (world, on_carrier(world), on_carriers(world, seed))[min(seed % 4, 2)]
    actions = [action for action in RETUNE_ACTIONS if rng.random() < 0.5] or ["azimuth"]
    retune = RetuneSettings(actions, int(rng.integers(1, 6)), 2, 25, 2)
    rules = Rules(on_air(world, rng), min_sector_angle_deg=60, most_lost_share=0.001, retune=retune)
    problem = make_problem(world.instance(), rules=rules, traffic_growth=float(rng.choice([1, 3])))
    if seed % 3:
        rules = replace(rules, budget=0.3 if seed % 3 == 1 else None)
        problem = replace(problem, prices=Prices(1, 0, 0.04, 0.1, 0.01), rules=rules)
    if seed % 5 == 4:
        points = problem.instance.points
        problem = replace(
            problem, focus=points.service & (points.col < 12), focus_sites=frozenset({0, 1, 2, 7})
        )
    return world, problem


def plan_of(problem, candidate):
    return to_plan(problem.instance, candidate.layout, problem.rules.existing)


def searched(problem, steps):
    return Searcher(problem, SETTINGS, 0, 1).advance(Epoch(steps, None, (0, 1))).best


@pytest.mark.parametrize("seed", range(16))
def test_every_list_and_each_prefix_of_the_last_keep_the_rules(seed):
    world, problem = random_retune(seed)
    searcher, losses = (
        Searcher(problem, SETTINGS, 0, 1),
        [evaluate(problem, problem.rules.existing).score.loss],
    )
    for part in range(4):
        best = searcher.advance(Epoch(2500, None, (part / 4, (part + 1) / 4))).best
        assert_retune_rules(world, problem, plan_of(problem, best))
        losses.append(best.score.loss)
    plan, score = finish(problem, best)
    assert_retune_rules(world, problem, plan)
    assert losses == sorted(losses, reverse=True) and losses[-1] < losses[0]
    assert score.loss == pytest.approx(reference.score(world, problem, plan)[0]["loss"], abs=0.02)

    changes, cells = work_list(problem, plan), list(problem.rules.existing)
    for step in sorted({change.step for change in changes}):
        for change in (change for change in changes if change.step == step):
            cells += [None] * (change.before is None)
            cells[change.row_before - 1 if change.before else -1] = change.after
        assert_retune_rules(world, problem, tuple(filter(None, cells)))


def test_it_finds_the_best_pair_of_tilts():
    world = on_carrier(smooth_world(3, rows=20, cols=20, sites=9))
    existing = tuple(Antenna(f"S{site}", "SD", 43, 110 * site, 4) for site in range(4))
    retune = RetuneSettings(["electrical_tilt"], most_sectors=2, most_tilt_deg=1)
    problem = make_problem(
        world.instance(), rules=Rules(existing, most_lost_share=1, retune=retune), traffic_growth=0.01
    )
    plans = [
        tuple(replace(cell, downtilt_deg=4 + step) for cell, step in zip(existing, steps, strict=True))
        for steps in product((-1, 0, 1), repeat=4)
        if steps.count(0) >= 2
    ]
    assert searched(problem, 5000).score.loss == min(evaluate(problem, plan).score.loss for plan in plans)


def test_a_restored_search_carries_on_to_the_same_list():
    _, problem = random_retune(2)
    whole, resumed = Searcher(problem, SETTINGS, 0, 1), Searcher(problem, SETTINGS, 0, 1)
    whole.advance(Epoch(3000, None, (0, 0.3)))
    resumed.restore(whole.state())
    one, other = (each.advance(Epoch(7000, None, (0.3, 1))) for each in (whole, resumed))
    assert (one.best.layout.tolist(), one.evaluations) == (other.best.layout.tolist(), other.evaluations)


def test_a_better_list_from_another_island_is_taken():
    _, problem = random_retune(1)
    migrant = searched(problem, 10_000)
    report = Searcher(problem, SETTINGS, 1, 2).advance(Epoch(1, None, None, (migrant,)))
    assert report.accepted == (True,) and report.best.score.loss <= migrant.score.loss


def test_a_change_that_gains_nothing_is_left_off_the_list():
    _, problem = random_retune(1)
    existing = (*problem.rules.existing, Antenna("S8", "SD", 26, 0, 15))
    retune = RetuneSettings(["electrical_tilt", "azimuth"], most_sectors=3)
    problem = replace(problem, rules=replace(problem.rules, existing=existing, retune=retune, budget=None))
    useful = finish(problem, searched(problem, 5000))[0]
    padded = to_layout(problem.instance, (*useful[:-1], replace(existing[-1], azimuth_deg=1)), existing)
    assert useful != existing and useful[-1] == existing[-1]
    assert finish(problem, Candidate(padded, None, 0))[0] == useful
