"""Results and reports of several carriers, and against a network on air."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio

from distapp._api.evaluation import explained, judged
from distapp._api.result import result_of
from distapp._model.diagnosis import Finding
from distapp._model.problem import Rules
from distapp._model.settings import Prices, RetuneSettings
from distapp._report import page as page_module
from distapp._report import palette, wording
from distapp._report.features import plan_features
from distapp._report.geojson import write_geojson
from distapp._report.geotiff import write_geotiffs
from distapp._report.kml import write_kml
from distapp._report.scene import outcome_scene
from tests.report import outcomes
from tests.report.browsing import details, has_colour, point_on_screen

LOW, HIGH = NAMES = "L800", "<b>N3500"


@pytest.fixture(scope="module")
def world():
    world = outcomes.under_lte(outcomes.hilly_world())
    low = replace(world.radio.carrier, name=LOW, frequency_mhz=800, price=8)
    high = replace(low, name=HIGH, frequency_mhz=3500, extra_loss_db=9, price=20)
    radio, grid = world.radio.with_carriers((low, high)), replace(world.grid, crs="EPSG:32632")
    return replace(world, radio=radio, grid=grid)


def changed(world, **rules):
    """The first sector is turned, with both its cells, and the last site's only cell is turned down."""
    low = [
        replace(cell, carrier=LOW, sector=str(n % 3)) for n, cell in enumerate(outcomes.sectored_plan(world))
    ]
    existing = (*low, *(replace(cell, carrier=HIGH) for cell in low[:6]))
    plan = [replace(c, azimuth_deg=110) if (c.site, c.sector) == ("S0", "0") else c for c in existing]
    plan[len(low) - 1] = replace(low[-1], power_dbm=26)
    prices = Prices(site=100, visit=7, remote_change=1)
    problem = outcomes.problem_of(world, rules=Rules(existing, **rules), prices=prices, cover_target=0.1)
    return judged(problem, tuple(plan), 1)


@pytest.fixture(scope="module")
def outcome(world):
    return explained(changed(world))


def test_the_result_has_each_carrier_the_bill_and_the_cover_that_changes(outcome):
    keys, demand = result_of(outcome, (), None).to_dict(), outcome.problem.traffic_micro / 1e6
    assert json.loads(json.dumps(keys)) == keys
    assert (keys["sectors"], keys["antennas"], keys["price"]) == (16, 22, 8)
    assert [(item["item"], item["price"]) for item in keys["bill"][1:]] == [
        ("visit", 7),
        ("remote_change", 1),
    ]
    assert [keys[name] for name in ("sectors_touched", "remote_changes", "on_site_changes")] == [2, 1, 1]
    was, now = outcome.coverage_before.server >= 0, outcome.coverage.server >= 0
    assert keys["lost_demand"] == pytest.approx(demand[was & ~now].sum()) and keys["lost_demand"] > 0
    assert keys["gained_demand"] == pytest.approx(demand[now & ~was].sum())
    assert keys["lost_share"] == pytest.approx(outcome.score.lost_share)
    for name, cells, layer in zip(NAMES, (16, 6), outcome.coverage.layers, strict=True):
        own = keys["by_carrier"][name]
        assert own["cells"] == cells
        assert own["traffic_mbps"] == pytest.approx((demand * layer.rates.share).sum(), rel=1e-5)
        assert own["cover"] == (layer.server >= 0).sum() / outcome.problem.reachable.sum()
    assert max(own["highest_load"] for own in keys["by_carrier"].values()) == keys["highest_load"]
    assert "loss" not in keys and "lost_share" not in keys["before"]


def test_keys_that_do_not_apply_stay_out():
    world = outcomes.hilly_world()
    result = result_of(judged(outcomes.problem_of(world), outcomes.sectored_plan(world), 1), (), None)
    assert not result.to_dict().keys() & {"price", "bill", "by_carrier", "loss", "lost_share", "lost_demand"}


def test_lost_cover_is_no_plain_feasible_unless_it_was_allowed(outcome):
    score, difference = replace(outcome.score, feasible=True), outcome_scene(outcome).difference
    style, headline = wording.verdict(outcome.problem, score, outcome.score_before, difference)
    assert style == "caution" and f"{score.lost_share:.2%} of the demand loses its cover" in headline
    allowed = replace(outcome.problem, rules=replace(outcome.problem.rules, most_lost_share=1))
    assert wording.verdict(allowed, score, outcome.score_before, difference)[0] == "feasible"


