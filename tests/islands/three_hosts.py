"""`cluster/machines.yaml` on a head and two workers, over SSH.

It takes minutes, so it is run by name, as root: pytest -s tests/islands/three_hosts.py
"""

import json
import os
import pwd
import subprocess
import time
from contextlib import suppress

import yaml

from distapp._formats.checkpoint import FILE_NAME, read_checkpoint
from distapp._formats.store import write_instance
from distapp._islands.shared_problem import SharedProblem
from distapp._islands.state import RunState
from tests.islands.hosts import FOLDER, make_host, make_network, shell
from tests.islands.in_process import bulky_problem
from tests.islands.processes import ROOT, in_namespaces, wait_for

ISLAND = "ray::IslandActor"


def launcher_file(key, head, workers):
    """The file as it is shipped, but with no installation, and with no CPU on the head, as in `aws.yaml`."""
    config = yaml.safe_load((ROOT / "cluster/machines.yaml").read_text())
    config["provider"].update(head_ip=head.address, worker_ips=[worker.address for worker in workers])
    config["auth"] = {"ssh_user": pwd.getpwuid(os.getuid()).pw_name, "ssh_private_key": str(key)}
    config["setup_commands"] = [line for line in config["setup_commands"] if "pip install" not in line]
    for role, cpus in ("head", 0), ("worker", 2):
        config[f"{role}_start_ray_commands"][-1] += f" --num-cpus={cpus} --object-store-memory={500 * 2**20}"
    (file := FOLDER / "machines.yaml").write_text(yaml.safe_dump(config))
    return file


@in_namespaces("sshd", "ssh", "ssh-keygen", "rsync", "mount", "hostname", seconds=1800)
def test_a_run_over_ssh_outlives_a_worker_that_is_cut_off_and_uses_it_again():
    began, key = time.monotonic(), make_network()
    hosts = head, steady, flaky = [
        make_host(name, 10 + n) for n, name in enumerate(["head", "steady", "flaky"])
    ]
    file, problem = launcher_file(key, head, [steady, flaky]), bulky_problem(100)
    matrix_bytes, run = SharedProblem.of(problem).bytes, head.home / "run"
    write_instance(problem.instance, FOLDER / "region", {})

    def islands():
        return [len(host.processes(ISLAND)) for host in hosts]

    def epochs():
        return [island.epochs for island in read_checkpoint(run / FILE_NAME, RunState).islands]

    def reach(what, condition):
        wait_for(lambda: submitted.poll() is not None or condition() or time.sleep(0.5), 600)
        assert submitted.poll() is None, (FOLDER / "submit.log").read_text()[-3000:]
        print(f"{time.monotonic() - began:.0f} s: {what}; islands by host: {islands()}", flush=True)

    def search_on(what):
        then = epochs()
        reach(what, lambda: all(now > before + 8 for now, before in zip(epochs(), then, strict=True)))

    shell("ray", "up", "--yes", "--no-config-cache", file)
    wait_for(lambda: all(host.processes("raylet") for host in hosts) or time.sleep(1), 600)
    wait_for(lambda: "/4.0 CPU" in shell("ray", "exec", file, "ray status"), 120)
    for host in hosts:
        assert (host.home / "distapp-source/distapp/_islands/driver.py").exists()
        assert (host.home / ".ray/auth_token").exists()
    shell("ray", "rsync-up", file, f"{FOLDER}/region/", "~/region/")

    at_start = {host.name: host.received_bytes() for host in hosts}
    solve = "solve", "~/region", "--out", "~/run", "stop.seconds=1500"
    with open(FOLDER / "submit.log", "w") as log:
        command = ["ray", "submit", file, "cluster/submit.py", "--", *solve]
        submitted = subprocess.Popen(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    reach("a checkpoint is written", (run / FILE_NAME).exists)
    search_on("all islands search")
    assert islands() == [0, 2, 2]
    assert {island.nice() for host in hosts for island in host.processes(ISLAND)} == {os.nice(0)}

    at_cut = flaky.received_bytes()
    flaky.plug(False)
    reach("the cut worker's islands are replaced", lambda: islands()[1] == 4)
    search_on("all islands search on one worker")
    reach("Ray has given the worker up", lambda: "DEAD" in shell("ray", "exec", file, "ray list nodes"))
    assert islands()[:2] == [0, 4]

    flaky.plug(True)  # the head's autoscaler starts Ray there again
    reach("islands are back", lambda: islands() == [0, 2, 2])
    search_on("all islands search on both workers")
    assert islands() == [0, 2, 2]
    crossed = {
        "the head": head.received_bytes() - at_start["head"],
        "the steady worker, for 4 islands": steady.received_bytes() - at_start["steady"],
        "the other before the cut, for 2": at_cut - at_start["flaky"],
        "the other after its return, for 2": flaky.received_bytes() - at_cut,
    }
    print(f"the matrices take {matrix_bytes / 1e6:.0f} MB")
    for name, count in crossed.items():
        print(f"{count / 1e6:.0f} MB crossed to {name}")
    assert all(matrix_bytes < count < 1.5 * matrix_bytes for count in list(crossed.values())[1:]), crossed

    for process in head.processes("python"):
        with suppress(IndexError):
            if process.cmdline()[1].endswith("submit.py"):
                process.terminate()
    submitted.wait(300)
    shell("ray", "rsync-down", file, "~/run/", f"{FOLDER}/run/")
    result = json.loads((FOLDER / "run/result.json").read_text())
    assert result["feasible"] and result["stop_reason"] == "interrupted"

    # A Ray job resumes the run, on the cluster and not on a Ray of its own.
    job = f"ray job submit -- distapp resume {run} stop.seconds={result['search_seconds'] + 5}"
    with open(FOLDER / "submit.log", "w") as log:
        command = ["ray", "exec", file, job]
        submitted = subprocess.Popen(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    reach("the first run's islands are gone", lambda: not any(islands()))
    reach("a job has resumed the run", lambda: islands() == [0, 2, 2])
    assert submitted.wait(600) == 0, (FOLDER / "submit.log").read_text()[-3000:]
    result = json.loads((run / "result.json").read_text())
    assert result["feasible"] and result["stop_reason"] == "seconds"
