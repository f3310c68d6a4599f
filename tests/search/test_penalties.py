"""The penalties and their weights."""

import numpy as np
import pytest

from distapp._engine.network import Network
from distapp._engine.scoring import make_problem
from distapp._jit.rng import seeded
from distapp._model.layout import to_layout
from distapp._model.plan import Antenna
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.penalties import overload_penalty, update_weights
from distapp._search.anneal.setup import make_annealer
from tests.worlds import smooth_world


@pytest.fixture
def annealer():
    """Slot 0 is overloaded, slot 1 is not, and far corners have holes."""
    world = smooth_world(rows=40, cols=60, erlang=1500)
    omni = world.radio.types[0].name
    network = Network(make_problem(world.instance()))
    network.load(to_layout(network.problem.instance, (Antenna("S0", omni, 50), Antenna("S1", omni, 26))))
    annealer = make_annealer(network, AnnealParams(), seeded(0))
    penalties = annealer.penalties
    penalties.rise, penalties.fall, penalties.weight_range, penalties.margin_slope = 2.0, 0.5, 10.0, 1.0
    penalties.least_load_weight = penalties.least_hole_weight = 1.0
    penalties.capacity_margin = 0.1
    return annealer


def updated(annealer):
    update_weights(annealer.penalties, annealer.state, annealer.district, annealer.rng)
    return annealer.penalties.load_weight[:2].tolist()


def test_a_weight_rises_while_its_cell_is_overloaded_and_falls_otherwise(annealer):
    annealer.penalties.load_weight[:2] = 4.0
    assert [updated(annealer) for _ in range(3)] == [[8, 2], [10, 1], [10, 1]]


def test_only_tiles_with_holes_gain_weight(annealer):
    for _ in range(3):
        updated(annealer)
    holed, penalties = annealer.state.hole_lanes != 0, annealer.penalties
    assert 0 < holed.sum() < len(holed)
    np.testing.assert_array_equal(annealer.state.hole_weight, np.where(holed, 4, 1))
    np.testing.assert_array_equal(penalties.holed_tile[: penalties.holed], np.flatnonzero(holed))


def test_the_overload_penalty_begins_at_the_margin_and_is_convex(annealer):
    penalties = annealer.penalties
    margin = round(penalties.capacity_margin * penalties.capacity)
    assert overload_penalty(penalties, -margin - 1) == 0
    assert overload_penalty(penalties, 0) == pytest.approx(margin / 2)
    for excesses in range(-margin, 1, margin // 10), range(1, margin, margin // 10):
        assert np.diff([overload_penalty(penalties, excess) for excess in excesses], 2).min() > 0
    step = overload_penalty(penalties, 1) - overload_penalty(penalties, 0)
    assert step == pytest.approx(penalties.params.overload_step * penalties.capacity, rel=1e-3)
