"""Real actors, in one Ray that these tests share as a caller's own."""

import os
import signal
import sys

import grpc
import numpy as np
import pytest
import ray

from distapp._engine.scoring import make_problem
from distapp._islands.actor_pool import RayActorPool
from distapp._islands.driver import run_search
from distapp._islands.ray_internals import changed
from distapp._islands.session import ray_session
from distapp._islands.tasks import cluster_mapper
from distapp._model.errors import InputError
from distapp._model.settings import Settings, Stop
from tests.islands.in_process import bulky_problem, outcome, search, stepped
from tests.islands.processes import store_bytes, wait_for
from tests.worlds import on_carrier, smooth_world, with_heights
from tools.ray_actors import actors, private_bytes


@pytest.fixture(scope="module", autouse=True)
def callers_ray():
    environment = dict(os.environ)
    with changed(os.environ, RAY_AUTH_MODE="disabled"), ray_session(None):
        yield
    assert {*os.environ.items()} - {*environment.items()} <= {
        ("PYTEST_CURRENT_TEST", os.environ["PYTEST_CURRENT_TEST"])
    }


def test_a_private_ray_asks_for_its_token_though_the_environment_says_not_to():
    with grpc.insecure_channel(ray.get_runtime_context().gcs_address) as channel:
        ask = channel.unary_unary("/ray.rpc.InternalKVGcsService/InternalKVExists")
        with pytest.raises(grpc.RpcError) as refusal:
            ask(b"", timeout=30)
    assert refusal.value.code() == grpc.StatusCode.UNAUTHENTICATED


@pytest.mark.parametrize("sizes", [[1, 1], [2]], ids=["competing", "team"])
def test_more_islands_than_cpus_end_on_the_same_plan_through_a_move_and_two_deaths(monkeypatch, sizes):
    monkeypatch.setattr("distapp._islands.team_schedule.team_sizes", lambda *_: sizes)
    monkeypatch.setattr("distapp._islands.tracker.ENTRIES_A_CALL", 7)
    monkeypatch.setattr("distapp._islands.coordinator.POLL_SECONDS", 0.001)
    monkeypatch.setattr("distapp._islands.actor_pool.LOOK_AT_NODES_SECONDS", 0)
    settings = stepped(30, islands=2)
    # With a carrier and several heights a site, which must reach the actors too.
    problem = make_problem(with_heights(on_carrier(smooth_world())).instance())
    expected, _ = search(settings, problem=problem)
    victims = [(0.3, "Island"), (0.6, "Tracker")]

    moves, taken_over, send = [], [], RayActorPool.send

    def move_once(cpus, islands, movable):
        if moves or len(taken_over) < 4:
            return {}
        moves.append(min(movable.items()))
        return dict(moves)

    def send_to_successor(pool, index, order):
        member = pool._members[index]
        if member.successor:
            ray.wait([member.successor.prepared])  # or so short a run would end first
        taken_over.append(member.taken_over)
        send(pool, index, order)

    monkeypatch.setattr("distapp._islands.actor_pool.evening_moves", move_once)
    monkeypatch.setattr(RayActorPool, "send", send_to_successor)

    def kill(progress):
        if victims and progress.share_done > victims[0][0]:
            wait_for(lambda: actors(victims[0][1]))
            actors(victims.pop(0)[1])[0].kill()

    # Whatever the machine's size, this leaves one CPU free.
    hog = ray.util.placement_group([{"CPU": ray.cluster_resources()["CPU"] - 0.999}])
    hog.wait(60)
    wait_for(lambda: ray.available_resources().get("CPU", 0) < 1.5)
    result = run_search(problem, settings, folder=None, on_progress=kill)
    ray.util.remove_placement_group(hog)
    assert not victims and any(taken_over) and outcome(result) == outcome(expected)
    assert ray.is_initialized()
    wait_for(lambda: not actors("Island") and not actors("Tracker"), 30)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_islands_share_the_matrices_and_a_timed_run_ends_though_one_and_the_tracker_freeze(monkeypatch):
    monkeypatch.setattr("distapp._islands.cpus.STARVED_SHARE", 10)
    problem, seen, frozen, handler = bulky_problem(400), [], [], signal.getsignal(signal.SIGINT)

    def look_and_freeze(progress):
        if progress.best and not frozen:
            wait_for(lambda: actors("Tracker"))
            seen.extend((private_bytes(one), store_bytes(one.ppid())) for one in actors("Island"))
            frozen.extend([actors("Island")[0], actors("Tracker")[0]])
            for process in frozen:
                process.suspend()

    wait_for(lambda: not actors("Island"), 30)
    try:
        with pytest.warns(RuntimeWarning, match=r"each got [1-9]\d*% of a CPU"):
            settings = Settings(islands=2, stop=Stop(3.0))
            result = run_search(problem, settings, folder=None, on_progress=look_and_freeze)
    finally:
        for process in filter(lambda process: process.is_running(), frozen):
            process.kill()
    assert len(seen) == 2
    assert all(private < 350e6 and 400e6 < stored < 450e6 for private, stored in seen), seen
    assert result.log.stop_reason == "seconds" and result.log.history[-1].seconds > 2
    assert signal.getsignal(signal.SIGINT) is handler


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
