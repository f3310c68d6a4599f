"""`distapp assign`, with its real islands in this process."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from itertools import combinations
from pathlib import Path

import pytest

import distapp
from distapp._api.assign_folder import read_clash_layer
from distapp._formats.bundle import write_bundle
from distapp._formats.cost259 import write_scenario
from distapp._formats.relations_csv import write_relations
from distapp._model.carrier import Carrier
from distapp._model.radio import Radio
from tests.assign.problems import random_problem
from tests.worlds import smooth_world
from tools import referee_assign

STEPS = "stop.steps=20000"


@pytest.fixture(autouse=True)
def pictures(monkeypatch, without_ray):
    """What was to be drawn. Only one test draws it, as that is slow."""
    asked = []
    monkeypatch.setattr("distapp._report.clash_chart.save_png", lambda figure, path: asked.append(figure))
    monkeypatch.setattr("distapp._report.page.distribution_svgs", lambda *_: [])
    return asked


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def result_in(folder):
    return json.loads(Path(folder, "result.json").read_text())


def figures_in(folder):
    return {"cost": pytest.approx(result_in(folder)["cost"]), "broken": result_in(folder)["broken"]}


def write_clique(path, cells, rule="distinct"):
    rows = (f"C{one},C{other},1,{rule}\n" for one, other in combinations(range(cells), 2))
    Path(path).write_text("cell,other,weight,rule\n" + "".join(rows))


def write_cells(extra_header, extra):
    """27 cells on the sites of `smooth_world`."""
    rows = [f"S{n // 3};N{n};SD;{120 * (n % 3)};46;2;{extra(n)}\r\n" for n in range(27)]
    text = f"Site;Cell;Antenna;Azimuth;Power (dBm);Tilt;{extra_header}\r\n" + "".join(rows)
    Path("cells.csv").write_bytes(text.encode())
    return text


@pytest.fixture
def lte_bundle(tmp_path):
    world = smooth_world()
    world.radio, world.threshold_dbm[:] = Radio.on_carrier(Carrier()), -110
    write_bundle(world.instance(), tmp_path / "lte.npz")
    return tmp_path / "lte.npz"


def test_a_scenario_gets_channels_that_the_referee_accepts(cli):
    write_scenario(Path("a.scen"), random_problem(1, gsm=True, cells=30, rows=400, ruled=0.1))
    ran = cli("assign", "a.scen", STEPS, "--out", "out")
    assert ran.code == 0 and "no rule broken" in ran.out and "best cost" in ran.err
    assert referee_assign.score("a.scen", "out/assignment.csv") == figures_in("out")
    assert sum(float(row["weight"]) for row in rows_of("out/clashes.csv")) == figures_in("out")["cost"]


def test_a_step_limit_gives_one_result_whatever_the_timing_and_the_losses(tmp_path, without_ray):
    write_scenario(path := tmp_path / "a.scen", random_problem(2, gsm=True, cells=60, rows=900, ruled=0.05))
    calm = distapp.assign(path, overrides=[STEPS])
    assert calm.values != distapp.assign(path, overrides=[STEPS, "seed=2"]).values
    without_ray["faults"] = {"timing_seed": 5, "fate": lambda index, count: "dies" if count == 4 else None}
    assert distapp.assign(path, overrides=[STEPS]).values == calm.values
    assert (calm.steps, calm.stop_reason) == (40_000, "steps")


def test_a_run_ends_at_stagnation_or_once_nothing_is_left_to_gain(tmp_path):
    for cells, cost in (3, 0), (5, 2):
        write_clique(tmp_path / "a.csv", cells)
        result = distapp.assign(tmp_path / "a.csv", overrides=["stop.stagnation.steps=1000"])
        assert (result.cost, result.broken, result.stop_reason) == (cost, 0, "stagnation")


def test_a_pool_too_tight_for_the_best_classes_is_searched_whole(tmp_path):
    write_clique(tmp_path / "a.csv", 6)
    result = distapp.assign(tmp_path / "a.csv", overrides=[STEPS, "assign.pool=0,1,2,3,6,9"])
    assert (sorted(result.values.values()), result.cost) == ([(0,), (1,), (2,), (3,), (6,), (9,)], 6)


def test_pcis_on_air_are_audited_and_mended_within_the_limit(cli, lte_bundle, pictures):
    held = [str(n) for n in range(25)] + ["", ""]
    held[1] = held[7] = "0"
    text = write_cells("PCI;Locked", lambda n: f"{held[n]};{'pci' * (n == 1)}")
    ran = cli("assign", lte_bundle, "cells.csv", "--out", "out", STEPS, "assign.most_changes=4")
    assert ran.code == 0, ran
    assert ("collision", "N0", "N1") in [(r["kind"], r["cell"], r["other"]) for r in rows_of("out/audit.csv")]
    assert referee_assign.score("out/relations.csv", "out/assignment.csv", 3) == figures_in("out")
    new = [row["pci"] for row in rows_of("out/assignment.csv")]
    assert new[1] == "0" and result_in("out")["before"]["broken"] > 0
    assert sum(a != b for a, b in zip(held[:25], new, strict=False)) == result_in("out")["changes"] <= 4
    assert Path("out/cells_assigned.csv").read_bytes().decode() != text
    expected = write_cells("PCI;Locked", lambda n: f"{new[n]};{'pci' * (n == 1)}")
    assert Path("out/cells_assigned.csv").read_bytes().decode() == expected
    listed = {row["neighbour"]: row["pci"] for row in rows_of("out/neighbours.csv") if row["cell"] == "N0"}
    assert listed.items() >= {"N1": new[1], "N2": new[2]}.items()
    pictures[0].savefig("drawn.png", dpi=20)
    worst = read_clash_layer(Path("out"))["pairs"][0]["weight"]
    assert pictures[0].axes[0].patches[0].get_width() == pytest.approx(worst, abs=1e-6)


def test_gsm_cells_keep_their_numbers_of_channels_and_new_ones_follow_their_traffic(cli, bundle):
    write_cells("BCCH;TCH", lambda n: f"{2 + 3 * (n % 20)};{70 + n}, {110 - n % 9}" if n < 26 else ";")
    ran = cli("assign", bundle, "cells.csv", "--out", "out", STEPS)
    assert ran.code == 0, ran
    assert referee_assign.score("out/relations.scen", "out/assignment.csv") == figures_in("out")
    new = [row["channels"].split() for row in rows_of("out/assignment.csv")]
    assert [len(own) for own in new[:26]] == [3] * 26
    expected = write_cells("BCCH;TCH", lambda n: f"{new[n][0]};{(', ' if n < 26 else ' ').join(new[n][1:])}")
    assert Path("out/cells_assigned.csv").read_bytes().decode() == expected


def test_a_plan_gains_a_column_and_names(cli, lte_bundle):
    Path("plan.csv").write_text("site,type,power_dbm,azimuth_deg,downtilt_deg\nS1,OD,40,0,0\n")
    assert cli("assign", lte_bundle, "plan.csv", "--out", "out", STEPS, "assign.pool=7").code == 0
    assert Path("out/assignment.csv").read_text() == "cell,pci\nS1_1,7\n"
    assert rows_of("out/cells_assigned.csv") == [rows_of("plan.csv")[0] | {"pci": "7"}]


@pytest.mark.parametrize(
    ("rule", "arguments", "message"),
    [
        (
            "distinct",
            ["assign.pool=0-2"],
            "pool is too small: 'C0', 'C1', 'C2', 'C3' need 4 PCIs that all differ",
        ),
        ("apart", [], "The modulus is too small"),
        ("distinct", ["on_air.csv"], "Locked cells break rules among themselves: 'C0', 'C1'."),
        ("distinct", ["on_air.csv", "assign.most_changes=1"], "All 1 changes are used up"),
    ],
)
def test_a_rule_that_cannot_be_kept_is_explained(cli, rule, arguments, message):
    write_clique("a.csv", 4, rule)
    Path("on_air.csv").write_text("cell,pci,locked\nC0,5,yes\nC1,5,all\nC2,5,\nC3,5,\n")
    ran = cli("assign", "a.csv", *arguments, STEPS, "--out", "out")
    assert ran.code == 3 and message in ran.out


@pytest.mark.parametrize(
    ("table", "setting", "message"),
    [
        ("C9,1", "seed=1", "on_air.csv, line 3: 'C9' in column 'cell' is no cell of the relations"),
        ("C0,1", "seed=1", "on_air.csv, line 3: 'C0' in column 'cell' is also on line 2"),
        ("C1,1008", "seed=1", "on_air.csv, line 3: '1008' in column 'pci' should be one whole number"),
        ("C1,1", "assign.pool=9-3", "assign.pool must be numbers and rising ranges"),
        ("C1,1", "assign.pool=0-1010", "assign.pool goes up to 1010"),
    ],
)
def test_bad_input_names_its_place_and_writes_nothing(cli, table, setting, message):
    write_clique("a.csv", 4)
    Path("on_air.csv").write_text(f"cell,pci\nC0,5\n{table}\n")
    ran = cli("assign", "a.csv", "on_air.csv", setting, "--out", "out")
    assert ran.code == 2 and message in ran.err and not Path("out").exists()


def test_only_an_earlier_assignment_is_replaced(cli):
    write_clique("relations.csv", 4)
    again = "assign", "relations.csv", STEPS, "--out"
    assert "holds relations.csv" in cli(*again, ".", "--overwrite").err
    assert cli(*again, "out").code == 0
    assert "add --overwrite" in cli(*again, "out").err
    assert (
        "is an input" in cli("assign", "relations.csv", "out/assignment.csv", "--out=out", "--overwrite").err
    )
    Path("out/assignment.csv").write_text("my edit")
    assert cli(*again, "out", "--overwrite").code == 0
    assert Path("out/assignment.kept-1.csv").read_text() == "my edit"


def test_an_interrupt_leaves_the_best_so_far(cli, without_ray):
    write_clique("a.csv", 5)
    without_ray["stop_when"] = lambda pool: len(pool.reports) > 2
    assert cli("assign", "a.csv", "stop.seconds=1000", "--out", "out").code == 130
    assert referee_assign.score("a.csv", "out/assignment.csv", 3) == figures_in("out")
    ran = cli("resume", "out")
    assert ran.code == 2 and "holds an assignment, whose search cannot be resumed" in ran.err


@pytest.mark.skipif(sys.platform == "win32", reason="needs a private Ray")
def test_on_ray_a_killed_run_leaves_a_good_assignment(tmp_path):
    write_relations(path := tmp_path / "a.csv", random_problem(1, gsm=False, cells=40, rows=200, ruled=0.1))
    command = [sys.executable, "-m", "distapp", "assign", path, "--out", tmp_path / "out", "islands=1"]
    with subprocess.Popen(command, env={**os.environ, "RAY_AUTH_MODE": "disabled"}) as process:
        while process.poll() is None and not (tmp_path / "out" / "assignment.csv").exists():
            time.sleep(0.05)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert referee_assign.score(path, tmp_path / "out" / "assignment.csv", 3)["broken"] == 0


def test_the_benchmark_prints_the_referees_score(tool, tmp_path, capsys):
    write_clique(tmp_path / "pci_6.csv", 6)
    tool("benchmark_assign").main(["published", str(tmp_path), "--seeds", "2", "--set", STEPS])
    assert capsys.readouterr().out.splitlines()[-1] == "| pci_6 |  | 2 |  | 2, 2 | 0 |"


def test_the_study_of_presets_shows_a_pool_that_is_too_narrow(tool, bundle, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("cells.csv").write_text(write_cells("Remark", lambda n: "").replace(";N", ";N47.5-"))
    arguments = "presets", str(bundle), "--plans", "cells.csv", "--pools", "800", "4", "--set", STEPS
    tool("benchmark_assign").main(list(arguments))
    wide, narrow = (line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines()[2:])
    assert wide[:5] == narrow[:5] and int(wide[-1]) == 0 < int(narrow[-1])
