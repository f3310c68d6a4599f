"""The draft against the exact network."""

import numpy as np
import pytest

from distapp._engine.commit import apply
from distapp._engine.draft import Draft
from distapp._engine.network import Network
from distapp._engine.scoring import make_problem
from distapp._engine.sectors import fitted
from distapp._radio.interface import SERVER, THRESHOLD
from tests.worlds import on_carrier, smooth_world


def retune(network, rng, slots):
    state = network.state
    for slot in slots:
        settings = rng.integers(26, 40), rng.integers(360), rng.integers(12)
        apply(state, slot, fitted(state, slot // 3, 2, *map(int, settings)))


@pytest.mark.parametrize("seed", range(3))
def test_a_draft_has_exact_servers_and_near_loads_and_is_exact_once_matched(seed):
    rng, world = np.random.default_rng(seed), on_carrier(smooth_world(seed, rows=64, cols=64, sites=30))
    exact = Network(make_problem(world.instance()))
    retune(exact, rng, range(90))
    draft, level = Draft(exact), exact.radio.faint_levels()
    assert 0 < level[0] < exact.state.top[:, THRESHOLD].min()
    for _ in range(5):
        draft.match(level)
        assert draft.score() == exact.score() and (draft.state.load == exact.state.load).all()
        assert draft.state.depth.sum() < exact.state.depth.sum()
        retune(draft, rng, rng.integers(90, size=5).tolist())
        exact.load_genes(draft.genes())
        assert (draft.state.top[:, SERVER] == exact.state.top[:, SERVER]).all()
        assert 0 < np.abs(draft.state.load - exact.state.load).sum() < 0.02 * exact.state.load.sum()

    draft.match(level)
    fresh = Draft(exact)
    fresh.match(level)
    for network in draft, fresh:
        retune(network, np.random.default_rng(seed), range(0, 90, 7))
    assert draft.score() == fresh.score() and (draft.state.load == fresh.state.load).all()
