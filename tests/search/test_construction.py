"""The first network, and the quick model that its sites are chosen on."""

import numpy as np
import pytest

from distapp._engine.network import Network
from distapp._engine.scoring import make_problem
from distapp._jit.rng import seeded
from distapp._model.grid import lanes_of
from distapp._model.layout import to_plan
from distapp._model.problem import Rules
from distapp._radio.usual import usual_site_traffic_micro
from distapp._search.anneal.construction import construct, site_choice
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.setup import make_annealer
from distapp._search.anneal.site_choice import anneal_choice
from distapp._search.start import starting_network
from tests import reference
from tests.search.rules import random_rules
from tests.worlds import on_carrier, rough_world, smooth_world, with_heights

PARAMS = AnnealParams()


def constructed(problem):
    network = starting_network(problem, None)
    construct(PARAMS.construction, make_annealer(network, PARAMS, seeded(1)), network)
    return network


def plain_energy(choice, traffic, hole_price, traffic_price):
    """Less the holes that no mount covers."""
    covered, capacity = np.zeros((2, *traffic.shape), bool), np.zeros(len(traffic))
    chosen = choice.chosen_mount[: choice.chosen]
    for mount in range(len(choice.cost)):
        own = slice(choice.start[mount], choice.start[mount + 1])
        covered[0, choice.tile[own]] |= lanes_of(choice.covers[own])
        if mount in chosen:
            covered[1, choice.tile[own]] |= lanes_of(choice.covers[own])
            capacity[choice.tile[own]] += choice.capacity[own]
    holes, lacking = (covered[0] & ~covered[1]).sum(), np.maximum(traffic.sum(axis=1) - capacity, 0).sum()
    return holes, choice.cost[chosen].sum() + hole_price * holes + traffic_price * lacking


@pytest.mark.parametrize("seed", range(4))
def test_the_choices_counts_match_plain_ones_and_without_heat_its_energy_only_falls(seed):
    world = with_heights(rough_world(seed), seed) if seed % 2 else smooth_world(seed, sites=30, erlang=900)
    network = Network(make_problem(world.instance()))
    site_micro = usual_site_traffic_micro(network.problem.instance.radio)
    choice = site_choice(
        PARAMS.construction, make_annealer(network, PARAMS, seeded(seed)), network, site_micro
    )
    choice.holes = plain_energy(choice, choice.traffic, 0, 0)[0]
    anneal_choice(choice, 200, 100.0, 0.05, 3.0)
    energies = []
    for _ in range(40):
        holes, energy = plain_energy(choice, choice.traffic, 0.05, 3.0)
        assert choice.holes == holes
        energies.append(energy)
        anneal_choice(choice, 3, 0.0, 0.05, 3.0)
    assert np.diff(energies).max() < 1e-5 < energies[0] - energies[-1]


def test_sites_follow_the_traffic_and_nearly_all_is_covered():
    light, heavy = (
        constructed(make_problem(smooth_world(sites=60, erlang=erlang).instance())).score()
        for erlang in (100.0, 1500.0)
    )
    assert light.sites < heavy.sites == pytest.approx(1500 / 129, abs=3)
    assert min(light.cover, heavy.cover) > 0.9


@pytest.mark.parametrize("seed", range(8))
def test_the_rules_hold_and_what_is_on_air_stays(seed):
    world = smooth_world(seed, sites=30, erlang=700)
    world = on_carrier(world) if seed % 2 else with_heights(world, seed)
    rules = random_rules(np.random.default_rng(seed), world) if seed > 1 else Rules(min_site_distance_m=3e3)
    problem = make_problem(world.instance(), rules=rules)
    before, plan = (
        starting_network(problem, None).layout(),
        to_plan(problem.instance, constructed(problem).layout()),
    )
    reference.assert_legal(problem, plan)
    assert set(to_plan(problem.instance, before)) <= set(plan)
