"""Limits, migration and faults, on real islands without Ray."""

from dataclasses import replace
from itertools import accumulate, pairwise

import pytest

from distapp._model.settings import Migration, Search, Settings, Stagnation, Stop
from tests.islands.in_process import EPOCH_STEPS, outcome, search, stepped

TIMED = Settings(islands=3, stop=Stop(seconds=10.0))


def routes(result):
    return {(row.source, row.target) for row in result.log.migrations}


@pytest.mark.parametrize("strategy", ["anneal", "paper"])
def test_a_step_limit_gives_one_plan_whatever_the_timing_and_the_faults(strategy):
    settings = stepped(5.5, search=Search(strategy))
    fates = {(0, 1): "dies", (1, 3): "hangs", (2, 4): "dies", (2, 5): "hangs", (0, 8): "dies"}
    broken, pool = search(settings, timing_seed=2, fate=lambda *when: fates.get(when))
    assert outcome(broken) == outcome(search(settings)[0]) == outcome(search(settings, timing_seed=1)[0])
    assert len(pool.starts) > 3


def test_another_seed_gives_another_plan():
    assert outcome(search(stepped(3))[0])[0] != outcome(search(stepped(3, seed=2))[0])[0]


def test_a_loose_time_limit_changes_nothing():
    settings = stepped(6)
    both = replace(settings, stop=replace(settings.stop, seconds=600.0))
    assert outcome(search(both, timing_seed=3)[0]) == outcome(search(settings)[0])


def test_epochs_add_up_to_the_step_limit_and_tell_the_true_progress():
    result, pool = search(stepped(2.5))
    epochs = [order.epoch for order in pool.orders_of(1)]
    # An epoch may overshoot, since a searcher finishes the move that it has begun.
    limit, taken = (
        2.5 * EPOCH_STEPS,
        [report.counts.steps for report in pool.reports if report.best.island == 1],
    )
    for epoch, done in zip(epochs, accumulate([0, *taken[:-1]]), strict=True):
        assert epoch.steps == min(EPOCH_STEPS, limit - done) > 0
        assert epoch.progress == (done / limit, (done + epoch.steps) / limit)
    assert result.log.stop_reason == "steps"
    assert result.log.evaluations == sum(report.counts.evaluations for report in pool.reports) > 0
    assert result.best.score.rank == min(report.best.score.rank for report in pool.reports)
    assert max(row.steps for row in result.log.history if row.island == 1) == sum(taken) >= limit


@pytest.mark.parametrize("steps", [None, 10**9])
def test_the_time_limit_counts_search_alone(steps):
    shown = []
    result, pool = search(replace(TIMED, stop=Stop(10.0, steps)), on_progress=shown.append)
    assert result.log.stop_reason == "seconds"
    assert result.log.search_seconds == pytest.approx(10, abs=0.01 if steps is None else 1)
    assert pool.clock > 12
    assert (shown[0].phase, shown[0].seconds, shown[0].seconds_left) == ("starting", 0, 10)
    assert all(now.seconds + now.seconds_left == pytest.approx(10) for now in shown if now.seconds < 10)
    shares = [order.epoch.progress for order in pool.orders_of(0)]
    assert shares[0][0] == 0 and shares[-1][1] > 0.9
    assert all(early[0] < late[0] for early, late in pairwise(shares))


def test_a_timed_run_ships_the_state_only_now_and_then_and_at_its_end():
    wishes = [order.wants_snapshot for order in search(TIMED)[1].orders_of(0)]
    assert wishes[-1] and sum(wishes) <= len(wishes) / 3


def test_stagnation_alone_ends_a_run():
    result, pool = search(Settings(islands=2, stop=Stop(stagnation=Stagnation(2 * EPOCH_STEPS, 5.0))))
    assert result.log.stop_reason == "stagnation"
    assert {order.epoch.progress for _, order in pool.orders} == {None}


@pytest.mark.parametrize(
    ("topology", "expected"),
    [
        ("ring", {(0, 1), (1, 2), (2, 0)}),
        ("full", {(0, 1), (1, 2), (2, 0), (1, 0), (2, 1), (0, 2)}),
        ("none", set()),
    ],
)
def test_migrants_follow_the_topology(topology, expected):
    assert routes(search(stepped(20, migration=Migration(topology)))[0]) == expected


def test_migrants_arrive_only_every_so_many_epochs():
    _, pool = search(stepped(20, migration=Migration(every_legs=3)))
    arrivals = [epoch for epoch, order in enumerate(pool.orders_of(0)) if order.epoch.migrants]
    assert arrivals and all(epoch % 3 == 0 for epoch in arrivals)


@pytest.mark.parametrize("hangs_from", [1, 4])
def test_a_hung_island_does_not_stall_a_timed_run(hangs_from):
    result, pool = search(
        TIMED, fate=lambda index, count: "hangs" if index == 1 and count >= hangs_from else None
    )
    assert result.log.search_seconds < 12
    assert len(pool.orders_of(0)) == len(pool.orders_of(2)) == 20


@pytest.mark.parametrize("fate", ["dies", "hangs"])
def test_a_lost_island_is_replaced_from_its_last_snapshot(fate):
    settings = Settings(islands=2, stop=Stop(seconds=30.0))
    _, pool = search(settings, fate=lambda *when: fate if when == (1, 9) else None)
    index, snapshot = pool.starts[-1]
    epochs = [report for report in pool.reports if report.best.island == 1]
    assert index == 1 and snapshot is epochs[4].snapshot
    assert pool.orders_of(1)[-1].epoch.progress[1] == pytest.approx(1)


def test_an_island_that_always_dies_is_given_up():
    with pytest.warns(RuntimeWarning, match="Island 1 was lost 5 times"):
        result, _ = search(stepped(3), fate=lambda index, count: "dies" if index == 1 else None)
    assert {row.island for row in result.log.history} == {0, 2}


def test_the_best_plan_is_saved_even_when_every_island_is_lost(tmp_path):
    saved, path = [], tmp_path / "checkpoint.zip"
    with pytest.raises(RuntimeError, match="No island is left"):
        search(
            stepped(9, 1),
            path=path,
            on_best=saved.append,
            fate=lambda _, count: "dies" if count > 3 else None,
        )
    assert saved and path.exists()


def test_an_interrupt_before_any_plan_stays_an_interrupt():
    with pytest.raises(KeyboardInterrupt):
        search(stepped(3), stop_when=lambda pool: pool.clock > 1.5)