def test_the_chooser_shows_each_carrier_and_a_finding_leads_to_its_own(open_report, outcome, world):
    finding = Finding("idle", 1, HIGH, 0, "<i>Idle</i>", (16,), world.sites.x_m[0], world.sites.y_m[0])
    page, scene = open_report(replace(outcome, diagnosis=(finding,))), outcome_scene(outcome)
    for overlay in "sectors", "candidates", "steps":
        page.uncheck(f"[name={overlay}]")
    page.check("[name=layer][value=rsrp]")
    views = {"": scene, **scene.by_carrier}
    classes = {n: palette.RSRP_DBM.classes(own.raster(own.coverage.level_dbm)) for n, own in views.items()}
    point = tuple(np.argwhere((views[HIGH].server >= 0) & (classes[LOW] != classes[HIGH]))[0])
    place = point_on_screen(page, world.grid, *point)
    for name in HIGH, LOW, "":
        page.check(f"[name=carrier][value='{name}']")
        page.wait_for_selector(f"body[data-carrier='{name}']")
        assert has_colour(page, place, palette.RSRP_DBM.colours[classes[name][point]]), name
    page.check("[name=layer][value=rate_change]")
    lost = np.argwhere((scene.raster(scene.before.server, -1) >= 0) & (scene.server < 0))[0]
    assert has_colour(page, point_on_screen(page, world.grid, *lost), palette.UNCOVERED_COLOUR)
    page.click("#diagnosis :text('<i>Idle</i>')")
    page.wait_for_selector(f"body[data-carrier='{HIGH}']")
    assert (details(page)["Antenna"], details(page)["Sector"]) == ("17", "0")
    assert page.locator("#details td.text").all_text_contents() == [LOW, HIGH]
    assert page.locator(".by-carrier:visible td.text").all_text_contents() == [LOW, HIGH]
    assert page.inner_text(".bill:visible tr.new").split() == ["in", "all", "8"]


def test_a_large_page_leaves_out_the_signal_of_single_carriers_first(outcome, monkeypatch):
    monkeypatch.setattr(page_module, "SIGNAL_BUDGET_BYTES", 1)
    after, before = (choice.payload for choice in page_module._choices(outcome, outcome_scene(outcome))[0])
    assert after["rasters"] and not before["rasters"]
    assert [("load" in own["layers"], own["rasters"]) for own in after["carriers"]] == [(True, {})] * 2


def test_a_re_tune_leads_with_its_loss_and_its_steps(open_report, world):
    outcome = changed(
        world, retune=RetuneSettings(actions=["azimuth", "power"], most_power_db=20), most_lost_share=1
    )
    outcome = explained(outcome)
    headline = (
        f"loss from {outcome.score_before.loss:.2f} to {outcome.score.loss:.2f}, with 2 sectors touched"
    )
    summary, page = result_of(outcome, (), None).summary(), open_report(outcome)
    for text in summary, page.inner_text("header"):
        assert headline in text.splitlines()[0] and "1 remote change and 1 on site" in text
        assert "S5 sector 0 L800: power from 45 dBm to 26 dBm" in text
        assert "feasible" not in text.lower()
    turn = page.inner_text("#work tbody:has-text('azimuth')")
    assert f"S0 sector 0 {LOW}, S0 sector 0 {HIGH}" in turn and "\t110° true" in turn and "tilt" not in turn
    assert page.locator("#work svg").count() == 2
    scene = outcome_scene(outcome)
    marked = {sector for sector, steps in zip(scene.sector, scene.sector_steps, strict=True) if steps}
    assert marked == {("S0", "0"), ("S5", "0")}


def test_a_re_tune_that_finds_nothing_says_so(world, tmp_path):
    problem = changed(world, retune=RetuneSettings()).problem
    outcome = judged(problem, problem.rules.existing, 1)
    page_module.write_page(outcome, outcome_scene(outcome), tmp_path / "report.html")
    for text in result_of(outcome, (), None).summary(), (tmp_path / "report.html").read_text("utf-8"):
        assert f"No change within the limits lowers the loss of {outcome.score.loss:.2f}" in text


def test_the_gis_files_hold_each_carrier_and_all_together(outcome, tmp_path):
    scene = outcome_scene(outcome)
    write_geotiffs(scene, tmp_path)
    with rasterio.open(tmp_path / "best_server.tif") as raster:
        assert [text.partition(": ")[0] for text in raster.descriptions[1:]] == list(NAMES)
        for band, own in zip(raster.read(), (scene.coverage, *scene.coverage.layers), strict=True):
            assert (band == scene.raster(own.server + 1, -1)).all()
    write_geojson(plan_features(scene), tmp_path / "plan.geojson")
    found = [
        feature["properties"] for feature in json.loads((tmp_path / "plan.geojson").read_bytes())["features"]
    ]
    outlined = {own["antenna"] - 1 for own in found if own["kind"] == "carrier_cell"}
    assert outlined == set(np.flatnonzero(scene.coverage.cell_points))
    wedge = next(own for own in found if own["kind"] == "sector" and own["antenna"] == 17)
    assert (
        wedge.items()
        >= {"carrier": HIGH, "sector": "0", "mechanical_tilt_deg": 0, "electrical_tilt_deg": 2}.items()
    )
    write_kml(plan_features(scene), tmp_path / "plan.kml")
    folders = [name.text for name in ElementTree.parse(tmp_path / "plan.kml").findall(".//{*}Folder/{*}name")]
    assert folders == [f"Cells on {LOW}", f"Cells on {HIGH}", "Cells", "Sectors", "Sites"]
