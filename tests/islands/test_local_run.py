"""The command on one machine, watched from outside."""

import ipaddress
import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from distapp._formats.bundle import write_bundle
from distapp._islands.session import ray_session
from distapp._model.errors import InputError
from tests.islands.in_process import small_problem
from tests.islands.processes import in_namespaces, wait_for

DISTAPP = [sys.executable, "-m", "distapp"]


def others():
    """The living processes of the namespace, but for this one and its shell."""
    ours = {1, psutil.Process().pid}
    return [p for p in psutil.process_iter(["status"]) if p.pid not in ours and p.info["status"] != "zombie"]


@in_namespaces("strace")
def test_a_run_keeps_to_this_machine_survives_a_kill_and_leaves_nothing_behind(tmp_path):
    bundle, run, trace = tmp_path / "region.npz", tmp_path / "run", tmp_path / "trace"
    write_bundle(small_problem().instance, bundle)
    killed = subprocess.Popen([*DISTAPP, "solve", bundle, "--out", run, "islands=2", "stop.seconds=3600"])
    wait_for(lambda: (run / "plan.csv").exists() or killed.poll() is not None)
    assert len(others()) > 5
    killed.kill()
    killed.wait()
    wait_for(lambda: not others(), 30)

    checkpoint = run / "checkpoint.zip"
    written = checkpoint.stat().st_mtime_ns
    strace = ["strace", "-f", "--seccomp-bpf", "-qq", "-o", trace, "-e", "trace=bind,connect,sendto,sendmmsg"]
    traced = subprocess.Popen(
        [*strace, *DISTAPP, "resume", run], stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    wait_for(lambda: checkpoint.stat().st_mtime_ns > written or traced.poll() is not None)
    psutil.Process(traced.pid).children()[0].send_signal(signal.SIGTERM)
    output = traced.communicate(timeout=120)[0].decode()

    assert traced.returncode == 130, output
    assert json.loads((run / "result.json").read_text())["stop_reason"] == "interrupted"
    assert not re.search(r"\bray\b|raylet|pid=|Warning", output, re.IGNORECASE), output
    found = re.findall(r'inet_addr\("(.*?)"\)|inet_pton\(AF_INET6, "(.*?)"', trace.read_text())
    addresses = {ipaddress.ip_address((old or new).removeprefix("::ffff:")) for old, new in found}
    assert addresses and all(address.is_loopback for address in addresses), addresses
    wait_for(lambda: not others(), 5)
    assert not list(Path.home().iterdir())
    assert not list(Path(os.environ["TMPDIR"]).glob("ray*"))


@pytest.mark.parametrize("address", ["127.0.0.1:{}", "127.0.0.1:port", "http://127.0.0.1:{}"])
def test_a_bad_address_is_named(address):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = address.format(deaf.getsockname()[1])
        with pytest.raises(InputError, match=f"is {address}.*\n?.*HOST:PORT"), ray_session(address):
            pass
