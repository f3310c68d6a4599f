"""Where islands go when nodes die and join."""

from collections import Counter

import numpy as np
import pytest

from distapp._islands.placement import evening_moves, least_crowded

CPUS = {"head": 0, "small": 2, "large": 4}


@pytest.mark.parametrize(
    ("cpus", "islands", "suspects", "expected"),
    [
        (CPUS, {"small": 1, "large": 2}, [], "large"),
        (CPUS, {"small": 1, "large": 4}, [], "small"),
        (CPUS, {"small": 50, "large": 200}, [], "small"),
        (CPUS, {"large": 8}, ["small"], "large"),
        (CPUS, {"large": 8}, ["small", "large"], "small"),
        ({"head": 0}, {"head": 3}, ["head"], "head"),
    ],
)
def test_an_island_goes_to_a_sound_node_with_cpus_if_there_is_one(cpus, islands, suspects, expected):
    assert least_crowded(cpus, Counter(islands), suspects) == expected


def test_islands_leave_a_head_without_cpus_for_a_worker_that_joins():
    moves = evening_moves({"head": 0, "new": 16}, Counter(head=64), dict.fromkeys(range(64), "head"))
    assert moves == dict.fromkeys(range(64), "new")


def test_islands_that_hold_a_cpu_or_have_lost_their_node_are_not_moved():
    assert evening_moves(CPUS, Counter(small=2, gone=1), {7: "gone"}) == {}


@pytest.mark.parametrize("seed", range(20))
def test_moves_end_as_even_as_a_fresh_placement_and_then_stop(seed):
    rng = np.random.default_rng(seed)
    cpus = {"head": 0} | {f"worker {number}": int(rng.integers(1, 9)) for number in range(4)}
    nodes = dict(enumerate(rng.choice(list(cpus), rng.integers(1, 40)).tolist()))
    nodes |= evening_moves(cpus, Counter(nodes.values()), nodes)
    moved, fresh = Counter(nodes.values()), Counter()
    for _ in nodes:
        fresh[least_crowded(cpus, fresh)] += 1
    assert "head" not in moved
    assert max(moved[node] / cpus[node] for node in moved) == max(fresh[node] / cpus[node] for node in fresh)
    assert evening_moves(cpus, moved, nodes) == {}
