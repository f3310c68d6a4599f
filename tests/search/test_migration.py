"""What the default strategy's islands send each other, and what they make of it."""

import numpy as np
import pytest

from distapp._engine.gene import to_genes
from distapp._engine.scoring import make_problem
from distapp._model.settings import Settings
from distapp._search.epoch import Epoch
from distapp._search.searcher import Searcher
from tests.worlds import smooth_world

EPOCHS, EPOCH_STEPS = 20, 10_000


@pytest.fixture(scope="module")
def problem():
    return make_problem(smooth_world(rows=40, cols=40, sites=50, erlang=1_500).instance())


def after(problem, epochs, island, islands=2):
    searcher = Searcher(problem, Settings(), island, islands)
    for number in range(epochs):
        report = searcher.advance(Epoch(EPOCH_STEPS, None, (number / EPOCHS, (number + 1) / EPOCHS)))
    return searcher, report


def test_an_island_sends_its_best_feasible_network(problem):
    report = after(problem, 8, 0)[1]
    assert report.best.score.feasible
    np.testing.assert_array_equal(report.emigrant.layout, report.best.layout)


def test_a_better_network_becomes_the_best_and_a_worse_one_is_refused(problem):
    found = [after(problem, 8, island)[1].best for island in (0, 1)]
    better, worse = sorted(found, key=lambda best: best.score.rank)
    assert worse.score.feasible and better.score.rank < worse.score.rank
    searcher = Searcher(problem, Settings(), 0, 2)
    for migrant, accepted, best in (worse, True, worse), (better, True, better), (worse, False, better):
        report = searcher.advance(Epoch(0, None, None, (migrant,)))
        assert (report.accepted, report.best.score) == ((accepted,), best.score)


def test_the_next_cycle_starts_from_the_migrant(problem):
    migrant, searcher = after(problem, EPOCHS, 1)[1].best, Searcher(problem, Settings(), 0, 2)
    searcher.advance(Epoch(2, None, None, (migrant,)))
    shared = np.intersect1d(searcher._strategy.network.genes(), to_genes(migrant.layout))
    assert len(shared) > migrant.score.antennas / 2
