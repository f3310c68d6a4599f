"""Cycles, cooling and the rule for the number of sites, each on its own."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from distapp._model.settings import Weights
from distapp._search.anneal.cooling import along, conditions
from distapp._search.anneal.cycles import Cycle, Situation, advanced, cost_scale, next_cycle
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.site_count import site_change

PARAMS = AnnealParams()
NOW = Situation(Weights(), False, 10.0, 0.0, antennas=100, members=1, feasible=True, steps=0, progress=None)


def cycles_of_a_run(run_steps, antennas=100, members=1):
    """Each takes all of its time."""
    cycles = [Cycle()]
    for steps in range(1, run_steps, run_steps // 4000):
        if len(cycles) == 1 or (cycles[-1].elapsed >= 1 and not cycles[-1].is_last):
            now = replace(NOW, antennas=antennas, members=members, feasible=len(cycles) > 1)
            cycles.append(
                next_cycle(PARAMS, cycles[-1], replace(now, steps=steps, progress=steps / run_steps))
            )
        cycles[-1] = advanced(PARAMS.cycles, cycles[-1], steps, steps / run_steps, members)
    return cycles[1:]


@pytest.mark.parametrize("run_steps", [200_000, 2_000_000, 20_000_000, 200_000_000])
def test_a_pass_ends_near_a_quarter_of_the_run_and_the_last_fills_the_rest(run_steps):
    last = cycles_of_a_run(run_steps)[-1]
    assert 0.1 < last.first_progress < 0.3
    assert last.is_last and 1 < last.elapsed < 1.1


def test_a_pass_visits_each_window_of_a_large_map_and_a_larger_team_has_fewer():
    antennas = 8 * PARAMS.cycles.window_antennas
    for members, windows in (1, 8), (2, 4), (16, 1):
        first, *rest = cycles_of_a_run(100_000_000, antennas, members)
        assert first.windows == 1
        for _, of_pass in groupby(rest, lambda cycle: cycle.number - cycle.window):
            assert [cycle.window for cycle in of_pass] == list(range(windows))


def test_a_team_shares_a_cycles_steps():
    alone, in_team = (next_cycle(PARAMS, Cycle(), replace(NOW, members=n)) for n in (1, 4))
    assert (in_team.steps, in_team.steps_per_antenna) == (alone.steps / 4, alone.steps_per_antenna)


def test_the_cost_scale_follows_the_weights_unit_and_the_number_of_antennas():
    usual = cost_scale(PARAMS.cycles, Weights(10, 1, 1), 100, False)
    assert cost_scale(PARAMS.cycles, Weights(70, 7, 7), 200, False) == pytest.approx(3.5 * usual)
    assert cost_scale(PARAMS.cycles, Weights(0, 0, 0), 100, False) > 0


def test_a_schedule_is_geometric_between_its_knots():
    quenched = PARAMS.cooling.quench_ends
    shares = 0, quenched / 2, quenched, 1, 1.5
    assert [along(PARAMS.cooling, at, (100, 1, 0.5)) for at in shares] == pytest.approx(
        [100, 10, 1, 0.5, 0.5]
    )


def under(elapsed, eased=False, **changes):
    cycle = replace(next_cycle(PARAMS, Cycle(), NOW), elapsed=elapsed, **changes)
    return conditions(PARAMS, cycle, eased, has_target=False)


def test_it_grows_colder_and_stricter():
    series = [under(elapsed) for elapsed in np.linspace(0, 1, 21)]
    assert np.diff([now.temperature for now in series]).max() < 0
    assert np.diff([now.weight_range for now in series]).min() > 0
    assert all(now.fall < 1 < now.rise for now in series)
    assert under(2.0).least_overload_weight > 1e3 * under(1.0).least_overload_weight


def test_the_weights_ease_once_it_has_been_feasible():
    strict, eased = under(0.8), under(0.8, eased=True)
    assert eased.least_overload_weight < strict.least_overload_weight
    assert eased.violation_share < strict.violation_share


def test_a_short_cycle_weighs_its_violations_more():
    short, long = (under(0.2, steps_per_antenna=steps) for steps in (300, 300_000))
    assert short.least_overload_weight / short.temperature > 5 * long.least_overload_weight / long.temperature
    assert short.rise > long.rise


def change_at(elapsed, times_allowed, eased=False):
    violation = times_allowed * along(PARAMS.cooling, elapsed, PARAMS.site_count.allowed_violation)
    return site_change(PARAMS, elapsed, violation, 3, 200, eased)


def test_sites_open_behind_the_schedule_and_close_ahead_of_it():
    far_behind, behind, on_time, ahead, far_ahead = (change_at(0.2, x) for x in (5, 1.01, 0.9, 0.2, 0.01))
    assert far_behind > behind > on_time == 0 > ahead > far_ahead


def test_late_in_a_cycle_any_violation_earns_a_site_unless_it_has_been_feasible():
    assert change_at(0.95, 0.01) > 0
    assert change_at(0.95, 100, eased=True) == 0


def test_a_run_that_starts_from_a_feasible_plan_finds_its_pace_first():
    """The time that its start took says nothing of how many steps the run will have."""
    first = next_cycle(PARAMS, Cycle(), replace(NOW, steps=1, progress=0.05))
    assert first.steps_per_antenna == PARAMS.cycles.first_steps_per_antenna
    second = next_cycle(PARAMS, first, replace(NOW, steps=60_001, progress=0.35))
    assert second.is_last and second.steps == pytest.approx(130_000, rel=0.1)
