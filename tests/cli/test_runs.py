import csv
import json
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import yaml

from distapp._api import runs
from distapp._api.run_folder import locked
from distapp._formats.bundle import write_bundle
from distapp._islands import driver
from tests.worlds import smooth_world

pytestmark = pytest.mark.usefixtures("without_ray", "drawn")
SHORT = "stop.steps=30000"
PLAN_HEADER = "site,type,power_dbm,azimuth_deg,downtilt_deg,locked\n"


def result_in(folder):
    return json.loads(Path(folder, "result.json").read_text())


def rows_of(path):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_no_thread_works_on_the_bound_while_ray_starts(cli, bundle, monkeypatch):
    events = []

    def noted(name, function):
        return lambda *arguments, **options: events.append(name) or function(*arguments, **options)

    monkeypatch.setattr(driver, "run_search", noted("search", driver.run_search))
    monkeypatch.setattr(runs, "BackgroundBound", noted("bound", runs.BackgroundBound))
    assert cli("solve", bundle, SHORT, "--out", "run").code == 0
    assert events == ["search", "bound"]


def test_a_run_writes_its_folder_and_says_what_it_found(cli, bundle, drawn):
    ran = cli("solve", bundle, SHORT, "--out", "run", "seed=3", "--config", "compact-cells")
    result = result_in("run")
    assert (ran.code, result["feasible"], result["stop_reason"]) == (0, True, "steps")
    assert 3 <= result["sites_lower_bound"] <= result["sites"]  # 300 Erlang, at 129 a site
    assert f"{result['sites']} sites; no plan can have fewer than {result['sites_lower_bound']}" in ran.out
    assert "best cost" in ran.err
    assert "\x1b" not in ran.err
    assert result["cost"] == pytest.approx(result["sites"] + result["interference"] + 10 * result["shape"])
    config = yaml.safe_load(Path("run/config.yaml").read_text())
    assert (config["seed"], config["islands"]) == (3, 2)
    assert set(pq.read_table("run/history.parquet")["island"].to_pylist()) == {0, 1}
    assert [outcome.score.cost for outcome in drawn] == [result["cost"]]

    again = cli("evaluate", "run/instance", "run/plan.csv", "--json").json
    assert "search_seconds" not in again
    assert again | {"sites_lower_bound": 0} == {key: result[key] for key in again} | {"sites_lower_bound": 0}

    assert cli("solve", bundle, "--config", "run/config.yaml", "--out", "twin").code == 0
    assert Path("twin/plan.csv").read_bytes() == Path("run/plan.csv").read_bytes()


def test_each_run_gets_a_new_folder_by_default(cli, bundle):
    for _ in range(2):
        cli("solve", bundle, "stop.steps=1")
    assert sorted(map(str, Path().glob("runs/*/plan.csv"))) == [
        "runs/world-1/plan.csv",
        "runs/world-2/plan.csv",
    ]


def test_a_run_is_replaced_only_when_asked_and_only_by_good_input(cli, bundle):
    cli("tradeoff", bundle, "--out", "run", SHORT)
    Path("run/notes.txt").write_text("mine")
    before = contents("run")
    for arguments, message in [
        ([], "holds another run"),
        (["--overwrite", "required_sites=S99"], "no candidate site"),
        (["--overwrite", "existing=run/plan.csv"], "is an input"),
    ]:
        ran = cli("solve", bundle, "--out", "run", *arguments)
        assert (ran.code, message in ran.err) == (2, True)
        assert contents("run") == before
    assert cli("solve", bundle, "--out", "run", "--overwrite", SHORT).code == 0
    assert not list(Path("run").glob("front*"))
    assert Path("run/notes.txt").read_text() == "mine"


def test_files_that_are_not_a_run_s_are_never_replaced(cli, bundle):
    Path("front").mkdir()
    Path("front/letter.txt").write_text("mine")
    for flags in [], ["--overwrite"]:
        ran = cli("solve", bundle, "--out", ".", SHORT, *flags)
        assert (ran.code, "holds front" in ran.err) == (2, True)
    assert Path("front/letter.txt").read_text() == "mine"


def test_a_folder_takes_one_process_at_a_time(cli, bundle):
    cli("solve", bundle, "--out", "run", "stop.steps=1")
    with locked(Path("run")):
        for argv in ["resume", "run"], ["solve", bundle, "--out", "run", "--overwrite"]:
            assert "another run is working in it" in cli(*argv).err


