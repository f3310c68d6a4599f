import json
from pathlib import Path

import pytest

import distapp
from distapp._api.display import Display
from distapp._api.inputs import open_inputs
from distapp._cli.parser import parse

PLAN = "site,type,power_dbm,azimuth_deg,downtilt_deg\nS1,OD,40,0,0\n"


def test_solve_tells_an_input_from_an_override(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mesh=100.yaml").touch()
    arguments = parse(["solve", "seed=2", "--out", "run", "islands=1"])
    assert (arguments.source, arguments.overrides, arguments.out) == (None, ["seed=2", "islands=1"], "run")
    arguments = parse(["solve", "--out", "run", "mesh=100.yaml", "islands=1"])
    assert (arguments.source, arguments.overrides) == ("mesh=100.yaml", ["islands=1"])


def test_the_demo_gets_half_the_default_time(bundle):
    seconds = [
        open_inputs(source, None, (), Display(False)).config.settings.stop.seconds
        for source in (None, bundle)
    ]
    assert seconds == [30, 60]


def test_evaluate_exits_with_0_and_prints_only_json_for_an_infeasible_plan(cli, bundle):
    Path("plan.csv").write_text(PLAN)
    ran = cli("evaluate", bundle, "plan.csv", "--json")
    assert (ran.code, ran.json["feasible"], ran.json["sites"], ran.json["service_points"]) == (
        0,
        False,
        1,
        720,
    )
    assert cli("evaluate", bundle, "plan.csv").out.startswith("INFEASIBLE: 1 site;")


def test_evaluate_writes_a_folder_that_report_takes_and_resume_does_not(cli, bundle, drawn):
    Path("plan.csv").write_text(PLAN)
    ran = cli("evaluate", bundle, "plan.csv", "--json", "--out", "judged")
    assert ran.json == json.loads(Path("judged/result.json").read_text())
    assert ran.json["obstacles"]
    assert cli("report", "judged").code == 0
    assert [outcome.score.cost for outcome in drawn] == [ran.json["cost"]] * 2
    assert "not a search" in cli("resume", "judged").err


def test_a_built_instance_keeps_its_settings_and_a_bundle_says_that_it_does_not(cli, bundle):
    Path("plan.csv").write_text(PLAN)
    assert cli("build", bundle, "--out", "built", "weights.sites=1000", "cover_target=0.5").code == 0
    assert 1000 < cli("evaluate", "built", "plan.csv", "--json").json["cost"] < 2000
    ran = cli("export", "built", "--out", "again.npz")
    assert (ran.code, "cover_target=0.5" in ran.err) == (0, True)
    plain = cli("evaluate", bundle, "plan.csv", "--json").json
    assert cli("evaluate", "again.npz", "plan.csv", "--json").json == plain
    assert cli("evaluate", "built", "plan.csv", "--json", "weights.sites=10", "cover_target=1").json == plain


@pytest.mark.parametrize(
    "argv",
    [
        ["build", "world.npz", "--out", "x"],
        ["export", "world.npz", "--out", "x.npz"],
        ["generate", "village", "--out", "x.npz"],
    ],
)
def test_an_output_is_replaced_only_when_asked(cli, bundle, argv):
    assert cli(*argv).code == 0
    ran = cli(*argv)
    assert (ran.code, "--overwrite" in ran.err) == (2, True)
    assert cli(*argv, "--overwrite").code == 0


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ("", "usage"),
        ("slove", "invalid choice"),
        ("solve nowhere.yaml", "nowhere.yaml: does not exist"),
        ("solve region", "Did you mean region/scenario.yaml?"),
        ("solve world.npz --out world.npz", "cannot be written"),
        pytest.param(f"solve {'x' * 300}.yaml", "Check the path", id="long name"),
        ("resume region", "not a run's folder"),
        ("report nowhere", "not a run's folder"),
        ("evaluate world.npz nowhere.csv", "nowhere.csv: no such file"),
        ("export world.npz --out x.csv", ".npz"),
        ("check world.npz --out x.txt", ".png"),
        ("generate city --out x.npz", "town"),
        ("generate town --out x.npz --seed -1", "seed"),
        ("init region", "region"),
    ],
)
def test_bad_input_gets_one_message_and_exit_code_2(cli, bundle, argv, message):
    Path("region").mkdir()
    Path("region/scenario.yaml").write_text("seed: 1")
    ran = cli(*argv.split())
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


def test_the_functions_are_silent_and_write_nothing_unasked(bundle, without_ray, capsys, monkeypatch):
    monkeypatch.chdir(bundle.parent)
    result = distapp.solve(bundle, overrides={"stop.steps": 30_000})
    assert result.score.feasible
    assert distapp.evaluate(bundle, result.plan).score == result.score
    assert (result.folder, list(Path().iterdir()), tuple(capsys.readouterr())) == (
        None,
        [Path("world.npz")],
        ("", ""),
    )
    with pytest.raises(distapp.InputError, match="99"):
        distapp.evaluate(bundle, [distapp.Antenna("S1", "OD", 99)])
