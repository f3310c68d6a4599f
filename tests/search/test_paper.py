from dataclasses import replace

import numpy as np
import pytest

from distapp._engine.network import Network
from distapp._engine.record import blank_record
from distapp._engine.scoring import evaluate, make_problem
from distapp._jit.rng import seeded
from distapp._model.layout import to_layout, to_plan
from distapp._model.plan import Antenna
from distapp._model.problem import Rules
from distapp._model.settings import Search, Settings
from distapp._search.epoch import Epoch
from distapp._search.paper.climb import apply_climb, irregularity, minimize_power
from distapp._search.paper.generations import evolve
from distapp._search.paper.placement import place_initial, placement_probability
from distapp._search.paper.repair import apply_repair, dissipate_traffic, hard_cost
from distapp._search.paper.run import OPERATORS, REPAIRS, make_run
from distapp._search.searcher import Searcher, finish
from distapp._search.start import load_least_legal
from tests import reference
from tests.search.rules import random_rules
from tests.worlds import rough_world, smooth_world

PAPER = Settings(search=Search("paper"))


def started(problem, plan=None, seed=0):
    network = Network(problem)
    if plan is None:
        load_least_legal(network)
    else:
        network.load(to_layout(problem.instance, plan))
    return network, make_run(network, seeded(seed), blank_record(network.state))


def plan_of(network):
    return to_plan(network.problem.instance, network.layout())


def test_every_operator_keeps_the_score_exact_and_the_rules_whole():
    effective = set()
    for seed in range(10):
        rng, world = np.random.default_rng(seed), rough_world(seed, odd_radio=seed % 3 == 0)
        rules = random_rules(rng, world) if seed % 2 else Rules()
        problem = make_problem(world.instance(), cover_target=(1, 0.9)[seed % 4 == 0], rules=rules)
        network, run = started(problem, seed=seed)
        for _ in range(4):
            for operator in rng.integers(len(OPERATORS), size=70).tolist():
                before = plan_of(network)
                if operator < REPAIRS:
                    apply_repair(run, operator)
                else:
                    apply_climb(run, operator - REPAIRS)
                reference.assert_legal(problem, plan_of(network))
                effective |= {OPERATORS[operator]} if plan_of(network) != before else set()
                evolve(run, int(rng.integers(3)))
                reference.assert_legal(problem, plan_of(network))
            assert network.score() == evaluate(problem, plan_of(network)).score
            reference.assert_score(world, problem, plan_of(network), network.score())
    assert effective == set(OPERATORS)


def test_the_hard_cost_never_rises_and_then_the_soft_cost_never_does():
    network, run = started(make_problem(smooth_world().instance()))
    costs = []
    for _ in range(400):
        score = network.score()
        assert hard_cost(network.state) == pytest.approx(1 - score.traffic_hold + score.uncovered)
        costs.append((hard_cost(network.state), score.cost if score.feasible else np.inf))
        evolve(run, 1)
    feasible = [soft for _, soft in costs if soft < np.inf]
    assert [hard for hard, _ in costs] == sorted((hard for hard, _ in costs), reverse=True)
    assert np.diff(feasible).max() < 1e-6 < feasible[0] - feasible[-1]


@pytest.mark.parametrize("seed", range(3))
def test_irregularity_is_the_papers_formula(seed):
    world = rough_world(seed)
    problem = make_problem(world.instance())
    network, run = started(problem, tuple(Antenna(f"S{site}", "OD", 42) for site in range(6)))
    server, points = reference.score(world, problem, plan_of(network))[1], problem.instance.points
    service = ~np.isnan(world.threshold_dbm)

    def square(row, col, radius):
        return np.s_[max(row - radius, 0) : row + radius + 1, max(col - radius, 0) : col + radius + 1]

    surface = np.zeros(service.shape)
    for row, col in zip(*np.nonzero(service), strict=True):
        surface[row, col] = (service & (server != server[row, col]))[square(row, col, 1)].sum()
    assert surface.any()
    for point in np.flatnonzero(points.service)[::7].tolist():
        for radius in 0, 5, 10:
            summed = surface[square(points.row.flat[point], points.col.flat[point], radius)].sum()
            assert irregularity(run, point, radius) == pytest.approx(summed / 8 / (2 * radius + 1) ** 2)