def test_an_interrupted_run_moves_and_resumes_to_the_plan_of_an_unbroken_one(
    cli, bundle, without_ray, drawn, monkeypatch
):
    monkeypatch.setattr("distapp._islands.schedule.steps_per_epoch", lambda problem, settings: 3000)
    without_ray["stop_when"] = lambda pool: len(pool.reports) >= 4
    ran = cli("solve", bundle, "--out", "my run", SHORT)
    assert (ran.code, result_in("my run")["stop_reason"], drawn) == (130, "interrupted", [])
    assert "distapp resume 'my run'" in ran.out

    without_ray.clear()
    cli("solve", bundle, "--out", "unbroken", SHORT)
    shutil.move("my run", "moved")
    bundle.unlink()
    ran = cli("resume", "moved")
    assert (ran.code, "world.npz: no longer there" in ran.err) == (0, True)
    assert Path("moved/plan.csv").read_bytes() == Path("unbroken/plan.csv").read_bytes()


def test_a_run_interrupted_before_its_first_plan_begins_again(cli, bundle, without_ray):
    without_ray["stop_when"] = lambda pool: True
    assert cli("solve", bundle, "--out", "run", SHORT).code == 130
    assert not Path("run/plan.csv").exists()
    without_ray.clear()
    assert cli("resume", "run").code == 0


def test_a_finished_run_goes_on_under_a_new_limit(cli, bundle):
    cli("solve", bundle, "--out", "run", SHORT)
    first = result_in("run")
    assert cli("resume", "run", "stop.steps=40000").code == 0
    assert result_in("run")["evaluations"] > first["evaluations"]
    assert result_in("run")["cost"] <= first["cost"]
    assert yaml.safe_load(Path("run/config.yaml").read_text())["stop"]["steps"] == 40_000


def test_an_interrupted_run_keeps_no_report_of_an_earlier_plan(cli, bundle, without_ray):
    cli("solve", bundle, "--out", "run", "stop.steps=1")
    Path("run/report.html").touch()
    without_ray["stop_when"] = lambda pool: pool.reports
    assert cli("resume", "run", "stop.seconds=100").code == 130
    assert not Path("run/report.html").exists()


def test_resume_refuses_changed_settings_and_input(cli, bundle):
    cli("solve", bundle, "--out", "run", "stop.steps=1")
    before = contents("run")
    assert "max_sectors cannot change" in cli("resume", "run", "max_sectors=2").err
    config = Path("run/config.yaml")
    config.write_text(config.read_text().replace("sites: 10.0", "sites: 2"))
    assert "config.yaml, line 4: the run began with weights.sites=10" in cli("resume", "run").err
    config.write_bytes(before[config])
    write_bundle(smooth_world(erlang=301).instance(), bundle)
    ran = cli("resume", "run")
    assert (ran.code, "world.npz: changed since the run began" in ran.err) == (2, True)
    assert contents("run") == before


def test_resume_sees_a_change_in_a_scenario_s_files_but_not_in_its_comments(cli):
    cli("init", "region")
    cli("solve", "region/scenario.yaml", "--out", "run", "stop.steps=1")
    with open("region/scenario.yaml", "a") as file:
        file.write("# a thought\n")
    assert cli("resume", "run").code != 2
    with open("region/sites.csv", "a") as file:
        file.write("X,1,1\n")
    assert "sites.csv: changed" in cli("resume", "run").err


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("run.json", '{"format_version": 2}', "Upgrade distapp"),
        ("result.json", '{"format_version": 2}', "Upgrade distapp"),
        ("run.json", '{"format_ver', "run.json: is damaged"),
        ("result.json", "[]", "result.json: is damaged"),
        ("history.parquet", "PAR1", "history.parquet: is damaged"),
    ],
)
def test_a_newer_or_damaged_folder_is_refused(cli, bundle, name, content, message):
    cli("solve", bundle, "--out", "run", "stop.steps=1")
    Path("run", name).write_text(content)
    ran = cli("report", "run")
    assert (ran.code, message in ran.err) == (2, True)


