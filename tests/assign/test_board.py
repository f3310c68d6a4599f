"""The incremental tables, against fresh ones and against the referee."""

from itertools import product

import numpy as np
import pytest

from distapp._assign.annealing import Annealing
from distapp._assign.audit import audit, broken_of, cost_of
from distapp._assign.board import NOT_OFFERED, load, move, new_board
from distapp._assign.graph import levels
from distapp._assign.moves import anneal, place_rest, swap_change
from distapp._assign.rules import OTHER_CLASS
from distapp._jit.rng import seeded
from distapp._model.assignment import NO_VALUE
from tests.assign.problems import random_problem, refereed, with_values_on_air

KINDS = pytest.mark.parametrize("gsm", [False, True], ids=["pci", "gsm"])


def stirred(level, seed):
    """A board after each of some short, hot searches."""
    board, rng = new_board(level, seeded(seed)), np.random.default_rng(seed)
    board.penalty[:] = board.least_penalty = 2**30
    load(board, level, level.graph.home)
    place_rest(board, False)
    for _ in range(5):
        anneal(board, int(rng.integers(1, 600)), 2.0 ** rng.uniform(28, 35), 0.3, 0.02)
        yield board


def plain_energy(board, graph):
    """The weights and the broken rules' penalties, pair by pair; and how many rules those are."""
    weights = penalties = broken = 0
    for unit, other in product(range(graph.units), repeat=2):
        own, theirs = int(board.column[unit]), int(board.column[other])
        distance = abs(own % graph.classes - theirs % graph.classes)
        for entry in range(*graph.near_start[graph.cell[unit] :][:2]):
            if graph.near[entry] == graph.cell[other] and distance < 2:
                weights += int((graph.equal, graph.adjacent)[distance][entry])
        for rule in range(*graph.rule_start[unit:][:2]):
            least = graph.least[rule]
            if graph.rule_unit[rule] == other and (
                distance == 0 if least == OTHER_CLASS else abs(own - theirs) < least
            ):
                penalties, broken = penalties + int(board.penalty[rule]), broken + 1
    return weights // 2, penalties // 2, broken // 2


@KINDS
@pytest.mark.parametrize("seed", range(8))
def test_the_tables_after_any_search_are_those_of_a_fresh_board(gsm, seed):
    problem = random_problem(seed, gsm)
    if seed % 4:
        problem = with_values_on_air(problem, seed, most_changes=(None, 3)[seed % 2])
    for level in levels(problem):
        for board in stirred(level, seed):
            fresh = new_board(level, seeded(0))
            fresh.penalty[:] = board.penalty
            load(fresh, level, board.column)
            assert np.array_equal(fresh.clash, board.clash) and np.array_equal(fresh.strain, board.strain)
            assert (fresh.cost, fresh.broken, fresh.changes) == (board.cost, board.broken, board.changes)
        graph = level.graph
        weights, _, broken = plain_energy(board, graph)
        moved = (graph.home != NO_VALUE) & (graph.home != board.column)
        assert (board.cost, board.broken) == (weights, broken + graph.home_barred[~moved].sum())
        assert board.changes == len(set(graph.cell[moved])) <= graph.most_changes
        assert not moved[graph.locked != 0].any()


@KINDS
@pytest.mark.parametrize("seed", range(6))
def test_the_board_and_the_audit_agree_with_the_referee(gsm, seed, tmp_path):
    problem = random_problem(seed, gsm)
    level = levels(problem)[-1]
    for board in stirred(level, seed):
        values = level.value_of[board.column]
        score, clashes = refereed(problem, values, tmp_path), audit(problem, values)
        assert set(values) <= set(problem.pool)
        assert board.cost * level.weight_unit == pytest.approx(score["cost"], abs=1e-6)
        assert bool(board.broken) == bool(score["broken"])
        assert (cost_of(clashes), broken_of(clashes)) == (pytest.approx(score["cost"]), score["broken"])
    anyhow = np.random.default_rng(seed).choice(problem.pool[:6], len(values)).astype(np.int32)
    assert broken_of(audit(problem, anyhow)) == refereed(problem, anyhow, tmp_path)["broken"] > 0


@KINDS
def test_a_swap_changes_the_energy_by_what_was_foreseen(gsm):
    level = levels(random_problem(1, gsm, cells=8, rows=25, ruled=0.5))[-1]
    graph, (*_, board), tried = level.graph, stirred(level, 1), 0
    for unit in range(graph.units):
        for entry in range(*graph.partner_start[unit:][:2])[:4]:
            other = int(graph.partner[entry])
            own, theirs = int(board.column[unit]), int(board.column[other])
            if (change := swap_change(board, unit, entry)) < NOT_OFFERED // 2:
                before = sum(plain_energy(board, graph)[:2])
                move(board, unit, theirs)
                move(board, other, own)
                assert sum(plain_energy(board, graph)[:2]) - before == change
                tried += 1
    assert tried > 20


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_optimum_that_enumeration_finds(seed, tmp_path):
    problem = random_problem(2 * seed, False, cells=8, rows=40, ruled=0.1)
    relations, every = problem.relations, np.array(list(product(range(3), repeat=8)))
    same = every[:, relations.cell] == every[:, relations.other]
    optimum = (same @ relations.weight)[~same[:, relations.rule == 3].any(axis=1)].min()
    both = levels(problem)
    search = Annealing(both, seed, 0)
    for progress in np.linspace(0, 1, 20):
        search.run(500, progress)
        search.take_stock(is_last=True)
    score = refereed(problem, both[-1].value_of[search.best], tmp_path)
    assert score == {"cost": pytest.approx(optimum), "broken": 0}


@KINDS
def test_a_restored_search_goes_on_exactly_as_the_saved_one(gsm):
    both = levels(with_values_on_air(random_problem(3, gsm, cells=30, rows=200, ruled=0.15), 3))
    first, second = Annealing(both, 1, 0), Annealing(both, 2, 1)
    first.run(3001, 0.2)
    second.restore(first.saved())
    for search in first, second:
        search.run(5000, 0.6)
        search.take_stock(is_last=True)
    assert all(np.array_equal(array, second.saved()[name]) for name, array in first.saved().items())
