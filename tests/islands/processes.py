"""Keeping a test's cluster to itself, and watching its processes."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import wraps
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
_INSIDE = "DISTAPP_TEST_IS_IN_NAMESPACES"
_UNSHARE = ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]


def in_namespaces(*programs, seconds=900):
    """Run the test again where it has only loopback, sees only its own processes and has an empty home."""

    def decorate(test):
        @wraps(test)
        def run(*args, **kwargs):
            if _INSIDE in os.environ:
                return test(*args, **kwargs)
            if missing := [name for name in ("unshare", "ip", *programs) if not shutil.which(name)]:
                pytest.skip(f"needs {', '.join(missing)}")
            if (probe := subprocess.run([*_UNSHARE, "true"], capture_output=True, text=True)).returncode:
                pytest.skip(f"cannot make network and PID namespaces: {probe.stderr.strip()}")
            name = os.environ["PYTEST_CURRENT_TEST"].rpartition(" ")[0]
            # A short path, since Ray's sockets lie below it.
            with tempfile.TemporaryDirectory(dir="/tmp") as scratch:
                (home := Path(scratch, "home")).mkdir()
                environment = {
                    "XDG_CACHE_HOME": os.path.expanduser("~/.cache"),
                    **{key: value for key, value in os.environ.items() if not key.startswith("RAY_")},
                    _INSIDE: "1",
                    "HOME": str(home),
                    "TMPDIR": scratch,
                    "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
                }
                shell = ["bash", "-c", 'ip link set lo up && "$@"; exit', "bash"]
                inner = [
                    sys.executable,
                    "-m",
                    "pytest",
                    "-m",
                    "slow or not slow",
                    "-qsp",
                    "no:cacheprovider",
                    "--tb=short",
                    name,
                ]
                report = Path(scratch, "report.xml")
                command = [*_UNSHARE, *shell, *inner, f"--junit-xml={report}"]
                assert subprocess.run(command, cwd=ROOT, env=environment, timeout=seconds).returncode == 0
                assert 'skipped="0" tests="1"' in report.read_text()

        return run

    return decorate


# A cluster made by hand would otherwise look for its address on the network, and report that it started.
LOOPBACK_CLUSTER = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "nowhere",
}


def store_bytes(raylet_pid):
    """How much of a node's object store has ever been written to."""
    stores = set()
    for descriptor in Path(f"/proc/{raylet_pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            if descriptor.readlink().name.startswith("plasma"):
                stores.add((descriptor.stat().st_ino, descriptor.stat().st_blocks * 512))
    return sum(size for _, size in stores)


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {condition}"
        time.sleep(0.1)
