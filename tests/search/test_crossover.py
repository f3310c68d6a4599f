"""What the default strategy's islands send each other, and what they make of it."""

from dataclasses import replace

import numpy as np
import pytest

from distapp._engine.gene import to_genes
from distapp._engine.network import Network
from distapp._engine.scoring import make_problem
from distapp._model.plan import Antenna, to_layout, to_plan
from distapp._model.problem import Rules
from distapp._model.settings import Settings
from distapp._search.anneal import strategy
from distapp._search.anneal.crossover import cross
from distapp._search.anneal.params import AnnealParams
from distapp._search.epoch import Epoch
from distapp._search.searcher import Searcher
from tests.worlds import smooth_world

PARAMS = AnnealParams()

EPOCHS, EPOCH_STEPS = 20, 10_000


@pytest.fixture(scope="module")
def problem():
    return make_problem(smooth_world(rows=40, cols=40, sites=50, erlang=1_500).instance())


def after(problem, epochs, island, islands=2):
    searcher = Searcher(problem, Settings(), island, islands)
    for number in range(epochs):
        report = searcher.advance(Epoch(EPOCH_STEPS, None, (number / EPOCHS, (number + 1) / EPOCHS)))
    return searcher, report


def welcome(searcher, migrant):
    return searcher.advance(Epoch(0, None, None, (migrant,)))


def test_a_hot_island_sends_the_network_at_hand_and_a_cool_one_its_best(problem):
    searcher, hot = after(problem, 8, 0)
    assert hot.best.score.feasible
    assert hot.emigrant.score == searcher._strategy.network.score() != hot.best.score
    cool = after(problem, EPOCHS, 0)[1]
    np.testing.assert_array_equal(cool.emigrant.layout, cool.best.layout)


def test_a_hot_island_tries_patches_of_a_better_network_and_does_not_adopt_it(problem):
    better = after(problem, EPOCHS, 1)[1].best
    searcher, before = after(problem, 8, 0)
    assert better.score.cost < before.best.score.cost
    report = welcome(searcher, better)
    assert report.operators["graft"].tries > before.operators["graft"].tries == 0
    assert report.best.score != better.score


@pytest.mark.parametrize(("dearer", "adopted"), [(0.9, True), (1.1, False)])
def test_a_cool_island_adopts_only_a_network_that_leads(problem, dearer, adopted):
    searcher, before = after(problem, 19, 0)
    migrant = after(problem, EPOCHS, 1)[1].best
    claimed = replace(migrant, score=replace(migrant.score, cost=dearer * before.best.score.cost))
    welcome(searcher, claimed)
    assert (searcher._strategy.network.score() == migrant.score) == adopted


@pytest.mark.parametrize("epoch_steps", [500, 10_000])
def test_patches_are_allowed_a_share_of_the_last_epochs_steps(problem, epoch_steps, monkeypatch):
    migrant, allowed = after(problem, 8, 1)[1].emigrant, []
    searcher, before = after(problem, 8, 0)
    taken = searcher.advance(Epoch(epoch_steps, None, (0.4, 0.41))).steps - before.steps
    monkeypatch.setattr(
        strategy, "cross", lambda params, annealer, network, donor, steps: allowed.append(steps)
    )
    welcome(searcher, migrant)
    assert allowed == [pytest.approx(0.04 * taken, abs=1)]


@pytest.mark.parametrize("steps", [20, 5_000])
def test_patches_use_up_their_allowance_and_overrun_it_by_one_patch_at_most(problem, steps):
    donor = to_genes(after(problem, 8, 1)[1].emigrant.layout)
    island = after(problem, 8, 0)[0]._strategy
    before = island.steps
    cross(PARAMS.migration, island.annealer, island.network, donor, steps)
    longest_patch = 1_240 + 2 * 7 * 3 + 20  # the repair, seven sites cleared and filled, and the try itself
    assert steps <= island.steps - before < steps + longest_patch


@pytest.mark.parametrize("rule", ["none", "required", "locked"])
def test_a_better_patch_is_taken_even_where_the_rules_keep_an_antenna(rule):
    world = smooth_world(rows=12, cols=12, sites=3, erlang=20)
    sector = world.radio.types[2].name
    locked = frozenset({"azimuth_deg"} if rule == "locked" else ())
    weak, strong = (Antenna("S0", sector, power_dbm, 90, 0, locked) for power_dbm in (26, 55))
    rules = {"none": Rules(), "required": Rules(required_sites=frozenset({0})), "locked": Rules((weak,))}
    problem = make_problem(world.instance(), rules=rules[rule])
    network = Network(problem)
    network.load(to_layout(problem.instance, (weak,)))
    annealer = strategy.AnnealStrategy(network, Settings(), 0, 1).annealer
    annealer.state.hole_weight[:] = 1.0
    assert cross(PARAMS.migration, annealer, network, to_genes(to_layout(problem.instance, (strong,))), 1)
    assert [antenna.power_dbm for antenna in to_plan(problem.instance, network.layout())] == [55]
