"""A command loses nothing of the user's, shares no output, and refuses before the long work."""

import os
import shutil
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from distapp._api import run_folder
from distapp._cli import commands
from distapp._formats.atomic import replacing
from distapp._model.errors import InputWarning
from distapp._scenario import load

pytestmark = pytest.mark.usefixtures("without_ray", "drawn")
HERE = Path(__file__).parent
BRIEF = "stop.steps=1"


@pytest.fixture
def fault(tmp_path):
    return lambda name: shutil.copytree(HERE / name, tmp_path, dirs_exist_ok=True)


def kept(folder="."):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*.kept-*")}


def edit(path):
    with open(path, "ab") as file:
        file.write(b"\n")
    return Path(path).read_bytes()


def test_overwriting_leaves_the_files_that_the_earlier_run_did_not_write(cli, fault):
    fault("overwrite_deletes_own_files")
    evaluate = "evaluate", "scenario.yaml", "cells.csv", "--out", "."
    assert cli(*evaluate).code == 0
    Path("front").mkdir()
    own = [
        "existing.csv",
        "front/notes.txt",
        "front/plan-001.csv",
        "instance/notes.txt",
        "level.tif",
        ".lock",
    ]
    for name in own:
        Path(name).write_text("mine")
    assert cli(*evaluate, "--overwrite").code == 0
    assert [Path(name).read_text() for name in own] == ["mine"] * len(own) and not kept()

    sheet = edit("build_sheet.csv")
    ran = cli(*evaluate, "--overwrite", "existing=cells.csv")
    assert (ran.code, "kept as existing.kept-1.csv" in ran.err) == (0, True)
    assert kept() == {"existing.kept-1.csv": b"mine", "build_sheet.kept-1.csv": sheet}


def test_resuming_keeps_a_plan_that_was_edited_by_hand(cli, fault):
    fault("resume_drops_hand_edit")
    cli("solve", "scenario.yaml", "--out", "run", "existing=cells.csv", BRIEF)
    shutil.move(shutil.copytree("run", "copy", copy_function=shutil.copy), "moved")
    assert cli("resume", "moved", "stop.steps=2").code in (0, 3) and not kept()
    edits = {}
    for number in 1, 2:
        edits[f"plan.kept-{number}.csv"] = edit("run/plan.csv")
        assert cli("report", "run").code == 0
        assert f"kept as plan.kept-{number}.csv" in cli("resume", "run", "stop.steps=2").err
    assert kept("run") == edits


def test_a_link_in_a_run_is_not_written_through(cli, bundle):
    cli("solve", bundle, "--out", "run", BRIEF)
    Path("mine.csv").write_text("mine")
    Path("run/build_sheet.csv").unlink()
    Path("run/build_sheet.csv").symlink_to("../mine.csv")
    cli("resume", "run")
    assert Path("mine.csv").read_text() == "mine" != Path("run/build_sheet.csv").read_text()


def test_a_run_of_an_earlier_release_is_overwritten_but_for_what_may_be_the_user_s(cli, bundle):
    run = shutil.copytree(HERE.parent / "project/run_v1", Path("run"))
    long_ago = time.time() - 1000
    for path in run.rglob("*"):
        os.utime(path, (long_ago, long_ago))
    expected = {
        "plan.kept-1.csv": (run / "plan.csv").read_bytes(),
        "changes.kept-1.csv": edit(run / "changes.csv"),
    }
    (run / "front.csv").write_text("mine")
    assert cli("solve", bundle, "--out", run, "--overwrite", BRIEF).code in (0, 3)
    assert kept(run) == expected and (run / "front.csv").read_text() == "mine"
    assert not (run / "existing.csv").exists() and not (run / "changes.csv").exists()


@pytest.mark.parametrize(
    ("name", "write", "read"),
    [
        (
            "a.png",
            lambda path, n: Image.new("L", (n, 1)).save(path),
            lambda path: np.array(Image.open(path)).size,
        ),
        ("a.npz", lambda path, n: np.savez(path, n=n), lambda path: np.load(path)["n"]),
        ("a.yaml", lambda path, n: path.write_text(f"{n}\n"), lambda path: int(path.read_text().split()[0])),
    ],
)
@pytest.mark.filterwarnings("error::distapp._model.errors.InputWarning")
def test_a_lone_output_replaces_only_one_that_is_as_distapp_wrote_it(tmp_path, name, write, read):
    def output(number):
        with replacing(tmp_path / name) as draft:
            write(draft, number)

    output(1)
    output(2)
    assert [read(path) for path in tmp_path.iterdir()] == [2]
    write(tmp_path / name, 3)
    with pytest.warns(InputWarning, match="kept as a.kept-1"):
        output(4)
    assert sorted(read(path) for path in tmp_path.iterdir()) == [3, 4]


def test_a_user_s_bundle_outlives_an_export_over_it(cli, bundle):
    np.savez("own.npz", **np.load(bundle))
    before = Path("own.npz").read_bytes()
    assert cli("export", "own.npz", "--out", "own.npz", "--overwrite").code == 0
    assert kept() == {"own.kept-1.npz": before}


