import importlib
from pathlib import Path

import pytest

from distapp._engine.scoring import make_problem
from distapp._model.plan import to_plan
from distapp._model.settings import Settings, Stop
from tests import reference
from tests.worlds import smooth_world


@pytest.fixture
def tool(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "tools")
    return importlib.import_module


def test_the_genetic_algorithm_improves_on_legal_plans_that_are_rightly_scored(tool):
    world = smooth_world(erlang=150)
    problem = make_problem(world.instance())
    best, trace = tool("quality_genetic").evolve(problem, Settings(stop=Stop(steps=800)), 0)
    plan = to_plan(problem.instance, best.layout)
    reference.assert_legal(problem, plan)
    reference.assert_score(world, problem, plan, best.score)
    assert best.score.cost == trace[-1][1] < trace[0][1]


def test_the_table_gives_medians_and_counts_an_infeasible_run_as_the_worst(tool, tmp_path):
    def run(method, seed, *trace):
        score = {"feasible": bool(trace), "cost": trace[-1][1] if trace else 1.0, "sites": seed}
        case = {"instance": "x", "weights": [10, 1, 1], "islands": 2, "limit": "seconds=9"}
        return case | {"method": method, "seed": seed, "score": score, "trace": trace, "confirmed": None}

    runs = [
        run("default", 1, (0.5, 90), (2, 40)),
        run("default", 2, (1.5, 60), (3, 45), (8, 30)),
        run("default", 3),
        run("paper", 1, (4, 50)),
        run("pymoo", 1),
    ]
    summary = tool("quality_summary")
    assert [line.split(" | ")[4:10] for line in summary.markdown_table(runs).splitlines()[2:]] == [
        ["default", "40.00", "2", "2/3", "1.50", "3.00"],
        ["paper", "50.00", "1", "1/1", "4.00", ""],
        ["pymoo", "none", "none", "0/1", "none", "none"],
    ]
    for some in runs, runs[-1:]:
        summary.draw(some, tmp_path / "plot.png")
        assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
