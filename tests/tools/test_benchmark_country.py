"""The country's benchmark, on a stand-in for distapp whose figures are known."""

import json
import subprocess
import sys
import time
from dataclasses import asdict

import pyarrow.parquet
import pytest

from distapp._engine.scoring import evaluate, make_problem
from distapp._formats.plan_csv import write_plan
from distapp._formats.store import write_instance
from distapp._model.plan import Antenna
from tests.worlds import smooth_world

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the PSS")

STAND_IN = """
import shutil, sys
from pathlib import Path

with open("calls", "a") as calls:
    print(*sys.argv[1:-2], file=calls)
if sys.argv[1] == "solve":
    print("optimise | best cost 1.0", file=sys.stderr)
    if "seed=13" in sys.argv:
        sys.exit("out of luck")
    shutil.copytree("run", Path(sys.argv[-1]))
"""
WINDOW = "west=4,50,5,51"


@pytest.fixture
def benchmark(tool, tmp_path, monkeypatch, capsys):
    """Returns the table by row, and the commands that were run. Every run gives the same plan of 3 sites."""
    code, world = tmp_path / "code", smooth_world(erlang=20)
    (code / "run").mkdir(parents=True)
    (code / "distapp.py").write_text(STAND_IN)
    (tmp_path / "land.yaml").touch()
    world.threshold_dbm[:] = -120
    plan = tuple(Antenna(site, "OD", 55) for site in world.sites.ids[:3])
    score = evaluate(make_problem(world.instance()), plan).score
    write_instance(world.instance(), code / "run" / "instance", {})
    write_plan(code / "run" / "plan.csv", plan)
    (code / "run" / "result.json").write_text(json.dumps(asdict(score) | {"search_seconds": 8}))
    rows = [(0.0, False, 0.5), (1.0, True, 1.5), (3.0, True, 1.2), (8.0, True, 1.0)]
    history = [{"seconds": at, "feasible": ok, "cost": share * score.cost} for at, ok, share in rows]
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(history), code / "run" / "history.parquet")
    places = [("site", [4.5, 50.5]), ("site", [4.9, 50.1]), ("site", [5.5, 50.5]), ("sector", [4.5, 50.5])]
    features = [{"properties": {"kind": kind}, "geometry": {"coordinates": at}} for kind, at in places]
    (code / "run" / "plan.geojson").write_text(json.dumps({"features": features}))
    module, side = tool("benchmark_country"), tool("country_runs").Side
    monkeypatch.setattr(module, "side_of", lambda _, name: side(name, "abc", code))
    monkeypatch.setattr(side, "warm_up", lambda _: None)
    monkeypatch.chdir(tmp_path)

    def run(*options):
        (code / "calls").write_text("")
        monkeypatch.setattr(sys, "argv", ["-", "land.yaml", "--windows", WINDOW, *options])
        module.main()
        table = [line.strip("|").split("|") for line in capsys.readouterr().out.splitlines()]
        calls = [call.split() for call in (code / "calls").read_text().splitlines()]
        return {name.strip(): [cell.strip() for cell in cells] for name, *cells in table}, calls

    return run


def test_each_part_is_run_once_and_only_the_first_from_the_scenario(benchmark):
    table, calls = benchmark("--sides", "checkout", "--parts", "country")
    assert [(call[1].rpartition("/")[2], call[2]) for call in calls] == [
        ("land.yaml", "stop.seconds=60"),
        ("instance", "stop.seconds=600"),
    ]
    assert table["figure"] == ["checkout"]
    assert table["600 s: best cost at a quarter, over the final one"] == ["1.500"]
    assert table["60 s: sites in west, over it alone"] == ["2 / ?"]

    table, calls = benchmark("--sides", "checkout", "--referee")
    assert [call[2] for call in calls] == ["area=[4.0,50.0,5.0,51.0]"]
    assert table["60 s: sites in west, over it alone"] == ["2 / 3 = 0.67"]
    assert [table[f"60 s: {row}"] for row in ("sites", "feasible", "confirmed")] == [["3"], ["yes"], ["yes"]]
    assert benchmark("--parts") == (table, [])

    for option, source in ("--again", "instance"), ("--rebuild", "land.yaml"):
        table, (call,) = benchmark("--sides", "checkout", "--parts", "country", "--seconds", "60", option)
        assert call[1].endswith(source)
        assert "60 s: confirmed" not in table


def test_a_wrong_score_and_a_failed_run_end_the_benchmark(benchmark, tmp_path):
    result = tmp_path / "code" / "run" / "result.json"
    result.write_text(json.dumps(json.loads(result.read_text()) | {"cost": 1.0}))
    with pytest.raises(SystemExit, match="referee disagrees"):
        benchmark("--sides", "release", "--parts", "country", "--seconds", "5", "--referee")
    with pytest.raises(SystemExit, match="out of luck"):
        benchmark("--seed", "13")


def test_the_meter_counts_a_child_that_has_ended(tool, monkeypatch):
    monkeypatch.setattr(tool("process_meter"), "SAMPLE_SECONDS", 0.02)
    child = "import time\nheld = b'x' * 80_000_000\nwhile time.process_time() < 0.5: pass"
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])"
    with subprocess.Popen([sys.executable, "-c", parent]) as process:
        began_s = time.monotonic()
        with tool("process_meter").Meter(process.pid) as meter:
            process.wait()
    assert meter.cpu_seconds(began_s) < 0.1 < 0.35 < meter.cpu_seconds(time.monotonic()) < 0.8
    assert meter.peak_bytes(began_s) < 80e6 < meter.peak_bytes() < 130e6


def test_a_release_is_taken_from_git_at_the_commit_that_is_named(tool, tmp_path):
    releases = tool("quality_release")
    if subprocess.run(["git", "cat-file", "-e", "1545d07"], cwd=releases.REPOSITORY).returncode:
        pytest.skip("the clone lacks the releases")
    first, last = releases.Release(tmp_path, "1545d07").code(), releases.Release(tmp_path).code()
    assert [(code / "distapp" / "_radio" / "lte").exists() for code in (first, last)] == [False, True]
    with pytest.raises(SystemExit, match="needs a clone with the commit 0000000"):
        releases.Release(tmp_path, "0000000").code()
