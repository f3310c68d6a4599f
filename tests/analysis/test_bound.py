from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import eye_array, hstack, kron

from distapp._analysis.bound import BackgroundBound, site_cost_lower_bound, sites_lower_bound
from distapp._analysis.obstacles import before_search
from distapp._engine.scoring import make_problem
from distapp._model.plan import LOCKABLE, Antenna
from distapp._model.problem import Rules
from tests.analysis.enumeration import feasible_plans, patch_world, tiny_world
from tests.worlds import rough_world

SECONDS = 20


def squares_problem(**fields):
    """Sixteen squares tile the grid; sixty others lie about."""
    corners = [(11 * r, 11 * c) for r in range(4) for c in range(4)]
    corners += np.random.default_rng(1).integers(0, 34, (60, 2)).tolist()
    world = patch_world([np.s_[r : r + 11, c : c + 11] for r, c in corners], np.zeros((44, 44)))
    return make_problem(world.instance(), **fields)


@pytest.mark.parametrize(("cover_target", "sites"), [(1.0, 16), (0.95, 16), (0.75, 12), (0.5, 8)])
def test_cover_alone_proves_the_tiling(cover_target, sites):
    assert sites_lower_bound(squares_problem(cover_target=cover_target), SECONDS) == sites


@pytest.mark.parametrize(("growth", "sites"), [(1.0, 2 + 3), (1.000001, 3 + 3)])
def test_a_busy_town_and_empty_country_add_up(growth, sites):
    """Traffic alone gives 2, for exactly two full sites, and cover alone 4."""
    traffic_erl = np.zeros((8, 32))
    traffic_erl[:, :8] = 258 / 64
    patches = [np.s_[:, :8]] * 5 + [np.s_[:, col : col + 8] for col in (8, 16, 24)] * 2
    problem = make_problem(patch_world(patches, traffic_erl).instance(), traffic_growth=growth)
    assert sites_lower_bound(problem, SECONDS) == sites


def test_locks_that_waste_capacity_raise_the_bound():
    world = patch_world([np.s_[:, :]] * 4, np.full((8, 8), 200 / 64))
    locked = tuple(Antenna(site, "OD", 50, locked=frozenset(LOCKABLE)) for site in ("S0", "S1"))
    assert sites_lower_bound(make_problem(world.instance()), SECONDS) == 2
    assert sites_lower_bound(make_problem(world.instance(), rules=Rules(locked)), SECONDS) == 3


def test_no_enumerated_plan_beats_the_bound_or_an_obstacle():
    gaps, refuted = [], 0
    for seed in range(36):
        rng = np.random.default_rng(seed)
        order = rng.permutation(6).tolist()
        rules = Rules(None, frozenset(order[: rng.integers(2)]), frozenset(order[2 : 2 + rng.integers(3)]))
        problem, plans = feasible_plans(
            tiny_world(seed),
            cover_target=(1.0, 0.95, 0.7)[seed % 3],
            traffic_growth=(1.0, 1.3)[seed % 2],
            rules=rules,
        )
        if not plans:
            refuted += bool(before_search(problem))
            continue
        assert before_search(problem) == ()
        gaps.append(min(map(len, plans)) - sites_lower_bound(problem, SECONDS))
        cost = rng.uniform(0, 3, 6)
        cheapest = min(sum(cost[int(antenna.site[1:])] for antenna in plan) for plan in plans)
        assert 0 < site_cost_lower_bound(problem, cost, SECONDS) <= cheapest
    assert min(gaps) == 0
    assert gaps.count(0) > len(gaps) / 2 > 10
    assert refuted > 0


def fewest_sites_with_split_traffic(world, problem):
    """The plain twin: a MIP with a variable for the share of each point that each site serves."""
    service = ~np.isnan(world.threshold_dbm)
    elevation = np.rint(world.elevation_deg[:, service] * 10).astype(int)
    level = world.radio.best_level_cdb()[elevation] - np.rint(world.loss_db[:, service] * 100)
    covers = level >= world.threshold_dbm[service] * 100
    traffic, (sites, points) = world.traffic_erl[service], covers.shape
    reachable = covers.any(axis=0)
    served = hstack([np.zeros((points, sites)), kron(np.ones((1, sites)), eye_array(points))])
    capacity = world.radio.site_capacity_micro / 1e6
    constraints = [
        LinearConstraint(served, ub=1),
        LinearConstraint(np.ones(points) @ served, lb=problem.cover_target * reachable.sum() - 1e-6),
        LinearConstraint(traffic @ served, lb=problem.cover_target * traffic[reachable].sum() - 1e-4),
        LinearConstraint(hstack([-capacity * eye_array(sites), kron(eye_array(sites), [traffic])]), ub=0),
        LinearConstraint(
            hstack([-kron(eye_array(sites), np.ones((points, 1))), eye_array(covers.size)]), ub=0
        ),
    ]
    is_site = np.arange(sites + covers.size) < sites
    bounds = Bounds(0, np.concatenate([np.ones(sites), covers.ravel()]))
    return round(milp(1.0 * is_site, integrality=is_site, bounds=bounds, constraints=constraints).fun)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_near_the_plain_relaxation_and_never_above(seed, monkeypatch):
    monkeypatch.setattr("distapp._analysis.bound._with_aims", lambda *_: ())  # which it lacks too
    world = rough_world(seed, odd_radio=seed % 2)
    world.loss_db += 18
    problem = make_problem(world.instance(), cover_target=(1.0, 0.9, 0.97)[seed % 3])
    assert fewest_sites_with_split_traffic(world, problem) - sites_lower_bound(problem, SECONDS) in (0, 1)


def test_the_background_bound_is_valid_at_any_moment():
    bound = BackgroundBound(squares_problem(), SECONDS)
    first = bound.result()
    bound.close()
    assert 1 <= first <= bound.result() <= 16
    assert sites_lower_bound(squares_problem(), 0) == 1


def test_the_bound_and_a_callers_own_solves_leave_each_other_alone():
    def solve_on_two_threads():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addVars(1, [0.0], [1.0])
        return highs.run()

    def caller():
        problem = make_problem(patch_world([np.s_[:, :4], np.s_[:, 4:]] * 2, np.zeros((8, 8))).instance())
        assert solve_on_two_threads() == highspy.HighsStatus.kOk
        assert site_cost_lower_bound(problem, np.array([0.0, 5, 0, 7]), SECONDS) == pytest.approx(5)
        assert solve_on_two_threads() == highspy.HighsStatus.kOk

    with ThreadPoolExecutor(1) as pool:
        pool.submit(caller).result()


@pytest.mark.parametrize("method", ["run", "addRows"])
def test_a_solver_that_fails_is_reported_and_leaves_a_valid_bound(monkeypatch, method):
    monkeypatch.setattr(highspy.Highs, method, lambda *_: highspy.HighsStatus.kError)
    with pytest.warns(RuntimeWarning, match=f"HiGHS returned an error from {method}"):
        assert sites_lower_bound(squares_problem(), SECONDS) == 1
