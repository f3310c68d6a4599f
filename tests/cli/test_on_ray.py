"""The command as a process of its own, on a real Ray and a terminal."""

import json
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import pytest
import yaml

from tools.ray_actors import actors


@pytest.mark.skipif(sys.platform != "linux", reason="needs an affinity mask")
def test_one_cpu_gets_one_island_and_sigterm_on_a_terminal_leaves_a_run_that_resumes(
    bundle, cli, without_ray
):
    terminal, its_end = pty.openpty()
    masked = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))]
    command = [*masked, sys.executable, "-m", "distapp", "solve", bundle, "--out", "run", "stop.seconds=100"]
    environment, shown = {**os.environ, "TERM": "xterm", "RAY_AUTH_MODE": "disabled"}, b""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=its_end, env=environment, text=True
    ) as process:
        os.close(its_end)
        while b"best cost" not in shown:
            shown += os.read(terminal, 4096)
        niceness = [island.nice() for island in actors("Island", process.pid)]
        process.send_signal(signal.SIGTERM)
        with suppress(OSError):  # how Linux says that the other end has closed
            while more := os.read(terminal, 4096):
                shown += more
        os.close(terminal)
        assert "distapp resume run" in process.stdout.read()
    assert process.returncode == 130 and niceness == [os.nice(0)]
    assert b"\x1b[2K" in shown  # one line, drawn again and again
    assert not any(noise in shown for noise in (b"Traceback", b"raylet", b"pid=", b"warning"))

    run = bundle.parent / "run"
    assert yaml.safe_load((run / "config.yaml").read_text())["islands"] == 1
    stopped = json.loads((run / "result.json").read_text())
    assert stopped["stop_reason"] == "interrupted"
    assert cli("evaluate", bundle, run / "plan.csv", "--json").json["cost"] == stopped["cost"]
    assert not (run / "report.html").exists()
    assert cli("resume", run, f"stop.seconds={stopped['search_seconds'] + 2}").code == 0
    assert (run / "report.html").exists()
