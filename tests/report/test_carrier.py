"""What a planner reads of a 4G run, of margins, and of cells with names and heights."""

from dataclasses import replace

import numpy as np
import pytest
import rasterio

from distapp._model.problem import Rules
from distapp._report import palette
from distapp._report.distributions import PERCENTILES, distributions_of
from distapp._report.features import plan_features
from distapp._report.geotiff import write_geotiffs
from distapp._report.layers import layers_of
from distapp._report.scene import scene_of
from tests.report import outcomes
from tests.report.browsing import column, details, has_colour, point_on_screen


@pytest.fixture(scope="module")
def world():
    return outcomes.under_lte(outcomes.hilly_world(), mbps=400)


@pytest.fixture(scope="module")
def outcome(world):
    return outcomes.under_error(outcomes.problem_of(world), outcomes.sectored_plan(world))


@pytest.fixture(scope="module")
def scene(outcome):
    return scene_of(outcome.problem, outcome.plan, outcome.draws)


def test_each_layer_paints_its_value_and_the_table_has_both_loads(open_report, outcome, scene):
    page, coverage, rates = open_report(outcome, width=375), scene.coverage, scene.coverage.rates
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.uncheck("[name=sectors]")
    page.uncheck("[name=candidates]")
    server = coverage.cell_load.argmax()
    lane = tuple(np.argwhere(coverage.server == server)[3])
    values = {
        "rsrp": coverage.level_dbm[lane],
        "sinr": rates.sinr_db[lane],
        "throughput": rates.throughput_mbps[lane],
        "load": 100 * coverage.cell_load[server],
        "coupled_load": 100 * rates.coupled_load[server],
        "cover_probability": round(100 * float(outcome.draws.cover_probability[lane])),
        "overload_probability": 100 * outcome.draws.overload_probability[server],
    }
    points, scales = scene.problem.instance.points, {layer.name: layer.scale for layer in layers_of(scene)}
    for name, value in values.items():
        page.check(f"[name=layer][value={name}]")
        place = point_on_screen(page, scene.grid, points.row[lane], points.col[lane])
        assert has_colour(page, place, scales[name].colours[scales[name].classes(value)]), name
    assert scales["load"].colours[scales["load"].classes(80.01)] == palette.OVERLOADED
    page.mouse.click(*place)
    readout = page.inner_text("#readout")
    for label in "RSRP", "SINR", "Throughput":
        assert float(readout.split(label)[1].split()[0]) == pytest.approx(values[label.lower()], abs=0.051)
    wanted = {"Load, %": f"{values['load']:.1f}", "Coupled load, %": f"{values['coupled_load']:.1f}"}
    assert details(page).items() >= wanted.items()
    assert page.locator("#antennas .overloaded").count() == scene.score.overloaded > 0
    assert page.locator("#distributions svg").count() == 6
    page.click("#robustness button")
    assert details(page)["Antenna"] == str(outcome.draws.overload_probability.argmax() + 1)


def test_the_rasters_hold_the_rates(scene, tmp_path):
    coverage, points = scene.coverage, scene.problem.instance.points
    covered = coverage.server >= 0
    wanted = {
        "best_server": coverage.server + 1,
        "rsrp": coverage.level_dbm,
        "sinr": coverage.rates.sinr_db,
        "throughput": coverage.rates.throughput_mbps,
        "load": np.where(covered, coverage.cell_load[coverage.server], np.nan),
        "coupled_load": np.where(covered, coverage.rates.coupled_load[coverage.server], np.nan),
        "cover_probability": scene.draws.cover_probability,
    }
    assert [path.stem for path in write_geotiffs(scene, tmp_path)] == list(wanted)
    for name, by_lane in wanted.items():
        with rasterio.open(tmp_path / f"{name}.tif") as raster:
            np.testing.assert_allclose(
                points.gather(raster.read(1))[points.service], by_lane[points.service], 1e-6
            )


def test_the_distribution_over_demand_counts_a_point_as_often_as_it_has_demand(world):
    world = replace(world, traffic_erl=np.floor(3 * world.traffic_erl / world.traffic_erl.max()) ** 2)
    scene = scene_of(outcomes.problem_of(world), outcomes.sectored_plan(world))
    sinr, covered = distributions_of(scene)[1], scene.coverage.server >= 0
    users_db = np.repeat(scene.coverage.rates.sinr_db[covered], scene.problem.traffic_micro[covered] // 10**6)
    at = np.isin(PERCENTILES, (0, 5, 50, 95, 100))
    np.testing.assert_allclose(
        sinr.over_demand[at], np.percentile(users_db, PERCENTILES[at], method="inverted_cdf")
    )
    assert sinr.figures[:3] == [f"{value:.1f}" for value in scene.score.sinr_db_5_50_95]


def test_a_plan_that_covers_nothing_or_no_demand_opens(open_report, world):
    assert "No point is covered" in open_report(
        outcomes.under_error(outcomes.problem_of(world), ())
    ).inner_text("main")
    idle = replace(world, traffic_erl=0 * world.traffic_erl)
    scene = scene_of(outcomes.problem_of(idle), outcomes.sectored_plan(idle))
    assert distributions_of(scene)[0].figures[3:] == ["n/a"] * 3


def test_names_heights_and_proposed_sites_show(open_report):
    world = outcomes.with_tall_mount(outcomes.hilly_world(("S0", "S1", "proposed_7")))
    name = outcomes.HOSTILE_IDS[3]
    existing = [replace(a, height_m=30.0) if a.site == "S1" else a for a in outcomes.sectored_plan(world, 3)]
    existing[3] = replace(existing[3], name=name)
    plan = (*existing[:3], replace(existing[3], height_m=45.0), *existing[4:])
    problem = outcomes.problem_of(world, rules=Rules(tuple(existing)))
    page = open_report(outcomes.outcome_of(problem, plan, work_list=outcomes.work_list(problem, plan)))
    assert column(page, 4) == ["30.0"] * 3 + ["45.0"] + ["30.0"] * 3
    page.fill("#antennas input", "ONERROR")
    assert column(page, 3) == [name]
    work = page.inner_text("#work tbody")
    assert f"{name}\theight\t30 m\t45 m\t" in work and "azimuth" not in work, "only what changes is listed"
    assert "proposed site" in page.inner_text("aside")
    features = plan_features(scene_of(problem, plan))
    assert features["sector"][3].name == features["sector"][3].properties["cell"] == name
    assert [site.properties["height_m"] for site in features["site"]] == [30, 45, 30]
    assert [site.properties.get("proposed") for site in features["site"]] == [None, None, True]
