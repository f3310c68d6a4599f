import itertools

import numpy as np
import pytest

from distapp._engine.scoring import make_problem
from distapp._model.layout import to_plan
from distapp._model.settings import Settings, Stop
from tests import reference
from tests.worlds import smooth_world


def test_the_genetic_algorithm_improves_on_legal_plans_that_are_rightly_scored(tool):
    world = smooth_world(erlang=150)
    problem = make_problem(world.instance())
    best, trace = tool("quality_genetic").evolve(problem, Settings(stop=Stop(steps=800)), 0)
    plan = to_plan(problem.instance, best.layout)
    reference.assert_legal(problem, plan)
    reference.assert_score(world, problem, plan, best.score)
    assert best.score.cost == trace[-1][1] < trace[0][1]


def run(method, seed, *trace, islands=2, limit="seconds=8"):
    score = {"feasible": bool(trace), "cost": trace[-1][1] if trace else 1.0, "sites": seed}
    case = {"instance": "x", "settings": "", "weights": [10, 1, 1], "islands": islands, "limit": limit}
    found = {"score": score, "trace": trace, "seconds": 8, "confirmed": seed > 1, "commit": "abc"}
    return case | {"method": method, "seed": seed} | found


def columns(rows, *names):
    return [[row.get(name) for name in names] for row in rows]


RUNS = [
    run("default", 1, (0.5, 90), (3, 40)),
    run("default", 2, (1.5, 60), (3.5, 45), (8, 30)),
    run("default", 3),
    run("pymoo", 1),
    run("release", 1, (2, 70)),
    run("release", 1, (4, 50), limit="seconds=16"),
]


def test_final_plans_count_an_infeasible_run_as_the_worst(tool):
    summary = tool("quality_summary")
    names = "median cost", "mean", "sites", "feasible", "confirmed", "deviation"
    assert columns(summary.final_rows(RUNS[:4]), *names) == [
        ["40.00", "none", "1 to none", "2/3", "2/3", ""],
        ["none", "none", "none to none", "0/1", "0/1", ""],
    ]
    assert columns(summary.final_rows(RUNS[:2]), *names) == [
        ["35.00", "35.00", "1 to 2", "2/2", "1/2", "7.07"]
    ]


def test_progress_is_measured_against_the_longest_runs_of_the_target(tool):
    rows = tool("quality_summary").progress_rows(RUNS, "release")
    names = "method", "first feasible, s", "at a quarter", "at a half", "target", "reached after, s"
    assert columns(rows, *names) == [
        ["release", "4.00", "none", "1.000", "50.00", "4.00"],
        ["default", "1.50", "2.250", "1.500", "50.00", "3.50"],
        ["pymoo", "none", "none", "none", "50.00", "none"],
        ["release", "2.00", "1.000", "1.000", "50.00", "none"],
    ]
    assert rows[0]["primal integral"] == f"{(4 * 1 + 4 * (50 - 30) / 50) / 8:.4f}"


def test_islands_stand_beside_independent_runs_and_one_long_run(tool):
    summary = tool("quality_summary")
    runs = [
        run("default", seed, (1, cost), islands=1, limit="steps=5") for seed, cost in enumerate([40, 10, 70])
    ]
    runs += [
        run("default", 1, (1, 15), limit="steps=5"),
        run("default", 1, (1, 12), islands=1, limit="steps=10"),
    ]
    names = "cost", "best of as many independent runs", "gain over those", "one island with all the steps"
    assert columns(summary.island_rows(runs), *names) == [
        ["40.00 (3)", None, None, "40.00 (3)"],
        ["15.00 (1)", "20.00 (3)", "25.0%", "12.00 (1)"],
    ]
    costs = np.random.default_rng(1).random(7).tolist()
    for drawn in range(1, 8):
        plain = np.mean([min(draw) for draw in itertools.combinations(costs, drawn)])
        assert summary.expected_best(costs, drawn) == pytest.approx(plain)


def test_the_tables_and_the_plot_are_drawn_even_if_nothing_is_feasible(tool, tmp_path):
    for some in RUNS, RUNS[3:4]:
        assert tool("quality_summary").tables(some).count("| x | 10,1,1 | 2 | seconds=8 | pymoo |") == 2
        tool("quality_plot").draw(some, tmp_path / "plot.png")
        assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
