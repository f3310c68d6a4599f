"""The bound keeps to its time and its memory on a large map."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

from distapp._analysis import bound
from distapp._analysis.bottlenecks import carried_micro
from distapp._analysis.cuts import Cuts
from distapp._analysis.reach import Reach
from distapp._engine.scoring import make_problem
from tests.worlds import smooth_world

FULL_RATE_MICRO = 3e7


def random_reach(rng, sites, tiles, most_micro):
    """Each site reaches eight tiles, half of them at the highest rate."""
    site = np.repeat(np.arange(sites, dtype=np.int32), 8)
    tile = ((site + np.tile(np.arange(8), sites)) % tiles).astype(np.int32)
    rate = np.minimum(rng.uniform(0.1, 2, len(site)), 1) * FULL_RATE_MICRO
    traffic, cells = rng.integers(most_micro, size=len(site)), rng.integers(1, 4, sites)
    capacity = cells * int(FULL_RATE_MICRO)
    return Reach(site, tile, None, traffic, rate, cells, capacity, np.zeros(tiles, np.int64), None)


@pytest.mark.parametrize("most_micro", [10**7, 4 * 10**7, 10**8])
def test_what_a_site_carries_of_a_district_equals_a_linear_programme(most_micro):
    reach = random_reach(np.random.default_rng(1), 10, 12, most_micro)
    districts = [np.array([7, 0, 2, 9, 11]), np.array([1, 3, 4, 5, 8])]
    for (district, site), found in np.ndenumerate(carried_micro(reach, districts).toarray()):
        own = (reach.site == site) & np.isin(reach.tile, districts[district])
        traffic, rate = reach.traffic_micro[own], reach.sector_capacity_micro[own]
        best = linprog(-traffic, [traffic / rate], [reach.sectors[site]], bounds=(0, 1))
        assert -best.fun - 1e-3 <= found <= -best.fun + 2
    assert carried_micro(reach, []).shape == (0, 10)


def test_memory_follows_the_entries_and_not_the_districts_times_the_sites():
    reach = random_reach(np.random.default_rng(1), 5000, 5000, 10**8)
    tracemalloc.start()
    carried = carried_micro(reach, list(np.arange(5000)[:, None]))
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert carried.nnz == len(reach.site)
    assert peak_bytes < 300 * len(reach.site)


@pytest.mark.parametrize(("seconds", "has_aims"), [(0.5, False), (2.5, False), (7.5, False), (40.5, True)])
def test_no_work_is_begun_that_cannot_finish(monkeypatch, seconds, has_aims):
    """On a clock by which a round of cuts takes a second, and nothing else takes any time."""
    problem, clock_s, aimed = make_problem(smooth_world(erlang=400).instance()), [0.0], []
    cuts_of = Cuts.exclusions_violated_by

    def slow_cuts(*arguments):
        clock_s[0] += 1
        return cuts_of(*arguments)

    monkeypatch.setattr(Cuts, "exclusions_violated_by", slow_cuts)
    monkeypatch.setattr(bound, "time", SimpleNamespace(thread_time=lambda: clock_s[0]))
    monkeypatch.setattr(bound, "_with_aims", lambda *_: aimed.append(True) or ())
    assert bound.sites_lower_bound(problem, seconds) >= 4
    assert 1 <= clock_s[0] <= max(seconds, 1), "only the first round, whose length is unknown, may overrun"
    assert bool(aimed) == has_aims
