"""The default strategy."""

import math
from dataclasses import replace

import numpy as np
import pytest

from distapp._engine.network import Network
from distapp._engine.scoring import make_problem
from distapp._engine.state import UNLIMITED
from distapp._jit.rng import seeded
from distapp._model.grid import LANES
from distapp._model.layout import to_layout, to_plan
from distapp._model.outcome import Candidate
from distapp._model.plan import Antenna
from distapp._model.problem import Rules
from distapp._model.settings import Prices, Settings, Weights
from distapp._radio.interface import SERVER
from distapp._search.anneal.local_repair import is_worth_repair
from distapp._search.anneal.loop import anneal
from distapp._search.anneal.opening import busy_point, holes_in_reach
from distapp._search.anneal.operators import OPERATORS
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.resize import resize
from distapp._search.anneal.setup import make_annealer
from distapp._search.anneal.strategy import AnnealStrategy
from distapp._search.epoch import Epoch
from distapp._search.searcher import Searcher, finish
from distapp._search.start import load_least_legal
from tests import reference
from tests.search.rules import random_rules
from tests.worlds import on_carrier, on_carriers, rough_world, smooth_world, tiltable, with_heights

PARAMS = AnnealParams()


def plan_of(network):
    return to_plan(network.problem.instance, network.layout(), network.problem.rules.existing or ())


def started(problem, island=0):
    network = Network(problem)
    load_least_legal(network)
    return AnnealStrategy(network, Settings(), island, 1)


def searched(problem, steps, settings=None):
    return finish(
        problem, Searcher(problem, settings or Settings(), 0, 1).advance(Epoch(steps, None, (0, 1))).best
    )


def test_every_operator_keeps_the_score_exact_and_the_rules_whole():
    successes = np.zeros(len(OPERATORS))
    for seed in range(15):
        rng, world = np.random.default_rng(seed), rough_world(seed, odd_radio=seed % 3 == 0)
        world = (
            tiltable(on_carriers(world, seed))
            if seed >= 11
            else on_carrier(world, seed)
            if seed >= 8
            else world
        )
        world = with_heights(world, seed) if seed % 4 in (1, 2) else world
        rules = random_rules(rng, world) if seed % 2 else Rules(min_site_distance_m=2000.0 * (seed % 4))
        problem = make_problem(world.instance(), cover_target=(1, 0.9)[seed % 4 == 0], rules=rules)
        problem = replace(problem, prices=Prices(1, 0.1, 0.03, 0.02, 0.001)) if seed >= 12 else problem
        strategy = started(problem)
        network, annealer = strategy.network, strategy.search.annealer
        for turn in range(60):
            strategy.run(200, math.inf, turn / 60)
            reference.assert_legal(problem, plan_of(network))
            if not turn:
                continue
            resize(annealer, turn % 2 == 0, 2)
            reference.assert_legal(problem, plan_of(network))
            if turn % 10 == 5:
                annealer.site_move_temperature = 1e9  # so that even the rarely useful moves are kept
                anneal(annealer, 200)
                reference.assert_legal(problem, plan_of(network))
            successes += annealer.successes
            assert network.score() == reference.afresh(network).score()
            if turn % 20 == 1:
                reference.assert_score(world, problem, plan_of(network), network.score())
        best = strategy.best_candidate()
        reference.assert_score(
            world, problem, to_plan(problem.instance, best.layout, rules.existing or ()), best.score
        )
    assert [name for name, count in zip(OPERATORS, successes, strict=True) if not count] == []


