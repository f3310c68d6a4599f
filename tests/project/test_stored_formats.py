"""`run_v1` and `checkpoints_v1` hold tiny synthetic regions in format version 1. Never regenerate them.

The folders in `checkpoints_v1` are runs of release 0.1.0 that were ended by SIGKILL, a quarter of the way on.
`run_v2` is a 4G run of 959652c, with a checkpoint of version 2. Its `existing` had mechanical tilts.
"""

import json
import shutil
import zipfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import distapp
from distapp._engine.scoring import make_problem
from distapp._formats.checkpoint import read_checkpoint
from distapp._formats.store import read_instance
from distapp._islands.state import RunState
from distapp._model.errors import InputWarning
from distapp._model.plan import ANY_SECTOR, COLUMNS
from distapp._model.settings import Search
from distapp._search.searcher import Searcher
from tests.islands.in_process import search, stepped

pytestmark = pytest.mark.filterwarnings("ignore:.*no longer there")
RUN = Path(__file__).with_name("run_v1")
RUN_2 = RUN.with_name("run_v2")
RESULT = json.loads((RUN / "result.json").read_text())


@pytest.mark.parametrize("run", [RUN, RUN_2], ids=lambda run: run.name)
def test_a_built_instance_scores_as_it_did(run):
    stored = json.loads((run / "result.json").read_text())
    result = distapp.evaluate(
        run / "instance", run / "plan.csv", overrides={"existing": run / "existing.csv"}
    )
    for score, old in (result.score, stored), (result.score_before, stored["before"]):
        now = asdict(score)
        assert (now.pop("sectors"), now.pop("lost_share") or 0) == (old["antennas"], 0)  # added since
        for key, value in now.items():
            assert value == pytest.approx(old.get(key)), key


def test_a_run_with_a_checkpoint_of_version_2_reports_and_resumes(tmp_path, without_ray, drawn):
    folder, old = shutil.copytree(RUN_2, tmp_path / "run"), json.loads((RUN_2 / "result.json").read_text())
    best = read_checkpoint(folder / "checkpoint.zip", RunState).archive.best
    with zipfile.ZipFile(folder / "checkpoint.zip") as archive:
        document = json.loads(archive.read("tree.json"))
        narrow = np.load(archive.open(document["run"]["archive"]["best"]["layout"]["npy"]))
    assert (document["format_version"], narrow.shape[1]) == (2, 5)
    assert best.layout.tolist() == [[*row, 0, ANY_SECTOR] for row in narrow.tolist()]

    distapp.report(folder)
    assert drawn[0].score.cost == best.score.cost == pytest.approx(old["cost"])
    with pytest.warns(InputWarning, match="carries on from its stored plans"):
        result = distapp.resume(folder, overrides={"stop.steps": 3020})
    assert result.score.cost <= old["cost"] + 1e-9 and result.evaluations > old["evaluations"]
    assert result.score_before.cost == pytest.approx(old["before"]["cost"])
    with zipfile.ZipFile(folder / "checkpoint.zip") as archive:
        assert json.loads(archive.read("tree.json"))["format_version"] == 3
    assert read_checkpoint(folder / "checkpoint.zip", RunState).archive.best.layout.shape[1] == COLUMNS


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
    with pytest.warns(InputWarning, match="another version of the search"):
        result, pool = search(stepped(30, 2, search=Search(strategy)), problem=problem, path=path)
    assert sum(order.epoch.steps for order in pool.orders_of(0)) <= 30_000 - stored.islands[0].counts.steps
    assert result.log.evaluations > sum(island.counts.evaluations for island in stored.islands) > 0
    assert result.best.score.rank <= stored.archive.best.score.rank


def killed_run(command, tmp_path):
    """A copy of the folder, and its checkpoint as that release wrote it."""
    folder = shutil.copytree(RUN.with_name("checkpoints_v1") / f"killed_{command}", tmp_path / "run")
    with zipfile.ZipFile(folder / "checkpoint.zip") as archive:
        return folder, json.loads(archive.read("tree.json"))["run"]


def check_that_it_goes_on_from_its_stored_plans(command, tmp_path, drawn):
    folder, stored = killed_run(command, tmp_path)
    archive, steps = stored["ledger"], [island["counts"]["steps"] for island in stored["islands"]]
    stored_costs = [plan["score"]["cost"] for plan in (archive["best"], *archive["front"])]
    more = 20  # too few steps for a search from nothing to come near those plans
    with pytest.warns(InputWarning, match="carries on from its stored plans"):
        result = distapp.resume(folder, overrides={"stop.steps": max(steps) + more})

    history = pq.read_table(folder / "history.parquet").to_pylist()
    assert all(row in history for row in archive["turns"])
    for island in 0, 1:
        new = [row for row in history if row["island"] == island and row["steps"] > steps[island]]
        assert new[0]["seconds"] >= stored["seconds"] and new[0]["steps"] < steps[island] + 5000
        # The islands of a trade-off have weights of their own, so their costs cannot be compared.
        as_good = command == "tradeoff" or new[0]["cost"] <= stored_costs[0] + 1e-6
        assert new[0]["feasible"] and as_good, "the island began again"
    assert result.score.cost <= min(stored_costs) + 1e-6
    for old in archive["front"]:
        keys = "site_cost", "interference", "shape"
        front = [asdict(score) for _, score in drawn[0].front]
        assert any(all(new[key] <= old["score"][key] + 1e-6 for key in keys) for new in front)


@pytest.mark.parametrize("command", ["solve", "tradeoff"])
def test_a_killed_run_of_version_1_goes_on_from_its_stored_plans(tmp_path, without_ray, drawn, command):
    """Since then the search's fields and operators have changed, and settings have been added."""
    check_that_it_goes_on_from_its_stored_plans(command, tmp_path, drawn)


def test_that_check_fails_for_islands_that_begin_again(tmp_path, without_ray, drawn, monkeypatch):
    monkeypatch.setattr("distapp._islands.island.Searcher", lambda *given, **_: Searcher(*given))
    with pytest.raises(AssertionError, match="the island began again"):
        check_that_it_goes_on_from_its_stored_plans("solve", tmp_path, drawn)


@pytest.mark.parametrize("line", ["min_site_distance_m: 300", "margins: {indoor_loss_db: 3}"])
def test_a_setting_that_a_run_predates_must_keep_its_default(tmp_path, line):
    folder, _ = killed_run("solve", tmp_path)
    with open(folder / "config.yaml", "a") as file:
        file.write(f"{line}\n")
    with pytest.raises(distapp.InputError, match=r"config\.yaml, line \d+: the run began with \S+=0\.0"):
        distapp.resume(folder)
