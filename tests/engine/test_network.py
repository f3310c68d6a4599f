import numpy as np
import pytest

from distapp._engine.commit import commit
from distapp._engine.gene import EMPTY, mount_of
from distapp._engine.journal import mark, roll_back
from distapp._engine.network import Network
from distapp._engine.rules import allowed, fitted, free_slot
from distapp._engine.scoring import evaluate, make_problem
from distapp._engine.shape import try_shape
from distapp._engine.totals import cost, cost_change_without_shape, feasible, shape_cost_change
from distapp._engine.trial import try_change
from distapp._model.plan import Antenna, to_plan
from distapp._radio.interface import BEST, THRESHOLD
from tests import reference
from tests.worlds import on_carrier, rough_world, smooth_world, with_heights


def random_change(rng, state):
    """An allowed addition, change or removal. Few distinct values, so that antennas tie."""
    while True:
        slot = int(rng.integers(state.slots_used + 1)) % state.unserved_slot
        mount = mount_of(int(state.gene[slot]))
        if mount < 0 or rng.random() < 0.3:
            mount = int(rng.integers(state.mounts))
            slot = free_slot(state, int(state.site_of_mount[mount + 1]))
        aim = (
            int(rng.choice([26, 40, 43, 55])),
            int(rng.choice([0, 180, rng.integers(360)])),
            int(rng.integers(2) * 9),
        )
        gene = EMPTY if rng.random() < 0.25 else fitted(state, mount, int(rng.integers(3)), *aim)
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
