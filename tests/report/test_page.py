"""The page, in a real browser."""

from dataclasses import replace

import numpy as np
import pytest

from distapp._engine.scoring import evaluate
from distapp._model.outcome import Obstacle
from distapp._report import page as page_module
from distapp._report import palette
from distapp._report.scene import scene_of
from tests.report import outcomes
from tests.report.browsing import column, details, has_colour, on_screen, point_on_screen
from tests.worlds import smooth_world


@pytest.fixture(scope="module")
def world():
    return outcomes.hilly_world()


@pytest.fixture(scope="module")
def outcome(world):
    return outcomes.outcome_of(outcomes.problem_of(world), outcomes.sectored_plan(world), log=outcomes.LOG)


def test_each_layer_paints_a_point_in_the_colour_of_its_value(open_report, outcome, world):
    page, scene, grid = open_report(outcome), scene_of(outcome.problem, outcome.plan), world.grid
    page.uncheck("[name=sectors]")
    page.uncheck("[name=candidates]")
    interference_db = scene.raster(scene.coverage.interference_db)
    point = np.unravel_index(np.where(scene.server >= 0, interference_db, -1).argmax(), scene.server.shape)
    server, place = scene.server[point], point_on_screen(page, grid, *point)
    values = {
        "level": (palette.LEVEL_DBM, scene.raster(scene.coverage.level_dbm)[point]),
        "interference": (palette.INTERFERENCE_DB, interference_db[point]),
        "demand": (palette.demand_scale(world.traffic_erl), world.traffic_erl[point]),
        "load": (palette.LOAD_PERCENT, scene.load_percent[server]),
    }
    colours = {layer: scale.colours[scale.classes(value)] for layer, (scale, value) in values.items()}
    colours |= {"cells": palette.CELL_COLOURS[scene.colour[server]], "gaps": palette.SERVED}
    for layer, colour in colours.items():
        page.check(f"[name=layer][value={layer}]")
        assert has_colour(page, place, colour), layer
        assert page.locator("[data-layer]:visible").get_attribute("data-layer") == layer
    assert has_colour(page, point_on_screen(page, grid, 3, 4), palette.UNREACHABLE_COLOUR)

    page.mouse.move(*place)
    readout = page.inner_text("#readout")
    assert f"Served by antenna {server + 1} on {outcome.plan[server].site}\n" in readout
    assert float(readout.split("Level ")[1].split()[0]) == pytest.approx(values["level"][1], abs=0.051)


def test_clicking_a_sector_gives_its_settings_and_load(open_report, outcome, world):
    page = open_report(outcome)
    x, y = on_screen(page, world.grid, world.sites.x_m[0], world.sites.y_m[0])
    assert has_colour(page, (x + 10, y), palette.INK), "a sector at azimuth 90 is drawn to the east"
    page.mouse.click(x + 10, y)
    load_erl = evaluate(outcome.problem, outcome.plan).cell_traffic_micro[0] / 1e6
    wanted = {"Site": "S0", "Type": "SD", "Power, dBm": "45", "Azimuth, °": "90", "Downtilt, °": "2"}
    assert details(page).items() >= {**wanted, "Load, Erl": f"{load_erl:.2f}"}.items()
    assert page.inner_text("#antennas .picked td") == "1"
    page.mouse.click(x - 6, y - 10)
    assert details(page)["Azimuth, °"] == "330"


def test_the_table_sorts_and_leads_to_the_map(open_report, outcome, world):
    page = open_report(outcome)
    for _ in range(2):
        page.click("#antennas th:has-text('Load, Erl')")
    loads_erl = evaluate(outcome.problem, outcome.plan).cell_traffic_micro / 1e6
    assert column(page, 7) == [f"{load:.2f}" for load in sorted(loads_erl, reverse=True)]
    page.click("#antennas tbody tr")
    assert details(page)["Antenna"] == str(loads_erl.argmax() + 1)
    site, box = world.sites.index[details(page)["Site"]], page.locator("#map").bounding_box()
    centre = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    shown = on_screen(page, world.grid, world.sites.x_m[site], world.sites.y_m[site])
    assert shown == pytest.approx(centre, abs=3)
    page.fill("#antennas input", "s2")
    assert column(page, 2) == ["S2"] * 3
    assert page.locator("#search tbody tr").first.inner_text().split() == ["turn", "200", "50", "25.0%"]
    assert "Migrant taken" in page.text_content("#search svg")