@pytest.mark.parametrize(("command", "out"), [("build", "built"), ("export", "built.npz")])
def test_a_second_command_is_kept_from_an_output_and_the_first_finishes(
    cli, fault, monkeypatch, command, out
):
    fault("two_builds_one_out")
    others = [[command, "scenario.yaml"], ["generate", "village"]] + [["solve", "scenario.yaml"]] * (
        out == "built"
    )
    second = []

    def meanwhile(self, done, total):
        if not second:
            second.extend([cli(*argv, "--out", out, "--overwrite") for argv in others])

    monkeypatch.setattr("distapp._api.display.Display.building", meanwhile)
    assert cli(command, "scenario.yaml", "--out", out, "mesh_m=2000").code == 0
    assert [(ran.code, "another run is working" in ran.err) for ran in second] == [(2, True)] * len(others)
    assert cli("evaluate", out, "cells.csv", "technology=lte").code == 0 and not list(Path().rglob(".*"))


def test_the_report_of_a_live_run_is_drawn_apart_from_its_files(cli, bundle, monkeypatch):
    cli("solve", bundle, "--out", "run", BRIEF)
    monkeypatch.setattr("distapp._report.write.write_report", lambda _, out: (out / "report.html").touch())
    with run_folder.locked(Path("run")):
        before = {path: path.read_bytes() for path in Path("run").iterdir() if path.is_file()}
        ran = cli("report", "run")
        assert {path: path.read_bytes() for path in Path("run").iterdir() if path.is_file()} == before
    assert ran.code == 0 and "another run is working in it" in ran.err
    assert "run/interim/report.html" in ran.out and Path("run/interim/report.html").exists()


def test_two_runs_that_start_together_get_a_folder_each(cli):
    with commands._new_run_folder(None) as first, commands._new_run_folder(None) as second:
        assert (first.name, second.name) == ("demo-1", "demo-2")
    assert not list(Path("runs").iterdir())


def test_a_bundle_above_the_limit_is_refused_before_the_build(cli, fault, monkeypatch):
    fault("two_builds_one_out")
    monkeypatch.setattr("distapp._formats.bundle.MAX_MATRIX_VALUES", 1000)
    monkeypatch.setattr(load, "build", lambda *_: pytest.fail("the build began"))
    ran = cli("export", "scenario.yaml", "--out", "a.npz", "mesh_m=2000")
    assert (ran.code, "Write a built instance" in ran.err) == (2, True)


def test_a_region_that_no_site_reaches_is_not_planned(cli, fault):
    fault("feasible_with_no_sites")
    ran = cli("solve", "scenario.yaml", "--out", "run", "threshold_dbm=-30", BRIEF)
    assert (ran.code, ran.out, Path("run").exists()) == (2, "", False)
    assert "no site reaches any of the" in ran.err and "threshold_dbm" in ran.err
    for threshold in -30, -65:
        ran = cli("evaluate", "scenario.yaml", "cells.csv", f"threshold_dbm={threshold}")
        assert (ran.code, "a feasible plan need not cover those" in ran.err) == (0, True)


def test_obstacles_call_a_cell_by_its_own_name_and_its_true_azimuth(cli, fault):
    fault("grid_azimuth")
    ran = cli("evaluate", "s.yaml", "cells.csv", "traffic_growth=3", "--out", "out")
    assert "B_3 (azimuth 240° from true north) has" in ran.out and "238" not in ran.out


def test_cover_is_not_spent_in_silence(cli, fault, drawn, monkeypatch):
    def turned_down(problem, _):
        """A search finds such a plan only with luck."""
        return tuple(replace(cell, power_dbm=26, downtilt_deg=12) for cell in problem.rules.existing), None

    monkeypatch.setattr("distapp._api.runs.finish", turned_down)
    fault("sheds_users")
    solve = "solve", "s.yaml", "--out", "run", "--overwrite", "existing=cells.csv", "islands=1"
    solve += "cells.defaults.locked=type", "weights.kept_site=0", "traffic_growth=2.4", "cover_target=0.8"
    ran = cli(*solve, BRIEF)
    keys = run_folder.read_json(Path("run/result.json"))
    assert keys["before"]["traffic_cover"] == 1 and keys["lost_share"] > 0.001
    assert keys["lost_share"] == pytest.approx(1 - keys["traffic_cover"])
    assert keys["lost_demand"] == pytest.approx(keys["lost_share"] * 72, rel=1e-3)
    assert f"{keys['lost_demand']:.2f} Mbit/s ({keys['lost_share']:.2%}) loses its cover" in ran.out
    assert "`retune.most_lost_share`" in ran.err and "`traffic_cover_target`" in ran.err
    ran = cli(*solve, BRIEF, "retune.most_lost_share=0.001")
    assert "most_lost_share" not in ran.err
