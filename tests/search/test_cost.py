"""A guard on the default strategy's plans: a search that is 6% worse fails."""

import numpy as np
import pytest

import distapp
from distapp._engine.scoring import make_problem
from distapp._formats.store import read_instance
from distapp._model.settings import Settings, Stop
from distapp._search.searcher import finish

SEEDS = 1, 2, 3
# The instance, 4G, the islands and the steps of each; and the mean cost over seeds 1 to 6.
# Lower those when the search gains.
USUAL_COST = {
    ("town", False, 1, 200_000): 345.4,
    ("highway", False, 2, 100_000): 393.1,
    ("town", True, 2, 50_000): 404.7,
    ("town", False, 1, 30_000): 444.3,
}
# Any change to the search draws these runs anew. Their mean then varies by about 1.5%, and a case's by 3%.
MOST_OVER_USUAL, MOST_OF_A_CASE = 1.04, 1.12


@pytest.fixture
def mean_cost(tmp_path, tool):
    def of(name, lte, islands, steps, seeds=SEEDS):
        folder, costs = tmp_path / f"{name}-{lte}", []
        if not folder.exists():
            distapp.generate(name, folder, lte=lte)
        problem = make_problem(read_instance(folder))
        for seed in seeds:
            *_, run = tool("in_process").epochs(problem, Settings(seed, islands, stop=Stop(steps=steps)))
            score = finish(problem, run.state.archive.best)[1]
            assert score.feasible
            costs.append(score.cost)
        return np.mean(costs)

    return of


def test_plans_cost_no_more_than_usual(mean_cost):
    ratios = [mean_cost(*case) / usual for case, usual in USUAL_COST.items()]
    assert np.mean(ratios) <= MOST_OVER_USUAL and max(ratios) <= MOST_OF_A_CASE, ratios
