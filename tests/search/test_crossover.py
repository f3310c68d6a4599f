"""What the default strategy's islands send each other, and what they make of it."""

import numpy as np
import pytest

from distapp._engine.gene import to_genes
from distapp._engine.network import Network
from distapp._engine.scoring import make_problem
from distapp._jit.rng import seeded
from distapp._model.plan import Antenna, to_layout, to_plan
from distapp._model.problem import Rules
from distapp._model.settings import Settings
from distapp._search.anneal.crossover import cross
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.setup import make_annealer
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


def test_an_island_sends_its_best_feasible_network(problem):
    report = after(problem, 8, 0)[1]
    assert report.best.score.feasible
    np.testing.assert_array_equal(report.emigrant.layout, report.best.layout)


def test_a_better_network_becomes_the_best_and_gives_patches_and_a_worse_one_is_refused(problem):
    better, worse = after(problem, EPOCHS, 1)[1].best, after(problem, 2, 1)[1].best
    searcher, before = after(problem, 8, 0)
    assert better.score.rank < before.best.score.rank < worse.score.rank
    report = searcher.advance(Epoch(1000, None, (0.4, 0.41), (worse,)))
    assert report.accepted == (False,) and not report.operators["graft"].tries
    report = searcher.advance(Epoch(1000, None, (0.41, 0.42), (better,)))
    assert report.accepted == (True,) and report.operators["graft"].tries
    assert report.best.score.rank <= better.score.rank


@pytest.mark.parametrize("steps", [20, 5_000])
def test_patches_use_up_their_allowance_and_overrun_it_by_one_patch_at_most(problem, steps):
    donor = to_genes(after(problem, 8, 1)[1].emigrant.layout)
    island = after(problem, 8, 0)[0]._strategy.search
    before = island.annealer.steps
    cross(island.annealer, island.network, donor, steps, PARAMS.teams.most_patch_sites)
    longest_patch = (
        2 * 1_240 + 2 * 7 * 3 + 20
    )  # the repair and its repeats, seven sites cleared and filled, and the try itself
    assert steps <= island.annealer.steps - before < steps + longest_patch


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
    annealer = make_annealer(network, PARAMS, seeded(0))
    annealer.penalties.capacity_margin = 0.1
    annealer.state.hole_weight[:] = 1.0
    assert cross(annealer, network, to_genes(to_layout(problem.instance, (strong,))), 1, 6)
    assert [antenna.power_dbm for antenna in to_plan(problem.instance, network.layout())] == [55]
