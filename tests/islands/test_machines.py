"""Shared machines and other systems. No Ray is started."""

import os
import sys
import warnings

import pytest
from ray._private.services import determine_plasma_store_config

import distapp
from distapp._islands.cpus import CpuUse, allowed_cpus, default_islands
from distapp._islands.session import ray_session


@pytest.fixture
def large_machine(monkeypatch):
    monkeypatch.setattr("distapp._islands.cpus.container_cpus", lambda: 128)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(128)), raising=False)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)


def test_a_run_takes_no_more_cpus_than_it_is_given(large_machine, monkeypatch):
    assert allowed_cpus() == 128
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {8, 9, 10, 11, 12, 13})
    assert allowed_cpus() == 6
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "4")
    assert allowed_cpus() == 4
    monkeypatch.delattr("os.sched_getaffinity")  # as on macOS
    monkeypatch.setattr("distapp._islands.cpus.container_cpus", lambda: 0)  # a quota of half a CPU
    assert allowed_cpus() == 1


@pytest.mark.parametrize(
    ("nodes", "on_cluster", "expected"), [(1, False, 2), (1, True, 128), (3, False, 128)]
)
def test_the_mask_limits_a_callers_local_ray_but_no_cluster(
    large_machine, monkeypatch, nodes, on_cluster, expected
):
    monkeypatch.setattr("ray.nodes", lambda: nodes * [{}])
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1})
    assert default_islands(128, on_cluster) == expected


def test_starved_islands_are_reported_and_a_fair_half_is_not():
    with pytest.warns(RuntimeWarning, match="starved: each got 4% of a CPU"):
        CpuUse(2.0, 50.0).warn_if_starved()
    with warnings.catch_warnings(action="error"):
        CpuUse(24.0, 50.0).warn_if_starved()
        CpuUse().warn_if_starved()


def test_ray_accepts_a_large_store_on_macos(monkeypatch, tmp_path):
    def init(object_store_memory, **_):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", "darwin")
            patch.setattr("ray._common.utils.get_system_memory", lambda: 2**36)
            sizes.append(determine_plasma_store_config(object_store_memory, str(tmp_path))[-1])

    sizes = []
    monkeypatch.setattr("ray.init", init)
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    with ray_session(None, 2 * 2**30):
        assert sizes[0] > 2 * 2**30
    with pytest.raises(ValueError, match="on a Mac"):  # what Ray does unless it is told
        init(sizes[0])


def test_windows_is_refused_before_anything_is_built(monkeypatch, bundle, tmp_path):
    solve = distapp.solve
    monkeypatch.setattr("distapp._islands.address.sys", type("sys", (), {"platform": "win32", "modules": {}}))
    monkeypatch.delitem(os.environ, "RAY_ADDRESS", raising=False)
    with pytest.raises(distapp.InputError, match="WSL"):
        solve(bundle, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
