"""Restarts, cooling and the site limit's rule, each on its own."""

from dataclasses import replace

import numpy as np
import pytest

from distapp._model.settings import Weights
from distapp._search.anneal.cooling import along, conditions
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.restarts import Restart, Situation, advance, cost_scale, is_over, next_restart
from distapp._search.anneal.site_limit import site_change

PARAMS = AnnealParams()
NOW = Situation(Weights(), False, 10.0, cells=100, members=1, feasible=True, steps=0, progress=0.0)


def restart_at(elapsed, eased=False):
    restart = next_restart(PARAMS.restarts, Restart(), NOW)
    restart.elapsed, restart.eased = elapsed, eased
    return restart


def ends_of_restarts(run_steps, feasible=True):
    restart, ends = Restart(), []
    for steps in range(0, run_steps, run_steps // 2000):
        if not restart.number or is_over(restart):
            now = replace(NOW, steps=steps, progress=steps / run_steps, feasible=feasible and steps > 0)
            restart = next_restart(PARAMS.restarts, restart, now)
            ends.append(now.progress)
        advance(PARAMS, restart, steps, steps / run_steps, feasible)
    return ends[1:], restart


@pytest.mark.parametrize("run_steps", [2_000_000, 20_000_000, 200_000_000])
def test_a_restart_ends_before_a_quarter_of_the_run_and_the_last_fills_the_rest(run_steps):
    ends, last = ends_of_restarts(run_steps)
    assert 0.15 < ends[-1] < 0.25
    assert last.last
    assert 1 <= last.elapsed < 1.2


def test_a_restart_that_is_never_feasible_goes_into_overtime():
    ends, last = ends_of_restarts(20_000_000, feasible=False)
    assert ends[0] == pytest.approx(2 * 100 * PARAMS.restarts.first_steps_per_cell / 20_000_000, abs=1e-3)
    assert not last.last


def test_a_team_shares_a_restarts_steps():
    alone, in_team = (next_restart(PARAMS.restarts, Restart(), replace(NOW, members=n)) for n in (1, 4))
    assert (in_team.steps, in_team.pace) == (alone.steps / 4, pytest.approx(alone.pace))


def test_the_cost_scale_follows_the_weights_unit_and_the_number_of_cells():
    usual = cost_scale(PARAMS.restarts, Weights(10, 1, 1), 100, False)
    assert cost_scale(PARAMS.restarts, Weights(70, 7, 7), 200, False) == pytest.approx(3.5 * usual)
    assert cost_scale(PARAMS.restarts, Weights(0, 0, 0), 100, False) > 0


def test_a_schedule_is_geometric_between_its_knots():
    quenched = PARAMS.cooling.quench_ends
    shares = 0, quenched / 2, quenched, 1, 1.5
    assert [along(PARAMS.cooling, at, (100, 1, 0.5)) for at in shares] == pytest.approx(
        [100, 10, 1, 0.5, 0.5]
    )


def under(restart):
    return conditions(PARAMS.cooling, restart, PARAMS.restarts.most_penalty_scale, has_target=False)


def test_it_grows_colder_and_stricter():
    series = [under(restart_at(elapsed)) for elapsed in np.linspace(0, 1, 21)]
    assert np.diff([now.temperature for now in series]).max() < 0
    assert np.diff([now.weight_range for now in series]).min() > 0
    assert all(now.fall < 1 < now.rise for now in series)


def test_the_weights_ease_once_it_has_been_feasible():
    strict, eased = under(restart_at(0.8)), under(restart_at(0.8, eased=True))
    assert eased.least_overload_weight < strict.least_overload_weight
    assert eased.violation_share < strict.violation_share


def test_eased_weights_fall_fast_and_then_slowly_enough_to_end_feasible():
    plain = AnnealParams().changed({"cooling.eased_fall_factor": 1}).cooling

    def factor(elapsed):
        restart = restart_at(elapsed, eased=True)
        fall = conditions(plain, restart, PARAMS.restarts.most_penalty_scale, has_target=False).fall
        return np.log(under(restart).fall) / np.log(fall)

    assert [factor(0.8), factor(1.0)] == pytest.approx([PARAMS.cooling.eased_fall_factor, 1])


@pytest.mark.parametrize(
    ("cells", "has_target", "applies"), [(70, False, False), (70, True, True), (900, False, True)]
)
def test_a_large_map_or_a_cover_target_gets_many_short_and_hot_compound_moves(cells, has_target, applies):
    def at(elapsed, last):
        restart = next_restart(PARAMS.restarts, Restart(), replace(NOW, cells=cells))
        restart.elapsed, restart.last = elapsed, last
        return conditions(PARAMS.cooling, restart, PARAMS.restarts.most_penalty_scale, has_target)

    hot, quenched, interim = at(0.3, True), at(0.8, True), at(0.3, False)
    assert (hot.repaired_share < 1) == (hot.site_move_temperature > hot.temperature) == applies
    assert all(now.site_move_temperature == now.temperature for now in (quenched, interim))


def change_at(elapsed, times_allowed, eased=False, spare_sites=40):
    violation = times_allowed * along(PARAMS.cooling, elapsed, PARAMS.site_limit.allowed_violation)
    return site_change(PARAMS, restart_at(elapsed, eased), violation, 1.0, 200, spare_sites)


def test_the_limit_rises_behind_the_schedule_and_falls_ahead_of_it():
    far_behind, behind, on_time, ahead, far_ahead = (change_at(0.2, x) for x in (5, 1.01, 0.9, 0.2, 0.01))
    assert on_time is None
    assert far_behind > behind > 0 > ahead > far_ahead


def test_a_large_network_with_few_spare_sites_still_sheds_several_at_once():
    assert site_change(PARAMS, restart_at(0.7, eased=True), 0.0, 1.0, 800, 20) == -4


def test_no_site_goes_that_the_traffic_needs():
    assert change_at(0.2, 0.01, spare_sites=0) == 0


def test_late_in_a_restart_any_violation_earns_a_site_unless_it_has_been_feasible():
    assert change_at(0.95, 0.01) > 0
    assert change_at(0.95, 100, eased=True) is None
