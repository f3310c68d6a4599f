"""Real clusters on this machine, and the launcher files."""

import json
import os
import pwd
import secrets
import shlex
import shutil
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
from distapp._formats.bundle import write_bundle
from distapp._formats.checkpoint import FILE_NAME, read_checkpoint
from distapp._islands.driver import run_search
from distapp._islands.state import RunState
from distapp._model.settings import RaySettings, Settings, Stop
from tests.islands.in_process import bulky_problem, small_problem
from tests.islands.processes import LOOPBACK_CLUSTER, ROOT, in_namespaces, store_bytes, wait_for
from tools.ray_actors import actors


def launcher(name):
    return yaml.safe_load((ROOT / "cluster" / name).read_text())


def shell(*command):
    """Through a file, since a daemon that the command starts would hold a pipe open."""
    with open(Path(os.environ["TMPDIR"], "output"), "w+") as output:
        code = subprocess.call(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        output.seek(0)
        assert code == 0, output.read()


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


def start_sshd(folder, home):
    """An sshd on loopback that lets one throw-away key in, to a home of its own."""
    for key in "host_key", "key":
        shell("ssh-keygen", "-qt", "ed25519", "-N", "", "-f", folder / key)
    kernels = {key: os.environ[key] for key in ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR") if key in os.environ}
    environment = {"HOME": home, "TMPDIR": os.environ["TMPDIR"], **kernels, **LOOPBACK_CLUSTER}
    (folder / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1\nHostKey {folder}/host_key\nAuthorizedKeysFile {folder}/key.pub\n"
        "PidFile none\nStrictModes no\nPasswordAuthentication no\nUsePAM no\n"
        f"SetEnv {' '.join(f'{key}={value}' for key, value in environment.items())}\n"
    )
    # sshd insists on /run/sshd. The mount is this namespace's alone.
    shell("mount", "-t", "tmpfs", "-o", "mode=755", "tmpfs", "/run")
    Path("/run/sshd").mkdir()
    shell(shutil.which("sshd"), "-f", folder / "sshd_config")


@in_namespaces("sshd", "ssh", "ssh-keygen", "rsync", "mount")
def test_ray_up_then_ray_submit_and_ray_job_submit_give_feasible_plans(tmp_path, monkeypatch):
    (home := tmp_path / "head").mkdir()
    start_sshd(tmp_path, home)
    for key, value in LOOPBACK_CLUSTER.items():
        monkeypatch.setenv(key, value)
    config = launcher("machines.yaml")
    config["cluster_name"] = f"test-{secrets.token_hex(4)}"
    config["provider"].update(head_ip="127.0.0.1", worker_ips=[])
    config["auth"] = {"ssh_user": pwd.getpwuid(os.getuid()).pw_name, "ssh_private_key": str(tmp_path / "key")}
    # With no network to install from, this Python stands in for the one that the file would set up.
    config["setup_commands"] = [line for line in config["setup_commands"] if "pip install" not in line]
    (home / "distapp-env").symlink_to(sys.prefix)
    (file := tmp_path / "machines.yaml").write_text(yaml.safe_dump(config))
    write_bundle(small_problem().instance, tmp_path / "region.npz")

    shell("ray", "up", "--yes", file)
    assert (home / "distapp-source/distapp/_islands/driver.py").exists()
    assert (home / ".ray/auth_token").exists()
    shell("ray", "rsync-up", file, tmp_path / "region.npz", "~/region.npz")
    limits = "islands=2", "stop.seconds=1.5"
    shell(
        "ray", "submit", file, "cluster/submit.py", "--", "solve", "~/region.npz", "--out", "~/run", *limits
    )
    shell("ray", "rsync-down", file, "~/run/", f"{tmp_path}/run/")
    assert json.loads((tmp_path / "run/result.json").read_text())["feasible"]

    job = "distapp", "solve", home / "region.npz", "--out", home / "job", *limits
    shell("ray", "job", "submit", "--address", "http://127.0.0.1:8265", "--", *job)
    assert json.loads((home / "job/result.json").read_text())["feasible"]
    # Neither run may have started a Ray of its own instead.
    logs = Path(os.environ["TMPDIR"], "ray/session_latest/logs").glob("worker-*.out")
    assert sum(":actor_name:IslandActor" in log.read_text() for log in logs) == 4


NODES = """
import sys
from ray.cluster_utils import Cluster
options = {"num_cpus": 1, "object_store_memory": 200 * 2**20}
config = {"health_check_period_ms": 500, "health_check_initial_delay_ms": 0}
cluster = Cluster(True, head_node_args={"include_dashboard": False, "_system_config": config, **options})
raylets = [cluster.add_node(**options).all_processes["raylet"][0].process.pid for _ in range(2)]
print(cluster.address, *raylets, flush=True)
sys.stdin.read()
"""


@in_namespaces()
def test_islands_spread_over_three_nodes_and_outlive_one(tmp_path, monkeypatch):
    for key, value in {**LOOPBACK_CLUSTER, "RAY_AUTH_TOKEN": secrets.token_hex(32)}.items():
        monkeypatch.setenv(key, value)
    monkeypatch.setattr("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False)
    (Path.home() / "ray_bootstrap_config.yaml").write_text("{}")
    nodes = subprocess.Popen(
        [sys.executable, "-c", NODES], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )
    address, *worker_raylets = nodes.stdout.readline().split()
    islands_by_node, stored, epochs_at_the_kill = Counter(), [], []

    def epochs():
        return [island.epochs for island in read_checkpoint(tmp_path / FILE_NAME, RunState).islands]

    def watch(progress):
        if not (tmp_path / FILE_NAME).exists() or not all(epochs()):
            return
        if not epochs_at_the_kill:
            islands_by_node.update(island.ppid() for island in actors("Island"))
            stored.extend(map(store_bytes, islands_by_node))
            os.kill(int(worker_raylets[0]), signal.SIGKILL)
            epochs_at_the_kill.append(max(epochs()))
        # The checkpoint lags a little, so this many more epochs prove that every island runs again.
        elif min(epochs()) > epochs_at_the_kill[0] + 6 and progress.best.feasible:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("distapp._islands.saver.SAVE_SECONDS", 0.2)
    monkeypatch.setattr("distapp._islands.saver.LONGEST_PAUSE_SECONDS", 0.2)
    settings = Settings(islands=4, stop=Stop(seconds=600.0), ray=RaySettings(address))
    result = run_search(bulky_problem(40), settings, folder=tmp_path, on_progress=watch)
    assert sorted(islands_by_node.values()) == [1, 1, 2]
    assert all(40e6 < size < 60e6 for size in stored), stored
    assert result.interrupted and result.best.score.feasible
    assert not ray.is_initialized() and nodes.poll() is None
    wait_for(lambda: not actors("Island"), 30)