def test_report_is_given_what_the_run_was(cli, bundle, drawn):
    Path("old.csv").write_text(PLAN_HEADER + "S1,SD,40,90,2,azimuth\n")
    cli("tradeoff", bundle, "--out", "run", SHORT, "existing=old.csv")
    bundle.unlink()
    Path("old.csv").unlink()
    assert cli("report", "run").code == 0
    servers = [
        (outcome.coverage.server.tolist(), outcome.coverage_before.server.tolist()) for outcome in drawn
    ]
    assert servers[0] == servers[1]
    first, again = (
        {**vars(outcome), **dict.fromkeys(("problem", "coverage", "coverage_before"))} for outcome in drawn
    )
    assert first["front"]
    assert first["work_list"]
    assert again == first


def test_a_trade_off_writes_each_unbeaten_plan_and_a_table(cli, bundle):
    assert cli("tradeoff", bundle, "--out", "run", "stop.steps=90000").code == 0
    table = rows_of("run/front.csv")
    assert len(table) == len(list(Path("run/front").iterdir())) == result_in("run")["front_size"] > 1
    points = [[float(row[key]) for key in ("sites", "interference", "shape")] for row in table]
    for row, point in zip(table, points, strict=True):
        score = cli("evaluate", bundle, Path("run", row["plan"]), "--json").json
        assert score["feasible"]
        assert point == [score["sites"], score["interference"], score["shape"]]
        assert sum(all(map(float.__le__, other, point)) for other in points) == 1
    assert result_in("run")["cost"] == min(float(row["cost"]) for row in table)


def test_an_expansion_reports_adjustments_changes_and_both_scores(cli, bundle):
    Path("old.csv").write_text(PLAN_HEADER + "S1,SD,43.4,90,2,all\nS2,OD,40,0,0,\n")
    ran = cli(
        "solve",
        bundle,
        "--out",
        "run",
        SHORT,
        "existing=old.csv",
        "forbidden_sites=S2",
        "required_sites=[S3]",
    )
    result, plan = result_in("run"), rows_of("run/plan.csv")
    assert (ran.code, result["feasible"]) == (0, True)
    assert (result["before"]["feasible"], result["before"]["antennas"]) == (False, 2)
    assert "43.4 to 43" in ran.err
    assert "43.4 to 43" in result["adjusted"][0]
    assert list(plan[0].values()) == ["S1", "SD", "43", "90", "2", "all"]
    assert {row["site"] for row in plan} & {"S2", "S3"} == {"S3"}
    assert len(rows_of("run/changes.csv")) == result["changes"] == len(plan)


def test_an_impossible_limit_is_said_first_and_ends_with_the_nearest_plan(cli, bundle):
    ran = cli("solve", bundle, "--out", "run", SHORT, "max_sites=2")
    result = result_in("run")
    assert (ran.code, result["feasible"], result["sites"]) == (3, False, 2)
    proof = result["obstacles"][0]
    assert proof["proved"]
    assert ran.err.index(proof["message"]) < ran.err.index("best cost")
    assert ran.out.startswith("INFEASIBLE")
    assert proof["message"] in ran.out


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("required_sites=[S1,s12]", "'s12', which is no candidate site. The nearest id is 'S12'"),
        ("forbidden_sites=S1,S2", "Write a list as [A,B]"),
        ("required_sites=[S1,S2] forbidden_sites=[S2]", "forbidden_sites and required_sites both hold S2"),
        ("existing=old.csv forbidden_sites=[S1]", "old.csv locks an antenna"),
        ("existing=old.csv required_sites=[S2] max_sites=1", "2 sites are required or hold a locked antenna"),
        ("existing=old.csv required_sites=[S2] budget=1.1", "(S1, S2) cost 1.2"),
        ("budget=0.5", "the cheapest site costs 1"),
        (f"forbidden_sites=[{','.join(f'S{site}' for site in range(14))}]", "every candidate site"),
        ("existing=nowhere.csv", "nowhere.csv: no such file"),
        ("mesh_m=100", "mesh_m"),
        ("stop.seconds", "key=value"),
    ],
)
def test_contradictions_are_named_and_leave_no_folder(cli, bundle, overrides, message):
    Path("old.csv").write_text(PLAN_HEADER + "S1,SD,40,90,2,power\n")
    ran = cli("solve", bundle, "--out", "run", *overrides.split())
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err
    assert not Path("run").exists()
