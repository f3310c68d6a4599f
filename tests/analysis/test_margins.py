"""Margins and the robustness analysis, against full evaluations of worlds with the same losses."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from distapp._analysis.margins import fade_margin_cdb, with_margins, without_margins
from distapp._analysis.robustness import losses_under_draws, score_draws
from distapp._analysis.shadowing import draw_errors
from distapp._engine.scoring import evaluate, make_problem
from distapp._model.problem import Rules
from distapp._model.settings import Margins, RetuneSettings
from tests.analysis.enumeration import leaning_plan
from tests.report.outcomes import sectored_plan, under_lte, with_tall_mount
from tests.worlds import on_carriers, rough_world, smooth_world

MODELS = pytest.mark.parametrize("model", [lambda world: world, under_lte], ids=["gsm", "lte"])


def error_db(instance, error, site):
    by_lane = error.common_cdb + error.own_cdb[error.node + error.shift[site]]
    return instance.points.scatter(instance.grid, by_lane / 100, 0)


def assert_same_service(one, other):
    np.testing.assert_array_equal(one.server, other.server)
    np.testing.assert_allclose(one.cell_load, other.cell_load, rtol=1e-6)
    for name in "interference", "uncovered", "unreachable", "overloaded", "traffic_hold":
        assert getattr(one.score, name) == pytest.approx(getattr(other.score, name)), name


def test_the_fade_margin_is_the_normal_quantile():
    margins = [Margins(8, probability) for probability in (0.5, 0.75, 0.9, 0.95)]
    assert list(map(fade_margin_cdb, margins)) == [0, 540, 1025, 1316]


@pytest.mark.parametrize("seed", range(2))
def test_margins_hold_on_every_carrier(seed):
    world = on_carriers(smooth_world(), seed)
    world.loss_db = world.loss_db.round(2)
    problem = make_problem(world.instance())
    plan = leaning_plan(problem, np.random.default_rng(seed))
    carriers = tuple(replace(each, max_load=each.max_load / 2) for each in world.radio.carriers)
    wanted = replace(world, loss_db=world.loss_db + 14.5, radio=world.radio.with_carriers(carriers))
    wanted.threshold_dbm = world.threshold_dbm + 13.16
    careful = with_margins(problem, Margins(8, 0.95, 14.5, 0.5), 1)
    assert_same_service(evaluate(careful, plan), evaluate(make_problem(wanted.instance()), plan))


@MODELS
def test_an_indoor_loss_scores_as_that_much_more_path_loss(model):
    world = model(smooth_world())
    world.loss_db = world.loss_db.round(2)
    problem, plan = make_problem(world.instance()), sectored_plan(world, 9)
    indoors = evaluate(with_margins(problem, Margins(indoor_loss_db=14.5), 1), plan)
    lossy = replace(world, loss_db=world.loss_db + 14.5)
    assert_same_service(indoors, evaluate(make_problem(lossy.instance()), plan))
    assert indoors.score.uncovered > evaluate(problem, plan).score.uncovered


@MODELS
def test_a_fade_margin_raises_the_thresholds_and_comes_off_again(model):
    world = model(smooth_world())
    problem, plan = make_problem(world.instance()), sectored_plan(world)
    careful = with_margins(problem, Margins(8, 0.95), 1)
    raised = replace(world, threshold_dbm=world.threshold_dbm + 13.16)
    assert_same_service(evaluate(careful, plan), evaluate(make_problem(raised.instance()), plan))
    assert careful.instance.links is problem.instance.links
    assert len(pickle.dumps(careful.margins)) < 50_000
    careful = with_margins(problem, Margins(8, 0.95, capacity_headroom=0.3), 1)
    assert_same_service(evaluate(without_margins(careful), plan), evaluate(problem, plan))


def test_headroom_lowers_the_capacity_or_the_highest_load():
    margins = Margins(capacity_headroom=0.1)
    gsm, lte = (
        with_margins(make_problem(world.instance()), margins, 1).instance.radio
        for world in (smooth_world(), under_lte(smooth_world()))
    )
    assert {kind.capacity_uerl for kind in gsm.types} == {38_700_000}
    assert lte.carrier.max_load == pytest.approx(0.72)


def drawn_worlds(world, margins, seed):
    """The problem with margins, and for each draw one that was built with that error in its losses."""
    world.loss_db = world.loss_db.round(2) - 6
    # Every link is kept, so that none is missing once an error favours it.
    complete = replace(world, radio=replace(world.radio, sensitivity_cdb=-20_000)).instance()
    problem, drawn = make_problem(replace(complete, radio=world.radio)), []
    for error in draw_errors(problem.instance, margins, seed):
        errors_db = [error_db(problem.instance, error, site) for site in world.sites.mounts.site]
        drawn.append(make_problem(replace(world, loss_db=world.loss_db + errors_db).instance()))
    return with_margins(problem, margins, seed), drawn


ALL_MODELS = pytest.mark.parametrize(
    "model",
    [lambda world: world, under_lte, lambda world: on_carriers(world, 1)],
    ids=["gsm", "lte", "carriers"],
)


@ALL_MODELS
@pytest.mark.parametrize("seed", range(4))
def test_a_draw_scores_as_a_world_that_has_its_error(model, seed):
    world = with_tall_mount(rough_world(seed) if seed else smooth_world())
    world = model(replace(world, traffic_erl=2 * world.traffic_erl))
    problem, drawn = drawn_worlds(world, Margins(7, draws=2), seed)
    plan = leaning_plan(problem, np.random.default_rng(seed))
    found, wanted = score_draws(problem, plan), [evaluate(each, plan) for each in drawn]
    np.testing.assert_array_equal(found.cover_probability, np.mean([each.server >= 0 for each in wanted], 0))
    np.testing.assert_array_equal(found.overload_probability, np.mean([w.cell_overloaded for w in wanted], 0))
    assert found.traffic_hold == pytest.approx([each.score.traffic_hold for each in wanted])


@ALL_MODELS
def test_a_run_of_plans_has_the_losses_that_each_has_alone(model):
    problem, drawn = drawn_worlds(model(smooth_world(erlang=600.0)), Margins(7, draws=2), 1)
    focus = problem.instance.points.service & (problem.instance.points.col < 17)
    first, other = (leaning_plan(problem, np.random.default_rng(seed)) for seed in (1, 2))
    turned = tuple(replace(cell, azimuth_deg=cell.azimuth_deg // 2) for cell in first)
    plans = first, turned, turned[2:], other, (), first
    retunes = [replace(each, focus=focus, rules=Rules(retune=RetuneSettings())) for each in drawn]
    wanted = [[evaluate(each, plan).score.loss for plan in plans] for each in retunes]
    np.testing.assert_allclose(losses_under_draws(replace(problem, focus=focus), plans), wanted, rtol=1e-6)
    assert losses_under_draws(without_margins(problem), plans) is None


@pytest.mark.parametrize(("mesh_m", "lag"), [(250.0, 2), (50.0, 10)])
def test_the_error_has_the_stated_deviation_and_correlations(mesh_m, lag):
    instance = smooth_world(rows=24 * lag, cols=24 * lag, sites=2, mesh_m=mesh_m).instance()
    draws = draw_errors(instance, Margins(7, correlation_m=500, draws=60), 1)
    errors = np.array([[error_db(instance, error, site) for site in (0, 1)] for error in draws])
    assert errors.mean() == pytest.approx(0, abs=0.3)
    assert errors.std() == pytest.approx(7, rel=0.03)
    assert (errors[:, 0] * errors[:, 1]).mean() / 49 == pytest.approx(0.5, abs=0.04)
    for turned in errors, errors.swapaxes(2, 3):
        assert (turned[..., lag:] * turned[..., :-lag]).mean() / 49 == pytest.approx(np.exp(-1), abs=0.04)
        assert (turned[..., 0] * turned[..., -1]).mean() / 49 == pytest.approx(0, abs=0.08)


def test_points_that_just_meet_the_fade_margin_are_covered_with_the_wanted_probability():
    world = smooth_world(sites=1)
    plan = sectored_plan(world, 1, 50)
    level_dbm = evaluate(make_problem(world.instance()), plan).level_dbm
    world.loss_db += world.instance().points.scatter(world.grid, level_dbm, 0) - (-90 + 8.98)
    problem = with_margins(make_problem(world.instance()), Margins(7, 0.9), 1)
    heard = ~np.isnan(level_dbm)
    assert (evaluate(problem, plan).server[heard] == 0).all()
    assert score_draws(problem, plan).cover_probability[heard].mean() == pytest.approx(0.9, abs=0.015)


@MODELS
def test_draws_are_seeded_and_ignore_the_fade_margin_and_the_headroom(model):
    world = model(smooth_world(erlang=500.0))
    problem, plan = make_problem(world.instance()), sectored_plan(world)

    def summary(seed, **margins):
        return score_draws(with_margins(problem, Margins(7, draws=8, **margins), seed), plan).summary(plan)

    found = summary(1)
    assert found == summary(1, cover_probability=0.95, capacity_headroom=0.2) != summary(2)
    assert summary(1, indoor_loss_db=10).cover_mean < found.cover_mean
    assert found.cover_p5 < found.cover_mean < 1 and found.traffic_hold_p5 < found.traffic_hold_mean
    risks = [cell.overload_probability for cell in found.cells_at_risk]
    assert risks == sorted(risks, reverse=True) and min(risks) > 0
    assert score_draws(problem, plan) is None
    assert score_draws(with_margins(problem, Margins(7), 1), ()).summary(()).cover_mean == 0
