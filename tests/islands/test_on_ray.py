"""Real actors, in one Ray that these tests share as a caller's own."""

import os
import signal
import sys

import numpy as np
import pytest
import ray

from distapp._islands.driver import run_search
from distapp._islands.session import ray_session
from distapp._islands.tasks import cluster_mapper
from distapp._model.errors import InputError
from distapp._model.settings import Settings, Stop
from tests.islands.in_process import bulky_problem, outcome, search, small_problem, stepped
from tests.islands.processes import store_bytes, wait_for
from tools.ray_actors import actors, private_bytes

ENDLESS = Stop(seconds=3600.0)


@pytest.fixture(scope="module", autouse=True)
def callers_ray():
    environment = dict(os.environ)
    with ray_session(None):
        yield
    assert {*os.environ.items()} - {*environment.items()} <= {
        ("PYTEST_CURRENT_TEST", os.environ["PYTEST_CURRENT_TEST"])
    }


def test_more_islands_than_cpus_lose_an_island_and_the_tracker_and_end_on_the_same_plan(monkeypatch):
    monkeypatch.setattr("distapp._islands.coordinator.POLL_SECONDS", 0.001)
    settings = stepped(30, islands=3)
    expected, _ = search(settings)
    victims = [(0.3, "Island"), (0.6, "Tracker")]

    def kill(progress):
        if victims and progress.share_done > victims[0][0]:
            wait_for(lambda: actors(victims[0][1]))
            actors(victims.pop(0)[1])[0].kill()

    # Whatever the machine's size, this leaves one CPU free.
    hog = ray.util.placement_group([{"CPU": ray.cluster_resources()["CPU"] - 0.999}])
    hog.wait(60)
    wait_for(lambda: ray.available_resources().get("CPU", 0) < 1.5)
    result = run_search(small_problem(), settings, folder=None, on_progress=kill)
    ray.util.remove_placement_group(hog)
    assert not victims and outcome(result) == outcome(expected)
    assert ray.is_initialized()
    wait_for(lambda: not actors("Island") and not actors("Tracker"), 30)


def test_a_timed_run_ends_though_an_island_and_the_tracker_are_frozen():
    frozen = []

    def freeze(progress):
        if progress.best and not frozen:
            wait_for(lambda: actors("Tracker"))
            frozen.extend([actors("Island")[0], actors("Tracker")[0]])
            for process in frozen:
                process.suspend()

    try:
        result = run_search(
            small_problem(), Settings(islands=2, stop=Stop(2.5)), folder=None, on_progress=freeze
        )
    finally:
        for process in filter(lambda process: process.is_running(), frozen):
            process.kill()
    assert frozen and result.best.score.feasible and result.log.stop_reason == "seconds"
    assert result.log.history[-1].seconds > 2


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_second_island_adds_no_copy_of_the_matrices():
    """Each island, once at work, holds less memory of its own than the matrices take."""
    problem, seen, handler = bulky_problem(400), [], signal.getsignal(signal.SIGINT)

    def look(progress):
        if progress.seconds > 1 and progress.best and not seen:
            seen.extend((private_bytes(one), store_bytes(one.ppid())) for one in actors("Island"))
            signal.raise_signal(signal.SIGINT)

    wait_for(lambda: not actors("Island"), 30)
    result = run_search(problem, Settings(islands=2, stop=ENDLESS), folder=None, on_progress=look)
    assert len(seen) == 2
    assert all(private < 350e6 and 400e6 < stored < 450e6 for private, stored in seen), seen
    assert result.interrupted and signal.getsignal(signal.SIGINT) is handler


def test_tasks_come_back_in_order_and_keep_their_messages():
    def scale(shared, job):
        if job < 0:
            raise InputError("terrain.tif: has a hole")
        return shared[job] * 2, os.getpid()

    with cluster_mapper(None) as map_tasks:
        values, processes = zip(*map_tasks(scale, np.arange(30), iter(range(30))), strict=True)
        with pytest.raises(InputError, match=r"^terrain\.tif: has a hole$"):
            list(map_tasks(scale, np.arange(30), [1, -1, 2]))
    assert values == tuple(range(0, 60, 2)) and os.getpid() not in processes