def test_hostile_ids_stay_text(open_report):
    world = outcomes.hilly_world(outcomes.HOSTILE_IDS)
    obstacle = Obstacle(f"Site {outcomes.HOSTILE_IDS[0]} is full.", True, 501_000.0, 4_999_000.0)
    outcome = replace(outcomes.expansion(world), obstacles=(obstacle,))
    page = open_report(outcome)
    assert column(page, 2) == [antenna.site for antenna in outcome.plan]
    page.click("#obstacles button")
    assert obstacle.message in page.inner_text("#obstacles")
    for row in 0, 8:
        page.click(f"#antennas tr[data-antenna='{row}']")
        assert details(page)["Site"] == outcome.plan[row].site
    assert outcomes.HOSTILE_IDS[0] in page.locator("#work button").all_text_contents()
    assert page.locator("script").count() == 3
    assert page.locator("main b, img:not(.leaflet-image-layer)").count() == 0


def test_an_expansion_shows_before_and_after(open_report, world):
    outcome = outcomes.expansion(world)
    page = open_report(outcome, width=375)
    assert column(page, 11) == ["changed", *["kept"] * 14, "new"]
    assert page.inner_text("header :visible .facts dd") == "7 was 6"
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.click("#plans :text('Before')")
    page.wait_for_selector("body[data-showing='1']")
    assert column(page, 11) == ["changed", "removed", *["kept"] * 14]
    assert "6 sites" in page.inner_text("h1:visible")


def test_picking_a_point_of_the_front_shows_that_plan(open_report, world, monkeypatch):
    outcome = outcomes.tradeoff(world)
    shown = page_module.Choice.of("", scene_of(outcome.problem, outcome.plan), room_bytes=1)
    monkeypatch.setattr(page_module, "SIGNAL_BUDGET_BYTES", shown.size_bytes + 1)
    page = open_report(outcome)
    assert "6 sites, 16 antennas Plan 2" in page.inner_text("h1:visible")
    page.check("[name=layer][value=level]")
    for index, layer in (0, "level"), (2, "cells"):
        page.click(f"#front-0-{index} use")
        page.wait_for_selector(f"body[data-showing='{index}']")
        plan, score = outcome.front[index]
        assert column(page, 2) == [antenna.site for antenna in plan]
        assert f"{score.sites} sites" in page.inner_text("h1:visible")
        assert page.input_value("[name=layer]:checked") == layer
        assert page.is_visible("#no-signal") == (layer == "cells"), "only plans past the budget lose signal"


def test_an_empty_plan_without_terrain_or_log_opens(open_report, outcome, world):
    problem = replace(outcome.problem, instance=world.instance())
    page = open_report(outcomes.outcome_of(problem, ()))
    assert page.inner_text("h1").strip() == "Not feasible: 0 sites, 0 antennas"
    place = point_on_screen(page, world.grid, 12, 12)
    assert has_colour(page, place, palette.UNCOVERED_COLOUR)
    page.mouse.click(*place)
    assert page.inner_text("#readout").startswith("Uncovered\nNo audible signal")
    assert page.locator("#search").count() == 0


def test_a_long_table_turns_to_the_picked_antenna_of_a_plan_that_is_off_the_front(open_report):
    world = smooth_world(sites=90)
    edited = outcomes.sectored_plan(world, 90)
    page = open_report(replace(outcomes.tradeoff(world), plan=edited))
    assert "90 sites, 268 antennas plan.csv" in page.inner_text("h1:visible")
    assert column(page, 1) == [str(number) for number in range(1, 251)]
    page.click("[name=next]")
    assert column(page, 1) == [str(number) for number in range(251, 269)]
    page.click("[name=previous]")
    page.mouse.click(*on_screen(page, world.grid, world.sites.x_m[89], world.sites.y_m[89]))
    assert page.inner_text("#antennas .picked td") == "268"
