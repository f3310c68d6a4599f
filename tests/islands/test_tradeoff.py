"""The timetable of a trade-off run, and the front that the tracker keeps."""

from collections import Counter
from dataclasses import astuple, replace
from itertools import pairwise

import numpy as np
import pytest

from distapp._engine.scoring import evaluate, make_problem
from distapp._islands import archive as archive_module
from distapp._islands.archive import Archive, Entry
from distapp._islands.island import Island
from distapp._islands.messages import Order, Snapshot, SubRun
from distapp._islands.timetable import tradeoff_stages
from distapp._model.layout import to_plan
from distapp._model.outcome import Candidate, HistoryRow, MigrationRow
from distapp._model.settings import Settings, Stop, Weights
from distapp._search.epoch import Epoch
from distapp._search.searcher import Searcher
from tests.islands.in_process import outcome, search, small_problem, stepped
from tests.worlds import smooth_world


def objectives(candidate):
    return candidate.score.sites, candidate.score.interference, candidate.score.shape


def plain_front(candidates):
    points = {objectives(candidate) for candidate in candidates if candidate.score.feasible}
    return sorted(p for p in points if not any(q != p and np.less_equal(q, p).all() for q in points))


@pytest.mark.parametrize(
    ("islands", "parts"),
    [(1, (1, 2, 1)), (2, (1, 2, 1)), (3, (1, 1, 1)), (4, (1, 2, 1)), (7, (2, 3, 2)), (64, (1, 2, 1))],
)
def test_the_papers_weightings_share_five_sixths_of_the_time(islands, parts):
    time = Counter()
    for island in range(islands):
        stages = tradeoff_stages(Weights(changes=5), island, islands)
        for stage, (began, ended) in zip(
            stages, pairwise([0, *(stage.until_share for stage in stages)]), strict=True
        ):
            time[astuple(stage.weights)[:4]] += (ended - began) / islands
    for weights, part in zip([(10, 1, 1, 5), (1, 10, 1, 5), (1, 1, 10, 5)], parts, strict=True):
        assert time.pop(weights) == pytest.approx(5 / 6 * part / sum(parts))
    assert sum(time.values()) == pytest.approx(1 / 6) and len(time) == 4 * islands
    assert all(min(mix) >= 1 and max(mix[:3]) < 10 for mix in time)


@pytest.mark.parametrize("seed", range(5))
def test_the_archive_keeps_the_plain_front_whichever_island_reports_first(seed):
    rng, base = np.random.default_rng(seed), evaluate(small_problem(), ()).score
    candidates = []
    for island, (sites, interference, shape) in enumerate(rng.integers(0, 6, (150, 3)).tolist()):
        cost = sites + interference + shape
        score = replace(base, sites=sites, site_cost=sites, interference=interference, shape=shape)
        candidates.append(Candidate(np.zeros((0, 5)), replace(score, cost=cost, feasible=cost > 5), island))
    forward, backward = Archive(keeps_front=True), Archive(keeps_front=True)
    for first, last in zip(candidates, reversed(candidates), strict=True):
        forward.record(Entry(first))
        backward.record(Entry(last))
    assert [*map(objectives, forward.front)] == plain_front(candidates)
    assert (forward.front, forward.best) == (backward.front, backward.best)


def test_long_logs_are_thinned_and_keep_their_ends(monkeypatch):
    monkeypatch.setattr(archive_module, "MAX_LOG_ROWS", 50)
    archive, best = Archive(False), Candidate(np.zeros((0, 5)), evaluate(small_problem(), ()).score, 0)
    for second in range(1000):
        row = HistoryRow(second, 0, second, second, "optimise", True, max(100, 1000 - second), 3, 1.0, 1.0)
        archive.record(Entry(best, (), (row,), (MigrationRow(second, 0, 1, 5.0, True),)))
    history = archive.history()
    assert len(history) <= 51 and 25 <= len(archive.migrations) <= 50
    assert (history[0].seconds, history[-1].seconds) == (0, 999)


def test_sub_runs_run_from_start_to_end_and_begin_at_the_front():
    problem = make_problem(smooth_world(erlang=400.0).instance())
    result, pool = search(Settings(islands=2, stop=Stop(seconds=32.0)), problem=problem, tradeoff=True)
    orders = pool.orders_of(0)
    sub_runs = [pool.starts[0][1].sub_run, *(order.new_sub_run for order in orders if order.new_sub_run)]
    assert [sub_run.weights for sub_run in sub_runs] == [
        stage.weights for stage in tradeoff_stages(Weights(), 0, 2)
    ]
    assert len({sub_run.seed for sub_run in sub_runs}) == len(sub_runs)
    assert [sub_run.start is None for sub_run in sub_runs] == [True] + 5 * [False]
    for before, order in pairwise(orders):
        if order.new_sub_run:
            assert (before.epoch.progress[1], order.epoch.progress[0]) == pytest.approx((1, 0))

    met = [candidate for report in pool.reports for candidate in (report.best, *report.finds)]
    assert [*map(objectives, result.front)] == plain_front(met) and len(result.front) > 1
    assert result.best in result.front
    problem = small_problem()
    for candidate in result.front:
        score = evaluate(problem, to_plan(problem.instance, candidate.layout)).score
        assert score.feasible and score.cost == pytest.approx(candidate.score.cost)


@pytest.mark.parametrize("index", [0, 2])
def test_a_searcher_takes_only_its_own_islands_plans_for_its_own(monkeypatch, index):
    alone = Snapshot(SubRun(Weights(), seed=1, island=0, islands=1))
    island, senders = Island(small_problem(), Settings(), index, alone, wants_finds=True), []
    plan = island.run(Order(Epoch(100, None, (0.0, 0.1)), None, False)).best
    advance = Searcher.advance

    def spy(searcher, epoch):
        senders.extend(migrant.island for migrant in epoch.migrants)
        return advance(searcher, epoch)

    monkeypatch.setattr(Searcher, "advance", spy)
    migrants = tuple(replace(plan, island=source) for source in range(3))
    island.run(Order(Epoch(100, None, (0.1, 0.2), migrants), None, False))
    assert [sender == 0 for sender in senders] == [source == index for source in range(3)]


def test_a_step_limit_gives_one_front_whatever_the_timing_and_the_faults():
    broken, _ = search(
        stepped(8), tradeoff=True, timing_seed=1, fate=lambda _, count: None if count % 5 else "dies"
    )
    assert outcome(broken) == outcome(search(stepped(8), tradeoff=True)[0])