@pytest.mark.parametrize("seed", range(4))
def test_holes_in_reach_match_a_plain_count(seed):
    world, cover_target = rough_world(seed, odd_radio=seed > 1), (1, 0.9)[seed % 2]
    problem = make_problem(world.instance(), cover_target=cover_target)
    annealer, links, points = (
        started(problem).search.annealer,
        problem.instance.links,
        problem.instance.points,
    )
    weight = np.random.default_rng(seed).uniform(1, 2, annealer.state.tiles)
    annealer.state.hole_weight[:] = weight
    best_level_cdb, expected = world.radio.best_level_cdb(), np.zeros(len(world.sites))
    for site in range(len(world.sites)):
        for link in range(links.mount_start[site], links.mount_start[site + 1]):
            tile, peak_cdb = links.tile[link], best_level_cdb[links.elevation_low_ddeg[link] % 3600]
            for lane in range(LANES):
                reached = peak_cdb - links.loss_cdb[link, lane] >= points.threshold_cdb[tile, lane]
                if reached and problem.reachable[tile, lane]:
                    expected[site] += weight[tile] if cover_target == 1 else 1
    assert expected.any()
    assert [holes_in_reach(annealer, site) for site in range(len(world.sites))] == pytest.approx(expected)


def test_with_no_heat_and_no_weights_the_cost_never_rises():
    problem = make_problem(smooth_world().instance())
    network = Network(problem)
    network.load(Searcher(problem, Settings(), 0, 1).advance(Epoch(5_000, None, None)).best.layout)
    annealer = make_annealer(network, PARAMS, seeded(0))
    annealer.penalties.rise = annealer.penalties.fall = annealer.penalties.weight_range = 1.0
    annealer.site_move_share, annealer.penalties.capacity_margin = 0.5, 0.1
    costs = []
    for _ in range(100):
        costs.append(network.score().cost)
        anneal(annealer, 10)
    assert np.diff(costs).max() < 1e-9 < costs[0] - costs[-1]


@pytest.mark.parametrize("stop", [0, 1, 7, 15, 19])
def test_a_resumed_search_ends_as_an_unbroken_one(stop):
    rules = Rules(required_sites=frozenset({2}), forbidden_sites=frozenset({3}), min_sector_angle_deg=60)
    problem = make_problem(smooth_world(erlang=500).instance(), cover_target=(1, 0.98)[stop % 2], rules=rules)
    migrant = Searcher(problem, Settings(), 1, 2).advance(Epoch(20_000, None, (0, 1))).best
    unbroken, broken = Searcher(problem, Settings(), 0, 2), Searcher(problem, Settings(), 0, 2)
    for number in range(20):
        if number == stop:
            state, broken = broken.state(), Searcher(problem, Settings(), 0, 2)
            broken.restore(state)
        epoch = Epoch(4_000, None, (number / 20, (number + 1) / 20), (migrant,))
        reports = unbroken.advance(epoch), broken.advance(epoch)
    assert reports[0].best.score.feasible
    assert reports[0].operators == reports[1].operators
    np.testing.assert_equal(broken.state(), unbroken.state())


@pytest.mark.parametrize("weights", [(10, 1, 1), (1, 10, 1), (1, 1, 10), (1, 0, 0), (0, 1, 1), (0, 0, 0)])
def test_any_weights_give_a_feasible_plan(weights):
    problem = make_problem(smooth_world().instance(), weights=Weights(*weights))
    assert searched(problem, 30_000)[1].feasible


def test_the_weights_unit_does_not_matter():
    problem = make_problem(smooth_world().instance())
    scaled = replace(problem, weights=Weights(*(1024 * weight for weight in (10, 1, 1))))
    usual, large = (searched(each, 60_000)[1] for each in (problem, scaled))
    assert large.cost / 1024 == pytest.approx(usual.cost, rel=0.02)


def test_dear_sites_are_avoided_unless_they_are_needed():
    world = smooth_world(sites=30)
    world.sites.cost[::2] = 20
    plan, score = searched(make_problem(world.instance()), 100_000)
    assert score.feasible
    assert score.site_cost == score.sites

    world.loss_db[1:, 0, 0], world.loss_db[0, 0, 0] = np.inf, 100
    plan, score = searched(make_problem(world.instance()), 100_000)
    assert score.feasible
    assert "S0" in {antenna.site for antenna in plan}


def test_too_few_sites_serve_as_much_as_they_can():
    problem = make_problem(smooth_world(erlang=600).instance(), rules=Rules(max_sites=2))
    score = searched(problem, 60_000)[1]
    assert (score.feasible, score.sites) == (False, 2)
    assert score.traffic_hold > 0.97 * 2 * 129 / 600


