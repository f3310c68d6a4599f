"""The search against a list of every plan."""

import math

import pytest

from distapp._engine.network import Network
from distapp._model.layout import to_layout
from distapp._model.settings import Settings
from distapp._search.epoch import Epoch
from distapp._search.searcher import Searcher, finish
from tests.analysis.enumeration import feasible_plans, tiny_world

EPOCHS, EPOCH_STEPS = 40, 10_000


@pytest.mark.parametrize("seed", range(10))
def test_the_search_reaches_the_enumerated_optimum(seed):
    problem, plans = feasible_plans(tiny_world(seed), cover_target=(1.0, 0.9)[seed % 2])
    network, optimum = Network(problem), math.inf
    for plan in sorted(plans, key=len):
        if problem.weights.sites * len(plan) < optimum:
            network.load(to_layout(problem.instance, plan))
            assert network.score().feasible
            optimum = min(optimum, network.score().cost)

    searcher = Searcher(problem, Settings(), 0, 1)
    for epoch in range(EPOCHS if plans else 1):
        best = searcher.advance(Epoch(EPOCH_STEPS, None, (epoch / EPOCHS, (epoch + 1) / EPOCHS))).best
        score = finish(problem, best)[1]
        if score.feasible and score.cost <= optimum + 1e-6:
            break
    assert (score.cost if score.feasible else math.inf) == pytest.approx(optimum)
