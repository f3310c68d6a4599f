from dataclasses import replace

import numpy as np
import pytest

from distapp._analysis.obstacles import before_search, of_plan
from distapp._engine.scoring import make_problem
from distapp._model.plan import LOCKABLE, Antenna
from distapp._model.problem import Rules
from tests.analysis.enumeration import patch_world

WEST, EAST = np.s_[:, :8], np.s_[:, 8:]


def problem_with(west_erl=10.0, peak_erl=None, **fields):
    """S0 and S1 reach the western half, S2 the eastern; the halves meet at x = 1600 m."""
    traffic_erl = np.zeros((8, 16))
    traffic_erl[WEST] = west_erl / 64
    if peak_erl:
        traffic_erl[2, 12] = peak_erl
    return make_problem(patch_world([WEST, WEST, EAST], traffic_erl).instance(), **fields)


def only(obstacles):
    (obstacle,) = obstacles
    return obstacle


def test_a_point_that_no_antenna_can_carry():
    assert before_search(problem_with(peak_erl=43)) == ()
    obstacle = only(before_search(problem_with(peak_erl=40, traffic_growth=1.25)))
    assert (obstacle.proved, obstacle.x_m, obstacle.y_m) == (True, 2500, -500)
    assert "50 Erlang" in obstacle.message


def test_what_cover_target_lets_go_is_no_obstacle():
    assert before_search(problem_with(200, peak_erl=50, cover_target=0.8)) == ()
    assert before_search(problem_with(200, peak_erl=50, cover_target=0.81)) != ()
    assert before_search(problem_with(320, cover_target=0.8)) == ()
    assert before_search(problem_with(320, cover_target=0.81)) != ()


def test_a_district_with_more_demand_than_its_sites_can_carry():
    assert before_search(problem_with(258)) == ()
    obstacle = only(before_search(problem_with(259)))
    assert obstacle.x_m < 1600
    assert all(text in obstacle.message for text in ("259 Erlang", "(S0, S1)", "258 Erlang"))


def test_points_that_only_a_forbidden_site_reaches():
    assert before_search(problem_with(rules=Rules(forbidden_sites=frozenset({1})))) == ()
    obstacle = only(before_search(problem_with(rules=Rules(forbidden_sites=frozenset({1, 2})))))
    assert obstacle.x_m > 1600
    assert "64 points" in obstacle.message
    assert "Forbidden, but within reach: S2." in obstacle.message


@pytest.mark.parametrize(
    ("antenna", "locks", "blocks"),
    [
        (Antenna("S2", "OD", 25), {"type", "power_dbm"}, True),
        (Antenna("S2", "OD", 25), {"power_dbm"}, False),
        (Antenna("S2", "OD", 25), {"type"}, False),
        (Antenna("S2", "SD", 26, 270), set(LOCKABLE), False),  # two more sectors fit beside it
    ],
)
def test_a_lock_that_forbids_the_mend(antenna, locks, blocks):
    obstacles = before_search(problem_with(rules=Rules((replace(antenna, locked=frozenset(locks)),))))
    assert ["no room for another antenna: S2." in obstacle.message for obstacle in obstacles] == [
        True
    ] * blocks


def test_locked_azimuths_that_look_away():
    def obstacles(aims):
        locks = frozenset({"power_dbm", "azimuth_deg"})
        return before_search(
            problem_with(rules=Rules(tuple(Antenna("S2", "SD", 30, aim, 0, locks) for aim in aims)))
        )

    assert obstacles([100, 120, 240]) == ()
    assert "S2" in only(obstacles([270, 300, 330])).message


def test_limits_below_the_bound():
    assert before_search(problem_with(200, rules=Rules(max_sites=3, budget=3.0))) == ()
    assert "fewer than 3" in only(before_search(problem_with(200, rules=Rules(max_sites=2)))).message
    assert "cost 3 or more" in only(before_search(problem_with(200, rules=Rules(budget=2.9)))).message


def test_a_plan_is_told_what_fails_and_where():
    plan = (Antenna("S0", "OD", 40, locked=frozenset({"power_dbm"})),)
    limit, overload, hole = of_plan(problem_with(50, rules=Rules(plan, max_sites=1)), plan)
    assert not any(obstacle.proved for obstacle in (limit, overload, hole))
    assert "max_sites=1" in limit.message
    assert all(text in overload.message for text in ("site S0", "50 Erlang", "power_dbm"))
    assert hole.x_m > 1600
    assert all(text in hole.message for text in ("64 points", "reach of: S2."))
    assert of_plan(problem_with(), (*plan, Antenna("S2", "OD", 40))) == ()
    assert "128 points" in only(of_plan(problem_with(), ())).message


def test_long_lists_are_cut_short():
    problem = make_problem(patch_world([np.s_[:, :]] * 9, np.full((3, 3), 44.0)).instance())
    assert [obstacle.message[:17] for obstacle in before_search(problem)[5:]] == ["And 4 more points"]