def test_a_longer_limit_starts_a_new_cycle():
    strategy = started(make_problem(smooth_world().instance()))
    for look in range(61):
        strategy.run(2_000, math.inf, look / 60)
    assert strategy.team.state.cycle.elapsed >= 1
    strategy.run(2_000, math.inf, 0.2)
    assert strategy.team.state.cycle.elapsed < 0.1


def test_a_restarted_island_takes_its_own_later_plan_whole():
    problem = make_problem(smooth_world().instance())
    later = Searcher(problem, Settings(), 0, 1).advance(Epoch(60_000, None, (0, 1))).best
    report = Searcher(problem, Settings(), 0, 1).advance(Epoch(1, None, None, (later,)))
    assert report.accepted == (True,)
    assert report.best.score.rank <= later.score.rank


def test_a_cycle_starts_with_fewer_sites_than_the_best_network_and_has_not_been_feasible():
    strategy = started(
        make_problem(
            smooth_world(rows=50, cols=50, sites=60, erlang=100.0).instance(), weights=Weights(1000, 1, 1)
        )
    )
    while not strategy.at_rest:
        strategy.run(2000, math.inf, None)
    sites = strategy.best.sites
    assert strategy.best.feasible
    strategy.run(1, math.inf, None)
    assert strategy.network.state.sites < sites
    assert strategy.team.state.feasible_site_cost == UNLIMITED


def test_a_cells_points_are_drawn_by_their_traffic():
    strategy = started(make_problem(smooth_world().instance()))
    strategy.run(1, math.inf, None)
    state = strategy.network.state
    slot = int(np.argmax(state.cell_traffic_micro[:-1]))
    drawn = np.bincount(
        [busy_point(strategy.search.annealer, slot) for _ in range(50_000)], None, state.tiles * LANES
    )
    expected = ((state.top[:, SERVER] == slot) * state.traffic_micro).ravel() / state.cell_traffic_micro[slot]
    assert np.abs(np.cumsum(drawn / drawn.sum() - expected)).max() < 0.01 and not drawn[expected == 0].any()


@pytest.mark.parametrize("scale", [1.0, 1e6])
def test_the_share_of_the_moves_with_the_least_gaps_is_repaired(scale):
    annealer = started(make_problem(smooth_world().instance())).search.annealer
    annealer.temperature, annealer.repaired_share = 1e-3, 0.3
    gaps, repaired = scale * np.random.default_rng(0).lognormal(0, 2, 4000), []
    for annealer.energy in gaps:
        repaired.append(is_worth_repair(annealer, 0.0))
    gaps, repaired = gaps[1000:], np.array(repaired[1000:])
    assert repaired.mean() == pytest.approx(0.3, abs=0.01)
    assert np.mean(repaired == (gaps < np.quantile(gaps, 0.3))) > 0.9


def test_an_expansion_closes_no_site_that_costs_less_to_keep_than_to_take_down():
    problem = make_problem(smooth_world(sites=30, erlang=1200).instance())
    existing = searched(problem, 60_000)[0]
    weak = (replace(existing[0], power_dbm=26), *existing[1:])
    shrunk = replace(problem, rules=Rules(weak), traffic_growth=0.9, weights=Weights(changes=3))
    plan, score = searched(shrunk, 30_000)
    assert score.feasible and score.changes <= len(existing) / 3
    assert {antenna.site for antenna in existing} <= {antenna.site for antenna in plan}


def test_the_last_touch_drops_the_cells_that_do_not_pay_for_themselves():
    world = on_carriers(smooth_world(rows=12, cols=12, sites=4, erlang=1.0), 3)
    problem = make_problem(world.instance(), cover_target=0.3, prices=Prices(site=0.1))
    plan = [Antenna("S0", "OD", 49, carrier=name) for name in world.radio.carrier_names]
    candidate = Candidate(to_layout(problem.instance, plan), None, 0)
    (dear, dear_score), (thin, score) = (finish(problem, candidate, on_front) for on_front in (True, False))
    assert (len(dear), len(thin), score.feasible) == (2, 1, True) and score.price < dear_score.price
