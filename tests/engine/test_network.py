import numba
import numpy as np
import pytest

from distapp._engine.commit import commit
from distapp._engine.gene import EMPTY, in_sector, kind_of, mount_of, sector_of
from distapp._engine.journal import mark, roll_back, unmark
from distapp._engine.network import Network
from distapp._engine.rules import allowed
from distapp._engine.scoring import evaluate, make_problem
from distapp._engine.sectors import fitted, free_slot, on_sector
from distapp._engine.shape import try_shape
from distapp._engine.totals import cost, cost_change_without_shape, feasible, shape_cost_change
from distapp._engine.trial import try_change
from distapp._jit.rng import below, between, seeded
from distapp._model.layout import to_plan
from distapp._model.plan import Antenna
from distapp._radio.interface import BEST, THRESHOLD
from tests import reference
from tests.worlds import on_carrier, rough_world, smooth_world, with_heights


def random_change(rng, state):
    """An allowed addition, change or removal. Few distinct values, so that antennas tie."""
    while True:
        slot = int(rng.integers(state.slots_used + 1)) % state.unserved_slot
        old, layer = int(state.gene[slot]), int(rng.integers(state.layers))
        power, tilt = int(rng.choice([26, 40, 43, 55])), int(rng.integers(2) * 9)
        aim = power, int(rng.choice([0, 180, rng.integers(360)])), tilt
        if old == EMPTY or rng.random() < 0.3:
            gene = fitted(state, int(rng.integers(state.mounts)), 3 * layer + int(rng.integers(3)), *aim)
            gene = on_sector(state, old, layer, power, tilt) if old != EMPTY and rng.random() < 0.6 else gene
            slot = free_slot(state, gene)
        elif rng.random() < 0.25:
            gene = EMPTY
        else:
            gene = fitted(state, mount_of(old), kind_of(old) // 3 * 3 + int(rng.integers(3)), *aim)
            if rng.random() < 0.4 and state.kinds.directive[kind_of(gene)]:
                gene = in_sector(gene, sector_of(old), int(rng.integers(-4, tilt + 1)))
        if allowed(state, slot, gene):
            return slot, gene


def wander(rng, state, steps):
    for _ in range(steps):
        try_change(state, *random_change(rng, state))
        if rng.random() < 0.5:
            try_shape(state)
        if rng.random() < 0.6:
            commit(state)


@pytest.mark.parametrize("technology", ["gsm", "lte"])
@pytest.mark.parametrize("seed", range(16))
def test_incremental_equals_full_equals_reference(seed, technology):
    world, rng = rough_world(seed, odd_radio=seed >= 8), np.random.default_rng(seed)
    world.sites.cost[:] = rng.integers(1, 30, len(world.sites)) / 10
    world = with_heights(world, seed) if seed % 4 == 1 else world
    world = on_carrier(world, seed) if technology == "lte" else world
    instance = world.instance()
    problem = make_problem(instance, cover_target=[1, 0.9][seed % 2], traffic_growth=[1, 0.5, 1.3][seed % 3])
    network = Network(problem)
    for steps in 0, 2, 10, 60, 60:
        wander(rng, network.state, steps)
        plan = to_plan(instance, network.layout())
        full = evaluate(problem, plan)
        assert network.coverage().score == full.score
        reference.assert_legal(problem, plan)
        reference.assert_score(world, problem, plan, full.score)
        _, server, interference_db = reference.score(world, problem, plan)
        assert (instance.points.scatter(instance.grid, network.coverage().server, -1) == server).all()
        if technology == "gsm":
            assert instance.points.scatter(instance.grid, full.interference_db, 0) == pytest.approx(
                interference_db
            )
        assert cost(network.state) == pytest.approx(full.score.cost)
        assert feasible(network.state) == full.score.feasible


@pytest.mark.parametrize("seed", range(6))
def test_a_trial_foretells_the_cost_and_the_holes(seed):
    rng = np.random.default_rng(seed)
    world = with_heights(rough_world(seed, seed % 2), seed)
    problem = make_problem((on_carrier(world, seed) if seed > 2 else world).instance())
    state = Network(problem).state
    state.hole_step_cdb, state.hole_weight = 70, rng.random(state.tiles)

    def holes():
        shortfall = (state.top[:, THRESHOLD].astype(int) - state.top[:, BEST]) * problem.reachable
        return np.where(shortfall > 0, shortfall + 70, 0).sum(axis=1) @ state.hole_weight

    for _ in range(80):
        try_change(state, *random_change(rng, state))
        try_shape(state)
        foretold = cost(state) + cost_change_without_shape(state) + shape_cost_change(state)
        foretold_holes = holes() + state.trial.d_holes
        commit(state)
        assert (cost(state), holes()) == pytest.approx((foretold, foretold_holes), abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_roll_back_and_load_restore_a_network(seed):
    rng = np.random.default_rng(seed)
    network = Network(make_problem(rough_world(seed).instance()))
    wander(rng, network.state, 50)
    layout, score = network.layout(), network.score()
    mark(network.state)
    for restore in lambda: roll_back(network.state), lambda: network.load(layout):
        wander(rng, network.state, 50)
        assert network.score() != score
        restore()
        assert (network.layout().tolist(), network.score()) == (layout.tolist(), score)


def assert_as_if_scored_afresh(world, network):
    """To the last bit, and as the plain twin has it."""
    problem, fresh = network.problem, reference.afresh(network)
    assert network.score() == fresh.score()
    assert (network.state.load == fresh.state.load).all()
    assert (network.radio.memory.kept.power_sum == fresh.radio.memory.kept.power_sum).all()
    reference.assert_score(world, problem, to_plan(problem.instance, network.layout()), network.score())


@pytest.mark.parametrize("seed", range(8))
def test_lte_stays_exact_through_kept_and_rolled_back_moves(seed):
    world = on_carrier(with_heights(rough_world(seed, odd_radio=seed % 2), seed), seed)
    network, rng = Network(make_problem(world.instance())), np.random.default_rng(seed)
    wander(rng, network.state, 30)
    for move in range(9):
        before = network.layout().tolist(), network.score()
        mark(network.state)
        wander(rng, network.state, rng.choice([3, 10, 40]))
        if move % 3:
            roll_back(network.state)
            assert (network.layout().tolist(), network.score()) == before
        else:
            unmark(network.state)
        assert_as_if_scored_afresh(world, network)


@numba.njit
def commit_at_random(state, rng, commits):
    """In moves of a few commits, a quarter of which are rolled back."""
    while commits:
        mount = below(rng, state.mounts)
        slot, gene = below(rng, state.slots_used), EMPTY
        if below(rng, 2) or state.gene[slot] == EMPTY:
            slot = free_slot(state, fitted(state, mount, 0, 0, 0, 0))
        else:
            mount = mount_of(state.gene[slot])
        if below(rng, 4):
            gene = fitted(state, mount, below(rng, 3), between(rng, 26, 49), below(rng, 360), below(rng, 16))
        if allowed(state, slot, gene):
            try_change(state, slot, gene)
            commit(state)
            commits -= 1
            if not below(rng, 4):
                if not below(rng, 4):
                    roll_back(state)
                mark(state)


def test_lte_has_not_drifted_after_a_million_commits():
    world = on_carrier(smooth_world(rows=10, cols=14, sites=6, erlang=600.0))
    # Signals from the strongest that counts to the faintest come and go in one sum.
    world.loss_db += np.random.default_rng(0).choice([-75, -40, 0, 0, 0, 15], world.loss_db.shape)
    world.loss_db = np.maximum(world.loss_db, 57)
    network = Network(make_problem(world.instance()))
    commit_at_random(network.state, seeded(0), 1_000_000)
    assert network.score().antennas > 2 and network.score().interference > 0
    assert_as_if_scored_afresh(world, network)


def test_a_tie_goes_to_the_antenna_listed_first():
    problem = make_problem(smooth_world().instance())
    twins = (Antenna("S3", "LD", 50, 90, 2),) * 2
    assert evaluate(problem, twins).cell_points[0] > 0
    assert evaluate(problem, twins).cell_points[1] == 0


def test_azimuth_90_serves_the_east_and_downtilt_shortens_a_cell():
    world = smooth_world(rows=40, cols=40, sites=1, mesh_m=300.0)
    instance = world.instance()
    problem = make_problem(instance)

    def cell(azimuth_deg, downtilt_deg):
        served = evaluate(problem, (Antenna("S0", "SD", 42, azimuth_deg, downtilt_deg),)).server == 0
        return instance.grid.x_m(instance.points.col[served]) - world.sites.x_m[0]

    assert cell(90, 0).mean() > 500
    assert cell(270, 0).mean() < -500
    assert cell(270, 12).min() > cell(270, 0).min()
