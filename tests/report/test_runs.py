"""Results and reports of whole commands: under 4G, with margins, and as released."""

import json
import re

import pytest

from distapp._formats.bundle import write_bundle
from distapp._formats.plan_csv import write_plan
from distapp._model.settings import Stop
from tests.report import outcomes
from tests.worlds import smooth_world

RELEASED_SCORE_KEYS = {
    *("sites", "antennas", "interference", "shape", "uncovered", "overloaded", "traffic_hold", "feasible"),
    *("cost", "service_points", "unreachable", "cover", "traffic_cover", "site_cost", "changes"),
}
CARRIER_KEYS = {"highest_load", "highest_coupled_load", "sinr_db_5_50_95"}


@pytest.fixture
def plan(tmp_path):
    write_plan(tmp_path / "old.csv", outcomes.sectored_plan(smooth_world()))
    return tmp_path / "old.csv"


def test_a_gsm_result_keeps_its_released_keys(cli, bundle, plan):
    keys = cli("evaluate", bundle, plan, "--json", f"existing={plan}").json
    assert keys["before"].keys() == RELEASED_SCORE_KEYS | {"sectors"}
    others = {"format_version", "sites_lower_bound", "obstacles", "before", "adjusted"}
    others |= {"sectors", "sectors_touched", "remote_changes", "on_site_changes", "demand_unit"}
    others |= {"lost_demand", "lost_share", "gained_demand", "gained_share"}
    assert keys.keys() == RELEASED_SCORE_KEYS | others


def test_an_lte_run_never_speaks_of_erlang(cli, without_ray, plan, tmp_path):
    write_bundle(outcomes.under_lte(outcomes.hilly_world(), mbps=900).instance(), tmp_path / "lte.npz")
    without_ray["stop"] = Stop(steps=2000)
    settings = "technology=lte", f"existing={plan}", "margins.shadowing_db=7", "max_sites=6"
    ran = cli("solve", "lte.npz", "--out", "run", *settings)
    assert ran.code == 3, "so that it has obstacles to tell"
    files = [path for path in (tmp_path / "run").iterdir() if path.is_file()]
    texts = {path.name: path.read_text("latin-1") for path in files} | {"said": ran.out + ran.err}
    for name, text in texts.items():
        # Packed data may spell anything.
        words = re.sub(r"[A-Za-z0-9+/=]{60,}", "", text)
        short = r"|[ _]u?erl\b" if not name.endswith((".png", ".tif", ".zip", ".parquet")) else ""
        assert not re.search("erlang" + short, words, re.IGNORECASE), name
    for name in "report.html", "said":
        assert all(word in texts[name] for word in ("RSRP", "SINR", "throughput", "coupled", "Mbit/s"))
    keys = json.loads(texts["result.json"])
    assert keys["before"].keys() == RELEASED_SCORE_KEYS | CARRIER_KEYS | {"sectors"}
    again = cli("evaluate", "lte.npz", "run/plan.csv", "--json", *settings).json
    for key in *CARRIER_KEYS, "rsrp_dbm_5_50_95", "throughput_mbps_5_50_95", "robustness":
        assert again[key] == keys[key] is not None
    assert cli("solve", "lte.npz", "--out", "run", "--overwrite", "technology=lte", "max_sites=3").code == 3
    assert not (tmp_path / "run" / "cover_probability.tif").exists(), "it showed the earlier plan"


def test_a_run_with_margins_reopens_with_them_once(cli, without_ray, drawn, bundle):
    without_ray["stop"] = Stop(steps=3000)
    margins = "margins.shadowing_db=4", "margins.cover_probability=0.8", "margins.capacity_headroom=0.1"
    ran = cli("solve", bundle, "--out", "run", *margins)
    assert "Under 4 dB of error in the path loss (40 draws)" in ran.out
    tiles = "http://127.0.0.1:9/{z}/{x}/{y}.png"
    assert cli("report", "run", "margins.draws=5", f"report.tiles_url={tiles}").code == 0
    first, again = drawn
    assert again.score == first.score
    assert again.draws.cover.tolist() == first.draws.cover[:5].tolist()
    assert again.problem.instance.points.threshold_cdb.min() == -9000 + 337
    assert (first.report.tiles_url, again.report.tiles_url) == (None, tiles)
    assert "only report.* and margins.draws" in cli("report", "run", "margins.shadowing_db=9").err


@pytest.mark.parametrize(
    ("settings", "code", "message"),
    [
        ("cover_probability=0.9", 2, "Set margins.shadowing_db too"),
        ("cover_probability=90", 2, "must be from 0.5 to 0.999"),
        ("indoor_loss_db=25", 0, "out of every site's reach"),
        ("shadowing_db=30 cover_probability=0.999", 2, "above 0 dBm"),
        ("shadowing_db=28 cover_probability=0.999", 2, "no site then reaches any point"),
    ],
)
def test_margins_that_cannot_work_are_told(cli, bundle, plan, settings, code, message):
    ran = cli("evaluate", bundle, plan, *(f"margins.{setting}" for setting in settings.split()))
    assert (ran.code, message in ran.err) == (code, True), ran.err
