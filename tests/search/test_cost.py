"""A guard on the default strategy's plans: one that is 5% worse fails."""

import numpy as np

import distapp
from distapp._engine.scoring import make_problem
from distapp._formats.store import read_instance
from distapp._model.settings import Settings
from distapp._search.epoch import Epoch
from distapp._search.searcher import Searcher, finish

STEPS, SEEDS = 400_000, (1, 2, 3, 4)
# The means over seeds 1 to 8. Lower them when the search gains.
USUAL_COST = {"town": 287.8, "highway": 361.8}
# Any change to the search draws these eight runs anew, and their mean then varies by about 1.5%.
MOST_OVER_USUAL = 1.035


def test_plans_cost_no_more_than_usual(tmp_path):
    ratios = []
    for name, usual in USUAL_COST.items():
        distapp.generate(name, tmp_path / name)
        problem = make_problem(read_instance(tmp_path / name))
        for seed in SEEDS:
            best = Searcher(problem, Settings(seed=seed), 0, 1).advance(Epoch(STEPS, None, (0, 1))).best
            score = finish(problem, best)[1]
            assert score.feasible
            ratios.append(score.cost / usual)
    assert np.mean(ratios) <= MOST_OVER_USUAL, ratios
