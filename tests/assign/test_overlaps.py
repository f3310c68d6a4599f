"""The relations of a plan, against a plain pass over every point."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from distapp._assign.overlaps import plan_relations, transceivers_for
from distapp._engine.scoring import evaluate, make_problem
from distapp._model.assignment import APART, NEIGHBOUR
from distapp._model.carrier import Carrier
from distapp._model.plan import Antenna
from distapp._model.radio import Radio
from distapp._model.settings import AssignSettings
from tests.assign.problems import CARRIERS
from tests.worlds import smooth_world

PLAN = tuple(
    Antenna(f"S{site}", "SD", 46, (20 * site + turn) % 360, 2) for site in range(9) for turn in (0, 120, 240)
)


def plain_weights(problem, holds, plan=PLAN):
    """Each cell's levels are those that it gives when it is alone."""
    alone = [evaluate(problem, (cell,)).level_dbm.ravel().astype(float) for cell in plan]
    levels_cdb, weights = np.round(100 * np.array(alone)), Counter()
    for carrier, own in zip(
        problem.instance.radio.carrier_names, evaluate(problem, plan).layers, strict=True
    ):
        traffic = (problem.traffic_micro / 1e6 * (own.rates.share if own.rates else 1)).ravel()
        others = [other for other, cell in enumerate(plan) if cell.carrier == carrier]
        for point, cell in enumerate(own.server.ravel()):
            for other in others * int(cell >= 0):
                if other != cell and holds(levels_cdb[cell, point] - levels_cdb[other, point]):
                    weights[cell, other] += traffic[point]
    return weights


@pytest.mark.parametrize("gsm", [False, True], ids=["lte", "gsm"])
def test_weights_and_neighbours_follow_the_coverage(gsm, monkeypatch):
    monkeypatch.setattr("distapp._assign.overlaps.ROWS_AT_ONCE", 50)
    world = smooth_world()
    world.radio = world.radio if gsm else Radio.on_carrier(Carrier())
    world.threshold_dbm[:] = -90 if gsm else -110
    problem = make_problem(world.instance())
    relations, transceivers = plan_relations(problem, PLAN, AssignSettings(overlap_db=5, most_neighbours=6))
    overlap = plain_weights(problem, lambda below_cdb: below_cdb <= 500)
    expected = plain_weights(problem, lambda below_cdb: below_cdb < 900) if gsm else overlap

    rows = list(zip(relations.cell, relations.other, relations.weight, relations.rule, strict=True))
    assert {(cell, other): weight for cell, other, weight, _ in rows if weight} == pytest.approx(expected)
    for cell in range(len(PLAN)):
        own_site = {other for other in range(len(PLAN)) if other // 3 == cell // 3} - {cell}
        heaviest = [
            other for (one, other), _ in overlap.most_common() if one == cell and other not in own_site
        ]
        listed = {other for one, other, _, rule in rows if one == cell and rule == NEIGHBOUR}
        assert listed == own_site | set(heaviest[:4])
    assert (relations.rule == APART).sum() == (0 if gsm else len(PLAN))
    if gsm:
        traffic_erl = evaluate(problem, PLAN).cell_traffic_micro / 1e6
        assert transceivers.tolist() == [transceivers_for(min(erl, 43)) for erl in traffic_erl]
    else:
        assert not (plan_relations(problem, PLAN, AssignSettings(modulus=2)).relations.rule == APART).any()


def test_each_carrier_has_its_own_relations_weighed_by_its_share():
    world = smooth_world()
    world.radio, world.threshold_dbm[:] = Radio.on_carrier(*CARRIERS), -110
    problem = make_problem(world.instance())
    plan = tuple(
        replace(cell, carrier=carrier.name, sector=str(row % 3))
        for row, cell in enumerate(PLAN)
        for carrier in CARRIERS[: 1 + (row < 15)]
    )
    relations = plan_relations(problem, plan, AssignSettings()).relations
    rows = list(zip(relations.cell, relations.other, relations.weight, relations.rule, strict=True))
    expected = plain_weights(problem, lambda below_cdb: below_cdb <= 600, plan)
    found = {(cell, other): weight for cell, other, weight, _ in rows if weight}
    assert found == pytest.approx(expected, abs=1e-4)
    assert {(plan[cell].carrier, plan[other].carrier) for cell, other, *_ in rows} == {("L", "L"), ("N", "N")}
    assert (relations.rule == APART).sum() == len(plan)


def test_transceivers_carry_what_erlang_b_tables_say():
    carried_erl = [2.9, 8.2, 14.8, 21.9, 28.2, 35.6, 43]
    assert [transceivers_for(erl) for erl in (0, *carried_erl)] == [1, 1, 2, 3, 4, 5, 6, 7]
    assert [transceivers_for(erl + 0.2) for erl in carried_erl] == [2, 3, 4, 5, 6, 7, 8]