def test_minimize_power_goes_as_far_as_cover_allows_and_keeps_the_cells():
    problem = make_problem(smooth_world(rows=10, cols=10).instance())
    network, run = started(problem, tuple(Antenna(f"S{site}", "OD", 55 - site % 3) for site in range(8)))
    before = network.coverage()
    minimize_power(run)
    assert (network.coverage().server == before.server).all()
    assert network.score().interference < before.score.interference
    lower = tuple(replace(antenna, power_dbm=antenna.power_dbm - 1) for antenna in plan_of(network))
    assert evaluate(problem, lower).score.uncovered > before.score.uncovered == 0


def test_dissipation_ends_with_no_overload_above_the_least_power():
    problem = make_problem(smooth_world(erlang=450).instance())
    network, run = started(problem, tuple(Antenna(f"S{site}", "OD", 55) for site in range(14)))
    assert network.score().overloaded
    dissipate_traffic(run)
    powers = np.array([antenna.power_dbm for antenna in plan_of(network)])
    assert ((network.coverage().cell_traffic_micro <= 43_000_000) | (powers == 26)).all()


@pytest.mark.parametrize("antennas", [1, 2, 3])
def test_initial_placement_follows_the_local_densities(antennas):
    world = smooth_world(sites=60, rows=40, cols=40, erlang=1500)
    world.traffic_erl[:, 20:] = 0
    problem, sites, grid = make_problem(world.instance()), world.sites, world.grid
    rows, cols = ((m // grid.mesh_m).astype(int) for m in (grid.north_m - sites.y_m, sites.x_m - grid.west_m))
    expected, by_traffic = [], []
    for site in range(60):
        distance_m = np.hypot(sites.x_m - sites.x_m[site], sites.y_m - sites.y_m[site])
        near = np.argsort(distance_m)[1:7]
        site_density = 1 / (np.sqrt(3) / 2 * distance_m[near].mean() ** 2)
        box = world.traffic_erl[
            rows[near].min() : rows[near].max() + 1, cols[near].min() : cols[near].max() + 1
        ]
        demand_density, capacity = box.mean() / grid.mesh_m**2, 43 * antennas
        field = reference.field_cdb(world, site, world.radio.types[0], 55, 0, 0)
        area_m2 = reference.covers(world, field).sum() * grid.mesh_m**2
        by_traffic.append(demand_density >= capacity / area_m2)
        expected.append(min((demand_density / capacity if by_traffic[-1] else 1 / area_m2) / site_density, 1))
    assert set(by_traffic) == {True, False}
    assert placement_probability(problem, antennas) == pytest.approx(expected, rel=1e-4)

    network, run = started(problem)
    place_initial(run, problem, antennas, np.random.default_rng(0))
    assert len(plan_of(network)) == antennas * network.score().sites > 0
    assert {antenna.type for antenna in plan_of(network)} == {"OD" if antennas == 1 else "SD"}


@pytest.mark.parametrize("sites", [1, 2])
def test_a_map_with_hardly_any_sites_is_planned(sites):
    problem = make_problem(smooth_world(rows=6, cols=6, sites=sites, erlang=30).instance())
    assert Searcher(problem, PAPER, 0, 1).advance(Epoch(200, None, None)).best.score.feasible


@pytest.mark.parametrize("stop", [0, 3, 150])
def test_a_resumed_search_ends_as_an_unbroken_one(stop):
    rules = Rules(required_sites=frozenset({2}), forbidden_sites=frozenset({3}), min_sector_angle_deg=60)
    problem = make_problem(smooth_world().instance(), cover_target=0.98, rules=rules)
    unbroken = Searcher(problem, PAPER, 0, 1).advance(Epoch(300, None, None))
    first, second = Searcher(problem, PAPER, 0, 1), Searcher(problem, PAPER, 0, 1)
    first.advance(Epoch(stop, None, None))
    second.restore(first.state())
    resumed = second.advance(Epoch(300 - stop, None, None))
    assert np.array_equal(resumed.best.layout, unbroken.best.layout)
    assert (resumed.steps, resumed.evaluations) == (300, unbroken.evaluations)
    assert resumed.operators == unbroken.operators
    assert all(count.tries > 0 and count.tries >= count.successes for count in resumed.operators.values())
    plan, score = finish(problem, resumed.best)
    assert score.feasible
    reference.assert_legal(problem, plan)


def test_only_a_better_migrant_is_taken():
    problem = make_problem(smooth_world().instance())
    good = Searcher(problem, PAPER, 0, 2).advance(Epoch(500, None, None)).best
    report = Searcher(problem, PAPER, 1, 2).advance(Epoch(1, None, None, (good, good)))
    assert report.accepted == (True, False)
    assert report.best.score.rank <= good.score.rank
