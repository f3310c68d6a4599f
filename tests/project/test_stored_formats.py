"""`run_v1` is a run on a tiny synthetic region, in format version 1. Never regenerate it."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest

import distapp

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
