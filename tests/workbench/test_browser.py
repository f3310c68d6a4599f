"""The four kinds of job, in Chromium. Any error in its console fails a test."""

import csv
import json
from collections import Counter
from dataclasses import replace

import pytest

import distapp
from distapp._formats.locks import holding_folder
from distapp._formats.plan_csv import write_plan
from distapp._report.palette import UNCOVERED_COLOUR
from tests.report.browsing import has_colour, on_screen, point_on_screen
from tests.workbench.networks import CARRIERS, PLAN, TWO_BANDS, write_inputs, write_table
from tests.worlds import on_carrier, smooth_world, with_heights

TILES = "[...document.querySelectorAll('canvas.leaflet-tile')].map((tile) => tile.toDataURL())"
MARKUP = "<img src=x onerror=alert(1)>"
UNTIL_SETTLED = """async () => {
  while (document.body.ariaBusy !== "false") await new Promise((resolve) => setTimeout(resolve, 5));
}"""
WORLD = with_heights(smooth_world(erlang=600.0))
WORLD.sites = replace(WORLD.sites, ids=(*WORLD.sites.ids[:-1], MARKUP))


@pytest.fixture
def tab(browser, served):
    """It asks for `served` so that the tabs close before the server does."""
    context, faults = browser.new_context(viewport={"width": 1000, "height": 640}), []

    def open_(client, refusal=None):
        """Chromium logs each refusal too, so a test names the status that it expects."""
        page = context.new_page()
        page.on("console", lambda said: f"status of {refusal}" in said.text or faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(client.address)
        settle(page)
        return page

    yield open_
    context.close()
    assert faults == []


@pytest.fixture
def client(served, tmp_path):
    return served(*write_inputs(tmp_path, WORLD))


@pytest.fixture
def bands(served, tmp_path):
    """An operator's table of two carriers, with a third on offer."""
    return served(*write_table(tmp_path, on_carrier(smooth_world())), overrides=CARRIERS | {"islands": 1})


def settle(page):
    page.evaluate(UNTIL_SETTLED)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
    settle(page)


def click(page, *selectors):
    for selector in selectors:
        page.click(selector)
        settle(page)


def find(page, name):
    page.fill("#find", name)
    press(page, "Enter")


def plan_of(client):
    return client.bench._network.plan


def test_looking(tab, client):
    page = tab(client)
    for radio in page.locator("[name=layer]").all():
        radio.check()
        settle(page)
        assert page.is_visible(f"[data-layer={radio.get_attribute('value')}]")
    network = client.bench._network
    page.mouse.click(*point_on_screen(page, WORLD.grid, 12, 3))
    settle(page)
    heard = network.heard_at(WORLD.grid.x_m(3), WORLD.grid.y_m(12))
    assert page.locator("#place li span").all_text_contents() == [f"{dbm:.1f} dBm" for _, dbm in heard[:5]]
    click(page, "[value=problems]")
    assert page.locator("#overloaded li").count() == network.score().overloaded > 0
    click(page, "#overloaded button")
    assert "overloaded" in page.inner_text("#load")
    find(page, "<img")
    assert page.inner_text("#site h2") == f"{MARKUP} candidate site"


def test_looking_at_carriers_and_editing_a_sector(tab, bands):
    page, network = tab(bands), bands.bench._network

    def price():
        return page.locator("#figures b").last.inner_text()

    page.mouse.click(*point_on_screen(page, WORLD.grid, 12, 3))
    settle(page)
    assert page.locator("#place b").all_text_contents() == ["L800", "L1800", "N3500"]
    assert page.locator("#place li span").count() == 6
    click(page, "[name=carrier][value=N3500]", "[name=sectors]", "[name=candidates]")
    assert has_colour(page, place := point_on_screen(page, WORLD.grid, 12, 8), UNCOVERED_COLOUR)
    click(page, "[name=carrier][value=L1800]")
    assert not has_colour(page, place, UNCOVERED_COLOUR)

    find(page, "S0")
    press(page, "s")
    assert (price(), network.plan[1].downtilt_deg, network.plan[0].downtilt_deg) == ("50", 4, 3)
    page.fill("#mechanical_tilt_deg", "2")
    press(page, "Tab")
    assert (price(), [cell.downtilt_deg for cell in network.plan[:3]]) == ("2,550", [5, 6, 3])
    click(page, "#cells [value=L800]", "#cells [value=L800]")
    assert (price(), network.plan[-1].name, network.plan[-1].downtilt_deg) == ("2,550", "S0_0_L800", 5)
    click(page, "#cells [value=N3500]", "[data-lock=sector]")
    assert (price(), network.plan[-1].sector) == ("22,550", network.plan[0].sector)
    assert page.is_disabled("#azimuth_deg")
    click(page, "#sectors button:has-text('120')", "[data-lock=site]")
    assert [cell.site for cell in network.plan if "site" in cell.locked] == ["S0"] * 7

    click(page, "[value=keep]")
    with page.expect_download() as table:
        click(page, "[data-file=cells_changed]")
    rows = list(csv.DictReader(table.value.path().read_text().splitlines()))
    assert (table.value.suggested_filename, len(rows)) == ("cells_changed.csv", len(TWO_BANDS) + 1)
    assert (rows[1]["cell"], rows[1]["owner"], rows[-1]["carrier"]) == ("S0_0_L1800", "north team", "N3500")


def test_editing(tab, client, tmp_path):
    page = tab(client, refusal=422)
    start, sites = plan_of(client), WORLD.sites
    click(page, "[value=load]")
    press(page, ".")
    before = page.evaluate(TILES)
    press(page, "d", "d", "s", "q")
    only_the_changed_painted = page.evaluate(TILES)
    click(page, "#sectors button")  # which paints every tile
    assert before != only_the_changed_painted == page.evaluate(TILES)
    assert plan_of(client)[0] == replace(start[0], azimuth_deg=10, downtilt_deg=4, power_dbm=45)

    x, y = on_screen(page, WORLD.grid, sites.x_m[0], sites.y_m[0])
    page.hover(".handle")
    page.mouse.down()
    page.mouse.move(x - 60, y, steps=4)
    page.mouse.up()
    settle(page)
    assert plan_of(client)[0].azimuth_deg == pytest.approx(270, abs=2)
    press(page, "Control+z")
    assert (plan_of(client)[0].azimuth_deg, page.input_value("#azimuth_deg")) == (10, "10")

    page.fill("#power_dbm", "99")
    press(page, "Tab")
    assert "takes 26 to 55" in page.inner_text("#message")
    assert page.input_value("#power_dbm") == "45"
    page.select_option("#type", "LD")
    page.select_option("#height_m", index=1)
    click(page, "#locked")
    assert page.is_disabled("#downtilt_deg")
    assert (plan_of(client)[0].type, plan_of(client)[0].height_m > 30) == ("LD", True)

    was = client.bench._network.quick_coverage().server >= 0
    find(page, "S4")
    click(page, "#sector-off", "#add-sector", "#site-off")
    page.reload()
    click(page, "[value=change]", "[name=sectors]", "[name=candidates]")
    lost, points = was & (client.bench._network.quick_coverage().server < 0), WORLD.instance().points
    place = point_on_screen(page, WORLD.grid, points.row[lost][0], points.col[lost][0])
    assert has_colour(page, place, UNCOVERED_COLOUR)
    find(page, "S9")
    click(page, "#open-site")
    score = distapp.evaluate(tmp_path / "world.npz", plan_of(client)).score
    assert [antenna.site for antenna in plan_of(client)[-4:]] == ["S3", "S9", "S9", "S9"]
    assert page.locator("#figures b").last.inner_text() == f"{score.cost:,.1f}"


def test_keeping_and_a_stale_tab(tab, client):
    page = tab(client, refusal=409)
    press(page, ".", "Delete")
    click(page, "[value=keep]")
    page.fill("[name=variant]", MARKUP)
    press(page, "Enter")
    assert page.locator("#variants thead th").all_text_contents() == ["", "Now", MARKUP, "Start"]
    with page.expect_download() as plan:
        click(page, "[data-file='plan.csv']")
    assert len(list(csv.DictReader(plan.value.path().read_text().splitlines()))) == len(PLAN) - 1
    with page.expect_download() as report:
        click(page, "[data-file='report.html']")
    assert "Work list" in report.value.path().read_text()
    click(page, "#variants td:last-child button")
    assert len(plan_of(client)) == len(PLAN)

    seen = client.get("/status")
    page.route("**/status?", lambda route: route.fulfill(json=seen))  # so that polling does not tell it
    client.act("remove", indices=[0, 1, 2])
    press(page, ".", "Delete")
    assert "another tab" in page.inner_text("#message")
    assert (len(plan_of(client)), page.locator("#figures b").first.inner_text()) == (len(PLAN) - 3, "4")


def test_watching_a_run_and_deciding_on_its_changes(tab, served, tmp_path, without_ray, drawn):
    source, plan = write_inputs(tmp_path, smooth_world())
    distapp.evaluate(source, plan, out=tmp_path / "run")
    pair = {"cells": [0, 1], "weight": 1.0, "broken": []}
    ends = [
        {"name": "A", "carrier": "", "values": [1], "x": x_m, "y": WORLD.sites.y_m[0]}
        for x_m in WORLD.sites.x_m[:2]
    ]
    clashes = {
        "format_version": 1,
        "cells": ends,
        "pairs": [pair],
        "unit": "Erl",
        "colours": {"clash": "black"},
    }
    (tmp_path / "run/pcis").mkdir()
    (tmp_path / "run/pcis/clash_layer.json").write_text(json.dumps(clashes))
    better = (replace(PLAN[0], downtilt_deg=8), *PLAN[1:12], distapp.Antenna("S9", "OD", 49))
    with holding_folder(tmp_path / "run"):
        client = served(tmp_path / "run")
        page = tab(client)
        assert page.is_checked("text=Clashes")
        assert "started elsewhere" in page.inner_text("#progress")
        write_plan(tmp_path / "run/plan.csv", better)
        page.wait_for_selector("#previewing")
        assert page.is_disabled("#accept-all")
    page.wait_for_selector("#proposal li")
    click(
        page, "#proposal li:has-text('. S0') >> text=Reject", "#proposal li:has-text('. S9') >> text=Accept"
    )
    assert plan_of(client) == (*PLAN, better[-1])
    assert (page.is_hidden("#previewing"), page.inner_text("#proposal h3")) == (True, "1 of 3 open")
    click(page, "#accept-all")
    assert plan_of(client) == (PLAN[0], *better[1:])


def test_searching_on_ray(tab, served, tmp_path):
    client = served(*write_inputs(tmp_path, smooth_world()), overrides={"islands": 1})
    page = tab(client)
    press(page, ".", "l")
    click(page, "[value=search]")
    page.select_option("#kind", "solve")
    page.fill("[name=seconds]", "600")
    click(page, "#start")
    page.wait_for_selector("#previewing", timeout=600_000)  # a first search compiles
    click(page, "#stop")
    page.wait_for_selector("#accept-all:enabled", timeout=60_000)
    click(page, "#accept-all")
    found = distapp.evaluate(tmp_path / "world.npz", tmp_path / "kept/search/plan.csv")
    assert Counter(plan_of(client)) == Counter(found.plan)
    assert plan_of(client)[0] == PLAN[0]
    assert plan_of(client) != PLAN


@pytest.mark.slow
def test_re_tuning_a_drawn_area_on_ray(tab, bands):
    page, grid, sites = tab(bands), WORLD.grid, WORLD.sites
    click(page, "[value=search]", "#draw-focus")
    edge_m = sorted(sites.x_m[:5])[2] + grid.mesh_m / 2
    for x_m, row in (grid.west_m, 0), (edge_m, 0), (edge_m, grid.rows - 1), (grid.west_m, grid.rows - 1):
        page.mouse.click(*on_screen(page, grid, x_m, grid.y_m(row)))
    page.fill("[name=most_sectors]", "2")
    page.fill("[name=seconds]", "1")
    click(page, "#drawing button", "#start")
    page.wait_for_selector("#accept-all:enabled", timeout=600_000)
    assert "Mends: " in page.inner_text("#proposal li")
    click(page, "#accept-all")
    changed = {(cell.site, cell.sector) for cell in set(plan_of(bands)) - set(TWO_BANDS)}
    assert 1 <= len(changed) <= 2
    assert all(sites.x_m[sites.index[site]] < edge_m for site, _ in changed)
