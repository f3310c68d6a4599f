"""Several carriers on shared sectors, with prices, a network on air and a focus area."""

from dataclasses import replace

import numpy as np
import pytest

from distapp._engine.commit import commit
from distapp._engine.draft import Draft
from distapp._engine.journal import mark, roll_back, unmark
from distapp._engine.network import Network
from distapp._engine.scoring import evaluate, make_problem
from distapp._engine.shape import try_shape
from distapp._engine.totals import cost, cost_change_without_shape, shape_cost_change
from distapp._engine.trial import try_change
from distapp._model.bill import bill
from distapp._model.layout import to_plan
from distapp._model.problem import Rules
from distapp._model.settings import RETUNE_ACTIONS, Prices, RetuneSettings
from distapp._radio.interface import BEST, THRESHOLD
from tests import reference
from tests.engine.test_network import random_change, wander
from tests.worlds import on_carrier, on_carriers, rough_world, smooth_world, with_heights

PRICES = Prices(site=1.4, kept_site=0.11, sector=0.04, visit=0.025, remote_change=0.0005)
ANY_CHANGE = RetuneSettings(list(RETUNE_ACTIONS), 1000, 90, 180, 100)


def random_plan(problem, rng, steps=80):
    network = Network(problem)
    wander(rng, network.state, steps)
    return to_plan(problem.instance, network.layout())


def world_and_problem(seed):
    world, rng = rough_world(seed, odd_radio=seed % 2), np.random.default_rng(seed)
    world = with_heights(world, seed) if seed % 4 == 1 else world
    world = {10: world, 11: on_carrier(world, seed)}.get(seed) or on_carriers(world, seed)
    problem = make_problem(world.instance(), cover_target=0.8, traffic_cover_target=0.9)
    rules = Rules(random_plan(problem, rng), most_lost_share=0.02) if seed % 3 else Rules()
    return world, replace(problem, rules=rules, prices=PRICES if seed % 5 else None), rng


@pytest.mark.parametrize("seed", range(12))
def test_incremental_equals_fresh_equals_reference(seed):
    world, problem, rng = world_and_problem(seed)
    network, existing = Network(problem), problem.rules.existing or ()
    network.load_plan(existing)
    for move, steps in enumerate((0, 3, 10, 40, 40, 40)):
        before = network.layout().tolist(), network.score()
        mark(network.state)
        wander(rng, network.state, steps)
        if move % 2:
            roll_back(network.state)
            assert (network.layout().tolist(), network.score()) == before
            wander(rng, network.state, steps)
        unmark(network.state)
        plan, fresh = to_plan(problem.instance, network.layout(), existing), reference.afresh(network)
        assert network.score() == fresh.score()
        assert (network.state.load == fresh.state.load).all()
        assert (network.state.hole_lanes == fresh.state.hole_lanes).all()
        full = evaluate(problem, plan)
        assert network.coverage().score == full.score
        reference.assert_legal(problem, plan)
        reference.assert_score(world, problem, plan, full.score)
        assert sum(item.price for item in bill(problem, plan)) == pytest.approx(full.score.price or 0)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_trial_foretells_the_cost_and_the_holes(seed):
    _, problem, rng = world_and_problem(seed)
    network = Network(problem)
    state = network.state
    state.hole_step_cdb, state.hole_weight = 70, rng.random(state.tiles)

    def holes():
        level = network.by_layer(BEST).max(axis=0)
        shortfall = (network.by_layer(THRESHOLD)[0].astype(int) - level) * problem.reachable
        return np.where(shortfall > 0, shortfall + 70, 0).sum(axis=1) @ state.hole_weight

    for _ in range(150):
        try_change(state, *random_change(rng, state))
        try_shape(state)
        foretold = cost(state) + cost_change_without_shape(state) + shape_cost_change(state)
        foretold_holes = holes() + state.trial.d_holes
        commit(state)
        assert (cost(state), holes()) == pytest.approx((foretold, foretold_holes), abs=1e-6)


@pytest.mark.parametrize("seed", [1, 2, 10, 11])
def test_the_loss_counts_only_the_focus_area(seed):
    world, problem, rng = world_and_problem(seed)
    focus = problem.instance.points.service & (rng.random(problem.reachable.shape) < 0.5)
    problem = replace(problem, focus=focus, rules=replace(problem.rules, retune=ANY_CHANGE))
    network = Network(problem)
    wander(rng, network.state, 120)
    plan = to_plan(problem.instance, network.layout(), problem.rules.existing)
    score = evaluate(problem, plan).score
    assert (network.score().loss, network.score().overloaded) == (score.loss, score.overloaded)
    reference.assert_score(world, problem, plan, score)


def test_loading_reaches_any_network_from_any_other():
    _, problem, rng = world_and_problem(2)
    network, other = Network(problem), Network(problem)
    for steps in 80, 5, 5, 20, 40:
        wander(rng, other.state, steps)
        network.load(other.layout())
        assert (network.genes().tolist(), network.score()) == (other.genes().tolist(), other.score())


def test_a_matched_draft_scores_as_the_exact_network():
    problem = make_problem(on_carriers(smooth_world(rows=48, cols=48, sites=30), 1).instance())
    exact = Network(problem)
    wander(np.random.default_rng(1), exact.state, 300)
    draft = Draft(exact)
    draft.match((900,) * exact.state.layers)
    assert draft.state.rows_used < exact.state.rows_used
    assert draft.score() == exact.score()
