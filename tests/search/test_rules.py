"""No strategy breaks a planner's rule, through migration and resuming."""

from dataclasses import replace

import numpy as np
import pytest

from distapp._engine.scoring import make_problem
from distapp._model.layout import to_plan
from distapp._model.problem import Rules
from distapp._model.settings import Search, Settings
from distapp._search.epoch import Epoch
from distapp._search.searcher import Searcher, finish
from tests import reference
from tests.search.rules import random_rules
from tests.worlds import on_carrier, smooth_world, with_heights

STRATEGIES = pytest.mark.parametrize(
    ("settings", "steps"),
    [(Settings(), 4_000), (Settings(search=Search("paper")), 25)],
    ids=["default", "paper"],
)


@STRATEGIES
@pytest.mark.parametrize("seed", range(6))
def test_the_rules_hold_through_migration_and_resuming(settings, steps, seed):
    world = smooth_world(seed, rows=16, cols=20, erlang=200)
    world = on_carrier(world) if seed % 3 == 0 else world
    world = with_heights(world, seed) if seed % 2 else world
    problem = make_problem(world.instance(), rules=random_rules(np.random.default_rng(seed), world))
    states, mail = {}, ()
    for number in range(20):
        island = number % 2
        searcher = Searcher(problem, settings, island, 2)
        if island in states:
            searcher.restore(states[island])
        report = searcher.advance(Epoch(steps, None, (number // 2 / 10, (number // 2 + 1) / 10), mail))
        states[island], mail = searcher.state(), (report.best,)
        for candidate in report.best, *report.finds:
            reference.assert_legal(problem, to_plan(problem.instance, candidate.layout))
    plan, score = finish(problem, report.best)
    reference.assert_legal(problem, plan)
    reference.assert_score(world, problem, plan, score)


@STRATEGIES
def test_a_feasible_existing_plan_is_kept_when_changes_are_dear(settings, steps):
    def searched(problem):
        return finish(problem, Searcher(problem, settings, 0, 1).advance(Epoch(8 * steps, None, (0, 1))).best)

    problem = make_problem(smooth_world().instance())
    existing, score = searched(problem)
    assert score.feasible
    problem = replace(problem, rules=Rules(existing), weights=replace(problem.weights, changes=1e4))
    assert searched(problem)[0] == existing
