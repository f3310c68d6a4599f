"""`run_v1` and `checkpoints_v1` hold a tiny synthetic region in format version 1. Never regenerate them."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest

import distapp
from distapp._engine.scoring import make_problem
from distapp._formats.checkpoint import read_checkpoint
from distapp._formats.store import read_instance
from distapp._islands.state import RunState
from distapp._model.settings import Search
from tests.islands.in_process import search, stepped

RUN = Path(__file__).with_name("run_v1")
RESULT = json.loads((RUN / "result.json").read_text())


def test_a_built_instance_of_version_1_scores_as_it_did():
    result = distapp.evaluate(
        RUN / "instance", RUN / "plan.csv", overrides={"existing": RUN / "existing.csv"}
    )
    score = asdict(result.score)
    assert score == pytest.approx({key: RESULT[key] for key in score})
    assert asdict(result.score_before) == pytest.approx(RESULT["before"])


def test_a_run_folder_of_version_1_gives_its_report(tmp_path, drawn):
    distapp.report(shutil.copytree(RUN, tmp_path / "run"))
    (outcome,) = drawn
    assert outcome.problem.cover_target == 0.95
    assert outcome.score.cost == pytest.approx(RESULT["cost"])
    assert (outcome.log.evaluations, outcome.sites_lower_bound) == (
        RESULT["evaluations"],
        RESULT["sites_lower_bound"],
    )
    assert {row.island for row in outcome.log.history} == {0, 1}
    assert len(outcome.work_list) == RESULT["changes"]


@pytest.mark.parametrize("strategy", ["anneal", "paper"])
def test_a_checkpoint_of_version_1_resumes(tmp_path, strategy):
    path = Path(shutil.copy(RUN.with_name("checkpoints_v1") / f"{strategy}.zip", tmp_path))
    stored = read_checkpoint(path, RunState)
    problem = make_problem(read_instance(RUN / "instance"))
    result, fleet = search(stepped(30, 2, search=Search(strategy)), problem=problem, path=path)
    assert sum(order.leg.steps for order in fleet.orders_of(0)) <= 30_000 - stored.islands[0].counts.steps
    assert result.log.evaluations > sum(island.counts.evaluations for island in stored.islands) > 0
    assert result.best.score.rank <= stored.ledger.best.score.rank
