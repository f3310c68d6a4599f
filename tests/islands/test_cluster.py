"""Real clusters on this machine, and the launcher files."""

import os
import secrets
import shlex
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
import ray
import yaml
from ray.autoscaler._private.util import prepare_config, validate_config

from distapp._cli.parser import parse
from distapp._formats.checkpoint import FILE_NAME, read_checkpoint
from distapp._islands.driver import run_search
from distapp._islands.state import RunState
from distapp._model.settings import RaySettings, Settings, Stop
from tests.islands.in_process import bulky_problem
from tests.islands.processes import LOOPBACK_CLUSTER, ROOT, in_namespaces, store_bytes, wait_for
from tools.ray_actors import actors


def launcher(name):
    return yaml.safe_load((ROOT / "cluster" / name).read_text())


@pytest.mark.parametrize("name", ["machines.yaml", "aws.yaml"])
def test_launcher_files_pass_rays_checks_and_ship_what_exists(name):
    config = prepare_config(launcher(name))
    validate_config(config)
    assert config.get("auth_mode", "token") == "token"
    assert all((ROOT / source).exists() for source in config["file_mounts"].values())
    for role in "head", "worker":
        assert any(
            "pip install --quiet ~/distapp-source" in line for line in config[f"{role}_setup_commands"]
        )
        assert config[f"{role}_start_ray_commands"][-1].startswith("ulimit -n 65536")


def test_the_rayjob_runs_a_real_command_with_a_token_and_no_shared_disk():
    spec = launcher("rayjob.yaml")["spec"]
    program, *arguments = shlex.split(spec["entrypoint"])
    assert (program, parse(arguments).command) == ("distapp", "solve")
    cluster = spec["rayClusterSpec"]
    assert cluster["authOptions"] == {"mode": "token"}
    for name in "Dockerfile", "machines.yaml", "aws.yaml":
        assert f"ray[default]=={cluster['rayVersion']}" in (ROOT / "cluster" / name).read_text()
    head, worker = (
        group["template"]["spec"] for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"])
    )
    for pod in head, worker:
        mounts = pod["containers"][0]["volumeMounts"]
        assert {mount["name"] for mount in mounts} == {volume["name"] for volume in pod["volumes"]}
    assert not any("persistentVolumeClaim" in volume for volume in worker["volumes"])


def test_the_slurm_script_starts_a_run_and_resumes_one_that_has_begun(tmp_path):
    (tmp_path / "distapp").write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    (tmp_path / "distapp").chmod(0o755)

    def arguments(*overrides):
        command = ["bash", ROOT / "cluster/slurm.sbatch", "my region.yaml", tmp_path, *overrides]
        environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
        return subprocess.check_output(command, env=environment, text=True).splitlines()

    assert arguments("seed=2") == ["solve", "my region.yaml", "--out", str(tmp_path), "seed=2"]
    (tmp_path / "run.json").touch()
    assert arguments("seed=2") == ["resume", str(tmp_path)]
    changeable = "stop.seconds=600", "report.background=a b", "margins.draws=5", "ray.address=auto"
    assert arguments("--config", "paper", "seed=2", *changeable) == ["resume", str(tmp_path), *changeable]


# A head without CPUs and two workers. For each line that it reads, it adds a worker.
NODES = """
import sys
from ray.cluster_utils import Cluster
store = {"object_store_memory": 200 * 2**20}
config = {"health_check_period_ms": 500, "health_check_initial_delay_ms": 0}
head = {"num_cpus": 0, "include_dashboard": False, "_system_config": config, **store}
cluster = Cluster(True, head_node_args=head)
def add():
    return cluster.add_node(num_cpus=1, wait=False, **store).all_processes["raylet"][0].process.pid
raylets = add(), add()
cluster.wait_for_nodes()
print(cluster.address, *raylets, flush=True)
for _ in sys.stdin:
    print(add(), flush=True)
"""


@pytest.mark.slow
@in_namespaces()
def test_islands_keep_off_the_head_outlive_a_worker_and_spread_to_a_new_one(tmp_path, monkeypatch):
    for key, value in {**LOOPBACK_CLUSTER, "RAY_AUTH_TOKEN": secrets.token_hex(32)}.items():
        monkeypatch.setenv(key, value)
    monkeypatch.setattr("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False)
    monkeypatch.setattr("distapp._islands.saver.SAVE_SECONDS", 0.2)
    monkeypatch.setattr("distapp._islands.saver.LONGEST_PAUSE_SECONDS", 0.2)
    (Path.home() / "ray_bootstrap_config.yaml").write_text("{}")
    nodes = subprocess.Popen(
        [sys.executable, "-c", NODES], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )
    address, *raylets = nodes.stdout.readline().split()
    doomed, steady = map(int, raylets)

    def epochs():
        return [island.epochs for island in read_checkpoint(tmp_path / FILE_NAME, RunState).islands]

    def search_on(*expected):
        """Until the islands are on these nodes, and each has reported from there."""
        while Counter(island.ppid() for island in actors("Island")) != Counter(expected):
            yield
        while not (tmp_path / FILE_NAME).exists():
            yield
        then = epochs()
        while any(now < before + 2 for now, before in zip(epochs(), then, strict=True)):
            yield
        assert {island.nice() for island in actors("Island")} == {os.nice(0)}
        assert all(40e6 < store_bytes(raylet) < 60e6 for raylet in expected)

    def story():
        yield from search_on(doomed, steady)
        os.kill(doomed, signal.SIGKILL)
        yield from search_on(steady, steady)
        print(file=nodes.stdin, flush=True)
        yield from search_on(steady, int(nodes.stdout.readline()))
        signal.raise_signal(signal.SIGINT)

    settings, steps = Settings(stop=Stop(seconds=300.0), ray=RaySettings(address)), story()
    result = run_search(bulky_problem(40), settings, folder=tmp_path, on_progress=lambda _: next(steps, None))
    assert result.interrupted and result.islands == 2 and result.best.score.feasible
    assert not ray.is_initialized() and nodes.poll() is None
    wait_for(lambda: not actors("Island"), 30)
